"""The differences of two methods against their mean, with the limits of agreement."""

import numpy as np
import plotly.graph_objects as go

from ...common.phrases import interval
from ...models.analysis import Analysis
from ...report.figures.fits import scatter_plot
from ...report.figures.interactive import plotly_figure
from ...report.figures.plot import Line, Plot, band
from ...report.figures.style import MAIN, TRUTH
from .bias import differences, has_constant_cv, means_and_differences


def differences_figure(analysis: Analysis) -> go.Figure:
    return plotly_figure(differences_plot(analysis), height=300)


def differences_plot(analysis: Analysis) -> Plot:
    model, data = analysis.model, analysis.data
    in_per_cent = has_constant_cv(analysis)
    name = str(model.only_predictor)
    means, values = means_and_differences(model.X[:, 1], data.y, in_per_cent)
    excluded = means_and_differences(
        model.values(name, model.excluded), data.excluded_y, in_per_cent
    )
    found, ends = differences(analysis, in_per_cent), np.array([means.min(), means.max()])
    low, high = (np.full(2, limit) for limit in found.limits)
    shade = band(ends, low, high, MAIN, 0.18, f"Limits of agreement, {interval(*found.limits)}")
    lines = [
        Line(ends, np.zeros(2), colour=TRUTH),
        Line(ends, np.full(2, found.mean.value), "Mean difference", MAIN),
    ]
    if analysis.is_checked and (flagged := analysis.outliers.flagged).any():
        limits = differences(analysis, in_per_cent, ~flagged).limits
        x, y = np.append(ends, [np.nan, *ends]), np.insert(np.repeat(limits, 2), 2, np.nan)
        lines.append(Line(x, y, f"Without the outliers, {interval(*limits)}", MAIN, dash="dash"))
    title = f"{model.formula.response} − {name}"
    titles = "Mean of the two methods", f"{title} (%)" if in_per_cent else title
    return scatter_plot(analysis, means, values, [shade], lines, titles, excluded)
