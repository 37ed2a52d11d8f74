"""Reading x off a fit. Its interval is all x that the reading does not rule out."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import scipy
from numpy.polynomial import Chebyshev

from ..validation import Floats, Mask

# A polynomial is followed this far beyond the standards, in widths of their range.
_REACH = 1e6
# Any other curve is followed this far.
_CURVE_REACH = 3.0
_GRID, _REFINEMENTS = 64, 8


@dataclass(frozen=True, eq=False)
class Inverse:
    """An Inverse reads x off a function that is monotone between neighbouring `ends`.

    The standards lie from `low` to `high`.
    """

    function: Callable[[Any], Any]
    ends: list[float]
    low: float
    high: float

    @classmethod
    def of_polynomial(
        cls, function: Callable[[Floats], Floats], degree: int, low: float, high: float
    ) -> "Inverse":
        polynomial = Chebyshev.interpolate(function, degree, domain=[low, high])
        far = _REACH * (high - low)
        turns = sorted(z.real for z in map(complex, polynomial.deriv().roots()) if z.imag == 0)
        inner = [turn for turn in turns if low - far < turn < high + far]
        return cls(polynomial, [low - far, *inner, high + far], low, high)

    @classmethod
    def of_curve(cls, function: Callable[[Floats], Floats], low: float, high: float) -> "Inverse":
        """Return the Inverse of any curve, whose turns are found on a grid.

        The curve is followed beyond the standards for a few widths of their range.
        """
        beyond = (high - low) * np.geomspace(1e-3, _CURVE_REACH, 60)
        grid = np.concatenate([low - beyond[::-1], np.linspace(low, high, 2000), high + beyond])
        values = function(grid)
        grid, values = grid[np.isfinite(values)], values[np.isfinite(values)]
        steps = np.diff(values)
        moving = np.flatnonzero(np.abs(steps) > 1e-13 * np.abs(values[1:]))
        turns = grid[moving[1:][np.diff(np.sign(steps[moving])) != 0]]
        return cls(lambda t: function(np.array([t]))[0], [grid[0], *turns, grid[-1]], low, high)

    def solve(self, y: float) -> tuple[float, float, float] | None:
        """Return the x that gives this y, and the two ends of its monotone stretch.

        Return None if there is no such x, or if there are several.

        An x among the standards is preferred. Beyond them, the curve is followed until it turns.
        """
        low = self.low
        high = self.high
        roots = []
        for start, stop in pairwise(self.ends):
            at_start, at_stop = self.function(start) - y, self.function(stop) - y
            if start < high and stop > low and np.sign(at_start) * np.sign(at_stop) < 0:
                x = scipy.optimize.brentq(
                    lambda x: self.function(x) - y,
                    start,
                    stop,
                    xtol=1e-14 * (high - low),
                    maxiter=500,
                )
                roots.append((x, start, stop))
        found = [root for root in roots if low <= root[0] <= high] or roots
        return found[0] if len(found) == 1 else None


def interval_end(rules_out: Callable[[Floats], Mask], x: float, end: float) -> float:
    """Return where the points from x toward `end` begin to be ruled out.

    The result is infinite if none of them is.
    """
    points = x + (end - x) * np.append(0, np.geomspace(1e-18, 1, 2 * _GRID))
    for _ in range(_REFINEMENTS):
        out = rules_out(points)
        if not out.any():
            return float(np.copysign(np.inf, end - x))
        first = max(int(out.argmax()), 1)
        if points[first] - points[first - 1] == 0 or out[0]:
            break
        points = np.linspace(points[first - 1], points[first], _GRID)
    return float(points[0])
