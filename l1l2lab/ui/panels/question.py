"""The line above the answer: the question, with a control for each part, and what was chosen."""

from dataclasses import replace
from functools import partial

import streamlit as st

from ...editing.edits import with_job
from ...report.sentences.question import choice_sentences, job_of, question_sentence
from ...spec.jobs import JOBS
from ...spec.remedies import as_asked, choices_in, declining
from .. import show
from ..controls import button, control, fold
from ..state import Session
from .features import bars_controls
from .model import columns_controls, groups_controls, rows_and_columns
from .shape import shape_control

_UNDO = {
    "groups": "Fit all rows as one",
    "bars": "Ignore the error bars",
    "limit": "Fit those rows too",
    "shape": "Fit a straight line",
    "spread": "Count all rows alike",
    "outliers": "Keep them in the fit",
    "errors": "Use plain intervals",
}


def question_panel(session: Session) -> None:
    fits = session.fits()
    with st.container(key="question", horizontal=True, vertical_alignment="center", gap="xsmall"):
        show.notice("question", question_sentence(fits))
        change_control(session)
        shape_control(session)
        rows_and_columns(session)
        if not session.table.recipe:
            _plain_switch(session)
    sentences = choice_sentences(fits) if session.spec.auto else {}
    with st.container(key="choices", horizontal=True, vertical_alignment="center", gap="xsmall"):
        for kind, text in sentences.items():
            with st.container(
                horizontal=True, vertical_alignment="center", gap="xsmall", width="content"
            ):
                show.notice("choice", text)
                button(
                    _UNDO[kind],
                    partial(_decline, session, kind),
                    f"decline_{kind}",
                    type="tertiary",
                )


def _decline(session: Session, kind: str) -> None:
    session.apply(declining(session.spec, kind))


def change_control(session: Session, label: str = "Change") -> None:
    def parts() -> None:
        control(
            st.selectbox,
            "What the analysis is for",
            job_of(session.fits()),
            lambda job: session.apply(with_job(session.table, session.spec, job)),
            "analysis_job",
            options=list(JOBS),
            format_func=lambda job: JOBS[job].title,
        )
        columns_controls(session)
        groups_controls(session)
        bars_controls(session)

    fold(label, "change_question", parts, st.popover)


def _plain_switch(session: Session) -> None:
    def write(is_plain: bool) -> None:
        session.apply(replace(as_asked(session.spec), auto=not is_plain, declined=()))

    control(
        st.toggle,
        "Plain fit",
        not (session.spec.auto or choices_in(session.spec)),
        write,
        "plain_fit",
        help="The three fits of the columns as they are. Nothing is chosen for you.",
    )
