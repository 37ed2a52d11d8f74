"""Newton's method for ℓ1□ℓ2.

The objective Σ huber(rᵢ) is piecewise quadratic. Its gradient is −Aᵀ clip(r, ±σ) and its
Hessian is the Gram matrix of the rows with |r| ≤ σ, so the step that finds those rows lands on
the exact solution (Madsen and Nielsen, 1990). Far outliers enter through their sign alone.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..checkpoints import checkpoint
from ..design import Design
from ..linalg import Cholesky, norm, row_blocks, rows_where, spread_sample, take_rows, typical_size
from ..validation import Floats, Indices, Mask

Observer = Callable[[Floats, Floats], None]
_TOLERANCE = 1e-11
_LONG = 30_000


@dataclass
class Point:
    """A Point is one iterate of Newton's method.

    `pull` is minus the gradient and `b_norm` is ‖b‖₂, both in units of σ.
    """

    coordinates: Floats
    residual: Floats
    inside: Mask
    hessian: Floats
    pull: Floats
    b_norm: float
    factor: Cholesky | None = None

    def factored_hessian(self, design: Design) -> Cholesky:
        self.factor = self.factor or Cholesky.damped(self.hessian, design.gram)
        return self.factor


@dataclass(frozen=True)
class Descent:
    point: Point
    iterations: int
    converged: bool
    longest_step: Floats
    spare: Floats  # n numbers that are free to be overwritten


def newton(
    design: Design,
    coordinates: Floats,
    residual: Floats,
    sigma: float,
    *,
    max_iter: int,
    slack: float = 0.0,
    observe: Observer | None = None,
) -> Descent:
    """Minimise from a start. `slack` is a gradient norm, in units of σ, that is good enough.

    The residual is updated, never recomputed from y, which keeps it accurate relative to a σ
    far below the size of y. The array passed in is overwritten.
    """
    point = point_at(design, coordinates, residual, sigma)
    worth_correcting = design.n >= _LONG and slack == 0
    slack += _TOLERANCE * min(1.0, design.resolution(coordinates) / sigma)
    steepness = best = _steepness(design, point)
    longest, spare = np.zeros(design.p), np.empty(design.n)
    for iteration in range(max_iter + 1):
        checkpoint()
        if observe:
            observe(point.coordinates, point.residual)
        converged = steepness <= slack + _TOLERANCE * point.b_norm
        if converged or iteration == max_iter:
            break
        direction = point.factored_hessian(design).solve(point.pull)
        step, steepness = sigma * direction, np.inf
        # Where the Hessian is singular the full step is wild, and not worth trying.
        if direction @ design.gram @ direction < 1e8 * (direction @ point.pull):
            if worth_correcting:
                step = _allow_for_crossings(design, point, step, sigma)
            trial = _move(design, point, step, sigma, spare)
            steepness = _steepness(design, trial)
        if steepness > 0.7 * best:
            step *= _line_search(point.residual, np.matmul(design.basis, step, out=spare), sigma)
            trial = _move(design, point, step, sigma, spare)
            steepness = _steepness(design, trial)
        spare = point.residual  # The next step overwrites the array of the point that is left.
        point = trial
        best = min(best, steepness)
        np.maximum(longest, np.abs(step), out=longest)
    return Descent(point, iteration, converged, longest, spare)


def point_at(design: Design, coordinates: Floats, residual: Floats, sigma: float) -> Point:
    """Return the Point at these coordinates, with its gradient and Hessian.

    The Hessian is built from whichever are fewer, the rows inside ±σ or those outside.
    """
    mostly_inside = typical_size(residual) <= sigma
    blank = Point(
        coordinates,
        residual,
        np.full(design.n, mostly_inside),
        design.gram if mostly_inside else np.zeros_like(design.gram),
        np.zeros(design.p),
        0.0,
        design.factor if mostly_inside else None,
    )
    return _move(design, blank, None, sigma, residual)


def rows_near_sigma(residual: Floats, sigma: float, reach: float) -> Indices:
    def is_near(rows: slice) -> Mask:
        return np.abs(np.abs(residual[rows]) - sigma) <= reach

    return rows_where(len(residual), 1, is_near)


def _allow_for_crossings(design: Design, point: Point, newton_step: Floats, sigma: float) -> Floats:
    """Correct a step for the few rows that it can carry across ±σ, which saves a pass over all."""
    # The largest of n normal changes. A row that moves further only costs another step.
    changes = spread_sample(design.basis, 2000) @ newton_step
    reach = 1.5 * (2 * np.log(design.n)) ** 0.5 * float(np.median(np.abs(changes)))
    if np.mean(np.abs(np.abs(spread_sample(point.residual)) - sigma) <= reach) > 0.15:
        return newton_step
    near = rows_near_sigma(point.residual, sigma, reach)
    block, residual = take_rows(design.basis, near), point.residual[near]
    b, inside = residual.clip(-sigma, sigma), point.inside[near]
    step, factor = newton_step, point.factored_hessian(design)
    for _ in range(8):
        moved = residual - block @ step
        surprise = moved.clip(-sigma, sigma) - np.where(inside, moved, b)
        step, previous = newton_step + factor.solve(surprise @ block), step
        if norm((step - previous) * design.lengths) <= 10 * _TOLERANCE * sigma * point.b_norm:
            return step
    return newton_step


def _steepness(design: Design, point: Point) -> float:
    return norm(design.factor.whiten(point.pull))


def _move(
    design: Design, start: Point, step: Floats | None, sigma: float, residual: Floats
) -> Point:
    """Return the Point that `step` leads to, and write its residual to `residual`.

    This takes one pass over the rows. Only rows that cross ±σ touch the Hessian.
    """
    inside = np.empty(design.n, dtype=bool)
    hessian = start.hessian
    pull = np.zeros(design.p)
    squares = 0.0
    for rows in row_blocks(design.n, design.p):
        block, r = design.basis[rows], residual[rows]
        if step is not None:
            np.subtract(start.residual[rows], block @ step, out=r)
        b = r.clip(-sigma, sigma)
        now_inside = np.equal(b, r, out=inside[rows])
        b /= sigma
        pull += b @ block
        squares += b @ b
        crossed = (now_inside != start.inside[rows]).nonzero()[0]
        if len(crossed):
            crossing = take_rows(block, crossed)
            update = (crossing.T * np.where(now_inside[crossed], 1.0, -1.0)) @ crossing
            hessian = np.add(update, hessian, out=update)
    coordinates = start.coordinates if step is None else start.coordinates + step
    factor = start.factor if hessian is start.hessian else None
    return Point(coordinates, residual, inside, hessian, pull, squares**0.5, factor)


def _line_search(residual: Floats, change: Floats, sigma: float) -> float:
    """Return the t that minimises the objective at residual − t·change. This overwrites `change`.

    The derivative is piecewise linear and monotone: Newton's method on it, inside a bracket.
    """
    size = norm(change)
    if size == 0:
        return 0.0
    unit = np.divide(change, size, out=change)

    def derivatives(t: float) -> tuple[float, float]:
        descent = curvature = 0.0
        for rows in row_blocks(len(unit), 1):
            along = unit[rows]
            moved = residual[rows] - t * along
            b = moved.clip(-sigma, sigma)
            descent += b @ along
            curvature += (along * (b == moved)) @ along
        return descent, curvature

    flat = 1e-13 * abs(derivatives(0.0)[0])
    low = 0.0
    high = np.inf
    t = size
    stride = 2.0
    for _ in range(200):
        descent, curvature = derivatives(t)
        low, high = (t, high) if descent > 0 else (low, t)
        if abs(descent) <= flat or low >= high * (1 - 1e-15):
            break
        guess = t + descent / curvature if curvature > 1e-14 else -1.0
        if abs(guess - t) <= 1e-15 * t:
            break
        if low < guess < high:
            t = guess
        elif low == 0 or high == np.inf:
            t = t / stride if low == 0 else t * stride
            stride = min(stride * 4, 1e6)
        else:
            t = low**0.5 * high**0.5
    return t / size
