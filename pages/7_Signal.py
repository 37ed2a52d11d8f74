"""Signal recovery: a picture through a hostile channel."""

import streamlit as st

from l1l2lab.ui.classroom.signal import channel_controls, more_panel, signal_panel
from l1l2lab.ui.page import page

with page("Signal", "Send a picture through a hostile channel"):
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            "Each block f is sent as Xf. **How much of that can be garbage before the picture is "
            "lost?**",
            width="content",
        )
        st.popover("Show the answer").markdown(
            "At four times redundancy, about a third. Up to there, and without noise, ℓ1 gets "
            "every pixel exactly. Least squares spreads each error over its whole block."
        )
    channel = channel_controls()
    signal_panel(channel)
    more_panel(channel)
