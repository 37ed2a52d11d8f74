"""What the repeats of a draw show: their figures, their table and their sentence."""

import numpy as np
import plotly.graph_objects as go

from l1l2core.fits import ESTIMATORS
from l1l2core.validation import Floats, Mask

from ..common.phrases import listed, percent, plural
from ..report.figures.fits import curve_grid
from ..report.figures.interactive import Trace, figure, fit_line, guide
from ..report.figures.style import GREY, TRUTH
from ..report.tables.summary import Cell, Summary
from ..spec.fits import fit_kind, fit_label, marked_if_unconverged, name_in_a_sentence
from .repeats import Repeats

_LINES_IN_A_FAN = 60
_RARE = 0.025  # A draw is not typical if fewer than this share of the others go as far.
_MINORITY = 0.25
# With every residual within σ the two fits are one, and rounding must not name a winner.
_CLEARLY_BELOW = 1 - 1e-4


def _along(repeats: Repeats) -> tuple[Floats, Floats, str]:
    """Return an x to draw along, the rows of X there, and the title of that axis."""
    analysis = repeats.analysis
    model = analysis.model
    first, *others = model.encoding.terms
    grid = curve_grid(analysis, first)
    if model.is_linear and model.encoding.terms[first].degree == 1:
        grid = grid[[0, -1]]
    elif len(grid) > 100:
        grid = np.append(grid[:-1:3], grid[-1])
    values = {name: np.full(len(grid), model.values(name).mean()) for name in others}
    X = model.encoding.encode(values | {first: grid}, len(grid))
    return grid, X, f"{first}, with the others at their means" if others else first


def fans(repeats: Repeats) -> dict[str, go.Figure]:
    """Return for each fit its lines in the first draws, with the truth and this draw's line."""
    analysis = repeats.analysis
    grid, X, title = _along(repeats)
    shape, shown = analysis.model.shape, repeats.draws[:_LINES_IN_A_FAN]
    heights = {
        key: np.array([shape.predict(X, each.coef[key]) for each in (repeats.present, *shown)])
        for key in ESTIMATORS
    }
    truth = shape.predict(X, repeats.truth)
    low, high = np.quantile(np.concatenate(list(heights.values())), [0.01, 0.99], axis=0)
    every = np.concatenate([low, high, truth, *(lines[0] for lines in heights.values())])
    span = [every.min() - np.ptp(every) / 20, every.max() + np.ptp(every) / 20]
    figures = {}
    for key, (present, *others) in heights.items():
        colour = fit_kind(key).colour
        traces = [guide(grid, line, "", colour) | {"opacity": 0.14} for line in others]
        traces.append(guide(grid, truth, "True f", TRUTH) | {"line": {"color": TRUTH, "width": 3}})
        label = marked_if_unconverged("This draw", analysis.fits[key].converged)
        traces.append(fit_line(key, label, grid, present, hoverinfo="skip"))
        drawn = figure(traces, title, "y", height=250, yaxis={"range": span})
        figures[key] = drawn.update_xaxes(type="log") if analysis.model.on_log_axis else drawn
    return figures


def _box(values: Floats, label: str, colour: str) -> Trace:
    """Return a box over the middle half, with whiskers that hold the middle 95%."""
    ends = np.quantile(values, [_RARE, 0.25, 0.5, 0.75, 1 - _RARE])
    parts = zip(("lowerfence", "q1", "median", "q3", "upperfence"), ends[:, None], strict=True)
    return {name: value.tolist() for name, value in parts} | {
        "type": "box",
        "orientation": "h",
        "name": label,
        "y": [label],
        "marker": {"color": colour},
        "showlegend": False,
        "hoverinfo": "skip",
    }


def _spread(repeats: Repeats, rows: dict[str, tuple[str, str]], title: str) -> go.Figure:
    """Draw a box for each of the `rows`, which are labels with a field of `Draw` and a fit."""
    traces, present = [], []
    for label, (part, key) in rows.items():
        colour = GREY if part == "bound" else fit_kind(key).colour
        traces.append(_box(repeats.values(part, key), label, colour))
        present.append(getattr(repeats.present, part)[key])
    marker = {"symbol": "diamond", "size": 11, "color": TRUTH, "line": {"width": 1}}
    traces.append(
        {"type": "scatter", "mode": "markers", "name": "This draw", "x": present, "y": list(rows)}
        | {"marker": marker, "hovertemplate": "%{x:.3g}<extra></extra>"}
    )
    layout = {"xaxis": {"rangemode": "tozero"}, "yaxis": {"autorange": "reversed"}}
    note = "Boxes hold half the draws, and whiskers 95%"
    return figure(traces, title, "", height=260, note=note, **layout)


def error_spread(repeats: Repeats) -> go.Figure:
    return _spread(repeats, {fit_label(key): ("error", key) for key in ESTIMATORS}, "Gap to true f")


def bound_spread(repeats: Repeats) -> go.Figure:
    rows = {}
    for key in ESTIMATORS:
        rows[fit_label(key)] = "gap_to_clean", key
        if key in repeats.present.bound:
            rows[f"Bound on {fit_label(key)}"] = "bound", key
    return _spread(repeats, rows, "Gap to fₙ, and the bound that holds for any rows")


def coverage_table(repeats: Repeats) -> Summary:
    header = ["Fit", "Gap to true f, this draw", "Median of the others"]
    rows: list[list[Cell]] = []
    for key in ESTIMATORS:
        label = fit_label(key, repeats.analysis.fits[key].converged)
        median = float(np.median(repeats.values("error", key)))
        rows.append([label, repeats.present.error[key], median])
        if repeats.noise:
            rows[-1].append(f"{repeats.values('held', key).mean():.1%}")
    notes = [f"These are estimates, from {plural(len(repeats.draws), 'draw')}."]
    if repeats.noise:
        level = repeats.analysis.spec.level
        header.append(f"{percent(level)} intervals that held the truth")
        reach = 2 * (level * (1 - level) / len(repeats.draws)) ** 0.5
        notes.append(f"A share is over all coefficients, and good to about ±{reach:.0%}.")
    else:
        notes.append("Without noise, an interval means nothing.")
    if repeats.failed:
        notes.append(f"{repeats.failed} more did not converge, and are left out.")
    return Summary(header, rows, 3, " ".join(notes))


def verdict(repeats: Repeats) -> str:
    """Return one sentence on whether the present draw is like the others."""
    present, unusual = repeats.present.error, []
    for key in ESTIMATORS:
        errors = repeats.values("error", key)
        name = name_in_a_sentence(key)
        if np.mean(errors <= present[key]) < _RARE:
            unusual.append(f"{name} is closer to the truth than in {_share(errors > present[key])}")
        if np.mean(errors >= present[key]) < _RARE:
            unusual.append(f"{name} is further off than in {_share(errors < present[key])}")
    to_beat = _CLEARLY_BELOW * repeats.values("error", "l1l2")
    wins = repeats.values("error", "lse") < to_beat
    wins_here = present["lse"] < _CLEARLY_BELOW * present["l1l2"]
    others = f"{len(repeats.draws)} draws like it"
    contest = f"least squares beats ℓ1□ℓ2 in {_share(wins)}"
    ties = np.isclose(repeats.values("error", "lse"), to_beat / _CLEARLY_BELOW, rtol=1e-4)
    if ties.mean() > 0.5:
        contest = f"at this σ ℓ1□ℓ2 equals least squares in {_share(ties)}"
    elif wins_here and wins.mean() < _MINORITY:
        return f"This draw is not typical: {contest} of {others}, yet it does so here."
    if unusual:
        return f"This draw is not typical: here {listed(unusual)} of {others}."
    return f"This draw is typical: no fit's error is rare among {others}, and {contest} of them."


def _share(among: Mask) -> str:
    share = float(among.mean())
    if share in (0, 1):
        return "all" if share else "none"
    return f"{share:.1%}" if min(share, 1 - share) < 0.05 else f"{share:.0%}"
