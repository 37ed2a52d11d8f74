"""Starts, safeguards and certificates for the two ℓ1□ℓ2 methods."""

import numpy as np

from ..checks import Floats
from ..design import Design
from ..linalg import EPS, Cholesky, spread_sample, typical_size
from ..results import Iterate, L1L2Fit
from .forward_backward import forward_backward
from .l1 import solve_l1
from .newton import newton
from .pilot import is_resolved, pilot_fit
from .uniqueness import is_unique

Start = tuple[Floats, Floats]  # coordinates and residual
_STEPS_BEFORE_RESTART = 40


def robust_start(design: Design, y: Floats, sigma: float, rows_inside: float) -> Start:
    """The pilot if about `rows_inside` rows lie within σ of it, else the ℓ1 fit."""
    coordinates, residual = pilot_fit(design, y, good_enough=sigma)
    if sigma * design.n >= 2 * min(rows_inside, design.n / 2) * typical_size(residual):
        return coordinates, residual
    return _l1_start(design, y)


def _l1_start(design: Design, y: Floats) -> Start:
    solution = solve_l1(design, y)
    return solution.coordinates, solution.residual


def solve_by_newton(
    design: Design, y: Floats, sigma: float, start: Start, max_iter: int, history: bool
) -> L1L2Fit:
    iterates: list[Iterate] = []

    def record(coordinates: Floats, residual: Floats) -> None:
        b = residual.clip(-sigma, sigma)
        iterates.append(_iterate(design, coordinates, residual - b, b, sigma))

    # Beyond the largest residual σ changes nothing, and dividing by it could underflow.
    working_sigma = min(sigma, 1e6 * float(max(y.max(), -y.min())) or sigma)
    iterations, budget = 0, _STEPS_BEFORE_RESTART
    for attempt in range(5):
        outcome = newton(
            design,
            *start,
            working_sigma,
            max_iter=min(budget, max_iter - iterations),
            observe=record if history else None,
        )
        point, budget = outcome.point, max_iter
        iterations += outcome.iterations
        # A detour far beyond the solution leaves its rounding error in the updated residual.
        size = design.resolution(point.coordinates) / EPS + typical_size(point.residual)
        scale = np.abs(point.coordinates) + (size + working_sigma) * design.n**0.5 / design.lengths
        drifted = bool((outcome.longest_step > 1e3 * scale).any())
        converged = outcome.converged and not drifted
        if converged or iterations >= max_iter:
            break
        if attempt == 0 and not outcome.converged:
            start = _l1_start(design, y)
        else:
            start = point.coordinates, design.residual(y, point.coordinates)
    solution = point.coordinates, point.residual
    return _result(design, y, sigma, solution, point.hessian, iterations, converged, iterates)


def solve_by_forward_backward(
    design: Design,
    y: Floats,
    sigma: float,
    s_start: Floats | None,
    steps: tuple[float, float],
    max_iter: int,
    history: bool,
) -> L1L2Fit:
    if s_start is None:
        origin, centred = robust_start(design, y, sigma, design.n / 4)
        cleaned = centred.clip(-sigma, sigma)
    else:
        origin, centred, cleaned = np.zeros(design.p), y, y - s_start
    iterates: list[Iterate] = []

    def record(coordinates: Floats, s: Floats, noise: Floats) -> None:
        iterates.append(_iterate(design, origin + coordinates, s, noise, sigma))

    shift, iterations, converged = forward_backward(
        design,
        centred,
        cleaned,
        sigma,
        gamma=steps[0],
        relaxation=steps[1],
        max_iter=max_iter,
        observe=record if history else None,
    )
    residual = design.residual(centred, shift)
    inside = design.basis[np.abs(residual) <= sigma]
    solution = origin + shift, residual
    return _result(design, y, sigma, solution, inside.T @ inside, iterations, converged, iterates)


def _objective(s: Floats, b: Floats, sigma: float) -> float:
    return float(sigma * np.abs(s).sum() + b @ b / 2)


def _duality_gap(design: Design, s: Floats, b: Floats, sigma: float) -> float:
    """The gap to b projected on ker Xᵀ and shrunk into ±σ, summed without cancellation."""
    dual = design.residual(b, design.project(b))
    dual *= sigma / max(sigma, np.abs(dual).max())
    return max(0.0, float((sigma * np.abs(s) - dual * s).sum() + ((b - dual) ** 2).sum() / 2))


def _iterate(design: Design, coordinates: Floats, s: Floats, b: Floats, sigma: float) -> Iterate:
    gap = _duality_gap(design, s, b, sigma)
    return Iterate(design.to_coef @ coordinates, s, _objective(s, b, sigma), gap)


def _result(
    design: Design,
    y: Floats,
    sigma: float,
    solution: Start,
    hessian: Floats,
    iterations: int,
    converged: bool,
    iterates: list[Iterate],
) -> L1L2Fit:
    coordinates, residual = solution
    b = residual.clip(-sigma, sigma)
    s = residual - b
    unique = True
    if converged:
        # The dual point corrects b on the rows inside ±σ alone, so s drops out of the gap.
        whitened = Cholesky.damped(hessian, design.gram).whiten(b @ design.basis)
        gap = float(whitened @ whitened / 2)
        unique = _is_unique(design, residual, hessian, sigma)
    else:
        gap = _duality_gap(design, s, b, sigma)
    return L1L2Fit(
        coef=design.to_coef @ coordinates,
        residual=residual,
        fitted=design.basis @ coordinates,
        dual=b,
        objective=_objective(s, b, sigma),
        gap=gap,
        converged=converged and is_resolved(design, y, coordinates, residual),
        iterations=iterations,
        unique=unique,
        sigma=sigma,
        b=b,
        s=s,
        history=tuple(iterates),
    )


def _is_unique(design: Design, residual: Floats, hessian: Floats, sigma: float) -> bool:
    inner, outer = sigma * (1 - 1e-7), sigma * (1 + 1e-7)
    # Usually a sample of the rows well inside ±σ already has full rank.
    sample = spread_sample(design.basis)[np.abs(spread_sample(residual)) < inner]
    try:
        Cholesky(sample.T @ sample - 1e-9 * design.gram)
    except np.linalg.LinAlgError:
        size = np.abs(residual)
        edge = ((size >= inner) & (size <= outer)).nonzero()[0]
        counted = design.basis[edge[size[edge] <= sigma]]
        return is_unique(design, hessian - counted.T @ counted, edge, np.sign(residual[edge]))
    return True
