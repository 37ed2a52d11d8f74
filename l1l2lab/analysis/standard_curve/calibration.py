"""Reading x off the ℓ1□ℓ2 curve, and how much a well scatters at each level of the signal."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.inference.errors import KNOWN_DF
from l1l2core.inference.inverse import Inverse, interval_end
from l1l2core.lazy import lazy
from l1l2core.validation import Floats, Mask

from ..analysis import Analysis, analyse
from ..explaining.envelope import interval_at
from ..explaining.noise import growing_spread
from ..model import Model
from ..transforms import Transform

# Standards without noise judge nothing, so a well is then allowed this share of their range.
_ASSUMED_NOISE = 0.01


class Reading(NamedTuple):
    """An x and its limits. It is infinite past the curve's reach, and NaN if not a single one."""

    x: float
    low: float
    high: float


def standards_x(model: Model) -> tuple[Transform, Floats]:
    """Return the scale on which x is read off, and the standards' x that it can take."""
    if (name := model.only_predictor) is None:
        raise InputError(
            "Reading off x needs one number predictor. For several curves, filter the rows "
            "or fit each group (--by)."
        )
    form, x = model.encoding.terms[name].form, model.values(name)
    transform = Transform("log" if model.on_log_axis and form == "linear" else form)
    x = x[transform.takes(x)]
    if x.min() == x.max():
        raise InputError("Reading off x needs standards at two levels or more. Add some.")
    return transform, x


class Calibration:
    """Reads x off the fit. It works in t: x as a linear model transforms it, or a dose's log.

    A `signal` is a reading on the scale of the fit.
    """

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.model = model = analysis.model
        self.transform, self.standards = standards_x(model)
        self.name = str(model.only_predictor)
        self.side = model.side(self.name)
        term = model.encoding.terms[self.name]
        self.span = float(self.standards.min()), float(self.standards.max())
        low, high = np.sort(self.transform(np.array(self.span))).tolist()
        if model.is_linear:
            self.curve = Inverse.of_polynomial(self._fitted, term.degree, low, high)
        else:
            self.curve = Inverse.of_curve(self._fitted, low, high)

    def _x(self, t: Any) -> Floats:
        return self.transform.back(t, self.side)

    def _rows(self, t: Floats) -> tuple[dict[str, Floats], Floats]:
        x = self._x(t)
        if self.transform.form != "linear":
            x = np.copysign(np.abs(x).clip(1e-304, 1e304), x)
        return {self.name: x}, self.model.encoding.encode({self.name: x}, len(t))

    def _fitted(self, t: Floats) -> Floats:
        return self.analysis.fitted_at(self._rows(t)[1])

    def _noise(self, t: Floats, analysis: Analysis) -> Floats:
        return analysis.noise / analysis.model.precision_at(*self._rows(t))

    @lazy
    def _judges(self) -> list[Analysis]:
        """The fits whose noise may be the true one: this, one of a growing spread, or both."""
        analysis, settings = self.analysis, self.analysis.settings
        if self.model.weighted or (found := growing_spread(analysis, False)) is None:
            return [analysis]
        remedies = replace(
            settings.remedies, spread=found.spread, spread_terms=tuple(self.model.names)
        )
        if found.gain > GAIN:
            with suppress(InputError):
                weighted = analyse(
                    analysis.table,
                    replace(settings, remedies=remedies, sigma=None),
                    drawn=analysis.sample.drawn,
                )
                return [weighted] if found.wins else [analysis, weighted]
        return [analysis]

    def noise_at(self, signal: float) -> float:
        """Return the largest sd that the standards suggest for one well with this signal."""
        ends = np.array([self.curve.low, self.curve.high])
        if self.analysis.sample.noiseless and not self.analysis.sample.known_noise():
            return _ASSUMED_NOISE * float(np.ptp(self.analysis.fitted())) or np.inf
        found = self.curve.solve(signal)
        t = found[0] if found else ends[np.abs(self._fitted(ends) - signal).argmin()]
        # Nothing shows that the noise shrinks beyond the standards.
        points = np.array([t, np.clip(t, *ends)])
        with np.errstate(all="ignore"):
            return float(np.nanmax([self._noise(points, each) for each in self._judges]))

    @property
    def noise_df(self) -> float:
        """The degrees of freedom of that sd."""
        analysis, sample = self.analysis, self.analysis.sample
        if sample.noiseless or sample.known_noise(analysis.errors):
            return KNOWN_DF
        return max(len(sample.y) - sample.p - int(self._judges[-1].outliers.flagged.sum()), 1)

    def _limits(self, t: Floats, count: int) -> tuple[Floats, Floats]:
        """Return the limits of a mean reading. Tied shapes count only as among the standards.

        Beyond those they may turn back or level off, and would then rule out no x at all.
        """
        centre, noise = self._fitted(t), self._noise(t, self.analysis) / count**0.5
        reach = self.analysis.reach_at(self._rows(t)[1], noise=noise)
        if not self.model.remedies.tied:
            return centre - reach, centre + reach
        within = t.clip(self.curve.low, self.curve.high)
        low, high = interval_at(self.analysis, self._rows(within)[0], len(t), "l1l2", noise)
        middle = self._fitted(within)
        return centre - np.fmax(reach, middle - low), centre + np.fmax(reach, high - middle)

    def x_at(self, signal: float) -> float:
        """Return the x at which the fit has this value, or NaN where there is no single one."""
        found = self.curve.solve(signal)
        return float(self._x(found[0])) if found else np.nan

    def read(self, signal: float, count: int) -> Reading:
        """Return the x of the mean `signal` of `count` wells, and the x it does not rule out."""

        def rules_out(t: Floats) -> Mask:
            with np.errstate(all="ignore"):
                low, high = self._limits(t, count)
                return (signal < low) | (signal > high)

        if (found := self.curve.solve(signal)) is None:
            return self._unreached(signal, rules_out)
        t, *ends = found
        limits = self._x([interval_end(rules_out, t, end) for end in ends])
        return Reading(float(self._x(t)), *np.sort(limits).tolist())

    def _unreached(self, signal: float, rules_out: Callable[[Floats], Mask]) -> Reading:
        """Return the side of a signal that the curve has nowhere, if it lies past one end."""
        low, high = self.curve.low, self.curve.high
        turns = [t for t in self.curve.ends[1:-1] if low < t < high]
        ends = np.array([low, high])
        near, far = ends[np.argsort(np.abs(self._fitted(ends) - signal))].tolist()
        if turns:
            return Reading(np.nan, np.nan, np.nan)
        bound = float(self._x(interval_end(rules_out, near, far)))
        if self._x(near) > self._x(far):
            return Reading(np.inf, bound, np.inf)
        return Reading(-np.inf, -np.inf, bound)


GAIN = -2.0
