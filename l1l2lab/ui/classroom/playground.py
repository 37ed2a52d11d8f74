"""The playground's controls and its drag component."""

from dataclasses import replace
from threading import Lock

import numpy as np
import streamlit as st

from l1l2core import InputError
from l1l2core.checkpoints import uninterrupted

from ...reading.table import Table
from ...spec.formula import Agreement, CurveChoice, Formula, Term
from ...spec.spec import Spec
from ...teaching.lessons import LESSONS, SIGMAS, Board
from ...teaching.playground import checked_points, prove_band, scene
from ..browser.components import board_component
from ..controls import control, explained
from ..page import PAGES
from ..state import Session
from ..work import section_job
from .sharing import link_box

_MY_LINE = ((1.0, 7.0), (9.0, 5.0))
# Many tiny NumPy calls from many threads spend more time on the interpreter's lock than on work.
_DRAWING = Lock()


def introduction() -> None:
    with st.container(key="introduction", horizontal=True, vertical_alignment="center"):
        st.markdown(
            "**ℓ1□ℓ2**, the solid line, is least squares for the points within ±σ of it, and "
            "limits the pull of the others. The **noise b** is the part of a point's distance "
            "from that line that lies within σ. The **outlier part s** is the rest."
        )
        st.page_link(PAGES["Simulate"], label="**Simulate outliers and noise →**")


def lesson_panel(board: Board) -> None:
    control(
        st.pills,
        "Lesson",
        board.lesson,
        board.open,
        "lesson",
        options=list(LESSONS),
        format_func=lambda key: LESSONS[key].title,
        required=True,
        label_visibility="collapsed",
    )
    lesson = LESSONS[board.lesson]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{lesson.question}** {lesson.task}", width="content")
        if board.lesson == list(LESSONS)[-1]:
            st.page_link(PAGES["Signal"], label="Last lesson: signal recovery →")


@st.fragment
@section_job()
def _live_board(board: Board) -> None:
    """All that a drag reruns. The link and the kept work catch up when the point is let go."""
    if st.session_state.pop("whole_page_changed", False):
        st.rerun()
    prove_band(
        LESSONS[board.lesson], board.sigma
    )  # it can take seconds, which no other drag must wait for
    with uninterrupted(), _DRAWING:
        drawing = scene(board.points, board.sigma, board.my_line, LESSONS[board.lesson])
    board_component()(
        key="board",
        data=[drawing | {"edits": board.edits, "resets": board.resets}],
        on_edit_change=lambda: _apply_edit(board),
    )


def board_panel(session: Session) -> None:
    _live_board(board := session.board)

    def set_my_line(on: bool) -> None:
        board.my_line = _MY_LINE if on else None
        board.resets += 1

    with st.container(
        key="board_controls", horizontal=True, vertical_alignment="center", gap="medium"
    ):
        control(
            st.select_slider,
            "σ: residuals beyond it count as outliers",
            board.sigma,
            lambda sigma: setattr(board, "sigma", sigma),
            "board_sigma",
            options=sorted({*SIGMAS, board.sigma}),
            format_func="{:g}".format,
            width=340,
        )
        control(
            st.toggle,
            "My line",
            board.my_line is not None,
            set_my_line,
            "my_line",
            help="Drag its two square handles and try to match each fit's loss.",
        )
        st.button("Reset", on_click=board.open, args=(board.lesson,))
        with st.popover("Share a link"):
            _link_box(session)
        if st.button(
            "Analyse these points",
            help="They become the data of the other pages. You can go back to yours.",
        ):
            with explained():
                (x, y), shape = np.array(board.points).T, LESSONS[board.lesson].curve
                table = Table.of_numbers("Playground points", {"x": x, "y": y})
                table = replace(table, credit="These points come from the playground.")
                both = Agreement() if LESSONS[board.lesson].noisy_x else None
                session.load(
                    table,
                    Spec(
                        Formula(
                            "y",
                            (Term("x"),),
                            curve=CurveChoice(shape) if shape else None,
                            agreement=both,
                        ),
                        sigma=board.sigma,
                    ),
                )
                st.switch_page(PAGES["Fit"])


def _apply_edit(board: Board) -> None:
    """Take the browser's points, unless a reset has overtaken them or they make no sense."""
    edit = st.session_state["board"].get("edit")
    try:
        board.edits = int(edit["edits"])
        st.session_state.whole_page_changed = bool(edit.get("released"))
        if edit["resets"] == board.resets:
            board.points = checked_points(edit["points"])
            if board.my_line:
                (_, left), (_, right) = checked_points(edit["mine"], 2)
                board.my_line = ((_MY_LINE[0][0], left), (_MY_LINE[1][0], right))
    except (InputError, KeyError, TypeError, ValueError):
        board.resets += 1


def _link_box(session: Session) -> None:
    text = "It restores this lesson, these points and σ"
    text += ", and the data of Simulate." if session.now.table.recipe else "."
    if session.board.my_line:
        text += " “My line” stays behind."
    link_box(session, session.board, text)
