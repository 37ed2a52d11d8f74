"""The part of a sheet that is drawn for pointing at: its top and its end."""

from dataclasses import dataclass
from hashlib import sha256

import numpy as np

from .formats.grid import Grid
from .values.spelling import is_value

_MOST_CELLS = 12_000
_MOST_COLUMNS = 100
_LAST_ROWS = 12
_LONGEST_CELL = 60
_ROWS_OF_A_FORM = 8


@dataclass(frozen=True)
class Preview:
    """`rows` holds the cells of each row that is shown, by the file's number of that row."""

    rows: dict[int, list[str]]
    width: int
    is_cut: bool


def preview_of(grid: Grid) -> Preview:
    filled = np.flatnonzero(grid.widths)
    count = int(filled[-1]) + 1 if len(filled) else 0
    full_width = grid.across.in_sheet(int(grid.widths.max(initial=0)) - 1) + 1
    width = min(full_width, _MOST_COLUMNS)
    first = min(count, 500, _MOST_CELLS // max(width, 1))
    shown = [*range(first), *range(max(first, count - _LAST_ROWS), count)]
    rows = {int(grid.numbers[index]): _cells(grid, index, width) for index in shown}
    return Preview(rows, width, len(shown) < count or width < full_width)


def _cells(grid: Grid, index: int, width: int) -> list[str]:
    """Return a row's cells under the sheet's own letters, so with a gap for each hidden column."""
    cells = [cell[:_LONGEST_CELL] for cell in grid.row(index)[:width]]
    for column in grid.across.hidden:
        if column < len(cells):
            cells.insert(column, "")
    return cells[:width]


def form_of(previews: dict[str, Preview]) -> str:
    """Return a key that files of one instrument or template share, whatever was measured."""
    outline = []
    for preview in previews.values():
        for number, cells in list(preview.rows.items())[:_ROWS_OF_A_FORM]:
            start = next((place for place, cell in enumerate(cells) if cell), None)
            if start is not None:
                outline.append((number, start, len(cells), is_value(cells[start])))
    return sha256(repr(outline).encode()).hexdigest()[:16]
