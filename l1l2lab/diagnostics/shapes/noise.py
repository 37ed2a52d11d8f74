"""The spread of the noise about the present model, judged by the score of the ranking."""

from collections.abc import Sequence
from dataclasses import replace

from l1l2core.selection import tuning
from l1l2core.selection.groups import Grouping
from l1l2core.selection.noise import Rows
from l1l2core.selection.planes import LINEAR_FORMS, SHORT_FORMS
from l1l2core.selection.spread import Growing, LinearRows, curve_spread, linear_spreads
from l1l2core.validation import Floats

from ...common.stages import batch_stage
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
    return growing_spreads([analysis], is_quick)[0]


def growing_spreads(analyses: Sequence[Analysis], is_quick: bool) -> list[Growing | None]:
    ranked = [
        None if is_quick or isinstance(each.data, SharedData) else ranked_shapes(each)
        for each in analyses
    ]
    return _growing_spreads([each.data for each in analyses], ranked, is_quick=is_quick)


@batch_stage
def _growing_spreads(
    datasets: Sequence[FitData], ranked: Sequence[RankedShapes | None], *, is_quick: bool
) -> list[Growing | None]:
    found: dict[FitData, Growing | None] = {}
    linear = {}
    for data, shapes in zip(datasets, ranked, strict=True):
        if isinstance(data, SharedData) or (is_quick and isinstance(data, CurveData)):
            found[data] = data.growing_spread()
        elif (judged := _judged_rows(data, shapes)) is None:
            found[data] = None
        elif isinstance(data, CurveData):
            rows, X, grouping = judged
            found[data] = curve_spread(
                rows, replace(data.search.whole, X=X), data.mm.coef, grouping
            )
        else:
            rows, X, grouping = judged
            is_short = len(X) - data.p < tuning.SPARE_ROWS_FOR_A_SPREAD
            forms = SHORT_FORMS if is_short else LINEAR_FORMS
            linear[data] = LinearRows(rows, X, X @ data.mm.coef, grouping, forms)
    found.update(zip(linear, linear_spreads(list(linear.values())), strict=True))
    return [found[data] for data in datasets]


def _judged_rows(
    data: FitData, found: RankedShapes | None
) -> tuple[Rows, Floats, Grouping | None] | None:
    """Return the rows to judge a spread on, their X and their groups, if they can show one."""
    model, most = data.model, max(tuning.MOST_NOISE_ROWS, tuning.ROWS_A_PARAMETER * data.p)
    at = thinned(data, model.used, data.y, most)
    positions, y = model.used[at], data.y[at]
    if data.noiseless or y.min() == y.max() or len(at) - data.p < 3:
        return None
    grouping = None
    if found and (winner := found.ranking.grouping):
        codes = codes_of(model.values(winner.column, positions))
        grouping = Grouping(winner.column, codes, winner.way)
    return rows_of(data, positions, y, model.precision[at]), model.X[at], grouping
