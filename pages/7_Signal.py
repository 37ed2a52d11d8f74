"""Signal recovery: a picture through a hostile channel."""

import streamlit as st

from l1l2lab.teaching.transmission import answer
from l1l2lab.ui.classroom.signal import channel_controls, more_panel, signal_panel
from l1l2lab.ui.page import page

with page("Signal", "Send a picture through a hostile channel") as session:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            "Each block f is sent as Xf. **How much of that can be garbage before the picture is "
            "lost?**",
            width="content",
        )
        answer_box = st.popover("Show the answer")
    channel = channel_controls()
    answer_box.markdown(answer(signal_panel(session.message, channel)))
    more_panel(session, channel)
