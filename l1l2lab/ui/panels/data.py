"""The panels of the Data page: a source, an injection, and the result."""

from dataclasses import replace
from typing import Any

import streamlit as st

from l1l2core import InputError
from l1l2core.simulation.data import CONTAMINATIONS, DESIGNS

from ...analysis.phrases import plural
from ...analysis.settings import Injection
from ...presentation.figures.groups import main_figure
from ...presentation.sentences.analysis import data_sentence
from ...presentation.sentences.curves import SHAPE_NAMES
from ...presentation.tables import estimates
from ...reading.table import Recipe
from ...reading.values.typed import read_number
from ...teaching import datasets
from .. import show
from ..page import PAGES, action, control, number_control
from ..state import Visitor
from .rows import changes_panel, table_panel
from .upload import file_box, guesses_panel, paste_box, reading_panel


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
            designs = [*DESIGNS, *SHAPE_NAMES]
            st.selectbox(
                "Design",
                designs,
                designs.index(recipe.design),
                lambda key: SHAPE_NAMES.get(key, key),
                "recipe_design",
            )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.text_input("Noise sd", f"{recipe.noise:g}", key="recipe_noise")
            st.number_input("Seed", 0, value=recipe.seed, key="recipe_seed")
            st.form_submit_button("Generate", on_click=action(generate))


def injection_panel(guest: Visitor) -> None:
    injection = guest.settings.injection

    def field(widget: Any, label: str, name: str, **options: Any) -> None:
        def write(value: Any) -> None:
            guest.change(
                injection=replace(guest.settings.injection, **{name: value}), suspects=None
            )

        value, key = getattr(injection, name), f"inject_{name}"
        if widget is number_control:
            number_control(label, f"{value:g}", write, key, **options)
        else:
            control(widget, label, value, write, key, **options)

    with st.container(horizontal=True):
        field(st.number_input, "Outliers", "count", min_value=0)
        field(st.selectbox, "Kind", "kind", options=CONTAMINATIONS)
        field(
            number_control,
            "Size",
            "size",
            help="The sd of the outliers, in the response's units. Adversarial ones are this "
            "times the sum of the row's predictors.",
        )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        field(number_control, "Added noise sd", "noise")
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
        show.notice("info summary-line", data_sentence(analysis))
    guesses_panel(guest, analysis)
    show.chart(main_figure(analysis), "data_overview", action(guest.toggle_row))
    st.page_link(PAGES["Fit"], label="**See the coefficients and outliers →**")
    if analysis.model.n_dropped:
        count = analysis.model.n_dropped
        more = " The Fit page has the whole list to download." * (count > estimates.MOST_LISTED)
        with st.expander(f"{plural(count, 'row')} dropped.{more}", expanded=count <= 3):
            show.table(estimates.dropped(analysis), "prose dropped")


def rows_panel(guest: Visitor) -> None:
    """The whole table; or its top, while the model cannot be fitted."""
    try:
        analysis = guest.analysis()
    except InputError:
        show.table(estimates.preview(guest.table), "preview")
        return
    table_panel(guest)
    changes_panel(guest, analysis)
