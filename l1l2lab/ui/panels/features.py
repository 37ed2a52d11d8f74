"""The controls of three features: error bars, two methods compared, limits of detection."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from ...editing.edits import with_bars
from ...features.detection.sections import LIMITS
from ...features.error_bars.sections import LAB_VALUES
from ...question.expressions import parse_bar
from ...reading.values.typed import read_number
from ...spec.formula import Agreement
from ...spec.remedies import without_remedies
from ..controls import control, fold, number_control
from ..state import Session

_COMPARE, _VALIDATE = "Compare two methods", "Detection limits"
_ALPHAS = (0.01, 0.05)


def feature_choice(session: Session) -> None:
    """Offer what two columns of numbers can be for. A plate's are standards and readings."""
    spec, model = session.spec, session.analysis().model
    chosen = [_COMPARE] if spec.formula.agreement else []
    if spec.questions.limits is not None:
        chosen.append(_VALIDATE)
    name = model.only_predictor
    if not chosen and (name is None or model.table[name].kind != "number"):
        return

    def choose(feature: str | None) -> None:
        session.change(
            formula={"agreement": Agreement() if feature == _COMPARE else None},
            questions={"limits": _ALPHAS[0] if feature == _VALIDATE else None},
        )

    options = (
        [_VALIDATE] if session.table.plate and _COMPARE not in chosen else [_COMPARE, _VALIDATE]
    )
    control(
        st.pills,
        "A special job",
        next(iter(chosen), None),
        choose,
        "job",
        options=options,
        label_visibility="collapsed",
    )


def bars_controls(session: Session) -> None:
    """Draw the choice of error bars on y, and once there are some, of those on x."""
    bars = session.spec.formula.bars

    def write(axis: str, text: str | None) -> None:
        bar = None if text is None else parse_bar(session.table, text)
        session.apply(with_bars(session.spec, **{axis: bar}))

    with st.container(horizontal=True):
        for axis in "yx" if bars.y is not None or bars.x is not None else "y":
            bar = getattr(bars, axis)
            shown = f"{bar:.15g}" if isinstance(bar, float) else bar
            names = [
                name
                for name in session.table.names("number")
                if name != session.spec.formula.response
            ]
            control(
                st.selectbox,
                f"Error bars on {axis}",
                shown,
                partial(write, axis),
                f"bars_{axis}_{session.generation}",
                options=list(dict.fromkeys(filter(None, [*names, shown]))),
                index=None,
                accept_new_options=True,
                placeholder="A column, or type a number",
                help="One standard deviation, in the units of that axis.",
            )


def _trust_control(session: Session) -> None:
    control(
        st.toggle,
        "Trust the error bars as they are",
        session.spec.formula.bars.trusted,
        lambda on: session.apply(with_bars(session.spec, trusted=on)),
        "trusted",
        help="The errors and σ then come from the bars alone, and not from the scatter.",
    )


def _risk_control(session: Session) -> None:
    alpha = session.spec.questions.limits
    control(
        st.segmented_control,
        "Risk α of a false detection",
        alpha,
        lambda chosen: session.change(questions={"limits": chosen}),
        "alpha",
        options=sorted({*_ALPHAS, alpha or _ALPHAS[0]}),
        format_func=lambda share: f"{share * 100:g}%",
        required=True,
    )


# Each of these stands under its section.
FEATURE_CONTROLS = {LAB_VALUES: _trust_control, LIMITS: _risk_control}


def agreement_controls(session: Session) -> None:
    def set_levels(text: str) -> None:
        levels = (read_number(each, "A level") for each in re.split(r";|,?\s+", text) if each)
        session.change(questions={"bias_at": tuple(levels)})

    levels = "; ".join(f"{level:.15g}" for level in session.spec.questions.bias_at)
    control(
        st.text_input,
        "Give the bias at",
        levels,
        set_levels,
        "bias_at",
        placeholder="Your decision levels, as 1.2; 4",
    )
    if session.analysis().model.bar is None:
        fold("How the two methods err", "method_errors", lambda: _errors_of_the_methods(session))


def _errors_of_the_methods(session: Session) -> None:
    chosen, fitted = session.spec.formula.agreement, session.analysis().model.formula.agreement
    assert chosen and fitted

    def change(**parts: Any) -> None:
        # What a remedy has chosen becomes the user's own choice, so that it can be turned off.
        now = session.analysis().model.formula.agreement or fitted
        spec = without_remedies(session.spec)
        session.apply(replace(spec, formula=replace(spec.formula, agreement=replace(now, **parts))))

    number_control(
        "Ratio of their errors: the sd of y over that of x",
        f"{chosen.sd_ratio:.15g}",
        lambda ratio: change(sd_ratio=ratio),
        "sd_ratio",
    )
    control(
        st.toggle,
        "The errors grow with the level (constant CV)",
        fitted.constant_cv,
        lambda on: change(constant_cv=on),
        "constant_cv",
    )
