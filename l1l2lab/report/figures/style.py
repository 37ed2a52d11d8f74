"""Traces and layout in the house style, and thinning for large plots."""

from html import escape, unescape
from typing import Any

import numpy as np
import plotly.graph_objects as go

from l1l2core.validation import Floats, Indices

from ...spec.fits import FITS, fit_kind

MAIN = FITS[0].colour
GREY = "#848B95"
NOISE = "#8FB8D6"
OUTLIER = "#CC5FA0"
TRUTH = "#B8860B"
CONFIG = {"displaylogo": False, "modeBarButtons": [["toImage", "zoom2d", "pan2d", "resetScale2d"]]}
MOST_POINTS = 4000
# This is the `meta` of a trace of rows that are flagged or left out.
STRAY = "stray"
# A row beyond a limit is drawn at that limit. By its side, it has this name and symbol.
CENSORED = "censored"
AT_A_LIMIT = {-1: ("Below a limit", "triangle-down"), 1: ("Above a limit", "triangle-up")}
POSITION = "(%{x:.5g}, %{y:.5g})"
_WEBGL_FROM = 300

Trace = dict[str, Any]


def plain(text: str) -> str:
    """Escape a text so that Plotly shows it as written, and not as HTML or $…$ mathematics."""
    return escape(text, quote=False).replace("$", "&#36;")


def figure(
    traces: list[Trace], x: str, y: str, *, height: int = 400, note: str = "", **layout: Any
) -> go.Figure:
    """Return a figure of these traces in the house style.

    `x` and `y` are the axis titles, as plain text. `note` stands under the x axis, to say for
    example that the rows were thinned.
    """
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
        "meta": _alternative(traces, x, y),
        "font": {"size": 14},
        **layout,
    }
    # The traces are our own, and checking them would take longer than the fits.
    return go.Figure({"data": traces, "layout": layout}, _validate=False)


def _alternative(traces: list[Trace], x: str, y: str) -> str:
    """Return one sentence that describes the chart for those who cannot see it."""
    names = dict.fromkeys(unescape(each["name"]) for each in traces if each.get("name"))
    text = f"A chart of {y} against {x}"
    if names:
        text += f", showing {', '.join(names)}"
    return text + "."


def _line(x: Any, y: Any, label: str, **style: Any) -> Trace:
    return {"type": "scatter", "mode": "lines", "name": label, "x": x, "y": y, "line": style}


def fit_line(name: str, label: str, x: Any, y: Any, **more: Any) -> Trace:
    return (
        _line(x, y, label, color=fit_kind(name).colour, dash=fit_kind(name).dash, width=3)
        | {"meta": name}
        | more
    )


def guide(x: Any, y: Any, label: str = "", colour: str = GREY) -> Trace:
    line = _line(x, y, label, color=colour, width=1.5)
    return line | {"showlegend": bool(label), "hoverinfo": "skip"}


def band(
    x: Floats, low: Floats, high: Floats, colour: str, opacity: float, label: str = ""
) -> Trace:
    red, green, blue = bytes.fromhex(colour[1:])
    return guide(np.concatenate([x, x[::-1]]), np.concatenate([low, high[::-1]]), label) | {
        "fill": "toself",
        "fillcolor": f"rgba({red},{green},{blue},{opacity})",
        "line": {"width": 0},
    }


def marker_size(count: int) -> int:
    return 8 if count < 300 else 4


def points(x: Floats | Indices, y: Floats, rows: Indices, label: str, **marker: Any) -> Trace:
    """Return a trace of markers that show their row number on hovering."""
    return {
        "type": "scattergl" if len(x) >= _WEBGL_FROM else "scatter",
        "mode": "markers",
        "name": label,
        "x": x,
        "y": y,
        "customdata": rows,
        "hovertemplate": f"row %{{customdata}}: {POSITION}<extra></extra>",
        "marker": {"color": GREY, "size": marker_size(len(x)), **marker},
    }


def thin(*values: Floats, most: int = MOST_POINTS) -> tuple[Indices, str]:
    """Return the positions of at most `most` rows to draw, and a note if any are left out.

    The rows kept are both extremes of each of `values`, and a random sample with a fixed seed.
    """
    n = len(values[0])
    if n <= most:
        return np.arange(n), ""
    each = most // (5 * len(values))
    parts = [np.random.default_rng(0).choice(n, most - 2 * each * len(values), replace=False)]
    for column in values:
        # Sampled cut-offs leave few rows to sort.
        data = np.sort(column[:: 1 + n // 20_000])
        rank = min(each, len(data) - 1)
        for beyond, sign in ((column <= data[rank], 1), (column >= data[-rank - 1], -1)):
            found = np.flatnonzero(beyond)
            parts.append(found[np.argpartition(sign * column[found], each - 1)[:each]])
    kept = np.unique(np.concatenate(parts))
    return kept, f"Thinned to {len(kept):,} of {n:,} rows, keeping the extremes"


def visible_range(*values: Floats, bulk: Floats) -> list[float] | None:
    """Return an axis range without the values so far from the `bulk` that all else would flatten.

    Return None if no value needs to be left out.
    """
    low, high = np.quantile(bulk, [0.1, 0.9], method="nearest")
    every = np.concatenate(values)
    near = every[np.abs(every - (low + high) / 2) <= 100 * (high - low)]
    if high == low or len(near) == len(every):
        return None
    pad = 0.08 * np.ptp(near)
    return [float(near.min() - pad), float(near.max() + pad)]
