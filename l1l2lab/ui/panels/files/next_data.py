"""The step that makes the groups' results the data: from traces to rates, and from rates to Km."""

from collections.abc import Callable
from functools import partial
from io import BytesIO

import streamlit as st

from l1l2core import InputError

from ....common.stages import stage
from ....editing.changes import fitted
from ....editing.from_options import spec_for
from ....features.chaining.next_table import conditions_of, next_table
from ....models.fit_set import FitSet
from ....question.conditions import likeliest_x
from ....question.fit_options import FitOptions
from ....question.results import has_an_x
from ....reading.limits import uploader_megabytes
from ....reading.plates.joining import column_of_wells
from ....reading.reader import read_layout
from ....reading.table import Table
from ....reading.time_columns import is_time
from ... import show
from ...controls import action, button, fold, show_refusal
from ...internals import taken_content
from ...state import Session

_LABEL = "Fit these results next"
_FEWEST_GROUPS = 3


def next_data_control(session: Session) -> None:
    """Draw the button where the groups have an x. Traces without one are told how to get it."""
    fits = session.fits()
    if fits.by is None or len(fits.groups) < _FEWEST_GROUPS:
        return
    if _has_a_next_x(fits):
        button(
            _LABEL,
            lambda: _go_on(session, partial(next_table, session.fits())),
            "next_data",
            help="Each group becomes one row, with its error as a bar: rates give Km or an EC50. "
            "Undo comes back here.",
        )
    elif (name := fits.first.model.only_predictor) and is_time(fits.table[name]):
        fold(_LABEL, f"next_data_{session.generation}", lambda: _ask_for_x(session), st.popover)


@stage()
def _has_a_next_x(fits: FitSet) -> bool:
    return likeliest_x(conditions_of(fits)) is not None


def _go_on(session: Session, made: Callable[[], Table]) -> None:
    def find() -> tuple[FitSet, list[str]]:
        table = made()
        spec, notes = spec_for(table, FitOptions(), None)
        fits = fitted(table, spec)
        _ = fits.first  # This refuses groups of which none can be fitted.
        return fits, notes

    session.load_found(find)


def _ask_for_x(session: Session) -> None:
    if column_of_wells(session.table) is None:
        show.notice(
            "info",
            "To fit these results on a concentration, each group needs one. Add such a column to "
            "your file, or name the groups like “10 µM”.",
        )
        return
    key = f"next_layout_{st.session_state.get('layouts', 0)}"

    def arrived() -> None:
        if not isinstance(file := st.session_state.get(key), BytesIO):
            return
        st.session_state.layouts = st.session_state.get("layouts", 0) + 1
        go_on_with_a_layout(session, file.name, taken_content(file))

    st.file_uploader(
        "First give each well its concentration, by a layout",
        key=key,
        on_change=action("next_layout", arrived),
        max_upload_size=uploader_megabytes(),
    )
    show_refusal("next_layout")
    st.caption("A grid shaped like the plate, or a list of wells with a number beside each.")


def go_on_with_a_layout(session: Session, name: str, content: bytes) -> None:
    fits = session.fits()

    def made() -> Table:
        table = read_layout(content, name).applied_to(next_table(fits))
        if not has_an_x(table):
            raise InputError(
                f"The layout “{name}” gives these wells no two different concentrations. Put a "
                "number, such as 2.5 or 10 µM, in each well that has one."
            )
        return table

    _go_on(session, made)
