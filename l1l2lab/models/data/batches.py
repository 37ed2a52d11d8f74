"""The stages of a curve, which work on a batch of curves at once. One curve is a batch of one.

So the groups of a screen can be worked out together in advance, and each finds its result later.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from l1l2core.curves.batch import Batch
from l1l2core.curves.errors import CurveUncertainty, ErrorRule, curve_uncertainties
from l1l2core.curves.flags import also_under, curve_outliers
from l1l2core.curves.search import CurveSearch
from l1l2core.inference.outliers import OutlierTest
from l1l2core.lazy import lazy
from l1l2core.losses import LOSSES, Loss
from l1l2core.selection import tuning
from l1l2core.selection.spread import Growing, curve_spreads
from l1l2core.solutions import CurveFit
from l1l2core.validation import Floats

from ...common.stages import batch_stage

_FEWEST_SPARE_ROWS_FOR_A_SPREAD = 5


@dataclass(frozen=True, eq=False)
class CurveProblem:
    """All rows that are fitted together: one group's, or with shared parameters every group's.

    `root` holds the root of each row's weight, and `rule` says how to estimate classical errors.
    """

    search: CurveSearch
    root: Floats
    is_weighted: bool
    rule: ErrorRule

    @lazy
    def step(self) -> float:
        """The step in which y is recorded."""
        residual = fits_by([self], LOSSES["l1"])[0].residual / self.root
        return self.search.step(self.search.y, residual)

    def rule_for(self, kind: str) -> ErrorRule:
        """Other kinds of errors come from the scatter, whatever the error bars say."""
        return (
            self.rule if kind == "classical" else self.rule._replace(errors=kind, known_noise=None)
        )


Problems = Sequence[CurveProblem]


def _searches(problems: Problems) -> list[CurveSearch]:
    return [each.search for each in problems]


@batch_stage
def fits_at(problems: Problems, sigmas: Sequence[Any], *, loss: Loss) -> list[CurveFit]:
    return Batch(_searches(problems)).solve(loss, None if None in sigmas else sigmas)


def fits_by(problems: Problems, loss: Loss) -> list[CurveFit]:
    """Return the fits by a loss that has no threshold."""
    return fits_at(problems, [None] * len(problems), loss=loss)


@batch_stage
def uncertainties(
    problems: Problems, sigmas_and_kinds: Sequence[tuple[float | None, str]], *, loss: Loss
) -> list[CurveUncertainty]:
    sigmas, kinds = zip(*sigmas_and_kinds, strict=True)
    rules = [each.rule_for(kind) for each, kind in zip(problems, kinds, strict=True)]
    fits = fits_at(problems, sigmas, loss=loss)
    return curve_uncertainties(_searches(problems), loss, fits, rules)


@batch_stage
def spreads(problems: Problems) -> list[Growing | None]:
    """Return the likeliest growing spread about each MM fit, if the rows can show one."""
    mms, search = fits_by(problems, LOSSES["mm"]), problems[0].search
    noisy = [at for at, mm in enumerate(mms) if mm.residual.any()]
    if not noisy or search.middle.n - search.p < _FEWEST_SPARE_ROWS_FOR_A_SPREAD:
        return [None] * len(problems)
    thetas = np.array([mms[at].coef for at in noisy])
    found = curve_spreads([problems[at].search for at in noisy], thetas)
    by_place = dict(zip(noisy, found, strict=True))
    return [by_place.get(at) for at in range(len(problems))]


@batch_stage
def outlier_tests(problems: Problems, *, fdr: float) -> list[OutlierTest]:
    """Return the outlier tests. A flag must stand under a spread that is not ruled out, too."""
    searches, mms = _searches(problems), fits_by(problems, LOSSES["mm"])
    fits_by(problems, LOSSES["l1"])  # The steps need these, which are quicker together.
    steps = [each.step * each.search.root for each in problems]
    tests = curve_outliers(searches, mms, fdr, np.array(steps))
    flagged = [at for at, test in enumerate(tests) if test.flagged.any()]
    flagged = [at for at in flagged if not problems[at].is_weighted]
    doubted = {
        at: found.spread
        for at, found in zip(flagged, spreads([problems[at] for at in flagged]), strict=True)
        if found and found.gain > tuning.PLAUSIBLE_SPREAD and not found.wins
    }
    if doubted:
        retests = also_under(
            list(doubted.values()),
            [searches[at] for at in doubted],
            [mms[at] for at in doubted],
            [tests[at] for at in doubted],
            fdr,
        )
        for at, test in zip(doubted, retests, strict=True):
            tests[at] = test
    return tests
