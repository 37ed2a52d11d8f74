"""The frame of every page. Each page sets itself up, since any of them can be opened first."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import streamlit as st

from l1l2core import __version__

from ..report.renderers.notices import summary_css
from ..report.sentences.data import provenance
from . import show
from .browser.autosave import autosave, mark_as_drawn
from .browser.components import PAGE_CSS
from .controls import UNDO, action, button, explained, refusal
from .internals import prepare_process
from .panels.files.upload import file_box
from .state import Session, current_session, own_session
from .work import page_job, section_job, wait_for_the_job

PAGES = {
    "Playground": "app.py",
    "Data": "pages/1_Data.py",
    "Fit": "pages/2_Fit.py",
    "Bounds": "pages/3_Bounds.py",
    "Theorems": "pages/6_Theorems.py",
    "Simulate": "pages/8_Simulate.py",
    "Algorithm": "pages/4_Algorithm.py",
    "Experiment": "pages/5_Experiment.py",
    "Signal": "pages/7_Signal.py",
}
_PARTS = {
    "Your data": ("Data", "Fit", "Bounds", "Theorems"),
    "Lessons": ("Simulate", "Playground", "Signal", "Algorithm", "Experiment"),
}
_STYLE = f"<style>{summary_css()}{PAGE_CSS}{show.VEIL}</style>"
# The other pages bring data of their own.
_PAGES_OF_THE_DATA = ("Data", "Fit", "Bounds", "Theorems", "Simulate")
_PAGES_OF_THE_PAPER = ("Simulate", "Theorems", "Algorithm", "Experiment", "Signal")
PAPER = (
    '<div class="paper">The paper: S. Flores and L. M. Briceño-Arias, '
    '<a href="https://arxiv.org/abs/1310.7637" target="_blank">Regularization of ℓ1 minimization '
    "for dealing with outliers and noise in Statistics and Signal Recovery</a>, arXiv:1310.7637"
    "</div>"
)


@contextmanager
def page(
    name: str,
    heading: str,
    in_section: bool = False,
    beside: Callable[[Session], None] | None = None,
) -> Iterator[Session]:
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
    shown = current_session()
    wait_for_the_job(shown if shown.job else own_session(), _shows_the_data())
    place_of_the_bar = st.empty()
    with st.container(key="content"), _framed(keep=not in_section) as session:
        with title:
            if _shows_the_data() and name != "Simulate":
                _badge(session)
            if name in _PAGES_OF_THE_PAPER:
                st.html(PAPER, width="content")
            if beside:
                beside(session)
        with page_job(place_of_the_bar, (name, session.now)):
            yield session
    st.html(f'<div class="version">Version {__version__}</div>')
    mark_as_drawn(own_session())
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
def section(body: Callable[[Session], None]) -> None:
    """Draw a part of a page that reruns alone when one of its widgets changes."""
    # Only a run of the whole page gives way to the next click, so the waiting is done there.
    session = current_session()
    has_to_wait = session.pending if session.job is None else _shows_the_data()
    if st.session_state.pop("whole_page_changed", False) or has_to_wait:
        st.rerun()
    with _framed(keep=True), section_job():
        body(session)


@contextmanager
def _framed(keep: bool) -> Iterator[Session]:
    """Show the messages before the body. With `keep`, keep the work too."""
    session, top = own_session(), st.empty()
    messages, session.messages = session.messages, []
    with top:
        show.notices("error", messages)
    if keep:
        autosave(session, list(PAGES))
        _ask_for_the_file(session)
        with st.container(key="undo"):
            _undo_button(current_session())
    with explained():
        yield current_session()
    # A control can leave the page with the click that it refused.
    if (refused := refusal()) and not refused.is_shown:
        refused.is_shown = True
        with top:
            show.notices("error", [*messages, refused.reason])


def _ask_for_the_file(session: Session) -> None:
    if session.awaited is None:
        return
    with st.container(key="awaited", gap="xsmall"):
        show.notice(
            "error",
            f"“{session.awaited.upload.name}” was too large for this browser to keep, so these are "
            "other data. If it was a file, upload it again, and your settings come back.",
        )
        if st.session_state.get("page") not in ("Data", "Playground"):  # Those have their own box.
            file_box(session, "The same file")


def _badge(session: Session) -> None:
    """Say so if the data are not the user's own as they were measured."""
    table, injection = session.now.table, session.spec.injection
    if text := provenance(table, injection):
        st.html(f'<span class="badge">{text}</span>', width="content")
    if injection.active and not (table.recipe or table.credit):
        button(
            "Restore my data", lambda: session.change(injection=injection.undone), type="tertiary"
        )


def _undo_button(session: Session) -> None:
    def undo() -> None:
        session.undo()
        st.session_state.whole_page_changed = True

    # The other lessons show nothing of the analysis, and would change it out of sight.
    if session.history and (_shows_the_data() or st.session_state.get("page") == "Playground"):
        before, now = session.history[-1], session.now
        is_other_data = before.identity != now.identity and before.table is not now.table
        label = "Undo: back to your previous data" if is_other_data else "Undo"
        st.button(label, "undo_button", icon="↩️", on_click=action(UNDO, undo))
