"""The blanks of a table, and the level that is taken off the response for them."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Floats, Mask

from ..reading.layout.naming import may_name_a_blank
from ..reading.plates.contents import BLANK
from ..reading.plates.wells import SAMPLE
from ..reading.results import main_value_name
from ..reading.table import Column, Table
from ..reading.time_columns import is_time
from ..spec.formula import Formula
from ..spec.spec import Condition
from .filters import matching

# A blank is read in this first share of the run, before stray cells have grown in it.
_EARLY = 0.5
# A trace starts with this share of its readings.
_FIRST = 0.05
# A trace is flat if its median exceeds its start by less than this share of the cultures' rise.
_FLAT = 0.1
BLANK_ADVICE = (
    "Add readings of the medium alone, named “Blank”. They must agree, and be lower than the "
    "cultures. Filter to one medium if there are several."
)


def blank_wells(table: Table) -> Mask:
    """Return the rows of the wells that the layout of a run calls blank."""
    if table.plate or SAMPLE not in table.names("text"):
        return np.zeros(len(table.rows), dtype=bool)
    return _rows_named(table[SAMPLE], BLANK.fullmatch)


def _rows_named(column: Column, is_wanted: Callable[[str], object]) -> Mask:
    return np.isin(column.values, [at for at, name in enumerate(column.levels) if is_wanted(name)])


def blank_level(table: Table, formula: Formula, keep: Mask, where: tuple[Condition, ...]) -> float:
    """Return the level that "Subtract the blank" takes off the response.

    For cultures it is the medium's, and among the results of a run that of any blank wells.
    Otherwise it is the median of the kept rows whose one predictor is 0.
    """
    if formula.job == "growth":
        if (medium := medium_in(table, formula, where)) is None:
            raise InputError(f"There is no one blank to subtract. {BLANK_ADVICE}")
        return medium
    y, wells = table[formula.response].values, blank_wells(table)
    blanks = np.zeros_like(keep)
    if main_value_name(table):
        blanks = keep & ~np.isnan(y) & wells
    elif wells.any() and any(is_time(table[term.column]) for term in formula.terms):
        raise InputError(
            "The blank wells of a run have a rate of their own. Fit the traces as they are, and "
            "subtract the blank in the next fit, of their results."
        )
    if len(formula.terms) == 1 and not blanks.any():
        blanks = keep & ~np.isnan(y) & (table[formula.terms[0].column].values == 0)
    if not blanks.any():
        raise InputError(
            "There is no blank to subtract. Mark some wells as blank, or give rows with x = 0."
        )
    return float(np.median(y[blanks]))


def medium_in(table: Table, formula: Formula, where: tuple[Condition, ...]) -> float | None:
    """Return the blank of the cultures that pass the filter, or else that of the whole table."""
    if not formula.terms:
        return None
    columns = formula.terms[0].column, formula.response
    own = _medium(table, *columns, matching(table, where))
    return medium_in(table, formula, ()) if where and own is None else own


def _medium(table: Table, time: str, response: str, keep: Mask) -> float | None:
    """Return the median of the flat traces that are named like blanks, if they agree."""
    x, y = np.where(keep, table[time].values, np.nan), table[response].values
    is_named = np.zeros(len(x), dtype=bool)
    labels = [column for column in table.columns if column.kind == "text"]
    for column in labels:
        is_named |= _rows_named(column, may_name_a_blank)
    wells = defaultdict(list)
    for at in np.flatnonzero(is_named).tolist():
        wells[tuple(column.shown(at) for column in labels)].append(at)
    traces = [(x[rows], y[rows]) for rows in wells.values()]
    beside = filter(may_name_a_blank, set(table.names("number")) - {response})
    traces += [(x, table[name].values) for name in beside]
    cultures = x[~is_named], y[~is_named]
    if np.isnan(start := _median(*cultures, _FIRST)):
        return None
    rise = np.nanquantile(cultures[1], 0.9) - start
    blanks = [
        _median(*trace, _EARLY)
        for trace in traces
        if _median(*trace, 1.0) - _median(*trace, _FIRST) < _FLAT * rise
    ]
    if not blanks:
        return None
    low, high = np.quantile(blanks, [0.1, 0.9], method="nearest")
    return float(np.median(blanks)) if high - low < start - high else None


def _median(time: Floats, y: Floats, share: float) -> float:
    """Return the median reading of the first share of the times, or NaN if there is none."""
    is_read = ~np.isnan(time + y)
    time, y = time[is_read], y[is_read]
    return float(np.median(y[time <= np.quantile(time, share)])) if len(y) else np.nan
