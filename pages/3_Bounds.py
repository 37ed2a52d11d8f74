"""How many wrong responses the design and each sign survive, and how far the fits can be off."""

import streamlit as st

from l1l2lab.ui import bounds_panels, range_panels
from l1l2lab.ui.page import explained, page
from l1l2lab.ui.sigma import data_line, sigma_bar

with page("Bounds", "How many bad rows can your conclusion survive?") as guest:
    analysis = guest.analysis()
    bounds_panels.certificate_panel(guest, analysis)
    # These search for a moment, so they are filled in last.
    guard, signs, ranges = st.container(), st.container(), st.container()
    data_line(analysis)
    sigma_bar(guest, analysis)
    st.header("The theorems' bounds, for the rows that are wrong now")
    errors, constants = st.columns(2, gap="large")
    result = None
    with errors, explained():
        bounds_panels.rows_control(guest, analysis)
        result = analysis.bounds()
        bounds_panels.errors_panel(analysis, result)
    with constants:
        bounds_panels.constants_panel(analysis.model.certificate(), result.k if result else None)
    if result:
        bounds_panels.formulas_panel(analysis, result)
    with signs:
        range_panels.signs_panel(guest, analysis)
    with guard:
        range_panels.guard_panel(guest, analysis)
    with ranges:
        range_panels.ranges_panel(analysis)
