"""The style of the figure for print."""

import math
from dataclasses import dataclass, replace
from typing import Any

from l1l2core import InputError
from l1l2core.validation import require_choice

from .fits import FITS

# A journal's column is 85 mm wide, and its page 175.
FIGURE_INCHES = {"column": 3.35, "text": 6.0, "page": 6.9}
LEGEND_PLACES = ("below", "right", "inside", "none")
AXES = ("x", "y")
PANELS = ("auto", "one", "each")


@dataclass(frozen=True)
class AxisStyle:
    """What the user has set for one axis. An empty title means the column's name and unit."""

    title: str = ""
    range: tuple[float, float] | None = None
    is_log: bool = False


@dataclass(frozen=True)
class FigureStyle:
    """For the figure that is downloaded."""

    x_title: str = ""
    y_title: str = ""
    log_axes: tuple[str, ...] = ()
    fits: tuple[str, ...] = (FITS[0].key,)
    equation: bool = True
    means: bool = False  # replicates as their mean ± SD
    width: str = "text"
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    legend: str = "below"
    panels: str = "auto"

    def of_axis(self, axis: str) -> AxisStyle:
        title, ends = getattr(self, f"{axis}_title"), getattr(self, f"{axis}_range")
        return AxisStyle(title, ends, axis in self.log_axes)

    def with_axis(self, axis: str, style: AxisStyle) -> "FigureStyle":
        logs = set(self.log_axes) - {axis} | ({axis} if style.is_log else set())
        own: dict[str, Any] = {f"{axis}_title": style.title, f"{axis}_range": style.range}
        return replace(self, log_axes=tuple(sorted(logs)), **own)

    def __post_init__(self) -> None:
        require_choice(self.width, "The figure's width", tuple(FIGURE_INCHES))
        require_choice(self.legend, "The legend's place", LEGEND_PLACES)
        require_choice(self.panels, "The choice of panels", PANELS)
        for low, high in filter(None, (self.x_range, self.y_range)):
            if not -math.inf < low < high < math.inf:
                raise InputError(
                    f"An axis cannot run from {low:g} to {high:g}. Give two finite numbers, the "
                    "lower end first and then a larger upper end."
                )
        for axis in self.log_axes:
            require_choice(axis, "A log axis", AXES)
        for name in self.fits:
            require_choice(name, "A fit to draw", [kind.key for kind in FITS])
