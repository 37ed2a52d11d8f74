"""The exact ℓ1 fit: a pilot, a solve on the rows near it, and a certificate on all rows."""

from dataclasses import dataclass

import numpy as np

from ..checks import Floats, Indices
from ..design import Design
from ..linalg import EPS, row_blocks, typical_size
from .bands import scaled_columns, solve_in_bands
from .newton import newton
from .pilot import Start, is_resolved, pilot_fit
from .sampling import sample_start
from .ties import certify_ties, rounding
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
    start = sample_start(design, y, lambda *sample: solve_l1(*sample).coordinates)
    coordinates, residual = start or pilot_fit(design, y)
    vertex = certify_ties(design, coordinates, residual)
    if vertex is None and width < design.n:
        coordinates, residual = _smoothed_fit(design, coordinates, residual)
        vertex = certify_ties(design, coordinates, residual)
    iterations = 0
    # A second round is needed only when the fit ends so far from the pilot that digits were lost.
    for attempt in range(4):
        if attempt:
            residual = design.residual(y, coordinates, residual)
            vertex = certify_ties(design, coordinates, residual)
        vertex = vertex or solve_in_bands(design, residual, width, design.resolution(coordinates))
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


def _smoothed_fit(design: Design, coordinates: Floats, residual: Floats) -> Start:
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
    return coordinates, residual


def _certify(
    design: Design, residual: Floats, coordinates: Floats, dual: Floats, touched: Indices
) -> bool:
    """Set the residuals that are only rounding to zero, and check them against `dual`."""
    tolerance = 16 * design.resolution(coordinates) + 10 * CANCELLATION * typical_size(residual)
    touched = touched[: 2 * design.p]
    error = rounding(design.basis[touched], coordinates)
    residual[touched[np.abs(residual[touched]) <= tolerance + 16 * error]] = 0.0
    certified = True
    for rows in row_blocks(design.n, design.p):
        r, d = residual[rows], dual[rows]
        size = np.abs(r)
        doubtful = ((size != d * r) | (size <= tolerance)).nonzero()[0]
        error = rounding(design.basis[rows][doubtful], coordinates)
        slack = size[doubtful] * (1 - DUAL_TOLERANCE) - d[doubtful] * r[doubtful]
        zero = size[doubtful] <= np.where(slack > 0, 16 * error + tolerance, error)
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
