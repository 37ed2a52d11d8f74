"""Figures of the ℓ1□ℓ2 residuals."""

import numpy as np
import plotly.graph_objects as go
from scipy.special import ndtri

from l1l2core.validation import Floats, Indices

from ...diagnostics.checks.check import Outcome
from ...models.analysis import Analysis
from ...models.known_errors import dust, without_dust
from ...spec.fits import fit_kind, fit_label
from ..sentences.analysis import fit_labels
from .fits import SIGMA_BAND, overview, scatter_figure
from .groups import by_levels
from .style import (
    GREY,
    MAIN,
    NOISE,
    OUTLIER,
    TRUTH,
    Trace,
    band,
    figure,
    guide,
    points,
    thin,
    visible_range,
)

_MOST_BARS = 150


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


def residual_title(analysis: Analysis) -> str:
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
    shown, note = thin(fit.residual, most=1000)
    if model.is_censored:
        shown = shown[~analysis.is_filled_in[shown]]
        note = "; ".join(filter(None, [note, "Rows beyond a limit have no residual"]))
    rows = model.rows[shown]
    b = without_dust(analysis, fit.b[shown]) / _unit(analysis)
    s = without_dust(analysis, fit.s[shown]) / _unit(analysis)
    weights = analysis.root_weights[shown] / _unit(analysis)
    traces = [stems(rows, b, s, "Outlier part s", OUTLIER), stems(rows, 0 * b, b, "Noise b", NOISE)]
    source = "Injected" if data.truth is None else "True"
    if data.true_noise is not None and with_truth:
        trace = points(
            rows,
            without_dust(analysis, data.true_noise[shown] * weights),
            rows,
            f"{source} noise z",
            color=GREY,
            size=5 if len(rows) < 300 else 3,
        )
        traces.append(trace | {"visible": True if len(rows) <= _MOST_BARS else "legendonly"})
    e = data.e[shown] * weights
    if e.any():
        traces.append(
            points(
                rows[e != 0],
                e[e != 0],
                rows[e != 0],
                f"{source} outlier e",
                color=TRUTH,
                symbol="x",
            )
        )
    # Without noise there is no b to keep in view, and the outliers are the whole picture.
    span = None if dust(analysis) else visible_range(b + s, bulk=b + s)
    notes = [note, "Bars at the edge go on beyond it" if span else ""]
    if not (b.any() or s.any()):
        notes.append("Every residual is zero")
    note = "; ".join(filter(None, notes))
    title = residual_title(analysis)
    return figure(
        traces,
        "Row",
        title,
        height=height,
        note=note,
        barmode="overlay",
        yaxis={"range": span} if span else {},
    )


def against_fitted(analysis: Analysis) -> go.Figure:
    fitted = analysis.fitted()
    ends, sigma = (
        np.array([fitted.min(), fitted.max()]),
        np.full(2, analysis.sigma / _unit(analysis)),
    )
    shade = band(ends, -sigma, sigma, MAIN, 0.18, SIGMA_BAND)
    titles = f"Fitted by {fit_labels(analysis)['l1l2']}", residual_title(analysis)
    residual = without_dust(analysis, analysis.l1l2.residual) / _unit(analysis)
    return scatter_figure(analysis, fitted, residual, [shade], [], titles)


def quantiles(analysis: Analysis, name: str = "l1l2", height: int = 400) -> go.Figure:
    fit = analysis.data.mm if name == "mm" else analysis.fits[name]
    residual = without_dust(analysis, fit.residual)
    expected = np.empty(len(residual))
    expected[residual.argsort()] = ndtri((np.arange(len(residual)) + 0.5) / len(residual))
    ends = np.array([expected.min(), expected.max()])
    line = guide(ends, ends * analysis.outliers.noise, "Normal noise")
    titles = "Normal quantile", f"Residual of {fit_label(name, fit.converged)}"
    return scatter_figure(analysis, expected, residual, [], [line], titles, height=height)


def against_distance(analysis: Analysis, height: int = 400) -> go.Figure:
    """Draw MM's residuals against how far out in x each row is.

    The rows at the upper and lower right are the harmful ones.
    """
    distances, mm = analysis.model.distances, analysis.data.mm
    label = f"{fit_label('mm', mm.converged)} residual"
    residual = without_dust(analysis, mm.residual, mm.scale)
    if np.median(np.abs(residual)) == 0:  # There is no noise to divide by.
        titles = "Robust distance in x", label
        return scatter_figure(analysis, distances.values, residual, [], [], titles, height=height)
    scale = max(mm.scale, analysis.outliers.noise, 1e-300)
    standard = mm.residual.clip(-1e100 * scale, 1e100 * scale) / scale
    last = float(distances.values.max())
    ends = np.array([0, max(last, 1.0)])
    under = [
        band(ends, np.full(2, -3.0), np.full(2, 3.0), fit_kind("mm").colour, 0.15, "±3 noise sd")
    ]
    limit = []
    if distances.limit < last:
        limit.append(guide([distances.limit] * 2, [-3, 3], "Far beyond here"))
    titles = "Robust distance in x", f"{label} / noise sd"
    return scatter_figure(analysis, distances.values, standard, under, limit, titles, height=height)


def check_picture(analysis: Analysis, outcome: Outcome, height: int = 230) -> go.Figure:
    """Draw what a failed check has seen.

    Most pictures show MM's residuals, which need no redrawing when σ moves.
    """
    model = analysis.model
    mm = analysis.data.mm
    against = outcome.against
    if against == "groups" and outcome.by:
        return by_levels(analysis, outcome.by, height + 70)
    if against == "none" or outcome.readings:
        rivals = [
            guide(x, y, label, colour) | {"line": {"color": colour, "width": 4}}
            for (label, x, y), colour in zip(outcome.readings, (TRUTH, OUTLIER), strict=False)
        ]
        return overview(analysis, "none", rivals, ["l1l2"]).update_layout(height=height + 70)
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
    zero, label = guide([x.min(), x.max()], [0, 0]), fit_label("mm", mm.converged)
    titles = title, f"{'Weighted residual' if model.weighted else 'Residual'} of {label}"
    return scatter_figure(analysis, x, mm.residual, [zero], [], titles, height=height)
