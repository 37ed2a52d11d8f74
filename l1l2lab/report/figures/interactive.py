"""Plotly's figures: of a plot, or of traces for the charts that only a screen shows."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go

from l1l2core.validation import Floats, Indices

from ...spec.fits import fit_kind
from .plot import FIT_WIDTH, SIGMA_BAND, Line, Plot, Points, Series, fit_curve, joined
from .style import GREY, OUTLIER, marker_size, visible_range

_WEBGL_FROM = 300
_DAY = 86_400_000  # Plotly counts dates in milliseconds.
_X_AXES: dict[str, dict[str, str]] = {
    "linear": {},
    "log": {"type": "log", "exponentformat": "power"},
    "date": {"type": "date"},
    "time of day": {"type": "date", "tickformat": "%H:%M", "hoverformat": "%H:%M:%S"},
}

Trace = dict[str, Any]


def plain(text: str) -> str:
    """Escape a text so that Plotly shows it as written, and not as HTML or $…$ mathematics."""
    return escape(text, quote=False).replace("$", "&#36;")


def figure(
    traces: Sequence[Trace | Line],
    x: str,
    y: str,
    *,
    height: int = 400,
    note: str = "",
    **layout: Any,
) -> go.Figure:
    """Return a figure of these traces in the house style.

    The axis titles `x` and `y` and the traces' names are plain text. `note` stands under the x
    axis, to say for example that the rows were thinned.
    """
    data = [each if isinstance(each, dict) else _line_trace(each) for each in traces]
    for axis, title in (("xaxis", x), ("yaxis", y)):
        layout[axis] = {
            "title": {"text": plain(title), "font": {"size": 15}, "standoff": 8},
            "zeroline": False,
            "gridcolor": "rgba(128,128,128,0.2)",
            "automargin": True,
            "exponentformat": "e",
            "minexponent": 6,
            **layout.get(axis, {}),
        }
    if note:
        layout["xaxis"]["title"]["text"] += f"<br><sub>{note}</sub>"
    layout = {
        "height": height,
        "template": {},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.02,
            "yanchor": "bottom",
            "traceorder": "normal",
            "font": {"size": 14},
        },
        "showlegend": True,
        "meta": _alternative(data, x, y),
        "font": {"size": 14},
        **layout,
    }
    data = [each | {"name": plain(each["name"])} for each in data]
    # The traces are our own, and checking them would take longer than the fits.
    return go.Figure({"data": data, "layout": layout}, _validate=False)


def enlarged(chart: go.Figure) -> go.Figure:
    """Make a figure's text and fits readable from the back of a room, and return it."""
    title = {"title": {"font": {"size": 17}}}
    legend = {"font": {"size": 15}}
    chart.update_layout(font={"size": 17}, xaxis=title, yaxis=title, legend=legend)
    for trace in chart.data:
        if trace.name == "Data":  # Dots need no key, and the legend is a row shorter.
            trace.showlegend = False
        if trace.type == "scatter" and trace.line.width == FIT_WIDTH:
            trace.line.width = 1.5 * FIT_WIDTH
    return chart


def _alternative(traces: list[Trace], x: str, y: str) -> str:
    """Return one sentence that describes the chart for those who cannot see it."""
    names = dict.fromkeys(each["name"] for each in traces if each["name"])
    text = f"A chart of {y} against {x}"
    if names:
        text += f", showing {', '.join(names)}"
    return text + "."


def _basics(each: Series) -> Trace:
    legend = {"name": each.name, "showlegend": bool(each.name), "legendgroup": plain(each.group)}
    return {"x": each.x, "y": each.y, **legend}


def _line_trace(line: Line) -> Trace:
    trace = _basics(line) | {"type": "scatter", "mode": "lines", "hoverinfo": "skip"}
    trace["line"] = {"color": line.colour, "width": line.width, "dash": line.dash}
    if line.symbol:
        marker = {"color": line.colour, "symbol": line.symbol, "size": 2 * line.width + 4}
        trace |= {"mode": "markers", "marker": marker}
    if line.kind == "band":
        trace |= {"fill": "toself", "fillcolor": line.colour}
    return trace | {"opacity": line.opacity}


def fit_line(key: str, label: str, x: Any, y: Any, **more: Any) -> Trace:
    return _line_trace(fit_curve(key, label, x, y)) | {"hoverinfo": "all"} | more


def bound_line(key: str, label: str, x: Any, y: Any) -> Trace:
    """Return the trace of a fit's bound. It is wide and pale, so the fit shows where they meet."""
    line = Line(x, y, label, fit_kind(key).colour, width=9, opacity=0.4)
    return _line_trace(line) | {"hoverinfo": "all"}


def guide(x: Any, y: Any, label: str = "", colour: str = GREY) -> Trace:
    return _line_trace(Line(x, y, label, colour))


def points(x: Floats | Indices, y: Floats, rows: Indices, label: str, **marker: Any) -> Trace:
    """Return a trace of markers that show their row number on hovering."""
    return {
        "type": "scattergl" if len(x) >= _WEBGL_FROM else "scatter",
        "mode": "markers",
        "name": label,
        "x": x,
        "y": y,
        "customdata": rows,
        "hovertemplate": "row %{customdata}: (%{x:.5g}, %{y:.5g})<extra></extra>",
        "marker": {"color": GREY, "size": marker_size(len(x)), **marker},
    }


def _points_trace(each: Points, is_dated: bool) -> Trace:
    marker: Trace = {"color": each.colour, "symbol": each.symbol, "size": each.size}
    if each.outline:
        marker["line"] = {"width": each.outline}
    trace = points(each.x, each.y, each.rows, each.name, **marker) | _basics(each)
    for key, lengths in (("error_x", each.x_bars), ("error_y", each.y_bars)):
        if lengths is not None:
            trace[key] = {"array": lengths, "color": each.colour, "thickness": 1.2, "width": 0}
    return trace | _hover(each, is_dated)


def _hover(each: Points, is_dated: bool) -> Trace:
    """Return what shows each row's label, its number and its true position."""
    x = "%{x}" if is_dated else "%{x:.5g}"
    y = each.y if each.true_y is None else each.true_y
    hover: Trace = {}
    position = x + ", %{y:.5g}"
    if each.true_x is not None:
        position = "%{text}"
        hover["text"] = [f"{a:.5g}, {b:.5g}" for a, b in zip(each.true_x, y, strict=True)]
    elif each.true_y is not None:
        position = x + ", %{text}"
        hover["text"] = [f"{value:.5g}" for value in y]
    template = f"row %{{customdata}}: ({position})<extra></extra>"
    if each.labels is not None:
        template = "%{hovertext}, " + template
        hover["hovertext"] = [plain(label) for label in each.labels]
    return hover | {"hovertemplate": template}


def plotly_figure(plot: Plot, height: int = 400, **layout: Any) -> go.Figure:
    series, span, framing_note = _framed(plot)
    layout["yaxis"] = {"range": span} if span else {}
    layout["xaxis"] = _X_AXES[plot.x_scale].copy()
    for axis, ticks in (("x", plot.x_ticks), ("y", plot.y_ticks)):
        if ticks:
            texts = [plain(text) for text in ticks.values()]
            layout[f"{axis}axis"] |= {"tickvals": list(ticks), "ticktext": texts}
        if plot.has_levels_on(axis):
            layout[f"{axis}axis"] |= {"range": [-0.5, len(ticks) - 0.5], "showgrid": False}
    traces = [
        _points_trace(each, plot.is_dated) if isinstance(each, Points) else _line_trace(each)
        for each in series
    ]
    if plot.is_dated:
        traces = [trace | {"x": _DAY * trace["x"]} for trace in traces]
    note = "; ".join(filter(None, [plot.note, framing_note]))
    return figure(traces, plot.x_title, plot.y_title, height=height, note=note, **layout)


def _framed(plot: Plot) -> tuple[list[Series], list[float] | None, str]:
    """Return the series, a range of y and a note, so that far rows or a wide ±σ flatten nothing."""
    if not plot.points:
        return plot.series, None, ""
    y = np.concatenate([each.y for each in plot.points])
    y = y[~np.isnan(y)]  # The keys of the legend are points without a place.
    if plot.far_rows == "cut off" and (span := visible_range(y, bulk=y)):
        return plot.series, span, "Some points lie off the scale"
    if plot.far_rows == "at the edge":
        bulk = np.concatenate([each.y for each in plot.points if not each.is_stray])
        if span := visible_range(y, bulk=bulk[~np.isnan(bulk)]):
            return _with_far_rows_at_the_edge(plot, *span), span, ""
        if span := _frame_inside_the_band(plot):
            return plot.series, span, "±σ reaches beyond the chart"
    return plot.series, None, ""


def _with_far_rows_at_the_edge(plot: Plot, low: float, high: float) -> list[Series]:
    far = [each.where((each.y < low) | (each.y > high)) for each in plot.points]
    series = [
        each.where((low <= each.y) & (each.y <= high)) if isinstance(each, Points) else each
        for each in plot.series
    ]
    inset = (high - low) / 40
    after_the_points = 1 + max(i for i, each in enumerate(series) if isinstance(each, Points))
    for is_excluded, name, colour, symbol in (
        (True, "Left out, off the scale", GREY, "x-open"),
        (False, "Off the scale", OUTLIER, "x"),
    ):
        if parts := [each for each in far if (each.kind == "excluded") == is_excluded]:
            rows = joined(parts, name=name, colour=colour, symbol=symbol, size=12)
            rows.true_y, rows.y = rows.y, rows.y.clip(low + inset, high - inset)
            series.insert(after_the_points, rows)
    return [each for each in series if len(each.x)]


def _frame_inside_the_band(plot: Plot) -> list[float] | None:
    """Return the range of the points and the lines, if a wide ±σ would flatten them."""
    shade = next((each.y for each in plot.series if each.name == SIGMA_BAND), None)
    shown = np.concatenate([each.y for each in plot.series if each.kind != "band"])
    shown = shown[np.isfinite(shown)]
    if shade is None or not 0 < 2 * np.ptp(shown) < np.ptp(shade):
        return None
    pad = 0.15 * np.ptp(shown)
    return [float(shown.min() - pad), float(shown.max() + pad)]


def log_axis_with_zero(*values: Floats) -> tuple[float, dict[str, Any]]:
    """Return the height at which to draw a zero, and a log axis that holds all finite values.

    If any value is zero, the lowest tick reads 0.
    """
    every = np.concatenate(values)
    every = every[np.isfinite(every)]
    is_zero = every <= 1e-12 * every.max(initial=0)  # Rounding leaves that much.
    logs = np.log10(every[~is_zero])
    low, high = (logs.min(), logs.max()) if len(logs) else (0.0, 0.0)
    step = max(1, round((high - low) / 6))
    powers = np.arange(np.floor(low), np.ceil(high) + 1, step)
    ticks = {
        10.0**power: f"{10.0**power:g}".replace("e+0", "e").replace("e+", "e") for power in powers
    }
    zero = powers[0] - step
    if has_zero := bool(is_zero.any()):
        ticks[10.0**zero] = "0"
    span = [(zero if has_zero else low) - 0.15 * step, high + 0.15 * step]
    axis = {"type": "log", "range": span, "tickvals": list(ticks), "ticktext": list(ticks.values())}
    return 10.0**zero, axis
