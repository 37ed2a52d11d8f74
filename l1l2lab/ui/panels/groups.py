"""The table of all groups, and the choice of the one that the pages show in detail."""

import streamlit as st

from ...editing.resolve import control_choices
from ...features.comparisons.sections import comparisons_table, differences
from ...features.screening.results import common_warnings
from ...report.document import Subject
from ...report.sections.groups import TABLE
from ...report.sentences.data import ungrouped_sentences
from .. import show
from ..controls import control, fold
from ..sections import draw_features, draw_section
from ..state import Session
from .files.next_data import next_data_control


def groups_panel(session: Session) -> None:
    fits = session.fits()
    if fits.by is None:
        st.empty()
        return
    with st.container():
        draw_section(Subject(fits), TABLE)
        show.notices("warning", common_warnings(fits) + ungrouped_sentences(fits))
        show.notices("info", differences(fits))
        if compared := comparisons_table(fits):
            fold("All comparisons", "comparisons_fold", lambda: show.table(compared, "comparisons"))
        draw_features(session, Subject(fits), "chart")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            group_choice(session)
            if len(fits.fits) > 2 or session.spec.questions.against:
                control_choice(session)
            next_data_control(session)


def control_choice(session: Session) -> None:
    """Draw the choice of a control among the groups, or among the levels of a category."""
    fits = session.fits()
    choices = control_choices(fits.rows.edited, fits.applied).values()
    control(
        st.selectbox,
        "Compare each with",
        fits.applied.questions.against,
        lambda level: session.change(questions={"against": level}),
        "against",
        options=list(dict.fromkeys(level for levels in choices for level in levels)),
        index=None,
        placeholder="No control",
        width=260,
    )


def group_choice(session: Session, label: str = "Details for") -> None:
    """Draw the choice of a group, if there are groups. It follows the user across pages."""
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
