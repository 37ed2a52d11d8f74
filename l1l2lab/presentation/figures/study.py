"""The figures of the paper's section 6."""

import numpy as np
import plotly.graph_objects as go

from l1l2core.fits import ESTIMATORS
from l1l2core.simulation.study import StudyRow

from ...analysis.fits import fit_kind, fit_label
from .style import band, figure, fit_line

TITLES = {
    "normal": "Normal outliers",
    "laplace": "Laplace outliers",
    "adversarial": "Adversarial outliers",
    "close-up": "Adversarial, close up",
}
_CLOSE_UP_SHARE = 0.21


def study_figures(rows: list[StudyRow], n: int) -> dict[str, go.Figure]:
    """Return a figure for each contamination, by its title.

    A close-up shows the two robust fits with up to about a fifth of the rows adversarial.
    """
    panels = {kind: [row for row in rows if row.contamination == kind] for kind in TITLES}
    panels["close-up"] = [
        row
        for row in panels["adversarial"]
        if row.estimator != "lse" and row.k <= _CLOSE_UP_SHARE * n
    ]
    return {TITLES[kind]: _panel(chosen, n) for kind, chosen in panels.items() if chosen}


def _panel(rows: list[StudyRow], n: int) -> go.Figure:
    traces = []
    for name in ESTIMATORS:
        table = sorted((100 * row.k / n, row.mean, row.se) for row in rows if row.estimator == name)
        if table:
            share, mean, se = np.nan_to_num(table).T
            mode = "lines+markers" if len(table) < 5 else "lines"
            traces += [
                band(share, mean - 2 * se, mean + 2 * se, fit_kind(name).colour, 0.18),
                fit_line(name, fit_label(name), share, mean, mode=mode),
            ]
    return figure(
        traces,
        "Share of outliers (%)",
        "Mean relative error",
        height=320,
        yaxis={"rangemode": "tozero"},
    )
