"""The σ control, shared by the pages that fit."""

import numpy as np
import streamlit as st

from l1l2core.validation import as_between

from ...analysis.analysis import Analysis
from ...presentation.sentences.analysis import data_sentence, sigma_sentence
from .. import show
from ..page import control, number_control
from ..state import Visitor

_PRESETS = {1.96: "1.96 × noise", 1.345: "1.345 × noise"}
_STEPS = np.logspace(-2, 2, 41)


def sigma_bar(guest: Visitor, analysis: Analysis) -> None:
    settings, sigma = analysis.settings, analysis.sigma
    stops = [float(f"{step:.2g}") for step in analysis.sample.sigma_scale * _STEPS]
    nearest = stops[int(np.abs(np.log(stops) - np.log(sigma)).argmin())]

    def set_sigma(value: float) -> None:
        guest.change(sigma=as_between(value, "σ", 0))

    def set_preset(multiple: float | None) -> None:
        guest.change(sigma=None if multiple else sigma, multiple=multiple or settings.multiple)

    with st.container(key="sigma_bar", horizontal=True, vertical_alignment="center"):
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
        control(
            st.select_slider,
            "Slide σ: left is ℓ1, right least squares",
            nearest,
            set_sigma,
            "sigma_slider",
            options=stops,
            format_func="{:g}".format,
        )
        number_control(
            "Type σ",
            f"{sigma:.8g}" if settings.sigma else f"{sigma:.5g}",
            set_sigma,
            "sigma_typed",
            width=120,
        )


def data_line(analysis: Analysis) -> None:
    show.notice("quiet", f"{data_sentence(analysis)} {sigma_sentence(analysis)}.")
