"""One record of numbers for each group. A screen's text, page and CSV are all made from them."""

import math
from dataclasses import dataclass, field, replace

from l1l2core.selection.candidates import LINE

from ..analysis import Analysis
from ..checks.curves import ResponseCheck
from ..checks.diagnosis import diagnosis_in
from ..checks.replicates import common_misfit
from ..explaining.across_groups import ranking_of_groups
from ..fit_set import FitSet
from ..progress import counted
from .estimates import Estimated, estimates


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

    @property
    def n_failed(self) -> int:
        return sum(bool(each.failure) for each in self.groups)


def group_results(fits: FitSet) -> GroupResults:
    return fits.memo.get("group results", None, lambda: _group_results(fits))


def common_warnings(fits: FitSet) -> list[str]:
    """Return what only all groups of a screen together can show, to the doubt of each."""

    def compute() -> list[str]:
        warning = common_misfit(fits.fits.values()) if fits.is_screen else ""
        return [warning] if warning else []

    return fits.memo.get("common warnings", None, compute)


def _group_results(fits: FitSet) -> GroupResults:
    groups = []
    terms: dict[str, None] = {}
    for level, analysis in counted(fits.groups.items(), "Making the table"):
        if isinstance(analysis, str):
            groups.append(GroupResult(level, failure=analysis))
        else:
            groups.append(_result(fits, level, analysis))
            terms.update(dict.fromkeys(analysis.model.names))
            terms.update(dict.fromkeys(groups[-1].values))
    if common_warnings(fits):
        groups = [replace(each, doubts_intervals=bool(each.values)) for each in groups]
    if fits.fits:  # The columns are the same even if no group responds.
        terms.update(dict.fromkeys(each.term for each in estimates(fits.first)))
    return GroupResults(groups, list(terms))


def _result(fits: FitSet, level: str, analysis: Analysis) -> GroupResult:
    found = diagnosis_in(fits, analysis)
    faults = found.faults
    if fits.is_screen:  # Most groups of a screen are flat, which `responds` says already.
        faults = [fault for fault in faults if fault != ResponseCheck.fault]
    values = {}
    if not analysis.is_flat:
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
    ranking = ranking_of_groups(fits)
    return ranking.pick.name if ranking and ranking.pick.name != LINE else None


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
