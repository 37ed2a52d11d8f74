"""Reading x off the ℓ1□ℓ2 curve, and how much a well scatters at each level of the signal."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.inference.consensus import Noise
from l1l2core.inference.errors import KNOWN_DF
from l1l2core.inference.inverse import Inverse, interval_end
from l1l2core.lazy import lazy
from l1l2core.selection import tuning
from l1l2core.validation import Floats, Mask

from ...diagnostics.diagnosis import diagnose
from ...diagnostics.shapes.envelope import interval_at
from ...diagnostics.shapes.noise import growing_spread
from ...models.analysis import Analysis, analyse
from ...models.model import Model
from ...spec.remedies import with_spread
from ...spec.transforms import Transform

# Where the standards are exact or few, a well is allowed an sd of this share of the signal.
_PIPETTING = 0.01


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
    if model.encoding.seasons:
        raise InputError("With a cycle, one reading fits many x. Fit no cycle to read x off.")
    form, x = model.encoding.terms[name].form, model.values(name)
    transform = Transform("log" if model.on_log_axis and form == "linear" else form)
    x = x[transform.takes(x)]
    if x.min() == x.max():
        raise InputError("Reading off x needs standards at two levels or more. Add some.")
    return transform, x


class Calibration:
    """Reads x off the fit. It works in t: x as a linear model transforms it, or a dose's log.

    A `signal` is a reading on the scale of the fit. The `span` of the standards is without a blank.
    """

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.model = model = analysis.model
        self.transform, x = standards_x(model)
        self.name = str(model.only_predictor)
        self.side = model.side(self.name)
        term = model.encoding.terms[self.name]
        self.has_blank = model.values(self.name).min() == 0
        self.has_blank &= model.table[self.name].kind == "number"
        self.span = float((x[x > 0] if self.has_blank else x).min()), float(x.max())
        low, high = np.sort(self.transform(np.array([x.min(), x.max()]))).tolist()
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
    def _weighted(self) -> Analysis | None:
        """The fit with a spread that grows, unless it has weights or the standards rule one out."""
        analysis, spec = self.analysis, self.analysis.spec
        if self.model.weighted or (found := growing_spread(analysis, False)) is None:
            return None
        if found.gain < -tuning.MARGIN:
            return None
        with suppress(InputError):
            spec = replace(with_spread(spec, found.spread, self.model.names), sigma=None)
            return analyse(analysis.table, spec, drawn=analysis.data.drawn)
        return None

    @lazy
    def _spread_grows(self) -> bool:
        """Whether the checks call for the weighted fit, which the user has not taken."""
        failed = (outcome.name for outcome in diagnose(self.analysis).failures)
        return "spread" in failed and self._weighted is not None

    def noise_at(self, signal: float) -> Noise:
        """Return what the standards say of the noise of one well with this signal."""
        analysis, sample = self.analysis, self.analysis.data
        fitted, is_known = analysis.fitted(), bool(sample.known_noise(analysis.errors))
        if sample.noiseless and not is_known:
            sd = _PIPETTING * float(np.ptp(fitted)) or 1.0
            return Noise(sd, sd, KNOWN_DF)
        ends, found = np.array([self.curve.low, self.curve.high]), self.curve.solve(signal)
        t = found[0] if found else self._ends_from(signal)[0]
        # Nothing shows that the noise shrinks beyond the standards.
        points = np.array([t, np.clip(t, *ends)])
        with np.errstate(all="ignore"):
            own = float(np.nanmax(self._noise(points, analysis)))
            grown = float(np.nanmax(self._noise(points, self._weighted or analysis)))
        if is_known:
            return Noise(own, own, KNOWN_DF)
        judge = self._weighted if self._weighted and self._spread_grows else analysis
        df = max(len(sample.y) - sample.p - int(judge.outliers.flagged.sum()), 1)
        likely = own if judge is analysis else grown
        if df >= tuning.SPARE_ROWS_FOR_A_SPREAD:
            return Noise(likely, max(likely, grown), df)
        # Among so few standards, a shape or a flag that fits by luck hides most of the noise.
        return Noise(likely, max(own, grown, _PIPETTING * (signal - fitted.min())), df)

    def _limits(self, t: Floats, count: int, is_wary: bool) -> tuple[Floats, Floats]:
        """Return the limits of a mean reading. Tied shapes count only as among the standards.

        Beyond those they may turn back or level off, and would then rule out no x at all.
        """
        centre, noise = self._fitted(t), self._noise(t, self.analysis) / count**0.5
        reach = self.analysis.half_width_at(self._rows(t)[1], noise=noise)
        low, high = centre - reach, centre + reach
        if (is_wary or self._spread_grows) and (other := self._weighted):
            X = self._rows(t)[1]
            wider = other.half_width_at(X, noise=self._noise(t, other) / count**0.5)
            low = np.fmin(low, other.fitted_at(X) - wider)
            high = np.fmax(high, other.fitted_at(X) + wider)
        if not self.model.formula.tied:
            return low, high
        within = t.clip(self.curve.low, self.curve.high)
        least, most = interval_at(self.analysis, self._rows(within)[0], len(t), "l1l2", noise)
        shift = centre - self._fitted(within)
        return np.fmin(low, least + shift), np.fmax(high, most + shift)

    def x_at(self, signal: float) -> float:
        """Return the x at which the fit has this value, or NaN where there is no single one."""
        found = self.curve.solve(signal)
        return float(self._x(found[0])) if found else np.nan

    def read(self, signal: float, count: int, is_wary: bool) -> Reading:
        """Return the x of the mean `signal` of `count` wells, and the x it does not rule out.

        A sample whose wells differ too much may show a growing spread that the standards hid.
        If it `is_wary`, the limits allow for that spread too.
        """

        def rules_out(t: Floats) -> Mask:
            with np.errstate(all="ignore"):
                low, high = self._limits(t, count, is_wary)
                return (signal < low) | (signal > high)

        if (found := self.curve.solve(signal)) is None:
            return self._unreached(signal, rules_out)
        t, *ends = found
        limits = self._x([interval_end(rules_out, t, end) for end in ends])
        return Reading(float(self._x(t)), *np.sort(limits).tolist())

    def off_scale(self, is_high: bool) -> Reading:
        """Return the side of a well whose signal was too high to read, or too low."""
        first, last = self._fitted(self.transform(np.array(self.span)))
        if (last >= first) == is_high:
            return Reading(np.inf, np.inf, np.inf)
        return Reading(-np.inf, -np.inf, -np.inf)

    def _ends_from(self, signal: float) -> tuple[float, float]:
        """Return the t at the two ends of the standards, that of the nearer signal first."""
        low, high = self.curve.low, self.curve.high
        first, last = self._fitted(np.array([low, high]))
        return (high, low) if (signal > (first + last) / 2) == (last > first) else (low, high)

    def _unreached(self, signal: float, rules_out: Callable[[Floats], Mask]) -> Reading:
        """Return the side of a signal that the curve has nowhere, if it lies past one end."""
        low, high = self.curve.low, self.curve.high
        if any(low < turn < high for turn in self.curve.ends[1:-1]):
            return Reading(np.nan, np.nan, np.nan)
        near, far = self._ends_from(signal)
        bound = float(self._x(interval_end(rules_out, near, far)))
        if self._x(near) > self._x(far):
            return Reading(np.inf, bound, np.inf)
        return Reading(-np.inf, -np.inf, bound)
