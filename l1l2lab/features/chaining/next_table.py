"""The results of the groups as a table of data, with one row a group."""

from dataclasses import replace

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Floats

from ...common.phrases import plural, quoted
from ...common.stages import stage
from ...models.fit_set import FitSet
from ...question.conditions import constant_columns
from ...question.filters import matching
from ...question.results import NO_X, has_an_x
from ...question.window import window_of
from ...reading.results import BAR, ERROR, NOTE, ROWS, conditions_in, own_names, with_its_gaps_named
from ...reading.table import Column, Table, text_column
from ...reading.values.amounts import amounts_in, doubts_of_amounts
from ...reading.values.columns import unique_names
from .values import A_LINE, TOO_SLOW, ZERO, Passed, passed_on

# No bar is shorter than this share of the median, so that no group outweighs the rest by luck.
_SHORTEST_BAR = 1 / 3
_MOST_NAMED = 6


@stage()
def next_table(fits: FitSet) -> Table:
    """Return each group's conditions, and its values with their standard errors."""
    if fits.by is None:
        raise InputError(
            "The next data have a row for each group, and this is a single fit. Name the groups "
            "with --by."
        )
    passed = passed_on(fits)
    titles = _titles(list(passed.values))
    counts = [0 if isinstance(each, str) else len(each.model.y) for each in fits.groups.values()]
    columns = [Column(ROWS, "number", np.array(counts, dtype=float), role="count")]
    for name, title in titles.items():
        value = Column(title, "number", passed.values[name], passed.units[name], role="value")
        error = replace(
            value, name=title + ERROR, values=passed.errors[name], role="error", about=title
        )
        columns += [value, error]
    values, errors = passed.values[passed.telling], passed.errors[passed.telling]
    bars = _bars(values, errors)
    title, unit = titles[passed.telling], passed.units[passed.telling]
    columns.append(Column(title + BAR, "number", bars, unit, role="bar", about=title))
    columns.append(replace(text_column(NOTE, passed.notes), role="note"))
    conditions = conditions_of(fits)
    taken = list(own_names(list(titles.values())))
    names = unique_names([*taken, *(each.name for each in conditions)], 0)[len(taken) :]
    conditions = [replace(each, name=name) for each, name in zip(conditions, names, strict=True)]
    source = fits.table
    table = Table(
        f"Results of {source.name}",
        (*conditions, *columns),
        np.arange(1, len(counts) + 1),
        notes=tuple(_account(fits, passed, n_raised=int((bars > errors).sum()))),
        credit=source.credit,
        guesses=tuple(guess for each in conditions for guess in doubts_of_amounts(each)),
    )
    return with_its_gaps_named(table)


def next_notes(fits: FitSet) -> list[str]:
    """Return what someone who writes the table to a file must know of it."""
    table = next_table(fits)
    said = [*table.notes, *(guess.text for guess in table.guesses)]
    notes = [f"In the next data: {' '.join(said)}"]
    return notes if has_an_x(table) else [*notes, NO_X]


def _titles(names: list[str]) -> dict[str, str]:
    """Return a column's name for each value. One that the user derived can clash with another."""
    titles: dict[str, str] = {}
    for name in names:
        title = name
        while {title, title + ERROR, title + BAR} & own_names(list(titles.values())):
            title += " (2)"
        titles[name] = title
    return titles


def conditions_of(fits: FitSet) -> list[Column]:
    """Return what is the same throughout each group, with one value a group."""
    table, spec = fits.rows.edited, fits.applied
    by = table[str(fits.by)].as_groups
    codes = by.level_names(np.unique(by.values[~np.isnan(by.values)]))
    wanted = np.array([codes[level] for level in fits.groups])
    rows = np.flatnonzero(matching(table, spec.selection.where) & np.isin(by.values, wanted))
    order = np.argsort(wanted)
    groups = order[np.searchsorted(wanted[order], by.values[rows])]
    formula = spec.formula
    fitted = {formula.response, *formula.weighting_columns, *(t.column for t in formula.terms)}
    left_out = {*fitted, spec.made_column} - set(spec.by_columns)
    candidates = [column for column in conditions_in(table) if column.name not in left_out]
    candidates = [by if column.name == by.name else column for column in candidates]
    candidates.sort(key=lambda column: column.name not in spec.by_columns)
    found = constant_columns(candidates, rows, groups)
    return [each for column in found for each in (column, *amounts_in(column))]


def _bars(values: Floats, errors: Floats) -> Floats:
    """Return the errors with a floor. An exact fit has none, and would get all of the weight."""
    is_known = ~np.isnan(values)
    if not is_known.any():
        return errors
    rounding = 1e-9 * np.abs(values[is_known]).max()
    real = errors[is_known & (errors > rounding)]
    if len(real) == 0:
        return np.where(is_known, rounding or 1.0, np.nan)
    return np.where(is_known, np.fmax(errors, _SHORTEST_BAR * np.median(real)), np.nan)


def _account(fits: FitSet, passed: Passed, n_raised: int) -> list[str]:
    """Return where the table comes from, and which of its values are not simply a fit's."""
    spec = fits.applied
    name = f"“{passed.telling}”"
    origin = f"Each row is one “{fits.by}” of {fits.table.name}, with its robust fit's estimates"
    where = list(spec.selection.where)
    if window := window_of(spec):
        origin += f" within {window.words}"
        where = [each for each in where if each not in window.conditions]
    if where:
        origin += f", from the rows with {'; '.join(map(str, where))}"
    notes = [origin + "."]
    if spec.injection.active:
        notes.append("Those data were altered on purpose, so these are not as measured.")
    levels_by_fate: dict[str, list[str]] = {}
    for level, fate in zip(fits.groups, passed.fates, strict=True):
        if fate in (ZERO, A_LINE, TOO_SLOW):
            levels_by_fate.setdefault(fate, []).append(level)
    for fate, levels in levels_by_fate.items():
        notes.append(f"In {quoted(levels, _MOST_NAMED)}: {fate}.")
    if passed.n_doubted:
        notes.append(f"A check fails in {plural(passed.n_doubted, 'group')}: see “{NOTE}”.")
    if n_raised:
        notes.append(
            f"The bars are the standard errors of {name}, with {n_raised:,} raised so that no row "
            "outweighs the rest."
        )
    return notes
