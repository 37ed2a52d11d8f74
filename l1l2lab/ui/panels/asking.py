"""The one question that a page asks, where a table does not say what to fit on what."""

from functools import partial
from urllib.parse import quote

import streamlit as st

from ...common.phrases import plural, quoted
from ...editing.from_options import answered
from ...question.guess import Question, likely_questions
from ...report.figures.thumbnails import scatter
from .. import show
from ..controls import button, fold
from ..state import Session
from .files.upload import guesses_panel

_MOST_NAMED = 3


def asking_panel(session: Session) -> None:
    table = session.table
    show.notice("headline", "Which of these do you want to fit?")
    questions = likely_questions(table)
    everything = next((each for each in questions if len(each.predictors) > 1), None)
    with st.container(key="offers", horizontal=True, gap="small"):
        for at, question in enumerate(questions):
            with st.container(key=f"offer_{at}", border=True, width=200, gap="xsmall"):
                label = "Fit on all of them" if question is everything else "Fit this"
                _offer(session, question, at, label)
    fold("Something else", "own_question", lambda: _own_question(session))
    guesses_panel(session)
    rows = plural(len(table.rows), "row")
    show.notice("quiet", f"{table.name}: {rows}. Its columns do not say what depends on what.")


def _offer(session: Session, question: Question, at: int, label: str) -> None:
    y, predictors = question
    table = session.table
    picture = quote(scatter([table[name].values for name in predictors], table[y].values))
    mask = f'mask-image: url("data:image/svg+xml,{picture}")'
    st.html(f"<style>.st-key-offer_{at}::before {{ {mask}; }}</style>")
    show.notice("offer", f"“{y}” on {quoted(predictors, _MOST_NAMED)}")
    button(label, partial(_answer, session, question), f"answer_{at}", width="stretch")


def _own_question(session: Session) -> None:
    table, tag = session.table, session.generation
    y = st.selectbox("Response", table.names("number"), index=None, key=f"asked_y_{tag}")
    others = [name for name in table.names() if name != y]
    predictors = tuple(st.multiselect("Predictors", others, key=f"asked_x_{tag}"))
    answer = partial(_answer, session, Question(str(y), predictors))
    button("Fit these", answer, type="primary", disabled=not (y and predictors))


def _answer(session: Session, question: Question) -> None:
    session.apply(answered(session.table, session.spec, question))
