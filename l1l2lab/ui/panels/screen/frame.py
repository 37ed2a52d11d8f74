"""The Fit page for a screen: the count that respond, the table, and the group that is open."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from l1l2core.curves.catalogue import CURVES
from l1l2core.validation import as_size

from ....diagnostics.checks.shape import shape_words
from ....diagnostics.shapes.experiment import experiment
from ....editing.edits import with_linear_shape, with_shape
from ....features.comparisons.sections import comparisons_table, differences
from ....features.screening.results import better_shape, common_warnings, group_results
from ....features.screening.sentences import lead_sentence
from ....reading.values.typed import read_number
from ....report.document import Subject
from ....report.downloads.spreadsheets import groups_csv
from ....report.sentences.data import group_title, inactive_sentences, ungrouped_sentences
from ... import show
from ...controls import button, control, explained, fold
from ...page import PAGES
from ...sections import draw_features, notes_on_reopening
from ...state import Session
from ..downloads import downloads_panel, figure_file, figure_of_a_group
from ..files.next_data import next_data_control
from ..files.upload import guesses_panel
from ..groups import control_choice
from ..sigma import data_line
from .table import close_group, open_group, table_and_panels

_MOST_COMPARISONS = 500


def screen_panel(session: Session, in_full: Callable[[Session], None]) -> None:
    """`in_full` draws the group that is open."""
    fits = session.fits()
    show.notice("headline lead", lead_sentence(fits))
    with st.container():
        show.notices("warning", common_warnings(fits))
    bar = st.container(key="screen_bar", horizontal=True, vertical_alignment="bottom")
    with bar:
        offer = st.container(width="content")
        _least_effect_control(session)
    listed, groups = table_and_panels(session), group_results(fits).groups
    levels = [groups[at].name for at in listed if not groups[at].failure]
    with bar:
        st.space("stretch")
        next_data_control(session)
        show.download("Table (CSV)", "groups.csv", lambda: groups_csv(fits, listed))
        show.download(
            "Figure (PDF)", "figure.pdf", partial(figure_file, fits, "pdf", levels), not levels
        )
    with st.container():
        if level := open_group(session):
            with st.container(key="open_group", horizontal=True, vertical_alignment="center"):
                show.heading(group_title(fits, level))
                own = partial(figure_of_a_group, fits, level)
                show.download("This group's figure (PDF)", "group.pdf", own)
                st.button("Close", on_click=close_group)
            with explained():
                in_full(session)
    show.notices("warning", ungrouped_sentences(fits))
    show.notices("info", inactive_sentences(fits) + notes_on_reopening(session))
    with st.container():
        draw_features(session, Subject(fits), "chart")
    guesses_panel(session)
    fold("Compare with a control", "screen_comparisons", lambda: _comparisons(session))
    fold("More downloads", "screen_downloads", lambda: downloads_panel(session, levels))
    data_line(session, whole=True)
    show.notices("quiet", session.notes_of_a_change)
    # Ranking the shapes takes a second or so, and all else is drawn by then.
    if not fits.spec.auto and (name := better_shape(fits)):
        with offer:
            _offer_of_a_shape(session, name)


def _least_effect_control(session: Session) -> None:
    def write(text: str) -> None:
        size = read_number(text, "The least effect") if text.strip() else 0.0
        session.change(least_effect=as_size(size, "The least effect"))

    least = session.spec.least_effect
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


def _offer_of_a_shape(session: Session, name: str) -> None:
    with_it = with_shape if name in CURVES else with_linear_shape
    button(
        f"Fit {shape_words(name)}, which suits better",
        lambda: session.apply(with_it(session.spec, name)),
        "screen_shape",
        type="primary",
    )
    if experiment(session.fits().first.model).is_over_time:
        st.page_link(PAGES["Data"], label="For initial rates, fit only the first times →")


def _comparisons(session: Session) -> None:
    control_choice(session)
    fits = session.fits()
    if fits.control is not None:
        show.notices("info", differences(fits))
        if compared := comparisons_table(fits, _MOST_COMPARISONS):
            show.table(compared, "comparisons")
