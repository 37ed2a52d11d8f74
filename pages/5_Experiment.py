"""The experiment of the paper's section 6."""

import streamlit as st

from l1l2lab.ui.classroom.experiment import advance, file_panel, running_panel, study_settings
from l1l2lab.ui.controls import explained
from l1l2lab.ui.page import page

with page("Experiment", "Do the paper's claims hold?"):
    st.markdown(
        "This will add ever more outliers, of three kinds, to a Gaussian design with unit noise, "
        "and test three claims of the paper:\n"
        "1. ℓ1 never beats ℓ1□ℓ2.\n"
        "2. Least squares leads below 5% of normal outliers.\n"
        "3. Under adversarial outliers, the robust fits break down near 30%."
    )
    run = study_settings()
    status = st.container()
    unfinished = run is not None and running_panel(run)
    if run:
        st.caption(
            "Each curve is a fit's mean distance from least squares on the clean data, relative to "
            "that fit's own size; lower is better. Bands are ±2 standard errors."
        )
    file_panel()
    if run and unfinished:
        with status, explained():
            advance(run)
