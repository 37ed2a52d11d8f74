"""The predictions at the cases that the user has typed."""

from collections.abc import Iterator, Sequence
from typing import Any

from ...models.analysis import Analysis
from ...report.document import Block, Section, Subject
from ...report.tables.estimates import doubt
from ...report.tables.summary import Cell, Summary, case_cell
from .cases import predictions


def predictions_table(analysis: Analysis, lines: Sequence[str]) -> Summary:
    """Return the predictions for typed cases. Each line repeats its inputs, as they were read."""
    model, (mark, footnote) = analysis.model, doubt(analysis)
    rows: list[list[Cell]] = []
    for each in predictions(analysis, lines):
        inputs = [case_cell(model.table[name], value) for name, value in each.at.items()]
        label = analysis.title(each.fit)
        rows.append([*inputs, label, each.y, *each.mean, *each.new, each.remark])
    middle = "Mean" if model.formula.response_form == "linear" else "Median"
    header = [*model.encoding.terms, "Fit", model.formula.response]
    header += [f"{middle} from{mark}", "to", f"New observation from{mark}", "to", "Note"]
    return Summary(header, rows, 6, footnote)


def _blocks(subject: Subject) -> Iterator[Block]:
    if cases := subject.analysis.spec.questions.cases:
        yield predictions_table(subject.analysis, cases)


def _fields(subject: Subject) -> dict[str, Any]:
    analysis = subject.analysis
    if not (cases := analysis.spec.questions.cases):
        return {}
    found = [
        {
            "at": {name: case_cell(analysis.table[name], at) for name, at in each.at.items()},
            "fit": each.fit,
            "y": each.y,
            "ci": each.mean,
            "new": each.new,
            "note": each.remark,
        }
        for each in predictions(analysis, cases)
    ]
    return {"predictions": found}


PREDICTIONS = Section(
    "Predictions", _blocks, _fields, asked_by=lambda spec: spec.questions.cases, place=None
)
