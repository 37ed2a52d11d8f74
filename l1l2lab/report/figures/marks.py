"""What a job adds to the main chart: error bars, the line of identity, the limits of detection."""

import numpy as np
import plotly.graph_objects as go

from l1l2core.validation import Floats, Indices

from ...common.phrases import number
from ...features.detection.limits import detection
from ...models.analysis import Analysis
from ...spec.transforms import Transform
from .style import GREY, TRUTH, Trace, guide

# More bars than this merge into a smear, and take seconds to draw.
_MOST_BARS = 1000
_LIMIT = "limits of detection"
_LIMITS = {"Decision": "dot", "Detection": "dash", "Quantification": "dashdot"}


def error_bars(analysis: Analysis, positions: Indices, colour: str = GREY) -> Trace:
    """Return what gives a trace of these rows its error bars, on the axes of the main chart."""
    model, bars = analysis.model, analysis.model.formula.bars
    if bars.y is None or not 0 < len(positions) <= _MOST_BARS:
        return {}
    style = {"type": "data", "color": colour, "thickness": 1.2, "width": 0}
    found = {"error_y": style | {"array": model.y_bars(positions)}}
    name = model.only_predictor
    if bars.x is not None and name and model.table[name].kind == "number":
        lengths, transform = model.x_bars(positions), Transform(model.encoding.terms[name].form)
        if transform.power != 1:  # The axis then shows that power of x.
            lengths = np.nan_to_num(
                lengths * transform.steepness(model.values(name, positions)), posinf=0
            )
        found["error_x"] = style | {"array": lengths}
    return found


def limits_drawn(analysis: Analysis) -> list[float]:
    found = detection(analysis)
    return [limit for limit in found.limits if np.isfinite(limit)] if found else []


def is_a_limit(trace: go.Scatter) -> bool:
    return bool(trace.legendgroup == _LIMIT)


def must_be_in_view(trace: go.Scatter) -> bool:
    """Return whether a log axis must reach a trace: the points, and an upright limit."""
    return trace.mode == "markers" or is_a_limit(trace)


def job_lines(analysis: Analysis, grid: Floats, fitted: Floats) -> list[Trace]:
    """Return the line of identity, or the limits of detection as upright lines."""
    if analysis.model.formula.agreement:
        return [guide(grid, grid, "Identity, y = x", TRUTH)]
    if (found := detection(analysis)) is None:
        return []
    lines = []
    low, span = float(np.nanmin(fitted)), float(np.nanmax(fitted) - np.nanmin(fitted))
    for (name, dash), limit in zip(_LIMITS.items(), found.limits, strict=True):
        if np.isfinite(limit):
            heights = np.array([low, low + span / 2])
            line = guide(np.full(2, limit), heights, f"{name} limit, {number(limit, 3)}", TRUTH)
            lines.append(
                line | {"legendgroup": _LIMIT, "line": line["line"] | {"dash": dash, "width": 2}}
            )
    return lines
