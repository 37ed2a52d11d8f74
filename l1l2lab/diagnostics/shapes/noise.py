"""The spread of the noise about the present model, judged by the score of the ranking."""

from dataclasses import replace

import numpy as np

from l1l2core.selection import tuning
from l1l2core.selection.groups import Grouping
from l1l2core.selection.planes import LINEAR_FORMS, SHORT_FORMS
from l1l2core.selection.spread import Growing, curve_spread, linear_spread

from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.data.base import FitData
from ...models.data.curves import CurveData, SharedData
from .contest import RankedShapes
from .experiment import codes_of
from .rankings import ranked_shapes
from .rows import rows_of, thinned


def growing_spread(analysis: Analysis, is_quick: bool = False) -> Growing | None:
    """Return the likeliest spread that is left after the present weights, if one can be fitted.

    One that `is_quick` does not allow for groups within the rows, which only the ranking finds.
    """
    data, found = analysis.data, None
    if not (is_quick or isinstance(data, SharedData)):
        found = ranked_shapes(analysis)
    return _growing_spread(data, found, is_quick)


@stage(keep=2)
def _growing_spread(data: FitData, found: RankedShapes | None, is_quick: bool) -> Growing | None:
    model = data.model
    if isinstance(data, SharedData) or (is_quick and isinstance(data, CurveData)):
        return data.growing_spread()
    at = thinned(
        data,
        model.used,
        data.y,
        max(tuning.MOST_NOISE_ROWS, tuning.ROWS_A_PARAMETER * data.p),
    )
    positions, X = model.used[at], model.X[at]
    if data.noiseless or np.ptp(data.y[at]) == 0 or len(at) - data.p < 3:
        return None
    rows = rows_of(data, positions, data.y[at], model.precision[at])
    grouping = None
    if found and (winner := found.ranking.grouping):
        codes = codes_of(model.values(winner.column, positions))
        grouping = Grouping(winner.column, codes, winner.way)
    if isinstance(data, CurveData):
        return curve_spread(rows, replace(data.search.whole, X=X), data.mm.coef, grouping)
    is_short = len(at) - data.p < tuning.SPARE_ROWS_FOR_A_SPREAD
    return linear_spread(
        rows, X, X @ data.mm.coef, grouping, SHORT_FORMS if is_short else LINEAR_FORMS
    )
