"""Choose the data, the model, and what to inject."""

import streamlit as st

from l1l2lab.ui import data_panels
from l1l2lab.ui.model_panel import model_panel
from l1l2lab.ui.page import explained, page

with page("Data", "Bring your data") as guest:
    controls, result = st.container(key="data_page").columns([2, 3], gap="large")
    with controls:
        with st.container(key="source"):
            data_panels.source_panel(guest)
        st.header("Model")
        model_panel(guest)
        st.header("Inject outliers and noise")
        data_panels.injection_panel(guest)
    with result:
        with st.container(key="result"), explained():
            data_panels.result_panel(guest)
        data_panels.rows_panel(guest)
