"""What rows that share their x say about a fit, whatever its shape."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from ...linalg import spans, times, typical_size
from ...validation import Floats, Indices, Mask

_REPLICATED = 0.65  # the share of levels with replicates that shows a design


class Misfit(NamedTuple):
    p_value: float
    size: float  # its rms, in noise sd


def levels_of(X: Floats) -> Indices:
    """Return a code for each row of X. Rows that are equal get the same code."""
    order = np.lexsort(X.T[::-1])
    ordered, codes = X[order], np.zeros(len(X), np.intp)
    codes[order[1:]] = (ordered[1:] != ordered[:-1]).any(axis=1).cumsum()
    return codes


def agreeing(levels: Indices, residual: Floats, flagged: Mask, noise: float) -> Mask:
    """Return a mask of the flagged rows whose replicates are all flagged too, and agree."""
    counts = np.bincount(levels)
    is_all_flagged = (counts > 1) & (np.bincount(levels, flagged) == counts)
    if not is_all_flagged.any():
        return np.zeros_like(flagged)
    low = np.full(levels.max() + 1, np.inf)
    high = np.full(levels.max() + 1, -np.inf)
    np.minimum.at(low, levels, residual)
    np.maximum.at(high, levels, residual)
    close = high - low <= np.maximum(
        6 * noise, np.minimum(np.abs(low), np.abs(high)) * (np.sign(low) == np.sign(high)) / 2
    )
    designed = np.mean(counts > 1) >= _REPLICATED  # and not x that happens to repeat
    return (designed & is_all_flagged & close)[levels]


@np.errstate(all="ignore")
def lacks_of_fit(basis: Floats, levels: Indices, residual: Floats) -> list[Misfit | None]:
    """Test by F whether the levels' means miss each fit by more than their scatter explains.

    A fit gets None without enough replicates that differ, or without levels to spare.
    """
    count, n, p = basis.shape
    if n <= p:
        return [None] * count
    width = int(levels.max()) + 1
    cells = (levels + width * np.arange(count)[:, None]).ravel()
    counts = np.bincount(cells, minlength=count * width)
    filled, replicated = ((counts.reshape(count, -1) > least).sum(axis=1) for least in (0, 1))
    between, within = filled - p, n - filled
    Q, residual = spans(basis)[0], residual / np.abs(residual).max(axis=1, keepdims=True)
    residual = residual - times(Q, times(Q.mT, residual))
    means = (np.bincount(cells, residual.ravel())[cells] / counts[cells]).reshape(count, n)
    pure = np.square(residual - means).sum(axis=1) / within
    f = np.vecdot(means, means) / between / pure
    is_tested = (between >= 1) & (within >= 3) & (replicated / filled >= _REPLICATED)
    is_tested &= pure >= 1e-20  # Copies of rows are no replicates.
    sizes = np.sqrt(np.maximum(f - 1, 0) * between / n)
    found = map(Misfit, fdtrc(between, within, f).tolist(), sizes.tolist())
    return [each if tested else None for each, tested in zip(found, is_tested, strict=True)]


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
