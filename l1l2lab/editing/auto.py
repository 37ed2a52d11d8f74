"""Applying every remedy at once, as `--auto` and "Apply all remedies" do."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from l1l2core.selection.candidates import LINE

from ..common.progress import counted
from ..diagnostics.diagnosis import Diagnosis, diagnose, quick_diagnosis, with_all_remedies
from ..diagnostics.shapes.across_groups import ranking_of_groups
from ..diagnostics.shapes.rankings import is_plain_line, present_shape, remedies_for, tied_with
from ..models.analysis import Analysis
from ..models.fit_set import WHOLE, FitSet
from ..models.groups import shares
from ..pipeline import fit_set
from ..spec.spec import Remedies

# Groups that share parameters take one remedy a turn, since each changes the others' fits. So do
# groups that are too many for the ranking of each one's shapes, and are fitted a batch at a time.
_TURNS = 4
_MOST_MENDED_IN_FULL = 48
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
    done = {}
    for level in counted(fits.fits, "Mending the groups"):
        each = fits.fits[level]
        done[level] = (
            with_all_remedies(each, _in_its_shape) if has_one_shape else with_all_remedies(each)
        )
    own = {level: each.spec.remedies for level, each in done.items()}
    return _with_remedies(fits, own, replace(fits, groups={**fits.groups, **done}))


def gets_quick_remedies(fits: FitSet) -> bool:
    """Return whether the groups get only one shape for all, and the quick checks' remedies."""
    return len(fits.fits) > _MOST_MENDED_IN_FULL and not shares(fits.applied)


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
            own[level] = next(iter(diagnosis(each).remedies), each.spec.remedies)
        remedied = _with_remedies(fits, own, fits)
        if lost := fits.fits.keys() - remedied.fits.keys():  # No group may be lost to its remedy.
            own |= {level: fits.fits[level].spec.remedies for level in lost}
            remedied = _with_remedies(fits, own, remedied)
        fits = remedied
    return fits


def _with_remedies(fits: FitSet, own: dict[str, Remedies], known: FitSet) -> FitSet:
    """Return the fits with each group's `own` remedies. `known` holds analyses to reuse."""
    if all(own[level] == each.spec.remedies for level, each in fits.fits.items()):
        return fits
    if fits.by is None:
        remedies = own[WHOLE]
    else:
        # A group that the common shape has lost keeps that shape, and so its reason.
        failed = {
            level: each
            for level, each in fits.spec.remedies.by_group
            if isinstance(fits.groups.get(level), str)
        }
        by_group = (
            (level, replace(each, in_groups=False)) for level, each in (failed | own).items()
        )
        remedies = replace(fits.spec.remedies, by_group=tuple(by_group))
    return fit_set(fits.source, replace(fits.spec, remedies=remedies, suspects=None), known)


def _in_its_shape(analysis: Analysis) -> Iterator[Remedies]:
    """Yield the remedies on offer that leave the shape as it is."""
    for remedies in diagnose(analysis).remedies:
        if remedies.shape == analysis.spec.remedies.shape:
            yield remedies


def with_one_shape(fits: FitSet) -> FitSet:
    """Give all groups the shape that suits them best together, so that they can be compared."""
    is_free = is_plain_line(fits.first.model.chosen) and not fits.applied.guard
    is_free = is_free and not fits.applied.formula.agreement
    if not is_free or (ranking := ranking_of_groups(fits)) is None:
        return fits
    name = ranking.pick.name
    if all(present_shape(each) == name for each in fits.fits.values()):
        return fits
    tied = () if name == LINE else tied_with(ranking, name)
    own = {level: remedies_for(each, name, tied) for level, each in fits.fits.items()}
    shaped = _with_remedies(fits, own, fits)
    # No group may be lost to the shape, unless a few odd ones would hold back a whole screen.
    lost = len(fits.fits) - len(shaped.fits)
    may_be_lost = _MOST_LOST * len(fits.fits) if fits.is_screen else 0
    return shaped if lost <= may_be_lost else fits
