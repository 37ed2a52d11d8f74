"""Certify, without solving, a start that already passes through many rows."""

import numpy as np

from ...design import Design
from ...linalg import EPS, Cholesky, row_blocks, spread_sample
from ...validation import Floats
from .vertex import Vertex

_MANY = 0.05


def rounding(rows: Floats, coordinates: Floats) -> Floats:
    return 8 * EPS * (np.abs(rows) @ np.abs(coordinates))


def certify_ties(design: Design, coordinates: Floats, residual: Floats) -> Vertex | None:
    """Share the pull of the other rows among the tied ones, whose duals are free in [−1, 1].

    The shares are those of least norm. A row that gets too much is held just inside the bound.
    """
    floor = design.resolution(coordinates)
    sizes = np.abs(spread_sample(residual))
    if np.count_nonzero(sizes <= 8 * floor) < _MANY * len(sizes):
        return None
    dual, free = np.sign(residual), np.empty(design.n, dtype=bool)
    for rows in row_blocks(design.n, design.p):
        tolerance = 8 * (floor + rounding(design.basis[rows], coordinates))
        free[rows] = np.abs(residual[rows]) <= tolerance
    dual *= ~free
    tied = free.nonzero()[0]
    for _ in range(6):
        factor = Cholesky.damped(design.gram_of(free.nonzero()[0]), design.gram)
        if not factor.is_sound(design.lengths):
            break
        for _ in range(2):
            shift = factor.solve(dual @ design.basis)
            for rows in row_blocks(design.n, design.p):
                dual[rows] -= free[rows] * (design.basis[rows] @ shift)
        excessive = (dual > 1) | (dual < -1)
        if not excessive.any():
            return Vertex(np.zeros(design.p), dual, tied, 0, True)
        dual[excessive] = 0.999 * np.sign(dual[excessive])
        free &= ~excessive
    return None
