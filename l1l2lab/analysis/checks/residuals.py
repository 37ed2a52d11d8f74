"""The checks of the noise: its spread, its skew, and the steps of its recording."""

from dataclasses import replace
from functools import partial

import numpy as np

from l1l2core.inference.checks.residuals import (
    Symptoms,
    check_shape,
    proportional_gain,
    serial_correlation,
)
from l1l2core.inference.checks.tails import skew_of
from l1l2core.inference.rounding import is_heavily_tied
from l1l2core.linalg import spread_sample
from l1l2core.validation import Floats

from ..analysis import Analysis
from ..phrases import number
from ..settings import Term
from .check import Check, Outcome

_MOST_BENDS = 30
_SHORT_GAIN = 0.5  # in log-likelihood


def symptoms(analysis: Analysis) -> tuple[Symptoms, Term | None]:
    """With the term that curves."""
    return analysis.sample.memo.get(
        "symptoms", analysis.settings.fdr, lambda: find_symptoms(analysis)
    )


def find_symptoms(analysis: Analysis, format_2: bool = False) -> tuple[Symptoms, Term | None]:
    """The extra column for a number predictor is its next power."""
    model, sample = analysis.model, analysis.sample
    if not model.is_linear:
        return Symptoms(
            serial=serial_correlation(
                sample.tangent(sample.mm)[0].X, sample.mm.residual, analysis.outliers.flagged
            )
        ), None
    terms = [term for term in model.formula.terms if term.form != "category"][:_MOST_BENDS]
    columns = [model.encoding.blocks[term.column].start for term in terms]
    centres = np.median(spread_sample(model.X)[:, columns], axis=0) * model.formula.intercept

    def next_powers(rows: Floats) -> Floats:
        centred = rows[:, columns] - centres
        sizes = np.abs(centred).max(axis=0, initial=1e-300)
        return (centred / sizes) ** np.array([term.degree + 1 for term in terms])

    shape = check_shape(
        model.X,
        sample.y,
        model.precision,
        sample.mm,
        analysis.outliers.flagged,
        next_powers,
        sample.step,
        format_2,
    )
    return shape, None if shape.curve is None else terms[shape.curve]


class SpreadCheck(Check):
    name, fault, passed = "spread", "the spread changes", "No change of spread shows."
    for_linear, topic, spare_rows = (True,), "spread", 8

    def test(self, analysis: Analysis) -> Outcome | None:
        found, names = symptoms(analysis)[0], tuple(analysis.model.names)
        if len(analysis.model.y) - len(names) < self.spare_rows and (
            short := _short_calibration(analysis)
        ):
            return short
        if (trend := found.trend) is None or _far_on_one_side(analysis):
            return None
        applied, allowed = analysis.settings.remedies, analysis.errors in ("sandwich", "clustered")
        remedy = replace(applied, errors="sandwich") if analysis.errors == "classical" else None
        if fitted := not (applied.spread or applied.cluster or analysis.model.formula.weights):
            remedy = replace(applied, spread=found.spread, spread_terms=names, left_out=())
        driver = "the fitted value" if trend.column is None else f"“{names[trend.column]}”"
        return Outcome(
            f"The spread of the noise {'grows' if trend.sign > 0 else 'shrinks'} with "
            f"{'the size of ' * trend.folded}{driver}, so the intervals "
            f"{'allow for it but the' if allowed else 'and'} flags may be wrong.",
            remedy,
            "Weight by the fitted spread" if fitted else "Use sandwich errors",
            ("flags",) if allowed else ("intervals", "flags"),
            "fitted" if trend.column is None else trend.column,
        )


def _far_on_one_side(analysis: Analysis) -> bool:
    """Noise falls on both sides, so many flags on one are a cluster of wrong rows."""
    signs = np.sign(analysis.sample.mm.residual[analysis.outliers.flagged])
    return len(signs) >= max(8, len(analysis.model.y) / 10) and abs(signs.mean()) > 0.9


def _short_calibration(analysis: Analysis) -> Outcome | None:
    model, applied = analysis.model, analysis.settings.remedies
    found = (
        None
        if model.formula.weights or analysis.sample.noiseless
        else proportional_gain(model.X, analysis.sample.y)
    )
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
    name, fault, passed = "skew", "the errors are skewed", "No skew of the errors shows."
    spare_rows = 25

    def test(self, analysis: Analysis) -> Outcome | None:
        sample = analysis.sample
        if (
            len(sample.y) - sample.p < self.spare_rows
            or sample.noise_is_floored
            or sample.noiseless
        ):
            return None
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
        return Outcome(
            f"“{model.formula.response}” is recorded in steps of {number(sample.step, 4)}, "
            "coarse beside its noise. σ, the flags and ℓ1's interval allow for that, but ℓ1 moves "
            "only in whole steps: prefer ℓ1□ℓ2, or record more digits."
        )
