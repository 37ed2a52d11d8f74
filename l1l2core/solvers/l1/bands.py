"""The ℓ1 fit of a pilot's residual, solved on a band of rows around the pilot.

Rows outside the band keep their sign and are merged into one. The answer is checked against
every row, and the band widens until it passes (Portnoy and Koenker, 1997).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...design import Design
from ...linalg import rows_where, spread_sample
from ...validation import Floats, Indices, Mask
from .subproblem import solve_rows
from .vertex import DUAL_TOLERANCE, Vertex


def solve_in_bands(design: Design, y: Floats, width: int, floor: float) -> Vertex:
    steps = 0
    for in_band in widening_bands(design, y, width, floor):
        vertex, pivots = _solve_band(design, y, in_band, floor)
        steps += pivots
        if vertex:
            return replace(vertex, pivots=steps)
    vertex = solve_rows(design, y, np.arange(design.n), None, None, floor)
    assert vertex is not None
    return replace(vertex, pivots=steps + vertex.pivots)


def widening_bands(design: Design, y: Floats, width: int, floor: float) -> Iterator[Mask]:
    """Yield ever wider masks of the rows where y is nearest 0.

    The first has about `width` rows, and each next one about four times as many, up to about half
    of all rows.
    """
    distance = y
    while 2 * width <= design.n:
        sample = np.sort(np.abs(spread_sample(distance, 200 * design.n // width)))
        edge = sample[len(sample) * width // design.n] + floor
        in_band = (distance <= edge) & (distance >= -edge)
        del distance
        count = int(np.count_nonzero(in_band))
        if count > 0.55 * design.n:
            return
        yield in_band
        # A row of high leverage crosses the fit from further away.
        distance = y / np.sqrt(np.maximum(design.leverage, 1e-300))
        width = max(4 * width, 3 * count // 2)


def _solve_band(
    design: Design, y: Floats, in_band: Mask, floor: float
) -> tuple[Vertex | None, int]:
    """Solve on the rows `in_band`, and add to that mask the few other rows that change sign.

    Return the vertex, or None if the band is too narrow, and in either case the steps spent.
    """
    dual = np.sign(y)
    start = None
    steps = 0
    width = np.count_nonzero(in_band)
    for _ in range(6):
        band = in_band.nonzero()[0]
        dual[band] = 0.0
        vertex = solve_rows(design, y, band, dual @ design.basis, start, floor)
        if vertex is None:
            break
        steps += vertex.pivots
        if vertex.dual[-1] < 1 - DUAL_TOLERANCE:
            break
        dual[band] = vertex.dual[:-1]
        flipped = _flipped_rows(design, y, vertex.coordinates, dual, floor)
        flipped = flipped[~in_band[flipped]]
        if len(flipped) == 0:
            return replace(vertex, dual=dual), steps
        if len(flipped) > min(width, design.n // 2 - len(band)):
            break
        in_band[flipped] = True
        start = vertex.rows if len(flipped) <= 2 * design.p == 2 * len(vertex.rows) else None
    return None, steps


def _flipped_rows(
    design: Design, y: Floats, coordinates: Floats, signs: Floats, floor: float
) -> Indices:
    def has_flipped(rows: slice) -> Mask:
        return (y[rows] - design.basis[rows] @ coordinates) * signs[rows] < -floor

    return rows_where(design.n, design.p, has_flipped)
