"""The part of a trace that its job's curve is for. Both are found without fitting that curve."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import fdtrc

from ..linalg import spread_rows
from ..noise.scale import NORMAL_QUARTILE
from ..validation import Floats

_FEWEST_TIMES = 7
_MOST_TIMES = 4000
# A decline is this many noise sd deep, and this share of the rise.
_DECLINE_SDS, _DECLINE_SHARE = 4.0, 0.05
_SPIKE_SDS = 5.0
_BEND_LEVEL = 0.005
_SHORTER = 0.85


def _trace(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats, float]:
    """Return the times, the median reading at each, its running median, and the noise's sd."""
    order = np.lexsort((y, x))
    times, starts, counts = np.unique(x[order], return_index=True, return_counts=True)
    y = (y[order[starts + (counts - 1) // 2]] + y[order[starts + counts // 2]]) / 2
    if len(times) > _MOST_TIMES:
        some = np.sort(spread_rows(len(times), _MOST_TIMES))
        times, y = times[some], y[some]
    wiggles = np.abs(np.diff(y, 2)) if len(y) > 2 else np.zeros(1)
    noise = float(np.median(wiggles)) / NORMAL_QUARTILE / 6**0.5
    # SciPy 1.15's median filter corrupts memory.
    smooth = np.median(sliding_window_view(np.pad(y, 2, "reflect"), 5), axis=1)
    return times, y, smooth, noise


def end_of_growth(x: Floats, y: Floats) -> float:
    """Return the last time before a culture declines, or infinity if it does not."""
    times, _, smooth, noise = _trace(x, y)
    peak = int(smooth.argmax())
    rise, fall = smooth[peak] - smooth[: peak + 1].min(), smooth[peak] - smooth[-1]
    has_grown = peak + 1 >= _FEWEST_TIMES and rise > 3 * _DECLINE_SDS * noise
    if not (has_grown and fall > max(_DECLINE_SDS * noise, _DECLINE_SHARE * rise)):
        return np.inf
    return float(times[np.flatnonzero(smooth >= smooth[peak] - noise)[-1]])


def end_of_the_start(x: Floats, y: Floats) -> float:
    """Return the last x up to which a trace bends only evenly, or infinity if all of it does.

    That is where a parabola does as well as a quartic. A bend that has just begun passes this
    test, so a trace that must be cut is cut a little shorter.
    """
    times, y, smooth, noise = _trace(x, y)
    is_sound = np.abs(y - smooth) <= _SPIKE_SDS * noise + 2 * np.abs(np.gradient(smooth))
    times, y = times[is_sound], y[is_sound]
    count = len(times)
    while count > _FEWEST_TIMES and _bends_unevenly(times[:count], y[:count]):
        count = int(_SHORTER * count)
    if count == len(times):
        return np.inf
    return float(times[max(int(_SHORTER * count), _FEWEST_TIMES) - 1])


def _bends_unevenly(x: Floats, y: Floats) -> bool:
    basis = np.linalg.qr(np.vander((x - x.mean()) / np.ptp(x), 5, increasing=True))[0]
    parts = basis.T @ y
    left, spare = np.square(y - basis @ parts).sum() + 1e-24 * (y @ y), len(y) - 5
    return bool(
        left > 0 and fdtrc(2, spare, parts[3:] @ parts[3:] / 2 / left * spare) < _BEND_LEVEL
    )
