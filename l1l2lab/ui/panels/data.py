"""The panels of the Data page: a source, an injection, and the result."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from l1l2core import InputError
from l1l2core.curves.catalogue import CURVES
from l1l2core.simulation.data import CONTAMINATIONS, DESIGNS

from ...analysis.analysis import Analysis
from ...analysis.phrases import plural
from ...analysis.settings import Injection
from ...presentation.figures import residuals
from ...presentation.sentences.analysis import data_sentence, unexplained_drops
from ...presentation.sentences.curves import NO_THEOREMS
from ...presentation.tables import estimates
from ...presentation.tables.guarantees import error_beside_bound
from ...presentation.tables.summary import Summary
from ...reading.table import Recipe
from ...reading.values.typed import read_number
from ...teaching import datasets
from .. import show
from ..page import PAGES, action, control, fold, number_control
from ..state import Visitor
from .picture import first_chart
from .plate import plate_panel
from .rows import changes_panel, table_panel
from .sigma import sigma_bar, sigma_slider
from .upload import file_box, guesses_panel, paste_box, reading_panel

_BOUNDED_CELLS = 20_000


def source_panel(guest: Visitor) -> None:
    file_box(guest)
    with st.container(horizontal=True, gap="xsmall"):
        for _ in fold("Other data", "other_data", st.popover):
            generate, example, paste = st.tabs(["Generate", "Example", "Paste"])
            with generate:
                _generator(guest)
            with example:
                _examples(guest)
            with paste:
                paste_box(guest)
        if recipe := guest.table.recipe:
            st.button("Draw new data", on_click=action(_draw_again, guest, recipe))
    reading_panel(guest)


def _examples(guest: Visitor) -> None:
    control(
        st.selectbox,
        "A classic data set",
        guest.table.name if guest.table.credit and guest.table.name in datasets.EXAMPLES else None,
        lambda name: guest.load(*datasets.example(name)) if name else None,
        "example",
        options=list(datasets.EXAMPLES),
        index=None,
        format_func=lambda name: f"{name}: {datasets.EXAMPLES[name][0]}",
    )


def _draw_again(guest: Visitor, recipe: Recipe) -> None:
    old = guest.settings
    injection = replace(old.injection, seed=old.injection.seed + 1, planted=())
    table, settings = datasets.generated(replace(recipe, seed=recipe.seed + 1), injection)
    guest.load(
        table, replace(settings, formula=old.formula, sigma=old.sigma, multiple=old.multiple)
    )


def _generator(guest: Visitor) -> None:
    recipe = guest.table.recipe or Recipe()

    def generate() -> None:
        values = {name: st.session_state[f"recipe_{name}"] for name in vars(recipe)}
        values["noise"] = read_number(values["noise"], "Noise sd")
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
            st.form_submit_button("Generate", on_click=action(generate))


def is_teaching(guest: Visitor) -> bool:
    """Whether to show the injection, σ, b and s, and the bound."""
    return (
        bool(guest.table.recipe)
        or guest.settings.injection.active
        or st.session_state.get("teaching") == guest.generation
    )


def injection_panel(guest: Visitor) -> None:
    if not is_teaching(guest):
        st.button(
            "Inject outliers and noise",
            on_click=lambda: st.session_state.update(teaching=guest.generation),
        )
        return
    injection = guest.settings.injection

    def field(widget: Any, label: str, name: str, **options: Any) -> None:
        def write(value: Any) -> None:
            st.session_state.teaching = guest.generation
            guest.change(
                injection=replace(guest.settings.injection, **{name: value}), suspects=None
            )

        value, key = getattr(injection, name), f"inject_{name}"
        if widget is number_control:
            number_control(label, f"{value:g}", write, key, **options)
        else:
            control(widget, label, value, write, key, **options)

    with st.container(horizontal=True, gap="xsmall"):
        field(st.number_input, "Outliers", "count", min_value=0, width=125)
        field(number_control, "Size", "size", width=70)
        field(number_control, "Added noise sd", "noise", width=110)
    with st.container(key="teaching_sigma"), suppress(InputError):  # the result says what is wrong
        sigma_slider(guest, guest.analysis())
    for _ in fold("Kind of outlier, errors in x, exact σ", "more_injection"):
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
        undone = replace(injection, noise=0.0, count=0, planted=(), wrong_x=0)
        st.button(
            "Undo injection",
            disabled=not injection.active,
            on_click=partial(guest.change, injection=undone),
        )
        with suppress(InputError):  # the model's controls must still be drawn
            sigma_bar(guest, guest.analysis(), slider=False)


def result_panel(guest: Visitor) -> None:
    analysis, teaching = guest.analysis(), is_teaching(guest)
    show.notice("quiet summary-line", data_sentence(analysis))
    with st.container():
        if guest.table.plate:
            plate_panel(guest, analysis)
    if analysis.model.formula.terms or not guest.table.plate:
        first_chart(guest, analysis, "data_overview", 290 if teaching else 400)
    if teaching:
        _split_and_bound(analysis)
    else:
        st.page_link(PAGES["Fit"], label="**See the answer →**")
    guesses_panel(guest, analysis)
    show.notices("quiet", [guest.table.credit, *guest.table.notes, *guest.notes])
    if dropped := unexplained_drops(analysis, estimates.MOST_LISTED):
        more = " The Fit page has the whole list to download." * (
            len(dropped) == estimates.MOST_LISTED
        )
        count = analysis.model.n_dropped if more else len(dropped)
        with st.expander(f"{plural(count, 'row')} dropped.{more}", expanded=count <= 3):
            show.table(Summary(["Row", "Why it was dropped"], dropped), "prose dropped")


def _split_and_bound(analysis: Analysis) -> None:
    split, bound = st.columns([3, 2], gap="small")
    with split:
        show.chart(residuals.split(analysis, 250, with_truth=False), "data_split")
    with bound:
        if not analysis.model.is_linear:
            show.table(estimates.known_errors(analysis))
            show.notice("quiet", NO_THEOREMS)
        elif analysis.model.X.size > _BOUNDED_CELLS:
            st.page_link(PAGES["Theorems"], label="The bound takes some seconds: see Theorems →")
        else:
            show.table(error_beside_bound(analysis), "card")


def rows_panel(guest: Visitor) -> None:
    """The whole table; or its top, while the model cannot be fitted."""
    try:
        analysis = guest.analysis()
    except InputError:
        show.table(estimates.preview(guest.table), "preview")
        return
    changes_panel(guest, analysis)
    for _ in fold("See or correct the table", "table"):
        table_panel(guest)
