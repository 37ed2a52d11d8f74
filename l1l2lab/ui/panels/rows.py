"""Seeing and choosing rows: the whole table, the filter, and the list of what was changed."""

from dataclasses import dataclass

import numpy as np
import streamlit as st

from ...analysis.analysis import Analysis
from ...analysis.choosing.expressions import correction
from ...analysis.groups import fitted_groups
from ...analysis.settings import COMPARISONS, Condition
from ...presentation.sentences.analysis import selection_sentences
from ...presentation.tables.rows import FIXED, MOST_COLUMNS, row_window
from .. import show
from ..browser.components import rows_component
from ..page import action, control, explained
from ..state import Visitor

_MOST_LISTED_LEVELS = 500


@dataclass
class _View:
    generation: int
    first: int = 0
    sorted_by: int = 0
    descending: bool = False


@st.fragment
@explained()
def table_panel(guest: Visitor, group: str | None = None) -> None:
    """Scrolling and sorting rerun only this. A change to the rows reruns the page."""
    if st.session_state.pop("rows_changed", False):
        st.rerun()
    view = st.session_state.get("rows_view")
    if view is None or view.generation != guest.generation:
        view = st.session_state.rows_view = _View(guest.generation)
    analysis = guest.analysis()
    shown = analysis if group is None else fitted_groups(analysis).get(group, analysis)
    key = f"rows_{guest.generation}"
    data = row_window(shown, view.first, view.sorted_by, view.descending)
    rows_component()(
        key=key,
        data=[data],
        on_act_change=action(lambda: _act(guest, view, st.session_state[key].get("act"))),
    )
    cut = f" The first {MOST_COLUMNS} columns are shown." * (
        len(guest.table.columns) > MOST_COLUMNS
    )
    st.caption(
        "Click a heading to sort. Untick a row to exclude it. Click a cell twice to "
        f"correct it.{cut}"
    )


def _act(guest: Visitor, view: _View, act: dict[str, str] | None) -> None:
    if not act:
        return
    if act["kind"] == "scroll":
        view.first = int(act["first"])
    elif act["kind"] == "sort":
        column = int(np.clip(int(act["column"]), 0, FIXED + len(guest.table.columns) - 1))
        view.first, view.sorted_by, view.descending = (
            0,
            column,
            column == view.sorted_by and not view.descending,
        )
    else:
        st.session_state.rows_changed = True
        if act["kind"] == "toggle":
            guest.toggle_row(int(act["row"]))
            return
        name = guest.table.columns[int(act["column"]) - FIXED].name
        new = correction(guest.table, int(act["row"]), name, str(act["text"]))
        others = (
            each
            for each in guest.settings.selection.corrections
            if (each.row, each.column) != (new.row, name)
        )
        guest.select(corrections=(*others, new))


def changes_panel(guest: Visitor, analysis: Analysis) -> None:
    selection = guest.settings.selection
    if not (selection.excluded or selection.corrections):
        return
    show.notices("info", selection_sentences(analysis)[bool(selection.where) :])
    with st.container(horizontal=True):
        if selection.excluded:
            st.button("Bring all rows back", on_click=action(lambda: guest.select(excluded=())))
        if selection.corrections:
            undone = selection.corrections[:-1]
            st.button(
                "Undo the last correction",
                on_click=action(lambda: guest.select(corrections=undone)),
            )


def filter_panel(guest: Visitor) -> None:
    table = guest.table
    where = guest.settings.selection.where
    tag = guest.generation
    for i, condition in enumerate(where):
        with st.container(horizontal=True, vertical_alignment="center"):
            show.notice("info", str(condition))
            rest = where[:i] + where[i + 1 :]
            st.button(
                "Remove",
                key=f"unfilter_{i}",
                on_click=action(lambda rest=rest: guest.select(where=rest)),
            )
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
            signs = [
                sign
                for sign in sorted(COMPARISONS, key="=".__ne__)
                if not levels or sign in ("=", "!=")
            ]
            sign = st.selectbox("is", signs, width=80)
            key = f"filter_value_{tag}_{table.names().index(name)}"
            if 0 < len(levels) <= _MOST_LISTED_LEVELS:
                st.selectbox("Value", sorted(levels), key=key)
            else:
                st.text_input("Value", placeholder="empty", key=key)

            def add() -> None:
                # Read at the click, which can come with the text that was just typed.
                new = Condition(name, sign, st.session_state[key].strip())
                guest.select(where=tuple(dict.fromkeys((*where, new))))

            st.button("Filter", on_click=action(add))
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
