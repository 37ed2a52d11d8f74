"""The downloads, and the figure for a paper."""

from dataclasses import replace
from typing import Any

import streamlit as st

from ...analysis.analysis import Analysis
from ...analysis.fits import FITS, fit_label
from ...presentation.documents.report import html_report
from ...presentation.documents.script import SAVED_NAME
from ...presentation.documents.spreadsheets import rows_csv, summary_csv
from ...presentation.sentences.methods import methods_paragraph
from ...presentation.tables import estimates
from ...presentation.tables.groups import groups_table
from ...storage.saved import save_analysis
from .. import show
from ..page import control, explained
from ..state import Visitor


def downloads_panel(guest: Visitor, analysis: Analysis) -> None:
    """`analysis` is the chosen group's, where there are groups."""
    whole = guest.analysis()
    with st.container(horizontal=True):
        show.download("Report (HTML)", "report.html", lambda: html_report(whole))
        show.download("This analysis (JSON)", SAVED_NAME, lambda: save_analysis(whole))
        show.download("Each row (CSV)", "rows.csv", lambda: rows_csv(analysis))
        show.download(
            "Coefficients (CSV)",
            "coefficients.csv",
            lambda: summary_csv(estimates.inference(analysis)),
        )
        if whole.settings.by:
            show.download("Groups (CSV)", "groups.csv", lambda: summary_csv(groups_table(whole)))
        if whole.model.n_dropped:
            show.download(
                "Dropped rows (CSV)",
                "dropped.csv",
                lambda: summary_csv(estimates.dropped(whole, None)),
            )
    st.caption(
        "The report opens offline, and prints. The JSON file holds your data and settings; upload "
        "it on the Data page to reopen them."
    )
    if st.toggle("Make a figure for a paper", key="paper_figure"):
        with explained():
            _figure(guest, whole)
    show.notice("info", methods_paragraph(analysis))


def _figure(guest: Visitor, analysis: Analysis) -> None:
    from ...presentation.figures.paper import font_note, paper_figure

    def style(widget: Any, label: str, name: str, **options: Any) -> None:
        def write(value: Any) -> None:
            new: Any = tuple(value) if isinstance(value, list) else value
            guest.change(figure=replace(guest.settings.figure, **{name: new}))

        value = getattr(guest.settings.figure, name)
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
        style(st.pills, "Log axes", "log_axes", options=["x", "y"], selection_mode="multi")
        if guest.settings.by is None:
            style(
                st.pills,
                "Fits",
                "fits",
                options=[kind.key for kind in FITS],
                format_func=fit_label,
                selection_mode="multi",
            )
            style(st.toggle, "Show the equation", "equation")
        with st.container(horizontal=True):
            show.download("Figure (SVG)", "figure.svg", lambda: paper_figure(analysis, "svg"))
            show.download(
                "Figure (PNG, 300 dpi)", "figure.png", lambda: paper_figure(analysis, "png")
            )
    with picture:
        show.notices("warning", [font_note(analysis)])
        st.image(paper_figure(analysis, "png"), width=620)
