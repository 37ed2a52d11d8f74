"""The rows of a fit as points, and the lines that an assay adds to the main chart."""

import numpy as np

from l1l2core.validation import Floats, Indices

from ...common.phrases import number
from ...features.detection.limits import detection
from ...models.analysis import Analysis
from ...spec.transforms import Transform
from .plot import Kind, Line, Points
from .style import MOST_POINTS, TRUTH, marker_size, thin

# Each kind of point has this name and symbol, unless a chart gives it others.
LOOKS: dict[Kind, tuple[str, str]] = {
    "counted": ("Data", "circle"),
    "flagged": ("Outlier", "x"),
    "excluded": ("Left out", "circle-open"),
    "below": ("Below a limit", "triangle-down"),
    "above": ("Above a limit", "triangle-up"),
}
# More bars than this merge into a smear, and take seconds to draw.
_MOST_BARS = 1000
_LIMITS = {"Decision": "dot", "Detection": "dash", "Quantification": "dashdot"}


def row_points(
    analysis: Analysis,
    x: Floats,
    y: Floats,
    shown: Indices,
    excluded: tuple[Floats, Floats] | None,
    with_bars: bool = True,
    most_excluded: int = MOST_POINTS // 4,
) -> list[Points]:
    """Return a series for each kind of row that occurs.

    `x` and `y` are of the rows in use, of which those `shown` are drawn. `excluded` has the x and
    the y of the excluded rows.
    """
    model = analysis.model
    kinds = np.full(len(shown), "counted")
    if model.is_censored:
        kinds[model.fitted_sides[shown] < 0] = "below"
        kinds[model.fitted_sides[shown] > 0] = "above"
    if analysis.is_checked:
        kinds[analysis.outliers.flagged[shown]] = "flagged"
    positions = model.used[shown]
    x, y = x[shown], y[shown]
    if excluded is not None:
        some = thin(excluded[1], most=most_excluded)[0]
        x, y = np.append(x, excluded[0][some]), np.append(y, excluded[1][some])
        positions = np.append(positions, model.excluded[some])
        kinds = np.append(kinds, np.full(len(some), "excluded"))
    found = []
    for kind, (name, symbol) in LOOKS.items():
        if (own := kinds == kind).any():
            at = positions[own]
            points = Points(x[own], y[own], model.table.rows[at], name, kind=kind, symbol=symbol)
            points.size = marker_size(len(at))
            if analysis.spec.label is not None:
                column = model.table[analysis.spec.label]
                points.labels = np.array([column.shown(position) for position in at], object)
            if with_bars and kind not in ("below", "above"):
                points.x_bars, points.y_bars = _error_bars(analysis, at)
            found.append(points)
    return found


def _error_bars(analysis: Analysis, positions: Indices) -> tuple[Floats | None, Floats | None]:
    """Return these rows' bars in x and in y, on the axes of the main chart."""
    model, bars = analysis.model, analysis.model.formula.bars
    if bars.y is None or len(positions) > _MOST_BARS:
        return None, None
    name, lengths = model.only_predictor, None
    if bars.x is not None and name and model.table[name].kind == "number":
        lengths, transform = model.x_bars(positions), Transform(model.encoding.terms[name].form)
        if transform.power != 1:  # The axis then shows that power of x.
            lengths = np.nan_to_num(
                lengths * transform.steepness(model.values(name, positions)), posinf=0
            )
    return lengths, model.y_bars(positions)


def limits_drawn(analysis: Analysis) -> list[float]:
    found = detection(analysis)
    return [limit for limit in found.limits if np.isfinite(limit)] if found else []


def assay_lines(analysis: Analysis, grid: Floats, fitted: Floats) -> list[Line]:
    """Return the line of identity, or the limits of detection as upright lines."""
    if analysis.model.formula.agreement:
        return [Line(grid, grid, "Identity, y = x", TRUTH)]
    if (found := detection(analysis)) is None:
        return []
    lines = []
    low, span = float(np.nanmin(fitted)), float(np.nanmax(fitted) - np.nanmin(fitted))
    for (name, dash), limit in zip(_LIMITS.items(), found.limits, strict=True):
        if np.isfinite(limit):
            x, y = np.full(2, limit), np.array([low, low + span / 2])
            label = f"{name} limit, {number(limit, 3)}"
            lines.append(Line(x, y, label, TRUTH, group="limits", kind="limit", width=2, dash=dash))
    return lines
