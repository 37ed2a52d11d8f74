"""A layout in a file of its own: all of it is read, and it makes a plate of what it is given to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from l1l2core import InputError

from ..formats.grid import Grid
from ..options import ReadOptions
from ..places import cell_name
from ..table import Guess, Table
from ..values.spelling import is_missing
from . import roles
from .blocks import Shape
from .contents import parsed
from .finding import Wells, any_lettered, lettered_only, numbered_only, plate_in, rows_of
from .joining import column_of_wells, listed, on_a_plate, on_a_run
from .layouts import Layout, layout_from
from .lists import listed_anyhow, listed_in, well_at
from .roles import Part
from .sheets import wells_by
from .tables import plate_table
from .wells import KNOWN, amounts_of

_RULES = (any_lettered, numbered_only, lettered_only, listed_anyhow)
_MOST_NAMED = 200


@dataclass(frozen=True)
class LayoutFile:
    """The layouts of the `plates` by their names, and the `shapes` that such a plate can have."""

    name: str
    plates: dict[str, Layout]
    shapes: tuple[Shape, ...]
    notes: tuple[str, ...] = ()
    guesses: tuple[Guess, ...] = ()

    def applied_to(self, table: Table) -> Table:
        table = self._noted(table)
        if table.plate is None:
            return on_a_run(table, self._of_each(table, ("",))[""])
        readings = table[table.groups].levels if table.groups else ("",)
        return on_a_plate(table, self._of_each(table, readings))

    def as_marks(self, table: Table) -> tuple[Layout, Table]:
        """Return the layout for a saved table, which takes no new columns, and that with a note."""
        layout = self._of_each(table, ("",))[""]
        if facts := [each for each in layout.entries if each.title in layout.further]:
            note = f"A saved analysis takes no new columns, so these are not used: {listed(facts)}."
            table = replace(table, notes=(*table.notes, note))
        return layout, self._noted(table)

    def _noted(self, table: Table) -> Table:
        return replace(
            table, notes=(*table.notes, *self.notes), guesses=(*table.guesses, *self.guesses)
        )

    def _of_each(self, table: Table, readings: tuple[str, ...]) -> dict[str, Layout]:
        """Return each reading's layout: the only one, that of its name, or else the next one."""
        layouts = list(self.plates.values())
        names = [
            plate_in(each) or plate_in(table.name.replace("_", " ")) or each for each in readings
        ]
        if len(layouts) > 1 and set(names) <= self.plates.keys():
            return {each: self.plates[name] for each, name in zip(readings, names, strict=True)}
        if len(readings) % len(layouts):
            raise InputError(
                f"“{self.name}” holds the layouts of {len(layouts)} plates, and “{table.name}” "
                f"{len(readings)} plate(s). Keep only the layouts of the plates that were read."
            )
        step = len(readings) // len(layouts)
        return {each: layouts[k // step] for k, each in enumerate(readings)}


def as_a_plate(table: Table, options: ReadOptions) -> Table:
    """Return a table that names its wells as a plate, with a reading for each column and repeat."""
    if table.plate or (wells := column_of_wells(table)) is None:
        return table
    found = listed_in(table, wells)
    parts = roles.with_other_numbers_as_groups(list(zip(found, roles.roles_of(found), strict=True)))
    if not any(role == roles.READINGS for _, role in parts):
        return table
    plate = plate_table(parts, table.name, replace(options, decimal="point"))[0]
    return replace(plate, guesses=(*table.guesses, *plate.guesses), unread=table.unread)


def holds_wells(grid: Grid) -> bool:
    return any(wells.cells for wells in wells_by(_RULES, grid, ""))


def layout_file(grids: Mapping[str, Grid], name: str, separator: str = "comma") -> LayoutFile:
    """Read a layout from all of these sheets."""
    found: list[Wells] = []
    outside: list[str] = []
    for sheet, grid in grids.items():
        own = wells_by(_RULES, grid, sheet)
        outside += _outside(grid, sheet, own)
        found += [_under(sheet, each) if len(grids) > 1 else each for each in own]
    plates: dict[str, list[Part]] = {}
    aside: list[Part] = []
    for plate, own in _by_plate(found).items():
        parts = list(zip(own, roles.roles_in_a_layout(own), strict=True))
        plates[plate] = [part for part in parts if part[1] in (*roles.LAYOUT_ROLES, roles.GROUPS)]
        aside += [part for part in parts if part not in plates[plate] and part[0].cells]
    layouts = {plate: layout_from(parts) for plate, parts in plates.items()}
    if not any(layout.contents or layout.further for layout in layouts.values()):
        raise InputError(
            f"The layout “{name}” holds no grid of wells, and no list that names each well once. "
            "Number its columns from 1, letter its rows from A, and put a concentration, a "
            "sample's name or “blank” in each cell."
        )
    for layout in layouts.values():  # Between semicolons, 1.600 may be 1600. This refuses it.
        texts = set(layout.contents.values())
        amounts_of(sorted(text for text in texts if parsed(text).kind == "standard"), separator)
    columns = {title for layout in layouts.values() for title in layout.further}
    notes = _notes(name, [part for parts in plates.values() for part in parts], aside, columns)
    return LayoutFile(name, layouts, _shapes(found), notes, _doubts(name, outside))


def _under(sheet: str, wells: Wells) -> Wells:
    """Return a grid with its sheet's name as its plate, if that names one, or else as its title."""
    if plate := plate_in(sheet):
        return replace(wells, plate=wells.plate or plate)
    is_named = wells.title or wells.line or sheet.lower().startswith("sheet")
    return wells if is_named else replace(wells, title=sheet)


def _by_plate(found: list[Wells]) -> dict[str, list[Wells]]:
    """Return the grids of each plate. Those that name none are for all."""
    named = [plate_in(each.title) or plate_in(each.plate) or each.plate for each in found]
    plates = list(dict.fromkeys(filter(None, named))) or [""]
    return {
        plate: [each for each, own in zip(found, named, strict=True) if own in (plate, "")]
        for plate in plates
    }


def _shapes(found: list[Wells]) -> tuple[Shape, ...]:
    """Return the size of the plate, and that of its part which is filled in."""
    rows, columns = zip(*(place for each in found for place in each.cells), strict=True)
    return max(each.size for each in found), (max(rows) + 1, max(columns) + 1)


def _notes(name: str, used: list[Part], aside: list[Part], columns: set[str]) -> tuple[str, ...]:
    """Return what became of each grid whose title is no column of the table."""
    given = {
        f"“{wells.title}” gives the {role}"
        + (f", in the column “{KNOWN}”" if role == roles.AMOUNTS else ""): None
        for wells, role in used
        if wells.title and role != roles.GROUPS and wells.title not in columns
    }
    given |= {
        f"“{wells.title or wells.places[0]}” is not used, since it seems to hold results": None
        for wells, _ in aside
    }
    return (f"In “{name}”, {'; '.join(given)}.",) if given else ()


def _outside(grid: Grid, sheet: str, found: list[Wells]) -> list[str]:
    """Return each filled cell of a sheet that is neither in a grid or list, nor its title."""
    places = [place for each in found for place in (*each.places, *each.frame_places)]
    titles = " ".join(f"{each.title} {each.plate}" for each in found)
    cells = []
    for number, row in zip(grid.numbers.tolist(), rows_of(grid), strict=True):
        spans = [(each.left, each.right) for each in places if each.top <= number <= each.bottom]
        for j, text in enumerate(row):
            column = grid.across.in_sheet(j)
            is_inside = any(left <= column <= right for left, right in spans)
            if not (is_inside or is_missing(text) or (text in titles and not well_at(text))):
                cells.append(f"“{text[:60]}” ({sheet}{sheet and '!'}{cell_name(number, column)})")
    return cells


def _doubts(name: str, outside: list[str]) -> tuple[Guess, ...]:
    if not outside:
        return ()
    more = f" and {len(outside) - _MOST_NAMED:,} more" if len(outside) > _MOST_NAMED else ""
    text = (
        f"Not used from “{name}”, since these cells are in no grid or list of wells: "
        f"{', '.join(outside[:_MOST_NAMED])}{more}."
    )
    return (Guess(text, doubtful=True),)
