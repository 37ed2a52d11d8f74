"""What is worked out for a batch of curves at once. A single sample asks as a batch of one.

Each result is kept in its sample's memo, where that sample finds it later. So groups can be worked
out together in advance, and no view needs to know that they were.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from l1l2core.curves.batch import Batch
from l1l2core.curves.errors import CurveUncertainty, ErrorRule, curve_uncertainties
from l1l2core.curves.flags import also_under, curve_outliers
from l1l2core.curves.response import Response, responses
from l1l2core.curves.search import CurveSearch
from l1l2core.inference.outliers import OutlierTest
from l1l2core.losses import LOSSES, Loss
from l1l2core.noise.spread import Spread
from l1l2core.selection import tuning
from l1l2core.selection.spread import Growing, curve_spreads
from l1l2core.solutions import CurveFit

from ...diagnostics.shapes.format_3 import undecided_spread

if TYPE_CHECKING:
    pass

if TYPE_CHECKING:
    from .curves import CurveData

Datasets = Sequence["CurveData"]
Value = TypeVar("Value")
# The test against a flat line leaves out the rows flagged at this rate, whatever the user's is.
RESPONSE_FDR = 0.01
_FEWEST_SPARE_ROWS_FOR_A_SPREAD = 5


def _kept(
    datasets: Datasets,
    name: str,
    inputs: Sequence[Any],
    compute: Callable[[Datasets, list[Any]], Sequence[Value]],
) -> list[Value]:
    """Return each sample's value for its `inputs`. Those that lack one are computed together."""
    lacking = [at for at, each in enumerate(datasets) if not each.joint.has(name, inputs[at])]
    if lacking:
        values = compute([datasets[at] for at in lacking], [inputs[at] for at in lacking])
        for at, value in zip(lacking, values, strict=True):
            datasets[at].joint.put(name, inputs[at], value)
    return [each.joint.latest(name) for each in datasets]


def _searches(datasets: Datasets) -> list[CurveSearch]:
    return [each.search for each in datasets]


def whole_fits(
    datasets: Datasets, loss: Loss, sigmas: Sequence[float | None] | None = None
) -> list[CurveFit]:
    def compute(some: Datasets, own: list[Any]) -> list[CurveFit]:
        return Batch(_searches(some)).solve(loss, None if None in own else own)

    return _kept(datasets, f"fit {id(loss)}", sigmas or [None] * len(datasets), compute)


def whole_uncertainties(
    datasets: Datasets, loss: Loss, sigmas: Sequence[float | None], kinds: Sequence[str]
) -> list[CurveUncertainty]:
    def compute(some: Datasets, own: list[Any]) -> list[CurveUncertainty]:
        fits = whole_fits(some, loss, [sigma for sigma, _ in own])
        rules = [
            ErrorRule(
                kind,
                each.clusters(),
                each.spread_parameters,
                each.known_noise(kind),
                each.censoring,
            )
            for each, (_, kind) in zip(some, own, strict=True)
        ]
        return curve_uncertainties(_searches(some), loss, fits, rules)

    return _kept(datasets, f"errors {id(loss)}", list(zip(sigmas, kinds, strict=True)), compute)


def whole_spreads(datasets: Datasets) -> list[Growing | None]:
    """Return the likeliest growing spread about each MM fit, if the rows can show one."""

    def compute(some: Datasets, _: list[Any]) -> list[Growing | None]:
        mms, search = whole_fits(some, LOSSES["mm"]), some[0].search
        noisy = [at for at, mm in enumerate(mms) if mm.residual.any()]
        if not noisy or search.middle.n - search.p < _FEWEST_SPARE_ROWS_FOR_A_SPREAD:
            return [None] * len(some)
        thetas = np.array([mms[at].coef for at in noisy])
        spreads = curve_spreads([some[at].search for at in noisy], thetas)
        found = dict(zip(noisy, spreads, strict=True))
        return [found.get(at) for at in range(len(some))]

    return _kept(datasets, "spread", [None] * len(datasets), compute)


def whole_outliers(datasets: Datasets, fdr: float) -> list[OutlierTest]:
    """Return the outlier tests. A flag must stand under a spread that is not ruled out, too."""

    def compute(some: Datasets, _: list[Any]) -> list[OutlierTest]:
        searches, mms = _searches(some), whole_fits(some, LOSSES["mm"])
        steps = np.array([each.step * each.search.root for each in some])
        tests = curve_outliers(searches, mms, fdr, steps)
        flagged = [
            at
            for at, test in enumerate(tests)
            if test.flagged.any() and not some[at].model.weighted
        ]
        spreads = _undecided_spreads([some[at] for at in flagged]) if flagged else []
        doubted = {at: spread for at, spread in zip(flagged, spreads, strict=True) if spread}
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

    return _kept(datasets, "outliers", [fdr] * len(datasets), compute)


def _undecided_spreads(datasets: Datasets) -> list[Spread | None]:
    if datasets[0].model.flags_of_format_3:
        mms = whole_fits(datasets, LOSSES["mm"])
        return list(map(undecided_spread, _searches(datasets), mms))
    return [
        found.spread if found and found.gain > tuning.PLAUSIBLE_SPREAD and not found.wins else None
        for found in whole_spreads(datasets)
    ]


def own_responses(datasets: Datasets, searches: Sequence[CurveSearch]) -> list[Response]:
    """Return each sample's test against a flat line, in the search of its own rows."""
    coefs = np.array([each.mm.coef for each in datasets])
    flagged = np.array([each.test_outliers(RESPONSE_FDR).flagged for each in datasets])
    return responses(searches, coefs, flagged)
