"""The downloads, and the figure for a paper."""

from dataclasses import replace
from typing import Any

import streamlit as st

from ...features.paper_table import paper_csv, paper_latex, paper_table
from ...models.fit_set import WHOLE, FitSet
from ...question.expressions import parse_range
from ...report.downloads.rows_csv import rows_csv
from ...report.downloads.spreadsheets import coefficients_csv, groups_csv, unused_csv
from ...report.figures.fits import axis_title
from ...report.renderers.html import html_report
from ...report.sections.appendix import SAVED_NAME
from ...report.sentences.methods import methods_paragraph
from ...spec.figure import FIGURE_INCHES, LEGEND_PLACES, PANELS
from ...spec.fits import FITS
from ...storage.saved import save_analysis
from .. import show
from ..controls import control, explained
from ..state import Session


def downloads_panel(session: Session, levels: list[str] | None = None) -> None:
    """Offer every file. `levels` are the groups of a screen that its figure shows."""
    fits = session.fits()
    with st.container(horizontal=True):
        show.download("Report (HTML)", "report.html", lambda: html_report(fits))
        is_empty = levels == []
        show.download(
            "Figure (SVG)", "figure.svg", lambda: figure_file(fits, "svg", levels), is_empty
        )
        if not fits.is_screen:  # There the PDF and the table have buttons of their own.
            show.download("Figure (PDF)", "figure.pdf", lambda: figure_file(fits, "pdf"))
        show.download(
            "Figure (PNG, 300 dpi)",
            "figure.png",
            lambda: figure_file(fits, "png", levels),
            is_empty,
        )
        with st.container(key="saved_analysis", width="content"):  # The autosave watches it.
            show.download("This analysis (JSON)", SAVED_NAME, lambda: save_analysis(fits))
        show.download("Each row (CSV)", "rows.csv", lambda: rows_csv(fits))
        show.download("Coefficients (CSV)", "coefficients.csv", lambda: coefficients_csv(fits))
        if fits.by is not None and not fits.is_screen:
            show.download("Groups (CSV)", "groups.csv", lambda: groups_csv(fits))
        if fits.n_dropped or fits.n_excluded or fits.rows.n_filtered:
            show.download("Dropped rows (CSV)", "dropped.csv", lambda: unused_csv(fits))
    st.caption(
        "The report opens offline, and prints. The JSON file holds your data and settings; upload "
        "it on the Data page to reopen them."
    )
    if fits.subjects or not fits.is_screen:
        _paper_table(fits)
    if st.toggle("See and style the figure", key="paper_figure"):
        with explained():
            _figure(session, levels)
    show.notice("info", methods_paragraph(fits))


def _paper_table(fits: FitSet) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            "**A table for the paper.** Click it, copy, and paste into a document.", width="content"
        )
        show.download("This table (CSV)", "table.csv", lambda: paper_csv(fits))
        show.download("This table (LaTeX)", "table.tex", lambda: paper_latex(fits))
    show.table(paper_table(fits))


def figure_file(fits: FitSet, kind: str, levels: list[str] | None = None) -> bytes:
    from ...report.figures.paper import paper_figure  # Matplotlib is slow to import.

    return paper_figure(fits, kind, levels)


def figure_of_a_group(fits: FitSet, level: str) -> bytes:
    """Return one group's PDF, as it is drawn for a single fit. The y axis names the group."""
    analysis = fits.fits[level]
    style, formula = fits.applied.figure, analysis.model.formula
    y_title = f"{level}: {style.y_title or axis_title(analysis, formula.response)}"
    spec = replace(analysis.spec, figure=replace(style, y_title=y_title))
    return figure_file(replace(fits, spec=spec, applied=spec, groups={WHOLE: analysis}), "pdf")


def _range_control(session: Session, axis: str) -> None:
    name = f"{axis}_range"
    ends = getattr(session.spec.figure, name)
    control(
        st.text_input,
        f"Range of {axis}",
        " to ".join(f"{end:.15g}" for end in ends or ()),
        lambda text: session.change(figure={name: parse_range(text) if text.strip() else None}),
        f"figure_{name}",
        placeholder="As 0 to 100",
    )


def _figure(session: Session, levels: list[str] | None) -> None:
    from ...report.figures.fonts import font_note

    fits = session.fits()

    def style(widget: Any, label: str, name: str, **options: Any) -> None:
        def write(value: Any) -> None:
            session.change(figure={name: tuple(value) if isinstance(value, list) else value})

        value = getattr(session.spec.figure, name)
        control(
            widget,
            label,
            list(value) if isinstance(value, tuple) else value,
            write,
            f"figure_{name}",
            **options,
        )

    controls, picture = st.columns([2, 3], gap="medium")
    with controls:
        for axis in "xy":
            style(
                st.text_input,
                f"Title of the {axis} axis, with its unit",
                f"{axis}_title",
                placeholder="The column's name",
            )
        with st.container(horizontal=True):
            for axis in "xy":
                _range_control(session, axis)
        choices = {"width": FIGURE_INCHES, "legend": LEGEND_PLACES}
        if fits.by is not None:
            choices["panels"] = PANELS
        for name, options in choices.items():
            style(
                st.segmented_control,
                name.capitalize(),
                name,
                options=list(options),
                format_func=str.capitalize,
                required=True,
            )
        style(st.toggle, "Replicates as mean ± SD", "means")
        style(st.pills, "Log axes", "log_axes", options=["x", "y"], selection_mode="multi")
        if fits.by is None:
            style(
                st.pills,
                "Fits",
                "fits",
                options=[kind.key for kind in FITS],
                format_func=fits.first.title,
                selection_mode="multi",
            )
            style(st.toggle, "Show the equation", "equation")
    with picture:
        show.notices("warning", [font_note(fits)])
        st.image(
            figure_file(fits, "png", levels),
            width=round(103 * FIGURE_INCHES[fits.applied.figure.width]),
        )
