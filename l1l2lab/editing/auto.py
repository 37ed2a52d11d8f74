"""The best explanation: the job, the error bars, the groups, and then every remedy."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from l1l2core import InputError
from l1l2core.selection.candidates import LINE
from l1l2core.selection.spread import is_nearly_proportional

from ..common.progress import counted
from ..diagnostics.among_many import quick_remedies
from ..diagnostics.checks.seasons import cycle_left
from ..diagnostics.diagnosis import (
    diagnose,
    may_apply,
    with_all_remedies,
)
from ..diagnostics.shapes.across_groups import ranking_of_groups
from ..diagnostics.shapes.rankings import groups_to_rank, present_shape, tied_with
from ..diagnostics.shapes.splitting import differing_columns
from ..models.analysis import Analysis
from ..models.fit_set import FitSet, with_own_specs
from ..models.groups import shares
from ..pipeline import edited, fit_set
from ..question.guess import factors_of
from ..question.log_doses import log_base
from ..question.names import CYCLE
from ..question.roles import guessed_bars, guessed_job, likely_subject
from ..question.window import only_x
from ..reading.table import Table
from ..spec.formula import Bars
from ..spec.remedies import Remedy, allowing_for, as_asked, with_ranked_shape, without_remedies
from ..spec.spec import Errors, Spec
from .courses import with_the_jobs_curve

# Groups that share parameters take one remedy a turn, since each changes the others' fits. So do
# groups that are too many for the ranking of each one's shapes, and are fitted a batch at a time.
_TURNS = 4
_MOST_CHECKED_IN_FULL = 48
_MOST_LOST = 0.25
_MOST_SPLITS = 3
_ROWS_FOR_A_SHAPE = 9
# Small levels seldom prove unequal spreads, and a common one misleads. So this p-value is lenient.
_MAY_BE_UNEQUAL = 0.3
_UNBALANCED = 1.5


def explained(source: Table, spec: Spec, previous: FitSet | None = None) -> FitSet:
    """Return the fits under the best explanation of the rows, but for what the user has settled."""
    spec = replace(as_asked(spec), auto=True)
    table = edited(source, spec)
    if not spec.formula.job:
        spec = _found(spec, "job", job=guessed_job(table, spec))
    if spec.formula.job == "dose" and (x := only_x(spec)):
        spec = replace(spec, formula=replace(spec.formula, log_base=log_base(table[x])))
    fits = None
    is_unweighted = not spec.formula.gives_weights and spec.formula.bars == Bars()
    if (
        is_unweighted
        and "bars" not in spec.declined
        and (bars := guessed_bars(table, spec.formula)).y
    ):
        with suppress(InputError):
            fits = fit_set(source, _found(spec, "bars", bars=bars), previous)
    fits = fits or fit_set(source, spec, previous)
    if not fits.fits or any(item.path in ("curve", "standards") for item in fits.inactive):
        return fits
    if (
        is_unweighted
        and spec.sigma is None
        and not spec.formula.asks_for_a_rate
        and _has_a_constant_cv(fits)
    ):
        weighted = _found(fits.spec, "spread", weights=spec.formula.response, weight_power=-2)
        fits = fit_set(source, weighted, fits)
    if _is_of_cycles(fits):
        fits = fit_set(source, with_ranked_shape(fits.spec, "log x"), fits)
    if "groups" not in spec.declined and spec.by_columns == (spec.subject,):
        fits = _with_the_treatments_of_the_subjects(fits)
    elif "groups" not in spec.declined and spec.by in (None, table.groups):
        fits = _with_found_groups(fits)
    fits = with_the_jobs_curve(fits)
    if "errors" not in spec.declined and spec.errors == Errors() and fits.first.model.has_levels:
        fits = _with_errors_for_levels(fits)
    return with_remedies(fits)


def _with_the_treatments_of_the_subjects(fits: FitSet) -> FitSet:
    """Split by the condition of the experiment, since each has its own answer across subjects."""
    spec = fits.spec
    taken = {spec.formula.response, *spec.by_columns, *(term.column for term in spec.formula.terms)}
    # A column that only renames the subjects would leave one to each treatment.
    factors = [
        column.name
        for column in factors_of(fits.table, taken)
        if _count(fits.table, column.name, *spec.by_columns) > _count(fits.table, column.name)
    ]
    if factors:
        asked = replace(_found(spec, "groups"), given_groups=spec.by_columns)
        with suppress(InputError):
            split = fit_set(fits.source, asked.grouped_by([factors[0], *spec.by_columns]), fits)
            return split if len(split.fits) >= (1 - _MOST_LOST) * len(split.groups) else fits
    return fits


def _with_errors_for_levels(fits: FitSet) -> FitSet:
    """Allow for subjects that the table names, or else for levels that may scatter unequally."""
    spec = fits.spec
    if (subject := likely_subject(fits.table, spec)) and subject not in spec.by_columns:
        with suppress(InputError):
            clustered = fit_set(fits.source, allowing_for("clustered", subject)(spec), fits)
            if len(clustered.fits) == len(fits.fits):
                return clustered
    # Whoever sets σ is after one particular fit, and gets its usual intervals unless a check fails.
    is_unequal = spec.sigma is None and any(map(_may_be_unequal, fits.fits.values()))
    return fit_set(fits.source, allowing_for("levels")(spec), fits) if is_unequal else fits


def _may_be_unequal(analysis: Analysis) -> bool:
    """Return whether a common spread could mislead. Unequal counts make that likely."""
    counts = np.bincount(analysis.model.cells)
    return (
        counts.max() >= _UNBALANCED * counts.min()
        or analysis.data.spreads.p_value < _MAY_BE_UNEQUAL
    )


def _count(table: Table, *names: str) -> int:
    """Return how many combinations of these columns' values occur."""
    values = np.column_stack([table[name].values for name in names])
    return len(np.unique(values[~np.isnan(values).any(axis=1)], axis=0))


def _has_a_constant_cv(fits: FitSet) -> bool:
    """Return whether the rows are too few to show a spread, and of a kind that has one."""
    formula = fits.spec.formula
    if formula.gives_weights or formula.subtract_blank or "spread" in fits.spec.declined:
        return False
    models = [each.model for each in fits.fits.values()]
    return formula.response_form == "linear" and all(
        each.only_predictor and is_nearly_proportional(each.values(each.only_predictor), each.y)
        for each in models
    )


def _is_of_cycles(fits: FitSet) -> bool:
    """Return whether this is a standard curve of qPCR, whose shape is a convention."""
    formula, model = fits.spec.formula, fits.first.model
    is_free = formula.is_plain_line and model.is_straight_line and "shape" not in fits.spec.declined
    is_qpcr = formula.job == "calibration" and CYCLE.search(formula.response)
    return bool(is_free and is_qpcr and np.nanmin(fits.table[model.names[1]].values) > 0)


def _found(spec: Spec, kind: str, **parts: Any) -> Spec:
    return replace(spec, formula=replace(spec.formula, **parts), found=(*spec.found, kind))


def _with_found_groups(fits: FitSet) -> FitSet:
    """Split the rows by each column whose groups differ, while most groups can still be fitted."""
    asked = replace(_found(fits.spec, "groups"), given_groups=fits.spec.by_columns)
    for _ in range(_MOST_SPLITS):
        if not (more := differing_columns(fits)):
            break
        columns = _without_coarser(fits.table, [*fits.spec.by_columns, *more], asked.given_groups)
        try:
            split = fit_set(fits.source, asked.grouped_by(columns), fits)
        except InputError:
            break
        if len(split.fits) < (1 - _MOST_LOST) * len(split.groups):
            break
        fits = split
    return fits


def _without_coarser(table: Table, columns: list[str], given: Collection[str]) -> list[str]:
    """Drop a column that the last one implies, such as the class of a compound."""
    *earlier, last = columns
    needed = [
        name for name in earlier if name in given or _count(table, name, last) > _count(table, last)
    ]
    return [*needed, last]


def with_remedies(fits: FitSet) -> FitSet:
    """Return the fits with every remedy applied. Groups get one shape, and their own remedies."""
    if shares(fits.applied):
        return _in_turns(fits, _all_remedies)
    has_one_shape = fits.by is not None and all(
        each.model.only_predictor for each in fits.fits.values()
    )
    if has_one_shape:
        fits = with_one_shape(fits)
    if gets_quick_remedies(fits):
        return _in_turns(fits, quick_remedies)
    return with_own_remedies(fits, fits.fits, keeps_the_shape=has_one_shape)


def with_own_remedies(fits: FitSet, levels: Collection[str], keeps_the_shape: bool) -> FitSet:
    """Give each of these groups the remedies that its own checks call for."""
    done = {
        level: with_all_remedies(fits.fits[level], keeps_the_shape)
        for level in counted(levels, "Checking each group")
    }
    own = {level: each.spec for level, each in done.items()}
    return _refitted(fits, own, replace(fits, groups={**fits.groups, **done}))


def gets_quick_remedies(fits: FitSet) -> bool:
    """Return whether the groups get only one shape for all, and the quick checks' remedies."""
    return len(fits.fits) > _MOST_CHECKED_IN_FULL and not shares(fits.applied)


def has_a_remedy(fits: FitSet, analysis: Analysis) -> bool:
    """Return whether `with_remedies` has a remedy for this group."""
    found = diagnose(analysis)
    if not gets_quick_remedies(fits):
        return bool(found.remedies)
    has_a_shape = any(each.remedy for each in found.failures if each.name == "curve")
    return has_a_shape or bool(quick_remedies(fits).get(analysis))


def _all_remedies(fits: FitSet) -> dict[Analysis, list[Remedy]]:
    analyses = counted(fits.fits.values(), "Checking the groups")
    return {each: diagnose(each).remedies for each in analyses}


def _in_turns(
    fits: FitSet, remedies_of: Callable[[FitSet], dict[Analysis, list[Remedy]]]
) -> FitSet:
    for _ in range(_TURNS):
        own, remedies = {}, remedies_of(fits)
        for level, each in fits.fits.items():
            remedied = (remedy(each.spec) for remedy in remedies[each])
            own[level] = next((spec for spec in remedied if may_apply(spec, each.spec)), each.spec)
        after = _refitted(fits, own, fits)
        if after is fits:
            break
        if lost := fits.fits.keys() - after.fits.keys():  # No group may be lost to its remedy.
            own |= {level: fits.fits[level].spec for level in lost}
            after = _refitted(fits, own, after)
        fits = after
    return fits


def _refitted(fits: FitSet, own: dict[str, Spec], known: FitSet) -> FitSet:
    """Return the fits with the remedies of each group's `own` spec. `known` is there to reuse."""
    own = {level: each for level, each in own.items() if each != fits.fits[level].spec}
    if not own:
        return fits
    spec = replace(
        with_own_specs(fits, own),
        suspects=None,
        remedied_after_injection=fits.spec.injection.active,
    )
    return fit_set(fits.source, spec, known)


def with_one_shape(fits: FitSet) -> FitSet:
    """Give all groups the shape that suits them best together, so that they can be compared."""
    spec = fits.applied
    is_settled = "shape" in spec.declined or (spec.auto and spec.formula.automatic_shape)
    is_a_line = fits.first.model.formula.by_hand.is_plain_line and not spec.formula.agreement
    if is_settled or spec.guard or not is_a_line:
        return fits
    some = groups_to_rank(list(fits.fits.values()))
    if "season" not in spec.declined and 2 * sum(bool(cycle_left(e.data)) for e in some) >= len(
        some
    ):
        return fits
    if (ranking := ranking_of_groups(_long_enough_to_rank(fits))) is None:
        return fits
    name = ranking.pick.name
    if all(present_shape(each) == name for each in fits.fits.values()):
        return fits
    tied = () if name == LINE else tied_with(ranking, name)
    own = {level: with_ranked_shape(each.spec, name, tied) for level, each in fits.fits.items()}
    shaped = _refitted(fits, own, fits)
    # A few odd groups, which the shape cannot be fitted to, must not hold back all the others.
    return shaped if len(shaped.fits) >= (1 - _MOST_LOST) * len(fits.fits) else fits


def _long_enough_to_rank(fits: FitSet) -> FitSet:
    """Pool the subjects of each treatment, if each has too few rows to show its shape."""
    if not fits.subjects or fits.n_used >= _ROWS_FOR_A_SHAPE * len(fits.fits):
        return fits
    treatments = [name for name in fits.spec.by_columns if name != fits.spec.subject]
    return fit_set(fits.source, without_remedies(fits.spec).grouped_by(treatments))
