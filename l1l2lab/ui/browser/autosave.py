"""Keeps a user's work in their own browser, and takes it back in a new session.

The server sends the small state with a revision that only an edit raises, and the file when the
browser asks for it. A page that has just loaded sends its tab's record, and keeps nothing until
that is taken.
"""

from base64 import b64decode
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import sha256
from secrets import token_hex
from typing import Any

import streamlit as st

from l1l2core import InputError
from l1l2core.validation import as_between, require_choice

from ...common.phrases import plural
from ...editing.edits import layout_of
from ...reading.limits import limit
from ...reading.options import ReadOptions
from ...reading.plates.contents import differs_by_plate, of_plate
from ...reading.plates.wells import has_standards
from ...reading.table import Table
from ...spec.spec import Spec
from ...storage.kept import KeptState, data_text, reopened
from ...storage.saved import document_of, table_json
from ...storage.uploads import Upload
from ...teaching.lessons import LESSONS, SIGMAS, Board
from ...teaching.playground import checked_points
from ..controls import renew_controls
from ..state import Comeback, Session, new_session, own_session
from .components import autosave_component

# A new file of up to this many bytes is sent unasked, which spares a round trip.
_SMALL = 100_000


@dataclass
class _Line:
    """The edits of one analysis since it was opened. `work` is what the browser was last told."""

    inputs: tuple[object, ...]
    revision: int
    work: dict[str, Any] | None = None


@dataclass
class _Exchange:
    """What this session has told its browser. The browser has the start of `reopened` lines."""

    session: str = field(default_factory=lambda: token_hex(8))
    answered: int = 0
    wants_data: bool = False
    lines: dict[str, _Line] = field(default_factory=dict)
    reopened: set[str] = field(default_factory=set)
    written: tuple[Table, Upload] | None = None


def _inputs(session: Session) -> tuple[object, ...]:
    """Return all that an edit can change. The table is not held, so that it can be freed."""
    board = session.board
    source = session.now.source
    data = (source.digest, source.options) if source else session.now.table.recipe
    return data, session.spec, board.lesson, board.points, board.sigma, session.message


def _exchange(session: Session) -> _Exchange:
    if "exchange" not in st.session_state:
        st.session_state.exchange = _fresh_exchange(session)
    return st.session_state.exchange


def _fresh_exchange(session: Session, /, **known: Any) -> _Exchange:
    # The demonstration needs no keeping. What a link brought does, or a reload would lose it.
    lines = {} if session.link else {session.now.identity: _Line(_inputs(session), 0)}
    return _Exchange(lines=lines, **known)


def autosave(session: Session, pages: list[str]) -> None:
    exchange = _exchange(session)
    name, inputs = session.now.identity, _inputs(session)
    line = exchange.lines.setdefault(name, _Line(inputs, 0 if name in exchange.reopened else 1))
    sent_file = line.work and line.work["file"]
    if inputs != line.inputs:
        line = exchange.lines[name] = _Line(inputs, line.revision + 1)
    message: dict[str, Any] = {
        "session": exchange.session,
        "answered": exchange.answered,
        "login": _login(),
        "pages": pages,
        "mostMB": limit("KEEP_MB"),
        "hasLink": session.link is not None,
    }
    if line.revision or name in exchange.reopened:
        file = _file(session, exchange)
        line.work = line.work or _work(session, file) | {"line": name, "revision": line.revision}
        message["work"] = line.work
        if file and not line.work["tooLarge"]:
            is_new_and_small = line.work["file"] != sent_file and len(file.content) <= _SMALL
            message["data"] = data_text(file) if exchange.wants_data or is_new_and_small else None
    exchange.wants_data = False
    autosave_component()(key="autosave", data=[message], on_request_change=_answer)


def mark_as_drawn(session: Session) -> None:
    """Tell the browser which of its requests the elements above have taken in."""
    st.html(f'<span class="drawn" data-answered="{int(_exchange(session).answered)}"></span>')


def _login() -> str:
    """Return a key for the user that a proxy has let in, or nothing if there is no login."""
    headers = st.context.headers
    name = headers.get("X-Forwarded-User", "").encode()
    scheme, _, secret = headers.get("Authorization", "").partition(" ")
    if not name and scheme.lower() == "basic":
        with suppress(ValueError):
            name = b64decode(secret).partition(b":")[0]
    return sha256(name).hexdigest()[:16] if name else ""


def _file(session: Session, exchange: _Exchange) -> Upload | None:
    """Return the file of the data. Data that came from none are written as a saved analysis."""
    table = session.now.table
    if session.now.source or 8 * len(table.rows) * len(table.columns) > limit("KEEP_MB") * 2**20:
        exchange.written = None
        return session.now.source
    if exchange.written is None or exchange.written[0] is not table:
        content = document_of(table_json(table), session.spec)
        exchange.written = table, Upload(table.name, content)
    return exchange.written[1]


def _work(session: Session, file: Upload | None) -> dict[str, Any]:
    table, spec = session.now.table, session.spec
    board, message = session.board, session.message
    digest, options = (file.digest, file.options) if file else ("", ReadOptions())
    state = KeptState(
        table.name, spec, board.lesson, board.points, board.sigma, digest, options, message
    )
    is_altered = spec.injection.active and not table.recipe
    is_too_large = file is None or len(file.content) > limit("KEEP_MB") * 2**20
    ranges = None
    if table.pointed:
        stops_short = bool(file and file.reading and file.reading.stops_short)
        ranges = {"form": table.form, "cells": table.pointed, "stopsShort": stops_short}
    return {
        "name": table.name + ", altered on purpose" * is_altered,
        "about": _about(spec),
        "state": state.text(),
        "file": digest,
        "tooLarge": is_too_large,
        "isOwn": not (table.recipe or table.credit) or bool(message.picture),
        "layouts": _layouts(session),
        "ranges": ranges,
    }


def _about(spec: Spec) -> str:
    """Return a few words that tell two edits of one file apart."""
    words = []
    if curve := spec.formula.curve:
        words.append(curve.shape[:40])
    if spec.by:
        words.append(f"by {spec.by[:40]}")
    if spec.sigma:
        words.append(f"σ = {spec.sigma:.6g}")
    if excluded := spec.selection.excluded:
        words.append(f"{plural(len(excluded), 'row')} excluded")
    return ", ".join(words)


def _layouts(session: Session) -> list[dict[str, Any]]:
    """Return the layouts of the plates, for the next plate. A few first marks are none yet."""
    if not (session.now.table.plate and has_standards(session.fits().rows.edited)):
        return []
    table, layout = session.table, layout_of(session.fits())
    plates = table[table.groups].levels if differs_by_plate(layout) else ("",)
    return [
        {
            "name": f"{table.name}: {plate}" if plate else table.name,
            "columns": session.now.table.plate[1],
            "contents": of_plate(layout, plate),
        }
        for plate in plates
    ]


def _answer() -> None:
    request, session = st.session_state["autosave"].get("request"), own_session()
    if not isinstance(request, dict):
        return
    exchange, kind = _exchange(session), request.get("kind")
    if kind != "data" and request.get("number") == exchange.answered:
        return  # The browser repeats itself while many groups are fitted, and they would restart.
    exchange.answered, exchange.wants_data = request.get("number", 0), kind == "data"
    if kind == "forget":
        _forget(session, exchange)
    elif kind == "restore":
        try:
            _restore(session, exchange, request)
        except InputError as error:
            session.messages.append(str(error))
    if kind in ("forget", "restore"):
        renew_controls()
        st.session_state.whole_page_changed = True


def _forget(session: Session, exchange: _Exchange) -> None:
    session.cancel()
    editions = st.session_state.get("editions", {})
    st.session_state.clear()
    st.session_state.update(own_session=(fresh := new_session()), editions=editions)
    fresh.generation = session.generation + 1
    st.session_state.exchange = _fresh_exchange(
        fresh, session=exchange.session, answered=exchange.answered
    )


def _restore(session: Session, exchange: _Exchange, request: dict[str, Any]) -> None:
    kept, upload = reopened(request.get("state", ""), request.get("data"))
    require_choice(kept.lesson, "The lesson", tuple(LESSONS))
    sigma = as_between(kept.sigma, "σ", SIGMAS[0] / 2, 2 * SIGMAS[-1])
    board = Board(kept.lesson, checked_points(kept.points), sigma)
    upload.identity = str(request.get("line", ""))[:40]
    is_first = bool(request.get("isFirst"))
    comeback = Comeback(upload, kept.file, board, kept.message, is_first)
    # A link that only turns the playground to another lesson is an edit like any other.
    if not (is_first and session.link) or comeback.waits_behind(session.link):
        exchange.reopened.add(upload.identity)
    session.reopen(comeback)
    if (
        is_first and not session.link
    ):  # The lessons that came back are no edit of the demonstration.
        exchange.lines[session.now.identity] = _Line(_inputs(session), 0)
