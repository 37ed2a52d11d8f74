"""The checks that replicates allow: a misfit, and a pair that disagrees."""

from collections.abc import Iterable, Sequence

from scipy.special import bdtrc

from l1l2core.inference.checks.replicates import Misfit, lacks_of_fit
from l1l2core.stacks import on_stacks
from l1l2core.validation import Floats, Indices

from ...common.phrases import opening, p_value
from ...common.stages import batch_stage
from ...models.analysis import Analysis
from ...models.data.base import FitData
from .check import Check, Outcome, not_judged

MISFIT_LEVEL = 0.002  # a p-value
LEAST_MISFIT = 0.5  # the misfit's rms, in noise sd
# Among many groups, a misfit is common if over this share of them shows it at this level.
_COMMON_SHARE, _SUSPECT_LEVEL = 0.12, 0.05


class MisfitCheck(Check):
    needs_exact_x = True
    needs_one_group = True
    name, fault = "misfit", "the replicates agree with each other and not with the fit"
    passed = "The replicates show no lack of fit."

    def test(self, analysis: Analysis) -> Outcome | None:
        model = analysis.model
        test = analysis.outliers
        advice = "Check how those samples were made, or try another shape."
        if test.spared is not None:
            text = (
                f"The replicates in {model.row_names(model.rows[test.spared])} agree with each "
                "other "
                f"and not with the fit. That is a misfit, so they are not called outliers. {advice}"
            )
            return Outcome(text, doubts=("intervals",), against="none")
        found = misfits([analysis])[0]
        if found is None:
            return not_judged(self, "there are too few replicates")
        if (
            found.p_value > MISFIT_LEVEL
            or found.size < LEAST_MISFIT
            or analysis.spec.errors.cluster
        ):
            return None
        text = (
            "The replicates agree better with each other than with the fit (lack of fit, "
            f"p-value {p_value(found.p_value)}), so the intervals are too narrow. {advice}"
        )
        return Outcome(text, doubts=("intervals",), against="none")


def misfits(analyses: Sequence[Analysis]) -> list[Misfit | None]:
    """Return each one's lack of fit, or None without enough replicates."""
    return _lacks_of_fit([each.data for each in analyses], [each.spec.fdr for each in analyses])


def common_misfit(analyses: Iterable[Analysis]) -> str:
    """Return a warning if far more groups show a lack of fit than chance would make, or else "".

    One group's few replicates seldom prove that they share errors, but many groups together do.
    """
    tested = misfits([each for each in analyses if not each.model.formula.has_x_errors])
    p_values = [found.p_value for found in tested if found]
    count = sum(p < _SUSPECT_LEVEL for p in p_values)
    is_common = count > _COMMON_SHARE * len(p_values)
    if not is_common or bdtrc(count - 1, len(p_values), _SUSPECT_LEVEL) > MISFIT_LEVEL:
        return ""
    return (
        f"In {count:,} of {len(p_values):,} groups the replicates agree better with each other "
        f"than with the fit, where chance gives {_SUSPECT_LEVEL:.0%}. They share errors, or the "
        "shape does not suit. So the intervals are too narrow, and a flat group can seem to "
        "respond. Set a least effect, and fit the means of replicates that were prepared together."
    )


@batch_stage
def _lacks_of_fit(datasets: Sequence[FitData], fdrs: Sequence[float]) -> list[Misfit | None]:
    return on_stacks(lacks_of_fit, list(map(_replicates, datasets, fdrs)))


def _replicates(data: FitData, fdr: float) -> tuple[Floats, Indices, Floats] | None:
    """Return the basis, the levels and the residuals of the unflagged rows, if any x repeats."""
    kept = ~data.outliers(fdr).flagged
    if data.levels is None or data.noise_is_floored or data.levels.max() == len(kept) - 1:
        return None
    design = data.unguarded[0] if data.model.is_linear else data.tangent(data.mm)[0]
    return design.basis[kept], data.levels[kept], data.mm.residual[kept]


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
