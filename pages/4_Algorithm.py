"""The paper's Algorithm 1, step by step, beside Newton's method."""

import streamlit as st

from l1l2lab.ui.classroom.algorithm import algorithm_panel
from l1l2lab.ui.page import page

with page("Algorithm", "Watch the outliers being found") as session:
    st.markdown(
        "The paper's Algorithm 1 starts from least squares, and repeats two steps. Press Play."
    )
    algorithm_panel(session)
