"""The panels of the Simulate page."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import hypot
from typing import Any

import streamlit as st

from l1l2core.curves.catalogue import CURVES

from ...models.analysis import Analysis
from ...reading.table import Recipe
from ...report.figures import residuals
from ...report.figures.fits import overview
from ...report.figures.interactive import enlarged
from ...report.sentences.data import inactive_sentences
from ...spec.spec import Injection
from ...teaching import datasets
from ...teaching.growing_outliers import growth_figure, growth_sentence
from ...teaching.lessons import Board
from .. import show
from ..controls import button, control, explained, fold
from ..page import PAGES
from ..panels.groups import group_choice
from ..panels.injection import errors_card, injection_field, is_quick, rarer_fields
from ..panels.sigma import sigma_slider
from ..state import Session, own_session
from .sharing import link_box

_NOISES = (0.0, 0.1, 0.2, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0)
_SIZES = (1.0, 2.0, 3.0, 5.0, 8.0, 12.0, 20.0, 30.0, 50.0, 100.0, 1000.0, 10_000.0)
_DESIGNS = {
    "gaussian": "Linear",
    "high-leverage": "Linear, some x far out",
    "polynomial": "Polynomial",
    **{key: curve.title for key, curve in CURVES.items()},
}
_FITS_HEIGHT, _SPLIT_HEIGHT, _BOUNDS_HEIGHT = 440, 200, 345


def _recipe(session: Session) -> Recipe:
    recipe = session.now.table.recipe
    assert recipe, "Simulate's session holds generated data."
    return recipe


def _slider(
    label: str, value: float, stops: Sequence[float], write: Callable[[float], object], key: str
) -> None:
    options = sorted({*stops, value})
    control(st.select_slider, label, value, write, key, options=options, format_func="{:g}".format)


def errors_panel(session: Session) -> None:
    recipe, injection = _recipe(session), session.spec.injection

    def set_noise(noise: float) -> None:
        if recipe.noise:  # Links and saved analyses can hold noise of both kinds.
            _generate(session, replace(recipe, noise=0.0), replace(injection, noise=noise))
        else:
            session.change(injection={"noise": noise})

    def set_size(size: float) -> None:
        session.change(injection={"size": size})

    injection_field(session, st.slider, "Outliers", "count", min_value=0, max_value=recipe.n)
    _slider("Their size (sd)", injection.size, _SIZES, set_size, "outlier_size")
    _slider("Noise sd", hypot(recipe.noise, injection.noise), _NOISES, set_noise, "noise")
    sigma_slider(session, session.analysis())
    if session.spec.sigma is not None:
        button("Let σ follow the noise", lambda: session.change(sigma=None), type="tertiary")


def design_panel(session: Session) -> None:
    recipe, injection = _recipe(session), session.spec.injection

    def change(**fields: Any) -> None:
        _generate(session, replace(recipe, **fields), injection)

    def draw_again() -> None:
        new = replace(injection, seed=injection.seed + 1)
        _generate(session, replace(recipe, seed=recipe.seed + 1), new)

    control(
        st.selectbox,
        "Design",
        recipe.design,
        lambda design: change(design=design),
        "design_kind",
        options=list(_DESIGNS),
        format_func=_DESIGNS.get,
    )
    with st.container(horizontal=True, gap="xsmall"):
        control(st.number_input, "Rows", recipe.n, lambda n: change(n=n), "rows", width=100)
        if recipe.design not in CURVES:
            label = "Degree" if recipe.design == "polynomial" else "Predictors"
            control(
                st.number_input,
                label,
                recipe.p - 1,
                lambda count: change(p=count + 1),
                "predictors",
                min_value=1,
                width=100,
            )
    with st.container(horizontal=True, gap="xsmall"):
        button("Draw new data", draw_again)
        fold("Link", "share", lambda: _link(session), st.popover)
    fold("More settings", "more_simulation", lambda: rarer_fields(session))
    _analyse_button(session)


def _generate(session: Session, recipe: Recipe, injection: Injection) -> None:
    earlier = session.now
    session.load_made(
        lambda: datasets.regenerated(earlier.table, earlier.spec, recipe, injection),
        earlier.identity,
    )


def _analyse_button(session: Session) -> None:
    """Offer the simulated data to the other pages, which otherwise show the user's own."""
    own = own_session()
    words = "The other pages still show your own data. Undo brings those back."
    if own is not session and st.button("Analyse these data", help=words):
        with explained():
            own.load(session.now.table, session.spec)
            st.switch_page(PAGES["Fit"])


def _link(session: Session) -> None:
    link_box(session, Board(), "It opens this page, with these data and σ.")


def _three_fits(session: Session) -> Analysis:
    """Return the analysis without the outlier test and its fourth fit, which belong to Fit."""
    return replace(session.analysis(), is_checked=False)


def fits_panel(session: Session) -> None:
    chart = overview(_three_fits(session)).update_layout(height=_FITS_HEIGHT)
    show.chart(enlarged(chart), "simulated_fits")
    group_choice(session)
    show.notices("info", inactive_sentences(session.fits()))


def split_panel(session: Session) -> None:
    split = residuals.split(session.analysis(), _SPLIT_HEIGHT, with_truth=False)
    show.chart(enlarged(split), "simulated_split")


def bounds_panel(session: Session) -> None:
    analysis = session.analysis()
    if is_quick(analysis) and analysis.data.reference is not None:
        show.chart(enlarged(growth_figure(analysis, _BOUNDS_HEIGHT)), "growth")
        if analysis.model.has_theorems:
            show.notice("quiet", growth_sentence(analysis))
    errors_card(_three_fits(session))
