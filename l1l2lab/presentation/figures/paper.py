"""The main figure as SVG or as a 300 dpi PNG, redrawn by Matplotlib from the same traces."""

import warnings
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from html import unescape
from io import BytesIO
from textwrap import fill
from threading import Lock
from typing import Any

import numpy as np
import plotly.graph_objects as go
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter, DateFormatter
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.ft2font import FT2Font

from l1l2core import InputError
from l1l2core.validation import require_choice

from ...analysis.analysis import Analysis
from ...analysis.fit_set import FitSet, fit_set
from ...analysis.settings import FigureStyle
from ..sentences.analysis import equation
from .differences import differences_figure
from .fits import overview
from .groups import main_figure
from .marks import must_be_in_view

FORMATS = ("svg", "png")
_INCHES, _DPI = (6.0, 4.2), 300
_TWO_PANELS = (6.0, 7.0)
_DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}
_MARKERS = {"circle": "o", "square": "s", "triangle-up": "^", "diamond": "D", "x": "X"}
# Text stays editable in an SVG, and the same figure gives the same bytes.
_SETTINGS: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "l1l2", "font.size": 10}
_ONE_AT_A_TIME = Lock()  # Matplotlib's settings and fonts are shared by all threads


def _letters(fits: FitSet) -> frozenset[str]:
    """Return the letters beyond ASCII in the user's texts that the figure shows."""
    settings, model = fits.applied, fits.first.model
    columns = [fits.table[name] for name in (model.formula.response, *model.encoding.terms)]
    texts = [
        settings.figure.x_title,
        settings.figure.y_title,
        *model.names,
        *fits.fits,
        *(c.name + c.unit for c in columns),
    ]
    return frozenset(
        letter for text in texts for letter in text if not letter.isascii() and letter.isprintable()
    )


@lru_cache(maxsize=32)
def _fonts_for(letters: frozenset[str]) -> tuple[list[str], str]:
    """Return installed fonts that have what the default lacks, and the letters that none has."""
    fonts, lacking = list[str](), set(letters)
    regular = (
        font for font in fontManager.ttflist if font.style == "normal" and "Last" not in font.name
    )
    for font in sorted(regular, key=lambda f: (f.name != "DejaVu Sans", "Sans" not in f.name)):
        if not lacking:
            break
        with suppress(OSError, RuntimeError):
            face = FT2Font(font.fname)
            if found := {letter for letter in lacking if face.get_char_index(ord(letter))}:
                fonts, lacking = [*fonts, font.name], lacking - found
    return fonts, "".join(sorted(lacking))


def font_note(fits: FitSet) -> str:
    lacking = _fonts_for(_letters(fits))[1]
    if not lacking:
        return ""
    return (
        f"No installed font has “{lacking[:12]}”, so the PNG shows boxes. Use the SVG, or "
        "install a font such as Noto Sans CJK."
    )


def paper_figure(fits: FitSet, kind: str) -> bytes:
    require_choice(kind, "The figure's file type", FORMATS)
    style, grouped = fits.applied.figure, fits.by is not None
    if "mm" in style.fits and not grouped:
        fits = fit_set(fits.source, replace(fits.settings, show_mm=True), fits)
    analysis = fits.first
    if grouped:
        source = main_figure(fits)
    else:
        source = overview(analysis, "confidence" if "l1l2" in style.fits else "none")
    with (
        _ONE_AT_A_TIME,
        rc_context(_SETTINGS | {"font.family": ["DejaVu Sans", *_fonts_for(_letters(fits))[0]]}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if fits.applied.formula.agreement and not grouped:
            figure = Figure(_TWO_PANELS, layout="constrained")
            axes, below = figure.subplots(2, height_ratios=(3, 2))
            _draw_differences(below, analysis)
        else:
            figure = Figure(_INCHES, layout="constrained")
            axes = figure.subplots()
        for trace in source.data:
            if grouped or trace.meta in (None, "truth", *style.fits):
                _draw(axes, trace, source.layout.xaxis.type == "date")
        _dress(axes, source, style)
        drawn = [name for name in style.fits if name in analysis.fits]
        if style.equation and drawn and not grouped:
            axes.set_title(
                fill(equation(analysis, drawn[0]), 70), loc="left", fontsize=10, parse_math=False
            )
        figure.savefig(
            out := BytesIO(),
            format=kind,
            dpi=_DPI,
            metadata={"Date": None} if kind == "svg" else None,
        )
    return out.getvalue()


def _draw_differences(axes: Axes, analysis: Analysis) -> None:
    source = differences_figure(analysis)
    for trace in source.data:
        # The panel above has named the points already.
        _draw(axes, trace.update(showlegend=False) if trace.mode == "markers" else trace, False)
    _dress(axes, source, FigureStyle())


def _draw(axes: Axes, trace: go.Scatter, dated: bool) -> None:
    x, y = np.asarray(trace.x, float), np.asarray(trace.y, float)
    if len(x) == 0:
        return
    at = x.astype("datetime64[ms]") if dated else x
    # Matplotlib leaves out labels that start with "_", so a space goes first.
    label = None if trace.showlegend is False else f" {unescape(trace.name)}"
    if trace.mode == "markers":
        symbol, colour = trace.marker.symbol or "circle", trace.marker.color
        face = "none" if symbol.endswith("-open") else colour
        shape = _MARKERS[symbol.removesuffix("-open")]
        if trace.error_y.array is not None:
            bars = {"xerr": trace.error_x.array, "yerr": trace.error_y.array}
            axes.errorbar(at, y, **bars, fmt="none", ecolor=colour, elinewidth=0.8, zorder=2.5)
        axes.scatter(
            at,
            y,
            np.square(trace.marker.size) / 3,
            marker=shape,
            facecolors=face,
            edgecolors=colour,
            label=label,
            zorder=3,
        )
    elif trace.fill:
        *channels, opacity = map(float, trace.fillcolor[5:-1].split(","))
        axes.fill(at, y, color=(*np.divide(channels, 255), opacity), linewidth=0, label=label)
    else:
        axes.plot(
            at,
            y,
            _DASHES[trace.line.dash or "solid"],
            color=trace.line.color,
            linewidth=trace.line.width / 2,
            label=label,
        )


def _dress(axes: Axes, source: go.Figure, style: FigureStyle) -> None:
    layout = source.layout
    title, _, note = layout.xaxis.title.text.removesuffix("</sub>").partition("<br><sub>")
    title = style.x_title or unescape(title)
    axes.set_xlabel(f"{title}\n({note})" if note else title, parse_math=False)
    axes.set_ylabel(style.y_title or unescape(layout.yaxis.title.text), parse_math=False)
    if layout.xaxis.type == "date":
        concise = ConciseDateFormatter(axes.xaxis.get_major_locator())
        axes.xaxis.set_major_formatter(
            DateFormatter("%H:%M") if layout.xaxis.tickformat else concise
        )
    log_axes = set(style.log_axes)
    if layout.xaxis.type == "log":
        log_axes.add("x")
    for axis in sorted(log_axes):
        shown = filter(
            must_be_in_view if axis == "x" else lambda t: t.mode == "markers", source.data
        )
        values = np.concatenate([trace[axis] for trace in shown])
        if values.min() <= 0 or (axis == "x" and layout.xaxis.type == "date"):
            raise InputError(
                f"A log {axis} axis needs positive numbers. Filter the rows, or turn it off."
            )
        axes.set(**{f"{axis}scale": "log", f"{axis}lim": (values.min() / 1.5, values.max() * 1.5)})
    if layout.xaxis.ticktext is not None and layout.xaxis.type == "log":  # a zero dose
        axes.set_xticks(layout.xaxis.tickvals, layout.xaxis.ticktext)
    if layout.yaxis.range and "y" not in style.log_axes:
        axes.set_ylim(layout.yaxis.range)
    axes.spines[["top", "right"]].set_visible(False)
    for text in axes.legend(
        frameon=False, fontsize=8, ncols=1 + len(source.data) // 30
    ).get_texts():
        text.set_parse_math(False)
