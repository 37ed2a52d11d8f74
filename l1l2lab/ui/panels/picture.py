"""The main chart of the Data and Fit pages."""

from threading import Event

import streamlit as st

from ...analysis.analysis import Analysis
from ...analysis.checks.diagnosis import diagnose
from ...presentation.figures.groups import main_figure
from .. import show
from ..page import action
from ..state import Visitor

_LONG_CELLS = 200_000


def first_chart(guest: Visitor, analysis: Analysis, key: str, height: int = 400) -> None:
    """On long data the fits are drawn at once, and the page runs again when the checks are in."""
    checked = analysis.sample.memo.get("checked", None, Event)
    waiting = analysis.model.X.size > _LONG_CELLS and not checked.is_set()
    figure = main_figure(analysis.unchecked() if waiting else analysis)
    show.chart(figure.update_layout(height=height), key, action(guest.toggle_row))
    if waiting:
        show.notice("quiet", "Checking the fit and testing for outliers…")
        try:
            diagnose(analysis)
        finally:
            checked.set()
        st.rerun()
