"""The error bounds of Theorems 3.4 and 4.5, as proven and as printed.

With v = b̄ for ℓ1 and v = b̄ − b̂ for ℓ1□ℓ2, set to zero on the outlier rows:

    proven:   ‖X(fit − f_n)‖₁ ≤ (‖v‖₁ + min_g ‖v − Xg‖₁) / (2c_k − 1)
    printed:  the same with ‖v‖₂² / ‖v‖∞ for the minimum. It can fail (docs/method.md).
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..design import Design, as_design
from ..fits import fit_l1, fit_l1l2, fit_lse
from ..linalg import EPS, norm
from ..solutions import Fit
from ..validation import CollinearError, Floats, Indices, InputError, as_between
from .leverage.constants import LeverageConstants, leverage_constants
from .leverage.support import coefficient_sensitivity, support_constant


@dataclass(frozen=True, eq=False)
class EstimatorBound:
    """This holds the error ‖X(fit − f_n)‖₁ of one estimator, and the bounds on that error.

    `proven` and `sharper` are guarantees for a fit that `converged`; `printed` is not.
    `sharper` takes the constant of these very rows where that beats c_k, and `coef_bound`
    restates it for each coefficient, beside the actual `coef_error`.
    """

    error: float
    printed: float
    proven: float
    sharper: float
    coef_error: Floats
    coef_bound: Floats
    converged: bool
    v_norm: float
    proven_term: float
    printed_term: float


@dataclass(frozen=True, eq=False)
class ErrorBounds:
    """This holds the errors of ℓ1 and of ℓ1□ℓ2 under k outliers, and the bounds on them.

    `applies` is true only where k ≤ m(X) is certified. Elsewhere the proven and the printed bounds
    are both infinite.

    `c_k` and `c_support` are certified lower bounds. `corollary` is the bound of Corollary 4.6
    on the ℓ1□ℓ2 error, and `reference` is f_n.
    """

    k: int
    applies: bool
    l1: EstimatorBound
    l1l2: EstimatorBound
    c_k: float
    c_support: float
    corollary: float
    reference: Floats = field(repr=False)


@dataclass(frozen=True, eq=False)
class SupportConstants:
    """This holds what the bounds need of X and the outlier rows. None depends on y or σ."""

    c_k: float
    c_support: float
    sensitivity: Floats


def error_bounds(
    X: ArrayLike | Design,
    y_clean: ArrayLike,
    e: ArrayLike,
    sigma: float,
    *,
    constants: LeverageConstants | None = None,
) -> ErrorBounds:
    """Fit y = y_clean + e and bound the distance to f_n, least squares on y_clean.

    Parameters
    ----------
    X : (n, p) array_like or Design
    y_clean, e : (n,) array_like
    sigma : float
    constants : LeverageConstants, optional
        Pass them to reuse them, or to search for longer.

    Returns
    -------
    ErrorBounds
        `k`, `applies`, `c_k`, `c_support`, `corollary`, `reference`; and `l1` and `l1l2`, each
        with `error`, `proven`, `printed`, `sharper`, `coef_error`, `coef_bound`, `converged`.

    References
    ----------
    Flores and Briceño-Arias, arXiv:1310.7637, Theorems 3.4 and 4.5, corrected in docs/method.md.

    Examples
    --------
    >>> X = np.column_stack([np.ones(12), np.arange(12)])
    >>> bounds = error_bounds(X, np.sin(np.arange(12)), 100 * np.eye(12)[5], sigma=1.0)
    >>> bounds.applies, bounds.l1.error <= bounds.l1.proven
    (True, True)
    """
    design = as_design(X)
    y_clean, e = design.paired(y_clean, "y_clean"), design.paired(e, "e")
    sigma = as_between(sigma, "The threshold sigma (σ)", 0)
    rows = e.nonzero()[0]
    if constants is None and len(rows):
        constants = leverage_constants(design)
    return bounds_from(design, y_clean, e, sigma, support_constants(design, rows, constants))


def support_constants(
    design: Design, rows: Indices, constants: LeverageConstants | None
) -> SupportConstants:
    if constants is not None and len(constants.witness) != design.n:
        raise InputError("These constants belong to another design. Pass leverage_constants(X).")
    c_k = 1.0 if constants is None else float(constants.lower[len(rows)])
    c_support = max(c_k, support_constant(design, rows, time_limit=0.3))
    return SupportConstants(c_k, c_support, coefficient_sensitivity(design, time_limit=0.2))


def bounds_from(
    design: Design, y_clean: Floats, e: Floats, sigma: float, constants: SupportConstants
) -> ErrorBounds:
    reference = fit_lse(design, y_clean)
    noise, clean = reference.residual, e == 0
    # The fits move with f_n, so fitting b̄ + e gives the error without cancellation.
    l1, l1l2 = fit_l1(design, noise + e), fit_l1l2(design, noise + e, sigma)
    rounding = 16 * EPS * float(np.abs(noise).sum())
    c_k = constants.c_k
    return ErrorBounds(
        k=int(np.count_nonzero(e)),
        applies=c_k > 0.5,
        l1=_bound(design, l1, noise * clean, constants, rounding),
        l1l2=_bound(design, l1l2, (noise - l1l2.b) * clean, constants, rounding),
        c_k=c_k,
        c_support=constants.c_support,
        corollary=_amplified(2 * (design.n * sigma + float(np.abs(noise).sum())), c_k),
        reference=reference.coef,
    )


def _amplified(numerator: float, constant: float) -> float:
    return numerator / (2 * constant - 1) if constant > 0.5 else np.inf


def _bound(
    design: Design, fit: Fit, v: Floats, constants: SupportConstants, rounding: float
) -> EstimatorBound:
    v_norm, largest = float(np.abs(v).sum()), float(np.abs(v).max())
    proven_term = min(v_norm, fit_l1(design, v).objective)
    printed_term = norm(v) * (norm(v) / largest) if largest else 0.0
    numerator = v_norm + proven_term + rounding
    sharper = _amplified(numerator, constants.c_support)
    return EstimatorBound(
        error=float(np.abs(fit.fitted).sum()),
        printed=_amplified(v_norm + printed_term + rounding, constants.c_k),
        proven=_amplified(numerator, constants.c_k),
        sharper=sharper,
        coef_error=np.abs(fit.coef),
        coef_bound=constants.sensitivity * sharper,
        converged=fit.converged,
        v_norm=v_norm,
        proven_term=proven_term,
        printed_term=printed_term,
    )


def suspect_split(X: ArrayLike | Design, y: ArrayLike, rows: ArrayLike) -> tuple[Floats, Floats]:
    """Split y for `error_bounds`, so that f_n is least squares without the suspect rows.

    Parameters
    ----------
    X : (n, p) array_like or Design
        Used as given: no intercept is added.
    y : (n,) array_like
    rows : array_like of int

    Returns
    -------
    y_clean, e : (n,) ndarray

    Examples
    --------
    >>> X = np.column_stack([np.ones(7), np.arange(7)])
    >>> y = np.array([1.1, 2.9, 5.1, 70.0, 8.9, 11.1, 12.9])
    >>> suspect_split(X, y, [3])[1].round()
    array([ 0.,  0.,  0., 63.,  0.,  0.,  0.])
    """
    design = as_design(X)
    y = design.paired(y)
    suspect = np.zeros(design.n, dtype=bool)
    try:
        suspect[np.asarray(rows) if np.size(rows) else slice(0)] = True
    except IndexError:
        raise InputError(f"Suspect rows must be indices from 0 to {design.n - 1}.") from None
    try:
        rest = fit_lse(design.basis[~suspect], y[~suspect])
    except CollinearError:
        raise InputError(
            "Without the suspect rows some coefficient is undetermined. Name fewer rows."
        ) from None
    y_clean = np.where(suspect, design.basis @ rest.coef, y)
    return y_clean, y - y_clean
