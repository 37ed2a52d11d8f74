"""The picture of a plate, on which its wells are marked."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import streamlit as st

from l1l2core import InputError

from ...analysis.analysis import Analysis, analyse
from ...analysis.checks.diagnosis import diagnose
from ...analysis.choosing.options import FitOptions, settings_for
from ...analysis.groups import fitted_groups
from ...analysis.rows import matching
from ...reading.plates.finding import LETTERS
from ...reading.plates.marking import marked
from ...reading.plates.wells import VALUE, contents_in, has_standards, with_contents
from .. import show
from ..browser.components import plate_component
from ..page import action
from ..state import Visitor


def plate_panel(guest: Visitor, analysis: Analysis) -> None:
    table, key = guest.table, f"plate_{guest.table.plate}"
    assert table.plate
    shown = analysis
    if fitted := fitted_groups(analysis):
        shown = fitted[st.selectbox("Plate", list(fitted), key="shown_plate", width=300)]
    at = np.flatnonzero(matching(table, shown.settings.selection.where))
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
        "contents": contents_in(table),
    }
    plate_component()(
        key=key,
        data=[data],
        on_act_change=action(lambda: _mark(guest, st.session_state[key].get("act"))),
    )


def _mark(guest: Visitor, act: dict[str, Any] | None) -> None:
    if not act:
        return
    if "contents" in act:
        contents = {str(well): str(text) for well, text in act["contents"].items()}
    else:
        contents = marked(
            contents_in(guest.table),
            [(int(row), int(column)) for row, column in act["wells"]],
            str(act["text"]),
        )
    table, curve = with_contents(guest.table, contents), guest.settings.formula.curve
    settings = replace(
        settings_for(table, FitOptions(), None)[0], selection=guest.settings.selection
    )
    if curve and has_standards(table):
        with suppress(InputError):  # too few standards so far
            settings = analyse(
                table, replace(settings, formula=replace(settings.formula, curve=curve))
            ).settings
    guest.load(table, settings)
