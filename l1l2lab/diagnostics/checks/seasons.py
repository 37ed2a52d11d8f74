"""The check for a yearly, weekly or daily cycle that the model does not follow."""

from functools import partial

import numpy as np

from l1l2core.linalg import spread_rows
from l1l2core.seasons import cycle_p_value, harmonics_in_view, waves

from ...common.phrases import opening
from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.data.base import FitData
from ...models.model import Model
from ...models.seasons import Season, season_of
from ...spec.formula import SEASONS
from ...spec.remedies import with_season
from .check import Check, Outcome, not_judged

_LEVEL = 0.001
_MOST_ROWS = 20_000


class SeasonCheck(Check):
    name, fault = "season", "a cycle is left in the residuals"
    passed = "No cycle is left in the residuals."
    needs_exact_x, spare_rows = True, 10

    def is_for(self, analysis: Analysis) -> bool:
        return super().is_for(analysis) and bool(_seasons_to_try(analysis.model))

    def test(self, analysis: Analysis) -> Outcome | None:
        if analysis.data.noiseless:
            return not_judged(self)
        if unseen := [each for each in _seasons_to_try(analysis.model) if not each.harmonics]:
            text = f"These rows cannot show {unseen[0].words}, which must come round twice."
            return Outcome(text, doubts=("intervals",), against="none", fault="too few cycles")
        if (season := cycle_left(analysis.data)) is None:
            return None
        formula = analysis.model.formula.by_hand
        text = (
            f"{opening(season.words)} is left in the residuals, so the intervals and the flags "
            "may be wrong."
        )
        if formula.curve or formula.terms[0].form != "linear" or not formula.intercept:
            text += " To fit it, choose the straight line (--curve line)."
            return Outcome(text, doubts=("intervals", "flags"), against="rows")
        remedy = partial(with_season, name=season.name, harmonics=season.harmonics)
        return Outcome(text, remedy, "Fit the cycle", ("intervals", "flags"), "rows")


@stage()
def _seasons_to_try(model: Model) -> list[Season]:
    """Return the periods that the rows can show, each with the most harmonics in view."""
    if (name := model.only_predictor) is None:
        return []
    column, given = model.table[name], model.encoding.terms[name].seasons
    names = dict.fromkeys([*given, *(SEASONS if column.kind == "date" else ())])
    x = model.values(name)[_some_rows(model)] if names else np.empty(0)
    seasons = (season_of(column, each) for each in names)
    found = (each._replace(harmonics=harmonics_in_view(x, each.period)) for each in seasons)
    return [each for each in found if each.harmonics or each.name in given]


def _some_rows(model: Model) -> np.ndarray | slice:
    return spread_rows(len(model.y), _MOST_ROWS) if len(model.y) > _MOST_ROWS else slice(None)


@stage()
def cycle_left(data: FitData) -> Season | None:
    """Return the clearest cycle in the residuals, with the number of harmonics to add for it."""
    model = data.model
    rows = _some_rows(data.model)
    tests = []
    for season in _seasons_to_try(model):
        x = model.values(str(model.only_predictor))[rows]
        fitted = model.formula.terms[0].seasons.count(season.name)
        basis, residual = data.tangent(data.mm)[0].X[rows], data.mm.residual[rows]
        for last in range(fitted + 1, season.harmonics + 1):
            cycle = waves(x, season.period, range(fitted + 1, last + 1))
            p = cycle_p_value(
                x, residual, basis, cycle * model.precision[rows, None], season.period
            )
            tests.append((p, season._replace(harmonics=last - fitted)))
    # Where several p-values underflow to 0, the fewest harmonics come first.
    tests.sort(key=lambda each: (each[0], each[1].harmonics))
    return next((season for p, season in tests if p < _LEVEL), None)
