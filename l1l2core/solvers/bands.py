"""The ℓ1 fit of a pilot's residual, solved on a band of rows around the pilot.

Rows outside the band keep their sign and are merged into one. The answer is checked against
every row, and the band widens until it passes (Portnoy and Koenker, 1997).
"""

from dataclasses import replace

import numpy as np

from ..checks import Floats, Indices
from ..design import Design
from ..linalg import EPS, WIDE, row_blocks, typical_size
from .interior_point import interior_point
from .vertex import DUAL_TOLERANCE, Vertex, simplex, tied_vertex

# The interior-point method sees residuals clipped to this many typical sizes.
_REACH = 1e3


def solve_in_bands(design: Design, y: Floats, width: int, floor: float) -> Vertex:
    steps = 0
    distance = y
    while 2 * width <= design.n:
        stride = (design.n // 20_000) | 1
        rank = width // stride
        edge = np.partition(np.abs(distance[::stride]), rank)[rank] + floor
        in_band = (distance <= edge) & (distance >= -edge)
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
        distance = y / np.sqrt(np.maximum(design.leverage, 1e-300))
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
    """Solve on `band` plus one `merged` row far above the fit. None if the band is too narrow."""
    columns, values = scaled_columns(design, band, merged), y[band]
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
        if merged is not None and dual[-1] < 0.9:
            return None
        doubt = np.abs(residual) / np.maximum(1 - np.abs(dual), EPS)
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


def scaled_columns(design: Design, band: Indices, merged: Floats | None = None) -> Floats:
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
