"""The frame of every page. Each page sets itself up, since any of them can be opened first."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from l1l2core import InputError

from ..presentation.documents.blocks import summary_css
from ..reading.values.typed import read_number
from . import show
from .browser.components import PAGE_CSS
from .browser.keeper import keeper, mark_as_drawn
from .internals import prepare_process
from .state import Visitor, visitor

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
_STYLE = f"<style>{summary_css()}{PAGE_CSS}</style>"
_EDITIONS = 64  # they wrap around, since Streamlit remembers every key


@contextmanager
def page(name: str, heading: str, in_section: bool = False) -> Iterator[Visitor]:
    """A page whose work is `in_section` leaves the keeping of it to that section."""
    prepare_process()
    st.set_page_config(page_title=f"{name} · ℓ1□ℓ2 lab", page_icon="📈", layout="wide")
    st.html(_STYLE)
    with st.container(key="navigation", horizontal=True):
        for label, path in PAGES.items():
            st.page_link(path, label=label)
    st.title(heading)
    if st.session_state.get("page") != name:
        st.session_state["drawn_on_page"] = set()
    st.session_state.update(page=name, whole_page_changed=False)
    with st.container(key="content"), explained():
        yield _greeted(keep=not in_section)
    mark_as_drawn(visitor())


@st.fragment
def section(body: Callable[[Visitor], None]) -> None:
    """A part of a page that reruns alone when one of its widgets changes."""
    if st.session_state.pop("whole_page_changed", False):
        st.rerun()
    with explained():
        body(_greeted(keep=True))


def _greeted(keep: bool) -> Visitor:
    guest, place = visitor(), st.empty()
    if guest.pending:
        with place, st.spinner("Reading the file…"):
            guest.read_pending()
        if guest.upload and st.session_state.get("page") != "Data":
            guest.messages.append(guest.upload.refusal)
    if guest.lost and keep:
        guest.messages.append(
            f"“{guest.lost}” was too large for this browser to keep, so these are other data. "
            "Upload it again on the Data page."
        )
    with place:
        show.notices("error", guest.messages)
    guest.messages = []
    if keep:
        keeper(guest)
        with st.container(key="undo"):
            if guest.replaced:
                st.button("Back to your previous data", icon="↩️", on_click=action(_undo, guest))
    return guest


def _undo(guest: Visitor) -> None:
    guest.undo_replacement()
    st.session_state.whole_page_changed = True


def fold(
    label: str, key: str, widget: Callable[..., Any] = st.expander, **options: Any
) -> Iterator[None]:
    """A box that is drawn only while it is open: `for _ in fold(…):`."""
    box = widget(label, key=key, on_change="rerun", **options)
    if box.open:
        with box:
            yield


@contextmanager
def explained() -> Iterator[None]:
    """Show bad input as its message, and carry on with the rest of the page."""
    try:
        yield
    except InputError as error:
        show.notice("error", str(error))


def action(work: Callable[..., object], *arguments: Any) -> Callable[..., None]:
    """A callback whose refusal appears at the top of the page."""

    def run(*more: Any) -> None:
        try:
            work(*arguments, *more)
        except InputError as error:
            visitor().messages.append(str(error))

    return run


def control(
    widget: Callable[..., Any],
    label: str,
    value: Any,
    write: Callable[[Any], object],
    key: str,
    **options: Any,
) -> Any:
    """A widget that shows `value` and hands changes to `write`, and so keeps no state itself.

    A browser that lags sends its old value along with every click, which Streamlit takes for a
    change. So a value set from elsewhere gets a new edition of the widget, and the old is ignored.
    So is a widget that has left the page and repeats what it last showed.
    """
    state = st.session_state
    editions: dict[str, int] = state.setdefault("editions", {})

    def current() -> str:
        return f"{key}_{editions.get(key, 0)}"

    if state.get("just_changed") == key:
        del state["just_changed"]
    elif state.get(current(), value) != value:
        editions[key] = (editions.get(key, 0) + 1) % _EDITIONS
    # On another page the same key is a new widget, which starts blank unless it is given a value.
    drawn: set[str] = state.setdefault("drawn_on_page", set())
    shown, default = current(), _as_default(widget, value, options)
    if shown not in state or state[shown] != value or key not in drawn or default is None:
        state[shown] = value
    drawn.add(key)

    def hand_over() -> None:
        nonlocal value
        if shown == current() and state[shown] != value:
            state["just_changed"], value = key, state[shown]
            write(value)

    return widget(label, key=shown, on_change=action(hand_over), **options | (default or {}))


def _as_default(
    widget: Callable[..., Any], value: Any, options: dict[str, Any]
) -> dict[str, Any] | None:
    """A widget that the browser mounts late has missed its value, and would report its default.

    None where the default must stay empty: then the value is sent on every run.
    """
    name = getattr(widget, "__name__", "")
    if value is None:
        return {}
    if name == "selectbox":
        listed = list(options["options"])
        return (
            {"index": listed.index(value)} if value in listed and "index" not in options else None
        )
    if name in ("multiselect", "pills", "segmented_control"):
        return {"default": value} if not options.get("accept_new_options") else None
    return {"value": value} if hasattr(st, name) else None


def number_control(
    label: str, shown: str, write: Callable[[float], object], key: str, **options: Any
) -> None:
    """A number, read like a file's. Streamlit's own field would take 2,5 for 25."""
    control(
        st.text_input, label, shown, lambda text: write(read_number(text, label)), key, **options
    )
