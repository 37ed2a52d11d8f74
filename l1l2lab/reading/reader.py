"""`read_table`: a file as it was saved to a Table, with an account of every guess."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core import InputError
from l1l2core.validation import Indices

from .columns import classify, type_columns, unique_names
from .decoding import decode
from .delimited import text_grid
from .grid import Grid, enforce_size
from .layout import Layout, find_layout
from .limits import enforce
from .options import ReadOptions
from .spelling import is_value, is_word
from .table import Column, Table
from .workbook import Workbook, is_workbook


@dataclass(frozen=True, eq=False)
class Reading:
    """`found` holds what was detected or chosen; `head` is the top of the file, by row number."""

    table: Table
    found: ReadOptions
    sheets: tuple[str, ...]
    head: dict[int, list[str]]


def enforce_file_size(size: int) -> None:
    enforce("MAX_FILE_MB", size / 2**20, "The file has {} MB", "Keep fewer rows or columns")


def read_table(content: bytes, name: str, options: ReadOptions | None = None) -> Reading:
    options = options or ReadOptions()
    enforce_file_size(len(content))
    if is_workbook(content):
        return _read_workbook(Workbook(content), name, options)
    if options.sheet:
        raise InputError(f"“{name}” is not a workbook, so it has no sheets. Leave out --sheet.")
    text, encoding = decode(content, options.encoding)
    grid, separator = text_grid(text, options.separator)
    del text
    return _read_grid(grid, name, replace(options, encoding=encoding, separator=separator), ())


def _read_workbook(book: Workbook, name: str, options: ReadOptions) -> Reading:
    """The chosen sheet, or else the first that holds two columns of numbers."""
    fallback: Reading | InputError = InputError("The workbook has no sheets. Save it again.")
    for turn, sheet in enumerate([options.sheet] if options.sheet else book.sheets):
        grid = book.grid(sheet)
        try:
            reading = _read_grid(grid, name, replace(options, sheet=sheet), book.sheets)
        except InputError as error:
            fallback = fallback if turn else error
            continue
        if len(reading.table.names("number", "date")) > 1 and len(reading.table.rows) > 2:
            return reading
        fallback = fallback if isinstance(fallback, Reading) else reading
    if isinstance(fallback, InputError):
        raise fallback
    return fallback


def _read_grid(grid: Grid, name: str, options: ReadOptions, sheets: tuple[str, ...]) -> Reading:
    layout = find_layout(grid, options)
    names, units = ([] if row is None else grid.row(row) for row in (layout.header, layout.units))
    width, names = _width(grid, layout, names, options)
    enforce_size(width * len(layout.data), width)
    data, skipped, remarks = _data_rows(grid, layout, width, options)
    cells = {
        label: classify(grid.column(j, data), label in options.numbers)
        for j, label in enumerate(unique_names(names, width))
    }
    columns, found = type_columns(cells, grid.numbers[data], options)
    for j, unit in enumerate(units[:width]):
        if columns[j].kind == "number":
            columns[j] = replace(columns[j], unit=unit.strip("()[] "))
    if not options.last_row and _ends_in_totals(columns):
        return _read_grid(
            grid, name, replace(options, last_row=int(grid.numbers[data[-2]])), sheets
        )

    found = replace(
        found,
        header_row=0 if layout.header is None else int(grid.numbers[layout.header]),
        first_row=int(grid.numbers[data[0]]),
        last_row=int(grid.numbers[data[-1]]),
    )
    notes = _describe(grid, layout, found) + remarks
    table = Table(name, tuple(columns), grid.numbers[data], tuple(skipped), tuple(notes))
    top = np.flatnonzero(grid.widths[: data[0] + 8])[-60:]
    return Reading(table, found, sheets, {int(grid.numbers[i]): grid.row(i)[:30] for i in top})


def _width(
    grid: Grid, layout: Layout, names: list[str], options: ReadOptions
) -> tuple[int, list[str]]:
    """The number of columns, and the names lined up with them."""
    widths = grid.widths[layout.data]
    if options.separator is None:
        return max(len(names), int(widths.max())), names
    usual = int(np.bincount(grid.lengths[layout.data]).argmax())
    room = 0 if layout.header is None else int(grid.lengths[layout.header])
    if options.separator in ("space", "wide") and names[:1] == ["#"] and len(names) == usual + 1:
        return usual, names[1:]
    if names and names[0].startswith("# "):  # as numpy.savetxt writes a header
        names = [names[0][2:], *names[1:]]
    filled = int(np.bincount(widths).argmax())
    if names and filled > room:
        labels = grid.column(0, layout.data[:50]).to_pylist()
        counted = labels == [str(i + 1) for i in range(len(labels))]
        if filled == room + 1 and (counted or all(map(is_word, labels))):
            return filled, ["", *names]  # R leaves its row labels without a name
        remarks = not any(map(is_value, grid.column(room, layout.data[:50]).to_pylist()))
        if not (remarks or options.header_row):
            why = ", as when commas are both the separator and part of the numbers"
            raise InputError(
                f"Row {grid.numbers[layout.data[widths.argmax()]]} has {widths.max()} cells under "
                f"{room} names{why * (options.separator == 'comma')}. Save the file again with a "
                "name for each column, or choose the header row (--header-row, 0 for none)."
            )
    if names and len(names) > usual and options.separator == "space":
        raise InputError(
            f"The header has {len(names)} words over {usual} columns, so the names cannot be "
            "matched to them. Put quotes around names with spaces, or save the file as CSV."
        )
    return max(len(names), filled, int(widths[widths <= max(room, usual)].max())), names


def _data_rows(
    grid: Grid, layout: Layout, width: int, options: ReadOptions
) -> tuple[Indices, list[tuple[int, str]], list[str]]:
    """Set aside comments, repeated headers, and rows whose cells cannot be matched to columns."""
    data = layout.data
    first = grid.column(0, data)
    aside = pc.starts_with(first, "#").to_numpy(zero_copy_only=False)
    aside &= (grid.widths[data] < width) | pc.starts_with(first, "# ").to_numpy(
        zero_copy_only=False
    )
    for heading in (grid.row(row) for row in (layout.header, layout.units) if row is not None):
        alike = pc.equal(first, pa.scalar(heading[0], first.type)).to_numpy(zero_copy_only=False)
        for position in np.flatnonzero(alike)[:10_000]:
            aside[position] |= grid.row(data[position]) == heading
    # Without separators of their own, empty cells leave no trace and shift the rest.
    spaced = options.separator in ("space", "wide")
    ragged = ~aside & ((grid.widths[data] != width) if spaced else (grid.widths[data] > width))
    skipped = [
        (int(grid.numbers[row]), f"{grid.widths[row]} cells where the table has {width} columns")
        for row in data[ragged]
    ]
    remarks = []
    if aside.any():
        listed = ", ".join(map(str, grid.numbers[data[aside]][:10]))
        remarks.append(f"Skipped {aside.sum()} comment or repeated header row(s): {listed}.")
    if (aside | ragged).all():
        raise InputError("No row matches the header. Check the separator and the header row.")
    return data[~(aside | ragged)], skipped, remarks


def _ends_in_totals(columns: list[Column]) -> bool:
    """Whether the last row is an unlabelled sum of the rows above it, in two columns or more."""
    numbers = [c.values for c in columns if c.kind == "number" and not np.isnan(c.values[-1])]
    with np.errstate(all="ignore"):
        sums = [v[-1] != 0 and abs(np.nansum(v[:-1]) / v[-1] - 1) < 1e-9 for v in numbers]
    return len(columns[0].values) > 5 and len(sums) > 1 and all(sums)


def _describe(grid: Grid, layout: Layout, found: ReadOptions) -> list[str]:
    facts = (
        [f"sheet “{found.sheet}”"]
        if found.sheet
        else [
            f"{found.encoding} text",
            f"{'spaces' if found.separator == 'wide' else found.separator} as the separator",
        ]
    )
    facts += [f"decimal {found.decimal}"] if found.decimal else []
    facts += [f"{found.dates} dates"] if found.dates else []
    facts += [f"names in row {found.header_row}" if found.header_row else "no header"]
    facts += [] if layout.units is None else [f"units in row {grid.numbers[layout.units]}"]
    notes = [f"Read as {', '.join(facts)}; data in rows {found.first_row} to {found.last_row}."]
    top = layout.data[0] if layout.header is None else layout.header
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


def sheet_names(content: bytes) -> tuple[str, ...]:
    """The sheets to choose from; none for text or an unreadable workbook."""
    try:
        return Workbook(content).sheets if is_workbook(content) else ()
    except InputError:
        return ()
