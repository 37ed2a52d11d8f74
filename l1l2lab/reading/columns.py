"""Named columns of cells to typed columns."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core.linalg import spread_rows
from l1l2core.validation import Floats, Indices, Mask

from .dates import DateCells
from .numbers import NumberCells, is_among, matches
from .options import ReadOptions
from .spelling import NO_TEXT, NO_VALUE, is_value
from .table import Column

Cells: TypeAlias = NumberCells | DateCells | pa.Array


def unique_names(names: list[str], width: int) -> list[str]:
    """Trimmed names, with "column 3" for an empty one and "x (2)" for a repeat."""
    given = [" ".join(name.split()) for name in names] + [""] * (width - len(names))
    unique: dict[str, None] = {}
    for position, name in enumerate(given, start=1):
        base, copy = name or f"column {position}", 1
        candidate = base
        while candidate in unique or (candidate != name and candidate in given):
            copy += 1
            candidate = f"{base} ({copy})"
        unique[candidate] = None
    return list(unique)


def classify(cells: pa.Array, force_number: bool) -> Cells:
    """A column is of the kind that most of its filled cells are."""
    if not force_number and len(cells) > 1000:
        drawn = cells.take(spread_rows(len(cells), 300)).to_pylist()
        sample = [cell for cell in drawn if cell.lower() not in NO_VALUE]
        if sum(map(is_value, sample)) < len(sample) / 4:
            return cells
    numbers = NumberCells(cells)
    filled = int((~numbers.missing).sum())
    if force_number or 2 * numbers.readable.sum() >= max(filled, 1):
        return numbers
    dates = DateCells(cells)
    return dates if 2 * dates.readable.sum() >= max(filled, 1) else cells


def type_columns(
    columns: dict[str, Cells], rows: Indices, options: ReadOptions
) -> tuple[list[Column], ReadOptions]:
    """Returns the columns, and the options with the decimal mark and date order that were found."""
    marks = set().union(*(c.marks for c in columns.values() if isinstance(c, NumberCells)))
    orders = set().union(*(c.orders for c in columns.values() if isinstance(c, DateCells)))
    typed = []
    for name, cells in columns.items():
        if isinstance(cells, NumberCells):
            mark = options.decimal or cells.settle(marks, options.separator)
            values = cells.values(mark or "point", strict=options.decimal is not None)
            unit = "%" if matches(cells.cells[:1000], "%").any() else ""
            column = _with_strays(name, "number", values, unit, cells.cells, cells.missing)
            doubt = (
                ""
                if mark
                else (
                    "could have a decimal mark or a thousands separator. "
                    "Choose the decimal mark (--decimal point or comma)"
                )
            )
        elif isinstance(cells, DateCells):
            order = options.dates or cells.settle(orders)
            values, unit = cells.values(order or "day-first")
            column = _with_strays(
                name, "date", values, unit, cells.cells, is_among(cells.cells, NO_VALUE)
            )
            doubt = (
                ""
                if order
                else (
                    "could have the day or the month first. "
                    "Choose the date order (--dates day-first or month-first)"
                )
            )
        else:
            column, doubt = _text_column(name, cells), ""
        if doubt:
            first = int(cells.doubtful.argmax())
            cell = cells.cells[first].as_py()
            problem = f"Column “{name}” is ambiguous: “{cell}” in row {rows[first]} {doubt}."
            column = replace(column, problem=problem)
        typed.append(column)
    found = replace(
        options,
        decimal=options.decimal or (marks.pop() if len(marks) == 1 else None),
        dates=options.dates or (orders.pop() if len(orders) == 1 else None),
    )
    return typed, found


def _with_strays(
    name: str, kind: str, values: Floats, unit: str, cells: pa.Array, missing: Mask
) -> Column:
    positions = np.flatnonzero(np.isnan(values) & ~missing)
    strays = dict(zip(positions.tolist(), cells.take(positions).to_pylist(), strict=True))
    return Column(name, kind, values, unit, strays=strays)


def _text_column(name: str, cells: pa.Array) -> Column:
    encoded = pc.if_else(pa.array(is_among(cells, NO_TEXT)), None, cells).dictionary_encode()
    codes = encoded.indices.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return Column(name, "text", codes, levels=tuple(encoded.dictionary.to_pylist()))
