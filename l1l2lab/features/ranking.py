"""The ranking of the shapes, as a table."""

from collections.abc import Iterator
from typing import Any

from l1l2core.selection.ranking import Ranked, Ranking
from l1l2core.selection.tuning import MARGIN

from ..common.phrases import opening
from ..diagnostics.checks.shape import shape_words
from ..diagnostics.shapes.rankings import ranked_shapes
from ..models.analysis import Analysis
from ..report.document import Block, Section, Subject
from ..report.tables.summary import Cell, Summary


def ranking_table(ranking: Ranking) -> Summary:
    rows: list[list[Cell]] = [
        [opening(shape_words(each.name)), f"{ranking.behind(each):,.1f}", _standing(ranking, each)]
        for each in ranking.in_order
    ]
    note = (
        f"Shapes less than {MARGIN:g} behind the best fit about as well. A shape must fit clearly "
        "better to be chosen if it has more parameters, or is unusual for this kind of experiment."
    )
    return Summary(["Shape", "Behind the best", "Verdict"], rows, note=note)


def _standing(ranking: Ranking, shape: Ranked) -> str:
    standing = "tied" if shape in ranking.tied else "worse"
    if shape is ranking.shapes[0]:
        standing = "best"
    if shape.swings:
        return f"{standing}; swings between the x"
    return standing if shape.sound else f"{standing}; not determined"


def _blocks(subject: Subject) -> Iterator[Block]:
    if subject.analysis.spec.questions.compared and (found := ranked_shapes(subject.analysis)):
        yield ranking_table(found.ranking)


def _shapes(analysis: Analysis) -> list[dict[str, Any]] | None:
    if (found := ranked_shapes(analysis)) is None:
        return None
    ranking = found.ranking
    return [
        {"name": each.name, "behind": ranking.behind(each), "tied": each in ranking.tied}
        for each in ranking.in_order
    ]


RANKING = Section(
    "The shapes, ranked",
    _blocks,
    fields=lambda subject: {"shapes": _shapes(subject.analysis)},
    asked_by=lambda spec: spec.questions.compared,
    place=None,
)
