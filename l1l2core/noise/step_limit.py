"""The widest recording step that a response can have, even after some of it is changed.

The automatic σ is never below the recording step, so a few wrong values that passed for a coarse
grid could raise σ without limit. A step is therefore believed only within this limit, and the
limit moves little when few values change. The proofs under the automatic σ rest on that.
"""

import math

import numpy as np

from ..linalg import typical_size
from ..validation import Floats, Indices

# The share of the values that must lie on a grid.
_ON_GRID = 0.7
# A step that is no power of ten shows only in ties: at most this share of the values are distinct.
_MOST_DISTINCT = 0.75
# Two neighbours on a grid can each miss it by a hundredth of a step.
_LEAST_GAP = 0.98
# A decimal value misses its grid by no more than single precision does.
_DECIMAL_ERROR = 2e-7
# A difference of two readings keeps about this many bits.
_LEVEL_BITS = 36
# The search for the widest spacing ends when it is known to this factor.
_CLOSE_ENOUGH = 1.02


def is_possible_step(y: Floats, step: float) -> bool:
    """Return whether enough of `y` lies on a grid this wide."""
    needed = math.ceil(_ON_GRID * len(y))
    digit = 10.0 ** min(round(math.log10(step)), 0)
    if math.isclose(step, digit, rel_tol=1e-12) and _count_on_decimal_grid(y, digit) >= needed:
        return True
    levels, counts = _levels(y)
    has_ties = len(levels) <= _MOST_DISTINCT * len(y)
    return has_ties and _count_apart(levels, counts, _LEAST_GAP * step) >= needed


def step_limit(y: Floats, changed: int, floor: float) -> float:
    """Return a bound on every possible step, whichever `changed` values of `y` are replaced.

    It is never below `floor`, which must be positive. It is infinite where the changed values and
    one repeated value could make up a grid alone.
    """
    needed = math.ceil(_ON_GRID * len(y)) - changed
    levels, counts = _levels(y)
    limit = floor
    for exponent in range(0, math.floor(math.log10(floor)), -1):
        if _count_on_decimal_grid(y, 10.0**exponent) >= needed:
            limit = 10.0**exponent
            break
    if len(levels) - changed > _MOST_DISTINCT * len(y):
        return limit
    if counts.max() >= needed:
        return math.inf
    return _widest_spacing(levels, counts, needed, limit)


def most_changes(y: Floats) -> int:
    """Return the most changed values for which `step_limit` is finite."""
    levels, counts = _levels(y)
    without_ties = math.ceil(len(levels) - _MOST_DISTINCT * len(y)) - 1
    beyond_one_level = math.ceil(_ON_GRID * len(y)) - int(counts.max()) - 1
    return max(without_ties, beyond_one_level, 0)


def _count_on_decimal_grid(y: Floats, digit: float) -> int:
    turns = y.clip(-1e15 * digit, 1e15 * digit) / digit
    return int(np.count_nonzero(np.abs(turns - turns.round()) <= _DECIMAL_ERROR * np.abs(turns)))


def _levels(y: Floats) -> tuple[Floats, Indices]:
    """Return the distinct values and their counts. Those that differ by rounding alone are one."""
    fraction, exponent = np.frexp(y)
    shortened = np.ldexp(np.round(np.ldexp(fraction, _LEVEL_BITS)), exponent - _LEVEL_BITS)
    return np.unique(shortened, return_counts=True)


def _count_apart(levels: Floats, counts: Indices, gap: float) -> int:
    """Return the most values that can be chosen so that any two are equal or `gap` apart."""
    far_below = np.minimum(levels.searchsorted(levels - gap, "right"), np.arange(len(levels)))
    best = [0]
    for count, below in zip(counts.tolist(), far_below.tolist(), strict=True):
        best.append(max(best[-1], best[below] + count))
    return best[-1]


def _widest_spacing(levels: Floats, counts: Indices, needed: int, floor: float) -> float:
    """Return a step of at least `floor` that is too wide for `needed` values to lie on its grid."""

    def is_possible(step: float) -> bool:
        return _count_apart(levels, counts, _LEAST_GAP * step) >= needed

    if not is_possible(floor):
        return floor
    possible, too_wide = floor, max(2 * floor, typical_size(np.diff(levels)))
    while is_possible(too_wide):
        possible, too_wide = too_wide, 4 * too_wide
    while too_wide > _CLOSE_ENOUGH * possible:
        middle = possible**0.5 * too_wide**0.5
        if is_possible(middle):
            possible = middle
        else:
            too_wide = middle
    return too_wide
