"""The problem in the frame that the package describes, and the clock that its searches share."""

from collections.abc import Callable
from copy import copy

import numpy as np

from ...checkpoints import working_time
from ...design import Design
from ...linalg import EPS, norm, typical_size
from ...solutions import Fit, L1L2Fit
from ...validation import Floats

Progress = Callable[[float], object]
# Every test of a proof must pass by this much for each unit of push, beyond y's own rounding.
_SLACK = 1e-10
# This stands in for a σ of zero. It is far below the margin that every residual then gets.
LEAST_SIGMA = 1e-100


class Clock:
    def __init__(self, seconds: float, progress: Progress | None = None) -> None:
        self._seconds, self._progress = seconds, progress
        self._reported = working_time()
        self.end = self._reported + seconds

    def share(self, part: float, until: float | None = None) -> float:
        """Return the moment at which this `part` of the time from now to `until` will be used.

        By default, `until` is the end of the time limit.
        """
        now = working_time()
        return now + part * ((until or self.end) - now)

    def before(self, moment: float | None = None) -> bool:
        now = working_time()
        if self._progress and now > self._reported + 0.1:
            self._reported = now
            self._progress(min(1 - (self.end - now) / self._seconds, 1.0))
        return now < (moment or self.end)


class Frame:
    """A Frame is the problem centred on `fit`, and measured so that `unit` is 1.

    σ lies anywhere between the two `sigmas`, in that unit.
    """

    def __init__(self, design: Design, y: Floats, fit: L1L2Fit, clock: Clock) -> None:
        self.design = design
        self.y = y
        self.clock = clock
        self.A = design.basis @ design.whitener
        self.lengths = np.sqrt(design.leverage)
        self._centre_on(fit, fit.sigma, (1.0, 1.0))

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
