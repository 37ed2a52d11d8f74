"""Keeps a visitor's work in their own browser, and takes it back in a new session.

The server sends the small state on each change, and the data when the browser lacks them. A
browser that meets a new session sends its tab's record, and keeps nothing until that is taken.
"""

from dataclasses import dataclass, field
from secrets import token_hex
from typing import Any

import streamlit as st

from l1l2core import InputError
from l1l2core.validation import as_between, require_choice

from ...reading.limits import limit
from ...storage.kept import KeptState, data_text, reopened
from ...storage.saved import document_of, table_json
from ...storage.uploads import Upload
from ...teaching.lessons import LESSONS, SIGMAS
from ...teaching.playground import checked_points
from ..state import Board, Visitor, newcomer, visitor
from .components import keeper_component

# New data of up to this many characters are sent unasked, which spares a round trip.
_SMALL = 50_000


@dataclass
class _Link:
    """`token` names the data of one generation; `first` is the state that needs no keeping."""

    first: tuple[object, ...]
    session: str = field(default_factory=lambda: token_hex(8))
    generation: int = -1
    token: str = ""
    data: str | None = None
    wanted: bool = False
    answered: int = 0


def _state(guest: Visitor) -> tuple[object, ...]:
    return (
        guest.generation,
        guest.settings,
        guest.board.lesson,
        guest.board.points,
        guest.board.sigma,
    )


def _link(guest: Visitor) -> _Link:
    if "keeper_link" not in st.session_state:
        # What a link brought is kept at once, or a reload would bring the tab's earlier work.
        st.session_state.keeper_link = _Link(() if guest.came_by_a_link else _state(guest))
    return st.session_state.keeper_link


def keeper(guest: Visitor) -> None:
    link, board = _link(guest), guest.board
    message: dict[str, Any] = {"session": link.session, "answered": link.answered}
    # While lost data have no successor, the record must go on saying so.
    if _state(guest) != link.first and not guest.lost:
        link.first = ()
        if is_new := link.generation != guest.generation:
            link.generation = guest.generation
            link.token = token_hex(8)
            link.data = _data(guest)
        state = KeptState(guest.table.name, guest.settings, board.lesson, board.points, board.sigma)
        name = guest.table.name
        if guest.settings.injection.active and not guest.table.recipe:
            name += ", altered on purpose"
        sending = link.data is not None and (link.wanted or (is_new and len(link.data) <= _SMALL))
        message |= {
            "name": name,
            "identity": guest.now.identity,
            "state": state.text(),
            "token": link.token,
            "data": link.data if sending else None,
            "tooLarge": link.data is None and limit("KEEP_MB"),
        }
    link.wanted = False
    keeper_component()(key="keeper", data=[message], on_request_change=_answer)


def mark_as_drawn(guest: Visitor) -> None:
    """Tell the browser which of its requests the elements above have taken in."""
    st.html(f'<span class="drawn" data-answered="{int(_link(guest).answered)}"></span>')


def _data(guest: Visitor) -> str | None:
    table = guest.now.table
    source = guest.now.source
    most = limit("KEEP_MB") * 2**20
    if source:
        return data_text(source) if len(source.content) <= most else None
    if 8 * len(table.rows) * len(table.columns) > most:
        return None
    return data_text(Upload(table.name, document_of(table_json(table), guest.settings)))


def _answer() -> None:
    request, guest = st.session_state["keeper"].get("request"), visitor()
    if not isinstance(request, dict):
        return
    link = _link(guest)
    if request.get("kind") == "restore" and request.get("number") == link.answered:
        return  # The browser repeats itself while many groups are fitted, and they would restart.
    link.answered, link.wanted = request.get("number", 0), request.get("kind") == "data"
    if request.get("kind") == "forget":
        guest.cancel()
        st.session_state.clear()
        st.session_state.visitor = fresh = newcomer()
        fresh.generation = guest.generation + 1
        st.session_state.keeper_link = _Link(_state(fresh), link.session, answered=link.answered)
    elif request.get("kind") == "restore":
        try:
            identity = str(request.get("identity", ""))[:40]
            _restore(guest, request.get("state", ""), request.get("data"), identity)
        except InputError as error:
            guest.messages.append(str(error))
    st.session_state.whole_page_changed = request.get("kind") in ("forget", "restore")


def _restore(guest: Visitor, state: str, data: str | None, identity: str) -> None:
    kept, upload = reopened(state, data)
    require_choice(kept.lesson, "The lesson", tuple(LESSONS))
    sigma = as_between(kept.sigma, "σ", SIGMAS[0] / 2, 2 * SIGMAS[-1])
    guest.board = Board(
        kept.lesson, checked_points(kept.points), sigma, resets=guest.board.resets + 1
    )
    if upload:
        upload.identity = identity
        guest.offer(upload)
    else:
        guest.lost = kept.name
