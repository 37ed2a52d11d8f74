"""The σ control, shared by the pages that fit."""

from functools import partial

import numpy as np
import streamlit as st

from l1l2core.validation import as_between

from ...analysis.analysis import Analysis
from ...presentation.sentences.data import data_sentence, sigma_sentence
from .. import show
from ..controls import control, fold, number_control
from ..state import Visitor

_PRESETS = {1.96: "1.96 × noise", 1.345: "1.345 × noise"}
_STEPS = np.logspace(-2, 2, 41)


def _set_sigma(guest: Visitor, value: float) -> None:
    guest.change(sigma=as_between(value, "σ", 0))


def sigma_slider(guest: Visitor, analysis: Analysis) -> None:
    """Draw the slider. The automatic σ and the present one each replace their nearest stop."""
    stops = [float(f"{step:.2g}") for step in analysis.sample.sigma_scale * _STEPS]
    for sigma in (analysis.automatic_sigma, analysis.sigma):
        if (shown := float(f"{sigma:.5g}")) not in stops:
            stops[int(np.abs(np.log(stops) - np.log(shown)).argmin())] = shown
    least, is_dust = min(stops), analysis.sample.noiseless
    control(
        st.select_slider,
        "Slide σ: left is ℓ1, right least squares",
        shown,
        partial(_set_sigma, guest),
        "sigma_slider",
        options=sorted(set(stops)),
        format_func=lambda stop: "≈ 0" if stop == least and is_dust else f"{stop:g}",
    )


def sigma_bar(guest: Visitor, analysis: Analysis) -> None:
    """Draw the slider, with the other ways to set σ in a fold."""
    with st.container(key="sigma_bar", horizontal=True):
        sigma_slider(guest, analysis)
        fold("Exact or automatic σ", "sigma_fold", lambda: exact_sigma(guest, analysis), width=290)


def exact_sigma(guest: Visitor, analysis: Analysis) -> None:
    settings, sigma = analysis.settings, analysis.sigma

    def set_preset(multiple: float | None) -> None:
        guest.change(sigma=None if multiple else sigma, multiple=multiple or settings.multiple)

    with st.container(horizontal=True, vertical_alignment="center"):
        control(
            st.segmented_control,
            "Automatic σ",
            settings.multiple if settings.sigma is None and settings.multiple in _PRESETS else None,
            set_preset,
            "sigma_preset",
            options=list(_PRESETS),
            format_func=_PRESETS.get,
            help="A multiple of the estimated noise sd. The paper takes 1.96; R and statsmodels "
            "take 1.345.",
        )
        number_control(
            "Type σ",
            f"{sigma:.8g}" if settings.sigma else f"{sigma:.5g}",
            partial(_set_sigma, guest),
            "sigma_typed",
            width=120,
        )


def data_line(guest: Visitor, whole: bool = False) -> None:
    """Name the data and the σ of the fit that is shown, or with `whole` the data of all groups."""
    fits = guest.fits()
    if whole and fits.by is not None:
        show.notice("quiet", data_sentence(fits))
    else:
        text = f"{data_sentence(fits, guest.level())} {sigma_sentence(guest.analysis())}."
        show.notice("quiet", text)
