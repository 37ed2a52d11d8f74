"""Rows of text cells, possibly ragged, held in Arrow so that a million of them stay quick."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core import InputError
from l1l2core.validation import Indices

from ..limits import enforce
from ..places import Place

ROWS = pa.list_(pa.large_string())
# A spreadsheet can pad a row with empty cells up to its own last column.
_WIDEST_PADDING = 16_384


def enforce_size(cells: int, columns: int) -> None:
    enforce("MAX_COLUMNS", columns, "The table has {} columns", "Keep only the columns you need")
    # A row costs more memory than a cell does, so a single column counts as two.
    cells *= 2 if columns == 1 else 1
    enforce("MAX_CELLS", cells, "The table has at least {} cells", "Keep fewer rows or columns")


class Grid:
    """A grid holds rows of text cells. `numbers[i]` is the file's own number for row i.

    It starts at the sheet's column `left`. If it was turned, its rows are numbered as the sheet's
    columns from 1, and `turned_from` holds the sheet's row of each of its columns.
    """

    left = 0
    turned_from: Indices | None = None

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

    def within(self, place: Place) -> "Grid":
        first, end = self.numbers.searchsorted([place.top, place.bottom + 1])
        left = place.left - self.left
        if not (self.widths[first:end] > left).any():
            raise InputError(f"The cells {place} are empty. Check the range.")
        rows = self._rows[first:end]
        if left or self.lengths[first:end].max() > place.right - self.left + 1:
            rows = pc.list_slice(rows, left, place.right - self.left + 1)
        part = Grid(rows, self.numbers[first:end])
        part.left = place.left
        return part

    def origins(self, numbers: Indices, columns: Indices) -> Indices:
        """Return the sheet's row and column of the cells in the rows of these numbers."""
        if self.turned_from is None:
            return np.column_stack([numbers, columns + self.left])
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


def _trimmed(cells: pa.Array) -> pa.Array:
    """Return the cells without the white space around them.

    Most columns hold no space at all, which their bytes show far sooner than trimming would.
    """
    visible = np.frombuffer(cells.buffers()[2] or b"", np.int8).min(initial=127) > ord(" ")
    return cells if visible else pc.utf8_trim_whitespace(cells)
