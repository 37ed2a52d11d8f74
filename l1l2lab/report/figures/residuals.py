"""Figures of the ℓ1□ℓ2 residuals."""

import numpy as np
import plotly.graph_objects as go
from scipy.special import ndtri

from l1l2core.validation import Floats, Indices

from ...diagnostics.checks.check import Outcome
from ...models.analysis import Analysis
from ...models.known_errors import dust, without_dust
from ...spec.fits import fit_kind, fit_label, marked_if_unconverged
from .fits import overview_plot, scatter_plot
from .groups import by_levels
from .interactive import Trace, figure, guide, plotly_figure, points
from .plot import SIGMA_BAND, Line, band
from .style import MAIN, NOISE, OUTLIER, TRUTH, thin, visible_range

_MOST_BARS = 150
_CHECK_HEIGHT = 230


def stems(rows: Indices, start: Floats, size: Floats, label: str, colour: str) -> Trace:
    """Return a trace of stacked bars.

    Many rows become one line of spikes from zero, which draws far faster.
    """
    if len(rows) <= _MOST_BARS:
        return {
            "type": "bar",
            "name": label,
            "x": rows,
            "y": size,
            "base": start,
            "marker": {
                "color": colour,
                "pattern": {
                    "shape": "/" if colour == OUTLIER else "",
                    "size": 4,
                    "solidity": 0.65,
                    "fillmode": "replace",
                },
            },
            "customdata": size,
            "hovertemplate": "row %{x}: %{customdata:.5g}<extra></extra>",
        }
    ends = np.column_stack([0 * size, start + size, 0 * size])[size != 0]
    spikes = guide(np.repeat(rows[size != 0], 3), ends.ravel(), label, colour)
    return spikes | {"line": spikes["line"] | {"dash": "dot" if colour == OUTLIER else "solid"}}


def _unit(analysis: Analysis) -> float:
    """Return the unit in which residuals are drawn, which is an error bar if there are any."""
    model = analysis.model
    return model.bar if model.bar is not None and model.guard is None else 1.0


def _residual_title(analysis: Analysis) -> str:
    weighted = analysis.model.weighted or analysis.model.guard is not None
    title = "Weighted residual" if weighted else "Residual"
    if analysis.model.bar is not None and analysis.model.guard is None:
        title = "Residual, in error bars"
    return title if analysis.l1l2.converged else f"{title} (not converged)"


def split(analysis: Analysis, height: int = 340, with_truth: bool = True) -> go.Figure:
    """Draw each row's residual as noise b plus outlier s, with the true z and e where known."""
    model = analysis.model
    data = analysis.data
    fit = analysis.l1l2
    shown, thinned = thin(fit.residual, most=1000)
    notes = [thinned]
    if model.is_censored:
        shown = shown[~analysis.is_filled_in[shown]]
        notes.append("Rows beyond a limit have no residual")
    rows = model.rows[shown]
    b = without_dust(analysis, fit.b[shown]) / _unit(analysis)
    s = without_dust(analysis, fit.s[shown]) / _unit(analysis)
    weights = analysis.root_weights[shown] / _unit(analysis)
    traces = [stems(rows, b, s, "Outlier part s", OUTLIER), stems(rows, 0 * b, b, "Noise b", NOISE)]
    source = "Injected" if data.truth is None else "True"
    if data.true_noise is not None and with_truth:
        z = without_dust(analysis, data.true_noise[shown] * weights)
        trace = points(rows, z, rows, f"{source} noise z", size=5 if len(rows) < 300 else 3)
        traces.append(trace | {"visible": True if len(rows) <= _MOST_BARS else "legendonly"})
    e = data.e[shown] * weights
    if e.any():
        hit, label = rows[e != 0], f"{source} outlier e"
        traces.append(points(hit, e[e != 0], hit, label, color=TRUTH, symbol="x"))
    # Without noise there is no b to keep in view, and the outliers are the whole picture.
    span = None if dust(analysis) else visible_range(b + s, bulk=b + s)
    if span:
        notes.append("Bars at the edge go on beyond it")
    if not (b.any() or s.any()):
        notes.append("Every residual is zero")
    note = "; ".join(filter(None, notes))
    title = _residual_title(analysis)
    yaxis = {"range": span} if span else {}
    return figure(traces, "Row", title, height=height, note=note, barmode="overlay", yaxis=yaxis)


def against_fitted(analysis: Analysis) -> go.Figure:
    fitted = analysis.fitted()
    ends = np.array([fitted.min(), fitted.max()])
    sigma = np.full(2, analysis.sigma / _unit(analysis))
    shade = band(ends, -sigma, sigma, MAIN, 0.18, SIGMA_BAND)
    titles = (
        marked_if_unconverged("Fitted value", analysis.l1l2.converged),
        _residual_title(analysis),
    )
    residual = without_dust(analysis, analysis.l1l2.residual) / _unit(analysis)
    return plotly_figure(scatter_plot(analysis, fitted, residual, [shade], [], titles))


def quantiles(analysis: Analysis, name: str = "l1l2", height: int = 400) -> go.Figure:
    fit = analysis.data.mm if name == "mm" else analysis.fits[name]
    residual = without_dust(analysis, fit.residual)
    expected = np.empty(len(residual))
    expected[residual.argsort()] = ndtri((np.arange(len(residual)) + 0.5) / len(residual))
    ends = np.array([expected.min(), expected.max()])
    line = Line(ends, ends * analysis.outliers.noise, "Normal noise")
    titles = "Normal quantile", marked_if_unconverged("Residual", fit.converged)
    return plotly_figure(scatter_plot(analysis, expected, residual, [], [line], titles), height)


def against_distance(analysis: Analysis, height: int = 400) -> go.Figure:
    """Draw MM's residuals against how far out in x each row is.

    The rows at the upper and lower right are the harmful ones.
    """
    distances, mm = analysis.model.distances, analysis.data.mm
    label = f"{fit_label('mm', mm.converged)} residual"
    residual = without_dust(analysis, mm.residual, mm.scale)
    under, limit = [], []
    if np.median(np.abs(residual)) > 0:  # Otherwise there is no noise to divide by.
        scale = max(mm.scale, analysis.outliers.noise, 1e-300)
        residual = mm.residual.clip(-1e100 * scale, 1e100 * scale) / scale
        label += " / noise sd"
        last = float(distances.values.max())
        ends, reach = np.array([0, max(last, 1.0)]), np.full(2, 3.0)
        under.append(band(ends, -reach, reach, fit_kind("mm").colour, 0.15, "±3 noise sd"))
        if distances.limit < last:
            limit.append(Line(np.full(2, distances.limit), np.array([-3, 3]), "Far beyond here"))
    titles = "Robust distance in x", label
    plot = scatter_plot(analysis, distances.values, residual, under, limit, titles)
    return plotly_figure(plot, height)


def check_picture(analysis: Analysis, outcome: Outcome) -> go.Figure:
    """Draw what a failed check has seen.

    Most pictures show MM's residuals, which need no redrawing when σ moves.
    """
    model = analysis.model
    mm = analysis.data.mm
    against, height = outcome.against, _CHECK_HEIGHT
    if against == "groups" and outcome.by:
        return by_levels(analysis, outcome.by, height + 70)
    if against == "none" or outcome.readings:
        rivals = [
            Line(x, y, label, colour, width=4)
            for (label, x, y), colour in zip(outcome.readings, (TRUTH, OUTLIER), strict=False)
        ]
        plot = overview_plot(analysis, "none", rivals)
        plot.keep_fits("truth", "clean", "l1l2")
        return plotly_figure(plot, height + 70)
    if against == "normal":
        return quantiles(analysis, "mm", height)
    if against == "distance" and len(model.distances.far):
        return against_distance(analysis, height)
    if isinstance(against, int):
        x, title = model.X[:, against], model.encoding.names[against]
    elif against == "rows":
        x, title = model.rows.astype(float), "Row"
    else:
        x, title = mm.fitted / model.precision, "Fitted value"
    zero, label = Line(np.array([x.min(), x.max()]), np.zeros(2)), fit_label("mm", mm.converged)
    titles = title, f"{'Weighted residual' if model.weighted else 'Residual'} of {label}"
    return plotly_figure(scatter_plot(analysis, x, mm.residual, [zero], [], titles), height)
