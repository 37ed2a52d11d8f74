"""The panels of the Algorithm page."""

from functools import cache

import streamlit as st

from l1l2core import InputError

from ...teaching.algorithm_figures import descent
from ...teaching.algorithm_steps import frames, race, tilted_example, why_it_stands_still
from .. import show
from ..browser.components import player_component
from ..panels.groups import group_choice
from ..panels.sigma import data_line, sigma_bar
from ..state import Session

_example = cache(tilted_example)


def algorithm_panel(session: Session) -> None:
    player = st.container()
    own, left, right = st.columns([1, 2, 2], gap="medium", vertical_alignment="center")
    mine = own.toggle("Use my data", key="algorithm_mine", persist_state="session")
    gamma = left.slider(
        "Step size γ: it must stay below 2",
        0.05,
        1.95,
        1.0,
        0.05,
        key="gamma",
        persist_state="session",
    )
    relaxation = right.slider(
        "Relaxation λ: the share of each step taken",
        0.05,
        1.0,
        1.0,
        0.05,
        key="relaxation",
        persist_state="session",
    )
    if mine:
        group_choice(session)
    analysis = session.analysis() if mine else _example()
    if not analysis.model.is_linear:
        raise InputError(
            "Algorithm 1 is for linear models. Choose the straight line, or use the example."
        )
    if analysis.model.formula.has_x_errors:
        raise InputError("Algorithm 1 takes x as exact. Take the errors off x, or use the example.")
    if mine:
        data_line(session)
        sigma_bar(session, analysis)
    inputs = analysis.l1l2, gamma, relaxation
    if st.session_state.get("race_inputs") != inputs:
        found = race(analysis, gamma, relaxation)
        st.session_state.update(race=(found, frames(analysis, found)), race_inputs=inputs)
    found, drawing = st.session_state.race
    with player:
        show.notices("info", [why_it_stands_still(analysis, found)])
        player_component()(key="player", data=[drawing])
    for column, measure in zip(st.columns(2), ("objective", "gap"), strict=True):
        with column:
            show.chart(descent(found.run, found.newton, measure), measure)
