"""Rows of text cells, possibly ragged, held in Arrow so that a million of them stay quick."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core import InputError
from l1l2core.validation import Indices

from ..limits import enforce
from ..memory import memory_of_cells, needs_memory
from ..places import Place

ROWS = pa.list_(pa.large_string())
FORMULA_STARTS = "-=+@\t\r\n＝＋－＠"
# A spreadsheet can pad a row with empty cells up to its own last column.
_WIDEST_PADDING = 16_384


def enforce_size(cells: int, columns: int) -> None:
    enforce("MAX_COLUMNS", columns, "The table has {} columns", "Keep only the columns you need")
    # A row costs more memory than a cell does, so a single column counts as two.
    cells *= 2 if columns == 1 else 1
    enforce("MAX_CELLS", cells, "The table has at least {} cells", "Keep fewer rows or columns")
    needs_memory(memory_of_cells(cells))


@dataclass(frozen=True)
class SheetColumns:
    """Where a grid's columns lie in its sheet. It lacks the `hidden` ones, and `skipped` more."""

    hidden: tuple[int, ...] = ()
    skipped: int = 0

    def in_sheet(self, index: Any) -> Any:
        """Return the sheet's column for one of the grid's, or for an array of them."""
        shown = index + self.skipped
        if not self.hidden:  # A plate asks this for each of its wells.
            return shown
        shown_before = np.subtract(self.hidden, np.arange(len(self.hidden)))
        columns = shown + shown_before.searchsorted(shown, "right")
        return columns if np.ndim(index) else int(columns)

    def in_grid(self, column: Any) -> Any:
        """Return how many of the grid's columns lie left of a column of the sheet."""
        return column - np.searchsorted(self.hidden, column) - self.skipped

    def span(self, place: Place) -> slice:
        return slice(int(self.in_grid(place.left)), int(self.in_grid(place.right + 1)))


class Grid:
    """A grid holds rows of text cells. `numbers[i]` is the file's own number for row i.

    If it was turned, its rows are numbered as the sheet's columns from 1, and `turned_from` holds
    the sheet's row of each of its columns. If it lacks hidden rows or columns, `whole` has them.
    """

    across = SheetColumns()
    turned_from: Indices | None = None
    whole: "Grid | None" = None
    merged_across: tuple[Place, ...] = ()  # Only their first column holds their text.

    def __init__(self, rows: pa.ListArray, numbers: Indices) -> None:
        self.numbers = numbers
        self._rows = rows
        self._cells = rows.flatten()
        offsets = rows.offsets.to_numpy().astype(np.intp)
        self._starts, self.lengths = offsets[:-1] - offsets[0], np.diff(offsets)
        # The width of a row ends at its last filled cell.
        self.widths = self.lengths.copy()
        open_rows = np.flatnonzero(self.widths)
        if self.lengths.max(initial=0) > _WIDEST_PADDING:
            enforce_size(0, int(self.lengths.max()))
        while len(open_rows):
            last = _trimmed(self._cells.take(self._starts[open_rows] + self.widths[open_rows] - 1))
            open_rows = open_rows[pc.binary_length(last).to_numpy() == 0]
            self.widths[open_rows] -= 1
            open_rows = open_rows[self.widths[open_rows] > 0]
        enforce_size(len(self._cells), int(self.widths.max(initial=0)))

    def merged_beyond(self, row: int, column: int) -> int:
        """Return over how many further columns the sheet's cell is merged."""
        own = (each for each in self.merged_across if each.left == column)
        return next((each.right - column for each in own if each.top <= row <= each.bottom), 0)

    def within(self, place: Place) -> "Grid":
        first, end = self.numbers.searchsorted([place.top, place.bottom + 1])
        span = self.across.span(place)
        if span.start == span.stop or not (self.widths[first:end] > span.start).any():
            state = "empty" if self.whole is None else "empty or hidden"
            raise InputError(f"The cells {place} are {state}. Check the range.")
        rows = self._rows[first:end]
        if span.start or self.lengths[first:end].max() > span.stop:
            rows = pc.list_slice(rows, span.start, span.stop)
        part = Grid(rows, self.numbers[first:end])
        part.across = replace(self.across, skipped=self.across.skipped + span.start)
        part.whole = self.whole and self.whole.within(place)
        part.merged_across = self.merged_across
        return part

    def without(self, rows: Indices, columns: tuple[int, ...]) -> "Grid":
        """Return the sheet as it looks with the rows of these numbers and these columns hidden."""
        if not (len(rows) or columns):
            return self
        is_shown = ~np.isin(self.numbers, rows)
        shown = self._rows.filter(pa.array(is_shown))
        lengths = self.lengths[is_shown]
        places = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
        cells = shown.flatten().filter(pa.array(~np.isin(places, columns)))
        across = SheetColumns(columns)
        part = Grid(ragged(cells, across.in_grid(lengths)), self.numbers[is_shown])
        part.across, part.whole = across, self
        return part

    def unquoted(self) -> "Grid":
        """Return the grid without the ' that keeps a spreadsheet from running a text like +ATP."""
        if not pc.any(pc.starts_with(self._cells, "'")).as_py():
            return self
        cells = pc.replace_substring_regex(self._cells, f"^'( *[{FORMULA_STARTS}])", r"\1")
        return Grid(ragged(cells, self.lengths), self.numbers)

    def shows(self, number: int, column: int) -> bool:
        """Return whether a cell of the whole sheet is not hidden."""
        return self.whole is None or (column not in self.across.hidden and number in self.numbers)

    def origins(self, numbers: Indices, columns: Indices) -> Indices:
        """Return the sheet's row and column of the cells in the rows of these numbers."""
        if self.turned_from is None:
            return np.column_stack([numbers, self.across.in_sheet(columns)])
        return np.column_stack([self.turned_from[columns], numbers - 1])

    def place(self, top: int, left: int, bottom: int, right: int, sheet: str) -> Place:
        corners = self.origins(self.numbers[[top, bottom]], np.array([left, right]))
        (top, left), (bottom, right) = np.sort(corners, axis=0).tolist()
        return Place(top, left, bottom, right, sheet)

    def row(self, index: int) -> list[str]:
        cells = self._cells.slice(self._starts[index], self.widths[index])
        return pc.utf8_trim_whitespace(cells).to_pylist()

    def column(self, index: int, rows: Indices) -> pa.Array:
        positions = pa.array(self._starts[rows] + index, mask=self.lengths[rows] <= index)
        return _trimmed(self._cells.take(positions).fill_null(""))

    def columns(self, count: int, rows: Indices) -> Iterator[pa.Array]:
        return (self.column(index, rows) for index in range(count))


def ragged(cells: pa.Array, lengths: Indices) -> pa.ListArray:
    return pa.ListArray.from_arrays(pa.array(np.append(0, lengths.cumsum()), pa.int32()), cells)


def _trimmed(cells: pa.Array) -> pa.Array:
    """Return the cells without the white space around them.

    Most columns hold no space at all, which their bytes show far sooner than trimming would.
    """
    visible = np.frombuffer(cells.buffers()[2] or b"", np.int8).min(initial=127) > ord(" ")
    return cells if visible else pc.utf8_trim_whitespace(cells)
