"""The figures of the paper's section 6."""

import numpy as np
import plotly.graph_objects as go

from l1l2core.fits import ESTIMATORS
from l1l2core.simulation.data import CONTAMINATIONS
from l1l2core.simulation.study import StudyRow

from ...spec.fits import fit_kind, fit_label
from .interactive import Trace, figure, fit_line, guide
from .plot import Line, band

TITLES = {
    "normal": "Normal outliers",
    "laplace": "Laplace outliers",
    "adversarial": "Adversarial outliers",
    "close-up": "Adversarial, close up",
}
BROKEN = 5.0  # A fit has broken down at a mean error of this many times the clean fit's own size.
REACH_IN_ERRORS = 2
_MOST_MARKED = 25


def study_figures(rows: list[StudyRow], n: int) -> dict[str, go.Figure]:
    """Return a figure for each contamination, by its title.

    A close-up shows the adversarial case below breakdown, where the robust fits cross.
    """
    figures = {}
    for kind in CONTAMINATIONS:
        if own := [row for row in rows if row.contamination == kind]:
            figures[TITLES[kind]] = _panel(own, n)
    adversarial = [row for row in rows if row.contamination == "adversarial"]
    if max((row.mean for row in adversarial), default=0) > 2 * BROKEN:
        figures[TITLES["close-up"]] = _panel(adversarial, n).update_yaxes(range=[0, 1.15 * BROKEN])
    return figures


def _panel(rows: list[StudyRow], n: int) -> go.Figure:
    traces: list[Trace | Line] = []
    for name in ESTIMATORS:
        table = sorted((100 * row.k / n, row.mean, row.se) for row in rows if row.estimator == name)
        if table:
            share, mean, se = np.nan_to_num(table).T
            reach = REACH_IN_ERRORS * se
            mode = "lines+markers" if len(table) <= _MOST_MARKED else "lines"
            traces += [
                band(share, mean - reach, mean + reach, fit_kind(name).colour, 0.18),
                fit_line(name, fit_label(name), share, mean, mode=mode),
            ]
    if max(row.mean for row in rows) >= BROKEN:
        ends = [100 * pick(row.k for row in rows) / n for pick in (min, max)]
        traces.append(guide(ends, [BROKEN, BROKEN], "Breakdown"))
    return figure(
        traces,
        "Share of outliers (%)",
        "Mean relative error",
        height=320,
        note=f"Bands are ±{REACH_IN_ERRORS} standard errors",
        yaxis={"rangemode": "tozero"},
    )
