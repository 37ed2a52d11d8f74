"""The groups' points and curves, overlaid."""

from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go

from l1l2core.validation import Floats

from ...analysis.analysis import Analysis
from ...analysis.explaining.experiment import experiment
from ...analysis.fit_set import FitSet
from ...analysis.fits import marked_if_unconverged
from .fits import axis_title, curve_grid, dressed_x_axis, labelled, overview, with_log_x_axis
from .marks import error_bars, job_lines
from .style import MOST_POINTS, Trace, figure, fit_line, guide, plain, points, thin, visible_range

# With the symbols and dashes, groups stay apart without their colours.
_COLOURS = ("#1A85D0", "#D55E00", "#009E73", "#CC5FA0", "#B8860B", "#56B4E9", "#848B95")
_SYMBOLS = ("circle", "square", "triangle-up", "diamond")


def main_figure(fits: FitSet, is_checked: bool = True) -> go.Figure:
    """Draw the one fit or all groups. Unless it `is_checked`, nothing waits for the flags.

    Groups with one predictor are drawn against it, and others against their fitted values.
    """
    first = fits.first
    if fits.by is None:
        return overview(first if is_checked else first.unchecked())
    name = first.model.only_predictor
    most = max(MOST_POINTS // len(fits.fits), 50)
    # Groups whose remedies transform the response differently have only its own units in common.
    in_own_units = len({each.model.formula.response_form for each in fits.fits.values()}) > 1
    traces = []
    for (level, each), colour, symbol in zip(fits.fits.items(), cycle(_COLOURS), cycle(_SYMBOLS)):
        label = marked_if_unconverged(plain(level), each.l1l2.converged)
        own = _points(each, label, most, colour, symbol)
        if name:
            own.append(_curve(each, name, label, colour))
        else:
            own[0]["showlegend"] = True
        for trace in own:
            for axis in "y" if name else "xy":
                trace[axis] = each.model.unfitted(trace[axis]) if in_own_units else trace[axis]
            traces.append(trace | {"legendgroup": label})
    y = _of_the_points(traces, "y")
    span, notes = visible_range(y, bulk=y), []
    if span:
        notes.append("Some points lie off the scale")
    if len(y) < fits.n_used:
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


def _points(analysis: Analysis, label: str, most: int, colour: str, symbol: str) -> list[Trace]:
    """Return a trace of the rows in use, and one of those set aside, which are hollow."""
    model, sample = analysis.model, analysis.sample
    kept = thin(analysis.l1l2.residual, most=most)[0]
    traces = []
    for at, y, shape in (
        (model.used[kept], sample.y[kept], symbol),
        (model.aside[:most], sample.aside_y[:most], f"{symbol}-open"),
    ):
        if model.only_predictor:
            x = model.values(model.only_predictor, at)
        else:
            x = analysis.fitted_at(model.encode_rows(at)) if len(at) else y
        trace = points(x, y, model.table.rows[at], label, color=colour, symbol=shape)
        trace |= error_bars(analysis, at, colour)
        traces.append(labelled(trace, analysis, at) | {"showlegend": False})
    return traces


def _curve(analysis: Analysis, name: str, label: str, colour: str) -> Trace:
    grid = curve_grid(analysis, name)
    fitted = analysis.fitted_at(analysis.model.encoding.encode({name: grid}, len(grid)))
    line = fit_line("l1l2", label, grid, fitted, hoverinfo="skip")
    return line | {"line": {"color": colour, "width": 3}}


def by_levels(analysis: Analysis, column: str, height: int) -> go.Figure:
    """Draw the rows of one fit, with a colour and a symbol for each level of this column."""
    model, name = analysis.model, str(analysis.model.only_predictor)
    kept = thin(analysis.sample.y)[0]
    at, y = model.used[kept], analysis.sample.y[kept]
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
