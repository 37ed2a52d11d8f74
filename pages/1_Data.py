"""Choose the data, the model, and what to inject."""

import streamlit as st

from l1l2lab.ui.page import explained, page
from l1l2lab.ui.panels.data import injection_panel, result_panel, rows_panel, source_panel
from l1l2lab.ui.panels.model import model_panel

with page("Data", "Bring your data") as guest:
    controls, result = st.container(key="data_page").columns([2, 3], gap="large")
    with controls:
        with st.container(key="source"):
            source_panel(guest)
        st.header("Model")
        model_panel(guest)
        st.header("Inject outliers and noise")
        injection_panel(guest)
    with result:
        with st.container(key="result"), explained():
            result_panel(guest)
        rows_panel(guest)
