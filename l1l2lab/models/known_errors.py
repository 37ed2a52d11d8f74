"""How far each fit lies from what is known of generated or altered data."""

import numpy as np

from l1l2core.linalg import EPS
from l1l2core.validation import Floats

from .analysis import Analysis

_DUST = 1e-9  # The solvers' tolerances leave gaps of this share of the fit's range.
_ROUNDING = 256 * EPS  # Rounding leaves gaps of this share of its size.


def references(analysis: Analysis) -> dict[str, Floats]:
    """Return the coefficients of the true f and of the clean fit fₙ, where they are known."""
    both = {"truth": analysis.data.truth, "clean": analysis.data.reference}
    return {key: coef for key, coef in both.items() if coef is not None}


def dust(analysis: Analysis, noise: float | None = None) -> float:
    """Return the size below which a residual or a gap is zero. With any noise, none is.

    The `noise` is by default that about the ℓ1 fit.
    """
    data = analysis.data
    fitted = data.l1.fitted
    size = max(_DUST * float(np.ptp(fitted)), _ROUNDING * float(np.abs(fitted).max()))
    if noise is None:
        noise = data.noise
    return size if noise <= size else 0.0


def without_dust(analysis: Analysis, values: Floats, noise: float | None = None) -> Floats:
    return np.where(np.abs(values) <= dust(analysis, noise), 0.0, values)


def summed_gap(analysis: Analysis, coef: Floats, reference: Floats) -> float:
    """Return the gap between two curves, summed over the rows: the paper's ‖X(fit − fₙ)‖₁."""
    model = analysis.model
    curve, other = (model.shape.predict(model.X, each) for each in (coef, reference))
    gaps = np.abs(curve - other) * model.root_weights
    # Two solvers that reach one fit also differ in their last digits.
    is_same = gaps.max() <= max(dust(analysis), _ROUNDING * float(np.abs(other).max()))
    return 0.0 if is_same else float(gaps.sum())


def bound_without_dust(analysis: Analysis, bound: float) -> float:
    return 0.0 if bound <= dust(analysis) * len(analysis.data.y) else bound


def injected_bounds(analysis: Analysis) -> dict[str, float]:
    """Return the best proven bound on each robust fit's gap to fₙ, or nothing if none is proven.

    It is for the very rows that were given outliers, whichever the user suspects.
    """
    data = analysis.data
    found = analysis.bounds_for(data.clean_target, data.e * analysis.model.root_weights)
    both = {"l1l2": found.l1l2.sharper, "l1": found.l1.sharper}
    return {
        key: bound_without_dust(analysis, bound) for key, bound in both.items() if bound < np.inf
    }
