"""Figures of the three fits."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from l1l2core.validation import Floats, Indices

from ...common.phrases import percent
from ...diagnostics.diagnosis import diagnose
from ...diagnostics.shapes.envelope import interval_at
from ...editing.axes import is_shown_as_dates
from ...models.analysis import Analysis
from ...models.known_errors import references
from ...reading.values.time_units import scale_and_origin
from ...spec.transforms import Transform
from ..sentences.analysis import fit_labels
from .marks import error_bars, job_lines, limits_drawn, must_be_in_view
from .style import (
    AT_A_LIMIT,
    CENSORED,
    GREY,
    MAIN,
    MOST_POINTS,
    OUTLIER,
    POSITION,
    STRAY,
    TRUTH,
    Trace,
    band,
    figure,
    fit_line,
    guide,
    marker_size,
    plain,
    points,
    thin,
    visible_range,
)

SIGMA_BAND = "±σ"
_REFERENCES = {"truth": ("True f", TRUTH), "clean": ("Clean fit fₙ", GREY)}
_MOST_EXACT_ROWS = 1000


def scatter_figure(
    analysis: Analysis,
    x: Floats,
    y: Floats,
    under: list[Trace],
    over: list[Trace],
    titles: tuple[str, str],
    *,
    aside_x: Floats | None = None,
    excluded_y: Floats | None = None,
    with_bars: bool = False,
    is_clipped: bool = True,
    height: int = 400,
) -> go.Figure:
    """Draw the rows between two layers of lines. Flagged rows are marked, and stay on the graph.

    With `aside_x`, the rows that were set aside are drawn too, hollow, and by default at their y.
    Rows that would flatten the chart are drawn at its edge, if it `is_clipped`.
    """
    model, checked = analysis.model, analysis.is_checked
    shown, note = thin(analysis.data.mm.residual if checked else analysis.data.l1.residual, x)
    x = x[shown]
    y = y[shown]
    at = model.used[shown]
    kinds = analysis.outliers.flagged[shown].astype(int) if checked else np.zeros(len(x), int)
    sizes = np.full(len(x), marker_size(len(x)))
    if model.guard is not None:
        sizes = sizes * (0.4 + 1.3 * np.sqrt(model.guard[shown]))
    if aside_x is not None and len(aside_x):
        excluded_y = analysis.data.excluded_y if excluded_y is None else excluded_y
        some = thin(excluded_y, most=MOST_POINTS // 4)[0]
        x, y = np.append(x, aside_x[some]), np.append(y, excluded_y[some])
        at, kinds = np.append(at, model.excluded[some]), np.append(kinds, np.full(len(some), 2))
        sizes = np.append(sizes, np.full(len(some), marker_size(len(x)) + 2))
    span = visible_range(y, bulk=y[kinds == 0]) if is_clipped else None
    frame = span or _frame_inside_the_band(y, under, over)
    hover = [f"({a:.5g}, {b:.5g})" for a, b in zip(x, y, strict=True)] if span else None
    if span:
        inset = (span[1] - span[0]) / 40
        beyond = (y < span[0]) | (y > span[1])
        y = np.where(beyond, y.clip(span[0] + inset, span[1] - inset), y)
        kinds[beyond], sizes[beyond] = np.where(kinds[beyond] == 2, 4, 3), 12
    if model.is_censored:
        sides = np.append(model.fitted_sides[shown], np.zeros(len(at) - len(shown)))
        kinds = np.where((kinds == 0) & (sides != 0), np.where(sides < 0, 5, 6), kinds)
    doubt = " (in doubt)" if checked and diagnose(analysis).doubts_flags else ""
    styles: list[tuple[str, Trace]] = [
        ("Data" if model.guard is None else "Data, sized by guard weight", {}),
        (f"Flagged{doubt}", {"color": OUTLIER, "symbol": "diamond"}),
        ("Left out", {"symbol": "circle-open", "line": {"width": 2}}),
        ("Off the scale", {"color": OUTLIER, "symbol": "x"}),
        ("Left out, off the scale", {"symbol": "x-open"}),
        # Only a chart of the response can show the limit itself.
        *(
            (name if with_bars else f"{name}, filled in", {"symbol": symbol})
            for name, symbol in AT_A_LIMIT.values()
        ),
    ]
    traces = [*under]
    for kind, (name, marker) in enumerate(styles):
        if (these := np.flatnonzero(kinds == kind)).size:
            size = sizes[these] if model.guard is not None else sizes[these[0]]
            trace = points(
                x[these], y[these], model.table.rows[at[these]], name, size=size, **marker
            )
            trace = labelled(trace, analysis, at[these])
            if kind > 0:
                trace["meta"] = STRAY if kind < 5 else CENSORED
            if with_bars and kind < 3:
                trace |= error_bars(analysis, at[these], marker.get("color", GREY))
            if hover and kind in (3, 4):
                trace["text"] = [hover[i] for i in these]
                trace["hovertemplate"] = trace["hovertemplate"].replace(POSITION, "%{text}")
            traces.append(trace)
    if frame and not span:
        note = "; ".join(filter(None, [note, "±σ reaches beyond the chart"]))
    yaxis = {"range": frame} if frame else {}
    return figure([*traces, *over], *titles, height=height, note=note, yaxis=yaxis)


def _frame_inside_the_band(y: Floats, under: list[Trace], over: list[Trace]) -> list[float] | None:
    """Return the range of the points and the lines, if a wide ±σ would flatten them."""
    shade = next((trace["y"] for trace in under if trace["name"] == SIGMA_BAND), None)
    shown = np.concatenate([y, *(trace["y"] for trace in over)])
    shown = shown[np.isfinite(shown)]
    if shade is None or not 0 < 2 * np.ptp(shown) < np.ptp(shade):
        return None
    pad = 0.15 * np.ptp(shown)
    return [float(shown.min() - pad), float(shown.max() + pad)]


def labelled(trace: Trace, analysis: Analysis, positions: Indices) -> Trace:
    """Return the trace with each row's label in its hover text, if a label column is chosen."""
    if analysis.spec.label is None:
        return trace
    column = analysis.model.table[analysis.spec.label]
    names = [plain(column.shown(at)) for at in positions]
    return trace | {"hovertext": names, "hovertemplate": "%{hovertext}, " + trace["hovertemplate"]}


def axis_title(analysis: Analysis, name: str) -> str:
    formula, unit = analysis.model.formula, analysis.table[name].unit
    title = f"{name} ({unit})" if unit and f"({unit})" not in name else name
    return formula.transform.label(title) if name == formula.response else title


def zero_place(x: Floats) -> float:
    """Return the place where a zero dose stands on a log axis."""
    lowest = float(x[x > 0].min())
    return 10.0 ** np.floor(np.log10(lowest / 3))


def curve_grid(analysis: Analysis, name: str) -> Floats:
    """Return the values of the one predictor at which its curves are drawn."""
    x = analysis.model.values(name)
    if x.min() == 0 and analysis.model.on_log_axis:
        return np.append(
            0.0,
            np.geomspace(zero_place(np.append(x, limits_drawn(analysis))) * 1.001, x.max(), 160),
        )
    even = np.linspace(x.min(), x.max(), 80 if analysis.model.is_linear else 300)
    even = even[Transform(analysis.model.encoding.terms[name].form).takes(even)]
    # Also fine enough for a log axis.
    return np.union1d(even, np.geomspace(x.min(), x.max(), 40)) if x.min() > 0 else even


def overview(
    analysis: Analysis,
    shade: str = "sigma",
    more: Sequence[Trace] = (),
    only: Sequence[str] = (),
    is_clipped: bool = True,
) -> go.Figure:
    """Draw the data and the fits for one predictor or none, and row by row for more.

    The band around the line is "sigma", "confidence" or "none"; `more` is drawn under the points.
    """
    model = analysis.model
    if model.only_predictor is None and model.formula.terms:
        return row_by_row(analysis, only, is_clipped)
    name = model.only_predictor
    if name is None:
        x = model.rows.astype(float)
        aside_x = model.table.rows[model.excluded].astype(float)
        grid = np.linspace(x[0], x[-1], 2)
        values = {}
    else:
        x = model.values(name)
        aside_x = model.values(name, model.excluded)
        grid = curve_grid(analysis, name)
        if references(analysis) and len(x) <= _MOST_EXACT_ROWS:
            grid = np.union1d(grid, x)  # The errors are measured at the rows.
        values = {name: grid}
    X = model.encoding.encode(values, len(grid))
    centre, under = analysis.fitted_at(X), [*more]
    if shade == "confidence":
        level = analysis.spec.level
        low, high = interval_at(analysis, values, len(grid), "l1l2")
        label = f"{percent(level)} confidence band"
        if diagnose(analysis).doubts_intervals:
            label += " (in doubt)"
        under.append(band(grid, low, high, MAIN, 0.25, label))
    elif shade == "sigma" and model.guard is None and not _has_uneven_bars(analysis):
        reach = analysis.sigma / model.precision_at(values, X)
        under.append(band(grid, centre - reach, centre + reach, MAIN, 0.18, SIGMA_BAND))
    lines = [
        fit_line(key, label, grid, analysis.fitted_at(X, key), hoverinfo="skip")
        for key, label in fit_labels(analysis).items()
        if key in only or not only
    ]
    lines = [*_reference_lines(analysis, grid, X), *job_lines(analysis, grid, centre), *lines]
    titles = (
        "Row" if name is None else axis_title(analysis, name),
        axis_title(analysis, model.formula.response),
    )
    result = scatter_figure(
        analysis,
        x,
        analysis.data.recorded,
        under,
        lines,
        titles,
        aside_x=aside_x,
        with_bars=True,
        is_clipped=is_clipped,
    )
    return result if name is None else dressed_x_axis(result, analysis, name)


def _has_uneven_bars(analysis: Analysis) -> bool:
    """Return whether each row has bars of its own, which show more than a jagged ±σ would."""
    return bool(analysis.model.formula.bars.columns) and analysis.model.weighted


def _reference_lines(analysis: Analysis, x: Floats, X: Floats) -> list[Trace]:
    lines = []
    for key, coef in references(analysis).items():
        label, colour = _REFERENCES[key]
        lines.append(guide(x, analysis.model.shape.predict(X, coef), label, colour) | {"meta": key})
    return lines


def dressed_x_axis(result: go.Figure, analysis: Analysis, name: str) -> go.Figure:
    """Return the figure with a suitable x axis: a log axis, the fitted power of x, or dates."""
    if analysis.model.on_log_axis:
        return with_log_x_axis(result)
    if (transform := Transform(analysis.model.encoding.terms[name].form)).power != 1:
        for trace in result.data:
            trace.x = transform(np.asarray(trace.x, float))
        title, *note = result.layout.xaxis.title.text.partition("<br>")
        return result.update_xaxes(title_text=transform.label(title) + "".join(note))
    column = analysis.table[name]
    if not is_shown_as_dates(column):
        return result
    size, origin = scale_and_origin(column.unit)
    for trace in result.data:
        trace.x = 1000 * ((origin or 0) + size * np.asarray(trace.x, float))
        if trace.hovertemplate:
            trace.hovertemplate = trace.hovertemplate.replace("%{x:.5g}", "%{x}")
    clock = {"tickformat": "%H:%M", "hoverformat": "%H:%M:%S"} if origin is None else {}
    title = result.layout.xaxis.title.text.replace(plain(f" ({column.unit})"), "")
    return result.update_xaxes(type="date", title_text=title, **clock)


def with_log_x_axis(result: go.Figure) -> go.Figure:
    x = np.concatenate([trace.x for trace in result.data if must_be_in_view(trace)])
    if x.min() <= 0:
        zero = zero_place(x)
        for trace in result.data:
            if trace.hovertemplate and "%{x:.5g}" in trace.hovertemplate:
                trace.text = [f"{value:.5g}" for value in trace.x]
                trace.hovertemplate = trace.hovertemplate.replace("%{x:.5g}", "%{text}")
            trace.x = np.maximum(trace.x, zero)
        ticks = 10.0 ** np.arange(np.log10(zero), np.log10(x.max()) + 0.1).round()
        result.update_xaxes(tickvals=ticks, ticktext=["0", *(f"{tick:g}" for tick in ticks[1:])])
    return result.update_xaxes(type="log", exponentformat="power")


def row_by_row(analysis: Analysis, only: Sequence[str] = (), is_clipped: bool = True) -> go.Figure:
    """Draw each fit's value at each row, against that of the truth, of fₙ, or else of ℓ1□ℓ2."""
    model, labels = analysis.model, fit_labels(analysis)
    along, title = analysis.l1l2.coef, f"Fitted by {labels['l1l2']}"
    if known := references(analysis):
        key, along = next(iter(known.items()))
        title = f"{_REFERENCES[key][0]} at each row"
    x = model.shape.predict(model.X, along)
    shown = thin(x, most=_MOST_EXACT_ROWS)[0]
    shown = shown[np.argsort(x[shown])]
    grid, X = x[shown], model.X[shown]
    lines = _reference_lines(analysis, grid, X)
    for key, label in labels.items():
        if key in only or not only:
            line = fit_line(key, label, grid, analysis.fitted_at(X, key), hoverinfo="skip")
            # A line through the rows is jagged, and at full width would hide them.
            lines.append(line | {"line": line["line"] | {"width": 2 if key == "l1l2" else 1.5}})
    under = []
    if analysis.data.is_unweighted:
        centre, sigma = analysis.fitted_at(X), analysis.sigma
        under.append(band(grid, centre - sigma, centre + sigma, MAIN, 0.18, SIGMA_BAND))
    aside_x = None
    if len(model.excluded):
        aside_x = model.shape.predict(model.encode_rows(model.excluded), along)
    titles = title, axis_title(analysis, model.formula.response)
    return scatter_figure(
        analysis,
        x,
        analysis.data.recorded,
        under,
        lines,
        titles,
        aside_x=aside_x,
        with_bars=True,
        is_clipped=is_clipped,
    )


def partial_residuals(analysis: Analysis, index: int) -> go.Figure:
    """Draw one term's effect in each fit, over the response less the other terms' ℓ1□ℓ2 effects."""
    model = analysis.model
    term, columns = model.formula.terms[index], model.encoding.term_columns[index]
    x, part = model.values(term.column), model.X[:, columns]
    middle = part.mean(axis=0)
    partial = (
        analysis.l1l2.residual / model.root_weights + (part - middle) @ analysis.l1l2.coef[columns]
    )
    shown = thin(x, most=300)[0]
    order = shown[np.argsort(x[shown])]
    lines = [
        fit_line(
            name, label, x[order], (part[order] - middle) @ analysis.drawn_fits[name].coef[columns]
        )
        for name, label in fit_labels(analysis).items()
    ]
    result = scatter_figure(
        analysis, x, partial, [], lines, (axis_title(analysis, term.column), "Partial residual")
    )
    if term.form == "category":
        levels = model.encoding.level_names(term.column)
        result.update_xaxes(
            tickvals=list(levels.values()), ticktext=[plain(level) for level in levels]
        )
    return result


def sigma_path(analysis: Analysis, term: int) -> go.Figure:
    sigmas, coefs, converged = analysis.data.sigma_path
    labels, ends = fit_labels(analysis), sigmas[[0, -1]]
    label = labels["l1l2"] if all(converged) else "ℓ1□ℓ2 (not converged at some σ)"
    traces = [
        fit_line(name, labels[name], ends, np.full(2, analysis.fits[name].coef[term]))
        for name in ("l1", "lse")
    ]
    now = {"mode": "markers", "marker": {"size": 13, "color": MAIN}}
    traces += [
        fit_line("l1l2", label, sigmas, coefs[:, term]),
        fit_line("l1l2", "Your σ", [analysis.sigma], [analysis.l1l2.coef[term]], **now),
    ]
    title = analysis.model.names[term]
    if analysis.model.is_linear:
        title = f"Coefficient of {title}"
    return figure(traces, "σ", title, height=340, xaxis={"type": "log"})
