"""The check of the error bars against the scatter."""

from l1l2core.inference.checks.bars import ChiSquared, without_strays
from l1l2core.validation import Mask

from ...common.phrases import number
from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.data.base import FitData
from .check import Check, Outcome, not_judged


class BarsCheck(Check):
    needs_one_group = True
    waits = False  # A wrong shape is one of the causes that it names.
    name, fault = "bars", "the scatter and the error bars disagree"
    passed, spare_rows = "The scatter agrees with the error bars.", 1

    def is_for(self, analysis: Analysis) -> bool:
        return analysis.model.bar is not None

    def test(self, analysis: Analysis) -> Outcome | None:
        model, data = analysis.model, analysis.data
        bar = model.bar
        assert bar
        found, strays = _without_strays(data, bar, analysis.spec.fdr)
        if found.df < 1:
            return not_judged(self)
        figures = f"χ² = {number(found.value, 3)} on {found.df:,} degrees of freedom"
        if strays.any():
            figures = f"without {model.row_names(model.rows[strays], 6)}, {figures}"
        if not (found.is_too_large or found.is_too_small):
            if not strays.any():
                return None
            text = f"The error bars suit all rows but a few that lie far off: {figures}."
            return Outcome(text, note=text, ok=True)
        if found.is_too_large:
            text = (
                f"The scatter is {number(found.ratio, 2)} times what the error bars say "
                f"({figures}). The bars are too small, or the shape is wrong."
            )
        else:
            text = (
                f"The scatter is only {number(found.ratio, 2)} of what the error bars say "
                f"({figures}). The bars are too large, or are an error that all rows share."
            )
        if data.known_noise(analysis.errors) is None:
            text += (
                " The intervals come from the scatter, and so hold if the bars are in proportion."
            )
            return Outcome(text, against="none")
        text += " Correct the bars, or stop trusting them, and the scatter gives the intervals."
        return Outcome(text, doubts=("intervals",), against="none")


@stage()
def _without_strays(data: FitData, bar: float, fdr: float) -> tuple[ChiSquared, Mask]:
    basis = data.tangent(data.mm)[0].basis
    return without_strays(basis, data.mm.residual / bar, data.outliers(fdr).flagged)
