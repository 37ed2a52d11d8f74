"""Figures of the three fits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from l1l2core.validation import Floats

from ...common.phrases import percent
from ...diagnostics.diagnosis import diagnose
from ...diagnostics.shapes.envelope import interval_at
from ...editing.axes import is_shown_as_dates
from ...features.trends import without_seasons
from ...models.analysis import Analysis
from ...models.known_errors import references
from ...reading.values.time_units import DAY, scale_and_origin
from ...spec.fits import marked_if_unconverged
from ...spec.transforms import Transform
from ..sentences.analysis import fit_labels
from .interactive import figure, fit_line, plotly_figure
from .marks import assay_lines, limits_drawn, row_points
from .plot import SIGMA_BAND, Line, Plot, band, fit_curve
from .style import GREY, MAIN, OUTLIER, TRUTH, marker_size, thin

_REFERENCES = {"truth": ("True f", TRUTH), "clean": ("Clean fit fₙ", GREY)}
_MOST_EXACT_ROWS = 1000
_MOST_POINTS = 4000


def scatter_plot(
    analysis: Analysis,
    x: Floats,
    y: Floats,
    under: Sequence[Line],
    over: Sequence[Line],
    titles: tuple[str, str],
    excluded: tuple[Floats, Floats] | None = None,
    is_response: bool = False,
) -> Plot:
    """Put the rows between two layers of lines. Flagged rows are marked, and stay on the graph.

    `excluded` has the x and y of the excluded rows. Only if y `is_response` can it show bars.
    """
    model, data = analysis.model, analysis.data
    shown, note = thin(data.mm.residual if analysis.is_checked else data.l1.residual, x)
    rows = row_points(analysis, x, y, shown, excluded, with_bars=is_response)
    for points in rows:
        points.size = marker_size(len(shown))
        if points.kind == "excluded":
            points.size, points.outline = points.size + 2, 2
        elif model.guard is not None:
            weights = model.guard[model.rows.searchsorted(points.rows)]
            points.size *= 0.4 + 1.3 * np.sqrt(weights)
        if points.kind == "flagged":
            points.colour, points.symbol = OUTLIER, "diamond"
            points.name += " (in doubt)" if diagnose(analysis).doubts_flags else ""
        elif points.kind == "counted" and model.guard is not None:
            points.name += ", sized by guard weight"
        elif points.kind in ("below", "above") and not is_response:
            points.name += ", filled in"
    return Plot([*under, *rows, *over], *titles, note, far_rows="at the edge")


def axis_title(analysis: Analysis, name: str) -> str:
    formula, unit = analysis.model.formula, analysis.table[name].unit
    title = f"{name} ({unit})" if unit and f"({unit})" not in name else name
    return formula.transform.label(title) if name == formula.response else title


def zero_place(x: Floats) -> float:
    """Return the place where a zero dose stands on a log axis."""
    lowest = float(x[x > 0].min())
    return 10.0 ** np.floor(np.log10(lowest / 3))


def curve_grid(analysis: Analysis, name: str, others: Sequence[float] = ()) -> Floats:
    """Return the values of a predictor at which its curves are drawn. `others` share the axis."""
    x = analysis.model.values(name)
    if x.min() == 0 and analysis.model.on_log_axis:
        zero = zero_place(np.append(x, [*limits_drawn(analysis), *others]))
        return np.append(0.0, np.geomspace(zero * 1.001, x.max(), 160))
    if x.min() > 0 and analysis.model.on_log_axis:
        return np.geomspace(x.min(), x.max(), 300)
    model = analysis.model
    cycles = [each.harmonics * np.ptp(x) / each.period for each in model.encoding.seasons]
    count = max([80 if model.is_linear else 300, *(min(8 * each, _MOST_POINTS) for each in cycles)])
    even = np.linspace(x.min(), x.max(), int(count))
    if model.curve and model.curve.knot_kind and model.encoding.terms[name].form == "linear":
        knots = np.array([fit.coef[-1] for fit in analysis.drawn_fits.values()])
        even = np.union1d(even, knots + 1e-6 * np.ptp(x) * np.array([[-1], [1]]))
    even = even[Transform(analysis.model.encoding.terms[name].form).takes(even)]
    # Also fine enough for a log axis.
    return np.union1d(even, np.geomspace(x.min(), x.max(), 40)) if x.min() > 0 else even


def overview(analysis: Analysis, shade: str = "sigma") -> go.Figure:
    return plotly_figure(overview_plot(analysis, shade))


def overview_plot(analysis: Analysis, shade: str, more: Sequence[Line] = ()) -> Plot:
    """Plot the data and the fits for one predictor or none, and row by row for more.

    The band around the line is "sigma", "confidence" or "none"; `more` is drawn under the points.
    """
    model = analysis.model
    if model.only_predictor is None and model.formula.terms:
        return _row_by_row(analysis)
    name = model.only_predictor
    if name is None:
        x = model.rows.astype(float)
        excluded_x = model.table.rows[model.excluded].astype(float)
        grid = np.linspace(x[0], x[-1], 2)
        values = {}
    else:
        x = model.values(name)
        excluded_x = model.values(name, model.excluded)
        grid = curve_grid(analysis, name)
        if references(analysis) and len(x) <= _MOST_EXACT_ROWS:
            grid = np.union1d(grid, x)  # The errors are measured at the rows.
        values = {name: grid}
    X = model.encoding.encode(values, len(grid))
    centre, under = analysis.fitted_at(X), [*more]
    if shade == "confidence":
        level = analysis.spec.level
        low, high = interval_at(analysis, values, len(grid), "l1l2")
        label = f"{percent(level)} confidence band"
        if diagnose(analysis).doubts_intervals:
            label += " (in doubt)"
        under.append(band(grid, low, high, MAIN, 0.25, label))
    elif shade == "sigma" and model.guard is None and not _has_uneven_bars(analysis):
        reach = analysis.sigma / model.precision_at(values, X)
        under.append(band(grid, centre - reach, centre + reach, MAIN, 0.18, SIGMA_BAND))
    lines = [*assay_lines(analysis, grid, centre), *_lines(analysis, grid, X)]
    y, titles = analysis.data.recorded, ("Row", axis_title(analysis, model.formula.response))
    excluded = excluded_x, analysis.data.excluded_y
    plot = scatter_plot(analysis, x, y, under, lines, titles, excluded, is_response=True)
    if name is not None:
        set_x_axis(plot, analysis, name)
    return plot


def _has_uneven_bars(analysis: Analysis) -> bool:
    """Return whether each row has bars of its own, which show more than a jagged ±σ would."""
    return bool(analysis.model.formula.bars.columns) and analysis.model.weighted


def _lines(analysis: Analysis, x: Floats, X: Floats) -> list[Line]:
    """Return the known references and the fits."""
    lines = []
    for key, coef in references(analysis).items():
        label, colour = _REFERENCES[key]
        lines.append(Line(x, analysis.model.shape.predict(X, coef), label, colour, kind=key))
    for key, label in fit_labels(analysis).items():
        lines.append(fit_curve(key, label, x, analysis.fitted_at(X, key)))
    if analysis.model.encoding.seasons:
        trend = analysis.fitted_at(without_seasons(analysis, X))
        lines = [replace(each, width=min(each.width, 1.5)) for each in lines]
        lines.append(Line(x, trend, "Trend alone", TRUTH, width=2.5, dash="dash"))
    return lines


def set_x_axis(plot: Plot, analysis: Analysis, name: str) -> None:
    """Give the plot this predictor's axis: as it is, logged, as the fitted power, or as dates."""
    plot.x_title, column = axis_title(analysis, name), analysis.table[name]
    if analysis.model.on_log_axis:
        set_log_x_axis(plot)
    elif (transform := Transform(analysis.model.encoding.terms[name].form)).power != 1:
        plot.x_title = transform.label(plot.x_title)
        for each in plot.series:
            each.x = transform(each.x)
    elif is_shown_as_dates(column):
        size, origin = scale_and_origin(column.unit)
        plot.x_title = plot.x_title.replace(f" ({column.unit})", "")
        plot.x_scale = "time of day" if origin is None else "date"
        for each in plot.series:
            each.x = ((origin or 0) + size * each.x) / DAY


def set_log_x_axis(plot: Plot) -> None:
    """Give the plot a log axis, at whose left end a zero dose has a tick of its own."""
    plot.x_scale = "log"
    limits = [each for each in plot.series if each.kind == "limit"]
    x = np.concatenate([each.x for each in (*plot.points, *limits)])
    if x.min() <= 0:
        zero = zero_place(x)
        places = 10.0 ** np.arange(np.log10(zero), np.log10(x.max()) + 0.1).round()
        plot.x_ticks = {place: f"{place:g}" for place in places} | {places[0]: "0"}
        for points in plot.points:
            points.true_x = points.x
        for each in plot.series:
            each.x = np.maximum(each.x, zero)


def _row_by_row(analysis: Analysis) -> Plot:
    """Plot each fit's value at each row, against that of the truth, of fₙ, or else of ℓ1□ℓ2."""
    model = analysis.model
    along, title = (
        analysis.l1l2.coef,
        marked_if_unconverged("Fitted value", analysis.l1l2.converged),
    )
    if known := references(analysis):
        key, along = next(iter(known.items()))
        title = f"{_REFERENCES[key][0]} at each row"
    x = model.shape.predict(model.X, along)
    shown = thin(x, most=_MOST_EXACT_ROWS)[0]
    shown = shown[np.argsort(x[shown])]
    grid, X = x[shown], model.X[shown]
    lines = _lines(analysis, grid, X)
    for line in lines:  # A line through the rows is jagged, and at full width would hide them.
        line.width = 2 if line.kind == "l1l2" else 1.5
    under = []
    if analysis.data.is_unweighted:
        centre, sigma = analysis.fitted_at(X), analysis.sigma
        under.append(band(grid, centre - sigma, centre + sigma, MAIN, 0.18, SIGMA_BAND))
    excluded_x = np.empty(0)
    if len(model.excluded):
        excluded_x = model.shape.predict(model.encode_rows(model.excluded), along)
    y, titles = analysis.data.recorded, (title, axis_title(analysis, model.formula.response))
    excluded = excluded_x, analysis.data.excluded_y
    return scatter_plot(analysis, x, y, under, lines, titles, excluded, is_response=True)


def sigma_path(analysis: Analysis, term: int) -> go.Figure:
    sigmas, coefs, converged = analysis.data.sigma_path
    labels, ends = fit_labels(analysis), sigmas[[0, -1]]
    label = labels["l1l2"] if all(converged) else "Robust fit (not converged at some σ)"
    traces = [
        fit_line(name, labels[name], ends, np.full(2, analysis.fits[name].coef[term]))
        for name in ("l1", "lse")
    ]
    now = {"mode": "markers", "marker": {"size": 13, "color": MAIN}}
    traces += [
        fit_line("l1l2", label, sigmas, coefs[:, term]),
        fit_line("l1l2", "Your σ", [analysis.sigma], [analysis.l1l2.coef[term]], **now),
    ]
    title = analysis.model.names[term]
    if analysis.model.is_linear:
        title = f"Coefficient of {title}"
    return figure(traces, "σ", title, height=340, xaxis={"type": "log"})
