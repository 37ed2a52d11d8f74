"""What became of the responses that are only known to lie beyond a limit."""

import numpy as np

from l1l2core.validation import Mask

from ...common.phrases import plural, quoted
from ...models.analysis import Analysis
from ...models.computed import name_and_formula
from ...question.filters import matching
from ...reading.table import Column, Guess
from ...reading.values.censored import censored_in

_BIASED = "which biases the fit"


def limit_guesses(analysis: Analysis) -> list[Guess]:
    """Return a note on the limits in the whole table, so that it reads alike for all groups."""
    model = analysis.model
    column = model.edited[model.formula.response]
    if (censored := censored_in(column)) is None:
        return _lost_in_a_formula(analysis, column)
    is_fitted = (censored.sides != 0) & matching(model.edited, model.selection.where)
    for name in model.encoding.terms:
        is_fitted &= ~np.isnan(model.edited[name].values)
    if not is_fitted.any():
        return []
    side = _side(censored.sides[is_fitted])
    text = _opening(column, is_fitted, side)
    if model.limits is None:
        return [Guess(f"{text} With errors in x they are dropped, {_BIASED}.", doubtful=True)]
    text += f" The fit uses them as what they are: known only to lie {side} that limit."
    if np.isnan(censored.values[is_fitted]).any():
        end = {"below": "lowest", "above": "highest", "beyond": "lowest or highest"}[side]
        text += f" Where a cell gives no number, the {end} known value stands for the limit."
    return [Guess(text), *_wholly_censored(analysis)]


def _side(sides: np.ndarray) -> str:
    if sides.min() < 0 < sides.max():
        return "beyond"
    return "below" if sides.min() < 0 else "above"


def _opening(column: Column, rows: Mask, side: str) -> str:
    first, count = column.shown(int(rows.argmax()))[:30], plural(int(rows.sum()), "row")
    return f"“{column.name}” is {side} a limit in {count} of the table, such as “{first}”."


def _lost_in_a_formula(analysis: Analysis, response: Column) -> list[Guess]:
    """Warn if the response is computed from a column with limits, which give it no value."""
    formula = dict(map(name_and_formula, analysis.spec.columns)).get(response.name, "")
    for column in (each for each in analysis.model.edited.columns if each.name in formula):
        censored = censored_in(column)
        if censored and (is_lost := (censored.sides != 0) & np.isnan(response.values)).any():
            text = (
                f"{_opening(column, is_lost, _side(censored.sides))} A computed column has no "
                f"value there, so those rows are dropped, {_BIASED}. Fit “{column.name}” itself."
            )
            return [Guess(text, doubtful=True)]
    return []


def _wholly_censored(analysis: Analysis) -> list[Guess]:
    """Warn of a category's levels that have no measured value, and so no size."""
    model, found = analysis.model, []
    is_measured = model.sides(model.used) == 0
    for name in model.encoding.levels:
        measured = set(model.values(name)[is_measured].tolist())
        levels = model.encoding.level_names(name)
        if unknown := [level for level, code in levels.items() if code not in measured]:
            text = (
                f"In “{name}”, {quoted(unknown)} has only values beyond the limit, so its size is "
                "unknown, and so is every difference from it. To compare the other levels, filter "
                "it out."
            )
            found.append(Guess(text, doubtful=True))
    return found
