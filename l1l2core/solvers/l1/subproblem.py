"""The exact ℓ1 fit of some rows: an interior-point method, then pivots to a vertex."""

from dataclasses import replace

import numpy as np

from ...design import Design
from ...linalg import EPS, WIDE, nonzero_size, row_blocks, take_rows
from ...validation import Floats, Indices
from ..pilot import Start
from .interior_point import interior_point
from .vertex import Vertex, simplex, tied_vertex

# The interior-point method sees residuals clipped to this many typical sizes.
_REACH = 1e3
_FEW_PIVOTS_CELLS = 130  # a line through so few rows takes fewer pivots than the path has steps
_SINGLE_RCOND = 3e-3  # above it, single precision can form the normal matrix
# The path to ℓ1□ℓ2 is followed only if σ is above this many typical residuals.
_LEAST_SIGMA = 1e-3
# That path stops at a duality gap of this many σ for each row.
_PATH_GAP = 0.1


def solve_rows(
    design: Design,
    y: Floats,
    band: Indices,
    merged: Floats | None,
    start: Indices | None,
    floor: float,
) -> Vertex | None:
    """Return the ℓ1 vertex for the rows in `band`, or None if the band is too narrow.

    `merged`, if given, is one more row, placed far above the fit, that stands for all the others.
    """
    columns = scaled_columns(design, band, merged)
    values = y if merged is None else y[band]
    size = nonzero_size(values) or floor or 1.0
    clipped = values.clip(-_REACH * size, _REACH * size) / size
    if merged is not None:
        gram = columns[:, :-1] @ columns[:, :-1].T
        if np.linalg.eigvalsh(gram)[0] <= 1e-11 * gram.trace():
            return None
        height = 4 * np.abs(clipped).sum() + len(band)
        values, clipped = np.append(values, height * size), np.append(clipped, height)
    if start is None:
        single = design.p >= WIDE and design.rcond > _SINGLE_RCOND and merged is None
        vertex = _solve_afresh(columns, values, clipped, floor, single, merged is not None)
        if vertex is None:
            return None
    else:
        doubt = np.ones(len(values))
        doubt[band.searchsorted(start)] = 0.0
        vertex = simplex(columns, values, doubt.argsort(), floor)
    return replace(
        vertex,
        coordinates=vertex.coordinates / design.lengths,
        rows=band[vertex.rows[vertex.rows < len(band)]],
    )


def _solve_afresh(
    columns: Floats, y: Floats, clipped: Floats, floor: float, single: bool, has_merged: bool
) -> Vertex | None:
    """Follow the path roughly, then pivot. On a nearly flat objective, follow it much further."""

    def attempt(gap: float, patient: bool) -> Vertex | None:
        residual, dual, steps = interior_point(columns, clipped, gap, single and not patient)
        if has_merged and dual[-1] < 0.9:
            return None
        doubt = np.abs(residual, out=residual)
        doubt /= np.maximum(1 - np.abs(dual), EPS)
        vertex, tied = None, (doubt < 0.05).nonzero()[0]
        if len(tied) > 2 * len(columns) + 0.1 * len(y):
            vertex = tied_vertex(columns, y, tied, dual, floor)
        vertex = vertex or simplex(columns, y, doubt.argsort(), floor, patient=patient)
        return replace(vertex, pivots=steps + vertex.pivots)

    if columns.size <= _FEW_PIVOTS_CELLS and len(columns) <= 2 and not has_merged:
        direct = simplex(columns, y, np.abs(y).argsort(), floor, patient=False)
        if direct.optimal:
            return direct
    rough = attempt(1.0, patient=False)
    if rough is None or rough.optimal:
        return rough
    steps = rough.pivots
    del rough  # its dual is as long as y
    fine = attempt(1e-7, patient=True)
    if fine is None:
        return None
    return replace(fine, pivots=steps + fine.pivots)


def path_start(design: Design, start: Start, sigma: float) -> Start | None:
    """Return a start near the ℓ1□ℓ2 fit, found by the interior-point path alone.

    Return None where the given start is too far off for that.
    """
    size = nonzero_size(start[1])
    if not _LEAST_SIGMA * size < sigma < np.inf:
        return None
    clipped = start[1].clip(-_REACH * size, _REACH * size) / size
    columns, gap = scaled_columns(design, np.arange(design.n)), _PATH_GAP * design.n * sigma / size
    left = interior_point(columns, clipped, gap, design.rcond > _SINGLE_RCOND, sigma / size)[0]
    step = size * design.project(clipped - left)
    return start[0] + step, design.residual(start[1], step)


def scaled_columns(design: Design, band: Indices, merged: Floats | None = None) -> Floats:
    if len(band) == design.n and merged is None and design.basis is not design.X:
        return design.basis.T  # already a copy of X, with columns of unit length
    count = len(band) if merged is None else len(band) + 1
    # NumPy is quickest when its inner loops are long: along the rows only if those are wide.
    columns = np.empty((design.p, count), order="F" if design.p >= WIDE else "C")
    for rows in row_blocks(len(band), design.p):
        columns[:, : len(band)][:, rows] = take_rows(design.basis, band[rows]).T
    if merged is not None:
        columns[:, -1] = merged
    columns /= design.lengths[:, None]
    return columns
