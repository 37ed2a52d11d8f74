"""How many wrong responses the design survives, and how far the fits can be off."""

import streamlit as st

from l1l2lab.ui import bounds_panels
from l1l2lab.ui.page import explained, page
from l1l2lab.ui.sigma import data_line, sigma_bar

with page("Bounds", "How many bad rows can this design survive?") as guest:
    analysis = guest.analysis()
    bounds_panels.certificate_panel(guest, analysis)
    data_line(analysis)
    errors, constants = st.columns(2, gap="large")
    result = None
    with errors, explained():
        bounds_panels.rows_control(guest, analysis)
        result = analysis.bounds()
        bounds_panels.errors_panel(analysis, result)
    with constants:
        bounds_panels.constants_panel(analysis.model.certificate(), result.k if result else None)
    sigma_bar(guest, analysis)
    if result:
        bounds_panels.formulas_panel(analysis, result)
