"""The problem in the frame that the package describes, and the budget that its searches share."""

from copy import copy
from typing import NamedTuple

import numpy as np

from ...budget import Budget
from ...design import Design
from ...linalg import EPS, norm, typical_size
from ...solutions import Fit, L1L2Fit
from ...validation import Floats

# Every test of a proof must pass by this much for each unit of push, beyond y's own rounding.
_SLACK = 1e-10
# This stands in for a σ of zero. It is far below the margin that every residual then gets.
LEAST_SIGMA = 1e-100


class Absent(NamedTuple):
    """What a frame lacks of the whole problem. Of those `rows`, the `exact` have no residual."""

    rows: int = 0
    columns: int = 0
    exact: int = 0


class Frame:
    """A Frame is the problem centred on `fit`, and measured so that `unit` is 1.

    σ lies anywhere between the two `sigmas`, in that unit.
    """

    absent = Absent()

    def __init__(self, design: Design, y: Floats, fit: L1L2Fit, budget: Budget) -> None:
        self.design = design
        self.y = y
        self.budget = budget
        self.A = design.basis @ design.whitener
        self.lengths = np.sqrt(design.leverage)
        self._centre_on(fit, fit.sigma, (1.0, 1.0))
        budget.charge(60_000 + self.A.size * (7 + 0.05 * design.p))

    def around(self, fit: Fit, unit: float, sigmas: tuple[float, float]) -> "Frame":
        """Return the frame of another fit: ℓ1□ℓ2 at the highest of `sigmas`, or ℓ1 if that is 0."""
        other = copy(self)
        other._centre_on(fit, unit, sigmas)
        return other

    def _centre_on(self, fit: Fit, unit: float, sigmas: tuple[float, float]) -> None:
        self.fit = fit
        self.unit = unit
        self.sigmas = sigmas
        with np.errstate(over="ignore"):
            self.r = (fit.residual / unit).clip(-1e100, 1e100)
        self.slack = _SLACK + 16 * EPS * typical_size(fit.fitted) / unit
        # A smaller σ magnifies the rounding of a residual, so the residual itself gets the margin.
        self.blur = self.slack if sigmas[0] < 1 else 0.0

    def weakest_push(self, z: Floats) -> Floats:
        """Return the least push of a row that the fit has passed by z, over the range of σ."""
        return weakest_push(z - self.blur, *self.sigmas)

    def direction(self, row: Floats) -> tuple[Floats, float]:
        """Return the unit vector c and the factor: `row` @ coefficients moves by factor × c·δ."""
        c = row @ self.design.root_inverse_gram
        return c / (norm(c) or 1.0), norm(c) * self.unit

    def rounding(self, row: Floats) -> float:
        """Return a margin for the rounding error of `row` @ coefficients."""
        spread = norm(row @ self.design.root_inverse_gram) * typical_size(self.fit.fitted)
        return 64 * EPS * (float(np.abs(row) @ np.abs(self.fit.coef)) + spread * self.design.n**0.5)


def weakest_push(z: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """Return the least of clip(z / σ, ±1) over σ from `low` to `high`."""
    low, high = np.maximum(low, LEAST_SIGMA), np.maximum(high, LEAST_SIGMA)
    return np.minimum(np.maximum(z, -low) / low, np.minimum(np.maximum(z, 0), high) / high)


def top_sum(values: Floats, k: int) -> Floats:
    """Return the sum of the k largest values along the last axis."""
    return np.partition(values, -k, axis=-1)[..., -k:].sum(axis=-1)
