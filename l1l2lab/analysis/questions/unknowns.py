"""Reading unknowns off the ℓ1□ℓ2 curve, and reading the standards back."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.inference.inverse import Inverse, interval_end
from l1l2core.validation import Floats, Mask

from ...reading.values.spelling import is_off_scale, is_quantity
from ...reading.values.typed import read_like
from ..analysis import Analysis
from ..explaining.envelope import interval_at
from ..model import Model
from ..phrases import plural
from ..rows import matching
from ..settings import MOST_UNKNOWNS, Questions
from ..transforms import Transform
from .detection import remark_on

_MOST_READ_BACK = 400


@dataclass(frozen=True)
class Unknown:
    """`y` is the mean of `replicates`, in the units of the fit."""

    name: str
    y: float
    replicates: int
    x: float
    low: float
    high: float
    remark: str
    cv: float = np.nan  # of the replicates' own x, in per cent


class Replicates(NamedTuple):
    """An unknown's readings. `off_scale` holds what the reader wrote in place of any others."""

    name: str
    values: Floats
    dilution: float = 1.0
    off_scale: tuple[str, ...] = ()


class Standard(NamedTuple):
    """`x` is read off the curve, and `recovery` is that as a percentage of the `known` value."""

    row: int
    position: int
    known: float
    observed: float
    x: float
    recovery: float


class Level(NamedTuple):
    """The standards of one `known` amount: the mean of their `x`, and two percentages."""

    known: float
    rows: int
    x: float
    recovery: float
    cv: float


def _standards_x(model: Model) -> tuple[Transform, Floats]:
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
    """Reads x off the fit. It works in t: x as a linear model transforms it, or a dose's log."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.model = model = analysis.model
        self.transform, x = _standards_x(model)
        self.name = str(model.only_predictor)
        self.side = model.side(self.name)
        term = model.encoding.terms[self.name]
        self.span = float(x.min()), float(x.max())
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

    def _noise(self, t: Floats) -> Floats:
        return self.analysis.noise / self.model.precision_at(*self._rows(t))

    def _limits(self, t: Floats, noise: Floats) -> tuple[Floats, Floats]:
        """Return the limits of a reading. Tied shapes count only as they do among the standards.

        Beyond those they may turn back or level off, and would then rule out no x at all.
        """
        centre = self._fitted(t)
        reach = self.analysis.reach_at(self._rows(t)[1], noise=noise)
        if not self.model.remedies.tied:
            return centre - reach, centre + reach
        within = t.clip(self.curve.low, self.curve.high)
        low, high = interval_at(self.analysis, self._rows(within)[0], len(t), "l1l2", noise)
        middle = self._fitted(within)
        return centre - np.fmax(reach, middle - low), centre + np.fmax(reach, high - middle)

    def x_at(self, fitted: float) -> float:
        """Return the x at which the fit has this value, or NaN where there is no single one."""
        found = self.curve.solve(fitted)
        return float(self._x(found[0])) if found else np.nan

    def read_off(self, name: str, readings: Floats) -> Unknown:
        transform = self.model.formula.transform
        count = len(readings)
        nan = np.nan
        if not transform.takes(readings).all():
            remark = f"not positive, and {transform.label('the response')} is fitted"
            return Unknown(name, float(readings.mean()), count, nan, nan, nan, remark)
        fitted = transform(readings)
        mean = float(fitted.mean())
        y = float(self.model.unfitted(mean))

        def rules_out(t: Floats) -> Mask:
            with np.errstate(all="ignore"):
                low, high = self._limits(t, self._noise(t) / count**0.5)
                return (mean < low) | (mean > high)

        if (found := self.curve.solve(mean)) is None:
            return Unknown(name, y, count, nan, *self._unreached(mean, rules_out))
        t, *ends = found
        x, limits = float(self._x(t)), [interval_end(rules_out, t, end) for end in ends]
        flat = "the curve, or a shape tied with it," if self.model.remedies.tied else "the curve"
        remarks = {
            self._beyond(above=False): x < self.span[0],
            self._beyond(above=True): x > self.span[1],
            f"{flat} is too flat here to bound x": not np.isfinite(limits).all(),
            "the replicates disagree": np.ptp(fitted) > 6 * self._noise(np.array([t]))[0] > 0,
        }
        low, high = np.sort(self._x(limits)).tolist()
        return Unknown(
            name,
            y,
            count,
            x,
            low,
            high,
            "; ".join(text for text, holds in remarks.items() if holds),
            self._cv(fitted),
        )

    def _cv(self, replicates: Floats) -> float:
        """Return the coefficient of variation of the replicates' own x, in per cent."""
        if len(replicates) < 2:
            return np.nan
        each = np.array([self.x_at(value) for value in replicates])
        return float(100 * each.std(ddof=1) / abs(each.mean())) if each.mean() else np.nan

    def _beyond(self, above: bool) -> str:
        if self.model.is_linear:
            return "above the standards" if above else "below the standards"
        return "above the top standard" if above else "below the lowest standard"

    def _unreached(
        self, mean: float, rules_out: Callable[[Floats], Mask]
    ) -> tuple[float, float, str]:
        """Return the limits of x and a remark, for a reading that the curve does not reach."""
        if self.model.is_linear or len(self.curve.ends) > 2:
            return np.nan, np.nan, "no single answer: the curve has this value twice, or never"
        ends = np.array(self.curve.ends)
        near, far = ends[np.argsort(np.abs(self._fitted(ends) - mean))]
        above = bool(self._x(near) > self._x(far))
        own = self.curve.high if near > far else self.curve.low
        bound = float(self._x(interval_end(rules_out, own, far)))
        limits = (bound, np.inf) if above else (float(self._x(-np.inf)), bound)
        return *limits, f"{self._beyond(above)}, and beyond the curve's reach"


def unknowns(analysis: Analysis) -> list[Unknown]:
    """Return the unknowns that were typed, then those in the table, each read off the curve."""
    questions, settings = analysis.settings.questions, analysis.settings
    if not (questions.unknowns or questions.file_unknowns):
        return []

    def compute() -> list[Unknown]:
        calibration = Calibration(analysis)
        return [
            _undiluted(_with_its_limit(analysis, _with_overflow(calibration, each)), each.dilution)
            for each in readings_to_read_off(analysis, questions)
        ]

    inputs = questions, settings.level, settings.fdr, settings.label, analysis.errors
    return analysis.memo.get("unknowns", inputs, compute)


def _with_its_limit(analysis: Analysis, found: Unknown) -> Unknown:
    """Say which limit of detection an unknown falls short of, as it was measured."""
    remark = remark_on(analysis, float(analysis.model.formula.transform(np.array(found.y))))
    return replace(found, remark="; ".join(filter(None, [remark, found.remark])))


def _with_overflow(calibration: Calibration, unknown: Replicates) -> Unknown:
    """Read off the readings that there are, and say what became of those beyond the range."""
    if not unknown.off_scale:
        return calibration.read_off(unknown.name, unknown.values)
    is_low = all(text.startswith("<") for text in unknown.off_scale)
    happened = "read below the range" if is_low else "overflowed"
    count = len(unknown.off_scale)
    if len(unknown.values) == 0:
        remark = f"{'below' if is_low else 'above'} the range: every well {happened}"
        return Unknown(unknown.name, np.nan, count, np.nan, np.nan, np.nan, remark)
    found = calibration.read_off(unknown.name, unknown.values)
    remark = f"{plural(count, 'well')} {happened}, so this is from the others alone"
    return replace(found, remark="; ".join(filter(None, [found.remark, remark])))


def readings_to_read_off(analysis: Analysis, questions: Questions) -> list[Replicates]:
    """Return each unknown's name, replicates and dilution, or refuse if none can be read off."""
    _standards_x(analysis.model)
    readings = [Replicates(*_typed(analysis, line)) for line in questions.unknowns if line.strip()]
    if questions.file_unknowns:
        readings += rows_without_x(analysis)
    if len(readings) > MOST_UNKNOWNS:
        raise InputError(f"There are over {MOST_UNKNOWNS:,} unknowns. Filter the rows.")
    return readings


def standards_read_back(analysis: Analysis) -> list[Standard]:
    """Return the first standards, each read back off the curve."""
    model, calibration = analysis.model, Calibration(analysis)
    column, found = model.table[calibration.name], []
    for i, at in enumerate(model.used[:_MOST_READ_BACK].tolist()):
        known, x = float(column.values[at]), calibration.x_at(float(analysis.sample.y[i]))
        recovery = 100 * x / known if known and column.kind == "number" else np.nan
        observed = float(model.unfitted(analysis.sample.y[i]))
        found.append(Standard(int(model.rows[i]), at, known, observed, x, recovery))
    return found


def levels_read_back(analysis: Analysis) -> list[Level]:
    """Return each level of the standards, from the lowest up, with its unflagged rows read back."""
    calibration, known = (
        Calibration(analysis),
        analysis.model.values(str(analysis.model.only_predictor)),
    )
    found = []
    for level in np.unique(known[~analysis.outliers.flagged])[:_MOST_READ_BACK].tolist():
        readings = analysis.sample.y[(known == level) & ~analysis.outliers.flagged]
        x = np.array([calibration.x_at(y) for y in readings[:_MOST_READ_BACK].tolist()])
        mean = float(x.mean())
        cv = 100 * float(x.std(ddof=1)) / abs(mean) if len(x) > 1 and level and mean else np.nan
        found.append(Level(level, len(x), mean, 100 * mean / level if level else np.nan, cv))
    return found


def _undiluted(found: Unknown, factor: float) -> Unknown:
    if factor == 1:
        return found
    remark = "; ".join(filter(None, [f"× {factor:g} for its dilution", found.remark]))
    return replace(
        found, x=found.x * factor, low=found.low * factor, high=found.high * factor, remark=remark
    )


def _typed(analysis: Analysis, line: str) -> tuple[str, Floats]:
    """Return the name on a typed line, if it has one, and its replicates."""
    cells = [cell.strip() for cell in re.split("[\t;]|, ", line) if cell.strip()]
    cells = line.split() if len(cells) == 1 and not is_quantity(cells[0]) else cells
    name = "" if len(cells) == 1 or is_quantity(cells[0]) else cells.pop(0)
    return name, read_like(
        analysis.table[analysis.model.formula.response], cells
    ) - analysis.model.blank


def rows_without_x(analysis: Analysis) -> list[Replicates]:
    """Return the name, readings and dilution of each unknown among the rows whose x is empty.

    Rows with one name and one dilution are replicates.
    """
    model = analysis.model
    settings = analysis.settings
    table = analysis.model.table
    if model.only_predictor is None:
        return []
    response, x = table[model.formula.response], table[model.only_predictor]
    off_scale = {at: text for at, text in response.strays.items() if is_off_scale(text)}
    is_read = ~np.isnan(response.values)
    is_read[list(off_scale)] = True
    # A filter on x is about the standards.
    where = tuple(each for each in settings.selection.where if each.column != x.name)
    wanted = np.isnan(x.values) & is_read & matching(table, where)
    wanted[table.positions(settings.selection.excluded)] = False
    labels = table[settings.label] if settings.label else x
    factors = table[settings.questions.dilution].values if settings.questions.dilution else None
    positions: dict[tuple[str, float], list[int]] = {}
    for at in np.flatnonzero(wanted)[: 4 * MOST_UNKNOWNS].tolist():
        name = labels.shown(at) or x.shown(at)
        factor = float(factors[at]) if factors is not None and factors[at] > 0 else 1.0
        if name or not table.plate:  # an unmarked well is unused
            positions.setdefault((name or f"row {table.rows[at]}", factor), []).append(at)
    counts = Counter(name for name, _ in positions)
    found = [
        Replicates(
            f"{name} 1:{factor:g}" if counts[name] > 1 else name,
            response.values[[at for at in own if at not in off_scale]],
            factor,
            tuple(off_scale[at] for at in own if at in off_scale),
        )
        for (name, factor), own in positions.items()
    ]
    return sorted(found, key=_in_natural_order) if table.plate else found


def _in_natural_order(unknown: Replicates) -> str:
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(9), unknown.name)
