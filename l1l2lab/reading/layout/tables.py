"""A grid of cells as one table: its names and data are found, typed and reshaped."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from l1l2core.validation import Indices

from ..finishing import finished
from ..formats.grid import Grid, enforce_size
from ..options import ReadOptions
from ..places import Taken
from ..table import Column, Guess, Table
from ..values.cells import Context
from ..values.codes import declared_codes
from ..values.columns import classify, type_columns, unique_names
from .finding import Layout, find_layout
from .groups import find_blocks, series_stacked, with_blocks
from .names import named
from .rows import data_rows, ends_in_totals, table_width

# A guess with the cells that it is about, counted from 0.
Placed = Sequence[tuple[Guess, list[tuple[int, int]] | None]]


@dataclass(frozen=True, eq=False)
class Found:
    """A table, the options that it was read by, and the cells that were `taken` for it.

    `size` counts the numbers of the block that it was read from.
    """

    table: Table
    options: ReadOptions
    taken: list[Taken]
    size: int


def table_in(grid: Grid, name: str, options: ReadOptions, placed: Placed) -> Found:
    tidy = "layout" not in options.as_written
    layout = find_layout(grid, options)
    layout, names = named(grid, layout, tidy and options.header_row is None)
    blocks = find_blocks(grid, layout, "wide" not in options.as_written) if tidy else None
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
    columns = _with_units(columns, labels, [] if layout.units is None else grid.row(layout.units))
    if blocks and blocks.are_counted:  # The counter heads a column that holds nothing.
        columns = [each for each in columns if not np.isnan(each.values).all()]
    context.guesses += _in_table(placed, context.rows, labels, grid)

    found = replace(
        found,
        header_row=0 if layout.header is None else int(grid.numbers[layout.header]),
        first_row=int(grid.numbers[data[0]]),
        last_row=int(grid.numbers[data[-1]]),
    )
    notes = _describe(grid, layout, found) + remarks
    table = Table(name, tuple(columns), context.rows, tuple(skipped), tuple(notes))
    size = sum(int((~np.isnan(each.values)).sum()) for each in columns if each.kind != "text")
    outside = [*range(data[0])[:400], *range(data[-1] + 1, len(grid.widths))[:100]]
    declared = declared_codes([" ".join(grid.row(index)[:40]) for index in outside])
    table = with_blocks(table, blocks, grid) if blocks else table
    before = table.names()
    if tidy and layout.group is not None and layout.header is not None:
        table = series_stacked(table, grid.row(layout.group), grid.row(layout.header)) or table
    if layout.header is None and names:
        table = replace(table, reshaped=True)
    table = _with_origins_in_the_sheet(finished(table, context, declared), before, labels, grid)
    taken = _taken(grid, layout, labels, found.sheet or "")
    taken += _ends_of_dropped_rows(grid, layout, width, skipped, found.sheet or "")
    return Found(table, found, taken, size)


def _with_units(columns: list[Column], labels: list[str], units: list[str]) -> list[Column]:
    if len(units) > len(labels):
        units = units[1:]
    unit_of = {
        label: re.sub(r"^[#(\[ ]+|[)\] ]+$", "", unit)
        for label, unit in zip(labels, units, strict=False)
    }
    return [
        replace(c, unit=unit_of[c.name]) if c.kind == "number" and unit_of.get(c.name) else c
        for c in columns
    ]


def _with_origins_in_the_sheet(
    table: Table, names: list[str], labels: list[str], grid: Grid
) -> Table:
    """Turn the origins of a stacked table, which count the columns by their `names`, into cells."""
    if table.origins is None:
        return table
    position = {label: j for j, label in enumerate(labels)}
    columns = np.array([position.get(name, 0) for name in names])[table.origins[:, 1]]
    return replace(table, origins=grid.origins(table.origins[:, 0], columns))


def _taken(grid: Grid, layout: Layout, labels: list[str], sheet: str) -> list[Taken]:
    headings = [row for row in (layout.group, layout.header, layout.units) if row is not None]
    last = len(labels) - 1
    taken = [Taken(grid.place(row, 0, row, last, sheet), "names") for row in headings]
    top, bottom = int(layout.data[0]), int(layout.data[-1])
    taken.append(Taken(grid.place(top, 0, bottom, last, sheet), "table"))
    return taken + [
        Taken(grid.place(top, j, bottom, j, sheet), "column", name=label)
        for j, label in enumerate(labels)
    ]


def _ends_of_dropped_rows(
    grid: Grid, layout: Layout, width: int, skipped: list[tuple[int, str]], sheet: str
) -> list[Taken]:
    """Return the cells beyond the table in rows that were dropped, which are not unread as well."""
    long = layout.data[grid.widths[layout.data] > width]
    is_dropped = np.isin(grid.numbers[long], [row for row, _ in skipped])
    runs = np.split(np.arange(len(long)), np.flatnonzero(np.diff(is_dropped)) + 1)
    dropped = (long[run] for run in runs if is_dropped[run].any())
    return [
        Taken(grid.place(rows[0], width, rows[-1], grid.widths[rows].max() - 1, sheet), "table")
        for rows in dropped
    ]


def _in_table(placed: Placed, rows: Indices, labels: list[str], grid: Grid) -> list[Guess]:
    """Return the guesses that touch the table's rows, each with the columns that it touches."""
    guesses = []
    for guess, cells in placed:
        at = np.array(cells or [], dtype=np.intp).reshape(-1, 2)
        in_sheet = grid.across.in_sheet(np.arange(len(labels)))
        touched = np.flatnonzero(np.isin(in_sheet, at[np.isin(at[:, 0] + 1, rows), 1])).tolist()
        if cells is None or touched:
            guesses.append(replace(guess, columns=tuple(labels[j] for j in touched)))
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
    if grid.turned_from is not None:
        facts.append("turned, so that rows are the file's columns")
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
