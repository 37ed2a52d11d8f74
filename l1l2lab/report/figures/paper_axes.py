"""One plot, drawn on Matplotlib's axes for print."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DateFormatter

from l1l2core.validation import Floats

from ...spec.figure import FigureStyle
from .plot import Plot, Points, Series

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
_FRAMED = ("counted", "below", "above", "limit")
# A flagged row widens an axis by at most this share, and is marked at its edge beyond that.
_ROOM_FOR_STRAYS = 0.5
_MARGIN = 0.05
_TICK_LETTERS, _LETTER_INCHES = 32, 0.065
_SMALL = 0.6  # A pen of this size or less draws a small panel, which has room for few ticks.


class Axis(NamedTuple):
    low: float
    high: float
    is_log: bool


class Pen(NamedTuple):
    """How series are drawn: within these axes, as `means` or not, and at this `size`."""

    x: Axis
    y: Axis
    means: bool
    size: float


def pen_for(plot: Plot, style: FigureStyle, size: float) -> Pen:
    x = _axis(plot, "x" in style.log_axes or plot.x_scale == "log", style.x_range, "x")
    return Pen(x, _axis(plot, "y" in style.log_axes, style.y_range, "y", x), style.means, size)


def _axis(
    plot: Plot, is_log: bool, chosen: tuple[float, float] | None, name: str, x: Axis | None = None
) -> Axis:
    """Return the chosen range, or else one that frames the rows that count, and their fits."""
    if plot.has_levels_on(name):
        return Axis(-0.5, len(getattr(plot, f"{name}_ticks")) - 0.5, False)
    if chosen:
        return Axis(*chosen, is_log)

    def values(some: Sequence[Series]) -> Floats:
        found = np.concatenate([np.empty(0), *(_reached(each, name, x) for each in some)])
        found = found[np.isfinite(found)]
        return np.log(found[found > 0]) if is_log else found

    counted = values([each for each in plot.series if each.kind in _FRAMED])
    if not len(counted):
        counted = values(plot.points or plot.series)
    if not len(counted):  # The rows in range are among those that a large figure leaves out.
        return _axis(plot, is_log, None, name) if x else Axis(1.0, 10.0, is_log)
    room = _ROOM_FOR_STRAYS * (np.ptp(counted) or abs(counted[0]) or 1.0)
    low, high = counted.min() - room, counted.max() + room
    # A line that follows a far row must not widen the axis on its way there.
    others = values(plot.points if name == "x" else plot.series)
    shown = np.append(counted, others[(low <= others) & (others <= high)])
    margin = _MARGIN * (np.ptp(shown) or room)
    ends = np.array([shown.min() - margin, shown.max() + margin])
    low, high = np.exp(ends) if is_log else ends
    return Axis(float(low), float(high), is_log)


def _reached(series: Series, name: str, x: Axis | None) -> Floats:
    """Return a series' values on one axis with the ends of its bars, where x is in view."""
    values, bars = getattr(series, name), getattr(series, f"{name}_bars", None)
    reached = values[None] if bars is None else values + np.outer([-1, 0, 1], bars)
    if x is not None:
        reached = reached[:, (x.low <= series.x) & (series.x <= x.high)]
    return reached.ravel()


def in_words(text: str) -> str:
    name, space, rest = text.replace(" (ℓ1□ℓ2)", "").partition(" ")
    return _IN_WORDS.get(name, name) + space + rest.replace("ℓ1□ℓ2", "the robust fit")


def draw(axes: Axes, series: Series, pen: Pen) -> None:
    # Matplotlib leaves out labels that start with "_", so a space goes first.
    label = f" {in_words(series.name)}" if series.name else None
    x, y = series.x, series.y
    colour = series.colour
    if isinstance(series, Points):
        _draw_points(axes, series, pen, label)
    elif series.symbol:
        size, marker = pen.size * (series.width + 2), _MARKERS[series.symbol]
        axes.plot(x, y, marker, color=colour, label=label, markersize=size, zorder=4)
    elif series.kind == "band":
        axes.fill(x, y, color=colour, alpha=series.opacity, linewidth=0, label=label)
    else:
        dash, width = _DASHES[series.dash], pen.size * series.width / 2
        # In a small panel the points run together, and would hide a curve beneath them.
        zorder = 3.5 if pen.size <= _SMALL else 2
        axes.plot(x, y, dash, color=colour, label=label, linewidth=width, zorder=zorder)


def has_replicates(points: Points) -> bool:
    """Return whether these points can be drawn as means."""
    return points.kind == "counted" and len(np.unique(points.x)) < len(points.x)


def _draw_points(axes: Axes, points: Points, pen: Pen, label: str | None) -> None:
    x, y = points.x, points.y
    bars: dict[str, Any] = {"xerr": points.x_bars, "yerr": points.y_bars}
    area: Any = np.square(pen.size * points.size) / 3
    if pen.means and has_replicates(points):
        x, y, sd = _means(x, y)
        bars, area = {"yerr": sd}, np.mean(area)
        label = label and " Mean ± SD"
    symbol, colour = points.symbol, points.colour
    look: dict[str, Any] = {
        "facecolors": "none" if symbol.endswith("-open") else colour,
        "edgecolors": colour,
        "linewidths": pen.size**2 * 1.5 if pen.size <= _SMALL else None,
        "zorder": 3,
    }
    marker = _MARKERS[symbol.removesuffix("-open")]
    if bars["yerr"] is not None:
        axes.errorbar(
            x, y, **bars, fmt="none", ecolor=colour, elinewidth=0.8 * pen.size, zorder=2.5
        )
    if marker == "x":  # A cross has no face, and needs more room to be seen as one.
        axes.scatter(x, y, 1.6 * area, marker="x", color=colour, label=label, zorder=3)
    else:
        axes.scatter(x, y, area, marker=marker, label=label, **look)
    is_right, is_left = x > pen.x.high, x < pen.x.low
    beyond = {"up": y > pen.y.high, "down": y < pen.y.low, "right": is_right, "left": is_left}
    # Rows outside a range of x that was chosen are simply not shown, unless they are strays.
    is_due = points.is_stray | ~(is_right | is_left)
    for way, is_beyond in beyond.items():
        if (rows := is_beyond & is_due).any():
            at = x[rows].clip(pen.x.low, pen.x.high), y[rows].clip(pen.y.low, pen.y.high)
            name = " Outlier or left out, off the scale" if points.is_stray else " Off the scale"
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


def dress(axes: Axes, plot: Plot, pen: Pen) -> None:
    """Give the axes their scales, ranges and ticks."""
    axes.set(xscale="log" if pen.x.is_log else "linear", yscale="log" if pen.y.is_log else "linear")
    if plot.is_dated:
        axes.xaxis_date()
        if pen.size <= _SMALL:
            axes.xaxis.set_major_locator(
                AutoDateLocator(minticks=2, maxticks=3, interval_multiples=False)
            )
        concise = ConciseDateFormatter(axes.xaxis.get_major_locator())
        axes.xaxis.set_major_formatter(
            DateFormatter("%H:%M") if plot.x_scale == "time of day" else concise
        )
    if plot.y_ticks:
        names = [fill(name, _TICK_LETTERS) for name in plot.y_ticks.values()]
        axes.set_yticks(list(plot.y_ticks), names, parse_math=False)
    if plot.has_levels_on("x"):
        _name_the_levels(axes, plot.x_ticks)
    elif plot.x_ticks:
        step = 1 if pen.size > _SMALL else 1 + len(plot.x_ticks) // 4
        axes.set_xticks(list(plot.x_ticks)[::step], list(plot.x_ticks.values())[::step])
    if pen.size <= _SMALL:
        axes.minorticks_off()
    axes.set(xlim=(pen.x.low, pen.x.high), ylim=(pen.y.low, pen.y.high))
    axes.spines[["top", "right"]].set_visible(False)


def _name_the_levels(axes: Axes, ticks: dict[float, str]) -> None:
    """Write the names at a slant, unless they fit side by side."""
    inches = 0.8 * axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    names = [fill(name, _TICK_LETTERS) for name in ticks.values()]
    fits = _LETTER_INCHES * max(map(len, names)) * len(names) < inches
    slant: dict[str, Any] = (
        {} if fits else {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    )
    axes.set_xticks(list(ticks), names, parse_math=False, **slant)


def titles(plot: Plot, style: FigureStyle) -> tuple[str, str]:
    x_title = style.x_title or in_words(plot.x_title)
    return f"{x_title}\n({plot.note})" if plot.note else x_title, style.y_title or plot.y_title
