"""A chart as plain data, which Plotly, Matplotlib and the small panels each draw.

All text is as the user wrote it. A series without a name has no entry in the legend. The series of
one `group` share a small panel, and a click in the legend hides them all.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from l1l2core.validation import Floats, Indices, Mask

from ...spec.fits import fit_kind
from .style import GREY

# A row that is "below" or "above" a limit is drawn at that limit.
Kind = Literal["counted", "flagged", "excluded", "below", "above"]
SIGMA_BAND = "±σ"
FIT_WIDTH = 3


@dataclass
class Line:
    """Its `kind` is the key of a fit, or "truth", "clean", "limit", "guide" or "band".

    A band is the area inside its line. With a `symbol`, only the corners are marked.
    """

    x: Floats
    y: Floats
    name: str = ""
    colour: str = GREY
    group: str = ""
    kind: str = "guide"
    width: float = 1.5
    dash: str = "solid"
    opacity: float = 1.0
    symbol: str = ""


@dataclass
class Points:
    """Rows of one kind. Where they are drawn out of place, `true_x` or `true_y` has the values."""

    x: Floats
    y: Floats
    rows: Indices
    name: str = ""
    colour: str = GREY
    group: str = ""
    kind: Kind = "counted"
    symbol: str = "circle"
    size: float | Floats = 8
    outline: float = 0
    labels: np.ndarray | None = None
    x_bars: Floats | None = None
    y_bars: Floats | None = None
    true_x: Floats | None = None
    true_y: Floats | None = None

    @property
    def is_stray(self) -> bool:
        return self.kind in ("flagged", "excluded")

    def where(self, mask: Mask) -> "Points":
        arrays: dict[str, Any] = {
            key: value[mask] for key, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)


Series = Line | Points


@dataclass
class Plot:
    """Dates are in days since 1970. The `note` stands under the x axis.

    `far_rows` says what a screen does with rows that would flatten the chart.
    """

    series: list[Series]
    x_title: str
    y_title: str
    note: str = ""
    far_rows: Literal["at the edge", "cut off", "shown"] = "shown"
    x_scale: Literal["linear", "log", "date", "time of day"] = "linear"
    x_ticks: dict[float, str] = field(default_factory=dict)
    y_ticks: dict[float, str] = field(default_factory=dict)

    @property
    def points(self) -> list[Points]:
        return [each for each in self.series if isinstance(each, Points)]

    def has_levels_on(self, axis: str) -> bool:
        """Return whether that axis has a named place for each level, from 0 up."""
        return bool(self.y_ticks if axis == "y" else self.x_ticks and self.x_scale == "linear")

    @property
    def is_dated(self) -> bool:
        return self.x_scale in ("date", "time of day")

    def keep_fits(self, *kinds: str) -> None:
        """Remove the fits and the references that are not of these kinds."""
        kept = {"guide", "limit", "band", *kinds}
        self.series = [
            each for each in self.series if isinstance(each, Points) or each.kind in kept
        ]

    def add_key(self, name: str, kind: Kind, symbol: str) -> None:
        """Add an entry to the legend, for which nothing is drawn."""
        x, y, rows = self.points[0].x[:1], np.full(1, np.nan), np.zeros(1, np.intp)
        self.series.append(Points(x, y, rows, name, kind=kind, symbol=symbol))


def fit_curve(key: str, name: str, x: Floats, y: Floats) -> Line:
    return Line(
        x, y, name, fit_kind(key).colour, kind=key, width=FIT_WIDTH, dash=fit_kind(key).dash
    )


def band(x: Floats, low: Floats, high: Floats, colour: str, opacity: float, name: str = "") -> Line:
    outline = np.append(x, x[::-1]), np.append(low, high[::-1])
    return Line(*outline, name, colour, kind="band", width=0, opacity=opacity)


def joined(parts: list[Points], **look: Any) -> Points:
    """Return these rows as one series, with a new `look` and without error bars."""
    arrays: dict[str, Any] = {
        key: np.concatenate([getattr(each, key) for each in parts])
        for key in ("x", "y", "rows", "labels", "true_x")
        if getattr(parts[0], key) is not None
    }
    return Points(**arrays, **look)
