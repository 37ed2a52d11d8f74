"""The three estimators. X is used as given: no intercept is added."""

import numpy as np
from numpy.typing import ArrayLike

from .design import Design, as_design
from .linalg import one_norm, row_blocks, spread_sample
from .noise.rounding import recording_step
from .noise.scale import PAPER_MULTIPLE, noise_scale
from .solutions import Fit, L1Fit, L1L2Fit, LseFit
from .solvers.l1.solve import L1Solution, solve_l1
from .solvers.l1l2 import eased, l1_start, robust_start, solve_by_forward_backward, solve_by_newton
from .solvers.least_squares import DesignWithResponse, refine
from .validation import Floats, InputError, as_between, as_count, require_choice

ESTIMATORS = ("l1l2", "l1", "lse")


def fit_lse(X: ArrayLike | Design, y: ArrayLike) -> LseFit:
    """Minimise ‖y − Xg‖₂, with one step of iterative refinement.

    Parameters
    ----------
    X : (n, p) array_like or Design
        Used as given: no intercept is added.
    y : (n,) array_like

    Returns
    -------
    LseFit
        `coef`, `fitted`, `residual`, `objective`, `converged`, `iterations`, `unique`, and the
        certificate: `dual` and `gap`.

    Examples
    --------
    >>> X = np.column_stack([np.ones(7), np.arange(7)])
    >>> y = np.array([1.1, 2.9, 5.1, 70.0, 8.9, 11.1, 12.9])
    >>> fit_lse(X, y).coef.round(1)
    array([10.,  2.])
    """
    if isinstance(X, Design):
        y = X.paired(y)
        return refine(X, y, X.project(y))
    design = DesignWithResponse(X, y)
    return refine(design, design.y, design.project_response())


def fit_l1(X: ArrayLike | Design, y: ArrayLike) -> L1Fit:
    """Minimise ‖y − Xg‖₁ exactly. The fit passes through at least p rows.

    Parameters
    ----------
    X : (n, p) array_like or Design
        Used as given: no intercept is added.
    y : (n,) array_like

    Returns
    -------
    L1Fit
        `coef`, `fitted`, `residual`, `objective`, `converged`, `iterations`, `unique`, and the
        certificate: `dual` and `gap`. Where several fits are equally good, `unique` is false
        and the lowest one is returned.

    Examples
    --------
    >>> X = np.column_stack([np.ones(7), np.arange(7)])
    >>> y = np.array([1.1, 2.9, 5.1, 70.0, 8.9, 11.1, 12.9])
    >>> fit_l1(X, y).coef.round(1)
    array([1.1, 2. ])
    """
    design = as_design(X)
    y = design.paired(y)
    return as_l1_fit(design, y, solve_l1(design, y))


def as_l1_fit(design: Design, y: Floats, solution: L1Solution) -> L1Fit:
    residual, dual = solution.residual, solution.dual.clip(-1, 1, out=solution.dual)
    gaps = (
        (np.abs(residual[rows]) - dual[rows] * residual[rows]).sum()
        for rows in row_blocks(design.n, 1)
    )
    return L1Fit(
        coef=design.coefficients(solution.coordinates),
        residual=residual,
        fitted=design.fitted(y, residual, solution.coordinates),
        dual=dual,
        objective=one_norm(residual),
        gap=float(sum(gaps)),
        converged=solution.converged,
        iterations=solution.iterations,
        unique=solution.unique,
    )


def fit_l1l2(
    X: ArrayLike | Design,
    y: ArrayLike,
    sigma: float | None = None,
    method: str = "newton",
    *,
    gamma: float = 1.0,
    relaxation: float = 1.0,
    start: ArrayLike | None = None,
    max_iter: int | None = None,
    history: bool = False,
) -> L1L2Fit:
    """Minimise σ‖s‖₁ + ½‖b‖₂² subject to y = Xg + b + s: Huber's estimator with threshold σ.

    Parameters
    ----------
    X : (n, p) array_like or Design
        Used as given: no intercept is added.
    y : (n,) array_like
    sigma : float, optional
        The threshold, in the units of y. By default 1.96 × a robust noise sd.
    method : "newton" or "forward-backward"
        The first is exact; the second is the paper's Algorithm 1.
    gamma, relaxation : float
        Algorithm 1's step, in (0, 2), and its λ, in (0, 1].
    start : (n,) array_like, optional
        A first s; zeros start from least squares. By default a robust pilot fit.
    max_iter : int, optional
    history : bool
        Keep every iterate, at n numbers each.

    Returns
    -------
    L1L2Fit
        `coef`, `fitted`, `residual`, `objective`, `converged`, `iterations`, `unique`, and the
        certificate: `dual` and `gap`. Also `sigma`, the noise `b`, the outliers `s`, `history`.

    References
    ----------
    Flores and Briceño-Arias, arXiv:1310.7637, section 4.

    Examples
    --------
    >>> X = np.column_stack([np.ones(7), np.arange(7)])
    >>> y = np.array([1.1, 2.9, 5.1, 70.0, 8.9, 11.1, 12.9])
    >>> fit = fit_l1l2(X, y, sigma=0.3)
    >>> fit.coef.round(1), np.flatnonzero(fit.s)
    (array([1.1, 2. ]), array([3]))
    """
    design = as_design(X)
    y = design.paired(y)
    require_choice(method, "method", ("newton", "forward-backward"))
    gamma = as_between(gamma, "The step gamma", 0, 2)
    if as_between(relaxation, "The relaxation", 0) > 1:
        raise InputError(f"The relaxation must be at most 1, not {relaxation!r}.")
    s_start = None if start is None else design.paired(start, "start")
    if max_iter is None:
        max_iter = 500 + 10 * design.p if method == "newton" else 100_000
    max_iter = as_count(max_iter, "max_iter")

    first = None
    if sigma is None:
        first = l1_start(design, y)
        fitted = spread_sample(design.basis) @ first[0]
        sigma = _automatic_sigma(y, first[1], fitted, design.p)
    sigma = as_between(sigma, "The threshold sigma (σ)", 0)

    if method == "forward-backward":
        steps = gamma, float(relaxation)
        return solve_by_forward_backward(design, y, sigma, s_start, steps, max_iter, history)
    if s_start is not None:
        coordinates = design.project(y - s_start)
        first = coordinates, design.residual(y, coordinates)
    elif first is not None:
        first = eased(design, first, sigma)
    else:
        first = robust_start(design, y, sigma, 2 * design.p)
    return solve_by_newton(design, y, sigma, first, max_iter, history)


def _automatic_sigma(y: Floats, l1_residual: Floats, fitted: Floats, p: int) -> float:
    return PAPER_MULTIPLE * noise_scale(l1_residual, fitted, p, recording_step(y, l1_residual, p))


def fit_all(design: Design, y: Floats, sigma: float | None) -> dict[str, Fit]:
    """Return the ℓ1□ℓ2, ℓ1 and least-squares fits, keyed by the names in `ESTIMATORS`."""
    l1 = fit_l1(design, y)
    if sigma is None:
        sigma = _automatic_sigma(y, l1.residual, l1.fitted, design.p)
    return {"l1l2": fit_l1l2(design, y, sigma), "l1": l1, "lse": fit_lse(design, y)}
