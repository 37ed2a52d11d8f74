"""The picture of a plate, on which its wells are marked."""

from typing import Any

import numpy as np
import streamlit as st

from l1l2core import InputError

from ....diagnostics.diagnosis import diagnosis_in
from ....editing.edits import layout_of, with_marks
from ....features.calibration.unknowns import suspect_rows
from ....models.fit_set import FitSet
from ....reading.plates.contents import of_plate, parsed
from ....reading.plates.finding import LETTERS, well_name
from ....reading.plates.marking import Marking, marked
from ....reading.plates.wells import VALUE, WELL, has_standards
from ... import show
from ...browser.components import plate_component
from ...controls import action, refusal, show_refusal
from ...state import Session
from ..groups import group_choice

_MOST_PREVIEWED = 8


def _shown_plate(session: Session) -> tuple[str, list[int]]:
    """Return the name of the plate that is drawn, and the positions of its rows."""
    fits = session.fits()
    table = fits.table
    if not table.groups:
        return "", list(range(len(table.rows)))
    plates = table[table.groups]
    name = session.level() if fits.by == table.groups else plates.levels[0]
    return name, np.flatnonzero(plates.values == plates.levels.index(name)).tolist()


def plate_panel(session: Session) -> None:
    fits = session.fits()
    table, key = fits.rows.edited, f"plate_{session.table.plate}"
    assert table.plate
    group_choice(session, "Plate" if fits.by == table.groups else "Group")
    plate, at = _shown_plate(session)
    if not has_standards(table):
        show.notice("info", "This is a plate. Mark its standards, blanks and samples.")
    else:
        st.empty()
    data = {
        "letters": LETTERS[: table.plate[0]],
        "columns": table.plate[1],
        "wells": _wells(fits, at),
        "contents": of_plate(layout_of(fits), plate),
        "isRefused": refusal(key) is not None,
        "preview": st.session_state.get("plate_preview"),
    }
    plate_component()(
        key=key,
        data=[data],
        on_act_change=action(key, lambda: _act(session, st.session_state[key].get("act"))),
        on_draft_change=lambda: _preview(st.session_state[key].get("draft")),
    )
    show_refusal(key)


def _wells(fits: FitSet, at: list[int]) -> dict[str, dict[str, Any]]:
    table, flagged = fits.rows.edited, set[int]()
    for each in fits.fits.values() if has_standards(table) else ():
        is_on_show = np.isin(each.model.used, at).any()
        if is_on_show and not diagnosis_in(fits, each).doubts_flags:
            flagged |= set(each.flagged_rows.tolist())
        if is_on_show:
            flagged |= set(suspect_rows(each))
    values = np.nan_to_num(table[VALUE].values[at], nan=np.nanmax(table[VALUE].values))
    low, high = np.quantile(values, [0.0, 0.98], method="nearest")
    shades = ((values - low) / (high - low or 1.0)).clip(0, 1)
    excluded = set(fits.spec.selection.excluded)
    return {
        table[WELL].shown(i): {
            "value": table[VALUE].shown(i),
            "shade": shade,
            "flagged": int(table.rows[i]) in flagged,
            "excluded": int(table.rows[i]) in excluded,
        }
        for i, shade in zip(at, shades.tolist(), strict=True)
    }


def _selected(act: dict[str, Any]) -> list[tuple[int, int]]:
    return [(int(row), int(column)) for row, column in act["wells"]]


def _fields(act: dict[str, Any]) -> Marking:
    return Marking(str(act["kind"]), str(act["text"]), str(act["dilution"]), bool(act["numbered"]))


def _in_words(text: str) -> str:
    content = parsed(text)
    dilution = "" if content.dilution == 1 else f", diluted 1:{content.dilution:,.12g}"
    return (
        content.kind
        if content.kind in ("blank", "empty")
        else f"{content.kind} {content.text}{dilution}"
    )


def _preview(draft: dict[str, Any] | None) -> None:
    """Work out what the form would put in the wells, so that it is seen before it is done."""
    if not draft:
        return
    try:
        first_well: dict[str, str] = {}
        for well, text in marked({}, _selected(draft), _fields(draft)).items():
            first_well.setdefault(text, well)
        entries = [f"{well}: {_in_words(text)}" for text, well in first_well.items()]
        if len(entries) > _MOST_PREVIEWED:
            entries[_MOST_PREVIEWED - 2 : -1] = ["…"]
        text = " · ".join(entries)
    except InputError as error:
        text = str(error)
    st.session_state.plate_preview = {"number": draft["number"], "text": text}


def _act(session: Session, act: dict[str, Any] | None) -> None:
    if not act:
        return
    fits, (plate, at) = session.fits(), _shown_plate(session)
    if "contents" in act:
        contents = {str(well): str(text) for well, text in act["contents"].items()}
        session.apply(with_marks(fits, contents))
    elif "exclude" in act:
        names = {well_name(*well) for well in _selected(act)}
        rows = {int(fits.table.rows[i]) for i in at if fits.table[WELL].shown(i) in names}
        before = set(fits.spec.selection.excluded)
        excluded = before | rows if act["exclude"] else before - rows
        session.change(selection={"excluded": tuple(sorted(excluded))})
    else:
        session.apply(
            with_marks(fits, marked(layout_of(fits), _selected(act), _fields(act), plate))
        )
