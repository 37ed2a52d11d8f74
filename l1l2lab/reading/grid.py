"""Rows of text cells, possibly ragged, held in Arrow so that a million of them stay quick."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core.checks import Indices

from ..limits import enforce

ROWS = pa.list_(pa.large_string())


def enforce_size(cells: int, columns: int) -> None:
    enforce("MAX_COLUMNS", columns, "The table has {} columns", "Keep only the columns you need")
    enforce("MAX_CELLS", cells, "The table has at least {} cells", "Keep fewer rows or columns")


class Grid:
    """`numbers[i]` is the file's own number for row i."""

    def __init__(self, rows: pa.ListArray, numbers: Indices) -> None:
        self.numbers = numbers
        self._cells = pc.utf8_trim_whitespace(rows.flatten())
        offsets = rows.offsets.to_numpy().astype(np.intp)
        self._starts, self.lengths = offsets[:-1] - offsets[0], np.diff(offsets)
        # The width of a row ends at its last filled cell.
        filled = np.append(-1, np.flatnonzero(pc.binary_length(self._cells).to_numpy()))
        last = filled[filled.searchsorted(self._starts + self.lengths) - 1]
        self.widths = np.maximum(last - self._starts + 1, 0)
        enforce_size(len(self._cells), int(self.widths.max(initial=0)))

    def row(self, index: int) -> list[str]:
        return self._cells.slice(self._starts[index], self.widths[index]).to_pylist()

    def column(self, index: int, rows: Indices) -> pa.Array:
        positions = pa.array(self._starts[rows] + index, mask=self.lengths[rows] <= index)
        return self._cells.take(positions).fill_null("")
