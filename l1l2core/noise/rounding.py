"""Telling a coarsely recorded response from one that lies exactly on its fit."""

import math

import numpy as np

from ..linalg import spread_sample, typical_size
from ..reuse import reusable
from ..validation import Floats
from .step_limit import is_possible_step

# Rounding alone leaves a median |residual| of a quarter step. Far less, and y is a set value.
_LEAST_MEDIAN_RESIDUAL = 0.1
_LEAST_ON_GRID = 0.8
# A value is on the grid within this share of a step, which allows for a step such as 1/3.
_SLACK = 0.01


def recording_step(y: Floats, residual: Floats, p: int) -> float:
    """Return the step in which y is recorded, or 0 if none shows in a robust fit's `residual`."""
    step = _apparent_step(y, residual, p)
    return step if step and is_possible_step(y, step) else 0.0


def _apparent_step(y: Floats, residual: Floats, p: int) -> float:
    typical = typical_size(residual)
    values = spread_sample(y)
    if typical == 0:
        values = np.append(values, spread_sample(y[residual != 0], 40))
    step, decimal = _grid(np.sort(values).astype(float).tobytes())
    if step == 0 and typical <= 1e-11 * typical_size(values):
        step, decimal = _last_digit(values), True
    if step == 0:
        return 0.0
    sizes = np.abs(residual[residual != 0])
    if 2 * len(sizes) > max(len(y) - p, 0) and typical_size(sizes) > 1e-9 * step:
        return step if typical_size(sizes) >= _LEAST_MEDIAN_RESIDUAL * step else 0.0
    # Most rows lie on the fit. Rounding misses it by one step; outliers miss it by anything.
    near = np.count_nonzero((sizes > 0.3 * step) & (sizes <= 1.5 * step))
    further = np.count_nonzero((sizes > 1.5 * step) & (sizes <= 4.5 * step))
    enough = near >= 3 or (decimal and 2 * near >= len(sizes))
    # In a short table that can be chance, with noise of a step or two.
    close = np.count_nonzero((sizes > 0.3 * step) & (sizes <= 3.5 * step))
    is_small_noise = decimal and close >= 2 and 2 * close > len(sizes)
    return step if is_small_noise or (enough and near > further) else 0.0


def _last_digit(values: Floats) -> float:
    """Return the largest power of ten, from 1 down to 1e-6, that divides every value, or else 0.

    This finds the step of values that lie many steps apart. It matters only where most rows tie on
    the fit.
    """
    for digit in 10.0 ** -np.arange(7):
        turns = values[np.abs(values) < 1e9 * digit] / digit
        if np.count_nonzero(np.abs(turns - turns.round()) < 1e-4) == len(values):
            return float(digit)
    return 0.0


@reusable(1024)
def _grid(cells: bytes) -> tuple[float, bool]:
    """Return the step of the widest grid that holds most values, or 0 if there is none.

    The second result says whether that grid is the one of their last decimal digit. The values
    come sorted, as bytes, since several fits of each of many groups ask about the same ones.
    """
    values = np.frombuffer(cells)
    is_edge = np.ones(len(values) + 1, bool)
    is_edge[1:-1] = values[1:] - values[:-1] > 1e-13 * np.abs(values[1:])
    (edges,) = is_edge.nonzero()
    if len(edges) < 3:
        return 0.0, False
    levels, counts = values[edges[:-1]], edges[1:] - edges[:-1]

    def holds(places: Floats, step: float) -> bool:
        turns = np.minimum(np.abs(places), 1e9 * step) / step
        on_grid = (np.abs(turns - np.rint(turns)) <= _SLACK) & (turns < 1e9)
        return bool(counts @ on_grid >= _LEAST_ON_GRID * len(values))

    gaps = levels[1:] - levels[:-1]
    usual = float(np.sort(gaps)[(len(gaps) - 1) // 2])
    digit = 10.0 ** min(0, round(math.log10(usual)))
    if abs(usual / digit - 1) < _SLACK and holds(levels, digit):
        return digit, True
    # Two common levels are a step apart, if both are multiples of it.
    if len(levels) == 2 and counts.min() >= max(3, len(values) / 10) and holds(levels, usual):
        return usual, False
    # Any other step must show in three neighbouring levels, among many ties.
    if 2 * len(levels) <= len(values):
        repeated, offsets = np.diff(levels[counts > 1]), levels - levels[counts.argmax()]
        for step in (float(repeated.min(initial=np.inf)), usual):
            single = np.abs(gaps - step) < _SLACK * step
            if (single[1:] & single[:-1]).any() and holds(offsets, step):
                return step, False
    digit = 10.0 ** min(0, math.floor(math.log10(usual * (1 + _SLACK))))
    return (digit, True) if holds(levels, digit) else (0.0, False)


def plateau_step(y: Floats) -> float:
    """Return the least gap between values where most of them are one of two, and otherwise 0.

    Such data, as of all or none, lie exactly on the plateaus of an S-shaped curve. The rows there
    say nothing of the noise in between.
    """
    ordered = np.sort(spread_sample(y))
    if 2 * (np.count_nonzero(ordered[1:] == ordered[:-1]) + 2) <= len(ordered):
        return 0.0  # Too few values tie.
    levels, counts = np.unique(ordered, return_counts=True)
    if len(levels) < 2:
        return 0.0
    second, first = np.sort(counts)[-2:]
    is_piled = 2 * (first + second) > counts.sum() and second >= max(2, counts.sum() / 10)
    return float(np.diff(levels).min()) if is_piled else 0.0


def is_heavily_tied(l1_residual: Floats, p: int) -> bool:
    """Return whether so many rows lie on the ℓ1 fit that noise moves it only by whole steps."""
    return bool(np.count_nonzero(l1_residual == 0) - p > max(2, len(l1_residual) ** 0.5 / 2))
