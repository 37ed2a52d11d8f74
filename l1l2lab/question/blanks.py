"""The blanks of a table, and the level that is taken off the response for them."""

from collections import defaultdict
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Floats, Mask

from ..reading.plates.contents import BLANK
from ..reading.plates.wells import SAMPLE
from ..reading.results import main_value_name
from ..reading.table import Column, Table
from ..reading.time_columns import is_time
from ..spec.formula import Formula
from .names import NO_CELLS

# A blank is read in this first share of the run, before stray cells have grown in it.
_EARLY = 0.5
_FIRST = 0.05


class Medium(NamedTuple):
    """The reading of wells without cells. It `is_clear` if they agree and lie below the rest."""

    level: float
    is_clear: bool


# Each of a plate's groups asks for the same medium.
_MEDIA: WeakKeyDictionary[Table, dict[tuple[str, str], Medium | None]] = WeakKeyDictionary()


def blank_wells(table: Table) -> Mask:
    """Return the rows of the wells that the layout of a run calls blank."""
    if table.plate or SAMPLE not in table.names("text"):
        return np.zeros(len(table.rows), dtype=bool)
    samples = table[SAMPLE]
    return np.isin(
        samples.values, [at for at, name in enumerate(samples.levels) if BLANK.fullmatch(name)]
    )


def blank_level(table: Table, formula: Formula, keep: Mask) -> float:
    """Return the median response of the kept rows whose one predictor is 0.

    Among the results of a run it is that of any blank wells, and for cultures that of the medium.
    """
    if formula.job == "growth":
        if medium := medium_in(table, formula):
            return medium.level
        raise InputError(
            "There is no blank to subtract. Add the readings of the medium alone, named “Blank”."
        )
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


def medium_in(table: Table, formula: Formula) -> Medium | None:
    """Return the blank of a table of cultures, from the rows or the columns that are named so."""
    if not formula.terms:
        return None
    known, key = _MEDIA.setdefault(table, {}), (formula.terms[0].column, formula.response)
    if key not in known:
        known[key] = _medium(table, table[key[0]].values, table[key[1]])
    return known[key]


def _medium(table: Table, time: Floats, response: Column) -> Medium | None:
    y, is_blank = response.values, np.zeros(len(time), dtype=bool)
    labels = [column for column in table.columns if column.kind == "text"]
    for column in labels:
        codes = [at for at, name in enumerate(column.levels) if names_a_blank(name)]
        is_blank |= np.isin(column.values, codes)
    wells = defaultdict(list)
    for at in np.flatnonzero(is_blank).tolist():
        wells[tuple(column.shown(at) for column in labels)].append(at)
    beside = [name for name in table.names("number") if name != response.name]
    traces = [_first(time[rows], y[rows], _EARLY) for rows in wells.values()]
    traces += [_first(time, table[name].values, _EARLY) for name in filter(names_a_blank, beside)]
    blanks = [np.median(each) for each in traces if len(each)]
    cultures = _first(time[~is_blank], y[~is_blank], _FIRST)
    if not (blanks and len(cultures)):
        return None
    low, high = np.quantile(blanks, [0.1, 0.9], method="nearest")
    return Medium(float(np.median(blanks)), bool(high - low < np.median(cultures) - high))


def names_a_blank(name: str) -> bool:
    return bool(BLANK.fullmatch(name) or NO_CELLS.search(name))


def _first(time: Floats, y: Floats, share: float) -> Floats:
    """Return the readings of the first share of the times."""
    is_read = ~np.isnan(time + y)
    time, y = time[is_read], y[is_read]
    return y[time <= np.quantile(time, share)] if len(y) else y
