"""A screen's groups in one chart, coloured by whether they respond and not each by itself."""

import numpy as np

from ...features.screening.results import strongest
from ...features.screening.sentences import part_sentence
from ...models.fit_set import FitSet
from ...spec.fits import marked_if_unconverged
from .groups import plot_of_groups, series_of_groups
from .plot import Line, Plot, Points, Series, joined
from .style import GREY, MAIN, OUTLIER

_MOST_OVERLAID = 400
_MOST_ROWS = 16_000
_POINTS_A_CURVE = 50
_MOST_CLEAR_CURVES = 50  # More are drawn faintly, or they would hide the points.
_VERDICTS = {True: ("Responds", MAIN), False: ("No response", GREY), None: ("Not tested", GREY)}
_STRAYS = {"flagged": ("Outlier", OUTLIER, "x"), "excluded": ("Left out", GREY, "circle-open")}
_MOST_SUBJECTS = 60


def screen_overlay(fits: FitSet) -> Plot:
    levels = strongest(fits, _MOST_OVERLAID)
    rows: dict[tuple[str, str, str], list[Points]] = {}
    curves: dict[tuple[str, str], list[Line]] = {}
    for level, series in series_of_groups(fits, levels, _MOST_ROWS // len(levels)).items():
        analysis = fits.fits[level]
        name, colour = _VERDICTS[analysis.responds]
        for each in series:
            if isinstance(each, Points):
                each.labels = np.full(len(each.x), each.group, object)
                rows.setdefault(_STRAYS.get(each.kind, (name, colour, "circle")), []).append(each)
            else:
                label = marked_if_unconverged(name, analysis.l1l2.converged)
                curves.setdefault((label, colour), []).append(each)
    merged: list[Series] = []
    for (name, colour, symbol), parts in rows.items():
        kind, size = (parts[0].kind, 7) if parts[0].is_stray else ("counted", 4)
        merged.append(joined(parts, kind=kind, name=name, colour=colour, symbol=symbol, size=size))
    named = {each.name for each in merged}
    for (label, colour), lines in curves.items():
        merged.append(_as_one_line(lines, "" if label in named else label, colour))
    return plot_of_groups(fits, merged, levels, part_sentence(fits, len(levels), True))


def _as_one_line(curves: list[Line], name: str, colour: str) -> Line:
    """Return the curves as one line with gaps, which is drawn far faster than one line each."""
    x, y = [], []
    for each in curves:
        at = np.linspace(0, len(each.x) - 1, _POINTS_A_CURVE).round().astype(int)
        x.append(np.append(each.x[at], each.x[-1]))
        y.append(np.append(each.y[at], np.nan))
    line = Line(np.concatenate(x), np.concatenate(y), name, colour, kind="l1l2")
    if len(curves) > _MOST_CLEAR_CURVES:
        line.width, line.opacity = 0.6, 0.4
    return line


def is_overlaid_as_a_screen(fits: FitSet) -> bool:
    """Return whether the groups are too many to draw alike. Subjects can be more."""
    return fits.is_screen and not (fits.subjects and len(fits.groups) <= _MOST_SUBJECTS)
