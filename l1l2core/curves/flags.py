"""The outliers of a batch of curves: the linear test, run on each curve's tangent plane."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..inference.outliers import OutlierTest, outlier_tests
from ..linalg import typical_size
from ..losses import LOSSES
from ..noise.scale import NORMAL_QUARTILE
from ..noise.spread import Spread
from ..solutions import CurveFit
from ..validation import Floats
from .batch import Batch
from .descent import quiet
from .errors import jacobians, tangents
from .search import CurveSearch

_FIRST_CUT = 4.5
# On more rows than this, the few that are flagged have not bent the MM fit.
_MOST_REFITTED_ROWS = 2000


@quiet
def curve_outliers(
    searches: Sequence[CurveSearch], mms: Sequence[CurveFit], fdr: float, steps: Floats
) -> list[OutlierTest]:
    """Test at each MM fit, and then at least squares on the rows that this test kept.

    `steps` holds for each group the step in which y is recorded, or that step for each row.
    """
    first, coefs = searches[0], np.array([mm.coef for mm in mms])
    residual, fitted = np.array([mm.residual for mm in mms]), np.array([mm.fitted for mm in mms])
    # A curve can bend to suit half the rows, so MM's scale runs low, and the first cut is wider.
    cuts = _FIRST_CUT * np.array([[mm.scale] for mm in mms]) * (1 + first.p / len(first.y))
    bases = tangents(jacobians(searches, coefs), first.free)[0]
    tests = outlier_tests(bases, residual, fitted, fdr, steps, np.abs(residual) > cuts)
    flagged = np.array([test.flagged for test in tests])
    again = np.flatnonzero(flagged.any(axis=1) & (residual * ~flagged).any(axis=1))
    if len(again) == 0 or len(first.y) > _MOST_REFITTED_ROWS:
        return tests
    batch = Batch([searches[at] for at in again.tolist()])
    is_kept = ~np.take_along_axis(flagged[again], batch.order, axis=1)
    kept = replace(batch.whole, root=batch.whole.root * is_kept)
    thetas = kept.descend(coefs[again], LOSSES["lse"], None, 30, 1e-8).theta
    residual, fitted = np.empty((2, *is_kept.shape))
    places = batch.groups[:, None], batch.order
    residual[places] = batch.whole.residual(thetas) * batch.unit
    fitted[places] = batch.curve.evaluate(thetas, batch.whole.X)[0] * batch.whole.root * batch.unit
    is_finite = np.isfinite(residual).all(axis=1)
    if not is_finite.any():
        return tests
    again, thetas = again[is_finite], thetas[is_finite]
    residual, fitted = residual[is_finite], fitted[is_finite]
    bases = tangents(jacobians([searches[at] for at in again], thetas), first.free)[0]
    retests = outlier_tests(bases, residual, fitted, fdr, steps[again], flagged[again])
    for at, test in zip(again, retests, strict=True):
        tests[at] = replace(test, flagged=test.flagged & flagged[at])
    return tests


@quiet
def also_under(
    spreads: Sequence[Spread],
    searches: Sequence[CurveSearch],
    mms: Sequence[CurveFit],
    tests: Sequence[OutlierTest],
    fdr: float,
) -> list[OutlierTest]:
    """Return each test with only those flags that would stand under its spread too."""
    sd = np.array([each.sd(on.X, on.curve) for each, on in zip(spreads, searches, strict=True)])
    J = jacobians(searches, np.array([mm.coef for mm in mms])) / sd[..., None]
    residual = np.array([mm.residual for mm in mms]) / sd
    fitted = np.array([mm.fitted for mm in mms]) / sd
    cuts = 2 * _FIRST_CUT / NORMAL_QUARTILE * np.array([[typical_size(r)] for r in residual])
    far = np.array([test.flagged for test in tests]) & (np.abs(residual) > cuts)
    bases, no_steps = tangents(J, searches[0].free)[0], np.zeros((len(sd), 1))
    others = outlier_tests(bases, residual, fitted, fdr, no_steps, far)
    return [
        replace(test, flagged=test.flagged & other.flagged)
        for test, other in zip(tests, others, strict=True)
    ]
