"""The upload on the first page, and the way from there to the file's answer.

The file is read on the Data page, so a refusal or a plate to mark is already beside its remedy.
Any other file goes on to Fit.
"""

import streamlit as st

from ....reading.plates.wells import has_standards
from ...page import PAGES
from ...state import Session
from .sheet import is_unsure
from .upload import file_box


def door_box(session: Session) -> None:
    def remember() -> None:
        st.session_state.update(dropped=session.pending, is_leaving=True)

    with st.container(key="door", width="content"):
        file_box(session, "**Fit your own data.** Drop a CSV, a workbook or a plate", remember)


def leave_with_a_dropped_file() -> None:
    if st.session_state.pop("is_leaving", False):
        st.switch_page(PAGES["Data"])


def go_on_to_the_answer(session: Session) -> None:
    """Open Fit if the file that was dropped on the first page needs nothing done to it."""
    dropped = st.session_state.pop("dropped", None)
    if dropped is None or session.now.source is not dropped:
        return
    if not _work_left(session):
        st.switch_page(PAGES["Fit"])


def way_back_to_data(session: Session) -> None:
    """Lead from a doubtful answer to the controls that settle it."""
    if work := _work_left(session):
        st.page_link(PAGES["Data"], label=f"**{work} →**")


def _work_left(session: Session) -> str:
    """Return what must be done on the Data page before the answer means something, if anything."""
    table = session.fits().rows.edited
    if table.plate and not has_standards(table):
        return "Mark the plate's wells"
    if is_unsure(session):
        return "Say which cells or columns are what"
    return ""
