"""The exact ℓ1 fit: a pilot, an interior-point method on the rows near it, then a vertex.

On tall data the rows far from the pilot keep its sign and are merged into one. The answer is
checked against every row, and the band widens until it passes (Portnoy and Koenker, 1997).
"""

from dataclasses import dataclass, replace

import numpy as np

from ..checks import Floats, Indices
from ..design import Design
from ..linalg import EPS, WIDE, row_blocks, typical_size
from .interior_point import interior_point
from .newton import newton
from .pilot import is_resolved, pilot_fit
from .uniqueness import is_unique
from .vertex import CANCELLATION, DUAL_TOLERANCE, Vertex, simplex, tied_vertex

_SMALLEST_BANDED = 1500
# The interior-point method sees residuals clipped to this many typical sizes.
_REACH = 1e3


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
        residual = design.residual(y, coordinates)
        vertex = _solve_in_bands(design, residual, width, design.resolution(coordinates))
        iterations += vertex.pivots
        coordinates = coordinates + vertex.coordinates
        residual, certified = _certify(design, y, coordinates, vertex.dual, vertex.rows)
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


def _solve_in_bands(design: Design, y: Floats, width: int, floor: float) -> Vertex:
    steps = 0
    distance = np.abs(y)
    while 2 * width <= design.n:
        stride = (design.n // 20_000) | 1
        rank = width // stride
        in_band = distance <= np.partition(distance[::stride], rank)[rank] + floor
        dual, start = np.sign(y), None
        for _ in range(6):
            band = in_band.nonzero()[0]
            dual[band] = 0.0
            merged = dual @ design.basis
            vertex = _solve_rows(design, y, band, merged, start, floor)
            if vertex is None:
                break
            steps += vertex.pivots
            if vertex.dual[-1] < 1 - DUAL_TOLERANCE:
                break
            dual[band] = vertex.dual[:-1]
            flipped = _flipped_rows(design, y, vertex.coordinates, dual, floor)
            flipped = flipped[~in_band[flipped]]
            if len(flipped) == 0:
                return replace(vertex, dual=dual, pivots=steps)
            if len(flipped) > width:
                break
            in_band[flipped] = True
            start = vertex.rows if len(flipped) <= 2 * design.p == 2 * len(vertex.rows) else None
        # A row of high leverage crosses the fit from further away.
        distance = np.abs(y) / np.sqrt(np.maximum(design.leverage, 1e-300))
        width *= 4
    vertex = _solve_rows(design, y, np.arange(design.n), None, None, floor)
    assert vertex is not None
    return replace(vertex, pivots=steps + vertex.pivots)


def _solve_rows(
    design: Design,
    y: Floats,
    band: Indices,
    merged: Floats | None,
    start: Indices | None,
    floor: float,
) -> Vertex | None:
    """Solve on `band` plus one `merged` row far above the fit. None if they lack full rank."""
    columns, values = _scaled_columns(design, band, merged), y[band]
    size = typical_size(values) or float(np.abs(values[values != 0]).min(initial=np.inf))
    if size == np.inf:
        size = floor or 1.0
    clipped = values.clip(-_REACH * size, _REACH * size) / size
    if merged is not None:
        gram = columns[:, :-1] @ columns[:, :-1].T
        if np.linalg.eigvalsh(gram)[0] <= 1e-11 * gram.trace():
            return None
        height = 4 * np.abs(clipped).sum() + len(band)
        values, clipped = np.append(values, height * size), np.append(clipped, height)
    vertex, steps = None, 0
    if start is None:
        single = design.p >= WIDE and design.rcond > 3e-3 and merged is None
        residual, dual, steps = interior_point(columns, clipped, 0.5 / len(band), single)
        doubt = np.abs(residual) / np.maximum(1 - np.abs(dual), 1e-300)
        tied = (doubt < 0.05).nonzero()[0]
        if len(tied) > 2 * design.p + 0.1 * len(band):
            vertex = tied_vertex(columns, values, tied, dual, floor)
    else:
        doubt = np.ones(len(values))
        doubt[band.searchsorted(start)] = 0.0
    vertex = vertex or simplex(columns, values, doubt.argsort(), floor)
    return replace(
        vertex,
        coordinates=vertex.coordinates / design.lengths,
        rows=band[vertex.rows[vertex.rows < len(band)]],
        pivots=steps + vertex.pivots,
    )


def _scaled_columns(design: Design, band: Indices, merged: Floats | None = None) -> Floats:
    # NumPy is quickest when its inner loops are long: along the rows only if those are wide.
    shape = design.p, len(band) + (merged is not None)
    columns = np.empty(shape, order="F" if design.p >= WIDE else "C")
    for rows in row_blocks(len(band), design.p):
        columns[:, : len(band)][:, rows] = design.basis[band[rows]].T
    if merged is not None:
        columns[:, -1] = merged
    columns /= design.lengths[:, None]
    return columns


def _flipped_rows(
    design: Design, y: Floats, coordinates: Floats, signs: Floats, floor: float
) -> Indices:
    flipped = [
        rows.start
        + ((y[rows] - design.basis[rows] @ coordinates) * signs[rows] < -floor).nonzero()[0]
        for rows in row_blocks(design.n, design.p)
    ]
    return np.concatenate(flipped)


def _certify(
    design: Design, y: Floats, coordinates: Floats, dual: Floats, touched: Indices
) -> tuple[Floats, bool]:
    """The residual, with rounding set to zero, and whether `dual` proves it optimal."""
    residual = design.residual(y, coordinates)
    tolerance = 16 * design.resolution(coordinates) + 10 * CANCELLATION * typical_size(residual)
    residual[touched[np.abs(residual[touched]) <= tolerance]] = 0.0
    certified = True
    for rows in row_blocks(design.n, design.p):
        r, d = residual[rows], dual[rows]
        size = np.abs(r)
        doubtful = ((size != d * r) | (size <= tolerance)).nonzero()[0]
        rounding = 8 * EPS * (np.abs(design.basis[rows][doubtful]) @ np.abs(coordinates))
        slack = size[doubtful] * (1 - DUAL_TOLERANCE) - d[doubtful] * r[doubtful]
        zero = size[doubtful] <= np.where(slack > 0, 16 * rounding + tolerance, rounding)
        certified &= bool((zero | (slack <= 0)).all())
        r[doubtful[zero]] = 0.0
    return residual, certified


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
    columns = _scaled_columns(design, np.arange(design.n))
    order = np.abs(residual).argsort()
    vertex = simplex(columns, residual, order, design.resolution(coordinates), 1e-5 / design.n)
    lowest = coordinates + vertex.coordinates / design.lengths
    lowest_residual, certified = _certify(design, y, lowest, dual, vertex.rows)
    return (lowest, lowest_residual) if certified else (coordinates, residual)
