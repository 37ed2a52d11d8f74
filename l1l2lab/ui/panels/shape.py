"""The Shape control: a small picture of each curve, a typed formula, and the curve's options."""

import re
from dataclasses import replace
from typing import Any
from urllib.parse import quote

import numpy as np
import streamlit as st

from l1l2core.curves.catalogue import CURVES

from ...analysis.analysis import analyse
from ...analysis.choosing.expressions import parse_values
from ...analysis.model import remedied
from ...analysis.questions.parameters import derived
from ...analysis.settings import CurveChoice
from ..page import action, control
from ..state import Visitor

_LINE = "Straight line"
SHAPE_NAMES = {name: curve.title for name, curve in CURVES.items()}


def _picture(key: str) -> str:
    """CSS that puts the shape on its button, in the colour of the text."""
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


def shape_control(guest: Visitor) -> None:
    chosen = remedied(guest.settings.formula, guest.settings.remedies).curve
    label = SHAPE_NAMES.get(chosen.shape, "Your formula") if chosen else _LINE
    # A new key closes the box once a shape is chosen.
    box = st.popover(
        f"Shape: {label}",
        key=f"shapes_{st.session_state.get('shapes_chosen', 0)}",
        on_change="rerun",
    )
    if not box.open:
        return

    def choose(shape: str) -> None:
        st.session_state.shapes_chosen = st.session_state.get("shapes_chosen", 0) + 1
        guest.change(remedies=replace(guest.settings.remedies, curve=None))
        guest.try_formula(curve=CurveChoice(shape) if shape.strip() else None)

    with box:
        st.html(_PICTURES)
        with st.container(key="shape_pictures", horizontal=True, gap="xsmall"):
            for key, name in {"line": _LINE, **SHAPE_NAMES}.items():
                current = key == (chosen.shape if chosen else "line")
                st.button(
                    name,
                    key=f"shape_{key}",
                    type="primary" if current else "secondary",
                    on_click=action(choose, "" if key == "line" else key),
                )
        typed = chosen.shape if chosen and chosen.shape not in CURVES else ""
        control(
            st.text_input,
            "Or type a formula",
            typed,
            choose,
            "formula",
            placeholder="a*exp(-x/tau) + c",
        )
        if chosen:
            _curve_options(guest, chosen)


def _curve_options(guest: Visitor, chosen: CurveChoice) -> None:
    def values(label: str, part: str, placeholder: str) -> None:
        def write(text: str) -> None:
            parsed: Any = parse_values(filter(str.strip, re.split(r";|,(?=\s*[^\W\d])", text)))
            guest.try_formula(curve=replace(chosen, **{part: parsed}))

        shown = "; ".join(f"{name} = {value:g}" for name, value in getattr(chosen, part))
        control(st.text_input, label, shown, write, f"curve_{part}", placeholder=placeholder)

    def derive(text: str) -> None:
        asked = replace(guest.settings.questions, derived=tuple(filter(str.strip, text.split(";"))))
        derived(analyse(guest.table, replace(guest.settings, questions=asked), guest.last))
        guest.change(questions=asked)

    names = guest.analysis().model.names
    with st.container(horizontal=True):
        values("Fix parameters", "fix", f"{names[0]} = 0")
        values("Starts (never needed)", "start", f"{names[-1]} = 1")
    control(
        st.text_input,
        "Derive values",
        ";".join(guest.settings.questions.derived),
        derive,
        "derive",
        placeholder=f"ratio = {names[0]}/{names[-1]}",
    )
    if guest.settings.by:
        control(
            st.multiselect,
            "One value for all groups",
            list(chosen.share),
            lambda shared: guest.try_formula(curve=replace(chosen, share=tuple(shared))),
            f"share_{'_'.join(names)}",
            options=names,
        )
