"""What each column is by itself: a measurement, a setting of the design, a label or an error."""

from collections.abc import Callable

import numpy as np

from l1l2core.selection.design import groups_the_rows, is_dilution_series
from l1l2core.validation import Floats, Indices

from ..reading.layout.naming import may_name_a_blank
from ..reading.table import Column, Table
from ..reading.time_columns import is_time
from . import names

_MOST_READ = 20_000
_SUMMARIES = ("mean", "confidence", "median", "cv")
_FEWEST_STEPS = 4
_MOST_DOSES = 24
_EQUAL_STEPS = 0.015
# In a design, this share of the levels have the same number of rows. Rows go missing.
_BALANCED = 0.6
_UNREPEATED = 0.85


def is_set(column: Column) -> bool:
    """Return whether the values were chosen, and not measured.

    Chosen values have as many rows each, and repeat or come in equal steps or ratios.
    """
    levels, counts = np.unique(
        column.present()[:_MOST_READ].clip(-1e100, 1e100), return_counts=True
    )
    if len(levels) < 2:
        return False
    tally = np.bincount(counts)
    usual = int(tally.argmax())
    if tally[usual] < _BALANCED * len(levels):
        return bool(len(levels) <= 12 and counts.min() >= max(3, counts.max() / 2))
    if usual > 1 or len(levels) < _FEWEST_STEPS:
        return usual > 1
    # Values that repeat only here and there were measured, in whatever steps.
    if tally[1] < _UNREPEATED * len(levels):
        return False
    positive = levels[levels > 0]
    is_round = all(float(f"{each:.2g}") == each for each in positive[:_MOST_DOSES])
    is_a_series = is_dilution_series(levels) and (is_round or _is_even(np.log(positive)))
    return _is_even(levels) or is_a_series


def _is_even(levels: Floats) -> bool:
    """Return whether most steps are equal, more nearly than those of a measurement would be."""
    steps = np.diff(levels)
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < _EQUAL_STEPS) >= 0.75)


def holds_standards(column: Column, response: Column) -> bool:
    """Return whether a column could hold the known values of standards among unknowns.

    It must be known at three levels or more, and be empty or a name in other measured rows.
    """
    measured, known = ~np.isnan(response.values), ~np.isnan(column.values)
    levels = len(np.unique(column.values[known & measured][:5000]))
    return levels > 2 and bool((measured & ~known).any()) and not (known & ~measured).sum() > levels


def is_mostly_empty(column: Column, table: Table) -> bool:
    beyond_a_limit = sum(text[:1] in "<>≤≥" for text in column.strays.values())
    return 2 * (len(column.present()) + beyond_a_limit) < len(column.values)


def is_an_id(column: Column, table: Table) -> bool:
    if column.name == table.index or _is_a_counter(column, table):
        return True
    if len(present := column.present()) <= 2 or column.problem:
        return False
    # In a table without a header, a counter in the first of two columns is simply x.
    if column.name == "column 1" and len(table.columns) > 2:
        return bool(present[0] in (0, 1) and (np.diff(present) == 1).all())
    # Samples named "10 pg" read as numbers, but were not measured.
    return bool(names.ID.fullmatch(column.name)) and bool(
        column.unit
        or ((present == present.round()).all() and len(np.unique(present)) == len(present))
    )


def _is_a_counter(column: Column, table: Table) -> bool:
    """Return whether a column counts the rows from 1, beside two others that can be x and y."""
    if len(table.names("number")) < 3 or len(column.values) < 5 or is_time(column):
        return False
    if any(each.search(column.name) for each in (names.DOSE, names.OFTEN_SET)):
        return False
    if names.GENERIC.fullmatch(column.name) or names.X.fullmatch(column.name):
        return False
    counts = bool(column.values.max() == len(column.values))
    return counts and np.array_equal(np.sort(column.values), np.arange(len(column.values)) + 1)


def objection(column: Column, table: Table, intercept: bool = True) -> str:
    """Return why a column is neither x nor y by default, or "" if it can be."""
    found = next((why for why, holds in OBJECTIONS.items() if holds(column, table)), "")
    stands_for_intercept = found == "constant" and not intercept and column.present().any()
    return "" if stands_for_intercept else found


def _numbers_rows(column: Column) -> bool:
    """Return whether the column numbers replicates, wells, subjects or the like."""
    present = column.present()
    return names.is_bookkeeping(column.name) and bool((present == present.round()).all())


def summarises(column: Column, other: Column) -> bool:
    return column.name.casefold() in (f"{other.name} {word}".casefold() for word in _SUMMARIES)


def is_a_setting(column: Column, table: Table) -> bool:
    """Return whether the column is what an instrument was told, or says about its measurement."""
    if may_name_a_blank(column.name):
        return True
    named = names.SETTING.search(column.name) or (
        names.MAYBE_SETTING.search(column.name)
        and len(np.unique(column.present())) <= min(3, len(column.values) / 3)
    )
    may_summarise = column.name.casefold().endswith(_SUMMARIES)
    return bool(named or (may_summarise and any(summarises(column, c) for c in table.columns)))


def is_label(column: Column) -> bool:
    return _numbers_rows(column) or bool(names.ID.fullmatch(column.name))


def uncertainty_of(column: Column, table: Table) -> Column | None:
    """Return the column that this one seems to give the uncertainty of, or None.

    That is the one that its name mentions, or else the measured one before it.
    """
    named = names.UNCERTAINTY.fullmatch(column.name)
    if (
        not named
        or column.kind != "number"
        or not (column.values > 0).any()
        or (column.values < 0).sum() > len(column.coded)
    ):
        return None
    others = [
        c for c in table.columns if c.kind != "text" and not names.UNCERTAINTY.fullmatch(c.name)
    ]
    before = [c for c in others if c in table.columns[: table.columns.index(column)]]
    stem = (named["before"] or named["after"] or "").strip(" _.-()").casefold()
    for among in (before, others):
        if same_stem := [c for c in among if stem and c.name.casefold().startswith(stem)]:
            return same_stem[-1]
    # Beside one other column, an "error" is what was measured. "Conc. Std." is a standard.
    # Selenium, a count of errors and a difference that names no column are measurements too.
    is_measured = column.name in ("Se", "errors", "Errors") or column.name.startswith("Δ")
    if len(others) < 2 or is_measured or names.DOSE.search(stem):
        return None
    measured = [c for c in others if c.kind == "number" and not (is_label(c) or is_set(c))]
    of = ([c for c in measured if c in before] or measured or before or others)[-1]
    is_smaller = of.varies() and np.nanmedian(column.values) < np.nanmax(np.abs(of.values))
    return of if is_smaller else None


def _names_subjects(column: Column, table: Table) -> bool:
    """Return whether whole numbers label runs of rows, in each of which another column starts over.

    A factor of the experiment, such as a temperature, does so too. But its levels are few and far
    apart, where those of subjects are counted off or many and close together, and nothing follows
    them.
    """
    values = column.values[:_MOST_READ]
    if not (values == values.round()).all():
        return False
    levels, codes = np.unique(values, return_inverse=True)
    if not 2 < len(levels) <= len(values) / 3 or np.count_nonzero(np.diff(codes)) >= len(levels):
        return False
    is_named = is_label(column)
    is_counted_off = levels[0] == 1 and levels[-1] == len(levels) > 3
    is_close = len(levels) > 7 and np.ptp(levels) < 0.2 * levels[0] and np.ptp(np.diff(levels)) > 0
    if is_time(column) or not (is_named or is_counted_off or is_close):
        return False
    if len(table.names("number", "date")) < 3:
        return False
    others = [c for c in table.columns if c is not column and c.kind != "text" and c.varies()]
    if not is_named and any(_follows(c.values[:_MOST_READ], levels, codes) for c in others):
        return False
    repeated = (c.values[:_MOST_READ] for c in others if not _numbers_rows(c))
    return any(
        groups_the_rows(codes, x) and 2 * len(np.unique(x)) <= len(x)
        for x in repeated
        if not np.isnan(x).any()
    )


def _follows(values: Floats, levels: Floats, codes: Indices) -> bool:
    """Return whether the mean of these values rises or falls steadily with the levels."""
    means = np.bincount(codes, np.nan_to_num(values).clip(-1e100, 1e100)) / np.bincount(codes)
    if np.ptp(means) <= 1e-9 * np.abs(means).max():
        return False
    return abs(np.corrcoef(levels.argsort(), means.argsort().argsort())[0, 1]) > 0.85


def _is_repeat(column: Column, table: Table) -> bool:
    """Return whether a column is a copy of another.

    It counts if it repeats the other's name too, or is the last column of a table with three or
    more columns of numbers or dates.
    """
    if column.name.endswith(" (2)") and column.name[:-4] in table.names():
        return np.array_equal(column.values, table[column.name[:-4]].values, equal_nan=True)
    return (
        column is table.columns[-1]
        and len(table.names("number", "date")) > 2
        and any(
            np.array_equal(column.values, c.values, equal_nan=True)
            for c in table.columns[:-1]
            if c.kind != "text"
        )
    )


# Why a column is no default predictor. The first that holds is given as the reason.
OBJECTIONS: dict[str, Callable[[Column, Table], object]] = {
    "mostly empty": is_mostly_empty,
    "constant": lambda column, _: not column.varies(),
    "an uncertainty": uncertainty_of,
    "a repeat": _is_repeat,
    "an id": is_an_id,
    "names subjects": _names_subjects,
    "a label": lambda column, _: _numbers_rows(column),
    "beside the series": lambda column, table: column.name in table.side_facts,
}
