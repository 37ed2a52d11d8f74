"""Many groups in one table, and what only the groups together can show."""

from collections.abc import Iterator

from l1l2core.curves.catalogue import CURVES
from l1l2core.curves.response import LEVEL as RESPONSE_LEVEL

from ...common.phrases import percent
from ...report.document import Block, Line, Section, Subject, lines, named
from .results import better_shape, common_warnings, group_results
from .sentences import better_shape_sentence, lead_sentence
from .table import screen_table


def _blocks(subject: Subject) -> Iterator[Block | None]:
    fits = subject.fits
    if fits.is_screen:
        yield Line("headline", lead_sentence(fits))
    if fits.is_screen and fits.fits:
        yield named("groups many", screen_table(fits))
        if name := better_shape(fits):
            option = ("curve", name) if name in CURVES else ("auto", "")
            yield Line("warning", better_shape_sentence(fits, name), option)
    yield from lines("warning", common_warnings(fits))


def _methods(subject: Subject) -> str:
    if not (subject.fits.is_screen and group_results(subject.fits).n_tested):
        return ""
    rate = f"a {percent(RESPONSE_LEVEL)} false-discovery rate"
    return f"Each fit was tested against a flat line, at {rate}. {lead_sentence(subject.fits)}"


SCREEN = Section(blocks=_blocks, methods=_methods, place=None)
