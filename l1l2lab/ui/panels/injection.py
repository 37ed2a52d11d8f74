"""The controls that inject noise and outliers, and the table of how far they move each fit."""

from typing import Any

import streamlit as st

from l1l2core.simulation.data import CONTAMINATIONS

from ...models.analysis import Analysis
from ...report.figures import residuals
from ...report.sentences.curves import no_theorems
from ...report.tables.known_errors import known_errors
from .. import show
from ..controls import button, control, fold, number_control
from ..page import PAGES
from ..state import Session
from .sigma import exact_sigma, sigma_slider

_BOUNDED_CELLS = 20_000


def is_injecting(session: Session) -> bool:
    """Return whether Data shows the injection. Simulate does so for generated data."""
    is_asked = st.session_state.get("injecting") == session.generation
    return not session.table.recipe and (is_asked or session.spec.injection.active)


def injection_field(session: Session, widget: Any, label: str, name: str, **options: Any) -> None:
    """Draw the control of one field of the injection."""

    def write(value: Any) -> None:
        session.change(injection={name: value})

    value, key = getattr(session.spec.injection, name), f"inject_{name}"
    if widget is number_control:
        number_control(label, f"{value:g}", write, key, **options)
    else:
        control(widget, label, value, write, key, **options)


def rarer_fields(session: Session) -> None:
    with st.container(horizontal=True):
        injection_field(
            session,
            st.selectbox,
            "Kind of outlier",
            "kind",
            options=CONTAMINATIONS,
            help="Size is their sd. Adversarial ones are Size times the sum of the row's "
            "predictors.",
        )
        injection_field(
            session,
            st.number_input,
            "Errors in x",
            "wrong_x",
            min_value=0,
            help="In this many rows, the first predictor is made ten times too large.",
        )
        injection_field(session, st.number_input, "Random seed", "seed", min_value=0)
    exact_sigma(session, session.analysis())


def injection_panel(session: Session) -> None:
    def keep_open() -> None:
        st.session_state.injecting = session.generation

    if session.table.recipe:
        st.page_link(PAGES["Simulate"], label="Change these simulated data →")
        return
    if not is_injecting(session):
        st.button("Inject outliers and noise", on_click=keep_open)
        return
    keep_open()
    with st.container(horizontal=True, gap="xsmall"):
        injection_field(session, st.number_input, "Outliers", "count", min_value=0, width=125)
        injection_field(session, number_control, "Size", "size", width=70)
        injection_field(session, number_control, "Added noise sd", "noise", width=110)
    sigma_slider(session, session.analysis())

    def more() -> None:
        injection = session.spec.injection
        rarer_fields(session)
        button(
            "Undo injection",
            lambda: session.change(injection=injection.undone),
            disabled=not injection.active,
        )

    fold("Kind of outlier, errors in x, exact σ", "more_injection", more)


def injection_result(analysis: Analysis) -> None:
    split, bound = st.columns(2, gap="small")
    with split:
        show.chart(residuals.split(analysis, 250, with_truth=False), "data_split")
    with bound:
        if analysis.spec.injection.active:
            errors_card(analysis)
        else:
            show.notice("quiet", "Inject outliers to see how far they move each fit.")


def is_quick(analysis: Analysis) -> bool:
    """Return whether the design is small enough for its bounds to follow a slider."""
    return analysis.model.X.size <= _BOUNDED_CELLS


def errors_card(analysis: Analysis) -> None:
    has_theorems = analysis.model.has_theorems
    show.table(known_errors(analysis, has_theorems and is_quick(analysis)), "card")
    if not has_theorems:
        show.notice("quiet", no_theorems(analysis))
    elif not is_quick(analysis):
        st.page_link(PAGES["Theorems"], label="The bound takes some seconds: see Theorems →")
