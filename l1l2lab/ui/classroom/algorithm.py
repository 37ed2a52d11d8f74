"""The panels of the Algorithm page."""

import streamlit as st

from ...analysis.analysis import Analysis
from ...teaching import algorithm_figures
from ...teaching.algorithm_steps import Race, race
from .. import show

_SECONDS_A_FRAME = 0.35
_FRAMES = 40


def settings_panel(analysis: Analysis) -> Race:
    left, right = st.columns(2, gap="medium")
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
    inputs = analysis.l1l2, gamma, relaxation
    if st.session_state.get("race_inputs") != inputs:
        st.session_state.update(
            race=race(analysis, gamma, relaxation), race_inputs=inputs, step=1, playing=False
        )
    return st.session_state.race


def player(analysis: Analysis, result: Race) -> None:
    playing = st.session_state.playing
    st.fragment(_frame, run_every=_SECONDS_A_FRAME if playing else None)(analysis, result, playing)


def _frame(analysis: Analysis, result: Race, ticking: bool) -> None:
    state, last = st.session_state, len(result.run.history) - 1
    step = state.get("step", 1)
    if state.playing and ticking:
        step += 1 + (step * 4 // _FRAMES if last > _FRAMES else 0)
    state.step = min(step, last)
    state.playing = state.playing and state.step < last
    if state.playing != ticking:
        st.rerun()  # the timer can only be set from outside the fragment

    def go(target: int, playing: bool = False) -> None:
        state.update(step=target, playing=playing)

    with st.container(horizontal=True, vertical_alignment="center"):
        start = state.step if state.step < last else -1
        st.button(
            "Pause" if ticking else "Play",
            type="primary",
            key="play",
            disabled=last == 0,
            on_click=go,
            args=(state.step, False) if ticking else (max(start, 0), True),
        )
        st.button("Step", disabled=state.step >= last, on_click=go, args=(state.step + 1,))
        st.button("Restart", on_click=go, args=(0,))
        st.slider("Step number", 0, max(last, 1), key="step", label_visibility="collapsed")
    show.notice("quiet", result.sentence(state.step))
    columns = st.columns([4, 3, 3])
    with columns[0]:
        show.chart(
            algorithm_figures.filling_in(
                analysis.model.rows, result.run, analysis.l1l2, state.step
            ),
            "filling",
        )
    for column, measure in zip(columns[1:], ("objective", "gap"), strict=True):
        with column:
            show.chart(
                algorithm_figures.descent(result.run, result.newton, state.step, measure), measure
            )
