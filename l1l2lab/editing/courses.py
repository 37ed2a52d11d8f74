"""The curve and the rows of the jobs that ask for a rate: growth, and initial rates."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from l1l2core import InputError
from l1l2core.curves.catalogue import CURVES
from l1l2core.curves.courses import end_of_growth, end_of_the_start
from l1l2core.curves.search import CurveSearch
from l1l2core.linalg import spread_rows
from l1l2core.losses import LOSSES
from l1l2core.selection import tuning
from l1l2core.selection.candidates import LINE, curve_candidate
from l1l2core.selection.noise import Rows

from ..diagnostics.shapes.rankings import groups_to_rank, ranked_shapes
from ..models.analysis import Analysis
from ..models.fit_set import FitSet
from ..models.model import Model
from ..pipeline import fit_set
from ..question.blanks import medium_in
from ..spec.formula import CurveChoice
from ..spec.jobs import JOBS
from ..spec.remedies import with_clipped, with_ranked_shape

_ENDS = {"growth": end_of_growth, "rate": end_of_the_start}


def with_the_jobs_curve(fits: FitSet) -> FitSet:
    """Fit all traces by one curve of the job, each without the late rows that it is not for."""
    spec, model = fits.spec, fits.first.model
    is_named = model.curve is not None and model.curve.has_a_start
    is_free = model.formula.is_plain_line and "shape" not in spec.declined
    if not (spec.formula.asks_for_a_rate and (is_named or is_free)):
        return fits
    if "job" in spec.found and not any(map(_curves, groups_to_rank(list(fits.fits.values())))):
        over_time = replace(spec, formula=replace(spec.formula, job="time"))
        return fit_set(fits.source, over_time, fits)
    if _has_a_blank_to_subtract(fits):
        formula = replace(spec.formula, subtract_blank=True)
        spec = replace(spec, formula=formula, found=(*spec.found, "blank"))
    if "limit" not in spec.declined:
        late = [row for each in fits.fits.values() for row in _late_rows(each.model)]
        spec = with_clipped(spec, sorted(late))
    lines = fit_set(fits.source, spec, fits)
    if is_named:
        return lines
    with suppress(InputError):  # A few rows still have their line.
        curves = fit_set(fits.source, with_ranked_shape(spec, _best_curve(lines)), lines)
        if curves.fits and not any(item.path == "curve" for item in curves.inactive):
            return curves
    return fits


def _has_a_blank_to_subtract(fits: FitSet) -> bool:
    spec, formula = fits.spec, fits.spec.formula
    is_fixed = {"blank", "floor"} & set(fits.first.model.fixed)
    if formula.job != "growth" or formula.subtract_blank or is_fixed or "blank" in spec.declined:
        return False
    return medium_in(fits.table, formula, spec.selection.where) is not None


def _curves(analysis: Analysis) -> bool:
    """Return whether a trace is no straight line, which would show no specific rate."""
    found = ranked_shapes(analysis)
    return found is not None and found.ranking.pick.name != LINE


def _late_rows(model: Model) -> list[int]:
    x = model.values(str(model.only_predictor))
    return model.rows[x > _ENDS[model.formula.job](x, model.y)].tolist()


@np.errstate(all="ignore")
def _best_curve(lines: FitSet) -> str:
    """Return the job's first curve, unless the other explains the traces clearly better.

    The other must also be determined in most of the traces that it explains better.
    """
    names = JOBS[lines.spec.formula.job].curves
    usual, other = names[0], names[-1]
    gain, votes = 0.0, 0
    for each in groups_to_rank(list(lines.fits.values())) if other != usual else ():
        with suppress(InputError):
            (first, _), (second, is_determined) = _tried(each, usual), _tried(each, other)
            gain += first - second
            votes += (first - second > tuning.MARGIN) * (1 if is_determined else -1)
    return other if gain > tuning.MARGIN and votes > 0 else usual


def _tried(analysis: Analysis, name: str) -> tuple[float, bool]:
    """Return a curve's score, and whether its best fit lies within the limits of its search."""
    model = analysis.model
    data = analysis.data
    curve = CURVES[name]
    at = spread_rows(len(model.y), min(tuning.MOST_ROWS, len(model.y)))
    x = model.values(str(model.only_predictor))[at, None] - model.start
    rows = Rows.of(data.y[at], model.precision[at], data.step)
    fix = model.formula.fixed_in(CurveChoice(name))
    search = CurveSearch(curve, x, rows.y, rows.root, fix)
    theta = search.solve(LOSSES["mm"]).coef
    score = curve_candidate(name, curve, x, rows, fix, theta).alone.value
    return score, not search.whole.box.edges(theta).any()
