"""Robust scales: the noise behind the automatic σ, and the sparsity behind ℓ1's errors."""

import numpy as np
from scipy.special import ndtri

from ..linalg import EPS, typical_size, typical_sizes
from ..validation import Floats
from .rounding import recording_step

PAPER_MULTIPLE = 1.96
NORMAL_QUARTILE = float(ndtri(0.75))


def median_noise(l1_residual: Floats, p: int) -> float:
    """Return the noise sd from the median |residual| of an ℓ1 fit, less its p forced zeros."""
    sizes = np.abs(l1_residual)
    upper = p + (len(sizes) - p) // 2
    # With a single rank, NumPy takes twenty times as long on tied values.
    sizes.partition([upper - 1, upper])
    # The lower of the two middle values, where the upper could be an outlier among two rows.
    middle = sizes[upper] if (len(sizes) - p) % 2 else sizes[upper - 1]
    if (len(sizes) - p) % 2 == 0 and sizes[upper] <= 10 * middle:
        middle = (middle + sizes[upper]) / 2
    return float(middle) / NORMAL_QUARTILE


def rounding_scale(residual: Floats, fitted: Floats) -> float:
    """Return the rounding level of the fit: a positive scale that stands in for zero noise."""
    size = typical_size(fitted) or np.abs(fitted).max()
    if size == 0:
        nonzero = np.abs(residual[residual != 0])
        size = nonzero.min() if len(nonzero) else 1.0
    return max(64 * EPS * float(size), 1e-300)


def rounding_scales(residual: Floats, fitted: Floats) -> Floats:
    """Return the `rounding_scale` of each fit of a batch."""
    scales = 64 * EPS * typical_sizes(fitted)
    for at in np.flatnonzero(scales < 1e-300):
        scales[at] = rounding_scale(residual[at], fitted[at])
    return scales


def noise_scale(l1_residual: Floats, fitted: Floats, p: int, step: float) -> float:
    """Return `median_noise`, raised where it is too small to give a usable σ.

    It is kept positive on an exact fit, and large enough that σ spans one recording `step`.
    """
    floor = max(rounding_scale(l1_residual, fitted), step / PAPER_MULTIPLE)
    return max(median_noise(l1_residual, p), floor)


def automatic_noise(
    recorded: Floats, root_weights: Floats, l1_residual: Floats, fitted: Floats, p: int
) -> float:
    """Return `noise_scale` for weighted rows, with the step in which y was `recorded`.

    The step counts as the rows of least weight feel it, so that it never widens σ for the others.
    """
    step = recording_step(recorded, l1_residual / root_weights, p)
    return noise_scale(l1_residual, fitted, p, step * float(root_weights.min()))


def bandwidth(count: int) -> float:
    """Return Hall and Sheather's half-width, in probability, at the median and the 95% level."""
    return min(0.4, float(ndtri(0.975) ** 2 * 1.5 / (2 * np.pi) / count) ** (1 / 3))


def sparsity_scale(residual: Floats, p: int) -> tuple[float, float]:
    """Estimate 1 / (2 × the noise density at its median). Return it and its degrees of freedom."""
    free = residual[np.argpartition(np.abs(residual), p)[p:]]
    if len(free) < 4:
        return float(np.abs(free).mean()) * np.pi / 2, float(len(free))
    width = bandwidth(len(free))
    low, high = np.quantile(free, [0.5 - width, 0.5 + width])
    # Ties can fill the window; a wider one then keeps the interval from collapsing.
    while low == high and width < 0.4:
        width = min(0.4, 1.5 * width)
        low, high = np.quantile(free, [0.5 - width, 0.5 + width])
    # Dividing by the normal quantile, not by the width, removes the bias of a wide window.
    sparsity = float((high - low) / ndtri(0.5 + width)) * (np.pi / 8) ** 0.5
    return sparsity, max(1.0, 4 * width * len(free))
