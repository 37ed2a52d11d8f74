"""Output that treats all text as text. Streamlit's labels and alerts would read Markdown."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from html import escape

import plotly.graph_objects as go
import streamlit as st

from ..report.figures.style import CONFIG
from ..report.renderers.notices import notice_html
from ..report.sentences.for_pages import without_flags
from ..report.tables.summary import Cell, Summary
from .browser.components import chart_component, plotly_library
from .internals import drop_earlier_downloads
from .job import as_job

_LARGE_CLAIM = 500 * 2**20
# This hides results until the autosave knows that they are the user's own.
VEIL = """
body:not([data-l1l2-ready]) :is(.st-key-content, .st-key-door, .badge),
body[data-l1l2-ready="partly"] [data-stale="true"] { visibility: hidden; }
body:not([data-l1l2-ready], [data-l1l2-waiting]) :is(.st-key-content, .st-key-door, .badge) {
  animation: give-up 0s 30s forwards;
}
@keyframes give-up { to { visibility: visible; } }
"""


def notice(kind: str, text: str) -> None:
    """`kind` is headline, info, good, warning, error or quiet."""
    st.html(notice_html(kind, without_flags(text)) + _veil_of_a_new_session())


def _veil_of_a_new_session() -> str:
    """A browser that is still loading can draw a later element before the page's style."""
    return "" if st.session_state.get("is_drawn") else f"<style>{VEIL}</style>"


def notices(kind: str, texts: Iterable[str]) -> None:
    """One element for any number of texts, so that what follows keeps its place."""
    body = "".join(notice_html(kind, without_flags(text)) for text in texts if text)
    if body:
        st.html(f'<div class="notices">{body}</div>{_veil_of_a_new_session()}')
    else:
        st.empty()


def heading(text: str) -> None:
    st.html(f"<h2>{escape(text)}</h2>")


def table(summary: Summary | None, name: str = "") -> None:
    if summary:
        rows = [[_shown(cell) for cell in row] for row in summary.rows]
        st.html(replace(summary, rows=rows, note=without_flags(summary.note)).html(name))


def _shown(cell: Cell) -> Cell:
    return without_flags(cell) if isinstance(cell, str) else cell


def chart(figure: go.Figure, key: str, on_pick: Callable[[int], object] | None = None) -> None:
    """`on_pick` gets the row of a point that is clicked."""

    def picked() -> None:
        if on_pick and (row := st.session_state[key].get("picked")) is not None:
            on_pick(int(row))

    data = {
        "figure": figure.to_json(validate=False),
        "library": plotly_library(),
        "config": CONFIG,
        "clickable": bool(on_pick),
    }
    chart_component()(key=key, data=[data], height=figure.layout.height, on_picked_change=picked)


def download(
    label: str, name: str, content: Callable[[], str | bytes], disabled: bool = False
) -> None:
    claimed = st.session_state.own_session.claim.size

    def made() -> str | bytes:
        if claimed > _LARGE_CLAIM:  # The session's claim on memory allows for one download.
            drop_earlier_downloads()
        return content()

    st.download_button(label, as_job(made, claimed), name, on_click="ignore", disabled=disabled)
