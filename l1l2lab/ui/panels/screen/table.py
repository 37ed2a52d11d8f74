"""A screen's table, beside its small panels or its plate. The server sends a page at a time."""

from typing import Any

import streamlit as st

from l1l2core import InputError

from ....features.screening.results import group_results
from ....features.screening.table import (
    Written,
    screen_footnote,
    screen_header,
    shown_terms,
    written_row,
)
from ....features.screening.view import (
    KINDS,
    PAGE,
    ScreenView,
    listed_groups,
    on_the_page,
    plate_map,
    sorted_column,
    well_places,
)
from ....models.fit_set import FitSet
from ....report.figures.panels import small_panels
from ....report.sentences.for_pages import without_flags
from ...browser.components import screen_component
from ...controls import action
from ...state import Session

_KEY = "screen"


def _view(session: Session) -> ScreenView:
    generation, view = st.session_state.get("screen_view", (None, None))
    return view if generation == session.generation else ScreenView()


def open_group(session: Session) -> str | None:
    """Return the group that the user has opened, if it is still among the fits."""
    is_open = st.session_state.get("screen_open") == session.generation
    return session.group if is_open and session.group in session.fits().fits else None


def close_group() -> None:
    st.session_state.screen_open = None


def table_and_panels(session: Session) -> list[int]:
    """Draw them, and return the places of the groups that pass the filter, in their order."""
    fits = session.fits()
    view = _view(session)
    fault = ""
    try:
        listed = listed_groups(fits, view)
    except InputError as error:
        listed, fault = [], str(error)
    page, places = on_the_page(listed, view)
    groups = group_results(fits).groups
    levels = [groups[at].name for at in places if not groups[at].failure]
    header = screen_header(fits)
    data = {
        "header": header,
        "sorted": sorted_column(fits, view),
        "descending": view.descending,
        "kinds": list(KINDS),
        "kind": view.kind,
        "search": view.search,
        "example": f"{header[3]} > 10",
        "page": page,
        "first": page * PAGE,
        "count": len(listed),
        "empty": fault or "No group passes this filter.",
        "note": screen_footnote(fits),
        "colours": header[1:-1] if well_places(fits) else [],
        "plate": plate_map(fits, view.plate, listed),
        "colour": view.plate,
        "open": list(fits.groups).index(level) if (level := open_group(session)) else None,
        **_rows(fits, places, levels),
    }
    screen_component()(key=_KEY, data=[data], on_act_change=action(_KEY, _act, session))
    return listed


def _rows(fits: FitSet, places: list[int], levels: list[str]) -> dict[str, Any]:
    groups, terms = group_results(fits).groups, shown_terms(fits)
    panels = small_panels(fits, levels)
    rows = [
        {
            "at": at,
            "cells": _with_a_plain_note(written_row(groups[at], terms)),
            "responds": groups[at].responds,
            "converged": groups[at].converged,
            "picture": panels.pictures.get(groups[at].name),
        }
        for at in places
    ]
    return {"rows": rows, "axes": panels.axes}


def _with_a_plain_note(cells: list[Written]) -> list[Written]:
    return [*cells[:-1], Written(without_flags(cells[-1].text))]


def _act(session: Session) -> None:
    if act := st.session_state[_KEY].get("act"):
        st.session_state.screen_view = session.generation, acted_on(session, _view(session), act)
        if act["kind"] == "open":
            st.session_state.screen_open = session.generation


def acted_on(session: Session, view: ScreenView, act: dict[str, Any]) -> ScreenView:
    """Return the view after something that the user did in screen.js, or open a group."""
    fits = session.fits()
    if act["kind"] == "open":
        names = list(fits.groups)
        session.group = names[int(act["at"]) % len(names)]
        return view
    if act["kind"] == "sort":
        header = screen_header(fits)
        column = int(act["column"]) % len(header)
        is_again = column == sorted_column(fits, view)
        return view._replace(
            sorted_by=header[column], descending=is_again and not view.descending, page=0
        )
    if act["kind"] == "page":
        return view._replace(page=int(act["page"]))
    # The browser sends all three fields, so that none is lost when two change at once.
    kind, search = act["show"] if act["show"] in KINDS else view.kind, str(act["search"])[:200]
    page = view.page if (kind, search) == (view.kind, view.search) else 0
    return view._replace(kind=kind, search=search, page=page, plate=str(act["colour"]))
