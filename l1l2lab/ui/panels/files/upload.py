"""Uploading or pasting a table, and overriding what the reader detected."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from io import BytesIO
from typing import Any

import streamlit as st

from l1l2core import InputError

from ....editing.edits import with_bars
from ....editing.from_options import first_spec
from ....reading.formats.workbook import is_workbook
from ....reading.limits import limit, uploader_megabytes
from ....reading.options import AS_WRITTEN, CHOICES, HIDDEN, SEPARATORS, ReadOptions
from ....report.sentences.for_pages import PLAIN_TABLE
from ....report.sentences.guesses import all_guesses, offered_bars
from ....spec.remedies import as_asked
from ....storage.saved import is_saved_analysis
from ....storage.uploads import Upload
from ... import show
from ...controls import button, control, fold
from ...internals import taken_content
from ...state import Session

_RESHAPING = (
    "sheet",
    "separator",
    "header_row",
    "numbers",
    "stack",
    "turn",
    "as_written",
    "series",
    "cells",
)
_ENCODINGS = (
    "utf-8",
    "utf-16",
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp850",
    "cp437",
    "mac-roman",
    "cp932",
    "gb18030",
    "big5",
    "cp949",
)


def file_box(
    session: Session,
    label: str = "A table, a plate or a saved analysis",
    on_offer: Callable[[], None] | None = None,
) -> None:
    # A new key empties the box, so the server holds one copy of one file for each session.
    key = f"file_{st.session_state.get('uploads', 0)}"

    def arrived() -> None:
        # A browser can mention the file once more, after it has been taken.
        if isinstance(file := st.session_state.get(key), BytesIO):
            st.session_state.uploads = st.session_state.get("uploads", 0) + 1
            try:
                session.offer(Upload(file.name, taken_content(file)))
            except InputError as error:
                session.messages.append(f"{file.name}: {error}")
                return
            if on_offer:
                on_offer()

    st.file_uploader(
        f"{label}, up to {limit('MAX_FILE_MB')} MB",
        key=key,
        on_change=arrived,
        max_upload_size=uploader_megabytes(),
    )


def paste_box(session: Session) -> None:
    with st.form("paste", border=False):
        st.text_area("Copy cells in your spreadsheet and paste them here", key="pasted", height=130)
        st.form_submit_button(
            "Use these cells",
            on_click=lambda: session.offer(
                Upload("Pasted cells", st.session_state.pasted.encode(errors="replace"))
            ),
        )


def reading_panel(session: Session) -> None:
    upload = session.upload
    if upload is None:
        return
    show.notices("error", [upload.refusal])
    current = upload.reading is not None and upload.reading.table is session.now.table
    if not upload.content or is_saved_analysis(upload.content) or not (upload.refusal or current):
        return
    opened = bool(upload.refusal) or st.session_state.get("overriding") == id(upload.content)
    label = "Change how the file is read"
    fold(label, f"reading_{opened}", lambda: _overrides(session, upload), expanded=opened)


def _overrides(session: Session, upload: Upload) -> None:
    found = upload.reading.found if upload.reading else ReadOptions()

    def override(widget: Any, label: str, name: str, **more: Any) -> None:
        def write(value: Any) -> None:
            # The rows and columns of one sheet say nothing about another.
            kept = ReadOptions() if name == "sheet" else upload.options
            st.session_state.overriding = id(upload.content)
            new: Any = tuple(value) if several else value
            read_again(session, upload, replace(kept, **{name: new}))

        value, detected = getattr(upload.options, name), getattr(found, name)
        if several := isinstance(value, tuple):
            value = list(value)
        elif not isinstance(value, bool):
            more["placeholder"] = "auto" if detected is None else f"{detected} (auto)"
        control(widget, label, value, write, f"read_{name}", **more)

    def choice(label: str, name: str, options: Any = None, **more: Any) -> None:
        override(
            st.selectbox, label, name, options=list(options or CHOICES[name]), index=None, **more
        )

    def whole(label: str, name: str, lowest: int, step: int = 1) -> None:
        def widget(label: str, **more: Any) -> None:
            st.number_input(label, lowest, value=None, step=step, **more)

        override(widget, label, name)

    with st.container(horizontal=True):
        if upload.sheets:
            choice("Sheet", "sheet", upload.sheets)
        else:
            choice("Encoding", "encoding", _ENCODINGS, accept_new_options=True)
            choice("Separator", "separator", SEPARATORS, accept_new_options=True)
        choice("Decimal mark", "decimal")
        choice("(0.91) is", "brackets")
    with st.container(horizontal=True):
        whole("Header row (0 for none)", "header_row", 0)
        whole("First data row", "first_row", 1)
        whole("Last data row", "last_row", 1)
    table = upload.reading.table if upload.reading else None
    if table is None or table.names("date"):
        with st.container(horizontal=True):
            choice("Date order", "dates")
            choice("Unit of time", "time_unit")
            choice("12:30 is", "clock")
        with st.container(horizontal=True):
            choice("A clock that jumps back", "midnight")
            whole("Century of two-digit years", "century", 1000, 100)
    others = [*upload.options.numbers, *(table.names("text", "date") if table else ())]
    codes = list(dict.fromkeys([*upload.options.missing, "-999", "-9999", "-99", "999", "9999"]))
    with st.container(horizontal=True):
        override(
            st.multiselect,
            "Codes for a missing value",
            "missing",
            options=codes,
            accept_new_options=True,
        )
        override(st.multiselect, "Columns to read as numbers", "numbers", options=others)
    with st.container(horizontal=True):
        choice("Levels that differ in case", "levels")
        override(st.multiselect, "Leave as written", "as_written", options=AS_WRITTEN)
    with st.container(horizontal=True):
        override(st.checkbox, "Stack replicates", "stack")
        override(st.checkbox, "Each column is a group", "series")
        override(st.checkbox, "Variables lie in rows", "turn")
    if is_workbook(upload.content):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            hidden = list(dict.fromkeys([*HIDDEN, *upload.options.unhide]))
            override(st.multiselect, "Also read what is hidden", "unhide", options=hidden)
            override(st.checkbox, "Read far cells", "far_cells")


def read_again(session: Session, upload: Upload, options: ReadOptions, grows: bool = False) -> None:
    """Read the file with other options. The model stays, unless the columns will be others."""
    # Codes for missing values are only cells, so keeping them as numbers makes no other columns.
    old, new = (
        replace(each, as_written=tuple(kind for kind in each.as_written if kind != "codes"))
        for each in (upload.options, options)
    )
    same_columns = all(getattr(old, name) == getattr(new, name) for name in _RESHAPING)
    is_in_use = session.now.source is upload
    is_plain = is_in_use and not session.spec.auto
    if is_in_use and options.unhide != upload.options.unhide:
        # A model that the user has not touched is chosen afresh, and so can use what was hidden.
        same_columns = as_asked(session.spec) != first_spec(session.now.table, is_plain)[0]
    wanted = session.spec if is_in_use and same_columns and not session.spec.is_unclear else None
    identity = session.now.identity if is_in_use else upload.identity
    again = Upload(upload.name, upload.content, options, wanted, identity, grows)
    session.offer(replace(again, is_read_again=True, is_plain=is_plain))


def plain_table_button(session: Session) -> None:
    """Offer to undo a reading as a plate, or a stacking, of which a note has told."""
    source = session.now.source
    is_noted = any(PLAIN_TABLE in note for note in session.table.notes)
    if is_noted and source and source.reading:
        options = source.options.choosing("as_written", "layout")
        button("Read it as a plain table", partial(read_again, session, source, options))


def guesses_panel(session: Session) -> None:
    """Show each guess that can change a slope, with the buttons that reverse it."""
    source = session.now.source

    def choose(option: str, value: str) -> None:
        if option == "bars":
            session.apply(with_bars(session.spec, **offered_bars(value)))
        elif option == "by":
            session.change(by=value)
        elif option == "subtract_blank":
            session.change(formula={"subtract_blank": True})
        elif source:
            read_again(session, source, source.options.choosing(option, value))

    if not (found := all_guesses(session.fits())):
        st.empty()
        return
    can_reread = source is not None and source.reading is not None
    with st.container(key="guesses", gap="xsmall"):
        for i, guess in enumerate(found):
            show.notice("warning" if guess.doubtful else "info", guess.text)
            if guess.choices and (can_reread or guess.option in ("bars", "by", "subtract_blank")):
                with st.container(horizontal=True):
                    for j, (label, value) in enumerate(guess.choices):
                        plain = re.sub(r"[^\w %.,+-]", "", label)  # a label is read as Markdown
                        button(plain, partial(choose, guess.option, value), f"guess_{i}_{j}")
