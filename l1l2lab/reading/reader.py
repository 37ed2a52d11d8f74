"""`read_table`: a file as it was saved to a Table, with an account of every guess."""

import gzip
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from io import BytesIO

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Indices

from .finishing import finished
from .formats.decoding import decode
from .formats.delimited import text_grid
from .formats.grid import Grid, enforce_size
from .formats.workbook import Workbook, is_workbook
from .layout.finding import Layout, find_layout
from .layout.groups import find_blocks, series_stacked, with_blocks
from .layout.names import named
from .layout.reshaping import turned
from .layout.rows import data_rows, ends_in_totals, table_width
from .limits import enforce, limit
from .options import ReadOptions
from .plates.finding import find_wells
from .plates.wells import (
    VALUE,
    Contents,
    contents_of,
    has_standards,
    listed_contents,
    plate_table,
    role_of,
    with_contents,
)
from .table import Guess, Table
from .values.cells import Context
from .values.codes import declared_codes
from .values.columns import classify, type_columns, unique_names


@dataclass(frozen=True, eq=False)
class Reading:
    """A reading is a table together with how it was read.

    `found` holds the options that were detected or chosen. `head` is the top of the file, by row
    number.
    """

    table: Table
    found: ReadOptions
    sheets: tuple[str, ...]
    head: dict[int, list[str]]


def enforce_file_size(size: int) -> None:
    enforce("MAX_FILE_MB", size / 2**20, "The file has {} MB", "Keep fewer rows or columns")


def read_table(content: bytes, name: str, options: ReadOptions | None = None) -> Reading:
    options = options or ReadOptions()
    enforce_file_size(len(content))
    if content.startswith(b"\x1f\x8b"):
        content = _unzipped(content)
    if is_workbook(content):
        return _read_workbook(Workbook(content), name, options)
    if options.sheet:
        raise InputError(f"“{name}” is not a workbook, so it has no sheets. Leave out --sheet.")
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        from .frames import parquet_table  # pandas is slow to import

        return Reading(parquet_table(content, name, options), options, (), {})
    text, encoding, guesses = decode(content, options.encoding)
    grid, separator = text_grid(text, options.separator)
    del text
    options = replace(options, encoding=encoding, separator=separator)
    return _read_grid(grid, name, options, (), [(guess, None) for guess in guesses])


def _unzipped(content: bytes) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=BytesIO(content)).read(
            limit("MAX_FILE_MB") * 2**20 + 2**20
        )
    except (OSError, EOFError, zlib.error):
        raise InputError(
            "This gzip file is damaged or cut short. Download or pack it again."
        ) from None
    enforce(
        "MAX_FILE_MB", len(unpacked) / 2**20, "The file unpacks to {} MB or more", "Keep fewer rows"
    )
    return unpacked


def _read_workbook(book: Workbook, name: str, options: ReadOptions) -> Reading:
    """Read the chosen sheet, or else the first that holds two columns of numbers or a plate."""
    fallback: Reading | InputError = InputError("The workbook has no sheets. Save it again.")
    for turn, sheet in enumerate([options.sheet] if options.sheet else book.sheets):
        grid, guesses = book.grid(sheet, options)
        try:
            reading = _read_grid(grid, name, replace(options, sheet=sheet), book.sheets, guesses)
        except InputError as error:
            fallback = fallback if turn else error
            continue
        if reading.table.plate and not has_standards(reading.table):
            return _with_layout_sheet(reading, book, sheet)
        if len(reading.table.names("number", "date")) > 1 and len(reading.table.rows) > 2:
            return reading
        fallback = fallback if isinstance(fallback, Reading) else reading
    if isinstance(fallback, InputError):
        raise fallback
    return fallback


def _with_layout_sheet(reading: Reading, book: Workbook, own: str) -> Reading:
    for sheet in (each for each in book.sheets if each != own):
        grids = [
            replace(wells, title=f"{sheet} {wells.title}")
            for wells in find_wells(book.grid(sheet, ReadOptions())[0])
        ]
        if contents := contents_of([wells for wells in grids if role_of(wells) != VALUE]):
            return replace(reading, table=with_contents(reading.table, contents))
    return reading


# A guess with the cells that it is about, counted from 0; column −1 is a whole row.
Placed = Sequence[tuple[Guess, list[tuple[int, int]] | None]]


def _read_grid(
    grid: Grid, name: str, options: ReadOptions, sheets: tuple[str, ...], placed: Placed
) -> Reading:
    if options.turn:
        grid, placed = turned(grid), [(guess, None) for guess, cells in placed if cells != []]
    tidy = "layout" not in options.as_written
    unplaced = not (options.header_row or options.first_row or options.last_row)
    if tidy and unplaced and (plate := plate_table(find_wells(grid), name, options)):
        return Reading(plate, options, sheets, {})
    layout = find_layout(grid, options)
    layout, names = named(grid, layout, tidy and options.header_row is None)
    units = [] if layout.units is None else grid.row(layout.units)
    blocks = find_blocks(grid, layout) if tidy else None
    layout = replace(layout, data=blocks.data) if blocks else layout
    width, names = table_width(grid, layout, names, options)
    enforce_size(width * len(layout.data), width)
    data, skipped, remarks = data_rows(grid, layout, width, options)
    labels = unique_names(names, width)
    while True:
        context = Context(options, grid.numbers[data])
        readings = [
            classify(label, cells, options)
            for label, cells in zip(labels, grid.columns(width, data), strict=True)
        ]
        columns, found = type_columns(readings, context)
        if options.last_row or not ends_in_totals(columns):
            break
        data, options = data[:-1], replace(options, last_row=int(grid.numbers[data[-2]]))
        layout = replace(layout, data=layout.data[layout.data <= data[-1]])
    if len(units) > width:
        units = units[1:]
    unit_of = {
        label: re.sub(r"^[#(\[ ]+|[)\] ]+$", "", unit)
        for label, unit in zip(labels, units, strict=False)
    }
    columns = [
        replace(c, unit=unit_of[c.name]) if c.kind == "number" and unit_of.get(c.name) else c
        for c in columns
    ]
    context.guesses += _in_table(placed, context.rows, labels)

    found = replace(
        found,
        header_row=0 if layout.header is None else int(grid.numbers[layout.header]),
        first_row=int(grid.numbers[data[0]]),
        last_row=int(grid.numbers[data[-1]]),
    )
    notes = _describe(grid, layout, found) + remarks
    table = Table(name, tuple(columns), context.rows, tuple(skipped), tuple(notes))
    outside = [*range(data[0])[:400], *range(data[-1] + 1, len(grid.widths))[:100]]
    declared = declared_codes([" ".join(grid.row(index)[:40]) for index in outside])
    top = np.flatnonzero(grid.widths[: data[0] + 8])[-60:]
    head = {int(grid.numbers[i]): grid.row(i)[:30] for i in top}
    table = with_blocks(table, blocks, grid) if blocks else table
    if tidy and layout.group is not None and layout.header is not None:
        table = series_stacked(table, grid.row(layout.group), grid.row(layout.header)) or table
    if layout.header is None and names:
        table = replace(table, reshaped=True)
    return Reading(finished(table, context, declared), found, sheets, head)


def _in_table(placed: Placed, rows: Indices, labels: list[str]) -> list[Guess]:
    """Return the guesses that touch the table's rows, each with the columns that it touches."""
    guesses = []
    for guess, cells in placed:
        at = np.array(cells or [], dtype=np.intp).reshape(-1, 2)
        touched = np.unique(at[np.isin(at[:, 0] + 1, rows) & (at[:, 1] < len(labels)), 1]).tolist()
        if cells is None or touched:
            guesses.append(replace(guess, columns=tuple(labels[j] for j in touched if j >= 0)))
    return guesses


def _how_read(grid: Grid, layout: Layout, found: ReadOptions) -> list[str]:
    """Return the phrases that say how the file was read, such as "decimal comma"."""
    if found.sheet:
        facts = [f"sheet “{found.sheet}”"]
    else:
        separator = "spaces" if found.separator == "wide" else found.separator
        facts = [f"{found.encoding} text", f"{separator} as the separator"]
    if found.decimal:
        facts.append(f"decimal {found.decimal}")
    if found.dates:
        facts.append(f"{found.dates} dates")
    facts.append(f"names in row {found.header_row}" if found.header_row else "no header")
    if found.turn:
        facts.append("turned, so that rows are the file's columns")
    if found.visible_only:
        facts.append("visible rows only")
    if layout.units is not None:
        facts.append(f"units in row {grid.numbers[layout.units]}")
    return facts


def _describe(grid: Grid, layout: Layout, found: ReadOptions) -> list[str]:
    facts = _how_read(grid, layout, found)
    notes = [f"Read as {', '.join(facts)}; data in rows {found.first_row} to {found.last_row}."]
    top = next(row for row in (layout.group, layout.header, layout.data[0]) if row is not None)
    present = np.flatnonzero(grid.widths)
    outside = {"above": present[present < top], "below": present[present > layout.data[-1]]}
    for place, rows in outside.items():
        if len(rows):
            opening = " ".join(grid.row(rows[0])).strip()[:40]
            notes.append(
                f"Skipped {len(rows):,} row(s) {place} the table, "
                f"from row {grid.numbers[rows[0]]} (“{opening}”)."
            )
    return notes


def read_contents(content: bytes, name: str) -> Contents:
    """Read a plate's layout from grids of wells, or from rows of a well and its content."""
    enforce_file_size(len(content))
    if is_workbook(content):
        book = Workbook(content)
        grids = [book.grid(sheet, ReadOptions())[0] for sheet in book.sheets]
    else:
        text = decode(content, None)[0]
        grids = [text_grid(text, separator)[0] for separator in ("tab", "semicolon", "comma")]
    for grid in grids:
        if found := contents_of(find_wells(grid)) or listed_contents(grid):
            return found
    raise InputError(
        f"The layout “{name}” holds no grid of wells. Number its columns from 1, letter its rows "
        "from A, and put a concentration, a sample's name or “blank” in each cell."
    )


def sheet_names(content: bytes) -> tuple[str, ...]:
    """Return the sheets to choose from. Text and unreadable workbooks have none."""
    try:
        return Workbook(content).sheets if is_workbook(content) else ()
    except InputError:
        return ()
