"""`read_table`: a file as it was saved to a Table, with an account of every guess."""

import gzip
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from io import BytesIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core import InputError
from l1l2core.validation import Indices

from .finishing import finished
from .formats.decoding import decode
from .formats.delimited import text_grid
from .formats.grid import Grid, enforce_size
from .formats.workbook import Workbook, is_workbook
from .layout.finding import NAMES_LABEL, Layout, find_layout, is_comment
from .layout.headings import joined_names
from .layout.reshaping import turned
from .limits import enforce, limit
from .options import ReadOptions
from .table import Column, Guess, Table
from .values.cells import Context, matches
from .values.codes import declared_codes
from .values.columns import classify, type_columns, unique_names
from .values.spelling import COMMENT_MARK, is_value, is_word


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
    """The chosen sheet, or else the first that holds two columns of numbers."""
    fallback: Reading | InputError = InputError("The workbook has no sheets. Save it again.")
    for turn, sheet in enumerate([options.sheet] if options.sheet else book.sheets):
        grid, guesses = book.grid(sheet, options)
        try:
            reading = _read_grid(grid, name, replace(options, sheet=sheet), book.sheets, guesses)
        except InputError as error:
            fallback = fallback if turn else error
            continue
        if len(reading.table.names("number", "date")) > 1 and len(reading.table.rows) > 2:
            return reading
        fallback = fallback if isinstance(fallback, Reading) else reading
    if isinstance(fallback, InputError):
        raise fallback
    return fallback


# A guess with the cells that it is about, counted from 0; column −1 is a whole row.
Placed = Sequence[tuple[Guess, list[tuple[int, int]] | None]]


def _read_grid(
    grid: Grid, name: str, options: ReadOptions, sheets: tuple[str, ...], placed: Placed
) -> Reading:
    if options.turn:
        grid, placed = turned(grid), [(guess, None) for guess, cells in placed if cells != []]
    layout = find_layout(grid, options)
    names, units = ([] if row is None else grid.row(row) for row in (layout.header, layout.units))
    if layout.group is not None:
        names = joined_names(grid.row(layout.group), names)
    width, names = _width(grid, layout, names, options)
    enforce_size(width * len(layout.data), width)
    data, skipped, remarks = _data_rows(grid, layout, width, options)
    labels = unique_names(names, width)
    while True:
        context = Context(options, grid.numbers[data])
        readings = [
            classify(label, cells, options)
            for label, cells in zip(labels, grid.columns(width, data), strict=True)
        ]
        columns, found = type_columns(readings, context)
        if options.last_row or not _ends_in_totals(columns):
            break
        data, options = data[:-1], replace(options, last_row=int(grid.numbers[data[-2]]))
        layout = replace(layout, data=layout.data[layout.data <= data[-1]])
    unit_of = {
        label: re.sub(r"^[#(\[ ]+|[)\] ]+$", "", unit)
        for label, unit in zip(labels, units[len(units) > width :], strict=False)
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
    return Reading(finished(table, context, declared), found, sheets, head)


def _in_table(placed: Placed, rows: Indices, labels: list[str]) -> list[Guess]:
    """The guesses that touch the table's rows, each with the columns that it touches."""
    guesses = []
    for guess, cells in placed:
        at = np.array(cells or [], dtype=np.intp).reshape(-1, 2)
        touched = np.unique(at[np.isin(at[:, 0] + 1, rows) & (at[:, 1] < len(labels)), 1]).tolist()
        if cells is None or touched:
            guesses.append(replace(guess, columns=tuple(labels[j] for j in touched if j >= 0)))
    return guesses


def _width(
    grid: Grid, layout: Layout, names: list[str], options: ReadOptions
) -> tuple[int, list[str]]:
    """The number of columns, and the names lined up with them."""
    widths = grid.widths[layout.data]
    if options.separator is None:
        return max(len(names), int(widths.max())), names
    usual = int(np.bincount(grid.lengths[layout.data]).argmax())
    room = 0 if layout.header is None else int(grid.lengths[layout.header])
    if (
        options.separator in ("space", "wide")
        and len(names) == usual + 1
        and re.fullmatch(f"{COMMENT_MARK}|{NAMES_LABEL}", names[0])
    ):
        return usual, names[1:]
    if names:  # as numpy.savetxt writes a header
        names = [re.sub("^(?:#|//|;|!) ", "", names[0]), *names[1:]]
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
    aside = np.zeros(len(data), dtype=bool)
    for position in np.flatnonzero(matches(first, f"^{COMMENT_MARK}"))[:100_000]:
        row = grid.row(data[position])
        apart = re.match(f"{COMMENT_MARK}+ ", row[0]) or not any(map(is_value, row[1:]))
        aside[position] = is_comment(row) and bool(apart or len(row) != width)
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
    facts += ["turned, so that rows are the file's columns"] * found.turn
    facts += ["visible rows only"] * found.visible_only
    facts += [] if layout.units is None else [f"units in row {grid.numbers[layout.units]}"]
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


def sheet_names(content: bytes) -> tuple[str, ...]:
    """The sheets to choose from; none for text or an unreadable workbook."""
    try:
        return Workbook(content).sheets if is_workbook(content) else ()
    except InputError:
        return ()
