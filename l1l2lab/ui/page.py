"""The frame of every page. Each page sets itself up, since any of them can be opened first."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import streamlit as st

from ..presentation.documents.blocks import summary_css
from ..presentation.sentences.data import provenance
from . import show
from .browser.autosave import autosave, mark_as_drawn
from .browser.components import PAGE_CSS
from .controls import UNDO, action, button, explained, refusal
from .internals import prepare_process
from .panels.files.upload import file_box
from .state import Visitor, visitor
from .waiting import wait_for_the_job
from .work import attended

PAGES = {
    "Playground": "app.py",
    "Data": "pages/1_Data.py",
    "Fit": "pages/2_Fit.py",
    "Bounds": "pages/3_Bounds.py",
    "Theorems": "pages/6_Theorems.py",
    "Algorithm": "pages/4_Algorithm.py",
    "Experiment": "pages/5_Experiment.py",
    "Signal": "pages/7_Signal.py",
}
_PARTS = {
    "Your data": ("Data", "Fit", "Bounds", "Theorems"),
    "Lessons": ("Playground", "Signal", "Algorithm", "Experiment"),
}
_STYLE = f"<style>{summary_css()}{PAGE_CSS}{show.VEIL}</style>"
# The other pages bring data of their own.
_PAGES_OF_THE_DATA = ("Data", "Fit", "Bounds", "Theorems", "Algorithm")


@contextmanager
def page(
    name: str,
    heading: str,
    in_section: bool = False,
    beside: Callable[[Visitor], None] | None = None,
) -> Iterator[Visitor]:
    """Frame a page. One whose work is `in_section` leaves the keeping of it to that section.

    `beside` draws what stands beside the heading.
    """
    prepare_process()
    st.set_page_config(page_title=f"{name} · ℓ1□ℓ2 lab", page_icon="📈", layout="wide")
    st.html(_STYLE)
    _navigation()
    title = st.container(key="title", horizontal=True, vertical_alignment="center")
    title.title(heading, width="content")
    if st.session_state.get("page") != name:
        st.session_state.update(drawn_on_page=set(), refusal=None)
        if name != "Data":  # Whoever leaves while a dropped file is read is not sent on later.
            st.session_state.pop("dropped", None)
    st.session_state.update(page=name, whole_page_changed=False)
    wait_for_the_job(visitor(), _shows_the_data())
    with st.container(key="content"), _framed(keep=not in_section) as guest:
        with title:
            if _shows_the_data():
                _badge(guest)
            if beside:
                beside(guest)
        with attended(title.empty(), (name, guest.now)):
            yield guest
    mark_as_drawn(visitor())
    st.session_state.is_drawn = True


def _navigation() -> None:
    with st.container(key="navigation", horizontal=True):
        for part, names in _PARTS.items():
            with st.container(
                horizontal=True, vertical_alignment="center", gap="xxsmall", width="content"
            ):
                st.html(f'<span class="part">{part}</span>', width="content")
                for name in names:
                    st.page_link(PAGES[name], label=name)


def _shows_the_data() -> bool:
    name = st.session_state.get("page")
    if name == "Algorithm":
        return bool(st.session_state.get("algorithm_mine"))
    return name in _PAGES_OF_THE_DATA


@st.fragment
def section(body: Callable[[Visitor], None]) -> None:
    """Draw a part of a page that reruns alone when one of its widgets changes."""
    # Only a run of the whole page gives way to the next click, so the waiting is done there.
    guest = visitor()
    has_to_wait = guest.pending if guest.job is None else _shows_the_data()
    if st.session_state.pop("whole_page_changed", False) or has_to_wait:
        st.rerun()
    with _framed(keep=True), attended(None, None):
        body(guest)


@contextmanager
def _framed(keep: bool) -> Iterator[Visitor]:
    """Show the messages before the body. With `keep`, keep the work too."""
    guest, top = visitor(), st.empty()
    messages, guest.messages = guest.messages, []
    with top:
        show.notices("error", messages)
    if keep:
        autosave(guest, list(PAGES))
        _ask_for_the_file(guest)
        with st.container(key="undo"):
            _undo_button(guest)
    with explained():
        yield guest
    # A control can leave the page with the click that it refused.
    if (refused := refusal()) and not refused.is_shown:
        refused.is_shown = True
        with top:
            show.notices("error", [*messages, refused.reason])


def _ask_for_the_file(guest: Visitor) -> None:
    if guest.awaited is None:
        return
    with st.container(key="awaited", gap="xsmall"):
        show.notice(
            "error",
            f"“{guest.awaited.upload.name}” was too large for this browser to keep, so these are "
            "other data. If it was a file, upload it again, and your settings come back.",
        )
        if st.session_state.get("page") not in ("Data", "Playground"):  # Those have their own box.
            file_box(guest, "The same file")


def _badge(guest: Visitor) -> None:
    """Say so if the data are not the user's own as they were measured."""
    table, injection = guest.now.table, guest.settings.injection
    if text := provenance(table, injection):
        st.html(f'<span class="badge">{text}</span>', width="content")
    if injection.active and not (table.recipe or table.credit):
        button("Restore my data", lambda: guest.change(injection=injection.undone), type="tertiary")


def _undo_button(guest: Visitor) -> None:
    def undo() -> None:
        guest.undo()
        st.session_state.whole_page_changed = True

    # The other lessons show nothing of the analysis, and would change it out of sight.
    if guest.history and (_shows_the_data() or st.session_state.get("page") == "Playground"):
        is_other_data = guest.history[-1].table is not guest.now.table
        label = "Undo: back to your previous data" if is_other_data else "Undo"
        st.button(label, "undo_button", icon="↩️", on_click=action(UNDO, undo))
