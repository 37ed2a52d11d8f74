"""The panels of the Bounds page: each sign's count, then on request the ranges and the guard."""

from contextlib import suppress
from functools import partial

import streamlit as st

from l1l2core import InputError
from l1l2core.guarantees.ranges.coefficients import Ranges
from l1l2core.guarantees.ranges.reach import Change

from ...common.phrases import number
from ...features.guarantees import figures as guarantees
from ...features.guarantees import worst_case
from ...features.guarantees.claims import claims
from ...features.guarantees.sentences import (
    conditions,
    guard_sentence,
    held_sentence,
    model_sentence,
    sign_sentence,
)
from ...features.guarantees.tables import group_signs_table, ranges_table
from ...models.analysis import Analysis
from ...report.figures.fits import overview
from ...report.figures.main import figure_of_a_fit
from ...spec.remedies import choices_in
from .. import show
from ..controls import button, control
from ..state import Session
from .groups import group_choice
from .sigma import data_line, sigma_bar

_CHOSEN_K_SECONDS, _SECONDS_A_K = 1.5, 0.4


def _searched(session: Session) -> Analysis:
    """Return the chosen fit, with the budget that all groups would share."""
    return worst_case.searched_alone(session.fits(), session.level())


def _chosen_k(analysis: Analysis) -> tuple[list[int], int]:
    """Return the counts that the slider offers, and the one that it stands at."""
    ks = worst_case.charted_ks(analysis)
    choices, k = [*ks, ks[-1] + 1], st.session_state.get("ranges_k")
    return choices, k if k in choices else choices[min(1, len(ks) - 1)]


def _ranges(analysis: Analysis) -> dict[int, Ranges]:
    """Return the ranges for each k, each of which starts from what is known to turn a sign."""
    (*ks, _), chosen = _chosen_k(analysis)
    found: dict[int, Ranges] = {}
    for k in sorted({*ks, chosen}):
        signs = worst_case.signs_after(analysis, list(found.values()))
        known = tuple(
            sign.turning for sign in signs if sign.turning and len(sign.turning.rows) <= k
        )
        seconds = _CHOSEN_K_SECONDS + 4e-7 * analysis.model.X.size if k == chosen else _SECONDS_A_K
        found[k] = worst_case.ranges(analysis, k, seconds, known)
    return found


def guard_panel(session: Session) -> None:
    analysis = _searched(session)
    data_line(session)
    sigma_bar(session, analysis)
    for name, sign in zip(claims(analysis).names, worst_case.signs(analysis), strict=True):
        if held := held_sentence(analysis, sign):
            show.notice("quiet", f"The sign of “{name}”: {held}")
    offer = worst_case.guard_offer(analysis)
    if not (offer or session.spec.guard):
        show.notice("quiet", "Less weight for far rows is not proven to help with these x.")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        text = "The guard is on: far rows have less weight, and the intervals allow for that."
        show.notice("quiet", guard_sentence(offer) if offer else text)
        label = "Guard the fit" if offer else "Turn the guard off"
        button(label, lambda: session.change(guard=bool(offer)))


def signs_panel(session: Session) -> None:
    if _turned_panel(session):
        return
    fits, analysis = session.fits(), _searched(session)
    names, j = claims(analysis).names, claims(analysis).first
    ranges = []
    if st.session_state.get("ranges_fold") and worst_case.is_provable(analysis):
        with suppress(InputError):  # Their own fold says why.
            ranges = list(_ranges(analysis).values())
    signs = worst_case.signs_after(analysis, ranges)
    sentence = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        group_choice(session, "Group")
        if len(names) > 2:
            j = st.selectbox(
                "Coefficient", range(len(names)), j, format_func=names.__getitem__, width=260
            )
        if turning := signs[j].turning:
            help = "Makes those responses wrong, until you put them right."
            button("Turn it", partial(_turn, session, j, turning), help=help)
    with sentence:
        text = sign_sentence(analysis, j, signs[j], with_rows=False)
        show.notice("headline sign", text if fits.by is None else f"{session.level()}: {text}")
    if fits.by is None or fits.is_screen:
        show.chart(guarantees.signs_figure(analysis, signs), "signs")
    else:
        show.table(group_signs_table(fits, names[j], {session.level(): signs}), "signs")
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
    said = claims(analysis)
    was = level, analysis.model.names, said.names[j], said.rows[j], said.values[j]
    st.session_state.turned = before, after, *was


def _turned_panel(session: Session) -> bool:
    """Show what "Turn it" has done, and the way back. Return whether that is in force."""
    before, injection, level, terms, name, row, coef = st.session_state.get("turned", [None] * 7)
    analysis = session.analysis()
    if (injection, level) != (session.spec.injection, session.level()):
        return False
    if terms != analysis.model.names:
        return False
    now = row @ analysis.l1l2.coef
    subject = f"“{name}” of “{level}”" if level else f"“{name}”"
    with st.container(horizontal=True, vertical_alignment="center"):
        show.notice(
            "warning sign",
            f"With those responses made wrong, {subject} went from {number(coef, 3)} to "
            f"{number(now, 3)}.",
        )
        button("Put them right", lambda: session.change(injection=before))
    picture = figure_of_a_fit(analysis) if analysis.model.has_levels else overview(analysis, "none")
    show.chart(picture, "turned_chart")
    return True


def ranges_panel(session: Session) -> None:
    analysis = _searched(session)
    if not worst_case.is_provable(analysis):
        show.notice("quiet", conditions(analysis))
        return
    names, (choices, k) = claims(analysis).names, _chosen_k(analysis)
    with st.container(horizontal=True, gap="large"):
        control(
            st.select_slider,
            "Wrong responses k",
            k,
            lambda count: st.session_state.update(ranges_k=count),
            "ranges_count",
            options=choices,
            width=420,
        )
        first = claims(analysis).first
        j = st.selectbox(
            "Coefficient to chart",
            range(len(names)),
            first,
            format_func=names.__getitem__,
            width=260,
        )
    left, right = st.columns(2, gap="large")
    found = _ranges(analysis)
    with left:
        if analysis.model.only_predictor:
            show.chart(guarantees.band_figure(analysis, k), "band")
        show.table(ranges_table(analysis, found[k]), "ranges")
    with right:
        charted = [found[each] for each in choices[:-1]]
        show.chart(guarantees.ranges_figure(charted, j, names[j]), "ranges")
