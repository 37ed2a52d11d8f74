"""The exact ℓ1 fit: a pilot, a solve on the rows near it, and a certificate on all rows."""

from dataclasses import dataclass

import numpy as np

from ..checks import Floats, Indices
from ..design import Design
from ..linalg import EPS, Cholesky, row_blocks, typical_size
from .bands import scaled_columns, solve_in_bands
from .newton import newton
from .pilot import is_resolved, pilot_fit
from .uniqueness import is_unique
from .vertex import CANCELLATION, DUAL_TOLERANCE, Vertex, simplex

_SMALLEST_BANDED = 1500


@dataclass(frozen=True)
class L1Solution:
    coordinates: Floats
    residual: Floats
    dual: Floats
    iterations: int
    converged: bool
    unique: bool


def solve_l1(design: Design, y: Floats) -> L1Solution:
    width = int(2.5 * (design.n * design.p) ** 0.5) + 4 * design.p
    if design.n < max(_SMALLEST_BANDED, 3 * width):
        width = design.n
    coordinates, residual = pilot_fit(design, y)
    if width < design.n:
        coordinates = _smoothed_fit(design, coordinates, residual)
    iterations = 0
    # A second round is needed only when the fit ends so far from the pilot that digits were lost.
    for _ in range(4):
        residual = design.residual(y, coordinates, residual)
        floor = design.resolution(coordinates)
        vertex = _already_exact(design, coordinates, residual) or solve_in_bands(
            design, residual, width, floor
        )
        iterations += vertex.pivots
        coordinates = coordinates + vertex.coordinates
        # Where most responses are 0, only an exact 0 passes through them.
        coordinates[np.abs(coordinates) <= 64 * EPS * np.abs(vertex.coordinates)] = 0.0
        residual = design.residual(y, coordinates, residual)
        certified = _certify(design, residual, coordinates, vertex.dual, vertex.rows)
        if converged := certified and vertex.optimal:
            break
    unique = not converged or _is_unique(design, residual, vertex.dual)
    if not unique:
        coordinates, residual = _lowest_optimum(design, y, coordinates, residual, vertex.dual)
    converged = converged and is_resolved(design, y, coordinates, residual)
    return L1Solution(coordinates, residual, vertex.dual, iterations, converged, unique)


def _smoothed_fit(design: Design, coordinates: Floats, residual: Floats) -> Floats:
    """ℓ1□ℓ2 at a small σ, to statistical accuracy: it lies within the band of the ℓ1 fit."""
    size = typical_size(residual)
    for _ in range(5):
        if size <= design.resolution(coordinates):
            break
        slack = 0.15 * design.p**0.5
        point = newton(design, coordinates, residual, 0.4 * size, max_iter=8, slack=slack).point
        coordinates, residual = point.coordinates, point.residual
        previous, size = size, typical_size(residual)
        if size > 0.6 * previous:
            break
    return coordinates


def _rounding(rows: Floats, coordinates: Floats) -> Floats:
    return 8 * EPS * (np.abs(rows) @ np.abs(coordinates))


def _already_exact(design: Design, coordinates: Floats, residual: Floats) -> Vertex | None:
    """Certify a pilot that passes through most rows; what is left of them is only rounding."""
    floor = design.resolution(coordinates)
    if typical_size(residual) > floor:
        return None
    dual, gram = np.sign(residual), np.zeros_like(design.gram)
    for rows in row_blocks(design.n, design.p):
        block = design.basis[rows]
        exact = np.abs(residual[rows]) <= 8 * (floor + _rounding(block, coordinates))
        dual[rows][exact] = 0.0
        gram += block[exact].T @ block[exact]
    factor, exact = Cholesky.damped(gram, design.gram), dual == 0
    if not factor.is_sound(design.lengths):
        return None
    for _ in range(2):
        dual -= exact * (design.basis @ factor.solve(dual @ design.basis))
    feasible = np.abs(dual).max() <= 1
    return Vertex(np.zeros(design.p), dual, exact.nonzero()[0], 0, True) if feasible else None


def _certify(
    design: Design, residual: Floats, coordinates: Floats, dual: Floats, touched: Indices
) -> bool:
    """Set the residuals that are only rounding to zero, and check them against `dual`."""
    tolerance = 16 * design.resolution(coordinates) + 10 * CANCELLATION * typical_size(residual)
    touched = touched[: 2 * design.p]
    rounding = _rounding(design.basis[touched], coordinates)
    residual[touched[np.abs(residual[touched]) <= tolerance + 16 * rounding]] = 0.0
    certified = True
    for rows in row_blocks(design.n, design.p):
        r, d = residual[rows], dual[rows]
        size = np.abs(r)
        doubtful = ((size != d * r) | (size <= tolerance)).nonzero()[0]
        rounding = _rounding(design.basis[rows][doubtful], coordinates)
        slack = size[doubtful] * (1 - DUAL_TOLERANCE) - d[doubtful] * r[doubtful]
        zero = size[doubtful] <= np.where(slack > 0, 16 * rounding + tolerance, rounding)
        certified &= bool((zero | (slack <= 0)).all())
        r[doubtful[zero]] = 0.0
    return certified


def _is_unique(design: Design, residual: Floats, dual: Floats) -> bool:
    zero = (residual == 0).nonzero()[0]
    on_edge = np.abs(dual[zero]) >= 1 - 10 * DUAL_TOLERANCE
    if len(zero) >= design.p and not on_edge.any():
        return True
    pinned, edge = design.basis[zero[~on_edge]], zero[on_edge]
    return is_unique(design, pinned.T @ pinned, edge, dual[edge])


def _lowest_optimum(
    design: Design, y: Floats, coordinates: Floats, residual: Floats, dual: Floats
) -> tuple[Floats, Floats]:
    """Among equally good fits, one that depends on neither the units nor the size of outliers."""
    columns = scaled_columns(design, np.arange(design.n))
    order = np.abs(residual).argsort()
    vertex = simplex(columns, residual, order, design.resolution(coordinates), 1e-5 / design.n)
    lowest = coordinates + vertex.coordinates / design.lengths
    lowest_residual = design.residual(y, lowest)
    certified = _certify(design, lowest_residual, lowest, dual, vertex.rows)
    return (lowest, lowest_residual) if certified else (coordinates, residual)
