"""Rows far out in x, on which no shape may rest."""

import numpy as np

from ..linalg import typical_size
from ..validation import Floats, Mask
from . import tuning


def _far_and_off(x: Floats, residual: Floats) -> Mask:
    away = x - np.median(x)
    is_far = np.abs(away) > tuning.FAR_OUT * typical_size(away)
    return is_far & (np.abs(residual) > tuning.FAR_OFF * typical_size(residual))


def misplaced_rows(x: Floats, y: Floats, residual: Floats) -> Mask:
    """Return the rows whose x seems wrong, given the `residual` of a robust line.

    A wrong x leaves y among the other rows' values, where a curve would carry it beyond them.
    """
    far, none = _far_and_off(x, residual), np.zeros(len(x), dtype=bool)
    levels = len(np.unique(x[~far]))
    if not 0 < far.mean() <= tuning.MOST_FAR or levels < 2 * tuning.FEWEST_NEAR_LEVELS:
        return none
    on_line = x[np.abs(residual) <= tuning.FAR_OFF * typical_size(residual)]
    beyond = far | (x < on_line.min()) | (x > on_line.max())
    jumps = np.abs(residual[beyond]).min() > tuning.JUMP * typical_size(residual)
    low, high = np.quantile(y[~far], tuning.AMONG_THE_OTHERS)
    return beyond if jumps and low < np.median(y[far]) < high else none


def far_cluster(t: Floats) -> Mask:
    """Return one tight cluster beyond a wide gap, if there is one. `t` is x on its own scale."""
    levels = np.unique(t)
    gaps = np.diff(levels)
    beyond = t > levels[gaps.argmax()]
    far = beyond if 2 * beyond.sum() < len(t) else ~beyond
    is_apart = gaps.max() > max(tuning.FAR_GAP * np.ptp(t), tuning.TIGHT_CLUSTER * np.ptp(t[far]))
    are_enough_left = len(np.unique(t[~far])) >= tuning.FEWEST_NEAR_LEVELS
    if is_apart and are_enough_left and far.mean() <= tuning.MOST_FAR:
        return far
    return np.zeros(len(t), dtype=bool)
