"""Intervals that allow for the pick: the envelope of the intervals of all tied shapes."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Floats

from ...models.analysis import Analysis, analyse
from ...reading.table import Column
from ...reading.values.censored import cell_beyond
from ...spec.spec import Questions, Selection
from .rankings import remedies_for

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
    if not analysis.spec.remedies.tied:
        return []
    inputs = analysis.spec.remedies, analysis.spec.level
    return analysis.data.memo.get("tied", inputs, lambda: _tied_analyses(analysis))


def _tied_analyses(analysis: Analysis) -> list[Analysis]:
    model, spec = analysis.model, analysis.spec
    found = []
    response = model.formula.response
    fitted = model.unfitted(analysis.data.mm.fitted / model.precision)
    is_logged = response in spec.remedies.logged
    precision = model.precision / fitted if is_logged else model.precision
    for name in spec.remedies.tied:
        remedies = replace(remedies_for(analysis, name), clipped=())
        weights = np.square(precision * fitted if response in remedies.logged else precision)
        columns = [
            _response_in_use(analysis),
            Column(_WEIGHTS, "number", weights),
        ]
        others = {
            str(model.only_predictor),
            remedies.cluster or response,
            *model.formula.bars.columns,
        }
        for each in others - {response}:
            columns.append(
                replace(model.table[each], values=model.values(each), strays={}, codes=())
            )
        table = replace(
            model.table,
            columns=tuple(columns),
            rows=model.rows,
            plate=None,
            recipe=None,
            origins=None,
        )
        formula = replace(model.chosen, subtract_blank=False)
        if formula.bars.y is None:
            formula = replace(formula, weights=_WEIGHTS, weight_power=1)
        own = replace(
            spec,
            formula=formula,
            remedies=remedies,
            selection=Selection(),
            injection=spec.injection.undone,
            questions=Questions(),
            sigma=None,
            label=None,
        )
        with suppress(InputError):
            found.append(analyse(table, own))
    return found


def _response_in_use(analysis: Analysis) -> Column:
    """Return the responses as a column of their own, with any limits as a file would give them."""
    model, y = analysis.model, analysis.observed
    sides = model.sides(model.used)
    limits = {at: cell_beyond(sides[at], y[at]) for at in np.flatnonzero(sides).tolist()}
    return Column(model.formula.response, "number", np.where(sides, np.nan, y), strays=limits)
