"""The convergence of Algorithm 1, beside Newton's method."""

import numpy as np
import plotly.graph_objects as go

from l1l2core.solutions import L1L2Fit

from ..report.figures.interactive import figure, guide
from ..report.figures.style import GREY, MAIN


def descent(run: L1L2Fit, newton: L1L2Fit, measure: str) -> go.Figure:
    """Draw the `measure`, "objective" or "gap", at each step of both methods."""
    traces = []
    for fit, label, colour, symbol in (
        (run, "Algorithm 1", MAIN, "circle"),
        (newton, "Newton", GREY, "square"),
    ):
        values = np.array([getattr(iterate, measure) for iterate in fit.history])
        # A gap of exactly zero has no place on a log axis.
        values = np.maximum(values, 1e-16 * fit.objective)
        steps = np.arange(len(values))
        if not fit.converged:
            label += " (not converged)"
        traces.append(
            guide(steps, values, label, colour)
            | {"mode": "lines+markers", "marker": {"symbol": symbol, "size": 7}, "hoverinfo": "x+y"}
        )
    title, scale = ("Duality gap", "log") if measure == "gap" else ("Objective", "linear")
    return figure(traces, "Step", title, height=280, yaxis={"type": scale})
