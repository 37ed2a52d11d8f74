"""χ² of least squares, where there are error bars."""

from l1l2core.inference.checks.bars import ChiSquared
from l1l2core.losses import LOSSES

from ..analysis import Analysis
from ..samples.curves import SharedSample


def chi_squared(analysis: Analysis) -> ChiSquared | None:
    """Return χ² over all rows in use. Groups that share parameters have one together."""
    sample, bar = analysis.sample, analysis.model.bar
    if bar is None:
        return None
    if isinstance(sample, SharedSample):
        return ChiSquared.of(sample.whole_fit(LOSSES["lse"]).residual / bar, sample.search.p)
    fit = analysis.fits["lse"]
    if analysis.model.guard is not None:
        fit = LOSSES["lse"].solve(*sample.unguarded)
    return ChiSquared.of(fit.residual / bar, sample.p)
