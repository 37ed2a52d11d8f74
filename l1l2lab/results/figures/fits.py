"""Figures of the three fits."""

import numpy as np
import plotly.graph_objects as go

from l1l2core.inference.errors import half_widths
from l1l2core.validation import Floats

from ...analysis.analysis import Analysis
from ..wording import fit_labels
from .style import (
    COLOURS,
    OUTLIER,
    TRUTH,
    Trace,
    band,
    figure,
    fit_line,
    guide,
    plain,
    points,
    thin,
    visible_range,
)


def scatter_figure(
    analysis: Analysis,
    x: Floats,
    y: Floats,
    under: list[Trace],
    over: list[Trace],
    titles: tuple[str, str],
) -> go.Figure:
    """The rows between two layers of lines. Flagged rows are marked, and stay on the graph."""
    shown, note = thin(analysis.l1l2.residual, x)
    x, y, rows = x[shown], y[shown], analysis.model.rows[shown]
    flagged = analysis.outliers.flagged[shown]
    span = visible_range(y, bulk=y[~flagged])
    beyond = np.zeros(len(y), dtype=bool) if span is None else (y < span[0]) | (y > span[1])
    traces = [
        *under,
        points(x[~flagged & ~beyond], y[~flagged & ~beyond], rows[~flagged & ~beyond], "Data"),
    ]
    if (marked := flagged & ~beyond).any():
        traces.append(
            points(x[marked], y[marked], rows[marked], "Flagged", color=OUTLIER, symbol="diamond")
        )
    if span:
        inset = (span[1] - span[0]) / 40
        edge = y[beyond].clip(span[0] + inset, span[1] - inset)
        trace = points(
            x[beyond], edge, rows[beyond], "Off the scale", color=OUTLIER, symbol="x", size=12
        )
        traces.append(
            trace
            | {
                "text": [f"{v:.5g}" for v in y[beyond]],
                "hovertemplate": "row %{customdata}: %{text}<extra></extra>",
            }
        )
    return figure([*traces, *over], *titles, note=note, yaxis={"range": span} if span else {})


def _axis_title(analysis: Analysis, name: str) -> str:
    unit = analysis.table[name].unit
    return f"{name} ({unit})" if unit else name


def overview(analysis: Analysis, confidence: bool = False) -> go.Figure:
    """The lines for one predictor or none; observed against fitted for more."""
    model = analysis.model
    if model.only_predictor is None and model.formula.terms:
        return observed_against_fitted(analysis)
    name = model.only_predictor
    x = model.rows.astype(float) if name is None else model.values(name)
    grid = np.linspace(x.min(), x.max(), 100)
    X = model.encode({} if name is None else {name: grid}, len(grid))
    centre = X @ analysis.l1l2.coef
    if confidence:
        level = analysis.settings.level
        reach = half_widths(model.design, analysis.uncertainty["l1l2"], X, level)
        shade = band(
            grid,
            centre - reach,
            centre + reach,
            COLOURS["l1l2"],
            0.25,
            f"{level:.0%} confidence band",
        )
    else:
        label = "±σ at mean weight" if model.formula.weights else "±σ"
        shade = band(
            grid, centre - analysis.sigma, centre + analysis.sigma, COLOURS["l1l2"], 0.18, label
        )
    lines = [
        fit_line(key, label, grid, X @ analysis.fits[key].coef)
        for key, label in fit_labels(analysis).items()
    ]
    if analysis.sample.truth is not None:
        lines.insert(0, guide(grid, X @ analysis.sample.truth, "True f", TRUTH))
    titles = (
        "Row" if name is None else _axis_title(analysis, name),
        _axis_title(analysis, model.formula.response),
    )
    return scatter_figure(analysis, x, analysis.sample.y, [shade], lines, titles)


def observed_against_fitted(analysis: Analysis) -> go.Figure:
    model, label = analysis.model, fit_labels(analysis)["l1l2"]
    fitted = analysis.l1l2.fitted / model.root_weights
    ends = np.array([fitted.min(), fitted.max()])
    shade = band(ends, ends - analysis.sigma, ends + analysis.sigma, COLOURS["l1l2"], 0.18, "±σ")
    titles = f"Fitted by {label}", f"Observed {_axis_title(analysis, model.formula.response)}"
    return scatter_figure(
        analysis,
        fitted,
        analysis.sample.y,
        [shade],
        [fit_line("l1l2", "Observed = fitted", ends, ends)],
        titles,
    )


def partial_residuals(analysis: Analysis, index: int) -> go.Figure:
    """One term's effect in each fit, over the response less the other terms' ℓ1□ℓ2 effects."""
    model = analysis.model
    term, columns = model.formula.terms[index], model.term_columns[index]
    x, part = model.values(term.column), model.X[:, columns]
    middle = part.mean(axis=0)
    partial = (
        analysis.l1l2.residual / model.root_weights + (part - middle) @ analysis.l1l2.coef[columns]
    )
    shown = thin(x, most=300)[0]
    order = shown[np.argsort(x[shown])]
    lines = [
        fit_line(name, label, x[order], (part[order] - middle) @ analysis.fits[name].coef[columns])
        for name, label in fit_labels(analysis).items()
    ]
    result = scatter_figure(
        analysis, x, partial, [], lines, (_axis_title(analysis, term.column), "Partial residual")
    )
    if term.form == "category":
        levels = model.level_names(term.column)
        result.update_xaxes(
            tickvals=list(levels.values()), ticktext=[plain(level) for level in levels]
        )
    return result


def sigma_path(analysis: Analysis, term: int) -> go.Figure:
    sigmas, coefs, converged = analysis.sample.sigma_path
    labels, ends = fit_labels(analysis), sigmas[[0, -1]]
    label = labels["l1l2"] if all(converged) else "ℓ1□ℓ2 (not converged at some σ)"
    traces = [
        fit_line(name, labels[name], ends, np.full(2, analysis.fits[name].coef[term]))
        for name in ("l1", "lse")
    ]
    now = {"mode": "markers", "marker": {"size": 13, "color": COLOURS["l1l2"]}}
    traces += [
        fit_line("l1l2", label, sigmas, coefs[:, term]),
        fit_line("l1l2", "Your σ", [analysis.sigma], [analysis.l1l2.coef[term]], **now),
    ]
    return figure(
        traces,
        "σ",
        f"Coefficient of {analysis.model.names[term]}",
        height=340,
        xaxis={"type": "log"},
    )
