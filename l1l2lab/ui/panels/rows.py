"""Seeing and choosing rows: the whole table, the filter, and the list of what was changed."""

from functools import partial

import numpy as np
import streamlit as st

from ...editing.edits import with_correction, with_row_toggled
from ...question.expressions import correction
from ...report.sentences.data import edit_sentences
from ...report.tables.rows import FIXED, MOST_COLUMNS, View, row_window
from ...spec.spec import COMPARISONS, Condition
from .. import show
from ..browser.components import rows_component
from ..controls import action, button, control, explained, refusal, show_refusal
from ..state import Session
from ..work import section_job

_MOST_LISTED_LEVELS = 500


@st.fragment
@section_job()
@explained()
def table_panel(session: Session, group: str | None = None) -> None:
    """Draw the table. Scrolling and sorting rerun only this, and a change of the rows the page."""
    if st.session_state.pop("rows_changed", False):
        st.rerun()
    key = f"rows_{session.generation}"
    view = st.session_state.get(f"{key}_view", View())._replace(group=group)
    rows_component()(
        key=key,
        data=[row_window(session.fits(), view) | {"isRefused": refusal(key) is not None}],
        on_act_change=action(key, lambda: _act(session, key, view)),
    )
    show_refusal(key)
    caption = (
        "Click a heading to sort. Untick a row to exclude it. Click a cell twice to correct it."
    )
    if len(session.table.columns) > MOST_COLUMNS:
        caption += f" The first {MOST_COLUMNS} columns are shown."
    st.caption(caption)


def _act(session: Session, key: str, view: View) -> None:
    state = st.session_state
    if not (act := state[key].get("act")):
        return
    if act["kind"] == "scroll":
        state[f"{key}_view"] = view._replace(first=int(act["first"]))
    elif act["kind"] == "sort":
        column = int(np.clip(int(act["column"]), 0, FIXED + len(session.table.columns) - 1))
        descending = column == view.sorted_by and not view.descending
        state[f"{key}_view"] = View(0, column, descending)
    elif act["kind"] == "toggle":
        state.rows_changed = True
        session.apply(with_row_toggled(session.fits(), int(act["row"])))
    else:
        state.rows_changed = True
        name = session.table.columns[int(act["column"]) - FIXED].name
        new = correction(session.table, int(act["row"]), name, str(act["text"]))
        session.apply(with_correction(session.fits(), new))


def changes_panel(session: Session) -> None:
    selection = session.spec.selection
    if not (selection.excluded or selection.corrections):
        return
    show.notices("info", edit_sentences(session.fits()))
    with st.container(horizontal=True):
        if selection.excluded:
            button("Bring all rows back", lambda: session.change(selection={"excluded": ()}))
        if selection.corrections:
            earlier = {"corrections": selection.corrections[:-1]}
            button("Undo the last correction", lambda: session.change(selection=earlier))


def filter_panel(session: Session) -> None:
    table = session.table
    where = session.spec.selection.where
    tag = session.generation
    for i, condition in enumerate(where):
        with st.container(horizontal=True, vertical_alignment="center"):
            show.notice("info", str(condition))
            rest = where[:i] + where[i + 1 :]
            button("Remove", partial(session.change, selection={"where": rest}), f"unfilter_{i}")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox(
            "Keep rows where",
            table.names(),
            index=None,
            key=f"filter_column_{tag}",
            placeholder="Choose a column",
        )
        if name is not None:
            levels = table[name].levels
            signs = ["=", "!="]
            if not levels:
                signs += [sign for sign in COMPARISONS if sign not in signs]
            sign = st.selectbox("is", signs, width=80)
            key = f"filter_value_{tag}_{table.names().index(name)}"
            if 0 < len(levels) <= _MOST_LISTED_LEVELS:
                st.selectbox("Value", sorted(levels), key=key)
            else:
                st.text_input("Value", placeholder="empty", key=key)

            def add() -> None:
                # Read at the click, which can come with the text that was just typed.
                new = Condition(name, sign, st.session_state[key].strip())
                session.change(selection={"where": tuple(dict.fromkeys((*where, new)))})

            button("Filter", add)
    control(
        st.selectbox,
        "Name the rows by",
        session.spec.label,
        lambda name: session.change(label=name),
        f"label_{tag}",
        options=table.names(),
        index=None,
        placeholder="Their numbers",
        help="Shown when you hover over a point. Unknowns with one name are replicates.",
    )
