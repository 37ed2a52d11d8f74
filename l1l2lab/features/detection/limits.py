"""The limits of decision, detection and quantification of a calibration."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.inference.detection import Limits, detection_limits
from l1l2core.validation import Floats

from ...common.stages import stage
from ...diagnostics.diagnosis import diagnose
from ...models.analysis import Analysis, analyse
from ...spec.formula import Bars
from ...spec.remedies import with_left_out
from ...spec.spec import Spec
from ...spec.transforms import Transform

_NONE = Limits(np.nan, np.nan, np.nan)
# A line is followed to this multiple of the top standard, and a curve only to the top.
_LINE_REACH = 10.0


class Detection(NamedTuple):
    """`method` says how the `limits` were found, or else why there are none.

    `noise` is the residual sd, at the lowest standard where it varies. `readings` are those of a
    blank and of the three limits.
    """

    limits: Limits
    method: str
    noise: float = np.nan
    readings: tuple[float, ...] = ()


def _obstacle(analysis: Analysis) -> str:
    model, name = analysis.model, analysis.model.only_predictor
    if name is None or model.table[name].kind != "number":
        return "they need one number predictor, the amount. Choose it, and group by any other"
    if model.formula.has_x_errors:
        return "they need standards whose amounts are exact, and here x has errors too"
    if model.values(name).min() < 0:
        return f"“{name}” goes below 0, so it is no amount. Give the amounts, and not their logs"
    if not Transform(model.encoding.terms[name].form).takes(np.zeros(1))[0]:
        return f"the fit has no value at a blank, where “{name}” is 0. Choose a line or a curve"
    if analysis.is_flat:
        return "no response shows. Measure higher standards"
    if analysis.data.noiseless:
        return "the standards show no noise. Record more digits"
    return ""


def _of_the_standards(analysis: Analysis) -> Analysis:
    """Return the analysis that the limits rest on: the plain scatter of the unflagged rows.

    It has the weights that a growing spread calls for, and no guard or trust in the bars.
    """
    formula = analysis.spec.formula
    if isinstance(formula.bars.y, float) and formula.response_form == "linear":
        plain = replace(formula, bars=Bars())  # One bar for all rows weights nothing.
        analysis = _with(analysis, replace(analysis.spec, formula=plain))
    for outcome in diagnose(analysis).failures:
        if outcome.name == "spread" and outcome.remedy:
            weighted = outcome.remedy(analysis.spec)
            analysis = _with(analysis, weighted) if weighted.formula.spread else analysis
    spec = with_left_out(analysis.spec, analysis.flagged_rows)
    formula = replace(spec.formula, bars=replace(spec.formula.bars, trusted=False))
    return _with(analysis, replace(spec, formula=formula, guard=False))


def _with(analysis: Analysis, spec: Spec) -> Analysis:
    """Return the analysis with this spec, or as it is if that determines no fit."""
    if spec != analysis.spec:
        with suppress(InputError):
            return analyse(analysis.table, spec, drawn=analysis.data.drawn)
    return analysis


@stage()
def detection(analysis: Analysis) -> Detection | None:
    """Return the limits, if they were asked for."""
    if (alpha := analysis.spec.questions.limits) is None:
        return None
    if reason := _obstacle(analysis):
        return Detection(_NONE, f"There are no limits of detection: {reason}.")
    analysis = _of_the_standards(analysis)
    model, name = analysis.model, str(analysis.model.only_predictor)
    fit, spread = analysis.fits["lse"], analysis.uncertainty["lse"]
    lowest, highest = float(model.values(name).min()), float(model.values(name).max())

    def columns(x: Floats) -> Floats:
        return model.encoding.encode({name: x}, len(x))

    def noise(x: Floats) -> Floats:
        x = np.maximum(x, lowest)  # Nothing shows that the noise shrinks below the standards.
        return spread.scale / model.precision_at({name: x}, columns(x))

    def fitted(x: Floats) -> Floats:
        return model.shape.predict(columns(x), fit.coef)

    def error(x: Floats) -> Floats:
        of_the_fit = model.shape.jacobian(columns(x), fit.coef) @ spread.cov_factor
        return np.hypot(noise(x), np.linalg.norm(of_the_fit, axis=1))

    is_din = model.is_straight_line and not model.weighted and analysis.errors == "classical"
    reach = highest * (_LINE_REACH if model.is_straight_line else 1.0)
    with np.errstate(all="ignore"):
        if not np.isfinite(fitted(np.zeros(1)) + error(np.zeros(1))).all():
            return Detection(_NONE, "There are no limits of detection: the fit has no value at 0.")
        limits = detection_limits(fitted, error, spread.df, alpha, reach, is_din)
    readings = fitted(np.nan_to_num([0.0, *limits]))
    return Detection(
        limits,
        _method(analysis, limits, is_din),
        float(noise(np.zeros(1))[0]),
        tuple(readings.tolist()),
    )


def _method(analysis: Analysis, limits: Limits, is_din: bool) -> str:
    model, alpha = analysis.model, analysis.spec.questions.limits
    rows = "the standards"
    if len(left_out := np.intersect1d(model.selection.left_out, model.table.rows[model.excluded])):
        rows += f" without {model.row_names(left_out.astype(np.intp), 6)}"
    method = "DIN 32645 (ISO 11843), from least squares"
    if not is_din:
        weighted = "weighted " if model.weighted else ""
        method = f"the prediction band (Hubaux and Vos) of {weighted}least squares"
    text = f"By {method} on {rows}, for one reading, at α = β = {alpha:g}."
    if model.formula.spread:
        text += " The spread grows with the signal, so they allow for that."
    if np.isnan(limits).any():
        text += " A limit that is missing is not reached: the standards are too few or too noisy."
    return text


def remark_on(analysis: Analysis, reading: float) -> str:
    """Return which limit a reading falls short of, by the fit that gave the limits."""
    if (found := detection(analysis)) is None or np.isnan(found.noise):
        return ""
    remarks = (
        "not detected: below the decision limit",
        "detected, but below the detection limit",
        "below the limit of quantification",
    )
    blank, *readings = found.readings
    for remark, limit, name, at in zip(
        remarks, found.limits, Limits._fields, readings, strict=True
    ):
        if np.isnan(limit):
            return f"this calibration reaches no {name} limit"
        if (reading - blank) / (at - blank) < 1:
            return remark
    return ""
