"""Intervals that allow for the pick: the envelope of the intervals of all tied shapes."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Floats

from ...common.stages import stage
from ...models.analysis import Analysis, analyse
from ...models.data.base import FitData
from ...reading.table import Column
from ...reading.values.censored import cell_beyond
from ...spec.formula import Automatic
from ...spec.remedies import with_ranked_shape
from ...spec.spec import Questions, Selection, Spec

_WEIGHTS = "\0weights"


def interval_at(
    analysis: Analysis, cases: dict[str, Floats], count: int, key: str, noise: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """Return the limits of the mean response on the scale of the fit, or with `noise` of a new one.

    Where a remedy has picked the shape, they reach as far as those of any shape that was tied.
    """
    model = analysis.model
    X = model.encoding.encode(cases, count)
    centre, reach = analysis.fitted_at(X, key), analysis.half_width_at(X, key, noise)
    low, high = centre - reach, centre + reach
    for other in tied_analyses(analysis):
        with np.errstate(all="ignore"), suppress(InputError):  # The case is outside its domain.
            rows = other.model.encoding.encode(cases, count)
            ends = other.fitted_at(rows, key) + np.array([[-1], [1]]) * other.half_width_at(
                rows, key
            )
            ends = model.formula.transform(other.model.unfitted(ends))
            # A new reading's noise adds to each side as it does to the shape's own interval.
            extra = reach - analysis.half_width_at(X, key)
            low, high = np.fmin(low, ends[0] - extra), np.fmax(high, ends[1] + extra)
    return low, high


def tied_analyses(analysis: Analysis) -> list[Analysis]:
    """Return the fit of each tied shape, to the same rows with the same weights and errors."""
    if not analysis.model.formula.tied:
        return []
    # Each gets its own automatic σ, so moving σ fits none of them again.
    return _tied_analyses(analysis.data, replace(analysis.spec, sigma=None))


@stage()
def _tied_analyses(data: FitData, spec: Spec) -> list[Analysis]:
    model, response = data.model, spec.formula.response
    fitted = model.unfitted(data.mm.fitted / model.precision)
    precision = model.precision / fitted if _logs_y(spec) else model.precision
    others = {
        str(model.only_predictor),
        spec.errors.cluster or response,
        *spec.formula.bars.columns,
    }
    columns = [_response_in_use(Analysis(data, spec))]
    for name in sorted(others - {response}):
        columns.append(replace(model.table[name], values=model.values(name), strays={}, codes=()))
    formula = replace(spec.formula.by_hand, subtract_blank=False)
    if formula.bars.y is None:
        formula = replace(formula, weights=_WEIGHTS, weight_power=1)
    line = replace(
        spec,
        formula=formula,
        selection=Selection(),
        injection=spec.injection.undone,
        questions=Questions(),
        label=None,
    )
    found = []
    for name in spec.formula.tied:
        own = with_ranked_shape(line, name)
        root = precision * fitted if _logs_y(own) else precision
        table = replace(
            model.table,
            columns=(*columns, Column(_WEIGHTS, "number", np.square(root))),
            rows=model.rows,
            plate=None,
            recipe=None,
            origins=None,
        )
        with suppress(InputError):
            found.append(analyse(table, own))
    return found


def _logs_y(spec: Spec) -> bool:
    return Automatic("log_response") in spec.formula.automatic


def _response_in_use(analysis: Analysis) -> Column:
    """Return the responses as a column of their own, with any limits as a file would give them."""
    model, y = analysis.model, analysis.observed
    sides = model.sides(model.used)
    limits = {at: cell_beyond(sides[at], y[at]) for at in np.flatnonzero(sides).tolist()}
    return Column(model.formula.response, "number", np.where(sides, np.nan, y), strays=limits)
