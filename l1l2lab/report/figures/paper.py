"""The main figure as SVG, PDF or a 300 dpi PNG, redrawn by Matplotlib from the page's traces."""

import math
import warnings
from dataclasses import replace
from html import unescape
from io import BytesIO
from textwrap import fill
from threading import Lock
from typing import Any

import numpy as np
import plotly.graph_objects as go
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from l1l2core.checkpoints import uninterrupted
from l1l2core.validation import require_choice

from ...features.agreement.figure import differences_figure
from ...features.screening.results import strongest
from ...features.screening.sentences import part_sentence
from ...models.fit_set import FitSet
from ...pipeline import fit_set
from ...spec.figure import FIGURE_INCHES, FigureStyle
from ..sentences.analysis import equation
from .fits import overview
from .fonts import font_family, pdf_font_type
from .groups import all_groups, by_second_predictor
from .paper_axes import draw, dress, is_averaged, pen_for, titles
from .screen import screen_overlay
from .style import CENSORED, GREY, MAIN, OUTLIER, STRAY, points

# For each format, what would make two files of one figure differ.
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "png": None, "pdf": {"CreationDate": None}}
_DPI = 300
_HEIGHT = 0.7  # of the figure, as a share of the width
_MOST_ROWS_OF_PANELS = 8  # More would not fit on a sheet of paper.
_PANEL_INCHES = 1.15
_HEADING_LETTERS = 17
_LEGEND_LETTERS = 42
# Text stays editable, and the same figure gives the same bytes.
_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "l1l2",
}
_ONE_AT_A_TIME = Lock()  # Matplotlib's settings and fonts are shared by all threads


def paper_figure(fits: FitSet, kind: str, levels: list[str] | None = None) -> bytes:
    """Return the file. `levels` are the groups for small panels, in place of the strongest."""
    require_choice(kind, "The figure's file type", tuple(_UNDATED))
    style = fits.applied.figure
    spec = _SETTINGS.copy()
    spec["font.family"] = font_family(fits)
    spec["pdf.fonttype"] = pdf_font_type(spec["font.family"])
    spec["font.size"] = 8 if style.width == "column" else 10
    with (
        uninterrupted(),
        _ONE_AT_A_TIME,
        rc_context(spec),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("ignore", "AutoDateLocator")  # It goes on with a usable interval.
        figure = drawn(fits, levels)
        figure.savefig(out := BytesIO(), format=kind, dpi=_DPI, metadata=_UNDATED[kind])
    return out.getvalue()


def drawn(fits: FitSet, levels: list[str] | None = None) -> Figure:
    style = fits.applied.figure
    if fits.by is None:
        return _one_fit(fits)
    if style.panels == "each" or (style.panels == "auto" and fits.is_screen):
        most = _MOST_ROWS_OF_PANELS * round(FIGURE_INCHES[style.width] / _PANEL_INCHES)
        shown = levels[:most] if levels else _in_their_order(fits, strongest(fits, most))
        source = _with_a_key_for_means(all_groups(fits, is_clipped=False, levels=shown), style)
        notes = [part_sentence(fits, len(shown), not levels)]
        if fits.is_screen and any(fits.fits[level].is_flat for level in shown):
            notes.append("No curve where there is no response")
        return _panels(source, style, list(filter(None, notes)))
    if fits.is_screen:
        # A mean over many groups would mean nothing.
        source, style = screen_overlay(fits, is_clipped=False), replace(style, means=False)
    else:
        source = _with_a_key_for_means(all_groups(fits, is_clipped=False), style)
    figure = _sheet(style, _HEIGHT)
    _chart(figure.subplots(), source, list(source.data), style)
    return _with_legend(figure, style)


def _in_their_order(fits: FitSet, levels: list[str]) -> list[str]:
    return [level for level in fits.fits if level in levels]


def _with_a_key_for_means(source: go.Figure, style: FigureStyle) -> go.Figure:
    """Return the chart with a legend's entry for the points, which groups name by their curves."""
    if not any(is_averaged(trace, style.means) for trace in source.data):
        return source
    x = next(trace.x[:1] for trace in source.data if len(trace.x))
    key = points(x, np.full(1, np.nan), np.zeros(1, np.intp), "Mean ± SD")
    return go.Figure(
        {
            "data": [*(trace.to_plotly_json() for trace in source.data), key],
            "layout": source.layout,
        },
        _validate=False,
    )


def _sheet(style: FigureStyle, height: float) -> Figure:
    width = FIGURE_INCHES[style.width]
    # Older Matplotlib would cut a height of 4.1999… inches down by a pixel.
    return Figure((width, round(height * width, 2)), layout="constrained")


def _size(style: FigureStyle) -> float:
    return 0.7 if style.width == "column" else 1.0


def _chart(axes: Axes, source: go.Figure, traces: list[go.Scatter], style: FigureStyle) -> None:
    pen = pen_for(source, traces, style, _size(style))
    for trace in traces:
        draw(axes, trace, pen)
    dress(axes, source, pen)
    x_title, y_title = titles(source, style)
    axes.set_xlabel(x_title, parse_math=False)
    axes.set_ylabel(y_title, parse_math=False)


def _one_fit(fits: FitSet) -> Figure:
    style = fits.applied.figure
    if "mm" in style.fits:
        fits = fit_set(fits.source, replace(fits.spec, show_mm=True), fits)
    analysis = fits.first
    shade = "confidence" if "l1l2" in style.fits else "none"
    source = by_second_predictor(analysis) if style.fits == ("l1l2",) else None
    source = source or overview(analysis, shade, is_clipped=False)
    if analysis.model.formula.agreement:
        figure = _sheet(style, 1.7 * _HEIGHT)
        axes, below = figure.subplots(2, height_ratios=(3, 2))
        differences = differences_figure(analysis, is_clipped=False)
        _chart(below, differences, list(differences.data), FigureStyle(width=style.width))
    else:
        figure = _sheet(style, _HEIGHT)
        axes = figure.subplots()
    wanted = (None, STRAY, CENSORED, "truth", *style.fits)
    _chart(axes, source, [trace for trace in source.data if trace.meta in wanted], style)
    keys = [key for key in style.fits if key in analysis.fits]
    if style.equation and keys:
        text = fill(equation(analysis, keys[0]), 44 if style.width == "column" else 70)
        axes.set_title(text, loc="left", fontsize="medium", parse_math=False)
    return _with_legend(figure, style)


def _panels(source: go.Figure, style: FigureStyle, notes: list[str]) -> Figure:
    """Draw each group by itself, on axes that all share. `notes` say what is left out."""
    names = list(dict.fromkeys(trace.legendgroup for trace in source.data if trace.legendgroup))
    for trace in source.data:  # The titles tell the groups apart, so colours need not.
        if trace.mode == "markers":
            trace.marker.color = OUTLIER if trace.meta == STRAY else GREY
            trace.marker.symbol = trace.marker.symbol if trace.meta else "circle"
        elif trace.legendgroup:
            trace.line.update(color=MAIN, width=4)
    common = [trace for trace in source.data if not trace.legendgroup]
    width = FIGURE_INCHES[style.width]
    columns = min(round(width / _PANEL_INCHES), math.ceil(1.3 * len(names) ** 0.5), len(names))
    rows = math.ceil(len(names) / columns)
    figure = _sheet(style, 0.9 * rows / columns + 0.6 / width)
    pen = pen_for(source, source.data, style, 0.55)
    headings = [fill(unescape(name), _HEADING_LETTERS) for name in names]
    figure.set_figheight(
        figure.get_figheight() + 0.11 * rows * max(each.count("\n") for each in headings)
    )
    grid = figure.subplots(rows, columns, squeeze=False).ravel()
    for place, (axes, name) in enumerate(zip(grid, names, strict=False)):
        for trace in (*common, *(each for each in source.data if each.legendgroup == name)):
            draw(axes, trace.update(showlegend=False) if trace.legendgroup else trace, pen)
        dress(axes, source, pen)
        axes.set_title(headings[place], fontsize=7, pad=4, parse_math=False)
        is_lowest = place + columns >= len(names)
        axes.tick_params(labelsize=6.5, labelleft=place % columns == 0, labelbottom=is_lowest)
    for axes in grid[len(names) :]:
        axes.remove()
    x_title, y_title = titles(source, style)
    x_title += "".join(f"\n({note})" for note in notes)
    figure.supxlabel(x_title, fontsize="medium", parse_math=False)
    figure.supylabel(y_title, fontsize="medium", parse_math=False)
    # The title of the x axis stands below, and no panel has room inside.
    return figure if style.legend == "none" else _with_legend(figure, style, "outside upper right")


def _with_legend(figure: Figure, style: FigureStyle, place: str = "") -> Figure:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(fill(label, _LEGEND_LETTERS, subsequent_indent=" "), handle)
    entries = dict(sorted(entries.items(), key=lambda entry: "the scale" in entry[0]))
    if style.legend == "none" or not entries:
        return figure
    width, height = figure.get_size_inches()
    lines = [line for label in entries for line in label.splitlines()]
    # A letter of the legend is about 0.06 inches wide, and its key takes seven letters.
    key_inches = 0.06 * (max(map(len, lines), default=0) + 7)
    look: dict[str, Any] = {"frameon": False, "fontsize": "small", "ncols": 1 + len(entries) // 20}
    if style.legend == "inside" and not place:
        legend = figure.axes[0].legend(entries.values(), entries.keys(), **look)
    elif style.legend == "right" and not place and key_inches < 0.4 * width:
        legend = figure.legend(entries.values(), entries.keys(), loc="outside right upper", **look)
    else:
        look["ncols"] = max(int(width / key_inches), 1)
        # The usual height has room for one row of the legend.
        rows = math.ceil(len(lines) / look["ncols"])
        figure.set_figheight(height + 0.18 * (rows - 1))
        look["loc"] = place or "outside lower center"
        legend = figure.legend(entries.values(), entries.keys(), **look)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure
