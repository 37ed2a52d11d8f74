"""Ranges that were pointed at in one file, stretched to hold all of a longer one."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from l1l2core.validation import Mask

from .account import holds_numbers
from .formats.grid import Grid
from .places import Place
from .pointing import Marks, Sheets
from .values.cells import is_among, matches
from .values.spelling import NO_VALUE


def grown(sheets: Sheets, marks: Marks) -> Marks:
    """Return the ranges up to where x, or the table, really ends. A plate has no such end."""
    if "table" in marks:
        table = marks["table"]
        return marks | {"table": _longer(table, _more_rows(sheets(table.sheet), table), False)}
    if "x" not in marks or "readings" not in marks:
        return marks
    x, readings = marks["x"], marks["readings"]
    x_lies = x.top == x.bottom
    more = (_more_columns if x_lies else _more_rows)(sheets(x.sheet), x)
    length = x.right - x.left if x_lies else x.bottom - x.top
    fits_across = readings.right - readings.left == length
    readings_lie = fits_across and (x_lies or readings.bottom - readings.top != length)
    return marks | {
        "x": _longer(x, more, x_lies),
        "readings": _longer(readings, more, readings_lie),
    }


def _longer(place: Place, more: int, across: bool) -> Place:
    if across:
        return replace(place, right=place.right + more)
    return replace(place, bottom=place.bottom + more)


def _more_rows(grid: Grid, place: Place) -> int:
    """Return how many rows below a range go on like its last, up to two blank rows or a word."""
    rows = np.flatnonzero(grid.numbers >= place.bottom)
    is_filled = grid.widths[rows] > 0
    rows = rows[: _leading(is_filled | np.append(is_filled[1:], False))]
    if len(rows) < 2:
        return 0
    span = grid.across.span(place)
    columns = range(span.start, min(span.stop, int(grid.widths[rows[0]])))
    cells = [grid.column(column, rows) for column in columns]
    # The first column of numbers is where a row of means or a new header has its word.
    guide = next((each for each in cells if _are_values(each[:1])[0]), None)
    count = 0 if guide is None else _run(guide, np.any([_are_values(each) for each in cells], 0))
    return int(grid.numbers[rows[count - 1]]) - place.bottom if count else 0


def _more_columns(grid: Grid, place: Place) -> int:
    if place.top not in grid.numbers:
        return 0
    start = grid.across.span(place).stop
    cells = pa.array(grid.row(int(grid.numbers.searchsorted(place.top)))[start:], pa.large_string())
    count = _run(cells, _are_values(cells))
    return grid.across.in_sheet(start + count - 1) - place.right if count else 0


def _are_values(cells: pa.Array) -> Mask:
    """Return which cells are numbers or times, with any unit or mark."""
    return holds_numbers(cells) | matches(cells, r"[-+−<>]?[.,]?[0-9].*")


def _run(guide: pa.Array, has_values: Mask) -> int:
    """Return the count up to the last values that come before a word in the `guide`."""
    count = _leading(_are_values(guide) | is_among(guide, NO_VALUE))
    return int(np.flatnonzero(has_values[:count]).max(initial=-1)) + 1


def _leading(mask: Mask) -> int:
    return int(np.logical_and.accumulate(mask).sum())
