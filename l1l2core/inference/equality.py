"""Whether several independent fits have the same coefficients.

This is Johansen's test, which for one coefficient is Welch's analysis of
variance. Each fit keeps its own covariance and degrees of freedom, so nothing is pooled.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc

from ..validation import Floats


def equality_test(
    coefs: Sequence[Floats], roots: Sequence[Floats], dfs: Sequence[float]
) -> tuple[float, float]:
    """Return F and its p-value, or NaNs if a covariance, which is `root` `root`ᵀ, is singular."""
    unit = np.hypot.reduce(roots[0], axis=1)
    with np.errstate(all="ignore"):
        scaled = [root / unit[:, None] for root in roots]
        values = np.array(coefs) / unit
    count = len(unit)
    if not all(np.isfinite(each).all() and np.linalg.matrix_rank(each) == count for each in scaled):
        return np.nan, np.nan
    precisions = np.array([np.linalg.inv(each @ each.T) for each in scaled])
    total = precisions.sum(axis=0)
    gaps = values - np.linalg.solve(total, np.einsum("gij,gj->i", precisions, values))
    wald = float(np.einsum("gi,gij,gj->", gaps, precisions, gaps))
    rests = np.eye(count) - np.linalg.solve(total, precisions)
    traces = np.einsum("gij,gji->g", rests, rests) + np.einsum("gii->g", rests) ** 2
    correction = float((traces / np.array(dfs)).sum()) / 2
    constraints = count * (len(coefs) - 1)
    f = wald / (constraints + 2 * correction - 6 * correction / (constraints + 2))
    return f, float(fdtrc(constraints, constraints * (constraints + 2) / (3 * correction), f))
