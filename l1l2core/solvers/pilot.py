"""A cheap first fit that no outlier, however far, can throw."""

import numpy as np

from ..design import Design
from ..linalg import row_blocks, typical_size
from ..validation import Floats

Start = tuple[Floats, Floats]  # coordinates and residual


def pilot_fit(design: Design, y: Floats, good_enough: float = 0.0) -> Start:
    """Return the coordinates and residual of a rough fit that outliers cannot throw.

    It repeats least squares on clipped residuals while they shrink fast, and stops once their size
    is `good_enough`.
    """
    coordinates = np.zeros(design.p)
    residual = y
    size = typical_size(y)
    reach = 6.0
    if size == 0:
        return coordinates, y.copy()
    for _ in range(40):
        limit = reach * size
        pull = np.zeros(design.p)
        for rows in row_blocks(design.n, design.p):
            pull += residual[rows].clip(-limit, limit) @ design.basis[rows]
        coordinates = coordinates + design.factor.solve(pull)
        residual = design.residual(y, coordinates, None if residual is y else residual)
        previous = size
        size = typical_size(residual)
        reach = 2.5
        if size <= good_enough or size > 0.6 * previous or size <= design.resolution(coordinates):
            break
    return coordinates, residual


def descend(
    design: Design, coordinates: Floats, residual: Floats, sigma: float, steps: int
) -> Start:
    """Take gradient steps on the ℓ1□ℓ2 objective, and return the coordinates and residual.

    The steps need no new factorisation.

    Their lengths are Barzilai and Borwein's, kept below 2 so that every step descends.
    """
    b, length = residual.clip(-sigma, sigma), 1.2
    for _ in range(steps):
        step = design.project(b)
        step *= length
        change = design.basis @ step
        coordinates = coordinates + step
        residual = residual - change
        previous = b
        b = np.minimum(np.maximum(residual, -sigma), sigma)
        squares, curvature = change @ change, (previous - b) @ change
        length = squares / curvature if 0 < squares < 1.95 * curvature else 1.95
    return coordinates, residual


def is_resolved(design: Design, y: Floats, coordinates: Floats, residual: Floats) -> bool:
    """Return whether the fit keeps enough digits to be trusted.

    It does not when it has followed a value so large that rounding drowns the other rows.
    """
    resolution = design.resolution(coordinates)
    size = typical_size(y)
    return size == 0 or resolution <= 1e-6 * size or resolution <= 1e-6 * typical_size(residual)
