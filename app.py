"""The home page: a playground of points to drag, and beside it a place to drop a file."""

import streamlit as st

from l1l2lab.ui.classroom.playground import board_panel, introduction, lesson_panel
from l1l2lab.ui.page import PAPER, page, section
from l1l2lab.ui.panels.files.door import door_box, leave_with_a_dropped_file

leave_with_a_dropped_file()
with page(
    "Playground", "A line that outliers cannot drag away", in_section=True, beside=door_box
) as session:
    introduction()
    lesson_panel(session.board)
    section(board_panel)
    st.html(PAPER)
