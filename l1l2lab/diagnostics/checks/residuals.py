"""The checks of the noise: its spread, its skew, and the steps of its recording."""

from l1l2core.inference.checks.tails import gross_rows, skew_of
from l1l2core.noise.rounding import is_heavily_tied, plateau_step
from l1l2core.selection import tuning
from l1l2core.selection.spread import Growing

from ...common.phrases import number
from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.data.base import FitData
from ...models.data.errors_in_x import MeasuredData
from ...spec.remedies import Remedy, allowing_for, with_constant_cv, with_left_out, with_spread
from ..shapes.noise import growing_spread
from .check import Check, Outcome, not_judged
from .flags import may_be_spread

_BOTH = ("intervals", "flags")
# Two methods of even noise show this much growth in one table of fifty.
_SHOWN_GROWTH = 2.05
_FAR_LEVERAGE = 0.3
_UNEQUAL_LEVELS = 0.002  # a p-value


class SpreadCheck(Check):
    name = "spread"
    fault = "the spread changes"
    passed = "No change of spread shows."
    topic = "a changing spread"
    spare_rows = tuning.SPARE_ROWS_FOR_A_SPREAD

    def test(self, analysis: Analysis) -> Outcome | None:
        model, data = analysis.model, analysis.data
        if model.formula.spread and model.curve:
            return not_judged(self, "the weights were fitted to the spread")
        if data.noise_is_floored or data.weighted_step > tuning.COARSE_STEP * data.mm.scale:
            return not_judged(self, "the steps between the values hide the noise")
        if self.is_quick and analysis.is_flat:
            return not_judged(self, "no response shows")
        if isinstance(data, MeasuredData) and data.measured.growth > _SHOWN_GROWTH:
            return _growing_differences(analysis)
        if _has_a_far_outlier(analysis):
            return not_judged(self, "an outlier far out in x could pass for it")
        found = growing_spread(analysis, self.is_quick)
        if model.has_levels and not (found and found.wins):
            return _between_levels(analysis)
        if found is None:
            return None
        if model.is_linear and len(model.y) - data.p < self.spare_rows:
            return _short_calibration(analysis, found)
        if found.wins:
            return _changing(analysis, found)
        if model.is_linear and analysis.outliers.flagged.any() and may_be_spread(analysis):
            rows = model.row_names(model.rows[analysis.outliers.flagged])
            text = (
                f"So few rows cannot tell whether {rows} went wrong, or the noise grows with the "
                "signal. Give the weights on Data, or exclude what you know to be wrong."
            )
            return Outcome(text, doubts=_BOTH)
        return None


def _has_a_far_outlier(analysis: Analysis) -> bool:
    """Return whether, among several predictors, a flagged row alone weighs much in the fit."""
    model, flagged = analysis.model, analysis.outliers.flagged
    if not model.is_linear or model.only_predictor or model.is_of_treatments or not flagged.any():
        return False
    usual = model.design.p / model.design.n
    return bool(model.design.leverage[flagged].max() > max(_FAR_LEVERAGE, 4 * usual))


def _between_levels(analysis: Analysis) -> Outcome | None:
    if analysis.errors == "levels":
        return Outcome("The intervals allow for each level's own spread.", ok=True)
    if analysis.errors != "classical" or analysis.data.spreads.p_value > _UNEQUAL_LEVELS:
        return None
    text = "Some levels scatter more than others, so the intervals and flags may be wrong."
    return Outcome(text, allowing_for("levels"), "Give each level its own spread", _BOTH)


def _weighted_by(analysis: Analysis, found: Growing) -> Remedy:
    """Return the remedy that applies a spread. Any outliers are then judged again."""
    terms = analysis.model.names
    return lambda spec: with_left_out(with_spread(spec, found.spread, terms), ())


def _growing_differences(analysis: Analysis) -> Outcome:
    text = (
        "The two methods differ more at higher levels, so the intervals, the flags and the limits "
        "of agreement may be wrong."
    )
    return Outcome(text, with_constant_cv, "Take a constant CV", _BOTH)


def _changing(analysis: Analysis, found: Growing) -> Outcome:
    model = analysis.model
    form = found.form
    driver = "the signal" if form.column is None else f"“{model.names[form.column]}”"
    text = f"The spread of the noise {'shrinks' if form.side < 0 else 'grows'} with {driver}, so"
    against = "fitted" if form.column is None else form.column
    data = analysis.data
    if isinstance(data, MeasuredData) and data.measured.rival and form.side >= 0:
        return _growing_differences(analysis)
    # Weights would change the scale of the residuals, and so the meaning of a σ set by hand.
    if not (model.formula.spread or model.formula.gives_weights or analysis.spec.sigma):
        text += " the intervals and flags may be wrong."
        return Outcome(
            text, _weighted_by(analysis, found), "Weight by the fitted spread", _BOTH, against
        )
    if analysis.errors in ("sandwich", "clustered", "levels"):
        text += " the flags may be wrong. The intervals allow for it."
        return Outcome(text, doubts=("flags",), against=against)
    remedy = allowing_for("sandwich") if analysis.errors == "classical" else None
    text += " the intervals and flags may be wrong."
    return Outcome(text, remedy, "Use sandwich errors", _BOTH, against)


def _short_calibration(analysis: Analysis, found: Growing) -> Outcome | None:
    """Return a doubt where signals of a wide range suggest a spread that few rows cannot prove."""
    y, formula = analysis.data.y, analysis.model.formula
    is_wide = y.min() > 0 and y.max() >= tuning.WIDE_CALIBRATION * y.min()
    is_likely = found.wins or (is_wide and found.form.side >= 0 and found.gain > tuning.SHORT_GAIN)
    if formula.gives_weights or not (is_likely or formula.spread):
        return None
    text = (
        "The spread seems to grow with the signal, but so few rows cannot tell that from a wrong "
        "row. Measure replicates, or give the weights on Data."
    )
    remedy = None if formula.spread or analysis.spec.sigma else _weighted_by(analysis, found)
    return Outcome(text, remedy, "Weight by the signal", _BOTH)


@stage()
def _skew(data: FitData) -> int:
    return skew_of(data.mm.residual)


@stage()
def _is_tied(data: FitData) -> bool:
    return is_heavily_tied(data.l1.residual, data.p)


class SkewCheck(Check):
    needs_one_group = True
    name = "skew"
    fault = "the errors are skewed"
    passed = "No skew of the errors shows."
    spare_rows = 25

    def test(self, analysis: Analysis) -> Outcome | None:
        data = analysis.data
        if len(data.y) - data.p < self.spare_rows or data.noise_is_floored or data.noiseless:
            return not_judged(self)
        if not (side := _skew(data)):
            return None
        text = (
            "The errors are skewed, so the robust fits give a typical value, "
            f"{'below' if side > 0 else 'above'} the mean, and "
        )
        if (gross := gross_rows(data.mm.residual)).any():
            rows = analysis.model.row_names(analysis.model.rows[gross])
            text += f"a far row need not be an outlier. But skew does not explain {rows}."
        else:
            text += "the far rows are no outliers. For the mean, use least squares."
        return Outcome(text, doubts=("intervals", "flags"), against="normal")


class RoundingCheck(Check):
    name, fault = "rounding", "the response is coarsely rounded or tied"
    passed = "The response is not coarsely rounded."
    waits, spare_rows = False, 0

    def test(self, analysis: Analysis) -> Outcome | None:
        data, model = analysis.data, analysis.model
        if not data.step or not (data.noise_is_floored or _is_tied(data)):
            return None
        if model.curve and model.curve.may_be_a_step and data.step == plateau_step(data.y):
            return Outcome(
                f"Most values of “{model.formula.response}” lie exactly on two plateaus, which "
                "say nothing of the noise between them. σ is raised to the least gap between "
                "values. Measure more x where the curve is steep."
            )
        # Whole numbers may be counts, which have no more digits to record.
        advice = "" if data.step == 1 else " Record more digits if you can."
        return Outcome(
            f"“{model.formula.response}” is recorded in steps of {number(data.step, 4)}, which is "
            f"coarse beside its noise. The fit and the outlier test allow for that.{advice}"
        )
