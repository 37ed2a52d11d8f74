"""The panels of the Signal page."""

from base64 import b64encode
from dataclasses import replace
from html import escape
from typing import Any

import streamlit as st

from l1l2core.fits import ESTIMATORS
from l1l2core.validation import Floats

from ...reading.limits import limit, uploader_megabytes
from ...spec.fits import fit_label
from ...teaching.messages import (
    BLOCK,
    MOST_LETTERS,
    Message,
    blocks_picture,
    blocks_text,
    own_picture,
    png,
)
from ...teaching.transmission import (
    MOST_PERCENT,
    REDUNDANCIES,
    Channel,
    Transmission,
    block_figure,
    proven_count,
    recovery_map,
    transmit,
)
from .. import show
from ..controls import action, control, fold, show_refusal
from ..internals import taken_content
from ..state import Session
from ..work import long_work

_NOISES = (0.0, 0.03, 0.1, 0.3, 1.0, 3.0)
_SIGMAS = (0.02, 0.06, 0.2, 0.6, 2.0, 6.0, 20.0, 60.0)
_WHAT_THE_ERROR_IS = (
    "The error is the root-mean-square difference from the picture sent, where black is 0 and "
    "white is 1."
)
_KEPT: dict[str, Any] = {"persist_state": "session"}


def channel_controls() -> Channel:
    default, state = Channel(), st.session_state
    share, noise, sigma = st.columns(3, gap="medium")
    channel = Channel(
        share.slider(
            "Gross errors",
            0,
            MOST_PERCENT,
            default.percent,
            format="%d%%",
            key="signal_percent",
            **_KEPT,
        ),
        noise.select_slider(
            "Noise sd", _NOISES, default.noise, "{:g}".format, key="signal_noise", **_KEPT
        ),
        sigma.select_slider(
            "σ", _SIGMAS, default.sigma, "{:g}".format, key="signal_sigma", **_KEPT
        ),
        state.get("signal_redundancy", default.redundancy),
        state.get("signal_adversarial", default.adversarial),
    )
    count, n = proven_count(channel.redundancy), channel.redundancy * BLOCK
    share.html(
        '<div class="proven"><div style="width: '
        f'{100 * 100 * count / n / MOST_PERCENT:.1f}%"></div>'
        f"Proven for any errors up to {count / n:.1%}: m(X) ≥ {count} of {n}</div>"
    )
    return channel


def signal_panel(message: Message, channel: Channel) -> Transmission:
    blocks, is_text = message.blocks(), message.sends_text
    # A run that a newer move has overtaken ends at this element, before the work.
    pictures = st.container()
    sent = transmit(blocks, channel, is_text, st.session_state.get("signal_sent"))
    st.session_state.signal_sent = sent
    panels = [_panel("Sent", "", blocks, is_text)]
    for key in ESTIMATORS[::-1]:
        found = sent.decoded[key]
        label = fit_label(key, bool(found.converged.all()))
        panels.append(_panel(label, sent.caption(key), found.values, is_text))
    measure = "" if is_text else f'<div class="footnote">{_WHAT_THE_ERROR_IS}</div>'
    pictures.html(f'<div class="pictures">{"".join(panels)}</div>{measure}')
    chart, side = st.columns([3, 1], gap="medium")
    with side:
        block = st.number_input("Block", 1, blocks.shape[1], 1)
        st.caption(
            "The proof covers the worst places and values together. Random errors hardly ever "
            "line up like that, so far more of them are survived."
        )
    with chart:
        show.chart(block_figure(sent, block - 1), "block")
    return sent


def _panel(title: str, said: str, blocks: Floats, is_text: bool) -> str:
    if is_text:
        body = f"<samp>{escape(blocks_text(blocks))}</samp>"
    else:
        source = b64encode(png(blocks_picture(blocks))).decode()
        body = f'<img alt="The picture: {title}. {said}" src="data:image/png;base64,{source}">'
    caption = f": {said}" if said else ""
    return f"<figure>{body}<figcaption><b>{title}</b>{caption}</figcaption></figure>"


def _own_message(session: Session) -> None:
    # A new key empties the uploader.
    message, uploads = session.message, st.session_state.get("signal_uploads", 0)
    uploader = f"signal_file_{uploads}"

    def send(new: Message) -> None:
        session.message = new

    def arrived() -> None:
        if file := st.session_state.get(uploader):
            st.session_state.signal_uploads = uploads + 1
            send(session.message.with_picture(own_picture(taken_content(file))))

    control(
        st.text_input,
        "Your line of text",
        message.text,
        lambda text: send(session.message.with_text(text)),
        "signal_text",
        max_chars=MOST_LETTERS,
    )
    st.file_uploader(
        f"Your picture: PNG or JPEG, up to {limit('MAX_PICTURE_MB')} MB and "
        f"{limit('MAX_PIXELS') / 1e6:g} million pixels",
        key=uploader,
        on_change=action("signal_file", arrived),
        max_upload_size=uploader_megabytes("MAX_PICTURE_MB"),
    )
    show_refusal("signal_file")
    if not message.picture:
        return
    with st.container(horizontal=True):
        st.button("Remove my picture", on_click=send, args=(message.with_picture(None),))
        if message.text.strip():
            other = "picture" if message.sends_text else "text"
            switched = replace(message, sends_text=not message.sends_text)
            st.button(f"Send my {other} instead", on_click=send, args=(switched,))


def more_panel(session: Session, channel: Channel) -> None:
    def options() -> None:
        code, message = st.columns(2, gap="large")
        code.select_slider(
            "Redundancy: values sent for each one",
            REDUNDANCIES,
            channel.redundancy,
            key="signal_redundancy",
            **_KEPT,
        )
        code.toggle(
            "Adversarial errors: another message, forged on the worst rows",
            key="signal_adversarial",
            **_KEPT,
        )
        with message:
            _own_message(session)

    def recoveries() -> None:
        st.caption(
            "The percentage of noiseless blocks recovered exactly: an estimate, from 12 short "
            "blocks a cell."
        )
        with long_work():
            show.chart(recovery_map(channel.adversarial), "map")

    fold("Redundancy, an adversary, or a message of your own", "signal_more", options)
    fold("Map where ℓ1 recovers the message", "signal_map", recoveries)
