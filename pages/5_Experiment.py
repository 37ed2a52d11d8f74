"""The experiment of the paper's section 6."""

import streamlit as st

from l1l2lab.ui.classroom.experiment import advance, file_panel, running_panel, study_settings
from l1l2lab.ui.page import explained, page

with page("Experiment", "The paper's experiment"):
    st.markdown(
        "A Gaussian design, unit noise, and ever more outliers. Each curve is a fit's mean "
        "distance from least squares on the clean data, relative to that fit's own size; lower is "
        "better. Bands are ±2 standard errors."
    )
    run = study_settings()
    status = st.container()
    unfinished = running_panel(run)
    file_panel()
    if unfinished:
        with status, explained():
            advance(run)
