"""The spread of the noise about the present model, judged by the score of the ranking."""

from dataclasses import replace

import numpy as np

from l1l2core.selection import tuning
from l1l2core.selection.groups import Grouping
from l1l2core.selection.planes import LINEAR_FORMS, SHORT_FORMS
from l1l2core.selection.spread import Growing, curve_spread, linear_spread

from ...models.analysis import Analysis
from ...models.data.curves import CurveData, SharedData
from .experiment import codes_of
from .rankings import coarse_step, explained, rows_of, thinned


def growing_spread(analysis: Analysis, is_quick: bool = False) -> Growing | None:
    """Return the likeliest spread that is left after the present weights, if one can be fitted.

    One that `is_quick` does not allow for groups within the rows, which only the ranking finds.
    """
    return analysis.data.memo.get(
        f"growing spread {is_quick}", None, lambda: _growing_spread(analysis, is_quick)
    )


def _growing_spread(analysis: Analysis, is_quick: bool) -> Growing | None:
    model, data = analysis.model, analysis.data
    if isinstance(data, SharedData) or (is_quick and isinstance(data, CurveData)):
        return data.growing_spread()
    at = thinned(
        analysis,
        model.used,
        data.y,
        max(tuning.MOST_NOISE_ROWS, tuning.ROWS_A_PARAMETER * data.p),
    )
    positions, X = model.used[at], model.X[at]
    if data.noiseless or np.ptp(data.y[at]) == 0 or len(at) - data.p < 3:
        return None
    rows = rows_of(analysis, positions, data.y[at], model.precision[at], coarse_step(analysis))
    found, grouping = None if is_quick else explained(analysis), None
    if found and (winner := found.ranking.grouping):
        codes = codes_of(model.values(winner.column, positions))
        grouping = Grouping(winner.column, codes, winner.way)
    if isinstance(data, CurveData):
        return curve_spread(rows, replace(data.search.whole, X=X), data.mm.coef, grouping)
    is_short = len(at) - data.p < tuning.SPARE_ROWS_FOR_A_SPREAD
    return linear_spread(
        rows, X, X @ data.mm.coef, grouping, SHORT_FORMS if is_short else LINEAR_FORMS
    )
