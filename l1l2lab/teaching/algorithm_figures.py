"""Figures of Algorithm 1 at work."""

import numpy as np
import plotly.graph_objects as go

from l1l2core.solutions import L1L2Fit
from l1l2core.validation import Indices

from ..presentation.figures.residuals import stems
from ..presentation.figures.style import GREY, MAIN, OUTLIER, figure, guide, points, thin


def filling_in(rows: Indices, run: L1L2Fit, exact: L1L2Fit, step: int) -> go.Figure:
    shown, note = thin(exact.s, most=600)
    rows, s, final = rows[shown], run.history[step].s[shown], exact.s[shown]
    label = "Exact s" if exact.converged else "Newton's s (not converged)"
    traces = [
        stems(rows, 0 * s, s, f"s after step {step}", OUTLIER),
        points(
            rows[final != 0],
            final[final != 0],
            rows[final != 0],
            label,
            symbol="circle-open",
            size=10,
        ),
    ]
    low, high = min(final.min(), s.min(), -exact.sigma), max(final.max(), s.max(), exact.sigma)
    return figure(
        traces,
        "Row",
        "Outlier part s",
        height=330,
        note=note,
        xaxis={"range": [int(rows[0]) - 1, int(rows[-1]) + 1]},
        yaxis={"range": [1.15 * low, 1.15 * high]},
    )


def descent(run: L1L2Fit, newton: L1L2Fit, step: int, measure: str) -> go.Figure:
    """The "objective" or the "gap" at each step, for both methods."""
    traces = []
    for fit, label, colour, symbol in (
        (run, "Algorithm 1", MAIN, "circle"),
        (newton, "Newton", GREY, "square"),
    ):
        values = np.array([getattr(iterate, measure) for iterate in fit.history])
        # A gap of exactly zero has no place on a log axis.
        values = np.maximum(values, 1e-16 * fit.objective)
        steps, label = np.arange(len(values)), label + ("" if fit.converged else " (not converged)")
        traces.append(guide(steps, values, "", colour) | {"opacity": 0.3})
        so_far = guide(steps[: step + 1], values[: step + 1], label, colour)
        traces.append(
            so_far
            | {"mode": "lines+markers", "marker": {"symbol": symbol, "size": 7}, "hoverinfo": "x+y"}
        )
    title, scale = ("Duality gap", "log") if measure == "gap" else ("Objective", "linear")
    return figure(traces, "Step", title, height=330, yaxis={"type": scale})
