"""`read_table`: a file as it was saved to a Table, with an account of every guess and number."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from l1l2core import InputError

from . import pointing
from .account import UNSURE, large_blocks, unread_blocks, with_account
from .formats.book import Book, unpacked
from .formats.decoding import decode
from .formats.delimited import text_grid
from .formats.grid import Grid
from .formats.packages import holds_a_frame, refuse_other_packages
from .formats.workbook import is_workbook
from .growing import grown
from .layout.across import AS_IT_STANDS, x_along_a_row
from .layout.kinetics import is_from_softmax, wells_in_columns, wells_in_rows
from .layout.reshaping import turned
from .layout.tables import Found, Placed, table_in
from .limits import enforce
from .memory import memory_of_text, needs_memory
from .options import ReadOptions
from .places import Place, Taken
from .plates import roles
from .plates.blocks import Shape
from .plates.joining import column_of_wells, on_a_run
from .plates.layout_files import LayoutFile, holds_wells, layout_file
from .plates.layouts import layout_from
from .plates.roles import Part
from .plates.sheets import Lists, is_a_map, layout_on_other_sheets, parts_in
from .plates.tables import plate_table, taken_by
from .plates.wells import KNOWN, SAMPLE, WELL, has_standards
from .preview import Preview, form_of, preview_of
from .results import main_value_name
from .table import Guess, Table, Unread
from .time_columns import is_time


@dataclass(frozen=True, eq=False)
class Reading:
    """A reading is a table together with how it was read.

    `found` holds the options that were detected or chosen. `previews` are of the sheets by their
    names, and `taken` says what their cells were taken for. It `stops_short` if the data go on
    beyond the ranges that were pointed at.
    """

    table: Table
    found: ReadOptions
    sheets: tuple[str, ...] = ()
    previews: dict[str, Preview] = field(default_factory=dict)
    taken: tuple[Taken, ...] = ()
    stops_short: bool = False


def enforce_file_size(size: int) -> None:
    enforce("MAX_FILE_MB", size / 2**20, "The file has {} MB", "Keep fewer rows or columns")


def read_table(
    content: bytes, name: str, options: ReadOptions | None = None, shapes: Sequence[Shape] = ()
) -> Reading:
    """Read a file. Given the `shapes` of a layout, any list, grid or such block is a plate."""
    options = options or ReadOptions()
    enforce_file_size(len(content))
    content = unpacked(content)
    if options.sheet and not is_workbook(content):
        raise InputError(f"“{name}” is not a workbook, so it has no sheets. Leave out --sheet.")
    refuse_other_packages(content, name)
    if holds_a_frame(content):
        from .frames import stored_table  # pandas is slow to import

        return Reading(stored_table(content, name, options), options)
    book = Book(content, options)
    found = _Reader(book, name, shapes).found()
    grids = book.readable()
    unread = [
        block for sheet, grid in grids.items() for block in unread_blocks(grid, sheet, found.taken)
    ]
    is_chosen = bool(options.cells or options.first_row or options.last_row)
    rivals = [] if is_chosen else large_blocks(unread, found.size)
    if options.sheet:  # The user has passed over the other sheets.
        rivals = [each for each in rivals if each.where.startswith(f"{options.sheet}!")]
    _refuse_doses_on_doses(found, rivals)
    previews = {sheet: preview_of(grid) for sheet, grid in grids.items()}
    table = with_account(found.table, unread, rivals)
    notes = [f"Sheet “{sheet}” was not read. {why}" for sheet, why in book.refused.items()]
    if options.cells:
        notes.append(f"Read from the cells {', '.join(options.cells)}.")
    used = dict.fromkeys(each.place.sheet or found.options.sheet or "" for each in found.taken)
    # A turned table's header is a column of the sheet, and that row of the sheet holds data.
    hidden = book.hidden(used, None if options.turn else found.options.header_row)
    table = replace(
        table,
        notes=(*table.notes, *notes),
        guesses=(*table.guesses, *hidden),
        pointed=options.cells,
        form=form_of(previews),
    )
    marks = _marks(book)
    stops_short = grown(book.grid, marks) != marks
    return Reading(table, found.options, book.names, previews, tuple(found.taken), stops_short)


def _marks(book: Book) -> pointing.Marks:
    first_sheet = book.options.sheet or next(iter(book.sheets), "")
    return pointing.marks_of(book.options.cells, first_sheet)


def with_grown_ranges(content: bytes, options: ReadOptions) -> ReadOptions:
    """Return the options with their ranges, which are another file's, stretched for this one."""
    book = Book(unpacked(content), options)
    return replace(options, cells=pointing.texts_of(grown(book.grid, _marks(book))))


def read_for_a_layout(
    content: bytes, name: str, options: ReadOptions, layout: LayoutFile, as_a_run: bool
) -> Reading:
    """Read a file whose wells are to get a layout.

    Grids that were read at several times are a plate each, unless they are wanted `as_a_run`.
    Wells that stand side by side over time can only be a run.
    """
    as_plates = options.choosing("as_written", "wide")
    try:
        plain = read_table(content, name, options)
    except InputError:
        return read_table(content, name, as_plates, layout.shapes)
    if main_value_name(plain.table):
        return plain
    wants_a_run = as_a_run or options.series
    if wants_a_run and _is_read_as_times(plain.table):
        return read_table(content, name, replace(options, series=True))
    is_a_run = plain.table.plate is None and any(map(is_time, plain.table.columns))
    if wants_a_run and is_a_run:
        return plain
    plates = read_table(content, name, as_plates, layout.shapes)
    return plain if is_a_run and not plates.table.plate else plates


def _is_read_as_times(table: Table) -> bool:
    return bool(table.plate) and any(guess.option == "series" for guess in table.guesses)


@dataclass(frozen=True)
class _Reader:
    book: Book
    name: str
    shapes: Sequence[Shape]

    def found(self) -> Found:
        if self.book.sheets and not self.book.options.cells:
            # What is hidden is not why a sheet cannot be opened.
            self.book.grid(self.book.options.sheet or self.book.sheets[0])
        try:
            if not self.book.sheets:
                raise InputError("The workbook shows no sheets. Save it again.")
            return self.pointed() if self.book.options.cells else self.first_with_data()
        except InputError as error:
            if hidden := " ".join(guess.text for guess in self.book.hidden()):
                remedy = "You can choose to read what is hidden (--unhide)."
                raise InputError(f"{error} {hidden} {remedy}") from None
            raise

    def first_with_data(self) -> Found:
        """Read the chosen sheet, or else the first that holds two columns of numbers or a plate."""
        chosen = self.book.options.sheet
        results: list[Found | InputError] = []
        a_map: Found | None = None
        for sheet in [chosen] if chosen else self.book.sheets:
            grid = self.book.grid(sheet)
            try:
                found = self._in_sheet(sheet, grid)
            except InputError as error:
                results.append(error)
                continue
            if len(found.table.names("number", "date")) < 2 or len(found.table.rows) < 3:
                results.append(found)
            elif len(self.book.sheets) > 1 and is_a_map(grid, sheet):
                a_map = a_map or found
            elif a_map is None or column_of_wells(found.table):
                return self._with_its_map(found, sheet)
        best = a_map or next((each for each in results if isinstance(each, Found)), results[0])
        if isinstance(best, InputError):
            raise best
        return best

    def _with_its_map(self, found: Found, sheet: str) -> Found:
        """Return wells over time with what the other sheets say of those wells."""
        table = found.table
        is_a_run = table.plate is None and table.groups == WELL
        if not is_a_run or len(self.book.sheets) < 2 or {KNOWN, SAMPLE} & set(table.names()):
            return found
        return _with_a_layout(found, self._layout_beside(sheet))

    def _layout_beside(self, sheet: str) -> list[Part]:
        others = (each for each in self.book.readable().items() if each[0] != sheet)
        return layout_on_other_sheets(others)

    def pointed(self) -> Found:
        options = self.book.options
        marks = _marks(self.book)
        if missing := pointing.what_is_missing(marks):
            raise InputError(missing)
        layout = []
        if "layout" in marks:
            layout = [pointing.pointed_wells(self.book.grid, marks["layout"], roles.NAMES)]
        if "x" in marks:
            return pointing.pointed_series(self.book.grid, marks, self.name, options)
        if "readings" in marks:
            readings = pointing.pointed_wells(self.book.grid, marks["readings"], roles.READINGS)
            return self._plate([readings, *layout], options)
        place = marks.get("table")
        sheet = place.sheet if place else options.sheet or self.book.sheets[0]
        grid = self.book.grid(sheet)
        if not layout:
            return self._in_sheet(sheet, grid.within(place) if place else grid)
        parts = parts_in(grid.within(place) if place else grid, sheet, Lists.ALWAYS)
        readings_alone = [part for part in parts if part[1] not in roles.LAYOUT_ROLES]
        if not any(role == roles.READINGS for _, role in parts):
            raise InputError(
                "No plate was found for that layout. Say which cells are its readings."
            )
        return self._plate([*readings_alone, *layout], options)

    def _in_sheet(self, sheet: str, grid: Grid) -> Found:
        """Read as the options say, or else wells over time, or else a plate, or else a table."""
        options = replace(self.book.options, sheet=sheet or None)
        placed = self.book.sheet(sheet)[1]
        unplaced = [(guess, None) for guess, cells in placed if cells != []]
        if options.turn:
            return table_in(turned(grid), self.name, options, unplaced)
        is_free = not (options.header_row or options.first_row or options.last_row)
        if not is_free or "layout" in options.as_written:
            return table_in(grid, self.name, options, placed)
        may_reshape = "wide" not in options.as_written
        lists = Lists.WITHOUT_AN_X if may_reshape else Lists.NEVER
        parts = parts_in(grid, sheet, Lists.ALWAYS if self.shapes else lists, self.shapes)
        if may_reshape:
            if over_time := wells_in_rows(grid):
                found = table_in(
                    over_time,
                    self.name,
                    replace(options, header_row=int(over_time.numbers[0]), series=True),
                    unplaced,
                )
                return _with_the_grids_beside(replace(found, options=options), parts)
            if is_from_softmax(grid):  # It writes 0:30 for half a minute.
                options = replace(options, clock=options.clock or "mm:ss")
            if parts and (place := wells_in_columns(grid)):
                found = table_in(grid.within(place), self.name, options, placed)
                return _with_the_grids_beside(found, parts)
            if not parts and (across := self._along_a_row(grid, options, unplaced)):
                return across
        if not parts:
            return table_in(grid, self.name, options, placed)
        if not any(role == roles.READINGS for _, role in parts):
            with suppress(InputError):
                found = table_in(_without(grid, parts), self.name, options, placed)
                if len(found.table.rows) > 2 and len(found.table.names("number", "date")) > 1:
                    return found
        return self._with_its_layout(parts, sheet, options)

    def _along_a_row(self, grid: Grid, options: ReadOptions, placed: Placed) -> Found | None:
        """Read a table whose x runs along a row, or return None if the sheet has none."""
        if (rows := x_along_a_row(grid)) is None:
            return None
        header = int(rows.numbers[np.flatnonzero(rows.widths)[0]])
        try:
            found = table_in(rows, self.name, replace(options, header_row=header), placed)
        except InputError:
            return None
        table = found.table
        is_sure = table.reshaped or len(table.names("number")) == 2
        text = (
            f"“{table.columns[0].name}” runs along a row, so each row under it is read as a column."
        )
        if not is_sure:
            text += (
                " They seem to be different quantities. Check which cells are x and the readings."
            )
        guess = (
            Guess(text, "as_written", AS_IT_STANDS)
            if is_sure
            else Guess(text, UNSURE, doubtful=True)
        )
        return replace(
            found, table=replace(table, guesses=(*table.guesses, guess)), options=options
        )

    def _with_its_layout(self, parts: list[Part], sheet: str, options: ReadOptions) -> Found:
        found = self._plate(parts, options)
        if found.table.plate is None or has_standards(found.table):
            return found
        more = self._layout_beside(sheet)
        return self._plate(parts + more, options) if more else found

    def _plate(self, parts: list[Part], options: ReadOptions) -> Found:
        table, taken = plate_table(parts, self.name, options)
        size = max(len(wells.cells) for wells, role in parts if role == roles.READINGS)
        return Found(table, options, taken, size)


def _with_the_grids_beside(run: Found, parts: list[Part]) -> Found:
    """Return readings over time with any layout in their sheet, and account for the rest."""
    grids = [wells for wells, _ in parts if not wells.is_list]
    own = dict(zip(grids, roles.roles_of(grids, wants_readings=False), strict=True))
    if all(roles.is_designed(wells) for wells, role in own.items() if role == roles.READINGS):
        own = dict(zip(grids, roles.roles_in_a_layout(grids), strict=True))
    return _with_a_layout(run, [(wells, own.get(wells, roles.READINGS)) for wells, _ in parts])


def _with_a_layout(run: Found, parts: list[Part]) -> Found:
    layout = [part for part in parts if part[1] in (*roles.LAYOUT_ROLES, roles.GROUPS)]
    try:
        table = on_a_run(run.table, layout_from(layout))
    except InputError:  # The run can be fitted without it.
        return replace(run, taken=run.taken + _left_aside(parts))
    rest = [part for part in parts if part not in layout]
    return replace(run, table=table, taken=run.taken + taken_by(layout) + _left_aside(rest))


def _left_aside(parts: list[Part]) -> list[Taken]:
    reason = "a grid of wells beside the readings over time"
    return [Taken(each.place, each.role, each.reason or reason) for each in taken_by(parts)]


def _without(grid: Grid, parts: list[Part]) -> Grid:
    """Return the rows below the grids of a layout, or those above them if that is more."""
    places = [place for wells, _ in parts for place in (*wells.places, *wells.frame_places)]
    first, last = min(each.top for each in places), max(each.bottom for each in places)
    above, below = (grid.widths[side].sum() for side in (grid.numbers < first, grid.numbers > last))
    top, bottom = (1, first - 1) if above > below else (last + 1, int(grid.numbers[-1]))
    left, right = grid.across.in_sheet(0), grid.across.in_sheet(int(grid.widths.max()))
    return grid.within(Place(top, left, bottom, right))


def _refuse_doses_on_doses(found: Found, large: list[Unread]) -> None:
    """Refuse a table of nothing but dilution series, if its responses may be in what is unread."""
    numbers = [each.values for each in found.table.columns if each.kind == "number"]
    if not (large and len(numbers) > 1 and all(map(_is_a_dilution_series, numbers))):
        return
    # A signal that is proportional to the doses has noise, and other doses have none.
    is_dosed = (numbers[0] > 0) & (numbers[-1] > 0)
    if is_dosed.any() and np.ptp(np.log(numbers[-1][is_dosed] / numbers[0][is_dosed])) < 0.002:
        raise InputError(
            "Every column that was read is a dilution series, and doses are not fitted on doses. "
            f"{large[0].where} ({large[0].count:,} numbers) is unread, and may hold the responses. "
            "Say which cells are x and which the readings (--cells x=… --cells readings=…)."
        )


def _is_a_dilution_series(values: np.ndarray) -> bool:
    steps = np.diff(np.log(np.unique(values[values > 0])))
    return len(steps) > 2 and steps.min() > 0.3 and np.ptp(steps) < 0.15 * steps.mean()


def read_layout(content: bytes, name: str, unhide: tuple[str, ...] = ()) -> LayoutFile:
    """Read a plate's layout from grids of wells, or from rows of a well and its content."""
    enforce_file_size(len(content))
    if is_workbook(content):
        book = Book(content, ReadOptions(unhide=unhide))
        layout = layout_file(book.readable(), name)
        hidden = (f"In “{name}”: {each.text}" for each in book.hidden())
        return replace(layout, notes=(*layout.notes, *hidden))
    needs_memory(memory_of_text(content))
    text = decode(content, None)[0]
    grids = {mark: text_grid(text, mark)[0].unquoted() for mark in ("tab", "semicolon", "comma")}
    mark = next((mark for mark, grid in grids.items() if holds_wells(grid)), "comma")
    return layout_file({"": grids[mark]}, name, mark)


def previews_of(content: bytes, options: ReadOptions) -> dict[str, Preview]:
    """Return the sheets of a file that was refused, as far as they can be drawn."""
    try:
        enforce_file_size(len(content))
        grids = Book(unpacked(content), options).readable()
    except InputError:
        return {}
    return {sheet: preview_of(grid) for sheet, grid in grids.items()}
