"""Starts, safeguards and certificates for the two ℓ1□ℓ2 methods."""

import numpy as np

from ..design import Design
from ..linalg import EPS, WIDE, one_norm, typical_size
from ..solutions import Iterate, L1L2Fit
from ..validation import Floats
from .forward_backward import forward_backward
from .l1.solve import solve_l1
from .l1.subproblem import path_start
from .newton import Point, newton, point_at, rows_near_sigma
from .pilot import Start, descend, is_resolved, pilot_fit
from .sampling import sample_start
from .uniqueness import is_unique

_STEPS_BEFORE_RESTART = 40
_FEW_ROWS, _EASING_STEPS = 30_000, 5


def robust_start(design: Design, y: Floats, sigma: float, rows_inside: float) -> Start:
    """Return a start for ℓ1□ℓ2 that outliers cannot throw.

    A cheap pilot fit serves if about `rows_inside` rows lie within σ of it. Otherwise the start is
    the end of an interior-point path on a wide design, or else the ℓ1 fit.
    """

    def rough_fit(sample: Design, part: Floats) -> Floats:
        start = robust_start(sample, part, sigma, 2 * design.p)
        slack = 0.1 * design.p**0.5 * min(1.0, typical_size(start[1]) / sigma)
        outcome = newton(sample, *start, _working(sigma, part), max_iter=10, slack=slack)
        return outcome.point.coordinates

    start = sample_start(design, y, rough_fit)
    wide = design.p >= WIDE and start is None
    start = start or pilot_fit(design, y, good_enough=sigma)
    if sigma * design.n >= 2 * min(rows_inside, design.n / 2) * typical_size(start[1]):
        return descend(design, *start, sigma, _EASING_STEPS) if wide else start
    if wide and (near := path_start(design, start, sigma)):
        return near
    del start  # the ℓ1 fit needs the room
    return l1_start(design, y)


def eased(design: Design, start: Start, sigma: float) -> Start:
    """Return the start, improved by a few gradient steps if the design is wide and not long.

    On such designs those steps cost less than the Newton steps that they save.
    """
    if design.p >= WIDE and design.n < _FEW_ROWS:
        return descend(design, *start, sigma, _EASING_STEPS)
    return start


def l1_start(design: Design, y: Floats) -> Start:
    solution = solve_l1(design, y)
    return solution.coordinates, solution.residual


def solve_by_newton(
    design: Design, y: Floats, sigma: float, start: Start, max_iter: int, history: bool
) -> L1L2Fit:
    iterates: list[Iterate] = []

    def record(coordinates: Floats, residual: Floats) -> None:
        b = residual.clip(-sigma, sigma)
        iterates.append(_iterate(design, coordinates, residual - b, b, sigma))

    working_sigma = _working(sigma, y)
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
            del outcome, point  # the ℓ1 fit needs the room
            start = l1_start(design, y)
        else:
            start = point.coordinates, design.residual(y, point.coordinates)
    return _result(design, y, sigma, point, iterations, converged, iterates, outcome.spare)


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
        origin = np.zeros(design.p)
        centred = y
        cleaned = y - s_start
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
    point = point_at(design, origin + shift, design.residual(centred, shift), _working(sigma, y))
    return _result(design, y, sigma, point, iterations, converged, iterates)


def _working(sigma: float, y: Floats) -> float:
    """Return the σ for the solver to work with, which is capped far above the size of y.

    Beyond the largest residual σ changes nothing, and dividing by it could underflow.
    """
    if sigma <= 1e6 * typical_size(y):
        return sigma
    return min(sigma, 1e6 * float(np.abs(y).max()) or sigma)


def _objective(s: Floats, b: Floats, sigma: float) -> float:
    return float(sigma * one_norm(s) + b @ b / 2)


def _duality_gap(design: Design, s: Floats, b: Floats, sigma: float) -> float:
    """Return the duality gap, summed without cancellation.

    The dual point is b, projected on ker Xᵀ and shrunk into ±σ.
    """
    dual = design.residual(b, design.project(b))
    dual *= sigma / max(sigma, np.abs(dual).max())
    return max(0.0, float((sigma * np.abs(s) - dual * s).sum() + ((b - dual) ** 2).sum() / 2))


def _iterate(design: Design, coordinates: Floats, s: Floats, b: Floats, sigma: float) -> Iterate:
    gap = _duality_gap(design, s, b, sigma)
    return Iterate(design.coefficients(coordinates), s, _objective(s, b, sigma), gap)


def _result(
    design: Design,
    y: Floats,
    sigma: float,
    point: Point,
    iterations: int,
    converged: bool,
    iterates: list[Iterate],
    spare: Floats | None = None,
) -> L1L2Fit:
    coordinates, residual = point.coordinates, point.residual
    b = np.clip(residual, -sigma, sigma, out=spare)
    s = residual - b
    unique = True
    if converged:
        # The dual point corrects b on the rows inside ±σ alone, so s drops out of the gap.
        whitened = point.factored_hessian(design).whiten(point.pull) * _working(sigma, y)
        gap = float(whitened @ whitened / 2)
        unique = _is_unique(design, point, sigma)
    else:
        gap = _duality_gap(design, s, b, sigma)
    return L1L2Fit(
        coef=design.coefficients(coordinates),
        residual=residual,
        fitted=design.fitted(y, residual, coordinates),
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


def _is_unique(design: Design, point: Point, sigma: float) -> bool:
    """Return whether this point is the only minimiser.

    Rows strictly inside ±σ pin the fit, and those on the edge can only move outward.
    """
    edge = rows_near_sigma(point.residual, sigma, 1e-7 * sigma)
    if len(edge) == 0 and point.factored_hessian(design).is_sound(design.lengths):
        return True
    pinned = point.hessian - design.gram_of(edge[point.inside[edge]])
    return is_unique(design, pinned, edge, np.sign(point.residual[edge]))
