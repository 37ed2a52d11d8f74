"""Whether columns look like one measurement on x, taken for several groups."""

import numpy as np

from l1l2core.validation import Floats

from ..table import Column
from .naming import CONTROL, are_of_a_kind, have_one_unit, may_name_a_blank, name_one_quantity

ROWS_TO_JUDGE = 2000
_GROUPS_TO_JUDGE = 200
_FEWEST_ROWS = 4
# As shares of a range: series meet if they come this close, and one is smooth if its second
# differences are this small. Those of pure noise are twice as large.
_MEETING = 0.15
_SMOOTH = 0.3
_IN_STEP = 0.7  # This rank correlation with x is enough for a series that is not smooth.


def are_series(x: Column, groups: dict[str, list[Column]]) -> bool:
    """Return whether the groups are alike in name, unit and range, and follow x."""
    names = list(groups)
    # What follows "blank" in brackets is its medium, and no unit.
    columns = [column for name in names if not may_name_a_blank(name) for column in groups[name]]
    if len(names) < 2 or not (have_one_unit(columns) and name_one_quantity(names)):
        return False
    curves = [_along(x, groups[name]) for name in names[:_GROUPS_TO_JUDGE]]
    curves = [each for each in curves if len(each) >= _FEWEST_ROWS]
    if len(curves) < 2:
        return False
    follows = np.array([_follows(each) for each in curves])
    if are_of_a_kind(names):
        return bool(2 * follows.sum() >= len(curves))
    low, high = np.array([np.quantile(each, [0.1, 0.9]) for each in curves]).T
    reach, widest = high - low, int(np.argmax(high - low))
    slack = _MEETING * reach[widest]
    meet = (low <= high[widest] + slack) & (high >= low[widest] - slack)
    # Traces that part quickly meet only where they start.
    meet |= np.abs([each[0] - curves[widest][0] for each in curves]) <= slack
    # A control or an inactive compound is flat, beside the others that move.
    moves = follows & (reach > reach[widest] / 10)
    is_flat = reach < 2 * slack
    fewest = 1 if any(map(CONTROL.search, names)) else 2
    return bool(meet.all() and (moves | is_flat).all() and moves.sum() >= fewest)


def _along(x: Column, family: list[Column]) -> Floats:
    """Return a group's readings in the order of x, with the median of those at one x."""
    at = np.tile(x.values[:ROWS_TO_JUDGE], len(family))
    values = np.concatenate([each.values[:ROWS_TO_JUDGE] for each in family]).clip(-1e100, 1e100)
    is_read = ~np.isnan(at) & ~np.isnan(values)
    at, values = at[is_read], values[is_read]
    values = values[np.lexsort((values, at))]
    counts = np.unique(at, return_counts=True)[1]
    starts = counts.cumsum() - counts
    return (values[starts + (counts - 1) // 2] + values[starts + counts // 2]) / 2


def _follows(curve: Floats) -> bool:
    low, high = np.quantile(curve, [0.1, 0.9])
    if low == high:
        return False
    ranks = curve.argsort(kind="stable").argsort()
    in_step = abs(np.corrcoef(ranks, np.arange(len(curve)))[0, 1]) >= _IN_STEP
    return bool(in_step or np.median(np.abs(np.diff(curve, 2))) < _SMOOTH * (high - low))
