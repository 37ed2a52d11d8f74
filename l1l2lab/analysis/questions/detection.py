"""The limits of decision, detection and quantification of a calibration."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.inference.detection import Limits, detection_limits
from l1l2core.validation import Floats

from ..analysis import Analysis, analyse
from ..checks.diagnosis import diagnose
from ..transforms import Transform

_NONE = Limits(np.nan, np.nan, np.nan)
# A line is followed to this multiple of the top standard, and a curve only to the top.
_LINE_REACH = 10.0


class Detection(NamedTuple):
    """`method` says how the `limits` were found, or else why there are none.

    `noise` is the residual sd, at the lowest standard where it varies.
    """

    limits: Limits
    method: str
    noise: float = np.nan


def detection(analysis: Analysis) -> Detection | None:
    """Return the limits, if they were asked for."""
    if (alpha := analysis.settings.questions.limits) is None:
        return None
    inputs = alpha, analysis.settings.fdr, analysis.settings.remedies
    return analysis.memo.get("detection", inputs, lambda: _detection(analysis, alpha))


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
    if analysis.sample.is_flat:
        return "no response shows. Measure higher standards"
    if analysis.sample.noiseless:
        return "the standards show no noise. Record more digits"
    return ""


def _with_its_spread(analysis: Analysis) -> Analysis:
    """Return the analysis with the weights that a growing spread calls for, if it does."""
    for outcome in diagnose(analysis).failures:
        if outcome.name == "spread" and outcome.remedy and outcome.remedy.spread:
            with suppress(InputError):
                settings = replace(analysis.settings, remedies=outcome.remedy, suspects=None)
                return analyse(analysis.table, settings, analysis)
    return analysis


def _detection(analysis: Analysis, alpha: float) -> Detection:
    if reason := _obstacle(analysis):
        return Detection(_NONE, f"There are no limits of detection: {reason}.")
    analysis = _with_its_spread(analysis)
    model, name = analysis.model, str(analysis.model.only_predictor)
    fit, spread = analysis.fits["lse"], analysis.uncertainty["lse"]
    rows = "the standards"
    if analysis.outliers.flagged.any():
        with suppress(InputError):  # The others may determine no fit.
            fit, spread = analysis.refit["lse"]
            rows += f" without {model.row_names(model.rows[analysis.outliers.flagged], 6)}"
    lowest, highest = float(model.values(name).min()), float(model.values(name).max())

    def columns(x: Floats) -> Floats:
        return model.encoding.encode({name: x}, len(x))

    def noise(x: Floats) -> Floats:
        x = np.maximum(x, lowest)  # Nothing shows that the noise shrinks below the standards.
        return spread.scale / model.precision_at({name: x}, columns(x))

    def fitted(x: Floats) -> Floats:
        return model.shape.predict(columns(x), fit.coef)

    def error(x: Floats) -> Floats:
        of_the_fit = model.shape.jacobian(columns(x), fit.coef) @ spread.root
        return np.hypot(noise(x), np.linalg.norm(of_the_fit, axis=1))

    is_din = model.is_straight_line and not model.weighted and analysis.errors == "classical"
    reach = highest * (_LINE_REACH if model.is_straight_line else 1.0)
    with np.errstate(all="ignore"):
        if not np.isfinite(fitted(np.zeros(1)) + error(np.zeros(1))).all():
            return Detection(_NONE, "There are no limits of detection: the fit has no value at 0.")
        limits = detection_limits(fitted, error, spread.df, alpha, reach, is_din)
    method = "DIN 32645 (ISO 11843), from least squares"
    if not is_din:
        weighted = "weighted " if model.weighted else ""
        method = f"the prediction band (Hubaux and Vos) of {weighted}least squares"
    text = f"By {method} on {rows}, for one reading, at α = β = {alpha:g}."
    if model.remedies.spread:
        text += " The spread grows with the signal, so they allow for that."
    if np.isnan(limits).any():
        text += " A limit that is missing is not reached: the standards are too few or too noisy."
    return Detection(limits, text, float(noise(np.zeros(1))[0]))


def remark_on(analysis: Analysis, x: float) -> str:
    """Return which limit an amount falls short of, if any."""
    if (found := detection(analysis)) is None:
        return ""
    remarks = (
        "not detected: below the decision limit",
        "detected, but below the detection limit",
        "below the limit of quantification",
    )
    return next((text for text, limit in zip(remarks, found.limits, strict=True) if x < limit), "")
