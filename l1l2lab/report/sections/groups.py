"""The groups side by side."""

from collections.abc import Iterator
from functools import partial

from ...common.phrases import number, percent, plural
from ...diagnostics.diagnosis import diagnose
from ...features.chaining.units import shown_unit
from ...features.screening.results import strongest
from ...features.screening.sentences import part_sentence
from ...models.analysis import Analysis
from ...models.estimates import estimates
from ...models.fit_set import FitSet
from ...models.parameters import Estimate
from ..document import Block, Chart, Detail, Gallery, Line, Section, Subject, lines, named
from ..sentences.analysis import unit_sentences
from ..sentences.curves import with_interval
from ..sentences.data import data_sentence
from ..tables.estimates import doubt
from ..tables.summary import Cell, Summary

_MOST_PANELS = 384


def groups_table(fits: FitSet) -> Summary:
    """Return one row a group, and a column a term."""
    terms = list(dict.fromkeys(term for each in fits.fits.values() for term in _shown(each)))
    rows: list[list[Cell]] = []
    notes = [f"Estimates are of robust fits, with {percent(fits.applied.level)} intervals."]
    for level, analysis in fits.groups.items():
        if isinstance(analysis, str):
            rows.append([level, "–", *("–" for _ in terms), f"Not fitted: {analysis}"])
            continue
        mark, footnote = doubt(analysis)
        cells = dict.fromkeys(terms, "–")
        for each in estimates(analysis):
            if each.term not in _shown(analysis):
                continue
            if each.kind == "fixed":
                cells[each.term] = f"{number(each.value)} (fixed)"
            else:
                cells[each.term] = with_interval(Estimate(each.value, each.low, each.high)) + mark
        rows.append([level, len(analysis.model.y), *cells.values(), _checks(analysis)])
        notes += [*unit_sentences(analysis), footnote]
    header = [str(fits.by), "Rows", *(_heading(fits, term) for term in terms), "Checks"]
    return Summary(header, rows, note=" ".join(filter(None, dict.fromkeys(notes))))


def _heading(fits: FitSet, term: str) -> str:
    unit = shown_unit(fits.first.model, term)
    return f"{term} ({unit})" if unit else term


def _shown(analysis: Analysis) -> list[str]:
    """Return the terms, and the derived values by which people know the curve."""
    curve = analysis.model.curve
    if curve and curve.restated:  # Its parameters are only a means to its derived values.
        return [name for name, _ in curve.derived]
    return [*analysis.model.names, *(curve.leading if curve else ())]


def _checks(analysis: Analysis) -> str:
    faults = list(diagnose(analysis).faults)
    if not analysis.l1l2.converged:
        faults.append("not converged")
    verdict, count = "; ".join(faults) or "no check fails", len(analysis.flagged_rows)
    return f"{verdict}; {plural(count, 'outlier')}" if count else verdict


def _table(subject: Subject) -> Iterator[Block | None]:
    if not (subject.fits.is_screen and subject.fits.fits):  # A screen has a table of its own.
        yield named("groups", groups_table(subject.fits))


def _charts(subject: Subject) -> Iterator[Block]:
    fits = subject.fits
    if subject.detail < Detail.FULL:
        return
    from ..figures.groups import group_label  # Plotly is slow to import.
    from ..figures.main import main_figure
    from ..figures.panels import small_panels

    yield Line("paragraph", data_sentence(fits))
    yield Chart("groups", partial(main_figure, fits))
    if fits.is_screen:
        panels = small_panels(fits, strongest(fits, _MOST_PANELS))
        part = part_sentence(fits, len(panels.pictures), are_strongest=True)
        yield from lines("paragraph", [panels.axes, part and f"These are {part}."])
        yield Gallery([(svg, group_label(fits, level)) for level, svg in panels.pictures.items()])


TABLE = Section(blocks=_table)
CHARTS = Section("Each group's fit", _charts)
