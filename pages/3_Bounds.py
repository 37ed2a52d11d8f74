"""How many wrong responses each sign survives."""

import streamlit as st

from l1l2lab.report.sentences.curves import no_theorems
from l1l2lab.report.sentences.data import source_sentence
from l1l2lab.ui import show
from l1l2lab.ui.controls import fold
from l1l2lab.ui.page import PAGES, page
from l1l2lab.ui.panels.asking import asking_panel
from l1l2lab.ui.panels.bounds import guard_panel, ranges_panel, signs_panel
from l1l2lab.ui.panels.groups import group_choice

with page("Bounds", "How many wrong rows does my conclusion survive?") as session:
    with st.container(key="way_to_theorems", horizontal=True, vertical_alignment="center"):
        show.notice("quiet source", source_sentence(session.fits()))
        st.page_link(PAGES["Theorems"], label="**Theorems' error bounds →**")
    if session.spec.is_unclear:
        asking_panel(session)
    elif not session.analysis().model.has_theorems:
        show.notice("headline", no_theorems(session.analysis()))
        if any(each.model.has_theorems for each in session.fits().fits.values()):
            group_choice(session)
    else:
        with st.container():
            signs_panel(session)
        fold(
            "How far can each estimate move?",
            "ranges_fold",
            lambda: ranges_panel(session),
        )
        fold(
            "Change σ, or guard against far rows",
            "guard_fold",
            lambda: guard_panel(session),
        )
