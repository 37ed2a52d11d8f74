"""The three estimators. X is used as given: no intercept is added."""

import numpy as np
from numpy.typing import ArrayLike

from .design import Design, as_design
from .inference.scale import PAPER_MULTIPLE, noise_scale
from .linalg import one_norm, row_blocks, spread_sample
from .results import Fit, L1Fit, L1L2Fit, LseFit
from .solvers.l1 import solve_l1
from .solvers.l1l2 import l1_start, robust_start, solve_by_forward_backward, solve_by_newton
from .solvers.least_squares import DesignWithResponse, refine
from .validation import InputError, as_between, as_count, as_vector, require_choice

ESTIMATORS = ("l1l2", "l1", "lse")


def fit_lse(X: ArrayLike | Design, y: ArrayLike) -> LseFit:
    """Minimise ‖y − Xg‖₂, with one step of iterative refinement."""
    if isinstance(X, Design):
        y = as_vector(y, X.n)
        return refine(X, y, X.project(y))
    design = DesignWithResponse(X, y)
    return refine(design, design.y, design.project_response())


def fit_l1(X: ArrayLike | Design, y: ArrayLike) -> L1Fit:
    """Minimise ‖y − Xg‖₁ exactly. The fit passes through at least p rows.

    Where several fits are equally good, `unique` is false and the lowest one is returned.
    """
    design = as_design(X)
    y = as_vector(y, design.n)
    solution = solve_l1(design, y)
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

    sigma: the threshold, in the units of y. None takes 1.96 × a robust noise scale.
    method: "newton" (exact), or "forward-backward" (the paper's Algorithm 1) with step
        0 < `gamma` < 2 and 0 < `relaxation` ≤ 1 (the paper's λ).
    start: a first s; zeros start from least squares. None starts from a robust pilot fit.
    history: keep every iterate, at n numbers each.
    """
    design = as_design(X)
    y = as_vector(y, design.n)
    require_choice(method, "method", ("newton", "forward-backward"))
    gamma = as_between(gamma, "The step gamma", 0, 2)
    if as_between(relaxation, "The relaxation", 0) > 1:
        raise InputError(f"The relaxation must be at most 1, not {relaxation!r}.")
    s_start = None if start is None else as_vector(start, design.n, "start")
    if max_iter is None:
        max_iter = 500 + 10 * design.p if method == "newton" else 100_000
    max_iter = as_count(max_iter, "max_iter")

    first = None
    if sigma is None:
        first = l1_start(design, y)
        fitted = spread_sample(design.basis) @ first[0]
        sigma = PAPER_MULTIPLE * noise_scale(first[1], fitted, design.p)
    sigma = as_between(sigma, "The threshold sigma (σ)", 0)

    if method == "forward-backward":
        steps = gamma, float(relaxation)
        return solve_by_forward_backward(design, y, sigma, s_start, steps, max_iter, history)
    if s_start is not None:
        coordinates = design.project(y - s_start)
        first = coordinates, design.residual(y, coordinates)
    first = first or robust_start(design, y, sigma, 2 * design.p)
    return solve_by_newton(design, y, sigma, first, max_iter, history)


def fit_all(design: Design, y: ArrayLike, sigma: float | None) -> dict[str, Fit]:
    """The three fits on one factorisation, keyed by `ESTIMATORS`."""
    l1 = fit_l1(design, y)
    if sigma is None:
        sigma = PAPER_MULTIPLE * noise_scale(l1.residual, l1.fitted, design.p)
    return {"l1l2": fit_l1l2(design, y, sigma), "l1": l1, "lse": fit_lse(design, y)}
