"""The remedies of a group in an analysis of format 2, which stored only that each had its own.

These are the rules of that release, kept so that such an analysis opens to its numbers.
"""

from collections.abc import Iterator
from dataclasses import replace

from ..analysis.analysis import Analysis
from ..analysis.checks.diagnosis import with_all_remedies
from ..analysis.checks.flags import CountCheck, PullCheck, has_tails, shift_without_flags
from ..analysis.checks.symptoms import find_symptoms
from ..analysis.fit_set import FitSet, fit_set
from ..analysis.settings import Remedies


def _offers(analysis: Analysis) -> Iterator[Remedies]:
    (found, bent), applied = find_symptoms(analysis, format_2=True), analysis.settings.remedies
    if bent and bent.degree < 4:
        yield replace(applied, raised=(*applied.raised, bent.column), left_out=())
    if found.spread and not applied.spread:
        yield replace(
            applied, spread=found.spread, spread_terms=tuple(analysis.model.names), left_out=()
        )
    elif found.spread and analysis.errors == "classical":
        yield replace(applied, errors="sandwich")
    if analysis.outliers.flagged.any() and not (bent or found.spread):
        counted = (
            CountCheck().test(analysis)
            and not has_tails(analysis)
            and shift_without_flags(analysis) is not None
        )
        if counted or PullCheck().test(analysis):
            yield replace(applied, left_out=tuple(analysis.flagged_rows.tolist()))
    if found.serial is not None and applied.errors not in ("serial", "clustered"):
        yield replace(applied, errors="serial")


def with_remedies_of_format_2(fits: FitSet) -> FitSet:
    """Return the fits with each group's remedies among the settings, if they were not stored."""
    remedies = fits.settings.remedies
    if fits.by is None or not remedies.in_groups:
        return fits
    own = dict(remedies.by_group)
    for level, analysis in fits.fits.items():
        if level not in own:
            own[level] = with_all_remedies(analysis, _offers).settings.remedies
    remedies = replace(remedies, in_groups=False, by_group=tuple(own.items()))
    return fit_set(fits.source, replace(fits.settings, remedies=remedies), fits)
