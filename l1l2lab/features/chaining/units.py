"""The unit of a fitted value, from those of the response and the predictor."""

import re
from collections.abc import Callable

from ...models.model import Model
from ...reading.options import TIME_UNITS
from ...reading.results import main_value_name
from ...reading.table import Column

# These are the names in the named curves, without any digit at their end.
_LIKE_Y = {
    "intercept",
    "bottom",
    "top",
    "vmax",
    "plateau",
    "limit",
    "span",
    "start",
    "base",
    "height",
    "amplitude",
}
_LIKE_X = {
    "ec",
    "km",
    "half",
    "midpoint",
    "width",
    "lag",
    "half_life",
    "doubling_time",
    "centre",
    "fwhm",
    "period",
    "knot",
}
_SLOPES = ("max_rate", "initial_rate", "slope", "slope1", "slope2")
_IN_A_NAME = re.compile(r".*\S\s*[(\[]([^()\[\]]{1,12})[)\]]")
# An ending counts only after its own quantity: "cells_ml" is per ml, and "total_N" is nitrogen.
_AT_THE_END = re.compile(
    r"(?i:time|age|t)_(s|sec|min|h|hr|days?)|(?i:mass|weight)_([numµμk]?g)"
    r"|(?i:vol|volume)_([umµμ][lL])|(?i:force|load)_(k?N)|(?i:temp|temperature)_(°?C)"
    r"|(?!per_)[^\W_]{3,}_([numµμck]m|[pnumµμ]M|m[VA]|kPa|k?Hz)"
)


def unit_of(model: Model, name: str) -> str:
    """Return a term's or a derived value's unit, or "" where that is not known for sure."""
    return _unit_of(model, name, _unit)


def shown_unit(model: Model, name: str) -> str:
    """Return the unit to show beside a value. It may come from a name such as "time_h" too."""
    if model.only_predictor and model.edited[model.only_predictor].kind == "date":
        is_spoken = model.formula.asks_for_a_rate or main_value_name(model.source)
        return unit_of(model, name) if is_spoken else ""  # Other sentences give a time's unit.
    return _unit_of(model, name, lambda column: _unit(column) or _ending(column))


def _ending(column: Column) -> str:
    found = _AT_THE_END.fullmatch("_".join(column.name.split("_")[-2:]))
    return found[found.lastindex or 0] if found else ""


def _unit_of(model: Model, name: str, unit: Callable[[Column], str]) -> str:
    formula = model.formula
    is_named = model.is_straight_line or bool(model.curve and model.curve.layout)
    if not is_named or formula.response_form != "linear" or formula.terms[0].form != "linear":
        return ""
    predictor = model.edited[formula.terms[0].column]
    x, y = unit(predictor), unit(model.edited[formula.response])
    if model.curve and name not in (*model.names, *dict(model.curve.derived)):
        return ""
    stem = name.rstrip("0123456789")
    is_slope = name in ([predictor.name] if model.is_linear else _SLOPES)
    if is_slope or (model.curve and stem in ("rate", "growth_rate")):
        amount = y if is_slope else ""
        per = x.removesuffix("s") if x in TIME_UNITS else x
        return f"{amount} per {per}".strip() if x else ""
    if model.curve and stem in _LIKE_X:
        return x
    return y if stem in _LIKE_Y and name in model.names else ""


def _unit(column: Column) -> str:
    if column.kind == "date":  # Its unit goes on with its origin, as in "seconds since 0:00".
        return column.unit.split()[0]
    bracket = _IN_A_NAME.fullmatch(column.name)
    own = column.name.lower() if column.name.lower() in TIME_UNITS else ""
    return column.unit or (bracket[1] if bracket else own)
