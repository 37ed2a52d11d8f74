"""Reading x off a fitted polynomial. Its interval is all x that the reading does not rule out."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.optimize import brentq

from ..validation import Floats, Mask

# How far beyond the standards the curve is followed, in widths of their range.
_REACH = 1e6
_GRID, _REFINEMENTS = 64, 8


@dataclass(frozen=True, eq=False)
class Curve:
    """A polynomial whose domain is the range of the standards."""

    polynomial: Chebyshev

    @classmethod
    def through(
        cls, function: Callable[[Floats], Floats], degree: int, low: float, high: float
    ) -> "Curve":
        return cls(Chebyshev.interpolate(function, degree, domain=[low, high]))

    def solve(self, y: float) -> tuple[float, float, float] | None:
        """The one x with this y, and the ends of its monotone stretch. None if there is not one.

        An x among the standards is preferred. Beyond them, the curve is followed until it turns.
        """
        low, high = self.polynomial.domain
        far = _REACH * (high - low)
        turns = sorted(z.real for z in map(complex, self.polynomial.deriv().roots()) if z.imag == 0)
        ends = [low - far, *(turn for turn in turns if low - far < turn < high + far), high + far]
        roots = []
        for start, stop in pairwise(ends):
            at_start, at_stop = self.polynomial(start) - y, self.polynomial(stop) - y
            if start < high and stop > low and np.sign(at_start) * np.sign(at_stop) < 0:
                x = brentq(
                    lambda x: self.polynomial(x) - y,
                    start,
                    stop,
                    xtol=1e-14 * (high - low),
                    maxiter=500,
                )
                roots.append((x, start, stop))
        found = [root for root in roots if low <= root[0] <= high] or roots
        return found[0] if len(found) == 1 else None


def interval_end(rules_out: Callable[[Floats], Mask], x: float, end: float) -> float:
    """The first point from x toward `end` that is ruled out; infinite if there is none."""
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
