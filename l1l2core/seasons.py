"""A season of a known period is a few sines and cosines, and so is linear."""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc

from .linalg import nonzero_size
from .validation import Floats

_MOST_HARMONICS = 6
_STEPS_A_PERIOD = 2 * _MOST_HARMONICS + 2
_FEWEST_CYCLES = 1.9
_SPARE_ROWS = 6
_CLIPPED_AT = 3.5  # times the median size of a residual
_WEAKEST = 0.2  # of a wave's full size, once the model's own columns are taken out of it


def waves(x: Floats, period: float, harmonics: Sequence[int]) -> Floats:
    """Return a sine and then a cosine for each of these harmonics."""
    angles = np.outer(2 * np.pi * (x / period % 1), harmonics)
    return np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(len(x), 2 * len(harmonics))


def swing(coef: Floats) -> tuple[float, Floats]:
    """Return the distance from trough to peak of these `waves`, and its slope in each of them."""
    cycle = waves(np.linspace(0, 1, 1440), 1.0, range(1, len(coef) // 2 + 1))
    slopes = cycle[(cycle @ coef).argmax()] - cycle[(cycle @ coef).argmin()]
    return float(slopes @ coef), slopes


def harmonics_in_view(x: Floats, period: float) -> int:
    """Return how many harmonics the x can tell apart. A cycle must have come round twice."""
    if np.ptp(x) < _FEWEST_CYCLES * period * (1 - 1 / len(x)) or len(x) < 3:
        return 0
    phases = np.sort(x / period % 1)
    # Months differ in length, so phases this close are one.
    count = len(np.unique(np.round(phases * 50) % 50))
    cycle = waves(phases, 1.0, range(1, min((count - 1) // 2, _MOST_HARMONICS) + 1))
    sizes = np.abs(np.linalg.qr(np.column_stack([np.ones(len(x)), cycle]))[1].diagonal())
    is_clear = np.append(sizes[1:] > _WEAKEST * len(x) ** 0.5, False)
    return int(is_clear.argmin()) // 2


def cycle_p_value(
    x: Floats, residual: Floats, model: Floats, cycle: Floats, period: float
) -> float:
    """Return the chance that noise follows the columns of `cycle` as closely as the residuals do.

    A bend of the trend or a drift must not pass for a cycle. So the `model`'s columns are joined
    by a cubic, and each step's share of the one before it is taken out (Cochrane–Orcutt). The rows
    are averaged in a few steps a period, since neighbouring rows tell little of a drift that slow.
    """
    reach = _CLIPPED_AT * nonzero_size(residual)
    steps = np.round((x - x.min()) / period * _STEPS_A_PERIOD)
    _, at, counts = np.unique(steps, return_inverse=True, return_counts=True)

    def averaged(columns: Floats) -> Floats:
        return np.column_stack([np.bincount(at, each) / counts for each in columns.T])

    # The waves of a shorter cycle average out.
    model = model[:, averaged(model).std(axis=0) >= _WEAKEST * model.std(axis=0)]
    trend = np.vander((x - x.mean()) / np.ptp(x), 4)
    columns = averaged(np.column_stack([model, trend, cycle, residual.clip(-reach, reach)]))
    left, rank = _left_of(columns[:, :-1], columns[:, -1])
    if len(left) - 1 - rank < _SPARE_ROWS or not left.any():
        return 1.0
    # A fit of so many columns hides some of the correlation.
    rho = max(float(left[1:] @ left[:-1] / (left @ left)), 0.0)
    rho = min(rho + rank * (1 + rho) / len(left) / 2, 1.0)
    columns = columns[1:] - rho * columns[:-1]
    left, rank = _left_of(columns[:, :-1], columns[:, -1])
    before, fewer = _left_of(columns[:, : -1 - cycle.shape[1]], columns[:, -1])
    if rank <= fewer:
        return 1.0
    gained, spare = rank - fewer, len(left) - rank
    ratio = max(float(before @ before) / max(float(left @ left), 1e-300) - 1, 0)
    return float(fdtrc(gained, spare, ratio * spare / gained))


def _left_of(X: Floats, y: Floats) -> tuple[Floats, int]:
    X = X / np.linalg.norm(X, axis=0).clip(1e-9 * np.abs(X).max())
    coef, _, rank, _ = np.linalg.lstsq(X, y, 1e-7)
    return y - X @ coef, int(rank)
