"""Errors that let each level of a category have its own spread, as Welch's test does."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..design import Design
from ..linalg import inverse
from ..losses import Loss
from ..noise.scale import NORMAL_QUARTILE
from ..validation import Floats, Indices, Mask

_FAR = 4.0  # A row so many sd from its level is an outlier, and says nothing of the spread.
_FEWEST_DF = 2
# The midpoints keep zero, where a loss may have a corner, off the grid.
_Z = np.linspace(-8, 8, 801)[:-1] + 0.01
_DENSITY = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()


class LevelSpreads(NamedTuple):
    """Each level's noise sd with its degrees of freedom, and the rows that are far for their level.

    `p_value` is that of Bartlett's test for one common spread.
    """

    sd: Floats
    df: Floats
    is_far: Mask
    p_value: float


def level_spreads(residual: Floats, codes: Indices, p: int) -> LevelSpreads:
    """Estimate the spreads from the residuals of a fit of `p` coefficients.

    A level with too few rows for a spread of its own gets the common one.
    """
    order, counts = codes.argsort(kind="stable"), np.bincount(codes)
    middles = [np.median(each) for each in np.split(residual[order], counts.cumsum()[:-1])]
    off = (residual - np.array(middles)[codes]).clip(-1e100, 1e100)
    sizes = np.split(np.abs(off)[order], counts.cumsum()[:-1])
    # The median of an odd count is itself a row, whose distance of zero tells nothing.
    sizes = [np.sort(each)[len(each) % 2 :] for each in sizes]
    common = np.median(np.concatenate([*sizes, [0.0]]))
    own = [np.median(each) if len(each) > _FEWEST_DF else common for each in sizes]
    reach = _FAR * np.maximum(own, common) / NORMAL_QUARTILE
    is_far = (np.abs(off) > reach[codes]) & (reach[codes] > 0)
    # Where half of a level's rows are far from its middle, nothing says which of them are wrong.
    is_far &= (2 * np.bincount(codes, is_far) < counts)[codes]
    kept = np.bincount(codes, ~is_far)
    means = np.bincount(codes, off * ~is_far) / kept.clip(1)
    squares = np.bincount(codes, np.square(off - means[codes]) * ~is_far)
    # Coefficients beyond one a level take their share from each.
    df = (kept - 1).clip(0) * min(1.0, (len(codes) - p) / max(len(codes) - len(counts), 1))
    has_own = (kept > _FEWEST_DF) & (squares > 0)
    pooled = squares.sum() / max(df.sum(), 1e-300)
    variance = np.where(has_own, squares / df.clip(1e-300), pooled)
    p_value = _bartlett(variance[has_own], df[has_own])
    return LevelSpreads(np.sqrt(variance), np.where(has_own, df, max(df.sum(), 1)), is_far, p_value)


def _bartlett(variance: Floats, df: Floats) -> float:
    if len(df) < 2:
        return 1.0
    statistic = -df @ np.log(variance / (df @ variance / df.sum()))
    correction = 1 + ((1 / df).sum() - 1 / df.sum()) / (3 * (len(df) - 1))
    return float(chdtrc(len(df) - 1, max(statistic, 0.0) / correction))


def level_covariances(
    design: Design, loss: Loss, residual: Floats, sigma: float, codes: Indices, found: LevelSpreads
) -> Floats:
    """Return each level's part of the covariance, in coordinates where XᵀX is the identity.

    A level's pull and stiffness are those of normal noise with its sd. Counting its rows within σ
    instead would often give none, where the level is small and wide.
    """
    Q = design.basis @ design.whitener
    grams = []
    pulls = []
    slopes = []
    for code, sd in enumerate(found.sd.tolist()):
        rows = codes == code
        psi, far = loss.psi(sd * _Z, sigma), loss.psi(residual[rows & found.is_far], sigma)
        near = 1 - len(far) / np.count_nonzero(rows)
        grams.append(Q[rows].T @ Q[rows])
        pulls.append(near * (_DENSITY @ psi**2) + far @ far / np.count_nonzero(rows))
        # Least squares is as stiff at a far row as at any other.
        slopes.append((_DENSITY @ (_Z * psi)) / sd * (near if loss.power == 1 else 1.0))
    to_step = inverse(np.tensordot(slopes, grams, 1))
    return np.array(pulls)[:, None, None] * (to_step @ np.array(grams) @ to_step)
