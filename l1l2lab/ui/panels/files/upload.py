"""Uploading or pasting a table, and overriding what the reader detected."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from io import BytesIO
from typing import Any

import streamlit as st

from l1l2core import InputError

from ....analysis.choosing.fit_options import FitOptions
from ....analysis.choosing.options import settings_for
from ....analysis.editing.edits import with_bars
from ....presentation.sentences.for_pages import PLAIN_TABLE
from ....presentation.sentences.guesses import all_guesses, offered_bars
from ....reading.formats.workbook import is_workbook
from ....reading.limits import limit, uploader_megabytes
from ....reading.options import AS_WRITTEN, CHOICES, HIDDEN, SEPARATORS, ReadOptions
from ....storage.saved import is_saved_analysis
from ....storage.uploads import Upload
from ... import show
from ...controls import button, control, fold
from ...internals import taken_content
from ...state import Visitor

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
    guest: Visitor,
    label: str = "A table, a plate or a saved analysis",
    on_offer: Callable[[], None] | None = None,
) -> None:
    # A new key empties the box, so the server holds one copy of one file for each visitor.
    key = f"file_{st.session_state.get('uploads', 0)}"

    def arrived() -> None:
        # A browser can mention the file once more, after it has been taken.
        if isinstance(file := st.session_state.get(key), BytesIO):
            st.session_state.uploads = st.session_state.get("uploads", 0) + 1
            try:
                guest.offer(Upload(file.name, taken_content(file)))
            except InputError as error:
                guest.messages.append(f"{file.name}: {error}")
                return
            if on_offer:
                on_offer()

    st.file_uploader(
        f"{label}, up to {limit('MAX_FILE_MB')} MB",
        key=key,
        on_change=arrived,
        max_upload_size=uploader_megabytes(),
    )


def paste_box(guest: Visitor) -> None:
    with st.form("paste", border=False):
        st.text_area("Copy cells in your spreadsheet and paste them here", key="pasted", height=130)
        st.form_submit_button(
            "Use these cells",
            on_click=lambda: guest.offer(
                Upload("Pasted cells", st.session_state.pasted.encode(errors="replace"))
            ),
        )


def reading_panel(guest: Visitor) -> None:
    upload = guest.upload
    if upload is None:
        return
    show.notices("error", [upload.refusal])
    current = upload.reading is not None and upload.reading.table is guest.now.table
    if not upload.content or is_saved_analysis(upload.content) or not (upload.refusal or current):
        return
    opened = bool(upload.refusal) or st.session_state.get("overriding") == id(upload.content)
    label = "Change how the file is read"
    fold(label, f"reading_{opened}", lambda: _overrides(guest, upload), expanded=opened)


def _overrides(guest: Visitor, upload: Upload) -> None:
    found = upload.reading.found if upload.reading else ReadOptions()

    def override(widget: Any, label: str, name: str, **more: Any) -> None:
        def write(value: Any) -> None:
            # The rows and columns of one sheet say nothing about another.
            kept = ReadOptions() if name == "sheet" else upload.options
            st.session_state.overriding = id(upload.content)
            new: Any = tuple(value) if several else value
            read_again(guest, upload, replace(kept, **{name: new}))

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


def read_again(guest: Visitor, upload: Upload, options: ReadOptions, grows: bool = False) -> None:
    """Read the file with other options. The model stays, unless the columns will be others."""
    same_columns = all(
        getattr(options, name) == getattr(upload.options, name) for name in _RESHAPING
    )
    is_in_use = guest.now.source is upload
    if is_in_use and options.unhide != upload.options.unhide:
        # A model that the user has not touched is chosen afresh, and so can use what was hidden.
        same_columns = guest.settings != settings_for(guest.now.table, FitOptions(), None)[0]
    wanted = guest.settings if is_in_use and same_columns else None
    identity = guest.now.identity if is_in_use else upload.identity
    guest.offer(Upload(upload.name, upload.content, options, wanted, identity, grows))


def plain_table_button(guest: Visitor) -> None:
    """Offer to undo a reading as a plate, or a stacking, of which a note has told."""
    source = guest.now.source
    is_noted = any(PLAIN_TABLE in note for note in guest.table.notes)
    if is_noted and source and source.reading:
        options = source.options.choosing("as_written", "layout")
        button("Read it as a plain table", partial(read_again, guest, source, options))


def guesses_panel(guest: Visitor) -> None:
    """Show each guess that can change a slope, with the buttons that reverse it."""
    source = guest.now.source

    def choose(option: str, value: str) -> None:
        if option == "bars":
            guest.apply(with_bars(guest.settings, **offered_bars(value)))
        elif option == "by":
            guest.change(by=value)
        elif option == "subtract_blank":
            guest.change(formula={"subtract_blank": True})
        elif source:
            read_again(guest, source, source.options.choosing(option, value))

    if not (found := all_guesses(guest.fits())):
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
