"""The order of the document: which sections it has, and what each is about."""

from collections.abc import Iterator
from typing import NamedTuple

from ..common.progress import counted
from ..features import listing
from ..features.effects.resting import RESTS_ON
from ..features.effects.sections import MEANS
from ..features.guarantees.sections import GUARANTEES
from ..features.paper_table import PAPER_TABLE
from ..features.subjects import sections as subjects
from ..models.fit_set import WHOLE, FitSet
from .document import Block, Detail, Section, Subject
from .sections import answer, appendix, data, fits, groups, question
from .sentences.data import group_title


class Part(NamedTuple):
    """The blocks of one section. `group` is the title of the group that they are about, if any."""

    title: str
    blocks: list[Block]
    group: str = ""


def sections_of_a_fit(is_alone: bool) -> list[Section]:
    """Return the sections on one fit. Among groups, what holds for all of them is said once."""
    opening = [answer.HEADLINE, RESTS_ON, MEANS, answer.INTERVALS, answer.SHAPE, answer.REMEDIES]
    opening += [answer.VERDICT, answer.NOTES, answer.FINDINGS, answer.CAUTIONS]
    if is_alone:
        opening = [question.QUESTION, *opening, subjects.OFFER, data.WARNINGS]
    closing = [fits.FITS, fits.RESIDUALS, fits.OUTLIERS, GUARANTEES, data.ROWS]
    return [*opening, fits.CHART, *listing.OF_EACH_FIT, *closing]


def sections_of_the_groups() -> list[Section]:
    opening = [question.QUESTION, subjects.ACROSS, subjects.OFFER]
    return [*opening, groups.TABLE, *listing.OF_THE_GROUPS, data.WARNINGS, groups.CHARTS]


def document(result: FitSet, detail: Detail, every_group: bool = False) -> Iterator[Part]:
    """Yield the parts in order. A screen has each group in full only with `every_group`."""
    whole = Subject(result, None, detail)
    if result.by is None:
        yield from _parts(sections_of_a_fit(is_alone=True), Subject(result, WHOLE, detail))
    else:
        yield from _parts(sections_of_the_groups(), whole)
        sections = sections_of_a_fit(is_alone=False)
        if result.is_screen and not every_group:
            sections = [each for each in sections if each.is_asked_for(result.applied)]
        for level in counted(result.fits if sections else (), "Working out each group"):
            yield from _parts(sections, Subject(result, level, detail), group_title(result, level))
    if result.fits:
        yield from _parts(
            [PAPER_TABLE, appendix.METHODS, appendix.SETTINGS, appendix.PYTHON], whole
        )


def _parts(sections: list[Section], subject: Subject, group: str = "") -> Iterator[Part]:
    for section in sections:
        if blocks := section.blocks_of(subject):
            yield Part(section.title, blocks, group)
