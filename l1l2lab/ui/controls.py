"""Widgets that change the session's work, and show beside themselves why a change was refused."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import streamlit as st

from l1l2core import InputError

from ..reading.values.typed import read_number
from . import show
from .admission import shortage_words
from .state import current_session, on_behalf_of

UNDO = "undo"  # This action cancels a change that is under way, where the others wait for it.
_EDITIONS = 64  # they wrap around, since Streamlit remembers every key


@dataclass
class Refusal:
    """The last change, if it was refused. `place` is its control."""

    place: str
    reason: str
    is_shown: bool = False


@dataclass
class _Draft:
    """Text that was typed in place of the `old`. Once it has been refused, it has a `reason`."""

    text: str
    old: str
    analysis: str
    reason: str = ""


def refuse(place: str, reason: str) -> None:
    """Note why a control's change is not made. Any text stays in it, whatever else is edited."""
    st.session_state.refusal = Refusal(place, reason)
    if draft := _drafts().get(place):
        draft.reason = reason


def _drafts() -> dict[str, _Draft]:
    return st.session_state.setdefault("drafts", {})


def _analysis() -> str:
    return current_session().now.identity


def _refused_draft(key: str, value: Any) -> _Draft | None:
    """Return the refused text of a control, until its setting has got another text."""
    draft = _drafts().get(key)
    if draft and draft.reason and draft.analysis == _analysis() and value in (draft.old, ""):
        return draft
    if draft and draft.reason:
        del _drafts()[key]
    return None


def renew_controls() -> None:
    """Replace every control, so that no value that the browser still holds can pass for an edit."""
    editions: dict[str, int] = st.session_state.get("editions", {})
    for key, edition in editions.items():
        editions[key] = (edition + 1) % _EDITIONS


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
        in_line = nullcontext() if place == UNDO else current_session().next_in_line(refuse)
        try:
            with in_line, on_behalf_of(place):
                work(*arguments, *more)
        except InputError as error:
            refuse(place, str(error))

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
    except MemoryError as error:
        show.notice("error", shortage_words(error))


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
    setting, draft = value, _refused_draft(key, value)
    value = draft.text if draft else value

    def current() -> str:
        return f"{key}_{editions.setdefault(key, 0)}"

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
            if widget in (st.text_input, st.text_area):
                _drafts()[key] = _Draft(value, setting, _analysis())
            action(key, write, value)()

    def try_again(draft: _Draft) -> None:
        draft.reason = ""
        write(draft.text)

    result = widget(label, key=shown, on_change=hand_over, **options | (default or {}))
    if draft and not refusal(key):
        show.notice("warning refusal", f"This is not in use. {draft.reason}")
        st.button("Try it again", f"again_{key}", on_click=action(key, try_again, draft))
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
