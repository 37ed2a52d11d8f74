"""The table of all groups, and the choice of the one that the pages show in detail."""

import streamlit as st

from ...report.sentences.data import ungrouped_sentences
from ...report.tables.groups import comparisons_table, differences, groups_table
from .. import show
from ..controls import control, fold
from ..state import Session
from .files.next_data import next_data_control


def groups_panel(session: Session) -> None:
    fits = session.fits()
    if fits.by is None:
        st.empty()
        return
    with st.container():
        show.table(groups_table(fits), "groups")
        show.notices("warning", ungrouped_sentences(fits))
        show.notices("info", differences(fits))
        if compared := comparisons_table(fits):
            fold("All comparisons", "comparisons_fold", lambda: show.table(compared, "comparisons"))
        with st.container(horizontal=True, vertical_alignment="bottom"):
            group_choice(session)
            if len(fits.fits) > 2 or session.spec.questions.against:
                control_choice(session)
            next_data_control(session)


def control_choice(session: Session) -> None:
    fits = session.fits()
    control(
        st.selectbox,
        "Compare each with",
        fits.applied.questions.against,
        lambda level: session.change(questions={"against": level}),
        "against",
        options=list(fits.groups),
        index=None,
        placeholder="No control",
        width=260,
    )


def group_choice(session: Session, label: str = "Details for") -> None:
    """Draw the choice of a group, if there are groups. It follows the visitor across pages."""
    fits = session.fits()
    if fits.by is None:
        return
    control(
        st.selectbox,
        label,
        session.level(),
        lambda level: setattr(session, "group", level),
        "group",
        options=list(fits.fits),
        width=260,
    )
