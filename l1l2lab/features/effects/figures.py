"""Pictures of the effects: one predictor with its rows, and all estimates with their intervals."""

from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

import numpy as np

from l1l2core.validation import Floats, Indices

from ...common.phrases import number, percent
from ...diagnostics.diagnosis import diagnose
from ...models.analysis import Analysis
from ...models.known_errors import references
from ...models.model import Model
from ...report.figures.fits import axis_title, curve_grid, set_log_x_axis, set_x_axis
from ...report.figures.groups import COLOURS, SYMBOLS, add_keys
from ...report.figures.marks import row_points
from ...report.figures.plot import Line, Plot, Series, band, fit_curve
from ...report.figures.style import GREY, OUTLIER, thin
from ...report.sentences.analysis import fit_labels
from ...spec.transforms import Transform
from .resting import resting, resting_names
from .sections import effect_label, reported
from .values import (
    Effect,
    adjusted_rows,
    half_widths,
    has_effects,
    main_predictor,
    ordered_levels,
    predictors_in,
)

Coefs = dict[str, Floats]
_MOST_ROWS = 1500
_MOST_ESTIMATES = 40
_SYMBOLS_OF_FITS = {"l1l2": "circle", "l1": "square", "lse": "triangle-up"}


class _Layer(NamedTuple):
    """The rows and the lines of one colour. They have the `held` value of a second predictor."""

    name: str
    held: dict[str, float]
    colour: str
    symbol: str

    def values(self, name: str, x: Floats) -> dict[str, Floats]:
        return {other: np.full(len(x), value) for other, value in self.held.items()} | {name: x}


def is_drawn_by_effects(analysis: Analysis) -> bool:
    """Return whether these pictures are the main ones. Known errors need theirs row by row."""
    return has_effects(analysis.model) and (analysis.model.has_levels or not references(analysis))


def main_plot(analysis: Analysis) -> Plot:
    name = main_predictor(analysis.model)
    return estimates_plot(analysis) if name is None else effect_plot(analysis, name)


def panel_names(analysis: Analysis) -> list[str]:
    """Return the predictors that have a panel beside the main picture."""
    has_panels = is_drawn_by_effects(analysis) and main_predictor(analysis.model) is None
    return predictors_in(analysis.model) if has_panels else []


def _levels_in_view(model: Model, name: str) -> dict[str, float]:
    """Return the levels as the file has them, which keeps low, middle and high in order."""
    first, *others = ordered_levels(model, name).items()
    if model.table[name].kind != "text":
        return dict([first, *others])
    codes, places = np.unique(model.values(name), return_index=True)
    place = dict(zip(codes.tolist(), places.tolist(), strict=True))
    if first[0] != next(iter(model.table[name].level_names(codes))):  # It is the control.
        place[first[1]] = -1
    return dict(sorted([first, *others], key=lambda level: place[level[1]]))


def _layers(model: Model, name: str) -> list[_Layer]:
    """Return a layer for each level of the predictor that this one is to be seen beside.

    That is the one it interacts with, or the only other. A number is held at three typical values.
    """
    names, levels = predictors_in(model), model.encoding.levels
    others = [other for other in names if other != name and len(names) == 2 and other in levels]
    others = sorted(model.encoding.partners(name), key=lambda other: other not in levels) or others
    if not others:
        return [_Layer("", {}, GREY, "circle")]
    other = others[0]
    if other in levels:
        values = {
            f"{other}: {level}": code for level, code in _levels_in_view(model, other).items()
        }
    else:
        typical = np.unique(model.values(other))
        if len(typical) > 3:
            typical = np.unique(
                np.quantile(model.values(other), [1 / 6, 1 / 2, 5 / 6], method="nearest")
            )
        values = {f"{other}: {number(value, 4)}": value for value in typical.tolist()}
    return [
        _Layer(label, {other: value}, colour, symbol)
        for (label, value), colour, symbol in zip(values.items(), cycle(COLOURS), cycle(SYMBOLS))
    ]


def _partial(
    analysis: Analysis, name: str, layers: list[_Layer], positions: Indices, y: Floats
) -> tuple[Floats, Indices]:
    """Return the rows' responses with the other predictors' effects taken out, and their layers."""
    model, layer = analysis.model, np.zeros(len(positions), np.intp)
    values = {name: model.values(name, positions)}
    for other in layers[0].held:
        held = np.array([each.held[other] for each in layers])
        layer = np.abs(model.values(other, positions)[:, None] - held).argmin(axis=1)
        values[other] = held[layer]
    shift = adjusted_rows(model, values, len(positions), or_nan=False) - model.encode_rows(
        positions
    )
    partial = y + shift @ analysis.l1l2.coef
    for other, codes in model.encoding.levels.items():  # All rows of a level may be left out.
        partial[~np.isin(model.values(other, positions), codes)] = np.nan
    return partial, layer


def effect_plot(analysis: Analysis, name: str, coefs: Coefs | None = None) -> Plot:
    """Plot one predictor's effect in each fit, over the rows' partial residuals.

    Where the model has no other predictor to average over, those are the responses themselves.
    Other `coefs` than the fits' own are drawn in the looks of the fits whose keys they have.
    """
    coefs = coefs or {key: fit.coef for key, fit in analysis.drawn_fits.items()}
    model = analysis.model
    data = analysis.data
    layers = _layers(analysis.model, name)
    y, layer = _partial(analysis, name, layers, model.used, data.recorded)
    excluded_y, excluded_layer = _partial(analysis, name, layers, model.excluded, data.excluded_y)
    x, excluded_x = model.values(name), model.values(name, model.excluded)
    levels = _levels_in_view(model, name) if name in model.encoding.levels else {}
    if levels:
        x = _places(levels, x, layer, len(layers), model.used)
        excluded_x = _places(levels, excluded_x, excluded_layer, len(layers), model.excluded)
    shown = thin(analysis.l1l2.residual, most=_MOST_ROWS)
    series: list[Series] = []
    layer_of_row = np.zeros(len(model.table.rows), np.intp)
    layer_of_row[model.used], layer_of_row[model.excluded] = layer, excluded_layer
    for points in row_points(analysis, x, y, shown[0], (excluded_x, excluded_y), with_bars=False):
        own_layers = layer_of_row[model.table.positions(points.rows.tolist())]
        for turn, each in enumerate(layers):
            symbols = {"counted": each.symbol, "excluded": f"{each.symbol}-open"}
            colour = OUTLIER if points.kind == "flagged" and not each.name else each.colour
            own = replace(points.where(own_layers == turn), colour=colour, name="")
            own.symbol = symbols.get(points.kind, points.symbol)
            own.size = points.size * (1.4 if points.is_stray else 0.8)
            own.name = each.name if points.kind == "counted" else ""
            series += [own] if len(own.x) else []
    for turn, each in enumerate(layers):
        if levels:
            series += _means(analysis, coefs, name, each, levels, turn, len(layers))
        else:
            series += _lines(analysis, coefs, name, each, x[layer == turn])
    plot = Plot(series, name, _y_title(analysis, name, layers), shown[1], far_rows="at the edge")
    _name_the_fits(plot, {key: _labels(analysis)[key] for key in coefs}, has_layers=len(layers) > 1)
    add_keys(plot)
    if levels:
        plot.x_ticks = {float(place): level for place, level in enumerate(levels)}
    else:
        set_x_axis(plot, analysis, name)
        if Transform(model.encoding.terms[name].form).is_log:
            set_log_x_axis(plot)
    return plot


def _y_title(analysis: Analysis, name: str, layers: list[_Layer]) -> str:
    model = analysis.model
    shown = {name, *(other for other in layers[0].held if other in model.encoding.levels)}
    title = axis_title(analysis, model.formula.response)
    return title if shown >= set(predictors_in(model)) else f"{title}, adjusted"


def _centres(places: Floats, layer: Indices | int, count: int) -> Floats:
    """Return where the layers stand side by side, within the place of their level."""
    return places + 0.8 * ((layer + 0.5) / count - 0.5)


def _places(
    levels: dict[str, float], codes: Floats, layer: Indices, count: int, positions: Indices
) -> Floats:
    """Return a place for each row, a little off its level's so that rows do not hide each other."""
    places = np.abs(codes[:, None] - np.array(list(levels.values()))).argmin(axis=1)
    jitter = (positions * 0.618034) % 1 - 0.5
    return _centres(places.astype(float), layer, count) + (0.3 * jitter - 0.16) / count


def _gapped(starts: Floats, ends: Floats) -> Floats:
    """Return the coordinates of one line that is broken between its pieces."""
    return np.column_stack([starts, ends, np.full(len(starts), np.nan)]).ravel()


def _means(
    analysis: Analysis,
    coefs: Coefs,
    name: str,
    layer: _Layer,
    levels: dict[str, float],
    turn: int,
    count: int,
) -> list[Line]:
    """Return each fit's means as short bars beside the rows, and the intervals of ℓ1□ℓ2."""
    codes = np.array(list(levels.values()))
    rows = adjusted_rows(analysis.model, layer.values(name, codes), len(codes))
    x = _centres(np.arange(len(codes), dtype=float), turn, count) + 0.18 / count
    lines = []
    for key, coef in reversed(coefs.items()):
        means, half = rows @ coef, (0.11 if key == "l1l2" else 0.16) / count
        lines.append(fit_curve(key, "", _gapped(x - half, x + half), _gapped(means, means)))
    means, reach = rows @ analysis.l1l2.coef, half_widths(analysis, np.nan_to_num(rows))
    lines.append(
        replace(
            fit_curve("l1l2", "", _gapped(x, x), _gapped(means - reach, means + reach)), width=2
        )
    )
    return [replace(each, colour=layer.colour) for each in lines] if layer.name else lines


def _lines(analysis: Analysis, coefs: Coefs, name: str, layer: _Layer, x: Floats) -> list[Line]:
    """Return each fit's line over the layer's own rows, and the confidence band of ℓ1□ℓ2."""
    if len(x) == 0:
        return []
    grid = curve_grid(analysis, name)
    grid = np.union1d(grid[(x.min() < grid) & (grid < x.max())], [x.min(), x.max()])
    rows = adjusted_rows(analysis.model, layer.values(name, grid), len(grid))
    lines = [fit_curve(key, "", grid, rows @ coef) for key, coef in coefs.items()]
    for line in lines:
        line.colour = layer.colour if layer.name else line.colour
        line.width = line.width if line.kind == "l1l2" else 2
    reach = half_widths(analysis, np.nan_to_num(rows))
    return [band(grid, lines[0].y - reach, lines[0].y + reach, lines[0].colour, 0.15), *lines]


def _name_the_fits(plot: Plot, labels: dict[str, str], has_layers: bool) -> None:
    """Give each fit a key in the legend. Among layers it is grey, since the dash tells the fit."""
    for key, label in labels.items():
        line = fit_curve(key, label, plot.points[0].x[:1], np.full(1, np.nan))
        plot.series.append(replace(line, colour=GREY) if has_layers else line)
    for each in plot.series:
        each.group = each.kind if isinstance(each, Line) and each.kind != "band" else ""


def _labels(analysis: Analysis) -> dict[str, str]:
    labels = fit_labels(analysis)
    labels["l1l2"] += f" with {percent(analysis.spec.level)} interval"
    if analysis.is_checked and diagnose(analysis).doubts_intervals:
        labels["l1l2"] += " (in doubt)"
    return labels


def _step(model: Model, each: Effect) -> tuple[float, str]:
    """Return the step for which an effect is drawn, and its label, so that all share one axis."""
    label = effect_label(model, each)
    if each.kind == "difference":
        return 1.0, label
    column = model.X[:, np.flatnonzero(each.row)[0]]
    is_binary = len(np.unique(column[:1000])) == 2
    step = float(f"{np.ptp(column) if is_binary else column.std():.1g}")
    step = max(step, 1.0) if (column == column.round()).all() else step
    return step, label if step == 1 and is_binary else f"{label}, per {number(step)}"


def estimates_plot(analysis: Analysis) -> Plot:
    """Plot each slope and difference with its interval, in the response's units."""
    model = analysis.model
    found = [e for e in reported(analysis, "difference", "slope", "coefficient") if e.is_known]
    found = [each for each in found if each.kind != "difference" or not each.at]
    note = f"The first {_MOST_ESTIMATES} of {len(found):,}" if len(found) > _MOST_ESTIMATES else ""
    found = found[:_MOST_ESTIMATES][::-1]
    steps, names = zip(*(_step(model, each) for each in found), strict=True)
    places, rows = np.arange(len(found), dtype=float), np.array([e.row for e in found])
    low, high = np.array([(each.low, each.high) for each in found]).T * steps
    series: list[Series] = [Line(np.zeros(2), np.array([-0.5, len(found) - 0.5]))]
    series.append(
        replace(fit_curve("l1l2", "", _gapped(low, high), _gapped(places, places)), width=2)
    )
    for turn, (key, label) in enumerate(_labels(analysis).items()):
        values = rows @ analysis.drawn_fits[key].coef
        values = np.array([each.value for each in found] if key == "l1l2" else values) * steps
        marks = fit_curve(key, label, values, places + (0, 0.22, -0.22, 0.4)[turn % 4])
        marks.width = marks.width if key == "l1l2" else 1.5
        series.append(replace(marks, symbol=_SYMBOLS_OF_FITS.get(key, "diamond")))
    title = f"Change in {axis_title(analysis, model.formula.response)}"
    return Plot(series, title, "", note, y_ticks=dict(zip(places.tolist(), names, strict=True)))


def height_of(plot: Plot, least: int) -> int:
    """Return the pixels that a plot needs, so that each of its estimates has a line."""
    return max(least, 110 + 28 * len(plot.y_ticks))


def with_and_without(analysis: Analysis) -> Plot:
    """Plot the term that rests most on a few rows, as fitted with those rows and without them."""
    model, found = analysis.model, resting(analysis)[0]
    block = next(
        key for key, at in model.encoding.blocks.items() if at.start <= found.column < at.stop
    )
    pair = next(
        (each for each in model.formula.interactions if " × ".join(each) == block), (block,)
    )
    name = min(pair, key=lambda each: each in model.encoding.levels)
    plot = effect_plot(analysis, name, {"l1l2": analysis.l1l2.coef, "lse": found.without})
    labels = {"l1l2": "With all rows", "lse": f"Without {resting_names(analysis, found)}"}
    for each in plot.series:
        if isinstance(each, Line):
            each.name = each.name and labels[each.kind]
        else:
            each.size = np.where(np.isin(each.rows, model.rows[found.positions]), 15.0, 5.0)
    plot.note = "Those rows are drawn large"
    return plot
