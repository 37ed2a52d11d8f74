"""Choose the data and see them. With an injection, also σ, b and s, and the bound."""

import streamlit as st

from l1l2lab.ui.controls import explained
from l1l2lab.ui.page import page
from l1l2lab.ui.panels.data import result_panel, rows_panel, source_panel
from l1l2lab.ui.panels.files.door import go_on_to_the_answer
from l1l2lab.ui.panels.files.sheet import sheet_panel
from l1l2lab.ui.panels.injection import injection_panel
from l1l2lab.ui.panels.model import model_panel

with page("Data", "Bring your data") as session:
    go_on_to_the_answer(session)
    controls, result = st.container(key="data_page").columns([2, 5], gap="medium")
    with controls:
        with st.container(key="source", gap="xsmall"):
            source_panel(session)
        with st.container(key="controls", gap="xsmall"):
            model_panel(session)
            injection_panel(session)
    with result:
        with st.container(key="result", gap="xsmall"), explained():
            sheet_panel(session, is_urgent=True)
            result_panel(session)
        rows_panel(session)
        sheet_panel(session, is_urgent=False)
