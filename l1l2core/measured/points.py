"""Points with an error bar on each axis, and the frame in which a line is an angle."""

from dataclasses import dataclass

import numpy as np

from ..linalg import nonzero_size
from ..validation import Floats, Indices, InputError, Mask


@dataclass(frozen=True, eq=False)
class Points:
    """The bars are standard deviations. Those on y are positive, and those on x may be 0."""

    x: Floats
    y: Floats
    x_sd: Floats
    y_sd: Floats

    def take(self, rows: Indices | Mask | slice) -> "Points":
        return Points(self.x[rows], self.y[rows], self.x_sd[rows], self.y_sd[rows])

    def bars_at(self, slope: Floats | float) -> Floats:
        """Return the sd of each row's height above a shape that has this slope there."""
        return np.hypot(self.y_sd, slope * self.x_sd)

    def true_x(self, coef: Floats) -> Floats:
        """Return the x of each row's likeliest place on the line with this intercept and slope."""
        heights = self.y - coef[0] - coef[1] * self.x
        return self.x + coef[1] * np.square(self.x_sd / self.bars_at(coef[1])) * heights


@dataclass(frozen=True)
class Frame:
    """A centre and a unit for each axis, found by one rule so that swapping them changes nothing.

    In the frame, a line is the points (u, v) with v cos(angle) − u sin(angle) = offset.
    """

    x: float
    y: float
    x_unit: float
    y_unit: float

    @classmethod
    def of_the_bulk(cls, points: Points) -> "Frame":
        x, y = float(np.median(points.x)), float(np.median(points.y))
        units = (nonzero_size(np.sort(np.abs(each))) for each in (points.x - x, points.y - y))
        return cls._checked(x, y, *units)

    @classmethod
    def of_all(cls, points: Points) -> "Frame":
        """Return a frame about the most precise rows, so that their sums keep their digits."""
        both = np.array([points.x, points.y])
        frame = cls._checked(0.0, 0.0, *(both.max(axis=1) - both.min(axis=1)).tolist())
        bars = np.hypot(points.x_sd / frame.x_unit, points.y_sd / frame.y_unit)
        weight = np.square(bars.min() / bars)
        x, y = (both @ weight / weight.sum()).tolist()
        return cls(x, y, frame.x_unit, frame.y_unit)

    @classmethod
    def _checked(cls, x: float, y: float, x_unit: float, y_unit: float) -> "Frame":
        if x_unit == 0 or y_unit == 0:
            raise InputError(
                "With errors on both axes, both columns must vary, and one is constant. Check "
                "the columns."
            )
        return cls(x, y, x_unit, y_unit)

    def placed(self, points: Points) -> Points:
        return Points(
            (points.x - self.x) / self.x_unit,
            (points.y - self.y) / self.y_unit,
            points.x_sd / self.x_unit,
            points.y_sd / self.y_unit,
        )

    def coefficients(self, offset: float, angle: float) -> Floats:
        """Return the intercept and the slope of a line in the frame."""
        slope = np.tan(angle) * self.y_unit / self.x_unit
        return np.array([self.y + self.y_unit * offset / np.cos(angle) - slope * self.x, slope])

    def line(self, coef: Floats) -> Floats:
        """Return the offset and the angle of the line with this intercept and slope."""
        angle = np.arctan(coef[1] * self.x_unit / self.y_unit)
        height = (coef[0] + coef[1] * self.x - self.y) / self.y_unit
        return np.array([height * np.cos(angle), angle])

    def derivatives(self, offset: float, angle: float) -> Floats:
        """Return how the intercept and the slope, in rows, move with the offset and the angle."""
        cos, sin = np.cos(angle), np.sin(angle)
        slope = self.y_unit / self.x_unit / cos**2
        height = self.y_unit * offset * sin / cos**2
        return np.array([[self.y_unit / cos, height - slope * self.x], [0.0, slope]])
