"""The differences of two methods against their mean, with the limits of agreement."""

import numpy as np
import plotly.graph_objects as go

from ...common.phrases import interval
from ...models.analysis import Analysis
from ...report.figures.fits import scatter_figure
from ...report.figures.style import MAIN, TRUTH, band, guide
from .bias import differences, has_constant_cv, means_and_differences


def differences_figure(analysis: Analysis, height: int = 300, is_clipped: bool = True) -> go.Figure:
    model, data = analysis.model, analysis.data
    in_per_cent = has_constant_cv(analysis)
    name = str(model.only_predictor)
    means, values = means_and_differences(model.X[:, 1], data.y, in_per_cent)
    aside = means_and_differences(model.values(name, model.excluded), data.excluded_y, in_per_cent)
    found, ends = differences(analysis, in_per_cent), np.array([means.min(), means.max()])
    low, high = (np.full(2, limit) for limit in found.limits)
    shade = band(ends, low, high, MAIN, 0.18, f"Limits of agreement, {interval(*found.limits)}")
    lines = [
        guide(ends, np.zeros(2), colour=TRUTH),
        guide(ends, np.full(2, found.mean.value), "Mean difference", MAIN),
    ]
    if analysis.is_checked and (flagged := analysis.outliers.flagged).any():
        limits = differences(analysis, in_per_cent, ~flagged).limits
        both = (
            np.append(ends, [np.nan, *ends]),
            np.array([limits[0], limits[0], np.nan, limits[1], limits[1]]),
        )
        line = guide(*both, f"Without the flagged rows, {interval(*limits)}", MAIN)
        lines.append(line | {"line": line["line"] | {"dash": "dash"}})
    title = f"{model.formula.response} − {name}"
    titles = "Mean of the two methods", f"{title} (%)" if in_per_cent else title
    return scatter_figure(
        analysis,
        means,
        values,
        [shade],
        lines,
        titles,
        aside_x=aside[0],
        excluded_y=aside[1],
        height=height,
        is_clipped=is_clipped,
    )
