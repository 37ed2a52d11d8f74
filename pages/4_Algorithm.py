"""The paper's Algorithm 1, step by step, beside Newton's method."""

import streamlit as st

from l1l2lab.ui import show
from l1l2lab.ui.classroom.algorithm import player, settings_panel
from l1l2lab.ui.page import page
from l1l2lab.ui.panels.sigma import data_line, sigma_bar

with page("Algorithm", "Watch the outliers being found") as guest:
    analysis = guest.analysis()
    if not analysis.model.is_linear:
        show.notice("headline", "Algorithm 1 is for linear models.")
        st.stop()
    st.markdown(
        "The paper's Algorithm 1 fits least squares to y − s, moves the part of each residual "
        "beyond ±σ into s, and repeats. The duality gap bounds what is left to gain."
    )
    player(analysis, settings_panel(analysis))
    st.latex(
        r"s \leftarrow s + \lambda\,\big("
        r"\mathrm{soft}_{\gamma\sigma}(s + \gamma(I-H)(y-s)) - s\big)"
    )
    st.caption("H projects on the columns of X, and soft shrinks each entry toward 0 by γσ.")
    data_line(analysis)
    sigma_bar(guest, analysis)
