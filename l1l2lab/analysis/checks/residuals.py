"""The checks of the noise: its spread, its skew, and the steps of its recording."""

from dataclasses import replace
from functools import partial

import numpy as np

from l1l2core.inference.checks.residuals import (
    proportional_gain,
)
from l1l2core.inference.checks.spread import Trend
from l1l2core.inference.checks.tails import skew_of
from l1l2core.noise.rounding import is_heavily_tied, plateau_step

from ..analysis import Analysis
from ..phrases import number
from .check import Check, Outcome, not_judged
from .shape import shape_contest
from .symptoms import symptoms

_SHORT_GAIN = 0.5  # in log-likelihood


class SpreadCheck(Check):
    name = "spread"
    fault = "the spread changes"
    passed = "No change of spread shows."
    for_linear = (True,)
    topic = "spread"
    spare_rows = 8

    def test(self, analysis: Analysis) -> Outcome | None:
        found, names = symptoms(analysis)[0], tuple(analysis.model.names)
        if len(analysis.model.y) - len(names) < self.spare_rows and (
            short := _short_calibration(analysis)
        ):
            return short
        if "spread" not in found.tested:
            return not_judged(self, "the rows are too few, too alike or too coarsely rounded")
        if (trend := found.trend) is None or _strays_explain_it(analysis, trend):
            return None
        applied, allowed = analysis.settings.remedies, analysis.errors in ("sandwich", "clustered")
        remedy = replace(applied, errors="sandwich") if analysis.errors == "classical" else None
        if fitted := not (applied.spread or applied.cluster or analysis.model.formula.weights):
            remedy = replace(applied, spread=found.spread, spread_terms=names, left_out=())
        driver = "the fitted value" if trend.column is None else f"“{names[trend.column]}”"
        if trend.folded:
            driver = f"the size of {driver}"
        return Outcome(
            f"The spread of the noise {'grows' if trend.sign > 0 else 'shrinks'} with "
            f"{driver}, so the intervals "
            f"{'allow for it but the' if allowed else 'and'} flags may be wrong.",
            remedy,
            "Weight by the fitted spread" if fitted else "Use sandwich errors",
            ("flags",) if allowed else ("intervals", "flags"),
            "fitted" if trend.column is None else trend.column,
        )


def _strays_explain_it(analysis: Analysis, trend: Trend) -> bool:
    """Return whether wrong rows, and not a changing spread, explain the trend.

    Noise falls on both sides of the fit. Flags on one side are therefore taken as wrong rows, if
    there are many of them or if that reading scores best.
    """
    signs = np.sign(analysis.sample.mm.residual[analysis.outliers.flagged])
    if len(signs) < 2 or abs(signs.mean()) < 0.9:
        return False
    found = shape_contest(analysis) if trend.sign > 0 else None
    return len(signs) >= max(8, len(analysis.model.y) / 10) or bool(
        found and found.present.spread_gain < -2
    )


def _short_calibration(analysis: Analysis) -> Outcome | None:
    model, applied = analysis.model, analysis.settings.remedies
    if model.formula.weights or analysis.sample.noiseless:
        return None
    found = proportional_gain(model.X, analysis.sample.y)
    if found is None or found[1] < _SHORT_GAIN:
        return None
    remedy = replace(applied, spread=found[0], spread_terms=tuple(model.names), left_out=())
    text = (
        "The spread seems to grow with the signal, but so few rows cannot tell that from a wrong "
        "row. Measure replicates, or give the weights."
    )
    return Outcome(
        text, None if applied.spread else remedy, "Weight by the signal", ("intervals", "flags")
    )


class SkewCheck(Check):
    name = "skew"
    fault = "the errors are skewed"
    passed = "No skew of the errors shows."
    spare_rows = 25

    def test(self, analysis: Analysis) -> Outcome | None:
        sample = analysis.sample
        if (
            len(sample.y) - sample.p < self.spare_rows
            or sample.noise_is_floored
            or sample.noiseless
        ):
            return not_judged(self)
        if not (side := sample.memo.get("skew", None, lambda: skew_of(sample.mm.residual))):
            return None
        text = (
            "The errors are skewed, so the robust fits give a typical value, "
            f"{'below' if side > 0 else 'above'} the mean, and "
            "the far rows are no outliers. For the mean, use least squares."
        )
        return Outcome(text, doubts=("intervals", "flags"), against="normal")


class RoundingCheck(Check):
    name, fault = "rounding", "the response is coarsely rounded or tied"
    passed = "The response is not coarsely rounded."
    waits, spare_rows = False, 0

    def test(self, analysis: Analysis) -> Outcome | None:
        sample, model = analysis.sample, analysis.model
        tied = partial(is_heavily_tied, sample.l1.residual, sample.p)
        if not sample.step or not (sample.noise_is_floored or sample.memo.get("tied", None, tied)):
            return None
        if model.curve and model.curve.may_be_a_step and sample.step == plateau_step(sample.y):
            return Outcome(
                f"Most values of “{model.formula.response}” lie exactly on two plateaus, which "
                "say nothing of the noise between them. σ is raised to the least gap between "
                "values. Measure more x where the curve is steep."
            )
        return Outcome(
            f"“{model.formula.response}” is recorded in steps of {number(sample.step, 4)}, "
            "coarse beside its noise. σ, the flags and ℓ1's interval allow for that, but ℓ1 moves "
            "only in whole steps: prefer ℓ1□ℓ2, or record more digits."
        )
