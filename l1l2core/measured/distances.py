"""A row's distance from a shape, in units of its bars, posed as a curve for `CurveSearch`.

The distance is r = (y − f) / √(y_sd² + f′² x_sd²), whose denominator moves with the fit. So the
curve that is fitted is y − `bar` · r. Its residual is `bar` · r, and every loss, descent and
profile of the ordinary curves applies as it is. The columns of its X hold all that r is made from.
"""

from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from ..curves.curve import Curve
from ..curves.trees.formula import Tree
from ..validation import Floats, Indices
from .points import Frame, Points

# The x of a row that lies this many typical distances off says nothing of where it belongs.
_GROSS = 1e4
# Normal noise does not reach this many.
_FAR_OFF = 10
# A y of this many times the typical one still keeps the digits of a distance added to it.
_CARRIED_UP_TO = 1e4


@dataclass(frozen=True, eq=False)
class Distances(Curve):
    """The last column of X is y. `bar` is a typical bar, in the units of y."""

    bar: float = field(kw_only=True)

    @property
    def reads_its_formula(self) -> bool:
        return False

    @cached_property
    def linear(self) -> Indices:
        return np.empty(0, np.intp)

    def distances(self, theta: Floats, X: Floats, order: int) -> tuple[Floats, Floats]:
        """Return r (batch, n), and for `order` 2 its derivatives (batch, p, n)."""
        raise NotImplementedError

    def evaluate(self, theta: Floats, X: Floats, order: int = 0) -> tuple[Floats, Floats]:
        r, slopes = self.distances(theta, X, order)
        slopes[~np.isfinite(slopes)] = 0.0
        return X[:, -1] - self.bar * r, -self.bar * slopes

    def jacobian(self, X: Floats, coef: Floats) -> Floats:
        """Return the derivatives for errors and tests, in which no gross row outweighs the rest."""
        J, off = super().jacobian(X, coef), np.abs(X[:, -1] - self.predict(X, coef))
        is_gross = off > _GROSS * np.median(off)
        largest = np.abs(J[~is_gross]).max(axis=0)
        J[is_gross] = J[is_gross].clip(-largest, largest)
        return J

    def bars(self, theta: Floats, X: Floats) -> Floats:
        """Return the denominator of r for each row, in the units of y."""
        raise NotImplementedError

    def coefficients(self, theta: Floats) -> Floats:
        raise NotImplementedError

    def derivatives(self, theta: Floats) -> Floats:
        """Return how the `coefficients`, in rows, move with theta."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class LineDistances(Distances):
    """The distances from a straight line, whose parameters are its offset and its angle."""

    frame: Frame = field(kw_only=True)

    @classmethod
    def of(cls, frame: Frame, bar: float) -> "LineDistances":
        return cls("line", "", ("x", 0), ("offset", "angle"), bar=bar, frame=frame)

    @property
    def columns(self) -> int:
        return 6

    def rows(self, points: Points) -> Floats:
        """Return X. Its first column sorts the rows, and is the same with the axes swapped."""
        placed = self.frame.placed(points)
        key = (placed.x + placed.y).clip(-1e99, 1e99)
        # The last column only carries the distance, which an overload code would round away.
        largest = _CARRIED_UP_TO * (abs(self.frame.y) + self.frame.y_unit)
        carrier = points.y.clip(-largest, largest)
        return np.column_stack([key, placed.x, placed.y, placed.x_sd, placed.y_sd, carrier])

    def distances(self, theta: Floats, X: Floats, order: int) -> tuple[Floats, Floats]:
        _, u, v, u_sd, v_sd, _ = X.T
        cos, sin = np.cos(theta[:, 1:]), np.sin(theta[:, 1:])
        variance = np.square(v_sd * cos) + np.square(u_sd * sin)
        # The sign keeps a row that lies above the line positive, at any angle.
        per_sd = np.copysign(1 / np.sqrt(variance), cos)
        r = (v * cos - u * sin - theta[:, :1]) * per_sd
        if order < 2:
            return r, np.empty((len(theta), 0, len(X)))
        growth = cos * sin * (np.square(u_sd) - np.square(v_sd)) / variance
        return r, np.stack([-per_sd, -(v * sin + u * cos) * per_sd - r * growth], axis=1)

    def jacobian(self, X: Floats, coef: Floats) -> Floats:
        """Return the derivatives, with each far-off row placed by its more ordinary coordinate.

        A slipped decimal puts a row's nearest point far along the line, where the line is so
        uncertain that the row could pass. A sample that is really far out is so in x and in y.
        """
        J, off = super().jacobian(X, coef), np.abs(X[:, -1] - self.predict(X, coef))
        offset, angle = coef
        cos, sin = np.cos(angle), np.sin(angle)
        for_u, for_v = X[:, 1] + offset * sin, X[:, 2] - offset * cos
        with np.errstate(all="ignore"):
            along = np.where(np.abs(for_u * sin) < np.abs(for_v * cos), for_u / cos, for_v / sin)
        is_moved = (off > _FAR_OFF * np.median(off)) & (np.abs(J[:, 0] * along) < np.abs(J[:, 1]))
        is_moved &= X[:, 3] > 0
        J[is_moved, 1] = (J[:, 0] * along)[is_moved]
        return J

    def bars(self, theta: Floats, X: Floats) -> Floats:
        return self.frame.y_unit * np.hypot(X[:, 4], np.tan(theta[1]) * X[:, 3])

    def coefficients(self, theta: Floats) -> Floats:
        return self.frame.coefficients(*theta)

    def derivatives(self, theta: Floats) -> Floats:
        return self.frame.derivatives(*theta)


@dataclass(frozen=True, eq=False)
class ShapeDistances(Distances):
    """The distances from any other `shape` of one predictor. `to_coef` maps its parameters.

    X holds the shape's own columns three times: at x, just below it and just above. Then come x_sd
    over the gap between the last two, y_sd and y. The local slope is their difference quotient.
    """

    shape: Curve = field(kw_only=True)
    to_coef: Floats = field(kw_only=True)

    @classmethod
    def of(cls, shape: Curve, to_coef: Floats, bar: float) -> "ShapeDistances":
        parts = {each.name: getattr(shape, each.name) for each in fields(Curve)}
        return cls(**parts, bar=bar, shape=shape, to_coef=to_coef)

    @property
    def columns(self) -> int:
        return 3 * self.shape.columns + 3

    def distances(self, theta: Floats, X: Floats, order: int) -> tuple[Floats, Floats]:
        (f, J), (low, J_low), (high, J_high) = (
            self.shape.evaluate(theta, part, 2 if order == 2 else 0)
            for part in np.hsplit(X[:, :-3], 3)
        )
        factor, y_sd, y = X[:, -3:].T
        from_x = np.where(factor > 0, (high - low) * factor, 0.0)
        sd = np.hypot(y_sd, from_x)
        r = (y - f) / sd
        growth = (from_x * factor / sd)[:, None] * (J_high - J_low)
        return r, -(J + r[:, None] * growth) / sd[:, None]

    def bars(self, theta: Floats, X: Floats) -> Floats:
        _, low, high = (self.shape.predict(part, theta) for part in np.hsplit(X[:, :-3], 3))
        return np.hypot(X[:, -2], np.where(X[:, -3] > 0, (high - low) * X[:, -3], 0.0))

    def coefficients(self, theta: Floats) -> Floats:
        return self.to_coef @ theta

    def derivatives(self, theta: Floats) -> Floats:
        return self.to_coef


def weighted_sum(count: int) -> Curve:
    """Return a linear model of so many columns as a curve."""
    names = tuple(f"term{j}" for j in range(count))
    tree: Tree = ("multiply", ("par", names[0]), ("x", 0))
    for j in range(1, count):
        tree = ("add", tree, ("multiply", ("par", names[j]), ("x", j)))
    return Curve("linear", "", tree, names)


def neighbours(points: Points) -> tuple[Floats, Floats]:
    """Return an x just below each row's and one just above, neither of them across zero."""
    step = np.maximum(1e-3 * points.x_sd, 1e-13 * np.abs(points.x))
    step = np.where(points.x == 0, step, np.minimum(step, 1e-3 * np.abs(points.x)))
    return np.where(points.x == 0, 0.0, points.x - step), points.x + step
