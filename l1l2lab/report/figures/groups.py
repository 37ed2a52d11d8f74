"""The groups' points and curves, overlaid."""

from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go

from l1l2core.validation import Floats, Mask

from ...diagnostics.shapes.experiment import experiment
from ...editing.axes import axis_and_held_predictor
from ...models.analysis import Analysis
from ...models.fit_set import FitSet
from ...spec.fits import marked_if_unconverged
from .fits import axis_title, curve_grid, dressed_x_axis, labelled, with_log_x_axis
from .marks import error_bars, job_lines
from .style import (
    AT_A_LIMIT,
    CENSORED,
    MOST_POINTS,
    STRAY,
    Trace,
    figure,
    fit_line,
    guide,
    plain,
    points,
    thin,
    visible_range,
)

# With the symbols and dashes, groups stay apart without their colours.
_COLOURS = ("#1A85D0", "#D55E00", "#009E73", "#CC5FA0", "#B8860B", "#56B4E9", "#848B95")
_SYMBOLS = ("circle", "square", "triangle-up", "diamond")
_FLAGGED = "x"


def all_groups(
    fits: FitSet, is_clipped: bool = True, levels: list[str] | None = None, most: int | None = None
) -> go.Figure:
    """Draw all groups, or these `levels`, with at `most` so many rows of each.

    They are drawn against their one predictor, or else against their fitted values.
    """
    levels = list(fits.fits) if levels is None else levels
    drawn = traces_of_groups(fits, levels, most or max(MOST_POINTS // len(levels), 50))
    traces = [trace for own in drawn.values() for trace in own]
    return chart_of_groups(fits, traces + _key_of_the_strays(traces), levels, is_clipped)


def is_in_own_units(fits: FitSet) -> bool:
    """Return whether remedies transform the groups differently, so that only y itself is shared."""
    return len({each.model.formula.response_form for each in fits.fits.values()}) > 1


def group_label(fits: FitSet, level: str) -> str:
    return marked_if_unconverged(plain(level), fits.fits[level].l1l2.converged)


def traces_of_groups(fits: FitSet, levels: list[str], most: int) -> dict[str, list[Trace]]:
    """Return each group's points and curve. In a screen, a curve that is flat is not drawn."""
    name, in_own_units = fits.first.model.only_predictor, is_in_own_units(fits)
    found = {}
    for level, colour, symbol in zip(levels, cycle(_COLOURS), cycle(_SYMBOLS)):
        each, label = fits.fits[level], group_label(fits, level)
        own = _points(each, label, most, colour, symbol)
        if name and not (fits.is_screen and each.is_flat):
            own.append(_curve(each, name, label, colour))
        else:
            own[0]["showlegend"] = True
        for trace in own:
            for axis in "y" if name else "xy":
                trace[axis] = each.model.unfitted(trace[axis]) if in_own_units else trace[axis]
        found[level] = [trace | {"legendgroup": label} for trace in own]
    return found


def chart_of_groups(
    fits: FitSet, traces: list[Trace], levels: list[str], is_clipped: bool, note: str = ""
) -> go.Figure:
    """Put the traces of these groups on axes."""
    first = fits.first
    name, in_own_units = first.model.only_predictor, is_in_own_units(fits)
    y = _of_the_points(traces, "y")
    y = y[~np.isnan(y)]  # The keys of the legend are points without a place.
    span = visible_range(y, bulk=y) if is_clipped else None
    notes = [note] if note else []
    if span:
        notes.append("Some points lie off the scale")
    if len(y) < sum(len(fits.fits[level].model.y) for level in levels):
        notes.append("Thinned")
    response = first.model.formula.response
    y_title = response if in_own_units else axis_title(first, response)
    layout: dict[str, Any] = {"note": "; ".join(notes), "yaxis": {"range": span} if span else {}}
    if fits.applied.formula.agreement:
        x = _of_the_points(traces, "x")
        traces += job_lines(first, np.array([x.min(), x.max()]), y)
    if name:
        return dressed_x_axis(
            figure(traces, axis_title(first, name), y_title, **layout), first, name
        )
    fitted = _of_the_points(traces, "x")
    ends = np.array([fitted.min(), fitted.max()])
    traces.append(guide(ends, ends, "Observed = fitted"))
    return figure(traces, "Fitted by ℓ1□ℓ2, in each group", f"Observed {y_title}", **layout)


def _of_the_points(traces: list[Trace], axis: str) -> Floats:
    return np.concatenate([trace[axis] for trace in traces if trace["mode"] == "markers"])


def _points(
    analysis: Analysis, label: str, most: int, colour: str, symbol: str, along: str | None = None
) -> list[Trace]:
    """Return traces of the rows that count, of the flagged ones, and of those set aside."""
    model, data = analysis.model, analysis.data
    name = along or model.only_predictor
    kept = thin(analysis.l1l2.residual, most=most)[0]
    is_flagged = analysis.outliers.flagged[kept]
    sides = np.where(is_flagged, np.nan, model.fitted_sides[kept] if model.is_censored else 0)
    kinds = [(sides == 0, symbol, None), (is_flagged, _FLAGGED, STRAY)]
    kinds += [(sides == side, shape, CENSORED) for side, (_, shape) in AT_A_LIMIT.items()]
    rows = [
        (model.used[kept[these]], data.recorded[kept[these]], shape, meta)
        for these, shape, meta in kinds
        if meta is None or these.any()
    ]
    rows.append((model.excluded[:most], data.excluded_y[:most], f"{symbol}-open", STRAY))
    traces = []
    for at, y, shape, meta in rows:
        if name:
            x = model.values(name, at)
        else:
            x = analysis.fitted_at(model.encode_rows(at)) if len(at) else y
        trace = points(x, y, model.table.rows[at], label, color=colour, symbol=shape)
        trace |= error_bars(analysis, at, colour)
        trace |= {"showlegend": False, "meta": meta}
        traces.append(labelled(trace, analysis, at))
    return traces


def _key_of_the_strays(traces: list[Trace]) -> list[Trace]:
    """Return traces that draw nothing, and name the crosses and the other marks in the legend."""
    drawn = {
        each["marker"]["symbol"] for each in traces if each.get("meta") == STRAY and len(each["x"])
    }
    keys = {"Flagged": _FLAGGED} if _FLAGGED in drawn else {}
    if drawn - {_FLAGGED}:
        keys["Left out"] = "circle-open"
    at_limits = {each["marker"]["symbol"] for each in traces if each.get("meta") == CENSORED}
    keys |= {name: symbol for name, symbol in AT_A_LIMIT.values() if symbol in at_limits}
    x = _of_the_points(traces, "x")[:1]
    return [
        points(x, np.full(1, np.nan), np.zeros(1, np.intp), name, symbol=symbol) | {"meta": STRAY}
        for name, symbol in keys.items()
    ]


def by_second_predictor(analysis: Analysis) -> go.Figure | None:
    """Draw a curve of two predictors once for each level of one, or None unless those are few."""
    if (predictors := axis_and_held_predictor(analysis)) is None:
        return None
    model, (along, held) = analysis.model, predictors
    levels = model.table[held].level_names(np.unique(model.values(held)))
    grid, traces = curve_grid(analysis, along), []
    for (level, code), colour, symbol in zip(
        levels.items(), _COLOURS, cycle(_SYMBOLS), strict=False
    ):
        label = marked_if_unconverged(plain(f"{held} = {level}"), analysis.l1l2.converged)
        for trace in _points(analysis, label, MOST_POINTS, colour, symbol, along):
            own = model.values(held, model.table.positions(trace["customdata"])) == code
            traces.append(_taken(trace, own))
        X = model.encoding.encode({along: grid, held: np.full(len(grid), code)}, len(grid))
        line = fit_line("l1l2", label, grid, analysis.fitted_at(X), hoverinfo="skip")
        traces.append(line | {"line": {"color": colour, "width": 3}})
    y = _of_the_points(traces, "y")
    span = visible_range(y, bulk=y)
    titles = axis_title(analysis, along), axis_title(analysis, model.formula.response)
    drawn = figure(
        traces + _key_of_the_strays(traces), *titles, yaxis={"range": span} if span else {}
    )
    return dressed_x_axis(drawn, analysis, along)


def _taken(trace: Trace, rows: Mask) -> Trace:
    """Return a trace of points with these rows alone."""
    part: Trace = {
        key: np.asarray(trace[key])[rows]
        for key in ("x", "y", "customdata", "hovertext")
        if key in trace
    }
    if "error_y" in trace:
        part["error_y"] = trace["error_y"] | {"array": trace["error_y"]["array"][rows]}
    return trace | part


def _curve(analysis: Analysis, name: str, label: str, colour: str) -> Trace:
    grid = curve_grid(analysis, name)
    fitted = analysis.fitted_at(analysis.model.encoding.encode({name: grid}, len(grid)))
    line = fit_line("l1l2", label, grid, fitted, hoverinfo="skip")
    return line | {"line": {"color": colour, "width": 3}}


def by_levels(analysis: Analysis, column: str, height: int) -> go.Figure:
    """Draw the rows of one fit, with a colour and a symbol for each level of this column."""
    model, name = analysis.model, str(analysis.model.only_predictor)
    kept = thin(analysis.data.y)[0]
    at, y = model.used[kept], analysis.data.recorded[kept]
    codes, traces = model.values(column, at), []
    levels = model.table[column].level_names(np.unique(codes[~np.isnan(codes)]))
    for (level, code), colour, symbol in zip(levels.items(), cycle(_COLOURS), cycle(_SYMBOLS)):
        own = codes == code
        x, rows = model.values(name, at[own]), model.table.rows[at[own]]
        traces.append(points(x, y[own], rows, plain(level), color=colour, symbol=symbol))
    titles = axis_title(analysis, name), axis_title(analysis, model.formula.response)
    drawn = figure(traces, *titles, height=height, showlegend=len(levels) <= len(_COLOURS))
    if experiment(model).is_log and model.encoding.terms[name].form == "linear":
        return with_log_x_axis(drawn)
    return dressed_x_axis(drawn, analysis, name)
