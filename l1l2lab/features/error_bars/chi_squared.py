"""χ² of least squares, where there are error bars."""

from l1l2core.inference.checks.bars import ChiSquared
from l1l2core.losses import LOSSES

from ...models.analysis import Analysis
from ...models.data.curves import SharedData


def chi_squared(analysis: Analysis) -> ChiSquared | None:
    """Return χ² over all rows in use. Groups that share parameters have one together."""
    data, bar = analysis.data, analysis.model.bar
    if bar is None:
        return None
    if isinstance(data, SharedData):
        return ChiSquared.of(data.whole_fit(LOSSES["lse"]).residual / bar, data.search.p)
    fit = analysis.fits["lse"]
    if analysis.model.guard is not None:
        fit = LOSSES["lse"].solve(*data.unguarded)
    return ChiSquared.of(fit.residual / bar, data.p)
