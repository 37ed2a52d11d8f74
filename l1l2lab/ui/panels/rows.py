"""Seeing and choosing rows: the whole table, the filter, and the list of what was changed."""

from functools import partial

import numpy as np
import streamlit as st

from ...analysis.choosing.expressions import correction
from ...analysis.editing.edits import with_correction, with_row_toggled
from ...analysis.settings import COMPARISONS, Condition
from ...presentation.sentences.data import edit_sentences
from ...presentation.tables.rows import FIXED, MOST_COLUMNS, View, row_window
from .. import show
from ..browser.components import rows_component
from ..controls import action, button, control, explained, refusal, show_refusal
from ..state import Visitor
from ..work import going_first

_MOST_LISTED_LEVELS = 500


@st.fragment
@going_first()
@explained()
def table_panel(guest: Visitor, group: str | None = None) -> None:
    """Draw the table. Scrolling and sorting rerun only this, and a change of the rows the page."""
    if st.session_state.pop("rows_changed", False):
        st.rerun()
    key = f"rows_{guest.generation}"
    view = st.session_state.get(f"{key}_view", View())._replace(group=group)
    rows_component()(
        key=key,
        data=[row_window(guest.fits(), view) | {"isRefused": refusal(key) is not None}],
        on_act_change=action(key, lambda: _act(guest, key, view)),
    )
    show_refusal(key)
    caption = (
        "Click a heading to sort. Untick a row to exclude it. Click a cell twice to correct it."
    )
    if len(guest.table.columns) > MOST_COLUMNS:
        caption += f" The first {MOST_COLUMNS} columns are shown."
    st.caption(caption)


def _act(guest: Visitor, key: str, view: View) -> None:
    state = st.session_state
    if not (act := state[key].get("act")):
        return
    if act["kind"] == "scroll":
        state[f"{key}_view"] = view._replace(first=int(act["first"]))
    elif act["kind"] == "sort":
        column = int(np.clip(int(act["column"]), 0, FIXED + len(guest.table.columns) - 1))
        descending = column == view.sorted_by and not view.descending
        state[f"{key}_view"] = View(0, column, descending)
    elif act["kind"] == "toggle":
        state.rows_changed = True
        guest.apply(with_row_toggled(guest.fits(), int(act["row"])))
    else:
        state.rows_changed = True
        name = guest.table.columns[int(act["column"]) - FIXED].name
        new = correction(guest.table, int(act["row"]), name, str(act["text"]))
        guest.apply(with_correction(guest.fits(), new))


def changes_panel(guest: Visitor) -> None:
    selection = guest.settings.selection
    if not (selection.excluded or selection.corrections):
        return
    show.notices("info", edit_sentences(guest.fits()))
    with st.container(horizontal=True):
        if selection.excluded:
            button("Bring all rows back", lambda: guest.change(selection={"excluded": ()}))
        if selection.corrections:
            earlier = {"corrections": selection.corrections[:-1]}
            button("Undo the last correction", lambda: guest.change(selection=earlier))


def filter_panel(guest: Visitor) -> None:
    table = guest.table
    where = guest.settings.selection.where
    tag = guest.generation
    for i, condition in enumerate(where):
        with st.container(horizontal=True, vertical_alignment="center"):
            show.notice("info", str(condition))
            rest = where[:i] + where[i + 1 :]
            button("Remove", partial(guest.change, selection={"where": rest}), f"unfilter_{i}")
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
                guest.change(selection={"where": tuple(dict.fromkeys((*where, new)))})

            button("Filter", add)
    control(
        st.selectbox,
        "Name the rows by",
        guest.settings.label,
        lambda name: guest.change(label=name),
        f"label_{tag}",
        options=table.names(),
        index=None,
        placeholder="Their numbers",
        help="Shown when you hover over a point. Unknowns with one name are replicates.",
    )
