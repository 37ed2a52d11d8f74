"""The exact ℓ1 fit: a pilot, a solve on the rows near it, and a certificate on all rows."""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ...design import Design
from ...linalg import row_blocks, typical_size
from ...validation import Floats, Indices
from ..newton import newton
from ..pilot import Start, is_resolved, pilot_fit
from ..sampling import sample_start
from ..uniqueness import is_unique
from .bands import solve_in_bands, widening_bands
from .subproblem import scaled_columns
from .ties import certify_ties, rounding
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
    width = _band_width(design)
    coordinates, residual = sample_start(design, y, _coordinates) or pilot_fit(design, y)
    tied = certify_ties(design, coordinates, residual)
    if tied is None and width < design.n:
        start = coordinates
        coordinates, residual = _smoothed_fit(design, start, residual)
        if coordinates is not start:
            tied = certify_ties(design, coordinates, residual)
    iterations = 0
    # A second round is needed only when the fit ends so far from the pilot that digits were lost.
    for attempt in range(4):
        if attempt:
            residual = design.residual(y, coordinates, residual)
            tied = certify_ties(design, coordinates, residual)
        vertex = tied or solve_in_bands(design, residual, width, design.resolution(coordinates))
        iterations += vertex.pivots
        coordinates, certified = _arrive(design, y, coordinates, vertex, residual)
        if converged := certified and vertex.optimal:
            break
    unique = not converged or _is_unique(design, residual, vertex.dual)
    if not unique:
        coordinates, residual = _lowest_optimum(design, y, coordinates, residual, vertex.dual)
    converged = converged and is_resolved(design, y, coordinates, residual)
    return L1Solution(coordinates, residual, vertex.dual, iterations, converged, unique)


def _coordinates(design: Design, y: Floats) -> Floats:
    return solve_l1(design, y).coordinates


def _band_width(design: Design) -> int:
    width = int(2.5 * (design.n * design.p) ** 0.5) + 4 * design.p
    return width if design.n >= max(_SMALLEST_BANDED, 3 * width) else design.n


def _smoothed_fit(design: Design, coordinates: Floats, residual: Floats) -> Start:
    """Return a start near the ℓ1 fit: the ℓ1□ℓ2 fit at a small σ, to statistical accuracy.

    That is near enough for the ℓ1 fit to lie within a band around it.
    """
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


def _arrive(
    design: Design, y: Floats, origin: Floats, vertex: Vertex, residual: Floats
) -> tuple[Floats, bool]:
    """Move from `origin` to the vertex, write its `residual`, and say whether it is certified."""

    def holds_at(point: Floats) -> bool:
        design.residual(y, point, residual)
        return _certify(design, residual, point, vertex.dual, vertex.rows)

    coordinates = origin + vertex.coordinates
    # Only an exact 0 passes through a group of responses that are 0.
    cleaned = design.without_rounding(coordinates, origin)
    if (cleaned != coordinates).any() and holds_at(cleaned):
        return cleaned, True
    return coordinates, holds_at(coordinates)


def _certify(
    design: Design, residual: Floats, coordinates: Floats, dual: Floats, touched: Indices
) -> bool:
    """Set the residuals that are only rounding to zero, and check them against `dual`."""
    tolerance = 16 * design.resolution(coordinates) + 10 * CANCELLATION * typical_size(residual)
    touched = touched[: 2 * design.p]
    error = rounding(design.basis[touched], coordinates)
    residual[touched[np.abs(residual[touched]) <= tolerance + 16 * error]] = 0.0
    # No row's rounding exceeds that of a row as large as whole columns.
    small = tolerance + rounding(design.lengths, coordinates)
    certified = True
    for rows in row_blocks(design.n, design.p):
        r, d = residual[rows], dual[rows]
        size = np.abs(r)
        doubtful = ((size != d * r) | (size <= small)).nonzero()[0]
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
    edge = zero[on_edge]
    return is_unique(design, design.gram_of(zero[~on_edge]), edge, dual[edge])


def tilt_of(rows: slice, n: int) -> Floats:
    """Return a slight and uneven price on each fitted value, which decides between equal fits."""
    return 1e-5 / n * (1 + 0.1 * np.sin(np.arange(*rows.indices(n)) ** 2.0))


def _lowest_optimum(
    design: Design, y: Floats, coordinates: Floats, residual: Floats, dual: Floats
) -> tuple[Floats, Floats]:
    """Choose among equally good ℓ1 fits, and return its coordinates and residual.

    The choice depends on neither the units nor the size of outliers.
    """
    tilt = np.zeros(design.p)
    for rows in row_blocks(design.n, design.p):
        tilt += tilt_of(rows, design.n) @ design.basis[rows]
    floor = design.resolution(coordinates)
    bands = widening_bands(design, residual, _band_width(design), floor)
    for in_band in chain(bands, [np.ones(design.n, dtype=bool)]):
        band = in_band.nonzero()[0]
        pull = (np.where(in_band, 0.0, dual) @ design.basis - tilt) / design.lengths
        columns, values = scaled_columns(design, band), residual[band]
        vertex = simplex(columns, values, np.abs(values).argsort(), floor, outside_pull=pull)
        del columns, values
        if vertex.optimal:
            step, moved = vertex.coordinates / design.lengths, np.empty(design.n)
            vertex = replace(vertex, coordinates=step, dual=dual, rows=band[vertex.rows])
            lowest, certified = _arrive(design, y, coordinates, vertex, moved)
            if certified:
                return lowest, moved
    return coordinates, residual
