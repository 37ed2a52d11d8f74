"""The groups' points and curves, overlaid."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from ...diagnostics.shapes.experiment import experiment
from ...editing.axes import axis_and_held_predictor
from ...models.analysis import Analysis
from ...models.fit_set import FitSet
from ...spec.fits import marked_if_unconverged
from .fits import axis_title, curve_grid, set_log_x_axis, set_x_axis
from .interactive import plain, plotly_figure
from .marks import LOOKS, assay_lines, row_points
from .plot import Line, Plot, Points, Series
from .style import MOST_POINTS, marker_size, thin

# With the symbols and dashes, groups stay apart without their colours.
COLOURS = ("#1A85D0", "#D55E00", "#009E73", "#CC5FA0", "#B8860B", "#56B4E9", "#848B95")
SYMBOLS = ("circle", "square", "triangle-up", "diamond")


def all_groups(fits: FitSet, levels: list[str] | None = None, most: int | None = None) -> Plot:
    """Plot all groups, or these `levels`, with at `most` so many rows of each.

    They are drawn against their one predictor, or else against their fitted values.
    """
    levels = list(fits.fits) if levels is None else levels
    drawn = series_of_groups(fits, levels, most or max(MOST_POINTS // len(levels), 50))
    return plot_of_groups(fits, [each for own in drawn.values() for each in own], levels)


def is_in_own_units(fits: FitSet) -> bool:
    """Return whether remedies transform the groups differently, so that only y itself is shared."""
    return len({each.model.formula.response_form for each in fits.fits.values()}) > 1


def group_name(fits: FitSet, level: str) -> str:
    return marked_if_unconverged(level, fits.fits[level].l1l2.converged)


def group_label(fits: FitSet, level: str) -> str:
    """Return the group's name as HTML."""
    return plain(group_name(fits, level))


def series_of_groups(fits: FitSet, levels: list[str], most: int) -> dict[str, list[Series]]:
    """Return each group's points and curve. In a screen, a curve that is flat is not drawn."""
    along, in_own_units = fits.first.model.only_predictor, is_in_own_units(fits)
    # The subjects of one treatment share its look, and its entry in the legend.
    treatments = {level: each.treatment for level, each in fits.subjects.items() if each.treatment}
    looks = list(dict.fromkeys(treatments.get(level, level) for level in levels))
    doses = (fits.fits[level].model.values(along) for level in levels) if along else ()
    lowest = sorted(x[x > 0].min(initial=np.inf) for x in doses)[:1]
    found, named = dict[str, list[Series]](), set[int]()
    for level in levels:
        turn = looks.index(treatments[level]) if treatments else len(found)
        colour, symbol = COLOURS[turn % len(COLOURS)], SYMBOLS[turn % len(SYMBOLS)]
        analysis, name = fits.fits[level], group_name(fits, level)
        own: list[Series] = [*_points(analysis, along, most, colour, symbol)]
        if along and not (fits.is_screen and analysis.is_flat and not fits.subjects):
            own.append(_curve(analysis, along, {}, name, colour, lowest))
        else:
            own[0].name = name
        for each in own:
            each.group = name
            if treatments and each.name:
                each.name = "" if turn in named else treatments[level]
                named.add(turn)
            if in_own_units:
                each.x = each.x if along else analysis.model.unfitted(each.x)
                each.y = analysis.model.unfitted(each.y)
        found[level] = own
    return found


def plot_of_groups(fits: FitSet, series: list[Series], levels: list[str], note: str = "") -> Plot:
    """Put the series of these groups on axes."""
    first = fits.first
    along, response = first.model.only_predictor, first.model.formula.response
    x = np.concatenate([each.x for each in series if isinstance(each, Points)])
    if len(x) < sum(len(fits.fits[level].model.y) for level in levels):
        note = f"{note}; Thinned" if note else "Thinned"
    y_title = response if is_in_own_units(fits) else axis_title(first, response)
    plot = Plot(series, "Fitted value, in each group", y_title, note, far_rows="cut off")
    add_keys(plot)
    ends = np.array([x.min(), x.max()])
    if fits.applied.formula.agreement:
        plot.series += assay_lines(first, ends, ends)
    if along:
        set_x_axis(plot, first, along)
    else:
        plot.series.append(Line(ends, ends, "Observed = fitted"))
        plot.y_title = f"Observed {y_title}"
    return plot


def _points(
    analysis: Analysis, along: str | None, most: int, colour: str, symbol: str
) -> list[Points]:
    """Return a group's rows in its colour and symbol, against a predictor or the fitted values."""
    model, data = analysis.model, analysis.data
    if along:
        x, excluded_x = model.values(along), model.values(along, model.excluded)
    else:
        x, excluded_x = analysis.fitted(), np.empty(0)
        if len(model.excluded):
            excluded_x = analysis.fitted_at(model.encode_rows(model.excluded))
    shown, excluded = thin(analysis.l1l2.residual, most=most)[0], (excluded_x, data.excluded_y)
    found = row_points(analysis, x, data.recorded, shown, excluded, most_excluded=most)
    symbols = {"counted": symbol, "excluded": f"{symbol}-open"}
    for points in found:
        points.name, points.colour = "", colour
        points.symbol = symbols.get(points.kind, points.symbol)
    return found


def _curve(
    analysis: Analysis,
    along: str,
    held: dict[str, float],
    name: str,
    colour: str,
    lowest: Sequence[float] = (),
) -> Line:
    grid = curve_grid(analysis, along, lowest)
    values = {key: np.full(len(grid), value) for key, value in held.items()}
    X = analysis.model.encoding.encode(values | {along: grid}, len(grid))
    return Line(grid, analysis.fitted_at(X), name, colour, kind="l1l2", width=3)


def add_keys(plot: Plot) -> None:
    """Name the groups' crosses and other marks in the legend."""
    unnamed = {each.kind for each in plot.points if not each.name}
    for kind, (name, symbol) in LOOKS.items():
        if kind in unnamed and kind != "counted":
            plot.add_key(name, kind, symbol)


def second_predictor_plot(analysis: Analysis) -> Plot | None:
    """Plot a curve of two predictors once for each level of one, or None unless those are few."""
    if (predictors := axis_and_held_predictor(analysis)) is None:
        return None
    model, (along, held) = analysis.model, predictors
    levels = model.table[held].level_names(np.unique(model.values(held)))
    series: list[Series] = []
    for (level, code), colour, symbol in zip(levels.items(), cycle(COLOURS), cycle(SYMBOLS)):
        for points in _points(analysis, along, MOST_POINTS, colour, symbol):
            own = model.values(held, model.table.positions(points.rows.tolist())) == code
            if own.any():
                series.append(points.where(own))
        name = marked_if_unconverged(f"{held} = {level}", analysis.l1l2.converged)
        series.append(_curve(analysis, along, {held: code}, name, colour))
    plot = Plot(series, "", axis_title(analysis, model.formula.response), far_rows="cut off")
    add_keys(plot)
    set_x_axis(plot, analysis, along)
    return plot


def by_levels(analysis: Analysis, column: str, height: int) -> go.Figure:
    """Draw the rows of one fit, with a colour and a symbol for each level of this column."""
    model, name = analysis.model, str(analysis.model.only_predictor)
    kept = thin(analysis.data.y)[0]
    at, y = model.used[kept], analysis.data.recorded[kept]
    codes = model.values(column, at)
    levels = model.table[column].level_names(np.unique(codes[~np.isnan(codes)]))
    plot = Plot([], axis_title(analysis, name), axis_title(analysis, model.formula.response))
    for (level, code), colour, symbol in zip(levels.items(), cycle(COLOURS), cycle(SYMBOLS)):
        own = codes == code
        x, rows = model.values(name, at[own]), model.table.rows[at[own]]
        size = marker_size(len(x))
        plot.series.append(Points(x, y[own], rows, level, colour, symbol=symbol, size=size))
    if experiment(model).is_log and model.encoding.terms[name].form == "linear":
        set_log_x_axis(plot)
    else:
        set_x_axis(plot, analysis, name)
    return plotly_figure(plot, height, showlegend=len(levels) <= len(COLOURS))
