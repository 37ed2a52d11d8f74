"""The panels of the Data page: a source, an injection, and the result."""

from dataclasses import replace
from typing import Any

import streamlit as st

from l1l2core.curves.catalogue import CURVES
from l1l2core.simulation.data import CONTAMINATIONS, DESIGNS

from ...common.phrases import plural
from ...models.analysis import Analysis
from ...reading.table import Recipe, Table
from ...reading.values.typed import read_number
from ...report.figures import residuals
from ...report.sentences.curves import no_theorems
from ...report.sentences.data import (
    data_sentence,
    inactive_sentences,
    unexplained_drops,
    ungrouped_sentences,
)
from ...report.tables import estimates
from ...report.tables.known_errors import known_errors
from ...report.tables.summary import Summary
from ...spec.spec import Injection, Spec
from ...teaching import datasets
from .. import show
from ..controls import action, button, control, fold, number_control, show_refusal
from ..page import PAGES
from ..state import Session
from .asking import asking_panel
from .files.plate import plate_panel
from .files.upload import file_box, guesses_panel, paste_box, plain_table_button, reading_panel
from .groups import group_choice
from .picture import first_chart
from .rows import changes_panel, table_panel
from .sigma import exact_sigma, sigma_slider

_BOUNDED_CELLS = 20_000


def source_panel(session: Session) -> None:
    file_box(session)
    with st.container(horizontal=True, gap="xsmall"):
        fold("Other data", "other_data", lambda: _other_data(session), st.popover)
        if recipe := session.table.recipe:
            button("Draw new data", lambda: _draw_again(session, recipe))
    reading_panel(session)


def _other_data(session: Session) -> None:
    generate, example, paste = st.tabs(["Generate", "Example", "Paste"])
    with generate:
        _generator(session)
    with example:
        _examples(session)
    with paste:
        paste_box(session)


def _examples(session: Session) -> None:
    control(
        st.selectbox,
        "A classic data set",
        session.table.name
        if session.table.credit and session.table.name in datasets.EXAMPLES
        else None,
        lambda name: session.load(*datasets.example(name)) if name else None,
        "example",
        options=list(datasets.EXAMPLES),
        index=None,
        format_func=lambda name: f"{name}: {datasets.EXAMPLES[name][0]}",
    )


def _draw_again(session: Session, recipe: Recipe) -> None:
    old = session.spec
    injection = replace(old.injection, seed=old.injection.seed + 1, planted=())

    def drawn() -> tuple[Table, Spec]:
        table, new = datasets.generated(replace(recipe, seed=recipe.seed + 1), injection)
        return table, replace(
            new, formula=old.formula.by_hand, sigma=old.sigma, multiple=old.multiple
        )

    session.load_made(drawn, session.now.identity)


def _generator(session: Session) -> None:
    recipe = session.table.recipe or Recipe()

    def generate() -> None:
        values = {name: st.session_state[f"recipe_{name}"] for name in vars(recipe)}
        values["noise"] = read_number(values["noise"], "Noise sd")
        session.load_made(lambda: datasets.generated(Recipe(**values), Injection()))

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
            designs = [*DESIGNS, *CURVES]
            st.selectbox(
                "Design",
                designs,
                designs.index(recipe.design),
                lambda key: CURVES[key].title if key in CURVES else key,
                "recipe_design",
            )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.text_input("Noise sd", f"{recipe.noise:g}", key="recipe_noise")
            st.number_input("Seed", 0, value=recipe.seed, key="recipe_seed")
            st.form_submit_button("Generate", on_click=action("generator", generate))
    show_refusal("generator")


def is_teaching(session: Session) -> bool:
    """Return whether to show the injection, σ, b and s, and the bound."""
    return (
        bool(session.table.recipe)
        or session.spec.injection.active
        or st.session_state.get("teaching") == session.generation
    )


def injection_panel(session: Session) -> None:
    if not is_teaching(session):
        st.button(
            "Inject outliers and noise",
            on_click=lambda: st.session_state.update(teaching=session.generation),
        )
        return
    injection = session.spec.injection

    def field(widget: Any, label: str, name: str, **options: Any) -> None:
        def write(value: Any) -> None:
            st.session_state.teaching = session.generation
            session.change(injection={name: value})

        value, key = getattr(injection, name), f"inject_{name}"
        if widget is number_control:
            number_control(label, f"{value:g}", write, key, **options)
        else:
            control(widget, label, value, write, key, **options)

    with st.container(horizontal=True, gap="xsmall"):
        field(st.number_input, "Outliers", "count", min_value=0, width=125)
        field(number_control, "Size", "size", width=70)
        field(number_control, "Added noise sd", "noise", width=110)
    with st.container(key="teaching_sigma"):
        sigma_slider(session, session.analysis())

    def more() -> None:
        with st.container(horizontal=True):
            field(
                st.selectbox,
                "Kind",
                "kind",
                options=CONTAMINATIONS,
                help=(
                    "Size is their sd. Adversarial ones are Size times the sum of the row's "
                    "predictors."
                ),
            )
            field(
                st.number_input,
                "Errors in x",
                "wrong_x",
                min_value=0,
                help="In this many rows, the first predictor is made ten times too large.",
            )
            field(st.number_input, "Random seed", "seed", min_value=0)
        button(
            "Undo injection",
            lambda: session.change(injection=injection.undone),
            disabled=not injection.active,
        )
        exact_sigma(session, session.analysis())

    fold("Kind of outlier, errors in x, exact σ", "more_injection", more)


def result_panel(session: Session) -> None:
    if session.spec.is_unclear:
        asking_panel(session)
        return
    fits, teaching = session.fits(), is_teaching(session)
    show.notice("quiet summary-line", data_sentence(fits))
    with st.container():
        if session.table.plate:
            plate_panel(session)
    if fits.applied.formula.terms or not session.table.plate:
        first_chart(session, "data_overview", 290 if teaching else 400, of_one_group=teaching)
    if teaching:
        if not session.table.plate:
            group_choice(session)
        _split_and_bound(session.analysis())
    else:
        st.page_link(PAGES["Fit"], label="**See the answer →**")
    show.notices("warning", ungrouped_sentences(fits))
    show.notices("info", inactive_sentences(fits))
    guesses_panel(session)
    notes = [*session.table.notes, *session.notes_of_the_data, *session.notes_of_a_change]
    show.notices("quiet", [session.table.credit, *notes])
    plain_table_button(session)
    _dropped_rows(session)


def _dropped_rows(session: Session) -> None:
    dropped = unexplained_drops(session.fits(), estimates.MOST_LISTED)
    if not dropped:
        return
    label = f"{plural(len(dropped), 'row')} dropped."
    if len(dropped) == estimates.MOST_LISTED:
        count = plural(session.fits().n_dropped, "row")
        label = f"{count} dropped. The Fit page has the whole list to download."
    with st.expander(label, expanded=len(dropped) <= 3):
        show.table(Summary(["Row", "Why it was dropped"], dropped), "prose dropped")


def _split_and_bound(analysis: Analysis) -> None:
    split, bound = st.columns(2, gap="small")
    with split:
        show.chart(residuals.split(analysis, 250, with_truth=False), "data_split")
    with bound:
        model = analysis.model
        if not (analysis.spec.injection.active or model.table.recipe):
            show.notice("quiet", "Inject outliers to see how far they move each fit.")
            return
        is_bounded = model.has_theorems and model.X.size <= _BOUNDED_CELLS
        show.table(known_errors(analysis, is_bounded), "card")
        if not model.has_theorems:
            show.notice("quiet", no_theorems(analysis))
        elif not is_bounded:
            st.page_link(PAGES["Theorems"], label="The bound takes some seconds: see Theorems →")


def rows_panel(session: Session) -> None:
    changes_panel(session)
    fold("See or correct the table", "table", lambda: table_panel(session))
