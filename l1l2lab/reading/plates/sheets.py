"""Whether a sheet holds a plate, and which grids and lists of a file describe it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import Enum

from ..formats.grid import Grid
from ..values.spelling import is_value
from . import roles
from .blocks import Shape, pasted, shaped_like
from .finding import (
    Rule,
    Wells,
    any_lettered,
    found_by,
    lettered_only,
    may_hold_wells,
    numbered_and_lettered,
    numbered_only,
    shows_wells,
)
from .lists import listed_wells, wells_across, with_groups_apart
from .roles import Part

_RULES = (numbered_and_lettered, numbered_only, lettered_only, pasted, listed_wells, wells_across)
_FEWEST_LISTED = 6
# Magellan and Gen5 label the layout in their lists so.
_INSTRUMENTS_LABEL = re.compile(r"original conc|standard conc|conc/dil", re.IGNORECASE)


def wells_by(rules: Sequence[Rule], grid: Grid, sheet: str) -> list[Wells]:
    """Return the grids and lists that these rules find in what a sheet shows."""
    if not may_hold_wells(grid.whole or grid):
        return []
    found = found_by(rules, grid, sheet)
    if grid.whole or grid.merged_across:
        # A hidden row or column is still one of the plate's, and must not cut it up.
        whole = found_by(rules, grid.whole, sheet) if grid.whole else found
        grids = (wells.shown_in(grid) for wells in whole if not wells.is_list)
        found = [each for each in grids if each.cells] + [each for each in found if each.is_list]
    return with_groups_apart(found)


def _grids_and_lists(grid: Grid, sheet: str, shapes: Sequence[Shape] = ()) -> list[Wells]:
    """Return a sheet's wells. With the `shapes` of a layout, there are known to be some."""
    whole = grid.whole or grid
    if not shapes:
        return (
            wells_by(_RULES, grid, sheet)
            if may_hold_wells(whole) and shows_wells(_RULES, whole)
            else []
        )
    attempts = (_RULES, (any_lettered,), (shaped_like(shapes),))
    return next(filter(None, (wells_by(rules, grid, sheet) for rules in attempts)), [])


class Lists(Enum):
    """Whether a list of wells is a plate."""

    ALWAYS = "always"
    NEVER = "never"
    WITHOUT_AN_X = "unless it holds its own x"


def parts_in(grid: Grid, sheet: str, lists: Lists, shapes: Sequence[Shape] = ()) -> list[Part]:
    """Return the sheet's grids and lists with their roles, or none if it is an ordinary table."""
    found = _grids_and_lists(grid, sheet, shapes)
    grids = [wells for wells in found if not wells.is_list]
    parts = list(zip(found, roles.roles_of(found), strict=True))
    if any(role == roles.READINGS and not wells.is_list for wells, role in parts):
        # A list beside grids of readings holds those again.
        return [part for part in parts if not (part[0].is_list and part[1] == roles.READINGS)]
    listed = [part for part in parts if part[0].is_list]
    has_a_layout = any(wells.cells for wells in grids)
    if lists is Lists.ALWAYS or (lists is Lists.WITHOUT_AN_X and _is_a_plate(listed, has_a_layout)):
        return roles.with_other_numbers_as_groups(parts)
    return list(zip(grids, roles.roles_of(grids), strict=True))


def _is_numeric(wells: Wells) -> bool:
    return 2 * sum(map(is_value, wells.cells.values())) > len(wells.cells)


def _is_a_plate(listed: list[Part], has_a_layout: bool) -> bool:
    readings = [wells for wells, role in listed if role == roles.READINGS]
    if not readings or len(readings[0].cells) < _FEWEST_LISTED:
        return False
    if has_a_layout or any(w.is_an_export or _INSTRUMENTS_LABEL.search(w.title) for w, _ in listed):
        return True
    numeric = {wells.title for wells, role in listed if _is_numeric(wells)}
    has_amounts = any(role in roles.NUMBER_ROLES for _, role in listed)
    return not has_amounts and (len(numeric) == 1 or {"Mean", "StDev"} <= numeric)


def is_a_map(grid: Grid, sheet: str) -> bool:
    """Return whether a sheet says what is in the wells, and holds nothing that was measured."""
    found = _grids_and_lists(grid, sheet)
    is_called_so = roles.is_layout(sheet)
    are_chosen = (
        roles.is_designed(each) and not roles.is_measured(each.title)
        for each in found
        if _is_numeric(each)
    )
    return bool(found) and (is_called_so or all(are_chosen))


def layout_on_other_sheets(sheets: Iterable[tuple[str, Grid]]) -> list[Part]:
    """Return the layout from those sheets that hold no readings of their own."""
    parts: list[Part] = []
    for sheet, grid in sheets:
        found = [
            replace(wells, title=wells.title or sheet) if wells.line == 0 else wells
            for wells in _grids_and_lists(grid, sheet)
        ]
        own = roles.roles_of(found, wants_readings=False)
        if roles.READINGS in own and is_a_map(grid, sheet):
            own = roles.roles_in_a_layout(found)
        if roles.READINGS not in own:
            parts += zip(found, own, strict=True)
    return parts
