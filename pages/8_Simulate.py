"""The paper on one screen: generated data, the three fits, b and s, and the bounds."""

import streamlit as st

from l1l2lab.ui.classroom.simulate import (
    bounds_panel,
    design_panel,
    errors_panel,
    fits_panel,
    split_panel,
)
from l1l2lab.ui.classroom.typical import typical_panel
from l1l2lab.ui.controls import explained
from l1l2lab.ui.page import page

with page("Simulate", "How far do outliers move each fit?") as session:
    controls, fits, bounds = st.container(key="simulate").columns([24, 60, 42], gap="small")
    with controls:
        with st.container(key="sliders", gap="xxsmall"):
            errors_panel(session)
        with st.container(key="design", gap="xsmall"):
            design_panel(session)
    with fits, explained():
        fits_panel(session)
        split_panel(session)
    with bounds, explained(), st.container(key="bounds", gap="xxsmall"):
        bounds_panel(session)
    typical_panel(session)
