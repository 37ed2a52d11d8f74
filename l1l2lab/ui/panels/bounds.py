"""The panels of the Bounds page: each sign's count, then on request the ranges and the guard."""

from functools import partial

import streamlit as st

from l1l2core.guarantees.ranges.reach import Change

from ...common.phrases import number
from ...features.guarantees import figures as guarantees
from ...features.guarantees import worst_case
from ...features.guarantees.sentences import (
    conditions,
    guard_sentence,
    held_sentence,
    model_sentence,
    sign_sentence,
    spoken_terms,
)
from ...features.guarantees.tables import group_signs_table, ranges_table
from ...models.analysis import Analysis
from ...report.figures.fits import overview
from ...spec.remedies import choices_in
from .. import show
from ..controls import button
from ..state import Session
from .groups import group_choice
from .sigma import data_line, sigma_bar

_CHOSEN_K_SECONDS = 1.5


def _searched(session: Session) -> Analysis:
    """Return the chosen fit. In a screen only that is shown, and so it gets the whole budget."""
    fits = session.fits()
    return (
        worst_case.searched_alone(fits, session.level()) if fits.is_screen else session.analysis()
    )


def guard_panel(session: Session) -> None:
    analysis = worst_case.searched_alone(session.fits(), session.level())
    data_line(session)
    sigma_bar(session, analysis)
    offer = worst_case.guard_offer(analysis)
    if not (offer or session.spec.guard):
        show.notice("quiet", "Guard weights are not proven to help this design.")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        text = "The guard is on: far rows have less weight, and the intervals use sandwich errors."
        show.notice("quiet", guard_sentence(offer) if offer else text)
        label = "Guard the fit" if offer else "Turn the guard off"
        button(label, lambda: session.change(guard=bool(offer)))


def signs_panel(session: Session) -> None:
    if _turned_panel(session):
        return
    fits, analysis = session.fits(), _searched(session)
    names, j = analysis.model.names, spoken_terms(analysis)[0]
    sentence = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        group_choice(session, "Group")
        if len(names) > 2:
            j = st.selectbox(
                "Coefficient", range(len(names)), j, format_func=names.__getitem__, width=260
            )
        if turning := worst_case.signs(analysis)[j].turning:
            help = "Makes those responses wrong, until you put them right."
            button("Turn it", partial(_turn, session, j, turning), help=help)
    with sentence:
        text = sign_sentence(analysis, j, listed=False)
        show.notice("headline sign", text if fits.by is None else f"{session.level()}: {text}")
        show.notices("quiet held", [held_sentence(analysis, j)])
    if fits.by is None or fits.is_screen:
        show.chart(guarantees.signs_figure(analysis), "signs")
    else:
        show.table(group_signs_table(fits, names[j]), "signs")
    # Generated data have the model that they were drawn from, unless a remedy has changed it.
    is_evident = session.table.recipe and not choices_in(session.spec)
    model = "" if is_evident else f"{model_sentence(analysis)} "
    show.notice("quiet", model + conditions(analysis))


def _turn(session: Session, j: int, change: Change) -> None:
    before = session.spec.injection
    analysis = session.analysis()
    level = session.level()
    after = worst_case.with_change(analysis, change)
    session.change(injection=after)
    was = level, analysis.model.names[j], analysis.l1l2.coef[j]
    st.session_state.turned = before, after, *was


def _turned_panel(session: Session) -> bool:
    """Show what "Turn it" has done, and the way back. Return whether that is in force."""
    before, injection, level, name, coef = st.session_state.get("turned", [None] * 5)
    analysis = session.analysis()
    if (injection, level) != (session.spec.injection, session.level()):
        return False
    if name not in analysis.model.names:
        return False
    now = analysis.l1l2.coef[analysis.model.names.index(name)]
    subject = f"“{name}” of “{level}”" if level else f"“{name}”"
    with st.container(horizontal=True, vertical_alignment="center"):
        show.notice(
            "warning sign",
            f"With those responses made wrong, {subject} went from {number(coef, 3)} to "
            f"{number(now, 3)}.",
        )
        button("Put them right", lambda: session.change(injection=before))
    show.chart(overview(analysis, "none"), "turned_chart")
    return True


def ranges_panel(session: Session) -> None:
    analysis = worst_case.searched_alone(session.fits(), session.level())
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
        chosen = worst_case.ranges(analysis, k, seconds)
        show.table(ranges_table(analysis, chosen), "ranges")
    with right:
        found = [chosen if each == k else worst_case.ranges(analysis, each) for each in ks]
        show.chart(guarantees.ranges_figure(found, j, model.names[j]), "ranges")
