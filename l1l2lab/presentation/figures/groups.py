"""The groups' points and curves, overlaid."""

from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from ...analysis.analysis import Analysis
from ...analysis.groups import fitted_groups
from .fits import axis_title, curve_grid, dressed_x_axis, labelled, overview
from .style import MOST_POINTS, figure, fit_line, plain, points, thin, visible_range

# With the symbols and dashes, groups stay apart without their colours.
_COLOURS = ("#1A85D0", "#D55E00", "#009E73", "#CC5FA0", "#B8860B", "#56B4E9", "#848B95")
_SYMBOLS = ("circle", "square", "triangle-up", "diamond")


def main_figure(analysis: Analysis) -> go.Figure:
    """The groups where they share one predictor; else the overview."""
    groups = fitted_groups(analysis)
    names = {each.model.only_predictor for each in groups.values()}
    if len(names) != 1 or (name := names.pop()) is None:
        return overview(analysis)
    traces = []
    for (level, each), colour, symbol in zip(groups.items(), cycle(_COLOURS), cycle(_SYMBOLS)):
        model, grid = each.model, curve_grid(each, name)
        label = plain(level) + " (not converged)" * (not each.l1l2.converged)
        kept = thin(each.l1l2.residual, most=max(MOST_POINTS // len(groups), 50))[0]
        few = slice(MOST_POINTS // len(groups))
        for at, y, shape in (
            (model.used[kept], each.sample.y[kept], symbol),
            (model.aside[few], each.sample.aside_y[few], f"{symbol}-open"),
        ):
            trace = points(
                model.values(name, at), y, model.table.rows[at], label, color=colour, symbol=shape
            )
            traces.append(labelled(trace, each, at) | {"showlegend": False, "legendgroup": label})
        line = fit_line(
            "l1l2", label, grid, each.fitted_at(model.encoding.encode({name: grid}, len(grid)))
        )
        traces.append(
            line
            | {"line": {"color": colour, "width": 3}, "hoverinfo": "skip", "legendgroup": label}
        )
    y = np.concatenate([trace["y"] for trace in traces if trace["mode"] == "markers"])
    span, first = visible_range(y, bulk=y), next(iter(groups.values()))
    note = "; ".join(
        ["Some points lie off the scale"] * bool(span)
        + ["Thinned"] * (len(y) < len(analysis.model.y) and len(y) > MOST_POINTS / 2)
    )
    titles = axis_title(first, name), axis_title(first, first.model.formula.response)
    return dressed_x_axis(
        figure(traces, *titles, note=note, yaxis={"range": span} if span else {}), first, name
    )
