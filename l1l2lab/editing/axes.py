"""What the axes of the figure show, and which typed titles, ranges and scales suit them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from l1l2core.validation import Floats

from ..common.phrases import number
from ..features.effects.values import has_effects, main_predictor
from ..models.analysis import Analysis
from ..models.known_errors import references
from ..reading.table import Column
from ..reading.values.time_units import DAY, scale_and_origin
from ..spec.figure import AXES, AxisStyle, FigureStyle
from ..spec.spec import Spec
from ..spec.transforms import Transform

_MOST_CURVES = 7  # There are no more colours.
# Beyond these, the ticks of an axis overflow or cannot be told apart.
_LARGEST_END = 1e100
_SMALLEST_SIZE = 1e-100
_LEAST_RELATIVE_WIDTH = 1e-12


class Quantity(NamedTuple):
    """What an axis shows. Doses and the like are `always_log`, whatever the style says."""

    name: str
    values: Callable[[], Floats]
    always_log: bool = False
    is_dated: bool = False


def is_shown_as_dates(column: Column) -> bool:
    """Return whether an axis shows dates or times of day. Short or very long durations are not."""
    if column.kind != "date":
        return False
    if scale_and_origin(column.unit)[1] is not None:
        return True
    first, last = np.nanmin(column.values), np.nanmax(column.values)
    return column.unit == "seconds since 0:00" and bool(first >= 0 and first + 600 < last < 2 * DAY)


def axis_and_held_predictor(analysis: Analysis) -> tuple[str, str] | None:
    """For a curve of two predictors, return the one on the axis and the one with few levels."""
    model = analysis.model
    # Known errors are gaps between drawn curves, and those are drawn row by row.
    if model.curve is None or len(model.encoding.terms) != 2 or references(analysis):
        return None
    counts = {name: len(np.unique(model.values(name))) for name in model.encoding.terms}
    # Where both have as many levels, the first predictor is the axis.
    along, held = sorted(counts, key=lambda name: -counts[name])
    return (along, held) if counts[held] <= _MOST_CURVES else None


def quantities(analyses: Sequence[Analysis], spec: Spec) -> dict[str, Quantity]:
    """Return what each axis of the figure shows, for the fits of all groups."""
    first = analyses[0]
    model, formula = first.model, first.model.formula
    # Groups that remedies have transformed differently share only the response itself.
    in_own_units = len({each.model.formula.response_form for each in analyses}) > 1

    def of_all(values_of: Callable[[Analysis], Floats]) -> Callable[[], Floats]:
        return lambda: np.concatenate([values_of(each) for each in analyses])

    def as_drawn(analysis: Analysis, y: Floats) -> Floats:
        return analysis.model.unfitted(y) if in_own_units else y

    y = Quantity(
        formula.response if in_own_units else formula.response_label,
        of_all(lambda each: as_drawn(each, each.data.recorded)),
    )
    name = model.only_predictor
    if name is None and spec.by is None and spec.figure.fits == ("l1l2",):
        name = (axis_and_held_predictor(first) or (None,))[0]
    if name is None and has_effects(model):
        name = main_predictor(model)
    if name in model.encoding.levels:
        x = Quantity(
            str(name),
            of_all(lambda each: np.arange(len(each.model.encoding.levels[str(name)]), dtype=float)),
        )
    elif name is not None:
        form = Transform(model.encoding.terms[name].form)
        shown = Transform("linear") if form.is_log else form
        x = Quantity(
            shown.label(name),
            of_all(lambda each: shown(each.model.values(name))),
            model.on_log_axis,
            not model.on_log_axis and form.power == 1 and is_shown_as_dates(first.table[name]),
        )
    elif formula.terms or spec.by is not None:
        x = Quantity(f"fitted {y.name}", of_all(lambda each: as_drawn(each, each.fitted())))
    else:
        x = Quantity("the row's number", of_all(lambda each: each.model.rows.astype(float)))
    return {"x": x, "y": y}


def objection_to_range(axis: str, style: AxisStyle, shown: Quantity) -> str:
    """Return why the axis cannot be drawn with this range, or nothing."""
    if style.range is None:
        return ""
    if shown.is_dated:
        return "An axis of dates takes no range. Filter the rows instead."
    (low, high), values = style.range, shown.values()
    is_log, size = style.is_log or shown.always_log, max(abs(low), abs(high))
    if is_log and low <= 0:
        positive = values[values > 0]
        start = 10 ** np.floor(np.log10(positive.min())) if len(positive) else 1
        return (
            f"A log {axis} axis cannot start at {low:g}. Give a positive range, such as one from "
            f"{start:g}{'' if shown.always_log else ', or turn the log off'}."
        )
    if size > _LARGEST_END:
        fault = "is too wide to draw"
    elif high - low < max(_SMALLEST_SIZE, _LEAST_RELATIVE_WIDTH * size):
        fault = "is too narrow to draw"
    elif is_log and low < _SMALLEST_SIZE:
        fault = "starts too close to 0 to draw"
    elif axis == "x" and not ((low <= values) & (values <= high)).any():
        fault = "holds no row"
    else:
        return ""
    return (
        f"The range {low:.15g} to {high:.15g} of the {axis} axis {fault}. Choose one near the "
        f"data, which run from {number(values.min())} to {number(values.max())}."
    )


def objection_to_log(axis: str, style: AxisStyle, shown: Quantity) -> str:
    """Return why the axis cannot have a log scale, or nothing."""
    if not style.is_log or shown.always_log:
        return ""
    if shown.is_dated:
        return "An axis of dates takes no log scale. Turn it off."
    if style.range or (lowest := shown.values().min()) > 0:
        return ""
    return (
        f"A log {axis} axis needs positive numbers, and “{shown.name}” goes down to "
        f"{number(lowest)}. Give a positive range first, filter the rows, or turn the log off."
    )


def following_their_columns(
    old: FigureStyle, new: FigureStyle, before: dict[str, Quantity], after: dict[str, Quantity]
) -> tuple[FigureStyle, list[str]]:
    """Return the `new` style with each axis styled as its quantity was, and notes on that.

    What `new` itself changes was typed for the axes as they are `after`, and stays.
    """
    styles = {before[axis].name: old.of_axis(axis) for axis in AXES}
    notes = []
    for axis in AXES:
        was, name = before[axis].name, after[axis].name
        if was == name:
            continue
        found = styles.get(name, AxisStyle())
        left, wanted = old.of_axis(axis), new.of_axis(axis)
        if left != AxisStyle() and was not in (each.name for each in after.values()):
            notes.append(f"“{was}” is on no axis now, so its title and range are dropped.")
        if found != AxisStyle():
            notes.append(f"The {axis} axis now shows “{name}”, with what you set for it.")
        typed = {key: value for key, value in vars(wanted).items() if value != vars(left)[key]}
        new = new.with_axis(axis, replace(found, **typed))
    return new, notes
