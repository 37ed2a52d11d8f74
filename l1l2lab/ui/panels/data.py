"""The panels of the Data page: a source, and the result."""

import streamlit as st

from ...common.phrases import plural
from ...report.sentences.data import (
    data_sentence,
    inactive_sentences,
    unexplained_drops,
    ungrouped_sentences,
)
from ...report.tables import estimates
from ...report.tables.summary import Summary
from ...teaching import datasets
from .. import show
from ..controls import control, fold
from ..page import PAGES
from ..state import Session
from .asking import asking_panel
from .files.plate import plate_panel
from .files.upload import file_box, guesses_panel, paste_box, plain_table_button, reading_panel
from .groups import group_choice
from .injection import injection_result, is_injecting
from .picture import first_chart
from .rows import changes_panel, table_panel


def source_panel(session: Session) -> None:
    file_box(session)
    fold("Other data", "other_data", lambda: _other_data(session), st.popover)
    reading_panel(session)


def _other_data(session: Session) -> None:
    example, paste = st.tabs(["Example", "Paste"])
    with example:
        _examples(session)
    with paste:
        paste_box(session)


def _examples(session: Session) -> None:
    control(
        st.selectbox,
        "A classic data set",
        session.table.name
        if session.table.credit and session.table.name in datasets.EXAMPLES
        else None,
        lambda name: session.load(*datasets.example(name)) if name else None,
        "example",
        options=list(datasets.EXAMPLES),
        index=None,
        format_func=lambda name: f"{name}: {datasets.EXAMPLES[name][0]}",
    )


def result_panel(session: Session) -> None:
    if session.spec.is_unclear:
        asking_panel(session)
        return
    fits, injecting = session.fits(), is_injecting(session)
    show.notice("quiet summary-line", data_sentence(fits))
    with st.container():
        if session.table.plate:
            plate_panel(session)
    if fits.applied.formula.terms or not session.table.plate:
        first_chart(session, "data_overview", 290 if injecting else 400, of_one_group=injecting)
    if injecting:
        if not session.table.plate:
            group_choice(session)
        injection_result(session.analysis())
    else:
        st.page_link(PAGES["Fit"], label="**See the answer →**")
    show.notices("warning", ungrouped_sentences(fits))
    show.notices("info", inactive_sentences(fits))
    guesses_panel(session)
    notes = [*session.table.notes, *session.notes_of_the_data, *session.notes_of_a_change]
    show.notices("quiet", [session.table.credit, *notes])
    plain_table_button(session)
    _dropped_rows(session)


def _dropped_rows(session: Session) -> None:
    dropped = unexplained_drops(session.fits(), estimates.MOST_LISTED)
    if not dropped:
        return
    label = f"{plural(len(dropped), 'row')} dropped."
    if len(dropped) == estimates.MOST_LISTED:
        count = plural(session.fits().n_dropped, "row")
        label = f"{count} dropped. The Fit page has the whole list to download."
    with st.expander(label, expanded=len(dropped) <= 3):
        show.table(Summary(["Row", "Why it was dropped"], dropped), "prose dropped")


def rows_panel(session: Session) -> None:
    changes_panel(session)
    fold("See or correct the table", "table", lambda: table_panel(session))
