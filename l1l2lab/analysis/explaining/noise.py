"""The spread of the noise about the present model, judged by the score of the ranking."""

from dataclasses import replace

import numpy as np

from l1l2core.selection import tuning
from l1l2core.selection.groups import Grouping
from l1l2core.selection.planes import LINEAR_FORMS, SHORT_FORMS
from l1l2core.selection.spread import Growing, curve_spread, linear_spread

from ..analysis import Analysis
from ..samples.curves import CurveSample, SharedSample
from .experiment import codes_of
from .rankings import coarse_step, explained, rows_of, thinned


def growing_spread(analysis: Analysis, is_quick: bool = False) -> Growing | None:
    """Return the likeliest spread that is left after the present weights, if one can be fitted.

    One that `is_quick` does not allow for groups within the rows, which only the ranking finds.
    """
    return analysis.sample.memo.get(
        f"growing spread {is_quick}", None, lambda: _growing_spread(analysis, is_quick)
    )


def _growing_spread(analysis: Analysis, is_quick: bool) -> Growing | None:
    model, sample = analysis.model, analysis.sample
    if isinstance(sample, SharedSample) or (is_quick and isinstance(sample, CurveSample)):
        return sample.growing_spread()
    at = thinned(
        analysis,
        model.used,
        sample.y,
        max(tuning.MOST_NOISE_ROWS, tuning.ROWS_A_PARAMETER * sample.p),
    )
    positions, X = model.used[at], model.X[at]
    if sample.noiseless or np.ptp(sample.y[at]) == 0 or len(at) - sample.p < 3:
        return None
    rows = rows_of(analysis, positions, sample.y[at], model.precision[at], coarse_step(analysis))
    found, grouping = None if is_quick else explained(analysis), None
    if found and (winner := found.ranking.grouping):
        codes = codes_of(model.values(winner.column, positions))
        grouping = Grouping(winner.column, codes, winner.way)
    if isinstance(sample, CurveSample):
        return curve_spread(rows, replace(sample.search.whole, X=X), sample.mm.coef, grouping)
    is_short = len(at) - sample.p < tuning.SPARE_ROWS_FOR_A_SPREAD
    return linear_spread(
        rows, X, X @ sample.mm.coef, grouping, SHORT_FORMS if is_short else LINEAR_FORMS
    )
