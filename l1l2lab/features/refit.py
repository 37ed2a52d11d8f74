"""The fits without the flagged rows, which are shown beside those of all rows."""

from dataclasses import replace

from ..common.stages import stage
from ..models.estimates import Estimated, term_estimates
from ..models.fit_set import FitSet
from ..models.groups import shares
from ..pipeline import fit_set
from ..spec.remedies import with_left_out


def without_flagged(fits: FitSet, level: str, key: str) -> tuple[list[Estimated], bool]:
    """Return a group's terms without the flagged rows, at the same σ, and if they converged."""
    analysis = fits.fits[level]
    if shares(fits.applied):
        analysis = _shared_refit(fits).fits[level]
        fit, errors = analysis.fits[key], analysis.uncertainty[key]
    else:
        fit, errors = analysis.refit[key]
    return term_estimates(analysis, fit, errors), fit.converged


@stage()
def _shared_refit(fits: FitSet) -> FitSet:
    """Fit the groups together again, each without its own flagged rows."""
    rows = sorted(row for each in fits.fits.values() for row in each.flagged_rows)
    spec = with_left_out(replace(fits.applied, sigma=fits.first.sigma), rows)
    return fit_set(fits.source, spec, fits)
