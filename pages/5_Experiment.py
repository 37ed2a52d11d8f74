"""The experiment of the paper's section 6."""

import streamlit as st

from l1l2lab.ui import experiment_panels
from l1l2lab.ui.page import explained, page

with page("Experiment", "The paper's experiment"):
    st.markdown(
        "A Gaussian design, unit noise, and ever more outliers. Each curve is a fit's mean "
        "distance from least squares on the clean data, relative to that fit's own size; lower is "
        "better. Bands are ±2 standard errors."
    )
    run = experiment_panels.settings_panel()
    status = st.container()
    unfinished = experiment_panels.running_panel(run)
    experiment_panels.file_panel()
    if unfinished:
        with status, explained():
            experiment_panels.advance(run)
