"""The exact ℓ1□ℓ2 fits of many short problems at once, by Newton's method from their ℓ1 fits.

The loss is quadratic while the same rows lie inside ±σ, so a step that keeps them is the last.
Plain steps can cycle, and the caller solves alone whatever is not certified here.
"""

from collections.abc import Sequence

import numpy as np

from ..design import Design
from ..linalg import is_definite, solve_gram, times
from ..solutions import L1L2Fit
from ..validation import Floats, Indices
from .l1.batch import CLEAR_OF_ROUNDING, solve_l1_batch

_MOST_STEPS = 10
# A row this near to ±σ, in shares of σ, could allow other fits as good.
_EDGE = 1e-6


@np.errstate(all="ignore")
def certified_l1l2_fits(
    designs: Sequence[Design], ys: Sequence[Floats], sigmas: Sequence[float]
) -> dict[int, L1L2Fit]:
    """Return by their places the fits that are optimal and unique, of problems of one shape."""
    bases, y = np.array([design.basis for design in designs]), np.array(ys)
    sigma = np.array(sigmas)[:, None]
    coordinates, steps = _newton(bases, y, sigma)
    fitted = times(bases, coordinates)
    residual = y - fitted
    b = residual.clip(-sigma, sigma)
    s = residual - b
    hessian, pull = (bases.mT * (s == 0)[:, None]) @ bases, times(bases.mT, b)
    is_certified = is_definite(hessian, 1e-6)
    gap = np.vecdot(pull, solve_gram(hessian, pull, 0.0)) / 2
    is_certified &= gap <= 1e-20 * np.vecdot(b, b)
    is_certified &= (np.abs(np.abs(residual) - sigma) > _EDGE * sigma).all(axis=1)
    is_certified &= sigma[:, 0] > CLEAR_OF_ROUNDING * np.abs(fitted).max(axis=1)
    objective = sigma[:, 0] * np.abs(s).sum(axis=1) + np.vecdot(b, b) / 2
    is_certified &= np.isfinite(objective) & (objective > 1e-250)
    return {
        at: L1L2Fit(
            coef=designs[at].coefficients(coordinates[at]),
            residual=residual[at],
            fitted=fitted[at],
            dual=b[at],
            objective=float(objective[at]),
            gap=float(gap[at]),
            converged=True,
            iterations=int(steps[at]),
            unique=True,
            sigma=float(sigmas[at]),
            b=b[at],
            s=s[at],
            history=(),
        )
        for at in np.flatnonzero(is_certified).tolist()
    }


def _newton(bases: Floats, y: Floats, sigma: Floats) -> tuple[Floats, Indices]:
    """Return where the steps end, and how many they were."""
    coordinates = solve_l1_batch(bases.mT, y)[0]
    steps, sides = np.zeros(len(y), np.intp), np.full(y.shape, np.nan)
    for _ in range(_MOST_STEPS):
        residual = y - times(bases, coordinates)
        b = residual.clip(-sigma, sigma)
        before, sides = sides, np.sign(residual - b)
        goes_on = (sides != before).any(axis=1)
        if not goes_on.any():
            break
        hessian = (bases.mT * (sides == 0)[:, None]) @ bases
        coordinates[goes_on] += solve_gram(hessian, times(bases.mT, b), 0.0)[goes_on]
        steps += goes_on
    return coordinates, steps
