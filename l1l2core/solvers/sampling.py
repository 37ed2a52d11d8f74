"""A start for long designs: the same fit on a sample, where its many early steps are cheap."""

from collections.abc import Callable

from ..design import Design
from ..linalg import nonzero_size, spread_rows, take_rows
from ..validation import CollinearError, Floats
from .pilot import Start


def sample_start(
    design: Design, y: Floats, solve: Callable[[Design, Floats], Floats]
) -> Start | None:
    """Run `solve` on a sample of the rows, and return its fit as a start for all of them.

    Return None where the design is short, or where a sample cannot stand for it.
    """
    # One Newton step squares a sample's error √(p / count), to about that of all rows, √(p / n).
    count = int(5 * (design.n * design.p) ** 0.5)
    if design.n < max(12 * count, 30_000):
        return None
    rows = spread_rows(design.n, count)
    try:
        sample = Design(take_rows(design.basis, rows))
    except CollinearError:
        return None
    coordinates = design.without_rounding(sample.coefficients(solve(sample, y[rows])))
    # In a sample, a rare group can be all outliers, and its coefficient follows them.
    if (abs(coordinates) * design.lengths).max() > 1e4 * design.n**0.5 * nonzero_size(y):
        return None
    return coordinates, design.residual(y, coordinates)
