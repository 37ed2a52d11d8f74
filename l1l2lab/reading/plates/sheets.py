"""Whether a sheet holds a plate, and which grids and lists of a file describe it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum

from l1l2core import InputError

from ..formats.grid import Grid
from ..table import Table, text_column
from ..values.columns import unique_names
from ..values.spelling import is_value
from . import roles
from .contents import Contents
from .finding import PLATE_RULES, Wells, found_by, short_titles, shows_wells, well_name
from .layouts import Part, contents_of
from .lists import listed_wells, well_at, wells_across, with_groups_apart
from .runs import with_layout
from .wells import WELL, with_contents

_FEWEST_LISTED = 6
# Magellan and Gen5 label the layout in their lists so.
_INSTRUMENTS_LABEL = re.compile(r"original conc|standard conc|conc/dil", re.IGNORECASE)


def _grids_and_lists(grid: Grid, sheet: str) -> list[Wells]:
    rules = (*PLATE_RULES, listed_wells, wells_across)
    if not shows_wells(rules, grid.whole or grid):
        return []
    found = found_by(rules, grid, sheet)
    if grid.whole:  # A hidden row or column is still one of the plate's, and must not cut it up.
        grids = (wells.shown_in(grid) for wells in found_by(PLATE_RULES, grid.whole, sheet))
        found = [each for each in grids if each.cells] + [each for each in found if each.is_list]
    return with_groups_apart(found)


class Lists(Enum):
    """Whether a list of wells is a plate."""

    ALWAYS = "always"
    NEVER = "never"
    WITHOUT_AN_X = "unless it holds its own x"


def parts_in(grid: Grid, sheet: str, lists: Lists) -> list[Part]:
    """Return the sheet's grids and lists with their roles, or none if it is an ordinary table."""
    found = _grids_and_lists(grid, sheet)
    grids = [wells for wells in found if not wells.is_list]
    parts = list(zip(found, roles.roles_of(found), strict=True))
    if any(role == roles.READINGS and not wells.is_list for wells, role in parts):
        # A list beside grids of readings holds those again.
        return [part for part in parts if not (part[0].is_list and part[1] == roles.READINGS)]
    listed = [part for part in parts if part[0].is_list]
    has_a_layout = any(wells.cells for wells in grids)
    if lists is Lists.ALWAYS or (lists is Lists.WITHOUT_AN_X and _is_a_plate(listed, has_a_layout)):
        return _with_other_numbers_as_columns(parts)
    return list(zip(grids, roles.roles_of(grids), strict=True))


def _is_numeric(wells: Wells) -> bool:
    return 2 * sum(map(is_value, wells.cells.values())) > len(wells.cells)


def _is_a_plate(listed: list[Part], has_a_layout: bool) -> bool:
    readings = [wells for wells, role in listed if role == roles.READINGS]
    if not readings or len(readings[0].cells) < _FEWEST_LISTED:
        return False
    if has_a_layout or any(_INSTRUMENTS_LABEL.search(wells.title) for wells, _ in listed):
        return True
    numeric = {wells.title for wells, role in listed if _is_numeric(wells)}
    has_amounts = any(role in roles.LAYOUT_ROLES[1:] for _, role in listed)
    return not has_amounts and (len(numeric) == 1 or {"Mean", "StDev"} <= numeric)


def _with_other_numbers_as_columns(parts: list[Part]) -> list[Part]:
    def is_measured(part: Part) -> bool:
        return part[1] == roles.READINGS and roles.is_measured(part[0].title)

    if not any(map(is_measured, parts)):
        return parts
    return [
        (part[0], roles.GROUPS) if part[1] == roles.READINGS and not is_measured(part) else part
        for part in parts
    ]


def layout_on_other_sheets(sheets: Iterable[tuple[str, Grid]]) -> list[Part]:
    """Return the layout from those sheets that hold no readings of their own."""
    parts: list[Part] = []
    for sheet, grid in sheets:
        found = [
            replace(wells, title=wells.title or sheet) if wells.line == 0 else wells
            for wells in _grids_and_lists(grid, sheet)
        ]
        own = roles.roles_of(found, wants_readings=False)
        if roles.is_layout(sheet):
            own = _as_a_layout(found, own)
        if roles.READINGS not in own:
            parts += zip(found, own, strict=True)
    return parts


def _as_a_layout(found: list[Wells], own: list[str]) -> list[str]:
    """Return the roles in a file or sheet that is meant as a layout, where numbers are amounts."""
    is_alone = not set(own) & set(roles.LAYOUT_ROLES)
    return [
        roles.AMOUNTS
        if role == roles.READINGS and (is_alone or not roles.is_measured(wells.title))
        else role
        for wells, role in zip(found, own, strict=True)
    ]


@dataclass(frozen=True)
class LayoutFile:
    """What is in each well, and by their titles any `further` grids, such as one of compounds."""

    contents: Contents
    further: dict[str, dict[str, str]]
    notes: tuple[str, ...] = ()

    def applied_to(self, table: Table) -> Table:
        table = replace(table, notes=(*table.notes, *self.notes))
        if table.plate is None:
            return with_layout(table, self.contents, self.further)
        table = with_contents(table, self.contents)
        wells = [table[WELL].shown(at) for at in range(len(table.rows))]
        names = unique_names([*table.names(), *self.further], 0)[len(table.columns) :]
        added = [
            text_column(name, [cells.get(well, "") for well in wells])
            for name, cells in zip(names, self.further.values(), strict=True)
        ]
        return replace(table, columns=(*table.columns[:-1], *added, table.columns[-1]))


def layout_in(parts: list[Part]) -> LayoutFile:
    """Return what these grids and lists say of the wells, apart from any readings."""
    groups = [wells for wells, role in parts if role == roles.GROUPS]
    further = {
        title or "group": {well_name(*place): text for place, text in wells.cells.items()}
        for wells, title in zip(groups, short_titles(groups), strict=True)
        if len(set(wells.cells.values())) > 1
    }
    contents = contents_of([part for part in parts if part[1] in roles.LAYOUT_ROLES])
    return LayoutFile(contents, further)


def layout_file(grids: Iterable[Grid], name: str) -> LayoutFile:
    """Read a plate's layout from the first of these sheets that has one."""
    for grid in grids:
        found = _grids_and_lists(grid, "")
        own = _as_a_layout(found, roles.roles_of(found, wants_readings=False))
        layout = layout_in(list(zip(found, own, strict=True)))
        if contents := layout.contents or _in_two_columns(grid):
            return LayoutFile(contents, layout.further)
    raise InputError(
        f"The layout “{name}” holds no grid of wells. Number its columns from 1, letter its rows "
        "from A, and put a concentration, a sample's name or “blank” in each cell."
    )


def _in_two_columns(grid: Grid) -> Contents:
    rows = (grid.row(index) for index in range(min(len(grid.widths), 2000)))
    found = ((well_at(row[0]), row[1]) for row in rows if len(row) > 1)
    return {well_name(*place): text for place, text in found if place}
