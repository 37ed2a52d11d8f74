"""Applying every remedy at once, as `--auto` and "Apply all remedies" do."""

from collections.abc import Callable, Collection
from dataclasses import replace

from l1l2core.selection.candidates import LINE

from ..common.progress import counted
from ..diagnostics.diagnosis import Diagnosis, diagnose, quick_diagnosis, with_all_remedies
from ..diagnostics.shapes.across_groups import ranking_of_groups
from ..diagnostics.shapes.rankings import present_shape, tied_with
from ..models.analysis import Analysis
from ..models.fit_set import FitSet, with_own_specs
from ..models.groups import shares
from ..pipeline import fit_set
from ..spec.remedies import with_ranked_shape
from ..spec.spec import Spec

# Groups that share parameters take one remedy a turn, since each changes the others' fits. So do
# groups that are too many for the ranking of each one's shapes, and are fitted a batch at a time.
_TURNS = 4
_MOST_CHECKED_IN_FULL = 48
_MOST_LOST = 0.25


def with_remedies(fits: FitSet) -> FitSet:
    """Return the fits with every remedy applied. Groups get one shape, and their own remedies."""
    if shares(fits.applied):
        return _in_turns(fits, diagnose)
    has_one_shape = fits.by is not None and all(
        each.model.only_predictor for each in fits.fits.values()
    )
    if has_one_shape:
        fits = with_one_shape(fits)
    if gets_quick_remedies(fits):
        return _in_turns(fits, quick_diagnosis)
    return with_own_remedies(fits, fits.fits, keeps_the_shape=has_one_shape)


def with_own_remedies(fits: FitSet, levels: Collection[str], keeps_the_shape: bool) -> FitSet:
    """Give each of these groups the remedies that its own checks call for."""
    done = {
        level: with_all_remedies(fits.fits[level], keeps_the_shape)
        for level in counted(levels, "Applying each group's remedies")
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
    return has_a_shape or bool(quick_diagnosis(analysis).remedies)


def _in_turns(fits: FitSet, diagnosis: Callable[[Analysis], Diagnosis]) -> FitSet:
    for _ in range(_TURNS):
        own = {}
        for level in counted(fits.fits, "Checking the groups"):
            each = fits.fits[level]
            remedies = diagnosis(each).remedies
            own[level] = remedies[0](each.spec) if remedies else each.spec
        remedied = _refitted(fits, own, fits)
        if lost := fits.fits.keys() - remedied.fits.keys():  # No group may be lost to its remedy.
            own |= {level: fits.fits[level].spec for level in lost}
            remedied = _refitted(fits, own, remedied)
        fits = remedied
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
    is_free = fits.first.model.formula.by_hand.is_plain_line and not fits.applied.guard
    is_free = is_free and not fits.applied.formula.agreement
    if not is_free or (ranking := ranking_of_groups(fits)) is None:
        return fits
    name = ranking.pick.name
    if all(present_shape(each) == name for each in fits.fits.values()):
        return fits
    tied = () if name == LINE else tied_with(ranking, name)
    own = {level: with_ranked_shape(each.spec, name, tied) for level, each in fits.fits.items()}
    shaped = _refitted(fits, own, fits)
    # A few odd groups, which the shape cannot be fitted to, must not hold back all the others.
    return shaped if len(shaped.fits) >= (1 - _MOST_LOST) * len(fits.fits) else fits
