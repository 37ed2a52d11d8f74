"""The check of the shape of a curve in several predictors, which has no named rivals."""

import numpy as np

from l1l2core.inference.checks.bends import bend_tests
from l1l2core.linalg import spread_sample

from ..analysis import Analysis
from .check import Check, Outcome, not_judged

_SAMPLE_ROWS = 5000


def bend_outcome(check: Check, analysis: Analysis) -> Outcome:
    tests = analysis.sample.memo.get("bends", analysis.settings.fdr, lambda: _tests(analysis))
    names = list(analysis.model.encoding.terms)
    bent = [columns for columns, follows in tests.items() if follows]
    if bent:
        along = " and ".join(f"“{names[j]}”" for j in bent[0])
        if len(bent[0]) > 1:
            along += " together"
        text = (
            f"The residuals follow {along}, so the formula does not describe the data. Add a term "
            "for that, or fit a narrower range."
        )
        against = bent[0][0] if len(bent[0]) == 1 else "fitted"
        return Outcome(text, doubts=("intervals", "flags"), against=against)
    if not all((j,) in tests for j in range(len(names))):
        return not_judged(check)
    return Outcome("The residuals bend along no predictor.", ok=True)


def _tests(analysis: Analysis) -> dict[tuple[int, ...], bool]:
    model, sample = analysis.model, analysis.sample
    if sample.noiseless:
        return {}
    kept = np.flatnonzero(~analysis.outliers.flagged)
    rows = spread_sample(kept.astype(float), _SAMPLE_ROWS).astype(np.intp)
    J = sample.tangent(sample.mm)[0].X
    return bend_tests(J[rows], model.X[rows], model.precision[rows], sample.mm.residual[rows])
