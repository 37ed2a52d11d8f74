"""The answer across independent experiments or subjects, and the ways to ask for it."""

import streamlit as st

from ...editing.edits import with_subject
from ...features.subjects.sections import ACROSS, OFFER, offered_subject
from ...report.document import Subject
from ...report.figures.main import main_figure
from .. import show
from ..controls import button, control
from ..sections import draw_section
from ..state import Session
from .picture import clickable_chart


def _choose(session: Session, name: str | None) -> None:
    session.apply(with_subject(session.table, session.spec, name))


def subject_control(session: Session) -> None:
    control(
        st.selectbox,
        "Independent experiments or subjects",
        session.spec.subject_in_use,
        lambda name: _choose(session, name),
        f"subject_{session.generation}",
        options=[name for name in session.table.names() if name != session.spec.formula.response],
        index=None,
        placeholder="None: each row is independent",
    )


def subjects_panel(session: Session) -> None:
    """Draw the answer across the subjects, or the offer of it."""
    fits = session.fits()
    if fits.subjects:
        with st.container(key="across"):
            draw_section(Subject(fits), ACROSS)
            clickable_chart(session, main_figure(fits, height=340), "across_chart")
            show.heading(f"Each {fits.applied.subject} by itself")
    elif name := offered_subject(fits):
        with st.container(key="subject_offer", horizontal=True, vertical_alignment="center"):
            draw_section(Subject(fits), OFFER)
            button("Answer across them", lambda: _choose(session, name), type="primary")
    else:
        st.empty()
