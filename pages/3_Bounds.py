"""How many wrong responses the design and each sign survive, and how far the fits can be off."""

import streamlit as st

from l1l2lab.presentation.sentences.curves import NO_THEOREMS
from l1l2lab.ui import show
from l1l2lab.ui.page import explained, page
from l1l2lab.ui.panels.bounds import (
    certificate_panel,
    constants_panel,
    errors_panel,
    formulas_panel,
    rows_control,
)
from l1l2lab.ui.panels.ranges import guard_panel, ranges_panel, signs_panel
from l1l2lab.ui.panels.sigma import data_line, sigma_bar

with page("Bounds", "How many bad rows can your conclusion survive?") as guest:
    analysis = guest.analysis()
    if not analysis.model.is_linear:
        show.notice("headline", NO_THEOREMS)
        st.stop()
    certificate_panel(guest, analysis)
    # These search for a moment, so they are filled in last.
    guard, signs, ranges = st.container(), st.container(), st.container()
    data_line(analysis)
    sigma_bar(guest, analysis)
    st.header("The theorems' bounds, for the rows that are wrong now")
    errors, constants = st.columns(2, gap="large")
    result = None
    with errors, explained():
        rows_control(guest, analysis)
        result = analysis.bounds()
        errors_panel(analysis, result)
    with constants:
        constants_panel(analysis.model.certificate(), result.k if result else None)
    if result:
        formulas_panel(analysis, result)
    with signs:
        signs_panel(guest, analysis)
    with guard:
        guard_panel(guest, analysis)
    with ranges:
        ranges_panel(analysis)
