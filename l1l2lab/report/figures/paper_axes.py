"""One chart of the page, redrawn on Matplotlib's axes for print."""

from collections.abc import Sequence
from html import unescape
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DateFormatter

from l1l2core.validation import Floats

from ...spec.figure import FigureStyle
from .marks import is_a_limit
from .style import CENSORED, STRAY

_DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}
_MARKERS = {
    "circle": "o",
    "square": "s",
    "triangle-up": "^",
    "triangle-down": "v",
    "diamond": "D",
    "x": "x",
}
# In print, the box of ℓ1□ℓ2 looks like a letter that the font lacks.
_IN_WORDS = {"ℓ1□ℓ2": "Robust fit", "ℓ1": "Least absolute deviations"}
# A flagged row widens an axis by at most this share, and is marked at its edge beyond that.
_ROOM_FOR_STRAYS = 0.5
_MARGIN = 0.05
_SMALL = 0.6  # A pen of this size or less draws a small panel, which has room for few ticks.
_DAY = 86_400_000  # Matplotlib counts dates in days, and the charts in milliseconds.


class Axis(NamedTuple):
    low: float
    high: float
    is_log: bool


class Pen(NamedTuple):
    """How traces are drawn: within these axes, as `means` or not, and at this `size`."""

    x: Axis
    y: Axis
    is_dated: bool
    means: bool
    size: float


def pen_for(
    source: go.Figure, traces: Sequence[go.Scatter], style: FigureStyle, size: float
) -> Pen:
    is_dated = source.layout.xaxis.type == "date"
    log_x = "x" in style.log_axes or source.layout.xaxis.type == "log"
    x = _axis(traces, "x", log_x, style.x_range)
    return Pen(
        x, _axis(traces, "y", "y" in style.log_axes, style.y_range, x), is_dated, style.means, size
    )


def _axis(
    traces: Sequence[go.Scatter],
    name: str,
    is_log: bool,
    chosen: tuple[float, float] | None,
    x: Axis | None = None,
) -> Axis:
    """Return the chosen range, or else one that frames the rows that count, and their fits."""
    if chosen:
        return Axis(*chosen, is_log)
    points = [trace for trace in traces if trace.mode == "markers"]

    def values(some: Sequence[go.Scatter]) -> Floats:
        found = np.concatenate([np.empty(0), *(_reached(trace, name, x) for trace in some)])
        found = found[np.isfinite(found)]
        return np.log(found[found > 0]) if is_log else found

    counted = values(
        [trace for trace in points if trace.meta != STRAY] + list(filter(is_a_limit, traces))
    )
    if not len(counted):
        counted = values(points)
    if not len(counted):  # The rows in range are among those that a large figure leaves out.
        return _axis(traces, name, is_log, None) if x else Axis(1.0, 10.0, is_log)
    room = _ROOM_FOR_STRAYS * (np.ptp(counted) or abs(counted[0]) or 1.0)
    low, high = counted.min() - room, counted.max() + room
    # A line that follows a far row must not widen the axis on its way there.
    others = values(points if name == "x" else traces)
    shown = np.append(counted, others[(low <= others) & (others <= high)])
    margin = _MARGIN * (np.ptp(shown) or room)
    ends = np.array([shown.min() - margin, shown.max() + margin])
    low, high = np.exp(ends) if is_log else ends
    return Axis(float(low), float(high), is_log)


def _reached(trace: go.Scatter, name: str, x: Axis | None) -> Floats:
    """Return a trace's values on one axis with the ends of its bars, where x is in view."""
    values = np.asarray(trace[name], float)
    bars = trace[f"error_{name}"].array
    reached = values[None] if bars is None else values + np.outer([-1, 0, 1], bars)
    if x is not None:
        reached = reached[:, (x.low <= np.asarray(trace.x)) & (np.asarray(trace.x) <= x.high)]
    return reached.ravel()


def in_words(text: str) -> str:
    name, space, rest = text.partition(" ")
    return _IN_WORDS.get(name, name) + space + rest.replace("ℓ1□ℓ2", "the robust fit")


def draw(axes: Axes, trace: go.Scatter, pen: Pen) -> None:
    x, y = np.asarray(trace.x, float), np.asarray(trace.y, float)
    if len(x) == 0:
        return
    # Matplotlib leaves out labels that start with "_", so a space goes first.
    label = None if trace.showlegend is False else f" {in_words(unescape(trace.name))}"
    unit = _DAY if pen.is_dated else 1
    if trace.mode == "markers":
        _draw_points(axes, trace, pen, label)
    elif trace.fill:
        *channels, opacity = map(float, trace.fillcolor[5:-1].split(","))
        axes.fill(x / unit, y, color=(*np.divide(channels, 255), opacity), linewidth=0, label=label)
    else:
        dash, width = _DASHES[trace.line.dash or "solid"], pen.size * trace.line.width / 2
        # In a small panel the points run together, and would hide a curve beneath them.
        look = {"linewidth": width, "zorder": 3.5 if pen.size <= _SMALL else 2}
        axes.plot(x / unit, y, dash, color=trace.line.color, label=label, **look)


def is_averaged(trace: go.Scatter, means: bool) -> bool:
    """Return whether a trace is drawn as means, for which it needs replicates."""
    counts = trace.mode == "markers" and trace.meta not in (STRAY, CENSORED)
    return means and counts and len(np.unique(trace.x)) < len(trace.x)


def _draw_points(axes: Axes, trace: go.Scatter, pen: Pen, label: str | None) -> None:
    x, y = np.asarray(trace.x, float), np.asarray(trace.y, float)
    bars = {"xerr": trace.error_x.array, "yerr": trace.error_y.array}
    area = np.square(pen.size * np.asarray(trace.marker.size)) / 3
    if is_averaged(trace, pen.means):
        x, y, sd = _means(x, y)
        bars, area = {"yerr": sd}, np.mean(area)
        label = label and " Mean ± SD"
    symbol, colour = trace.marker.symbol or "circle", trace.marker.color
    look = {
        "facecolors": "none" if symbol.endswith("-open") else colour,
        "edgecolors": colour,
        "linewidths": pen.size**2 * 1.5 if pen.size <= _SMALL else None,
        "zorder": 3,
    }
    marker = _MARKERS[symbol.removesuffix("-open")]
    unit = _DAY if pen.is_dated else 1
    if bars["yerr"] is not None:
        axes.errorbar(
            x / unit, y, **bars, fmt="none", ecolor=colour, elinewidth=0.8 * pen.size, zorder=2.5
        )
    if marker == "x":  # A cross has no face, and needs more room to be seen as one.
        axes.scatter(x / unit, y, 1.6 * area, marker="x", color=colour, label=label, zorder=3)
    else:
        axes.scatter(x / unit, y, area, marker=marker, label=label, **look)
    is_right, is_left = x > pen.x.high, x < pen.x.low
    beyond = {"up": y > pen.y.high, "down": y < pen.y.low, "right": is_right, "left": is_left}
    # Rows outside a range of x that was chosen are simply not shown, unless they are strays.
    is_due = np.full(len(x), trace.meta == STRAY) | ~(is_right | is_left)
    for way, is_beyond in beyond.items():
        if (rows := is_beyond & is_due).any():
            at = x[rows].clip(pen.x.low, pen.x.high) / unit, y[rows].clip(pen.y.low, pen.y.high)
            name = (
                " Off the scale" if trace.meta != STRAY else " Flagged or left out, off the scale"
            )
            axes.scatter(
                *at, 4 * np.mean(area), marker=f"$\\{way}arrow$", clip_on=False, label=name, **look
            )
            is_due &= ~rows


def _means(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each distinct x, and the mean and the sd of y there. One row has no sd."""
    levels, at, counts = np.unique(x, return_inverse=True, return_counts=True)
    means = np.bincount(at, y) / counts
    squares = np.bincount(at, np.square(y - means[at]))
    return levels, means, np.sqrt(squares / np.where(counts > 1, counts - 1, np.nan))


def dress(axes: Axes, source: go.Figure, pen: Pen) -> None:
    """Give the axes their scales, ranges and ticks."""
    layout, unit = source.layout, _DAY if pen.is_dated else 1
    axes.set(xscale="log" if pen.x.is_log else "linear", yscale="log" if pen.y.is_log else "linear")
    if pen.is_dated:
        axes.xaxis_date()
        if pen.size <= _SMALL:
            axes.xaxis.set_major_locator(
                AutoDateLocator(minticks=2, maxticks=3, interval_multiples=False)
            )
        concise = ConciseDateFormatter(axes.xaxis.get_major_locator())
        axes.xaxis.set_major_formatter(
            DateFormatter("%H:%M") if layout.xaxis.tickformat else concise
        )
    if layout.xaxis.ticktext is not None and layout.xaxis.type == "log":  # a zero dose
        step = 1 if pen.size > _SMALL else 1 + len(layout.xaxis.tickvals) // 4
        axes.set_xticks(layout.xaxis.tickvals[::step], layout.xaxis.ticktext[::step])
    if pen.size <= _SMALL:
        axes.minorticks_off()
    axes.set(xlim=(pen.x.low / unit, pen.x.high / unit), ylim=(pen.y.low, pen.y.high))
    axes.spines[["top", "right"]].set_visible(False)


def titles(source: go.Figure, style: FigureStyle) -> tuple[str, str]:
    layout = source.layout
    title, _, note = layout.xaxis.title.text.removesuffix("</sub>").partition("<br><sub>")
    title = style.x_title or in_words(unescape(title))
    return f"{title}\n({note})" if note else title, style.y_title or unescape(
        layout.yaxis.title.text
    )
