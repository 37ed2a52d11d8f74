"""Choose the data and see them. With an injection, also σ, b and s, and the bound."""

import streamlit as st

from l1l2lab.ui.classroom.typical import typical_panel
from l1l2lab.ui.controls import explained
from l1l2lab.ui.page import page
from l1l2lab.ui.panels.data import injection_panel, result_panel, rows_panel, source_panel
from l1l2lab.ui.panels.files.door import go_on_to_the_answer
from l1l2lab.ui.panels.files.sheet import sheet_panel
from l1l2lab.ui.panels.model import model_panel

with page("Data", "Bring your data, or make some") as session:
    go_on_to_the_answer(session)
    controls, result = st.container(key="data_page").columns([2, 5], gap="medium")
    with controls:
        with st.container(key="source", gap="xsmall"):
            source_panel(session)
        with st.container(key="controls", gap="xsmall"):
            panels = [injection_panel, model_panel]
            for panel in panels if session.table.recipe else panels[::-1]:
                panel(session)
    with result:
        with st.container(key="result", gap="xsmall"), explained():
            sheet_panel(session, is_urgent=True)
            result_panel(session)
        repeats = st.container()
        rows_panel(session)
        sheet_panel(session, is_urgent=False)
        # The repeats take seconds, so they run when all else is drawn.
        with repeats:
            typical_panel(session)
