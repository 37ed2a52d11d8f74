"""The Shape control: a small picture of each curve, a typed formula, and the curve's options."""

import re
from dataclasses import replace
from functools import partial
from typing import Any
from urllib.parse import quote

import numpy as np
import streamlit as st

from l1l2core.curves.catalogue import CURVES

from ...analysis.choosing.expressions import parse_values
from ...analysis.editing.edits import with_shape
from ...analysis.fit_set import FitSet
from ...analysis.settings import CurveChoice
from ...presentation.sentences.data import aside_sentences
from .. import show
from ..controls import button, control, fold
from ..state import Visitor

_LINE = "Straight line"
SHAPE_NAMES = {name: curve.title for name, curve in CURVES.items()}


def _picture(key: str) -> str:
    """Return CSS that puts the shape on its button, in the colour of the text."""
    x = np.linspace(0, 1, 40)
    y = x
    if key in CURVES:
        doses = 10 ** (3 * x - 2) if CURVES[key].on_doses else 10 * x
        y = CURVES[key].predict(doses[:, None], np.array(CURVES[key].example, float))
    path = " ".join(
        f"{2 + 52 * a:.0f},{b:.1f}"
        for a, b in zip(x, 28 - 26 * (y - y.min()) / np.ptp(y), strict=True)
    )
    svg = (
        f"<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 56 30'><polyline points='{path}' "
        "fill='none' stroke='black' stroke-width='2.5'/></svg>"
    )
    return (
        f".st-key-shape_{key} button::before "
        f'{{ mask-image: url("data:image/svg+xml,{quote(svg)}"); }}'
    )


_PICTURES = f"<style>{''.join(map(_picture, ['line', *SHAPE_NAMES]))}</style>"


def shape_name(fits: FitSet) -> str:
    """Return what the button calls the shape that is fitted, whoever chose it."""
    names = set()
    for analysis in fits.fits.values():
        formula = analysis.model.formula
        if formula.curve:
            names.add(SHAPE_NAMES.get(formula.curve.shape, "Your formula"))
        elif any(term.degree > 1 for term in formula.terms):
            names.add("Polynomial")
        elif {formula.response_form, *(term.form for term in formula.terms)} <= {
            "linear",
            "category",
        }:
            names.add(_LINE)
        else:
            names.add("Line on other scales")
    return names.pop() if len(names) == 1 else "Differs by group"


def shape_control(guest: Visitor) -> None:
    # A new key closes the box once a shape is chosen.
    key = f"shapes_{st.session_state.get('shapes_chosen', 0)}"
    fold(f"Shape: {shape_name(guest.fits())}", key, lambda: _shapes(guest), st.popover)


def _shapes(guest: Visitor) -> None:
    fitted = guest.analysis().model.formula.curve
    chosen = guest.settings.formula.curve or fitted

    def choose(shape: str) -> None:
        guest.apply(with_shape(guest.settings, shape))
        st.session_state.shapes_chosen = st.session_state.get("shapes_chosen", 0) + 1

    st.html(_PICTURES)
    current = fitted.shape if fitted else "line"
    with st.container(key="shape_pictures", horizontal=True, gap="xsmall"):
        for key, name in {"line": _LINE, **SHAPE_NAMES}.items():
            kind = "primary" if key == current else "secondary"
            button(name, partial(choose, "" if key == "line" else key), f"shape_{key}", type=kind)
    typed = chosen.shape if chosen and chosen.shape not in CURVES else ""
    example = "a*exp(-x/tau) + c"
    control(st.text_input, "Or type a formula", typed, choose, "formula", placeholder=example)
    if chosen and fitted:
        _curve_options(guest, chosen)
    elif guest.settings.questions.derived:
        _derived_control(guest, "ratio = intercept/slope")
    show.notices("quiet", aside_sentences(guest.fits()))


def _curve_options(guest: Visitor, chosen: CurveChoice) -> None:
    def change(**parts: Any) -> None:
        guest.change(formula={"curve": replace(chosen, **parts)})

    def values(label: str, part: str, placeholder: str) -> None:
        def write(text: str) -> None:
            change(**{part: parse_values(filter(str.strip, re.split(r";|,(?=\s*[^\W\d])", text)))})

        shown = "; ".join(f"{name} = {value:.15g}" for name, value in getattr(chosen, part))
        control(st.text_input, label, shown, write, f"curve_{part}", placeholder=placeholder)

    names = guest.analysis().model.names
    with st.container(horizontal=True):
        values("Fix parameters", "fix", f"{names[0]} = 0")
        values("Starts (never needed)", "start", f"{names[-1]} = 1")
    _derived_control(guest, f"ratio = {names[0]}/{names[-1]}")
    if guest.settings.by or chosen.share:
        control(
            st.multiselect,
            "One value for all groups",
            list(chosen.share),
            lambda shared: change(share=tuple(shared)),
            f"share_{'_'.join(names)}",
            options=list(dict.fromkeys([*names, *chosen.share])),
        )


def _derived_control(guest: Visitor, example: str) -> None:
    def derive(text: str) -> None:
        guest.change(questions={"derived": tuple(filter(str.strip, text.split(";")))})

    lines = ";".join(guest.settings.questions.derived)
    control(st.text_input, "Derive values", lines, derive, "derive", placeholder=example)
