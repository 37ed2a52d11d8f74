"""Figures of the leverage constants, the attack and the ranges."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from l1l2core.guarantees.leverage.constants import LeverageConstants
from l1l2core.guarantees.ranges.coefficients import Ranges
from l1l2core.guarantees.ranges.signs import Sign

from ...common.phrases import plural
from ...models.analysis import Analysis
from ...report.figures.fits import overview, overview_plot
from ...report.figures.interactive import (
    Trace,
    bound_line,
    figure,
    fit_line,
    guide,
    log_axis_with_zero,
    plain,
    plotly_figure,
)
from ...report.figures.plot import Line, band
from ...report.figures.style import GREY, MAIN, NOISE, OUTLIER
from ...spec.fits import fit_label
from . import worst_case
from .attack_trials import SIZES, Trial
from .claims import claims


def constants_figure(constants: LeverageConstants, k: int | None = None) -> go.Figure:
    n = len(constants.witness)
    last = min(n, max(2 * constants.m_upper + 4, (k or 0) + 1))
    ks = np.unique(
        np.append(np.linspace(0, last, 200).round(), [constants.m_lower, constants.m_upper + 1])
    ).astype(int)
    lower, upper = constants.lower[ks], constants.upper[ks]
    mode = {"mode": "lines+markers" if len(ks) < 50 else "lines", "hoverinfo": "x+y"}
    exact = constants.kappa is not None
    traces: list[Trace | Line] = [
        guide(ks, lower, "cₖ, exact" if exact else "cₖ is at least this (proven)", MAIN) | mode
    ]
    if not exact:
        traces += [
            band(ks, lower, upper, NOISE, 0.25),
            guide(ks, upper, "and at most this", GREY) | mode,
        ]
    traces.append(guide([0, last], [0.5, 0.5], "½: the theorems need more", OUTLIER))
    if k is not None:
        marker = {"size": 15, "symbol": "circle-open", "color": OUTLIER, "line": {"width": 3}}
        traces.append(
            guide([k], [constants.lower[k]], f"Your k = {k:,}")
            | {"mode": "markers", "marker": marker}
        )
    return figure(
        traces, "Wrong responses k", "Leverage constant cₖ", height=340, yaxis={"range": [0, 1.04]}
    )


def attack_figures(trials: list[Trial]) -> list[go.Figure]:
    """Draw each fit's error against the size of the outliers, with one axis for all trials."""
    errors = (each for trial in trials for each in trial.errors.values())
    zero, axis = log_axis_with_zero(np.array([trial.bound for trial in trials]), *errors)
    return [_attack_figure(trial, zero, axis) for trial in trials]


def _attack_figure(trial: Trial, zero: float, axis: dict[str, Any]) -> go.Figure:
    sizes, traces = trial.unit * SIZES, []
    if np.isfinite(trial.bound):
        bound = np.full(len(sizes), max(trial.bound, zero))
        traces.append(bound_line("l1", "Proven bound for ℓ1", sizes, bound))
    for name, errors in trial.errors.items():
        label = fit_label(name, trial.converged[name])
        traces.append(fit_line(name, label, sizes, np.maximum(errors, zero)))
    return figure(
        traces,
        f"Size of the errors in {plural(len(trial.attack.rows), 'row')}",
        "Error ‖X(fit − fₙ)‖₁",
        height=340,
        xaxis={"type": "log", "dtick": 1},
        yaxis=axis,
    )


def ranges_figure(found: list[Ranges], j: int, name: str) -> go.Figure:
    """Draw one coefficient's range against k. Where nothing is proven, no band is drawn."""
    value = found[0].value[j]
    ks = np.array([0.0, *(each.k for each in found)])
    reached, proven = (
        np.array([(value, value), *(getattr(each, part)[j] for each in found)])
        for part in ("reached", "proven")
    )
    # What is proven for a k holds for fewer, and what is reached with a k is reached with more.
    reached = np.maximum.accumulate(reached * [-1, 1]) * [-1, 1]
    proven = np.minimum.accumulate((proven * [-1, 1])[::-1])[::-1] * [-1, 1]
    bounded = np.isfinite(proven).all(axis=1)
    marks = {"mode": "lines+markers", "hoverinfo": "x+y"}
    label = "Reached" if found[0].converged else "Reached (not converged)"
    low, high = proven[bounded].T
    traces: list[Trace | Line] = [
        band(ks[bounded], low, high, MAIN, 0.25, "Cannot leave (proven)"),
        guide(ks, reached[:, 0], label, MAIN) | marks,
        guide(ks, reached[:, 1], "", MAIN) | marks,
    ]
    if reached.min() < 0 < reached.max():
        traces.append(guide(ks[[0, -1]], [0, 0], "Zero", OUTLIER))
    whole = {"dtick": 1} if ks[-1] <= 8 else {}
    return figure(traces, "Wrong responses k", f"Coefficient of {name}", height=340, xaxis=whole)


def band_figure(analysis: Analysis, k: int) -> go.Figure:
    if analysis.model.encoding.seasons:  # A band through a few x would cut across the cycles.
        return overview(analysis, "none")
    grid, proven = worst_case.band(analysis, k)
    if not np.isfinite(proven).all():
        return overview(analysis, "none")
    label = f"With any {k:,} wrong, the robust fit stays here"
    shade = band(grid, proven[:, 0], proven[:, 1], MAIN, 0.25, label)
    return plotly_figure(overview_plot(analysis, "none", [shade]), height=340)


def signs_figure(analysis: Analysis, signs: list[Sign]) -> go.Figure:
    """Draw how many wrong responses each coefficient's sign is proven to survive.

    A cross marks the fewest that were found to turn it.
    """
    names = [plain(name) for name in claims(analysis).names]
    places = list(range(len(names)))
    bars: Trace = {
        "type": "bar",
        "orientation": "h",
        "name": "Survives (proven)",
        "x": [sign.survives for sign in signs],
        "y": places,
        "width": 0.5,
        "marker": {"color": MAIN},
        "hoverinfo": "x",
    }
    held = bars | {
        "name": "With σ held (proven)",
        "x": [sign.survives_held for sign in signs],
        "marker": {"color": NOISE},
    }
    has_held = any(sign.survives_held > sign.survives for sign in signs)
    crosses = {
        "type": "scatter",
        "mode": "markers",
        "name": "Fewest found that turn it",
        "x": [sign.turned_by for sign in signs],
        "y": places,
        "marker": {"symbol": "x", "size": 14, "color": OUTLIER},
        "hoverinfo": "x",
    }
    most = max(max(sign.turned_by or 0, sign.survives_held) for sign in signs)
    return figure(
        [held, bars, crosses] if has_held else [bars, crosses],
        "Wrong responses",
        "Coefficient",
        height=150 + min(45 * len(names), 100 + 22 * len(names)),
        barmode="overlay",
        xaxis={"range": [0, 1.08 * most + 0.5], **({"dtick": 1} if most < 9 else {})},
        yaxis={
            "tickvals": places,
            "ticktext": names,
            "range": [len(names) - 0.5, -0.5],
            "showgrid": False,
        },
    )
