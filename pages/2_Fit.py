"""The answer, the three fits, and their residuals, intervals and downloads."""

import streamlit as st

from l1l2lab.ui.page import page, section
from l1l2lab.ui.panels.answer import answer_panel
from l1l2lab.ui.panels.asking import asking_panel
from l1l2lab.ui.panels.fit import comparison_panel, detail_tabs, fits_panel
from l1l2lab.ui.panels.groups import groups_panel
from l1l2lab.ui.panels.picture import effect_panels
from l1l2lab.ui.panels.question import question_panel
from l1l2lab.ui.panels.screen.frame import screen_panel
from l1l2lab.ui.panels.sigma import data_line
from l1l2lab.ui.panels.subjects import subjects_panel
from l1l2lab.ui.state import Session


def results(session: Session) -> None:
    if session.spec.is_unclear:
        asking_panel(session)
        return
    question_panel(session)
    subjects_panel(session)
    if session.fits().is_screen:
        screen_panel(session, one_fit)
        return
    groups_panel(session)
    one_fit(session)
    data_line(session, whole=True)


def one_fit(session: Session) -> None:
    answer, fits = st.columns([2, 3], gap="medium")
    # The chart goes first, since it takes the browser longest.
    with fits:
        fits_panel(session)
    with answer:
        answer_panel(session)
    with fits:
        comparison_panel(session.analysis())
    with st.container():
        effect_panels(session)
    detail_tabs(session)


with page("Fit", "What do the data say?", in_section=True):
    section(results)
