"""A screen's groups in one chart, coloured by whether they respond and not each by itself."""

import numpy as np
import plotly.graph_objects as go

from ...features.screening.results import strongest
from ...features.screening.sentences import part_sentence
from ...models.fit_set import FitSet
from ...spec.fits import marked_if_unconverged
from .groups import chart_of_groups, traces_of_groups
from .style import GREY, MAIN, OUTLIER, STRAY, Trace, points

_MOST_OVERLAID = 400
_MOST_ROWS = 16_000
_POINTS_A_CURVE = 50
_MOST_CLEAR_CURVES = 50  # More are drawn faintly, or they would hide the points.
_KINDS = {True: ("Responds", MAIN), False: ("No response", GREY), None: ("Not tested", GREY)}


def screen_overlay(fits: FitSet, is_clipped: bool = True) -> go.Figure:
    levels = strongest(fits, _MOST_OVERLAID)
    rows: dict[tuple[str, str, str], list[Trace]] = {}
    curves: dict[tuple[str, str], list[Trace]] = {}
    for level, traces in traces_of_groups(fits, levels, _MOST_ROWS // len(levels)).items():
        analysis = fits.fits[level]
        name, colour = _KINDS[analysis.responds]
        for trace in traces:
            if trace["mode"] == "lines":
                label = marked_if_unconverged(name, analysis.l1l2.converged)
                curves.setdefault((label, colour), []).append(trace)
            elif trace["meta"] != STRAY:
                rows.setdefault((name, colour, "circle"), []).append(trace)
            elif trace["marker"]["symbol"] == "x":
                rows.setdefault(("Flagged", OUTLIER, "x"), []).append(trace)
            elif len(trace["x"]):
                rows.setdefault(("Left out", GREY, "circle-open"), []).append(trace)
    merged = [_as_one_cloud(traces, *look) for look, traces in rows.items()]
    named = {trace["name"] for trace in merged}
    for (label, colour), traces in curves.items():
        merged.append(_as_one_line(traces, label, colour) | {"showlegend": label not in named})
    return chart_of_groups(fits, merged, levels, is_clipped, part_sentence(fits, len(levels), True))


def _as_one_cloud(traces: list[Trace], name: str, colour: str, symbol: str) -> Trace:
    x, y, rows = (
        np.concatenate([each[key] for each in traces]) for key in ("x", "y", "customdata")
    )
    cloud = points(
        x, y, rows, name, color=colour, symbol=symbol, size=4 if symbol == "circle" else 7
    )
    cloud["hovertext"] = [each["name"] for each in traces for _ in each["x"]]
    cloud["hovertemplate"] = "%{hovertext}, " + cloud["hovertemplate"]
    return cloud | {"meta": None if symbol == "circle" else STRAY}


def _as_one_line(traces: list[Trace], name: str, colour: str) -> Trace:
    """Return the curves as one trace with gaps, which is drawn far faster than one trace each."""
    x, y = [], []
    for each in traces:
        at = np.linspace(0, len(each["x"]) - 1, _POINTS_A_CURVE).round().astype(int)
        x.append(np.append(each["x"][at], each["x"][-1]))
        y.append(np.append(each["y"][at], np.nan))
    is_crowded = len(traces) > _MOST_CLEAR_CURVES
    return traces[0] | {
        "x": np.concatenate(x),
        "y": np.concatenate(y),
        "name": name,
        "line": {"color": colour, "width": 0.6 if is_crowded else 1.5},
        "opacity": 0.4 if is_crowded else 1.0,
        "legendgroup": None,
    }
