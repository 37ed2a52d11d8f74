"""The picture of a plate, on which its wells are marked."""

from typing import Any

import numpy as np
import streamlit as st

from ...analysis.checks.diagnosis import diagnose
from ...analysis.editing.edits import layout_of, with_marks
from ...reading.plates.finding import LETTERS
from ...reading.plates.marking import marked
from ...reading.plates.wells import VALUE, has_standards
from .. import show
from ..browser.components import plate_component
from ..controls import action, refusal, show_refusal
from ..state import Visitor
from .groups import group_choice


def plate_panel(guest: Visitor) -> None:
    fits, shown = guest.fits(), guest.analysis()
    table, key = fits.rows.edited, f"plate_{guest.table.plate}"
    assert table.plate
    group_choice(guest, "Plate")
    at = fits.positions_of(guest.level())
    values = table[VALUE].values[at]
    is_judged = has_standards(table) and not diagnose(shown).doubts_flags
    flagged = set(shown.flagged_rows.tolist()) if is_judged else set()
    low, high = np.nanquantile(values, [0.0, 0.98], method="nearest")
    shades = np.nan_to_num((values - low) / (high - low or 1.0)).clip(0, 1)
    wells = {
        table["well"].shown(i): {
            "value": table[VALUE].shown(i),
            "shade": shade,
            "flagged": int(table.rows[i]) in flagged,
        }
        for i, shade in zip(at.tolist(), shades.tolist(), strict=True)
    }
    if not has_standards(table):
        show.notice("info", "This is a plate. Mark its standards, blanks and samples.")
    else:
        st.empty()
    data = {
        "letters": LETTERS[: table.plate[0]],
        "columns": table.plate[1],
        "wells": wells,
        "contents": layout_of(fits),
        "identity": guest.now.identity,
        "hasStandards": has_standards(table),
        "isRefused": refusal(key) is not None,
    }
    plate_component()(
        key=key,
        data=[data],
        on_act_change=action(key, lambda: _mark(guest, st.session_state[key].get("act"))),
    )
    show_refusal(key)


def _mark(guest: Visitor, act: dict[str, Any] | None) -> None:
    if not act:
        return
    if "contents" in act:
        contents = {str(well): str(text) for well, text in act["contents"].items()}
    else:
        wells = [(int(row), int(column)) for row, column in act["wells"]]
        contents = marked(layout_of(guest.fits()), wells, str(act["text"]))
    guest.apply(with_marks(guest.fits(), contents))
