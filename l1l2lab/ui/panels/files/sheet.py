"""The file as it is, with what was taken for what, on which the user can point at cells."""

from dataclasses import replace
from typing import Any

import streamlit as st

from l1l2core import InputError

from ....reading import pointing
from ....reading.account import FEWEST_IN_A_BLOCK, UNSURE
from ....reading.places import Place, parse_place
from ....report.sentences.guesses import all_guesses
from ....storage.saved import is_saved_analysis
from ....storage.uploads import Upload
from ... import show
from ...browser.components import sheet_component
from ...controls import action, fold, show_refusal
from ...state import Session
from .upload import read_again

_MOST_PAINTED = 600
_MOST_LISTED = 3
# A range takes the place of those that it cannot be read together with.
_RIVALS = {
    "table": ("x", "readings", "names"),
    "x": ("table", "layout"),
    "readings": ("table",),
    "names": ("table", "layout"),
    "layout": ("x", "names"),
}
_WORDS = {
    "names": "Names",
    "x": "x",
    "readings": "Readings",
    "layout": "Layout",
    "table": "The table",
    "unread": "Not used",
}


def sheet_panel(session: Session, is_urgent: bool) -> None:
    """Draw the view at the top of the page if it `is_urgent`, and else folded further down."""
    upload, table = session.upload, session.now.table
    is_current = upload is not None and upload.reading is not None and upload.reading.table is table
    has_sheets = upload and (upload.refusal or is_current) and not is_saved_analysis(upload.content)
    if upload is None or not has_sheets or not upload.previews:
        return
    needs_help = bool(upload.refusal) or is_unsure(session)
    is_open = needs_help or st.session_state.get("pointing_at") == id(upload.content)
    if is_urgent:
        _offer_earlier_ranges(session, upload)
    if is_urgent == is_open:
        label = "See the sheet, and say which cells are what"
        fold(
            label,
            f"sheet_{id(upload.content) * is_open}",
            lambda: _view(session, upload),
            expanded=is_open,
        )


def is_unsure(session: Session) -> bool:
    """Return whether the reader doubts the layout, or has found nothing to fit the response on."""
    table = session.now.table
    lacks_x = not (session.spec.formula.terms or table.plate) and len(table.columns) > 1
    doubts = {each.option for each in all_guesses(session.fits()) if each.doubtful}
    return lacks_x or bool(doubts & {UNSURE, "series", "turn"})


def _offer_earlier_ranges(session: Session, upload: Upload) -> None:
    """Let the browser offer the ranges that it has kept for a file of this form."""

    def reuse() -> None:
        if offered := st.session_state["sheet_memory"].get("act"):
            st.session_state.pointing_at = id(upload.content)
            # Ranges that the user had ended inside the data keep their ends.
            grows = not offered.get("stopsShort")
            _read(session, upload, tuple(map(str, offered["cells"])), grows)

    data = {"form": upload.form if upload.refusal or not upload.options.cells else None}
    sheet_component()(key="sheet_memory", data=[data], on_act_change=action("sheet_memory", reuse))
    show_refusal("sheet_memory")


def _marks(upload: Upload) -> pointing.Marks:
    """Return the ranges so far. Those that are not yet enough to read by wait in the session."""
    owner, waiting = st.session_state.get("pointed", (None, {}))
    if owner is upload:
        return dict(waiting)
    try:
        return pointing.marks_of(
            upload.options.cells, upload.options.sheet or next(iter(upload.previews))
        )
    except InputError:
        return {}


def _painted(session: Session, upload: Upload, marks: pointing.Marks) -> list[tuple[str, Place]]:
    """Return each range with its role. A later one is painted over an earlier one."""
    if upload.refusal or upload.reading is None or pointing.what_is_missing(marks):
        return list(marks.items())
    table, formula = upload.reading.table, session.spec.formula
    blocks = (each for each in table.unread if each.count >= FEWEST_IN_A_BLOCK and not each.reason)
    painted = [("unread", parse_place(each.where)) for each in blocks]
    predictors = [term.column for term in formula.terms]
    for each in upload.reading.taken:
        is_stacked = table.origins is not None and each.name not in table.names()
        if each.reason:
            painted.append(("unread", each.place))
        elif each.role != "column":
            painted.append((each.role if each.role in _WORDS else "layout", each.place))
        elif each.name in predictors:
            painted.append(("x", each.place))
        elif each.name == formula.response or is_stacked:
            painted.append(("readings", each.place))
    return painted


def _legend(painted: list[tuple[str, Place]]) -> list[dict[str, str]]:
    legend = []
    for role, words in _WORDS.items():
        places = [place for each, place in painted if each == role]
        if len(places) > _MOST_LISTED and len({place.sheet for place in places}) == 1:
            first = places[0]
            whole = replace(
                first,
                top=min(each.top for each in places),
                left=min(each.left for each in places),
                bottom=max(each.bottom for each in places),
                right=max(each.right for each in places),
            )
            where = f"{len(places):,} ranges within {whole}"
        else:
            where = ", ".join(map(str, places[: 2 * _MOST_LISTED]))
        if where:
            legend.append({"role": role, "text": f"{words}: {where}"})
    return legend


def _view(session: Session, upload: Upload) -> None:
    marks, previews = _marks(upload), upload.previews
    painted = _painted(session, upload, marks)
    sheet = next((place.sheet for role, place in painted if role != "unread"), next(iter(previews)))
    sheet = sheet if sheet in previews else next(iter(previews))
    if len(previews) > 1:
        names = list(previews)
        sheet = st.selectbox("Sheet", names, names.index(sheet), key=f"shown_{id(upload.content)}")
    preview = previews[sheet]
    data = {
        "file": f"{id(upload.content)} {sheet} {preview.width} {len(preview.rows)}",
        "rows": list(preview.rows.items()),
        "width": preview.width,
        "isCut": preview.is_cut,
        "painted": [
            [role, place.top, place.left, place.bottom, place.right]
            for role, place in painted[:_MOST_PAINTED]
            if place.sheet == sheet
        ],
        "legend": _legend(painted),
        "hasMarks": bool(marks),
    }
    show.notices("info", [pointing.what_is_missing(marks)])
    on_act = action(
        "sheet", lambda: _point(session, upload, sheet, st.session_state["sheet"].get("act"))
    )
    sheet_component()(key="sheet", data=[data], on_act_change=on_act)
    show_refusal("sheet")


def _point(session: Session, upload: Upload, sheet: str, act: dict[str, Any] | None) -> None:
    if not act:
        return
    marks: pointing.Marks = {}
    if act["role"]:
        new = pointing.marks_of([f"{act['role']}={act['range']}"], sheet)
        rivals = _RIVALS[next(iter(new))]
        kept = {role: place for role, place in _marks(upload).items() if role not in rivals}
        marks = kept | new
    st.session_state.update(pointed=(upload, marks), pointing_at=id(upload.content))
    if not pointing.what_is_missing(marks):
        _read(session, upload, pointing.texts_of(marks))


def _read(session: Session, upload: Upload, cells: tuple[str, ...], grows: bool = False) -> None:
    # The rows that were chosen in the whole sheet say nothing about a part of it.
    options = replace(upload.options, cells=cells, header_row=None, first_row=None, last_row=None)
    read_again(session, upload, options, grows)
