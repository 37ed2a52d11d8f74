"""The answer, the three fits, and their residuals, intervals and downloads."""

import streamlit as st

from l1l2lab.ui import fit_panels
from l1l2lab.ui.answer_panel import answer_panel
from l1l2lab.ui.page import page, section
from l1l2lab.ui.sigma import data_line
from l1l2lab.ui.state import Visitor


def results(guest: Visitor) -> None:
    analysis = guest.analysis()
    data_line(analysis)
    answer, fits = st.columns([2, 3], gap="medium")
    with answer:
        answer_panel(guest, analysis)
    with fits:
        fit_panels.fits_panel(guest, analysis)
    fit_panels.detail_tabs(guest, analysis)


with page("Fit", "Three fits, side by side"):
    section(results)
