"""What rows that share their x say about a fit, whatever its shape."""

import numpy as np
from scipy.special import fdtrc

from ...linalg import typical_size
from ...validation import Floats, Indices, Mask

_REPLICATED = 0.65  # the share of levels with replicates that shows a design


def levels_of(X: Floats) -> Indices:
    """Return a code for each row of X. Rows that are equal get the same code."""
    if X.shape[1] == 1:
        return np.unique(X[:, 0], return_inverse=True)[1].ravel()
    return np.unique(X, axis=0, return_inverse=True)[1].ravel()


def agreeing(levels: Indices, residual: Floats, flagged: Mask, noise: float) -> Mask:
    """Return a mask of the flagged rows whose replicates are all flagged too, and agree."""
    counts = np.bincount(levels)
    low = np.full(levels.max() + 1, np.inf)
    high = np.full(levels.max() + 1, -np.inf)
    np.minimum.at(low, levels, residual)
    np.maximum.at(high, levels, residual)
    close = high - low <= np.maximum(
        6 * noise, np.minimum(np.abs(low), np.abs(high)) * (np.sign(low) == np.sign(high)) / 2
    )
    designed = np.mean(counts > 1) >= _REPLICATED  # and not x that happens to repeat
    return (designed & (counts > 1) & (np.bincount(levels, flagged) == counts) & close)[levels]


def lack_of_fit(levels: Indices, basis: Floats, residual: Floats) -> tuple[float, float] | None:
    """Test by F whether the levels' means miss the fit by more than their scatter explains.

    Return the p-value, and the size of the misfit in noise sd. Return None without enough
    replicates that differ, or without levels to spare.
    """
    levels = np.unique(levels, return_inverse=True)[1]
    counts, size = np.bincount(levels), np.abs(residual).max()
    between, within = len(counts) - basis.shape[1], len(levels) - len(counts)
    if between < 1 or within < 3 or size == 0 or np.mean(counts > 1) < _REPLICATED:
        return None
    residual = residual / size - basis @ np.linalg.lstsq(basis, residual / size)[0]
    means = (np.bincount(levels, residual) / counts)[levels]
    pure = float(np.square(residual - means).sum()) / within
    if pure < 1e-20:  # copies of rows, and not replicates
        return None
    f = float(means @ means) / between / pure
    return float(fdtrc(between, within, f)), (max(f - 1, 0) * between / len(levels)) ** 0.5


def shared_errors(codes: Indices, residual: Floats) -> tuple[float, float]:
    """Test by F whether rows with the same label share an error.

    Return the p-value, and the correlation between such rows.
    """
    codes = np.unique(codes, return_inverse=True)[1]
    counts, reach = np.bincount(codes), 4 * typical_size(residual)
    if not 1 < len(counts) <= len(codes) / 2 or reach == 0:
        return 1.0, 0.0
    clipped = residual.clip(-reach, reach) / reach
    means = (np.bincount(codes, clipped) / counts)[codes]
    between = len(counts) - 1
    within = len(codes) - len(counts)
    f = float(
        np.square(means - clipped.mean()).sum()
        / between
        / (np.square(clipped - means).sum() / within + 1e-300)
    )
    return float(fdtrc(between, within, f)), (f - 1) / (f + counts.mean() - 1)
