"""How many wrong responses each sign survives."""

import streamlit as st

from l1l2lab.presentation.sentences.curves import NO_THEOREMS
from l1l2lab.ui import show
from l1l2lab.ui.page import PAGES, fold, page
from l1l2lab.ui.panels.bounds import guard_panel, ranges_panel, signs_panel
from l1l2lab.ui.panels.sigma import data_line, sigma_bar

with page("Bounds", "How many wrong rows does my conclusion survive?") as guest:
    analysis = guest.analysis()
    if not analysis.model.is_linear:
        show.notice("headline", NO_THEOREMS)
    else:
        with st.container():
            signs_panel(guest, analysis)
        for _ in fold("How far can wrong rows move each coefficient?", "ranges_fold"):
            ranges_panel(analysis)
        for _ in fold("Change σ, or guard the fit against far rows", "guard_fold"):
            data_line(analysis)
            sigma_bar(guest, analysis)
            guard_panel(guest, analysis)
        st.page_link(PAGES["Theorems"], label="The paper's theorems, which count something else →")
