"""Widgets that change the visitor's work, and show beside themselves why a change was refused."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import streamlit as st

from l1l2core import InputError

from ..reading.values.typed import read_number
from . import show
from .background import on_behalf_of

UNDO = "undo"  # This action cancels a change that is under way, where the others wait for it.
_EDITIONS = 64  # they wrap around, since Streamlit remembers every key


@dataclass
class Refusal:
    """The last change, if it was refused. `place` is its control, and `typed` any text in that."""

    place: str
    reason: str
    typed: str | None = None
    is_shown: bool = False


def refusal(place: str | None = None) -> Refusal | None:
    """Return the standing refusal, or with a `place` only if it belongs there."""
    found: Refusal | None = st.session_state.get("refusal")
    return found if found and place in (None, found.place) else None


def show_refusal(place: str) -> None:
    if found := refusal(place):
        found.is_shown = True
        show.notice("error refusal", found.reason)


def action(place: str, work: Callable[..., object], *arguments: Any) -> Callable[..., None]:
    """Return a callback that does the `work`. Call `show_refusal(place)` beside its widget."""

    def run(*more: Any) -> None:
        st.session_state.refusal = None
        guest = st.session_state.get("visitor")
        in_line = guest.next_in_line() if guest and place != UNDO else nullcontext()
        try:
            with in_line, on_behalf_of(place):
                work(*arguments, *more)
        except InputError as error:
            st.session_state.refusal = Refusal(place, str(error))

    return run


def button(label: str, work: Callable[[], object], key: str | None = None, **options: Any) -> None:
    st.button(label, key, on_click=action(key or label, work), **options)
    show_refusal(key or label)


def fold(
    label: str,
    key: str,
    body: Callable[[], object],
    widget: Callable[..., Any] = st.expander,
    **options: Any,
) -> None:
    """Draw a box whose `body` runs only while it is open. An error there stays in the box."""
    box = widget(label, key=key, on_change="rerun", **options)
    if box.open:
        with box, explained():
            body()


@contextmanager
def explained() -> Iterator[None]:
    """Show bad input as its message, and carry on with the rest of the page."""
    try:
        yield
    except InputError as error:
        show.notice("error", str(error))


def control(
    widget: Callable[..., Any],
    label: str,
    value: Any,
    write: Callable[[Any], object],
    key: str,
    **options: Any,
) -> Any:
    """Draw a widget that shows `value` and hands changes to `write`, and so keeps no state itself.

    If `write` refuses, the reason appears beside the widget, and text that was typed stays in it.

    A browser that lags sends its old value along with every click, which Streamlit takes for a
    change. So a value set from elsewhere gets a new edition of the widget, and the old is ignored.
    So is a widget that has left the page and repeats what it last showed.
    """
    state = st.session_state
    editions: dict[str, int] = state.setdefault("editions", {})
    if (refused := refusal(key)) and refused.typed is not None:
        value = refused.typed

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
            state["just_changed"] = key
            value = state[shown]
            action(key, write, value)()
            if widget in (st.text_input, st.text_area):
                state["last_typed"] = key, value  # A slow change is refused only later.
                if refused := refusal(key):
                    refused.typed = value

    result = widget(label, key=shown, on_change=hand_over, **options | (default or {}))
    show_refusal(key)
    return result


def _as_default(
    widget: Callable[..., Any], value: Any, options: dict[str, Any]
) -> dict[str, Any] | None:
    """Return the options that make `value` the widget's default, or None if that must stay empty.

    A widget that the browser mounts late has missed its value, and would report its default. With
    None, the value is sent on every run instead.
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
    """Draw a field for a number that is read like a file's. Streamlit's takes 2,5 for 25."""
    control(
        st.text_input, label, shown, lambda text: write(read_number(text, label)), key, **options
    )
