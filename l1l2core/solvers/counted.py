"""ℓ1 and ℓ1□ℓ2 where row i counts `counts[i]` times, as scikit-learn's sample weights ask.

A count scales a row's whole loss. No scaling of X and y does that for Huber's, so `newton` would
need a weight in every pass, and slow down for all callers.
"""

import numpy as np
import scipy

from ..design import Design
from ..fits import fit_l1
from ..linalg import Cholesky, norm
from ..noise.rounding import recording_step
from ..noise.scale import NORMAL_QUARTILE, PAPER_MULTIPLE, rounding_scale
from ..validation import Floats

_TOLERANCE = 1e-10  # of the gradient, relative to ‖b‖₂
_MOST_STEPS = 500


def counted_l1(X: Floats, y: Floats, counts: Floats) -> tuple[Floats, bool]:
    """Return the ℓ1 coefficients for the counted rows, and whether the fit converged."""
    fit = fit_l1(X * counts[:, None], y * counts)
    return fit.coef, fit.converged


def counted_l1l2(
    X: Floats, y: Floats, counts: Floats, sigma: float | None
) -> tuple[Floats, bool, float]:
    """Return the ℓ1□ℓ2 coefficients for the counted rows, whether the fit converged, and σ.

    The method is Newton's, started from the ℓ1 fit.
    """
    start, root = counted_l1(X, y, counts)[0], np.sqrt(counts)
    residual, design = y - X @ start, Design(X * root[:, None])
    if sigma is None:
        noise = _median_size(residual, counts, design.p) / NORMAL_QUARTILE
        floor = rounding_scale(residual, X @ start)
        step = recording_step(y, np.where(np.abs(residual) > floor, residual, 0.0), design.p)
        sigma = max(PAPER_MULTIPLE * max(noise, floor), step)
    basis, shift = design.basis / root[:, None], np.zeros(design.p)

    def pull_of(residual: Floats) -> Floats:
        return counts * (residual / sigma).clip(-1, 1)

    for _ in range(_MOST_STEPS):
        pull = pull_of(residual) @ basis
        if norm(design.factor.whiten(pull)) <= _TOLERANCE * max(norm(pull_of(residual) / root), 1):
            return start + design.coefficients(shift), True, sigma
        hessian = design.gram_of(np.flatnonzero(np.abs(residual) <= sigma))
        move = sigma * Cholesky.damped(hessian, design.gram).solve(pull)
        change = basis @ move

        def descent(t: float, residual: Floats = residual, change: Floats = change) -> float:
            return float(pull_of(residual - t * change) @ change)

        far = 1.0
        while descent(far) > 0:
            far *= 4
        length = scipy.optimize.brentq(descent, 0, far, xtol=1e-300, maxiter=500, disp=False)
        shift, residual = shift + length * move, residual - length * change
    return start + design.coefficients(shift), False, sigma


def _median_size(residual: Floats, counts: Floats, p: int) -> float:
    """Return the median |residual| of the repeated rows, less the p that ℓ1 forces to zero."""
    order = np.abs(residual).argsort()
    reached = counts[order].cumsum()
    middle = (p + reached[-1]) / 2
    # The mean over one count around the middle, so that it moves smoothly with the counts.
    within = np.diff(np.append(0, reached).clip(middle - 0.5, middle + 0.5))
    return float(within @ np.abs(residual[order]) / (within.sum() or 1.0))
