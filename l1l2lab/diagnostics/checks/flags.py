"""The checks of the flagged rows: their pull, their count, and whether they are only noise."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

import l1l2core as core
from l1l2core.inference.checks.residuals import is_pulled
from l1l2core.inference.checks.tails import has_heavy_tails
from l1l2core.linalg import spread_sample
from l1l2core.losses import LOSSES
from l1l2core.many import fit_many
from l1l2core.selection import tuning
from l1l2core.validation import Floats, Indices

from ...common.phrases import number, plural
from ...common.stages import batch_stage, stage
from ...models.analysis import IGNORED_WEIGHT, Analysis
from ...models.data.base import FitData
from ...spec.remedies import with_left_out
from ..shapes.experiment import experiment
from .check import Check, Outcome, not_judged

MOST_LEFT_OUT = 1 / 3
_SHORT = 10  # spare rows
_MODEST_ERROR = 0.25  # as a share of the signal
_BEYOND_TAILS = 20  # noise sd
_EXACT_REFIT_CELLS = 200_000
_QUICK_SEARCH_SECONDS = 0.1


def shift_without_flags(analysis: Analysis) -> Floats | None:
    """Return how far the coefficients of the fit's tangent move without the flagged rows.

    Return None if the other rows do not determine a fit.
    """
    return shifts_without_flags([analysis])[0]


@batch_stage
def shifts_without_flags(analyses: Sequence[Analysis]) -> list[Floats | None]:
    shifts, refits = {}, {}
    for each in analyses:
        kept, fit = ~each.outliers.flagged, each.l1l2
        design = each.data.tangent(fit)[0]
        if design.X.size > _EXACT_REFIT_CELLS and each.model.is_linear:
            # One Newton step reads only the flagged rows, so that moving σ stays quick.
            inside = max(float(np.mean(spread_sample(fit.s) == 0)), 0.1)
            rows, block = _flagged_block(each.data, each.spec.fdr)
            shifts[each] = -design.coefficients(design.factor.solve(fit.b[rows] @ block)) / inside
        else:
            with suppress(core.InputError):
                rest = core.Design(design.X[kept])
                refits[each] = rest, rest.paired(fit.residual[kept]), fit.sigma
    if refits:
        fits = fit_many(LOSSES["l1l2"], *zip(*refits.values(), strict=True))
        shifts.update(zip(refits, (fit.coef for fit in fits), strict=True))
    return [shifts.get(each) for each in analyses]


@stage()
def _flagged_block(data: FitData, fdr: float) -> tuple[Indices, Floats]:
    flagged = data.outliers(fdr).flagged
    return flagged.nonzero()[0], data.model.design.basis[flagged]


@stage()
def has_tails(data: FitData) -> bool:
    return has_heavy_tails(data.mm.residual)


def may_be_spread(analysis: Analysis) -> bool:
    """Return whether the table is short and its flags are only modest errors on larger signals."""
    fit = analysis.data.mm
    flagged = analysis.outliers.flagged
    model = analysis.model
    sizes = np.abs(fit.fitted)
    is_assumed = "spread" in analysis.spec.found
    is_known = model.formula.gives_weights and not is_assumed
    if len(sizes) - analysis.data.p > _SHORT or is_known or model.formula.spread:
        return False
    modest = np.abs(fit.residual) < _MODEST_ERROR * sizes
    return bool((modest & (is_assumed | (sizes > 2 * sizes.min())))[flagged].all())


def _doubt_about_an_end(analysis: Analysis) -> str:
    """Return why the other rows cannot speak for flagged ones at an end of x, or "" if they can."""
    model, flagged = analysis.model, analysis.outliers.flagged
    if model.only_predictor is None or not model.is_linear:
        return ""
    x = model.values(model.only_predictor)
    if experiment(model).is_dilution:
        top = x == x.max()
        lower = np.linalg.pinv(model.design.X[~top])
        leverage = float(np.square(model.design.X[top][0] @ lower).sum())
        if flagged[top].mean() > 0.5 and leverage > tuning.BLIND_LEVERAGE:
            return (
                " The lower doses say too little about the top one to call it wrong. Measure a "
                "dose between the top two, or exclude the rows that you know to be wrong."
            )
    is_near = ~np.isin(np.arange(len(x)), model.distances.far)
    for beyond in (x < x[~flagged].min(), x > x[~flagged].max()):
        if len(np.unique(x[beyond & is_near])) < tuning.RUN_AT_AN_END:
            continue
        off = analysis.data.mm.residual[beyond]
        # A curve leaves the line by degrees, and wrong rows jump off it.
        nearest, reach = np.abs(off).min(), np.ptp(analysis.data.y[~flagged])
        if np.ptp(np.sign(off)) == 0 and nearest < min(np.abs(off).max() / 2, 3 * reach):
            return (
                " They lie side by side at one end, where the shape may bend. Choose a shape, or "
                "exclude them if the line is to end there."
            )
    return ""


def _leaving_out(analysis: Analysis, text: str, doubts: tuple[str, ...], offer: bool) -> Outcome:
    rows, left_out = analysis.flagged_rows, analysis.spec.selection.left_out
    if len(rows) > MOST_LEFT_OUT * (len(analysis.model.y) + len(left_out)) + 1e-9:
        text += " That is over a third of the rows, too many to set aside: the model is in doubt."
        return Outcome(text, doubts=("intervals", "flags"), against="distance")
    if may_be_spread(analysis):
        text += (
            " So few rows cannot tell a wrong one from noise that grows with the signal. Measure "
            "replicates, or give the weights."
        )
        return Outcome(text, doubts=("intervals", "flags"), against="fitted")
    if reason := _doubt_about_an_end(analysis):
        return Outcome(text + reason, doubts=("intervals", "flags"), against="none")
    button = f"Leave out {plural(int(analysis.outliers.flagged.sum()), 'outlier')}"
    remedy = partial(with_left_out, rows=rows)
    return Outcome(text, remedy if offer else None, button, doubts, "distance")


class PullCheck(Check):
    needs_exact_x = True  # With errors in x, the robust fits leave such rows out themselves.
    acts_on_flags = True
    name = "pull"
    fault = "outliers still pull the fit"
    topic = "outliers"
    passed = "No outliers pull the fit by more than the noise explains."

    def test(self, analysis: Analysis) -> Outcome | None:
        model = analysis.model
        test = analysis.outliers
        fit = analysis.l1l2
        if test.flagged.any() and analysis.is_flat:
            return not_judged(self, "no response shows")
        if not test.flagged.any() or (shift := shift_without_flags(analysis)) is None:
            return None
        spread = analysis.uncertainty["l1l2"]
        design, to_coef = analysis.data.tangent(fit)
        error = spread.standard_error if model.is_linear else np.full(len(shift), spread.scale)
        if not is_pulled(design, fit, test.flagged, shift, error, test.noise):
            return None
        # Heavy tails are noise: they widen the errors, and only a larger shift is a fault.
        is_modest = not is_pulled(design, fit, test.flagged, shift / 2, error, test.noise)
        if is_modest and has_tails(analysis.data):
            return None
        shift, error = to_coef @ shift, np.maximum(spread.standard_error, 1e-300)
        moved = np.abs(shift).clip(max=1e300 * error.clip(max=1)) / error
        if model.names[0] == "intercept":
            moved[0] /= 2  # a slope that moves as much says more
        j = int(moved.argmax())
        text = (
            f"Outliers still pull the fit: without {model.row_names(model.rows[test.flagged])}, "
            f"“{model.names[j]}” goes from {number(fit.coef[j], 3)} to about "
            f"{number(fit.coef[j] + shift[j], 3)}."
        )
        return _leaving_out(analysis, text, ("intervals",), True)


class CountCheck(Check):
    needs_exact_x = True
    acts_on_flags = True
    name, fault = "count", "more rows are flagged than the design is sure to survive"
    passed = "The flagged rows are not known to exceed what the design survives."
    for_linear, spare_rows = (True,), 0

    def test(self, analysis: Analysis) -> Outcome | None:
        if not (count := int(analysis.outliers.flagged.sum())):
            return None
        constants = analysis.model.certificate(_QUICK_SEARCH_SECONDS)
        if count <= constants.m_upper:
            return None
        most = "at most" if constants.m_lower < constants.m_upper else "only"
        text = (
            f"The test finds {plural(count, 'outlier')}. With these values of x, the fit is sure "
            f"to withstand {most} {constants.m_upper:,}."
        )
        offer = not has_tails(analysis.data) and shift_without_flags(analysis) is not None
        return _leaving_out(analysis, text, (), offer)


class AgreementCheck(Check):
    needs_one_group = True
    name, fault = "agreement", "the cross-check fit disagrees"
    passed, topic = "The cross-check fit agrees.", "outliers"
    follows_from = "pull"

    def test(self, analysis: Analysis) -> Outcome | None:
        if analysis.is_flat:
            return not_judged(self, "no response shows")
        if not analysis.mm_disagrees:
            return None
        model, mm = analysis.model, analysis.data.mm
        if model.has_theorems:
            j = analysis.most_disputed
            difference = (
                f"it puts “{model.names[j]}” at {number(mm.coef[j], 3)}, where the robust fit has "
                f"{number(analysis.l1l2.coef[j], 3)}"
            )
        else:
            gap = np.abs(analysis.fitted("mm") - analysis.fitted())[~analysis.data.carrying].max()
            what = "line" if model.is_straight_line else "curve"
            difference = f"its {what} is up to {number(gap, 2)} from the robust fit's"
        ignored = model.rows[mm.weights < IGNORED_WEIGHT]
        advice = "The data allow two explanations: measure more rows where the two fits part."
        if len(ignored):
            advice = (
                f"It all but ignores {model.row_names(ignored, 8)}. Check those values, and "
                "exclude any that are wrong."
            )
        text = f"The cross-check fit, which ignores far rows, disagrees: {difference}. {advice}"
        return Outcome(text, doubts=("intervals",), against="distance")


class TailsCheck(Check):
    needs_one_group = True
    name = "tails"
    fault = "the noise has heavy tails"
    passed = "No heavy tails show."
    spare_rows, blocks_no_later_check = 18, True

    def test(self, analysis: Analysis) -> Outcome | None:
        fit = analysis.data.mm
        # A tail reaches its far rows through nearer ones. A slipped decimal stands alone.
        near = (
            np.abs(fit.residual[analysis.outliers.flagged])
            < _BEYOND_TAILS * analysis.outliers.noise
        )
        if not (near.any() and has_tails(analysis.data)):
            return None
        text = (
            "The noise has heavy tails rather than a few wrong rows: keep the flagged rows, and "
            "prefer the robust fits to least squares."
        )
        return Outcome(text, doubts=("flags",), against="normal")
