"""The checks of the residuals' shape: a curve, a changing spread, correlation and rounding."""

from dataclasses import replace
from functools import partial

import numpy as np

from l1l2core.inference.checks.residuals import Symptoms, check_shape, serial_correlation
from l1l2core.inference.rounding import is_heavily_tied
from l1l2core.linalg import spread_sample
from l1l2core.validation import Floats

from ..analysis import Analysis
from ..phrases import number
from ..settings import Term
from .check import Check, Outcome

_HIGHEST_REMEDY_DEGREE = 4
_MOST_BENDS = 30


def symptoms(analysis: Analysis) -> tuple[Symptoms, Term | None]:
    """With the term that curves."""
    return analysis.sample.memo.get("symptoms", analysis.settings.fdr, lambda: _shape(analysis))


def _shape(analysis: Analysis) -> tuple[Symptoms, Term | None]:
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
    )
    return shape, None if shape.curve is None else terms[shape.curve]


class CurveCheck(Check):
    name, fault, passed = "curve", "the relation curves", "No curve shows in the residuals."
    for_linear = (True,)

    def test(self, analysis: Analysis) -> Outcome | None:
        if (bent := symptoms(analysis)[1]) is None:
            return None
        applied, mendable = analysis.settings.remedies, bent.degree < _HIGHEST_REMEDY_DEGREE
        # Rows left out under the wrong shape get another chance under the right one.
        remedy = replace(applied, raised=(*applied.raised, bent.column), left_out=())
        return Outcome(
            f"The relation with “{bent.column}” curves, and the fit does not follow it."
            + " Try a logarithm, or a narrower range." * (not mendable),
            remedy if mendable else None,
            "Add a square term" if bent.degree == 1 else "Add the next power",
            ("intervals", "flags"),
            analysis.model.encoding.blocks[bent.column].start,
        )


class SpreadCheck(Check):
    name, fault, passed = "spread", "the spread changes", "No change of spread shows."
    for_linear = (True,)

    def test(self, analysis: Analysis) -> Outcome | None:
        found, names = symptoms(analysis)[0], tuple(analysis.model.names)
        if (trend := found.trend) is None:
            return None
        applied, allowed = analysis.settings.remedies, analysis.errors in ("sandwich", "clustered")
        remedy = replace(applied, errors="sandwich") if analysis.errors == "classical" else None
        if not applied.spread:
            remedy = replace(applied, spread=found.spread, spread_terms=names, left_out=())
        driver = "the fitted value" if trend.column is None else f"“{names[trend.column]}”"
        return Outcome(
            f"The spread of the noise {'grows' if trend.sign > 0 else 'shrinks'} with "
            f"{'the size of ' * trend.folded}{driver}, so the intervals "
            f"{'allow for it but the' if allowed else 'and'} flags may be wrong.",
            remedy,
            "Use sandwich errors" if applied.spread else "Weight by the fitted spread",
            ("flags",) if allowed else ("intervals", "flags"),
            "fitted" if trend.column is None else trend.column,
        )


class SerialCheck(Check):
    name, fault = "serial", "neighbouring rows are correlated"
    passed = "No correlation of neighbouring rows is left to allow for."

    def test(self, analysis: Analysis) -> Outcome | None:
        rho, applied = symptoms(analysis)[0].serial, analysis.settings.remedies
        if rho is None or applied.errors in ("serial", "clustered"):
            return None
        text = (
            f"Neighbouring rows have similar errors (correlation {rho:.2f}), as "
            "from drift or shared preparation, so the intervals are too narrow."
        )
        remedy = replace(applied, errors="serial")
        return Outcome(text, remedy, "Allow for the correlation", ("intervals",), "rows")


class RoundingCheck(Check):
    name, fault = "rounding", "the response is coarsely rounded or tied"
    passed = "The response is not coarsely rounded."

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
