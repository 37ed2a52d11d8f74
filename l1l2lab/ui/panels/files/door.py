"""The upload on the first page, and the way from there to the file's answer.

The file is read on the Data page, so a refusal or a plate to mark is already beside its remedy.
Any other file goes on to Fit.
"""

import streamlit as st

from ....reading.plates.wells import has_standards
from ...page import PAGES
from ...state import Visitor
from .sheet import is_unsure
from .upload import file_box


def door_box(guest: Visitor) -> None:
    def remember() -> None:
        st.session_state.update(dropped=guest.pending, is_leaving=True)

    with st.container(key="door", width="content"):
        file_box(guest, "**Fit your own data.** Drop a CSV, a workbook or a plate", remember)


def leave_with_a_dropped_file() -> None:
    if st.session_state.pop("is_leaving", False):
        st.switch_page(PAGES["Data"])


def go_on_to_the_answer(guest: Visitor) -> None:
    """Open Fit if the file that was dropped on the first page needs nothing done to it."""
    dropped = st.session_state.pop("dropped", None)
    if dropped is None or guest.now.source is not dropped:
        return
    if not _work_left(guest):
        st.switch_page(PAGES["Fit"])


def way_back_to_data(guest: Visitor) -> None:
    """Lead from a doubtful answer to the controls that settle it."""
    if work := _work_left(guest):
        st.page_link(PAGES["Data"], label=f"**{work} →**")


def _work_left(guest: Visitor) -> str:
    """Return what must be done on the Data page before the answer means something, if anything."""
    table = guest.fits().rows.edited
    if table.plate and not has_standards(table):
        return "Mark the plate's wells"
    if is_unsure(guest):
        return "Say which cells or columns are what"
    return ""
