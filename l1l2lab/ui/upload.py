"""Uploading or pasting a table, and overriding what the reader detected."""

from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx

from l1l2core import InputError

from ..analysis.defaults import default_formula
from ..analysis.settings import Settings
from ..reading.limits import limit
from ..reading.options import DATE_ORDERS, DECIMALS, SEPARATORS, ReadOptions
from ..reading.reader import Reading, read_table, sheet_names
from ..results.tables import Cell, Summary
from ..storage.saved import is_saved_analysis, load_analysis
from . import show
from .page import control
from .state import Visitor

_ENCODINGS = (
    "utf-8",
    "utf-16",
    "cp1252",
    "cp1250",
    "cp1251",
    "cp850",
    "cp437",
    "mac-roman",
    "cp932",
    "gb18030",
)


@dataclass
class Upload:
    """The last file offered, kept even when refused so that its reading can be corrected."""

    name: str
    content: bytes
    options: ReadOptions = field(default_factory=ReadOptions)
    sheets: tuple[str, ...] = ()
    reading: Reading | None = None
    refusal: str = ""


def _read(guest: Visitor, upload: Upload) -> None:
    st.session_state.upload = upload
    upload.refusal, upload.reading = "", None
    try:
        if is_saved_analysis(upload.content):
            guest.adopt(load_analysis(upload.content))
            return
        upload.reading = read_table(upload.content, upload.name, upload.options)
        upload.sheets = upload.reading.sheets
        formula, notes = default_formula(upload.reading.table)
        guest.load(upload.reading.table, Settings(formula), notes)
    except InputError as error:
        upload.sheets = upload.sheets or sheet_names(upload.content)
        upload.refusal = f"{upload.name}: {error} Your previous data are still in place."


def file_box(guest: Visitor) -> None:
    # A new key empties the box, so the server holds one copy of one file for each visitor.
    key = f"file_{st.session_state.get('uploads', 0)}"

    def arrived() -> None:
        if file := st.session_state[key]:
            _read(guest, Upload(file.name, file.getvalue()))
            st.session_state.uploads = st.session_state.get("uploads", 0) + 1
            _forget_file(file.file_id)

    st.file_uploader(
        "CSV, TSV, text, xlsx, or a saved analysis",
        key=key,
        on_change=arrived,
        max_upload_size=limit("MAX_FILE_MB"),
    )


def _forget_file(file_id: str) -> None:
    context = get_script_run_ctx()
    if context and isinstance(context.uploaded_file_mgr, MemoryUploadedFileManager):
        context.uploaded_file_mgr.remove_file(context.session_id, file_id)


def paste_box(guest: Visitor) -> None:
    with st.form("paste", border=False):
        st.text_area("Copy cells in your spreadsheet and paste them here", key="pasted", height=130)
        st.form_submit_button(
            "Use these cells",
            on_click=lambda: _read(
                guest, Upload("Pasted cells", st.session_state.pasted.encode(errors="replace"))
            ),
        )


def reading_panel(guest: Visitor) -> None:
    upload: Upload | None = st.session_state.get("upload")
    if upload is None:
        return
    show.notices("error", [upload.refusal])
    current = upload.reading is not None and upload.reading.table is guest.table
    if is_saved_analysis(upload.content) or not (upload.refusal or current):
        return
    with st.expander(
        "Change how the file is read",
        expanded=bool(upload.refusal) or upload.options != ReadOptions(),
    ):
        _overrides(guest, upload)
        if upload.reading:
            head = upload.reading.head
            width = max(map(len, head.values()))
            rows: list[list[Cell]] = [[row, *cells] for row, cells in head.items()]
            show.table(Summary(["Row", *map(str, range(1, width + 1))], rows), "prose")


def _overrides(guest: Visitor, upload: Upload) -> None:
    found = upload.reading.found if upload.reading else ReadOptions()

    def override(widget: Any, label: str, name: str, **more: Any) -> None:
        def write(value: Any) -> None:
            # The rows and columns of one sheet say nothing about another.
            kept = ReadOptions() if name == "sheet" else upload.options
            value = tuple(value) if name == "numbers" else value
            upload.options = replace(kept, **{name: value})
            _read(guest, upload)

        value, detected = getattr(upload.options, name), getattr(found, name)
        if name == "numbers":
            value = list(value)
        else:
            more["placeholder"] = "auto" if detected is None else f"{detected} (auto)"
        control(widget, label, value, write, f"read_{name}", **more)

    def choice(label: str, name: str, options: Any, **more: Any) -> None:
        override(st.selectbox, label, name, options=list(options), index=None, **more)

    def row(label: str, name: str, lowest: int) -> None:
        def widget(label: str, **more: Any) -> None:
            st.number_input(label, lowest, value=None, step=1, **more)

        override(widget, label, name)

    with st.container(horizontal=True):
        if upload.sheets:
            choice("Sheet", "sheet", upload.sheets)
        else:
            choice("Encoding", "encoding", _ENCODINGS, accept_new_options=True)
            choice("Separator", "separator", SEPARATORS, accept_new_options=True)
        choice("Decimal mark", "decimal", DECIMALS)
        choice("Date order", "dates", DATE_ORDERS)
    with st.container(horizontal=True):
        row("Header row (0 for none)", "header_row", 0)
        row("First data row", "first_row", 1)
        row("Last data row", "last_row", 1)
    words = upload.reading.table.names("text") if upload.reading else []
    override(
        st.multiselect,
        "Text columns to read as numbers",
        "numbers",
        options=[*upload.options.numbers, *words],
    )
