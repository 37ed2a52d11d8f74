"""The controls of the model. Data has the columns and their forms, and Fit the question's parts."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import streamlit as st

from ...question.conditions import conditions_of_groups
from ...question.defaults import term_for
from ...question.window import only_x, window_of, with_window
from ...reading.time_columns import is_time
from ...spec.formula import HIGHEST_DEGREE, Term
from ..controls import control, fold
from ..state import Session
from .features import bars_controls, feature_choice
from .shape import shape_control

_TRANSFORMS = {
    "linear": "as it is",
    "log": "logarithm",
    "log10": "log10",
    "^0.5": "square root",
    "^-1": "reciprocal",
    "^2": "square",
}
_FORMS = {
    "as it is": ("linear", 1),
    **{label: (form, 1) for form, label in list(_TRANSFORMS.items())[1:]},
    "categories": ("category", 1),
    **{f"polynomial of degree {d}": ("linear", d) for d in range(2, HIGHEST_DEGREE + 1)},
    **{f"degree {d} in its logarithm": ("log", d) for d in range(2, HIGHEST_DEGREE + 1)},
}
_WEIGHTINGS = {
    1: "the column (inverse variances)",
    -2: "1 / column² (an sd, or 1/x²)",
    -1: "1 / column (1/x)",
}
_MOST_PAIRED = 20


def model_panel(session: Session) -> None:
    """Draw the controls. The columns are folded too where the data bring their own."""
    folded = session.table.recipe or session.table.plate

    def more() -> None:
        if folded:
            columns_controls(session)
        if session.table.recipe:
            shape_control(session)
        _shape(session)
        _weights(session)
        bars_controls(session)
        _interactions(session)

    if not folded:
        columns_controls(session)
    if not session.table.recipe:
        shape_control(session)
        _window(session)
        feature_choice(session)
    fold("Intercept, weights, error bars, logs…", "more_model", more)


def _change(session: Session, **parts: Any) -> None:
    session.change(formula=parts)


def columns_controls(session: Session) -> None:
    table = session.table
    formula = session.spec.formula
    tag = session.generation
    terms = {term.column: term for term in formula.terms}

    def set_predictors(names: list[str]) -> None:
        _change(session, terms=tuple(terms.get(name) or term_for(table, name) for name in names))

    control(
        st.selectbox,
        "Response",
        formula.response,
        lambda name: _change(session, response=name),
        f"response_{tag}",
        options=table.names("number", "date"),
    )
    others = [name for name in table.names() if name != formula.response]
    control(
        st.multiselect,
        "Predictors",
        list(terms),
        set_predictors,
        f"predictors_{tag}",
        wrap=True,
        options=others,
    )


def _window(session: Session) -> None:
    """Draw the window of x where x is time, and wherever one is set."""
    name, window = only_x(session.spec), window_of(session.spec)
    if name is None or not (window or is_time(session.table[name])):
        return
    column = session.table[name]
    first, last = (column.shown(int(at(column.values))) for at in (np.nanargmin, np.nanargmax))
    control(
        st.text_input,
        "Fit only these times" if is_time(column) else "Fit only this range of x",
        window.text if window else "",
        lambda text: session.apply(with_window(session.table, session.spec, text)),
        f"window_{session.generation}",
        placeholder=f"All: {first} to {last}",
        help="For initial rates. Type two ends with “to” between them; either may be left out.",
    )


def _shape(session: Session) -> None:
    formula, tag = session.spec.formula, session.generation
    with st.container(horizontal=True, vertical_alignment="bottom"):
        control(
            st.selectbox,
            "The response enters",
            formula.response_form,
            lambda form: _change(session, response_form=form),
            "response_form",
            options=list({**_TRANSFORMS, formula.response_form: ""}),
            format_func=lambda form: _TRANSFORMS.get(form, form),
        )
        if not (formula.curve and formula.intercept):
            control(
                st.toggle,
                "Fit an intercept",
                formula.intercept,
                lambda on: _change(session, intercept=on),
                "intercept",
            )
    terms = {term.column: term for term in formula.terms}
    shapeable = [name for name in terms if session.table[name].kind != "text"]
    if not shapeable:
        return
    with st.container(horizontal=True):
        name = st.selectbox("Predictor", shapeable, key=f"shaped_{tag}")
        control(
            st.selectbox,
            "Enters the model",
            next((key for key, form in _FORMS.items() if Term(name, *form) == terms[name]), None),
            lambda key: _change(
                session, terms=tuple((terms | {name: Term(name, *_FORMS[key])}).values())
            ),
            "form",
            options=list(_FORMS),
        )


def _weights(session: Session) -> None:
    formula = session.spec.formula

    def set_weights(name: str | None) -> None:
        # The only predictor is chosen for 1/x². Any other column is weights, and no predictor.
        is_x = [term.column for term in formula.terms] == [name]
        terms = tuple(term for term in formula.terms if is_x or term.column != name)
        _change(session, weights=name, terms=terms, weight_power=-2 if is_x else 1)

    with st.container(horizontal=True):
        control(
            st.selectbox,
            "Weights from",
            formula.weights,
            set_weights,
            f"weights_{session.generation}",
            options=session.table.names("number", "date"),
            index=None,
            placeholder="Equal weights",
        )
        if formula.weights:
            control(
                st.selectbox,
                "A row's weight is",
                formula.weight_power,
                lambda power: _change(session, weight_power=power),
                "weight_power",
                options=list(_WEIGHTINGS),
                format_func=_WEIGHTINGS.get,
            )


def _interactions(session: Session) -> None:
    formula, tag = session.spec.formula, session.generation
    names = [term.column for term in formula.terms][:_MOST_PAIRED]
    pairs = {
        " × ".join(pair): pair
        for pair in (*formula.interactions, *combinations(names, 2))
        if pair[::-1] not in formula.interactions
    }
    if pairs:
        control(
            st.multiselect,
            "Interactions",
            [" × ".join(pair) for pair in formula.interactions],
            lambda labels: _change(session, interactions=tuple(pairs[label] for label in labels)),
            f"interactions_{tag}",
            options=list(pairs),
            placeholder="None: each slope is the same throughout",
        )


def groups_controls(session: Session) -> None:
    formula, tag = session.spec.formula, session.generation
    chosen = list(session.fits().applied.by_columns)
    columns = [name for name in session.table.names() if name != formula.response]

    def group_by(names: list[str]) -> None:
        # A well's concentration has no slope within that well.
        fixed = conditions_of_groups(session.table, names) - set(names) if names else set()
        terms = tuple(term for term in formula.terms if term.column not in fixed)
        wanted = replace(session.spec, formula=replace(formula, terms=terms or formula.terms))
        session.apply(wanted.grouped_by(names))

    control(
        st.selectbox,
        "One fit for each",
        next(iter(chosen), None),
        lambda name: group_by([name, *chosen[1:]] if name else []),
        f"by_{tag}",
        options=columns,
        index=None,
        placeholder="One fit for all rows",
    )
    if chosen:
        control(
            st.multiselect,
            "And within those, for each",
            chosen[1:],
            lambda names: group_by([chosen[0], *names]),
            f"by_more_{tag}",
            options=[name for name in columns if name != chosen[0]],
            placeholder="No further column",
        )
