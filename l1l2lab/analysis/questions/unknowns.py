"""Reading unknowns off the ℓ1□ℓ2 curve, and reading the standards back."""

import re
from dataclasses import dataclass

import numpy as np

from l1l2core import InputError
from l1l2core.inference.inverse import Curve, interval_end
from l1l2core.validation import Floats, Mask

from ...reading.values.spelling import is_quantity
from ...reading.values.typed import read_like
from ..analysis import Analysis
from ..rows import matching

MOST_UNKNOWNS = 1000
_LARGEST_LOG = 700


@dataclass(frozen=True)
class Unknown:
    """`y` is the mean of `replicates`; with a log response, their geometric mean."""

    name: str
    y: float
    replicates: int
    x: float
    low: float
    high: float
    remark: str


class Calibration:
    """Works in t, which is x or its logarithm, where the curve is a polynomial."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.model = analysis, analysis.model
        if self.model.only_predictor is None:
            raise InputError(
                "Reading off x needs one number predictor. For several curves, filter the rows "
                "or fit each group (--by)."
            )
        self.name = self.model.only_predictor
        term, x = self.model.encoding.terms[self.name], self.model.values(self.name)
        self.logged, self.span = term.form == "log", (float(x.min()), float(x.max()))
        if x.min() == x.max():
            raise InputError("Reading off x needs standards at two levels or more. Add some.")
        self.curve = Curve.through(
            lambda t: analysis.fitted_at(self._rows(t)[1]),
            term.degree,
            *(np.log(self.span) if self.logged else self.span),
        )

    def _x(self, t: Floats | float) -> Floats:
        return np.exp(np.clip(t, -_LARGEST_LOG, _LARGEST_LOG)) if self.logged else np.asarray(t)

    def _rows(self, t: Floats) -> tuple[dict[str, Floats], Floats]:
        values = {self.name: self._x(t)}
        return values, self.model.encoding.encode(values, len(t))

    def x_at(self, fitted: float) -> float:
        """`fitted` is in the units of the fit. NaN where there is no single answer."""
        found = self.curve.solve(fitted)
        return float(self._x(found[0])) if found else np.nan

    def read_off(self, name: str, readings: Floats) -> Unknown:
        analysis, count = self.analysis, len(readings)
        if self.model.formula.log_response and (readings <= 0).any():
            remark = "not positive, and the log of the response is fitted"
            return Unknown(name, float(readings.mean()), count, np.nan, np.nan, np.nan, remark)
        fitted = np.log(readings) if self.model.formula.log_response else readings
        mean = float(fitted.mean())
        y = float(np.exp(mean)) if self.model.formula.log_response else mean
        found = self.curve.solve(mean)
        if found is None:
            remark = "no single answer: the curve has this value twice, or never"
            return Unknown(name, y, count, np.nan, np.nan, np.nan, remark)

        def noise(t: Floats) -> tuple[Floats, Floats]:
            values, X = self._rows(t)
            return X, analysis.outliers.noise / self.model.precision_at(values, X)

        def rules_out(t: Floats) -> Mask:
            with np.errstate(all="ignore"):
                X, sd = noise(t)
                reach = analysis.reach_at(X, noise=sd / count**0.5)
                return np.abs(analysis.fitted_at(X) - mean) > reach

        t, *ends = found
        x, limits = float(self._x(t)), [interval_end(rules_out, t, end) for end in ends]
        remarks = ["below the standards"] * (x < self.span[0]) + ["above the standards"] * (
            x > self.span[1]
        )
        remarks += ["the curve is too flat here to bound x"] * (not np.isfinite(limits).all())
        remarks += ["the replicates disagree"] * bool(
            np.ptp(fitted) > 6 * noise(np.array([t]))[1][0] > 0
        )
        low, high = (
            float(np.exp(min(end, 709.0)) if self.logged and end < np.inf else end)
            for end in limits
        )
        return Unknown(name, y, count, x, low, high, "; ".join(remarks))


def unknowns(analysis: Analysis) -> list[Unknown]:
    """Those that were typed, then those in the table."""
    questions, settings = analysis.settings.questions, analysis.settings

    def compute() -> list[Unknown]:
        calibration = Calibration(analysis)
        readings = [_typed(analysis, line) for line in questions.unknowns if line.strip()]
        readings += list(rows_without_x(analysis).items()) if questions.file_unknowns else []
        if len(readings) > MOST_UNKNOWNS:
            raise InputError(f"There are over {MOST_UNKNOWNS:,} unknowns. Filter the rows.")
        return [calibration.read_off(name, values) for name, values in readings]

    inputs = questions, settings.level, settings.fdr, settings.label, analysis.errors
    return (
        analysis.memo.get("unknowns", inputs, compute)
        if questions.unknowns or questions.file_unknowns
        else []
    )


def _typed(analysis: Analysis, line: str) -> tuple[str, Floats]:
    """A name if there is one, then the replicates."""
    cells = [cell.strip() for cell in re.split("[\t;]|, ", line) if cell.strip()]
    cells = line.split() if len(cells) == 1 and not is_quantity(cells[0]) else cells
    name = "" if len(cells) == 1 or is_quantity(cells[0]) else cells.pop(0)
    return name, read_like(analysis.table[analysis.model.formula.response], cells)


def rows_without_x(analysis: Analysis) -> dict[str, Floats]:
    """The readings of the kept rows whose x is empty. Rows with one label are replicates."""
    model, settings, table = analysis.model, analysis.settings, analysis.model.table
    if model.only_predictor is None:
        return {}
    y = table[model.formula.response].values
    # A filter on x is about the standards.
    where = tuple(each for each in settings.selection.where if each.column != model.only_predictor)
    wanted = np.isnan(table[model.only_predictor].values) & ~np.isnan(y) & matching(table, where)
    wanted[table.positions(settings.selection.excluded)] = False
    readings: dict[str, list[float]] = {}
    for at in np.flatnonzero(wanted)[: 20 * MOST_UNKNOWNS].tolist():
        name = settings.label and table[settings.label].shown(at)
        readings.setdefault(name or f"row {table.rows[at]}", []).append(y[at])
    return {name: np.array(values) for name, values in readings.items()}
