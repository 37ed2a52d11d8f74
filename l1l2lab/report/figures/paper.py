"""The main figure as SVG, PDF or a 300 dpi PNG, drawn by Matplotlib."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from io import BytesIO
from string import ascii_lowercase
from textwrap import fill
from threading import Lock
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from l1l2core.checkpoints import uninterrupted
from l1l2core.validation import require_choice

from ...common.progress import counted
from ...features.agreement.figure import differences_plot
from ...features.effects.figures import effect_plot, is_drawn_by_effects, main_plot, panel_names
from ...features.screening.results import strongest
from ...features.screening.sentences import part_sentence
from ...models.fit_set import FitSet
from ...pipeline import fit_set
from ...spec.figure import FIGURE_INCHES, AxisStyle, FigureStyle
from ..sentences.analysis import equation
from .fits import overview_plot
from .fonts import font_family, pdf_font_type
from .groups import all_groups, group_name, second_predictor_plot
from .paper_axes import draw, dress, has_replicates, pen_for, titles
from .plot import Plot, Points
from .screen import is_overlaid_as_a_screen, screen_overlay
from .style import GREY, MAIN, OUTLIER

# For each format, what would make two files of one figure differ.
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "png": None, "pdf": {"CreationDate": None}}
_DPI = 300
_HEIGHT = 0.7  # of the figure, as a share of the width
_MOST_ROWS_OF_PANELS = 8  # More would not fit on a sheet of paper.
_MOST_SHEETS = 12
_PANEL_INCHES = 1.15
_MOST_EFFECT_PANELS = 12
_HEADING_LETTERS = 17
_LEGEND_LETTERS = 42
# Text stays editable, and the same figure gives the same bytes.
_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "l1l2",
}
_ONE_AT_A_TIME = Lock()  # Matplotlib's settings and fonts are shared by all threads


def paper_figure(fits: FitSet, kind: str, levels: list[str] | None = None) -> bytes:
    """Return the file. `levels` are the groups to choose small panels from, in their order."""
    require_choice(kind, "The figure's file type", tuple(_UNDATED))
    out = BytesIO()
    if kind != "pdf":
        with _styled(fits):
            drawn(fits, levels).savefig(out, format=kind, dpi=_DPI, metadata=_UNDATED[kind])
        return out.getvalue()
    pages, sheets = PdfPages(out, metadata=_UNDATED[kind]), _sheets(fits, levels, _MOST_SHEETS)
    part = part_sentence(fits, sum(map(len, sheets)), not levels)
    for sheet in counted(sheets, "Drawing the pages"):
        with _styled(fits):
            pages.savefig(_drawn(fits, sheet, part), dpi=_DPI)
    with _styled(fits):  # The fonts are written last.
        pages.close()
    return out.getvalue()


@contextmanager
def _styled(fits: FitSet) -> Iterator[None]:
    settings = _SETTINGS.copy()
    settings["font.family"] = font_family(fits)
    settings["pdf.fonttype"] = pdf_font_type(settings["font.family"])
    settings["font.size"] = 8 if fits.applied.figure.width == "column" else 10
    with uninterrupted(), _ONE_AT_A_TIME, rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("ignore", "AutoDateLocator")  # It goes on with a usable interval.
        yield


def _has_panels(fits: FitSet) -> bool:
    panels, is_a_screen = fits.applied.figure.panels, is_overlaid_as_a_screen(fits)
    if fits.by is None or (is_drawn_by_effects(fits.first) and not is_a_screen):
        return False
    return panels == "each" or (panels == "auto" and is_a_screen)


def _sheets(fits: FitSet, levels: list[str] | None, most: int) -> list[list[str]]:
    """Return the groups on each sheet of panels: those that respond, and others to fill one."""
    if not _has_panels(fits):
        return [[]]
    size = _MOST_ROWS_OF_PANELS * round(FIGURE_INCHES[fits.applied.figure.width] / _PANEL_INCHES)
    ranked = levels or strongest(fits, most * size)
    hits = [level for level in ranked if fits.fits[level].responds]
    others = [level for level in ranked if not fits.fits[level].responds]
    chosen = {*hits[: most * size], *others[: max(size - len(hits), 0)]}
    shown = [level for level in levels or fits.fits if level in chosen]
    return [shown[at : at + size] for at in range(0, len(shown), size)]


def drawn(fits: FitSet, levels: list[str] | None = None) -> Figure:
    """Return the figure of one sheet."""
    (shown,) = _sheets(fits, levels, 1)
    return _drawn(fits, shown, part_sentence(fits, len(shown), not levels))


def _drawn(fits: FitSet, shown: list[str], part: str) -> Figure:
    """`shown` are the groups that get a panel on this sheet, and `part` says what is left out."""
    style = fits.applied.figure
    if fits.by is None:
        return _one_fit(fits)
    is_a_screen = is_overlaid_as_a_screen(fits)
    if is_drawn_by_effects(fits.first) and not is_a_screen:
        plots = {group_name(fits, level): main_plot(each) for level, each in fits.fits.items()}
        return _effects(None, plots, style)
    if shown:
        notes = [part]
        if fits.is_screen and any(fits.fits[level].is_flat for level in shown):
            notes.append("No curve where there is no response")
        return _panels(_groups(fits, shown), style, list(filter(None, notes)))
    if is_a_screen:
        # A mean over many groups would mean nothing.
        plot, style = screen_overlay(fits), replace(style, means=False)
    else:
        plot = _groups(fits)
    figure = _sheet(style, _HEIGHT)
    _chart(figure.subplots(), plot, style)
    return _with_legend(figure, style)


def _groups(fits: FitSet, levels: list[str] | None = None) -> Plot:
    """Return the plot with a legend's entry for the means, since groups name only their curves."""
    plot = all_groups(fits, levels)
    if fits.applied.figure.means and any(map(has_replicates, plot.points)):
        plot.add_key("Mean ± SD", "counted", "circle")
    return plot


def _sheet(style: FigureStyle, height: float) -> Figure:
    width = FIGURE_INCHES[style.width]
    # Older Matplotlib would cut a height of 4.1999… inches down by a pixel.
    return Figure((width, round(height * width, 2)), layout="constrained")


def _chart(axes: Axes, plot: Plot, style: FigureStyle) -> None:
    pen = pen_for(plot, style, 0.7 if style.width == "column" else 1.0)
    for series in plot.series:
        draw(axes, series, pen)
    dress(axes, plot, pen)
    x_title, y_title = titles(plot, style)
    axes.set_xlabel(x_title, parse_math=False)
    axes.set_ylabel(y_title, parse_math=False)


def _one_fit(fits: FitSet) -> Figure:
    style = fits.applied.figure
    if "mm" in style.fits:
        fits = fit_set(fits.source, replace(fits.spec, show_mm=True), fits)
    analysis = fits.first
    if is_drawn_by_effects(analysis):
        names = panel_names(analysis)[:_MOST_EFFECT_PANELS]
        panels = {
            f"({letter})": effect_plot(analysis, name)
            for letter, name in zip(ascii_lowercase, names, strict=False)
        }
        return _effects(main_plot(analysis), panels, style)
    shade = "confidence" if "l1l2" in style.fits else "none"
    plot = second_predictor_plot(analysis) if style.fits == ("l1l2",) else None
    plot = plot or overview_plot(analysis, shade)
    plot.keep_fits("truth", *style.fits)
    if analysis.model.formula.agreement:
        figure = _sheet(style, 1.7 * _HEIGHT)
        axes, below = figure.subplots(2, height_ratios=(3, 2))
        _chart(below, differences_plot(analysis), FigureStyle(width=style.width))
    else:
        figure = _sheet(style, _HEIGHT)
        axes = figure.subplots()
    _chart(axes, plot, style)
    keys = [key for key in style.fits if key in analysis.fits]
    if style.equation and keys:
        text = fill(equation(analysis, keys[0]), 44 if style.width == "column" else 70)
        axes.set_title(text, loc="left", fontsize="medium", parse_math=False)
    return _with_legend(figure, style)


def _effects(main: Plot | None, panels: dict[str, Plot], style: FigureStyle) -> Figure:
    """Draw a main plot across the sheet, and under it the `panels`, each with its heading."""
    columns = min(2 if style.width == "column" or len(panels) == 4 else 3, len(panels)) or 1
    width, rows = FIGURE_INCHES[style.width], math.ceil(len(panels) / columns)
    upper_inches, lower_inches = 0.0, rows * min(1.05 * width / columns, 2.4) + 0.3 * bool(rows)
    if main:
        upper_inches = 0.9 + 0.2 * len(main.y_ticks) if main.y_ticks else max(_HEIGHT * width, 3.0)
    figure = _sheet(style, (upper_inches + lower_inches) / width)
    for plot in filter(None, [main, *panels.values()]):
        plot.keep_fits(*style.fits)
    parts: Any = figure, figure
    if main and panels:  # Apart, the long names of the estimates take no room from the panels.
        parts = figure.subfigures(2, height_ratios=(upper_inches, lower_inches))
    if main:
        _chart(parts[0].subplots(), main, _style_of(main, style))
    grid = parts[1].subplots(rows, columns, squeeze=False).ravel() if panels else []
    for axes in grid[len(panels) :]:
        axes.remove()
    for place, (axes, (heading, plot)) in enumerate(zip(grid, panels.items(), strict=False)):
        _effect_panel(axes, plot, heading, style, is_of_a_predictor=main is not None)
        axes.yaxis.label.set_visible(place % columns == 0)
    is_below = panels and style.legend != "none"
    return _with_legend(figure, replace(style, legend="below") if is_below else style)


def _style_of(plot: Plot, style: FigureStyle) -> FigureStyle:
    """Return what suits a plot of effects. A chart of estimates has no axis for the response."""
    if plot.y_ticks:
        return FigureStyle(width=style.width)
    return replace(style, means=style.means and not plot.x_ticks)


def _effect_panel(
    axes: Axes, plot: Plot, heading: str, style: FigureStyle, is_of_a_predictor: bool
) -> None:
    """Draw a panel. That of a predictor has its own x axis, and its own keys to its colours."""
    if is_of_a_predictor:
        style = replace(style.with_axis("x", AxisStyle()), means=False)
        for each in plot.series:
            each.name = each.name if each.kind == "counted" else ""
    _chart(axes, plot, _style_of(plot, replace(style, width="column")))
    axes.tick_params(labelsize="small")
    axes.set_title(
        fill(heading, 2 * _HEADING_LETTERS), loc="left", fontsize="medium", parse_math=False
    )
    handles, labels = axes.get_legend_handles_labels()
    if is_of_a_predictor and labels:
        look: dict[str, Any] = {"fontsize": "x-small", "handletextpad": 0, "borderpad": 0.2}
        for text in axes.legend(handles, labels, edgecolor="none", **look).get_texts():
            text.set_parse_math(False)
        for handle in handles:
            handle.set_label(None)


def _panels(plot: Plot, style: FigureStyle, notes: list[str]) -> Figure:
    """Draw each group by itself, on axes that all share. `notes` say what is left out."""
    names = list(dict.fromkeys(each.group for each in plot.series if each.group))
    for series in plot.series:  # The titles tell the groups apart, so colours and names need not.
        series.name = "" if series.group else series.name
        if isinstance(series, Points):
            series.colour = OUTLIER if series.is_stray else GREY
            series.symbol = "circle" if series.kind == "counted" else series.symbol
        elif series.group:
            series.colour, series.width = MAIN, 4
    common = [each for each in plot.series if not each.group]
    width = FIGURE_INCHES[style.width]
    columns = min(round(width / _PANEL_INCHES), math.ceil(1.3 * len(names) ** 0.5), len(names))
    rows = math.ceil(len(names) / columns)
    figure = _sheet(style, 0.9 * rows / columns + 0.6 / width)
    pen = pen_for(plot, style, 0.55)
    headings = [fill(name, _HEADING_LETTERS) for name in names]
    figure.set_figheight(
        figure.get_figheight() + 0.11 * rows * max(each.count("\n") for each in headings)
    )
    grid = figure.subplots(rows, columns, squeeze=False).ravel()
    for place, (axes, name) in enumerate(zip(grid, names, strict=False)):
        for series in (*common, *(each for each in plot.series if each.group == name)):
            draw(axes, series, pen)
        dress(axes, plot, pen)
        axes.set_title(headings[place], fontsize=7, pad=4, parse_math=False)
        is_lowest = place + columns >= len(names)
        axes.tick_params(labelsize=6.5, labelleft=place % columns == 0, labelbottom=is_lowest)
    for axes in grid[len(names) :]:
        axes.remove()
    x_title, y_title = titles(plot, style)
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
