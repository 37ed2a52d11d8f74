"""The line above the answer: the question, with a control for each part, and what was chosen."""

from dataclasses import replace

import streamlit as st

from ...editing.edits import with_job
from ...question.guess import may_be_reversed
from ...report.sentences.question import choice_sentences, job_of, question_sentence
from ...spec.jobs import JOBS
from ...spec.remedies import as_asked, choices_in, declining
from .. import show
from ..controls import button, control, fold
from ..state import Session
from .columns import computed_columns_box
from .features import bars_controls
from .model import columns_controls, groups_controls
from .rows import filter_panel
from .shape import shape_control
from .subjects import subject_control

_UNDO = {
    "groups": "Fit all rows as one",
    "bars": "Ignore the error bars",
    "blank": "Leave the blank in",
    "limit": "Fit those rows too",
    "shape": "Fit a straight line",
    "season": "Fit no cycle",
    "spread": "Count all rows alike",
    "outliers": "Keep them in the fit",
    "errors": "Use plain intervals",
}


def question_panel(session: Session) -> None:
    """Draw the line. A screen has many controls of its own, so there "Change" holds the rest."""
    fits = session.fits()
    with st.container(key="question", horizontal=True, vertical_alignment="center", gap="xsmall"):
        show.notice("question", question_sentence(fits))
        _swap_button(session)
        fold("Change", "change_question", lambda: _parts(session), st.popover)
        if not session.analysis().model.is_of_treatments:
            shape_control(session)
        if not fits.is_screen:
            label = "Filter rows, compute a column"
            fold(label, "rows_and_columns", lambda: _rows_and_columns(session), st.popover)
            _plain_switch(session)
    with st.container(key="choices", horizontal=True, vertical_alignment="center", gap="xsmall"):
        for kind, text in _choices(session).items():
            with st.container(
                horizontal=True, vertical_alignment="center", width="content", gap="xxsmall"
            ):
                show.notice("choice", text)
                if not fits.is_screen:
                    _undo_button(session, kind)


def _swap_button(session: Session) -> None:
    fits, x = session.fits(), session.analysis().model.only_predictor
    is_own = session.spec.auto and not (fits.is_screen or session.spec.formula.agreement)
    if is_own and x and may_be_reversed(fits.table[x], fits.table[fits.spec.formula.response]):
        button("Swap x and y", lambda: session.change(formula={"response": x}))


def _choices(session: Session) -> dict[str, str]:
    return choice_sentences(session.fits()) if session.spec.auto else {}


def _undo_button(session: Session, kind: str) -> None:
    def decline() -> None:
        session.apply(declining(session.spec, kind))

    button(_UNDO[kind], decline, f"decline_{kind}", type="tertiary")


def _rows_and_columns(session: Session) -> None:
    filter_panel(session)
    computed_columns_box(session)


def _parts(session: Session) -> None:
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
    subject_control(session)
    bars_controls(session)
    if session.fits().is_screen:
        _rows_and_columns(session)
        _plain_switch(session)
        for kind in _choices(session):
            _undo_button(session, kind)


def _plain_switch(session: Session) -> None:
    if session.table.recipe:  # Generated data are always plain.
        return

    def write(is_plain: bool) -> None:
        session.apply(replace(as_asked(session.spec), auto=not is_plain))

    control(
        st.toggle,
        "Plain fit",
        not (session.spec.auto or choices_in(session.spec)),
        write,
        "plain_fit",
        help="The three fits of the columns as they are. Nothing is chosen for you.",
    )
