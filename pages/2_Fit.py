"""The answer, the three fits, and their residuals, intervals and downloads."""

import streamlit as st

from l1l2lab.ui.page import page, section
from l1l2lab.ui.panels.answer import answer_panel
from l1l2lab.ui.panels.fit import comparison_panel, detail_tabs, fits_panel
from l1l2lab.ui.panels.groups import groups_panel
from l1l2lab.ui.panels.screen.frame import screen_panel
from l1l2lab.ui.panels.shape import shape_control
from l1l2lab.ui.panels.sigma import data_line
from l1l2lab.ui.state import Visitor


def results(guest: Visitor) -> None:
    if guest.fits().is_screen:
        screen_panel(guest, one_fit)
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        shape_control(guest)
        data_line(guest, whole=True)
    groups_panel(guest)
    one_fit(guest)


def one_fit(guest: Visitor) -> None:
    answer, fits = st.columns([2, 3], gap="medium")
    # The chart goes first, since it takes the browser longest.
    with fits:
        fits_panel(guest)
    with answer:
        answer_panel(guest)
    with fits:
        comparison_panel(guest.analysis())
    detail_tabs(guest)


with page("Fit", "What do the data say?", in_section=True):
    section(results)
