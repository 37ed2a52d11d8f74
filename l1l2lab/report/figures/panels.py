"""Small panels on shared axes, as SVG that holds numbers alone and none of the user's text."""

from typing import NamedTuple

import numpy as np

from l1l2core.validation import Floats

from ...common.phrases import number
from ...common.stages import stage
from ...models.fit_set import FitSet
from .groups import all_groups, group_name, is_in_own_units
from .plot import Line, Plot, Series
from .style import GREY, MAIN, OUTLIER

_WIDTH, _HEIGHT = 120, 72
_EDGE = 4
_MOST_POINTS = 60
# These are a cross and a square. Other rows are dots.
_MARKS = {"flagged": "m-2 -2l4 4m0 -4l-4 4", "excluded": "m-2 -2h4v4h-4z"}
# The points widen the axis by at most this share of what the fits span.
_ROOM = 0.5


class Panels(NamedTuple):
    """`pictures` has the SVG of each group, and `axes` says in words what they all show."""

    pictures: dict[str, str]
    axes: str


class _Frame(NamedTuple):
    left: float
    right: float
    low: float
    high: float
    is_log: bool

    def placed(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        across = np.log(x / self.left) if self.is_log else x - self.left
        width = np.log(self.right / self.left) if self.is_log else self.right - self.left
        up = ((y - self.low) / (self.high - self.low)).clip(-2, 3)
        a = _EDGE + (_WIDTH - 2 * _EDGE) * across / (width or 1.0)
        b = _HEIGHT - _EDGE - (_HEIGHT - 2 * _EDGE) * up
        is_drawn = np.isfinite(a + b)
        return a[is_drawn], b[is_drawn]


@stage()
def small_panels(fits: FitSet, levels: list[str]) -> Panels:
    """Draw these groups. The y axis suits all groups, so that it stays from page to page."""
    if not levels:
        return Panels({}, "")
    plot = all_groups(fits, levels, _MOST_POINTS)
    x = np.concatenate([each.x for each in plot.series if each.group])
    low, high = _range_of_all(fits)
    frame = _Frame(x.min(), x.max(), low, high, plot.x_scale == "log")
    pictures = {}
    for level in levels:
        colour = GREY if fits.fits[level].responds is False else MAIN
        name = group_name(fits, level)
        pictures[level] = _svg([each for each in plot.series if each.group == name], frame, colour)
    return Panels(pictures, _axes_sentence(plot, frame))


@stage()
def _range_of_all(fits: FitSet) -> tuple[float, float]:
    """Return a range that holds every fit, and the rows that count unless they lie far out."""
    fitted, counted = [], []
    in_own_units = is_in_own_units(fits)
    for each in fits.fits.values():
        y = each.data.recorded[~each.outliers.flagged]
        # A curve that does not respond may be chasing one wrong row.
        values = np.median(each.data.y, keepdims=True) if each.is_flat else each.fitted()
        fitted.append(each.model.unfitted(values) if in_own_units else values)
        counted.append(each.model.unfitted(y) if in_own_units else y)
    y = np.concatenate(counted)
    core = np.concatenate([*fitted, np.quantile(y, [0.05, 0.95], method="nearest")])
    low, high = np.nanmin(core), np.nanmax(core)
    room = _ROOM * (high - low)
    near = y[(low - room <= y) & (y <= high + room)]
    low, high = near.min(initial=low), near.max(initial=high)
    if low == high:
        return float(low - (abs(low) or 1)), float(high + (abs(high) or 1))
    return float(low), float(high)


def _svg(series: list[Series], frame: _Frame, colour: str) -> str:
    parts = []
    for each in series:
        a, b = frame.placed(each.x, each.y)
        if isinstance(each, Line):
            step = 1 + len(a) // 100
            path = _path(
                "L{:.1f} {:.1f}", np.append(a[::step], a[-1:]), np.append(b[::step], b[-1:])
            )
            parts.append(f'<path d="M{path[1:]}" stroke="{colour}" stroke-width="1.6"/>')
            continue
        inside = b.clip(_EDGE - 1, _HEIGHT - _EDGE + 1)
        look = f'stroke="{OUTLIER if each.is_stray else GREY}" stroke-width="1.3"'
        mark, dot = _MARKS.get(each.kind, "h0"), f'stroke="{GREY}" stroke-width="3"'
        marks = _path("M{:.1f} {:.1f}" + mark, a[b == inside], b[b == inside])
        parts.append(f'<path d="{marks}" {look if each.is_stray else dot}/>')
        above = _path("M{:.1f} {:.1f}m-3 2l3 -4l3 4", a[b < inside], inside[b < inside])
        below = _path("M{:.1f} {:.1f}m-3 -2l3 4l3 -4", a[b > inside], inside[b > inside])
        parts.append(f'<path d="{above}{below}" {look}/>')
    drawn = "".join(part for part in parts if 'd=""' not in part and 'd="M"' not in part)
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" fill="none" stroke-linecap="round" '
        f'aria-hidden="true">{drawn}</svg>'
    )


def _path(pattern: str, a: Floats, b: Floats) -> str:
    return "".join(map(pattern.format, a.tolist(), b.tolist()))


def _axes_sentence(plot: Plot, frame: _Frame) -> str:
    x_title = plot.x_title
    if not plot.is_dated:
        # A zero dose stands at the left end of a log axis.
        left = "0" if plot.x_ticks else number(frame.left, 3)
        x_title += f" from {left} to {number(frame.right, 3)}"
    if frame.is_log:
        x_title += " on a log scale"
    return (
        f"Every panel shows {plot.y_title} from {number(frame.low, 3)} to "
        f"{number(frame.high, 3)}, against {x_title}. A cross is an outlier, and an arrow is off "
        "the scale."
    )
