"""The σ control, shared by the pages that fit."""

from functools import partial

import numpy as np
import streamlit as st

from l1l2core.validation import as_between

from ...models.analysis import Analysis
from ...report.sentences.data import data_sentence, sigma_sentence
from .. import show
from ..controls import control, fold, number_control
from ..state import Session

_PRESETS = {1.96: "1.96 × noise", 1.345: "1.345 × noise"}
_STEPS = np.logspace(-2, 2, 41)


def _set_sigma(session: Session, value: float) -> None:
    session.change(sigma=as_between(value, "σ", 0))


def sigma_slider(session: Session, analysis: Analysis) -> None:
    """Draw the slider. The automatic σ and the present one each replace their nearest stop."""
    stops = [float(f"{step:.2g}") for step in analysis.data.sigma_scale * _STEPS]
    for sigma in (analysis.automatic_sigma, analysis.sigma):
        if (shown := float(f"{sigma:.5g}")) not in stops:
            stops[int(np.abs(np.log(stops) - np.log(shown)).argmin())] = shown
    least, is_dust = min(stops), analysis.data.noiseless
    control(
        st.select_slider,
        "σ: left is more robust, right is least squares",
        shown,
        partial(_set_sigma, session),
        "sigma_slider",
        options=sorted(set(stops)),
        format_func=lambda stop: "≈ 0" if stop == least and is_dust else f"{stop:g}",
    )


def sigma_bar(session: Session, analysis: Analysis) -> None:
    """Draw the slider, with the other ways to set σ in a fold."""
    with st.container(key="sigma_bar", horizontal=True):
        sigma_slider(session, analysis)
        fold(
            "Exact or automatic σ", "sigma_fold", lambda: exact_sigma(session, analysis), width=290
        )


def exact_sigma(session: Session, analysis: Analysis) -> None:
    spec, sigma = analysis.spec, analysis.sigma

    def set_preset(multiple: float | None) -> None:
        session.change(sigma=None if multiple else sigma, multiple=multiple or spec.multiple)

    with st.container(horizontal=True, vertical_alignment="center"):
        control(
            st.segmented_control,
            "Automatic σ",
            spec.multiple if spec.sigma is None and spec.multiple in _PRESETS else None,
            set_preset,
            "sigma_preset",
            options=list(_PRESETS),
            format_func=_PRESETS.get,
            help="A multiple of the estimated noise sd. The paper takes 1.96; R and statsmodels "
            "take 1.345.",
        )
        number_control(
            "Type σ",
            f"{sigma:.8g}" if spec.sigma else f"{sigma:.5g}",
            partial(_set_sigma, session),
            "sigma_typed",
            width=120,
        )


def data_line(session: Session, whole: bool = False) -> None:
    """Name the data and the σ of the fit that is shown, or with `whole` the data of all groups."""
    fits = session.fits()
    if whole and fits.by is not None:
        show.notice("quiet", data_sentence(fits))
    else:
        text = f"{data_sentence(fits, session.level())} {sigma_sentence(session.analysis())}."
        show.notice("quiet", text)
