"""The panels of the Bounds page: each sign's count, then on request the ranges and the guard."""

import streamlit as st

from l1l2core.guarantees.ranges.reach import Change

from ...analysis.analysis import Analysis
from ...analysis.phrases import number
from ...analysis.questions import worst_case
from ...presentation.figures import guarantees
from ...presentation.figures.fits import overview
from ...presentation.sentences.guarantees import (
    conditions,
    guard_sentence,
    held_sentence,
    sign_sentence,
    spoken_terms,
)
from ...presentation.tables.guarantees import ranges_table
from .. import show
from ..page import action
from ..state import Visitor

_CHOSEN_K_SECONDS = 1.5


def guard_panel(guest: Visitor, analysis: Analysis) -> None:
    offer = worst_case.guard_offer(analysis)
    if not (offer or guest.settings.guard):
        show.notice("quiet", "Guard weights are not proven to help this design.")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        text = "The guard is on: far rows have less weight, and the intervals use sandwich errors."
        show.notice("quiet", guard_sentence(offer) if offer else text)
        label = "Guard the fit" if offer else "Turn the guard off"
        st.button(label, on_click=action(lambda: guest.try_change(guard=bool(offer))))


def signs_panel(guest: Visitor, analysis: Analysis) -> None:
    def apply(j: int, change: Change) -> None:
        before, coef = guest.settings, analysis.l1l2.coef[j]
        new = worst_case.with_change(analysis, change)
        guest.try_change(injection=new.injection, suspects=None)
        st.session_state.turned = before, new.injection, analysis.model.names[j], coef

    if _turned_panel(guest, analysis):
        return
    bar = st.empty()
    signs = worst_case.signs(
        analysis, progress=lambda done: bar.progress(done, "Searching the signs.")
    )
    bar.empty()
    names, j = analysis.model.names, spoken_terms(analysis)[0]
    sentence = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if len(names) > 2:
            j = st.selectbox(
                "Coefficient", range(len(names)), j, format_func=names.__getitem__, width=260
            )
        if turning := signs[j].turning:
            st.button(
                "Turn it",
                on_click=action(apply, j, turning),
                help="Makes those responses wrong, until you put them right.",
            )
    with sentence:
        show.notice("headline sign", sign_sentence(analysis, j, listed=False))
        show.notices("quiet held", [held_sentence(analysis, j)])
    show.chart(guarantees.signs_figure(analysis), "signs")
    show.notice(
        "quiet", conditions(analysis) + " All groups are taken as one." * bool(analysis.settings.by)
    )


def _turned_panel(guest: Visitor, analysis: Analysis) -> bool:
    """While a witness is applied: what it did, and the way back."""
    before, injection, name, coef = st.session_state.get("turned", [None] * 4)
    if injection != guest.settings.injection or name not in analysis.model.names:
        return False
    now = analysis.l1l2.coef[analysis.model.names.index(name)]
    with st.container(horizontal=True, vertical_alignment="center"):
        show.notice(
            "warning sign",
            f"With those responses made wrong, “{name}” went from {number(coef, 3)} to "
            f"{number(now, 3)}.",
        )
        st.button(
            "Put them right",
            on_click=lambda: guest.change(injection=before.injection),
        )
    show.chart(overview(analysis, "none"), "turned_chart")
    return True


def ranges_panel(analysis: Analysis) -> None:
    model, ks = analysis.model, worst_case.charted_ks(analysis)
    if not worst_case.is_provable(analysis):
        show.notice("quiet", conditions(analysis))
        return
    with st.container(horizontal=True, gap="large"):
        choices = [*ks, ks[-1] + 1]
        k = st.select_slider("Wrong responses k", choices, choices[min(1, len(ks) - 1)], width=420)
        first = spoken_terms(analysis)[0]
        j = st.selectbox(
            "Coefficient to chart",
            range(len(model.names)),
            first,
            format_func=model.names.__getitem__,
            width=260,
        )
    left, right = st.columns(2, gap="large")
    seconds = _CHOSEN_K_SECONDS + 4e-7 * model.X.size
    with left:
        if model.only_predictor:
            show.chart(guarantees.band_figure(analysis, k), "band")
        show.table(ranges_table(analysis, worst_case.ranges(analysis, k, seconds)), "ranges")
    with right:
        found = [worst_case.ranges(analysis, each) for each in ks]
        show.chart(guarantees.ranges_figure(found, j, model.names[j]), "ranges")
