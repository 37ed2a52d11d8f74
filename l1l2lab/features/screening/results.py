"""One record of numbers for each group. A screen's text, page and CSV are all made from them."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from l1l2core.linalg import norm
from l1l2core.selection.candidates import LINE

from ...common.progress import counted
from ...common.stages import stage
from ...diagnostics.checks.curves import ResponseCheck
from ...diagnostics.checks.replicates import common_misfit
from ...diagnostics.diagnosis import (
    QUICK_TOPICS,
    diagnose,
    diagnosis_in,
    quick_diagnoses,
    quick_diagnosis,
)
from ...diagnostics.shapes.across_groups import ranking_of_groups
from ...models.analysis import Analysis
from ...models.estimates import Estimated, estimates
from ...models.fit_set import FitSet

_RANKED_IN_FULL = 6
# A shape that the ranking would prefer fails these quick checks in over this share of the lines.
_OF_A_BEND = {"curve", "misfit", "serial", "spread"}
_MOST_DOUBTED = 0.04
# It takes so many lines to tell that share from chance, each with so many rows.
_FEWEST_LINES, _FEWEST_ROWS = 200, 14
_WIDE_SCATTER = 5.0  # times the noise sd of the screen's typical group


@dataclass(frozen=True)
class GroupResult:
    """What the ℓ1□ℓ2 fit says of one group, or in `failure` why there is no fit.

    A curve that does not respond has no `values`, since its parameters would describe the noise.
    `flagged` names the outliers, as wells or by their rows. `faults` are those of failed checks.
    """

    name: str
    rows: int = 0
    responds: bool | None = None
    effect: float = math.nan
    p_value: float = math.nan
    values: dict[str, Estimated] = field(default_factory=dict)
    flagged: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    doubts_intervals: bool = False
    converged: bool = True
    failure: str = ""
    beats_a_flat_line: bool = False
    unjudged: tuple[str, ...] = ()  # the topics of the quick checks that its rows did not allow


@dataclass(frozen=True)
class GroupResults:
    """`terms` are all the terms and derived values that some group's model has."""

    groups: list[GroupResult]
    terms: list[str]

    @property
    def n_tested(self) -> int:
        return sum(each.responds is not None for each in self.groups)

    @property
    def n_responding(self) -> int:
        return sum(each.responds is True for each in self.groups)

    def n_turned_down(self, level: float) -> int:
        """Return how many groups would pass at this level alone, and do not among the others."""
        return sum(not each.beats_a_flat_line and each.p_value <= level for each in self.groups)

    @property
    def n_failed(self) -> int:
        return sum(bool(each.failure) for each in self.groups)


@stage()
def _check_together(fits: FitSet) -> None:
    if fits.is_screen:
        quick_diagnoses(list(fits.fits.values()))


@stage()
def common_warnings(fits: FitSet) -> list[str]:
    """Return what only the groups together can show, to the doubt of each."""
    if len(fits.fits) < 2:
        return []
    _check_together(fits)
    return list(filter(None, [common_misfit(fits.fits.values()), _unsuited_shape(fits)]))


def _unsuited_shape(fits: FitSet) -> str:
    """Rank the shapes for a few groups, where most have no replicates to show a curve's misfit."""
    curves = [each for each in fits.fits.values() if each.model.curve and each.responds]
    unjudged = [each for each in curves if "misfit" not in quick_diagnosis(each).judged]
    if 2 * len(unjudged) <= len(curves):
        return ""
    unjudged.sort(key=lambda each: -abs(each.effect))
    # The stronger half shows its shape best.
    tried = unjudged[: max(len(unjudged) // 2, _RANKED_IN_FULL)]
    tried = tried[:: max(len(tried) // _RANKED_IN_FULL, 1)][:_RANKED_IN_FULL]
    count = sum("curve" in diagnose(each).failed for each in tried)
    if count < 2 or 2 * count < len(tried):
        return ""
    return (
        f"The shape does not suit {count} of the {len(tried)} groups that were checked in full, so "
        "the values and their intervals are in doubt. Choose another shape."
    )


@stage()
def group_results(fits: FitSet) -> GroupResults:
    groups = []
    terms: dict[str, None] = {}
    _check_together(fits)
    usual_noise = _usual_noise(fits)
    for level, analysis in counted(fits.groups.items(), "Making the table"):
        if isinstance(analysis, str):
            groups.append(GroupResult(level, failure=analysis))
        else:
            groups.append(_result(fits, level, analysis, usual_noise))
            terms.update(dict.fromkeys(analysis.model.names))
            terms.update(dict.fromkeys(groups[-1].values))
    if common_warnings(fits):
        groups = [replace(each, doubts_intervals=bool(each.values)) for each in groups]
    if fits.fits:  # The columns are the same even if no group responds.
        terms.update(dict.fromkeys(each.term for each in estimates(fits.first)))
    return GroupResults(groups, list(terms))


def _usual_noise(fits: FitSet) -> float:
    """Return the noise sd of the typical group's curve, or NaN if there is none to compare with."""
    noises = [each.outliers.noise for each in fits.fits.values() if each.model.curve]
    return float(np.median(noises)) if len(noises) > 1 else math.nan


def _scatters_widely(analysis: Analysis, usual_noise: float) -> bool:
    """Return whether a curve that is called flat varies far more than the other groups' noise."""
    if not analysis.is_flat or analysis.beats_a_flat_line:
        return False
    kept = ~analysis.outliers.flagged
    y, root = analysis.data.y[kept], analysis.model.precision[kept]
    sd = norm((y - np.median(y)) * root) / len(y) ** 0.5
    return 0 < _WIDE_SCATTER * usual_noise < sd


def _result(fits: FitSet, level: str, analysis: Analysis, usual_noise: float) -> GroupResult:
    found = diagnosis_in(fits, analysis)
    faults = found.faults
    if fits.is_screen:  # Most groups of a screen are flat, which `responds` says already.
        faults = [fault for fault in faults if fault != ResponseCheck.fault]
    if not faults and _scatters_widely(analysis, usual_noise):
        faults = ["it varies far more than the others: noisy, or a response of another shape"]
    values, unjudged = {}, []
    if not analysis.is_flat:
        unjudged = [
            topic for topic, names in QUICK_TOPICS.items() if found.judged.isdisjoint(names)
        ]
        values = {each.term: each for each in estimates(analysis)}
    return GroupResult(
        level,
        rows=len(analysis.model.y),
        responds=analysis.responds,
        effect=float(analysis.effect),
        p_value=float(analysis.response_p),
        values=values,
        flagged=_flagged_names(analysis),
        faults=tuple(faults),
        doubts_intervals=found.doubts_intervals and not analysis.is_flat,
        converged=analysis.l1l2.converged,
        beats_a_flat_line=analysis.beats_a_flat_line,
        unjudged=tuple(unjudged),
    )


def _flagged_names(analysis: Analysis) -> tuple[str, ...]:
    """Return the outliers as wells, as cells of a sheet that was reshaped, or else as rows."""
    rows, table = analysis.flagged_rows, analysis.model.table
    if not len(rows):
        return ()
    if table.plate:
        return tuple(analysis.model.wells(rows))
    if table.origins is not None:
        return tuple(map(table.cell_of, table.positions(rows.tolist()).tolist()))
    return tuple(map(str, rows.tolist()))


def better_shape(fits: FitSet) -> str | None:
    """Return the shape that suits a sample of the groups better, if they have straight lines.

    A file starts with lines, and the quick checks do not say which shape would do better.
    """
    model = fits.first.model
    if not model.is_straight_line or model.formula.has_x_errors:
        return None
    if model.formula.response_form != "linear" or model.formula.terms[0].form != "linear":
        return None
    is_ranked = fits.spec.auto and "shape" not in fits.spec.declined
    if not is_ranked and _lines_suit(fits):
        return None
    ranking = ranking_of_groups(fits)
    return ranking.pick.name if ranking and ranking.pick.name != LINE else None


def _lines_suit(fits: FitSet) -> bool:
    """Return whether so many lines pass the checks of a bend that no ranking is needed."""
    responding = [each for each in fits.fits.values() if each.responds]
    doubted = sum(
        len(each.model.y) < _FEWEST_ROWS
        or "curve" not in found.judged
        or not _OF_A_BEND.isdisjoint(found.failed)
        for each, found in zip(responding, quick_diagnoses(responding), strict=True)
    )
    return len(responding) >= _FEWEST_LINES and doubted < _MOST_DOUBTED * len(responding)


def strongest(fits: FitSet, most: int) -> list[str]:
    """Return all fitted groups if they are few enough, and else those of the largest effects.

    Groups that respond come before all that do not.
    """
    if len(fits.fits) <= most:
        return list(fits.fits)

    def strength(each: GroupResult) -> tuple[bool, float]:
        return each.responds is True, 0.0 if math.isnan(each.effect) else abs(each.effect)

    fitted = [each for each in group_results(fits).groups if not each.failure]
    return [each.name for each in sorted(fitted, key=strength, reverse=True)[:most]]
