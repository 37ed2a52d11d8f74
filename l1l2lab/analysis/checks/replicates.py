"""The checks that replicates allow: a misfit, and a pair that disagrees."""

import numpy as np

from l1l2core.inference.checks.replicates import lack_of_fit

from ..analysis import Analysis
from ..phrases import opening, p_value
from .check import Check, Outcome, not_judged

MISFIT_LEVEL = 0.002  # a p-value
LEAST_MISFIT = 0.5  # the misfit's rms, in noise sd


class MisfitCheck(Check):
    needs_exact_x = True
    needs_one_group = True
    name, fault = "misfit", "the replicates agree with each other and not with the fit"
    passed = "The replicates show no lack of fit."

    def test(self, analysis: Analysis) -> Outcome | None:
        model = analysis.model
        sample = analysis.sample
        test = analysis.outliers
        advice = "Check how those samples were made, or try another shape."
        if test.spared is not None:
            text = (
                f"The replicates in {model.row_names(model.rows[test.spared])} agree with each "
                "other "
                f"and not with the fit. That is a misfit, so they are not called outliers. {advice}"
            )
            return Outcome(text, doubts=("intervals",), against="none")
        found = sample.memo.get("misfit", analysis.settings.fdr, lambda: _lack_of_fit(analysis))
        if found is None:
            return not_judged(self, "there are too few replicates")
        if found[0] > MISFIT_LEVEL or found[1] < LEAST_MISFIT or model.remedies.cluster:
            return None
        text = (
            "The replicates agree better with each other than with the fit (lack of fit, "
            f"p-value {p_value(found[0])}), so the intervals are too narrow. {advice}"
        )
        return Outcome(text, doubts=("intervals",), against="none")


def _lack_of_fit(analysis: Analysis) -> tuple[float, float] | None:
    sample, kept = analysis.sample, ~analysis.outliers.flagged
    if sample.levels is None or sample.noise_is_floored or np.bincount(sample.levels).max() < 2:
        return None
    design = sample.unguarded[0] if analysis.model.is_linear else sample.tangent(sample.mm)[0]
    return lack_of_fit(sample.levels[kept], design.basis[kept], sample.mm.residual[kept])


class PairCheck(Check):
    needs_exact_x = True
    name, fault = "pair", "two rows disagree, with no third to judge them"
    passed = "No two rows disagree without a third to judge them."
    for_linear = (True,)
    spare_rows = 0

    def test(self, analysis: Analysis) -> Outcome | None:
        if (rows := analysis.outliers.undecided) is None:
            return None
        text = (
            f"{opening(analysis.model.row_names(analysis.model.rows[rows]))} disagree, and the "
            "data cannot tell which is right. Neither is flagged: check both, or measure another."
        )
        return Outcome(text, doubts=("intervals",))
