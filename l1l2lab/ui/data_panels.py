"""The panels of the Data page: a source, a formula, an injection, and the result."""

from dataclasses import replace
from typing import Any

import streamlit as st

from l1l2core.simulation.data import CONTAMINATIONS, DESIGNS

from ..analysis.defaults import term_for
from ..analysis.settings import HIGHEST_DEGREE, Injection, Term
from ..reading.table import Recipe
from ..results import summaries, wording
from ..results.figures import fits
from ..results.phrases import plural
from ..teaching import datasets
from . import show
from .page import PAGES, action, control
from .state import Visitor
from .upload import file_box, paste_box, reading_panel

_FORMS = {
    "as it is": ("linear", 1),
    "logarithm": ("log", 1),
    "categories": ("category", 1),
    **{
        f"polynomial of degree {degree}": ("linear", degree)
        for degree in range(2, HIGHEST_DEGREE + 1)
    },
}


def source_panel(guest: Visitor) -> None:
    upload, paste, example, generate = st.tabs(["Upload", "Paste", "Example", "Generate"])
    with upload:
        file_box(guest)
    with paste:
        paste_box(guest)
    with example:
        control(
            st.selectbox,
            "A classic data set",
            guest.table.name
            if guest.table.credit and guest.table.name in datasets.EXAMPLES
            else None,
            lambda name: guest.load(*datasets.example(name)) if name else None,
            "example",
            options=list(datasets.EXAMPLES),
            index=None,
            format_func=lambda name: f"{name}: {datasets.EXAMPLES[name][0]}",
        )
    with generate:
        _generator(guest)
    reading_panel(guest)


def _generator(guest: Visitor) -> None:
    recipe = guest.table.recipe or Recipe()

    def generate() -> None:
        values = {name: st.session_state[f"recipe_{name}"] for name in vars(recipe)}
        guest.load(*datasets.generated(Recipe(**values), Injection()))

    with st.form("generator", border=False):
        with st.container(horizontal=True):
            st.number_input("Rows n", 3, value=recipe.n, key="recipe_n")
            st.number_input(
                "Coefficients p",
                2,
                value=recipe.p,
                key="recipe_p",
                help="The intercept counts as one.",
            )
            st.selectbox("Design", DESIGNS, DESIGNS.index(recipe.design), key="recipe_design")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.number_input(
                "Noise sd", 0.0, value=recipe.noise, step=0.5, format="%g", key="recipe_noise"
            )
            st.number_input("Seed", 0, value=recipe.seed, key="recipe_seed")
            st.form_submit_button("Generate", on_click=action(generate))


def formula_panel(guest: Visitor) -> None:
    table, formula, tag = guest.table, guest.settings.formula, guest.generation
    terms = {term.column: term for term in formula.terms}
    numbers = table.names("number", "date")

    def change(**parts: Any) -> None:
        guest.change(formula=replace(guest.settings.formula, **parts), suspects=None)

    def set_response(name: str) -> None:
        change(response=name, terms=tuple(term for term in formula.terms if term.column != name))

    def set_predictors(names: list[str]) -> None:
        change(terms=tuple(terms.get(name) or term_for(table, name) for name in names))

    def set_weights(name: str | None) -> None:
        change(weights=name, terms=tuple(term for term in formula.terms if term.column != name))

    others = [name for name in table.names() if name != formula.response]
    control(
        st.selectbox, "Response", formula.response, set_response, f"response_{tag}", options=numbers
    )
    control(
        st.multiselect,
        "Predictors",
        list(terms),
        set_predictors,
        f"predictors_{tag}",
        wrap=True,
        options=others,
    )
    with st.expander("Intercept, weights, polynomials, logs and categories"):
        control(
            st.toggle,
            "Fit an intercept",
            formula.intercept,
            lambda on: change(intercept=on),
            "intercept",
        )
        control(
            st.selectbox,
            "Weights (inverse variances)",
            formula.weights,
            set_weights,
            f"weights_{tag}",
            options=numbers,
            index=None,
            placeholder="Equal weights",
        )
        shapeable = [name for name in terms if name in numbers]
        if not shapeable:
            return
        with st.container(horizontal=True):
            name = st.selectbox("Predictor", shapeable, key=f"shaped_{tag}")
            form = next(key for key, form in _FORMS.items() if Term(name, *form) == terms[name])
            control(
                st.selectbox,
                "Enters the model",
                form,
                lambda key: change(
                    terms=tuple((terms | {name: Term(name, *_FORMS[key])}).values())
                ),
                "form",
                options=list(_FORMS),
            )


def injection_panel(guest: Visitor) -> None:
    injection = guest.settings.injection

    def field(widget: Any, label: str, name: str, **options: Any) -> None:
        def write(value: Any) -> None:
            guest.change(
                injection=replace(guest.settings.injection, **{name: value}), suspects=None
            )

        control(widget, label, getattr(injection, name), write, f"inject_{name}", **options)

    with st.container(horizontal=True):
        field(st.number_input, "Outliers", "count", min_value=0)
        field(st.selectbox, "Kind", "kind", options=CONTAMINATIONS)
        field(
            st.number_input,
            "Size",
            "size",
            min_value=0.0,
            step=1.0,
            format="%g",
            help="The sd of the outliers, in the response's units. Adversarial ones are this "
            "times the sum of the row's predictors.",
        )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        field(st.number_input, "Added noise sd", "noise", min_value=0.0, step=0.5, format="%g")
        field(
            st.number_input,
            "Errors in x",
            "wrong_x",
            min_value=0,
            help="In this many rows, the first predictor is made ten times too large.",
        )
        field(st.number_input, "Random seed", "seed", min_value=0)
        undone = replace(injection, noise=0.0, count=0, planted=(), wrong_x=0)
        st.button(
            "Undo injection",
            disabled=not injection.active,
            on_click=lambda: guest.change(injection=undone),
        )


def result_panel(guest: Visitor) -> None:
    summary = st.empty()
    show.notices("quiet", [guest.table.credit, *guest.table.notes, *guest.notes])
    analysis = guest.analysis()
    with summary:
        show.notice("info", wording.data_sentence(analysis))
    show.chart(fits.overview(analysis), "data_overview")
    st.page_link(PAGES["Fit"], label="**See the coefficients and outliers →**")
    if analysis.model.n_dropped:
        count = analysis.model.n_dropped
        more = " The Fit page has the whole list to download." * (count > summaries.MOST_LISTED)
        show.notice("warning", f"{plural(count, 'row')} dropped.{more}")
        show.table(summaries.dropped(analysis), "prose dropped")


def preview_panel(guest: Visitor) -> None:
    show.table(summaries.preview(guest.table), "preview")
