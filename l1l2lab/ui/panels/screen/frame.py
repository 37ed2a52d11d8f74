"""The Fit page for a screen: the count that respond, the table, and the group that is open."""

from collections.abc import Callable

import streamlit as st

from l1l2core.curves.catalogue import CURVES
from l1l2core.validation import as_size

from ....analysis.checks.shape import shape_words
from ....analysis.editing.edits import with_linear_shape, with_shape
from ....analysis.explaining.experiment import experiment
from ....analysis.questions.screen import better_shape, common_warnings
from ....presentation.documents.spreadsheets import groups_csv
from ....presentation.sentences.data import aside_sentences, group_title, ungrouped_sentences
from ....presentation.sentences.screen import lead_sentence
from ....presentation.tables.groups import comparisons_table, differences
from ....reading.values.typed import read_number
from ... import show
from ...controls import button, control, explained, fold
from ...page import PAGES
from ...state import Visitor
from ..downloads import downloads_panel, figure_file
from ..files.next_data import next_data_control
from ..files.upload import guesses_panel
from ..groups import control_choice
from ..shape import shape_control
from ..sigma import data_line
from .table import close_group, open_group, table_and_panels

_MOST_COMPARISONS = 500


def screen_panel(guest: Visitor, in_full: Callable[[Visitor], None]) -> None:
    """`in_full` draws the group that is open."""
    fits = guest.fits()
    show.notice("headline lead", lead_sentence(fits))
    with st.container():
        show.notices("warning", common_warnings(fits))
    bar = st.container(key="screen_bar", horizontal=True, vertical_alignment="bottom")
    with bar:
        shape_control(guest)
        offer = st.container(width="content")
        _least_effect_control(guest)
    levels = table_and_panels(guest)
    with bar:
        st.space("stretch")
        next_data_control(guest)
        show.download("Table (CSV)", "groups.csv", lambda: groups_csv(fits))
        show.download("Figure (PDF)", "figure.pdf", lambda: figure_file(fits, "pdf", levels))
    with st.container():
        if level := open_group(guest):
            with st.container(key="open_group", horizontal=True, vertical_alignment="center"):
                show.heading(group_title(fits, level))
                st.button("Close", on_click=close_group)
            with explained():
                in_full(guest)
    show.notices("warning", ungrouped_sentences(fits))
    show.notices("info", aside_sentences(fits))
    guesses_panel(guest)
    fold("Compare with a control", "screen_comparisons", lambda: _comparisons(guest))
    fold("More downloads", "screen_downloads", lambda: downloads_panel(guest, levels))
    data_line(guest, whole=True)
    show.notices("quiet", guest.notes_of_a_change)
    # Ranking the shapes takes a second or so, and all else is drawn by then.
    if name := better_shape(fits):
        with offer:
            _offer_of_a_shape(guest, name)


def _least_effect_control(guest: Visitor) -> None:
    def write(text: str) -> None:
        size = read_number(text, "The least effect") if text.strip() else 0.0
        guest.change(least_effect=as_size(size, "The least effect"))

    least = guest.settings.least_effect
    control(
        st.text_input,
        "Least effect",
        f"{least:.15g}" if least else "",
        write,
        "least_effect",
        placeholder="None",
        help="A smaller change over the measured range, in the response's units, is no response.",
        width=130,
    )


def _offer_of_a_shape(guest: Visitor, name: str) -> None:
    with_it = with_shape if name in CURVES else with_linear_shape
    button(
        f"Fit {shape_words(name)}, which suits better",
        lambda: guest.apply(with_it(guest.settings, name)),
        "screen_shape",
        type="primary",
    )
    if experiment(guest.fits().first.model).is_over_time:
        st.page_link(PAGES["Data"], label="For initial rates, fit only the first times →")


def _comparisons(guest: Visitor) -> None:
    control_choice(guest)
    fits = guest.fits()
    if fits.applied.questions.against is not None:
        show.notices("info", differences(fits))
        if compared := comparisons_table(fits, _MOST_COMPARISONS):
            show.table(compared, "comparisons")
