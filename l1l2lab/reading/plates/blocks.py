"""Plates that are bare blocks of numbers, without row letters or column numbers."""

from collections.abc import Iterator, Sequence
from itertools import groupby, product

from ..values.spelling import is_missing, is_reading, is_value
from .finding import SIZES, Rows, Rule, Wells, cell_at, title_above, wells_at

Shape = tuple[int, int]  # rows and columns


def pasted(rows: Rows, top: int) -> Iterator[Wells]:
    """Yield the whole sheet if it is just 16 × 24 numbers, or 8 × 12 once or side by side."""
    lines = [i for i, row in enumerate(rows) if row] if top == 0 else []
    width = max(map(len, rows), default=0) if lines else 0
    own = 24 if len(lines) == SIZES[24] else 12
    is_whole = len(lines) == SIZES[own] and (width == own or (own == 12 and width % own == 0))
    if is_whole and all(map(is_value, rows[lines[0]])):
        for left in range(0, width, own):
            yield wells_at(rows, dict(enumerate(lines)), left, 1, own, "")


def shaped_like(shapes: Sequence[Shape]) -> Rule:
    """Return a rule for blocks that are so many plates of one of these shapes, as of a layout."""

    def blocks(rows: Rows, top: int) -> Iterator[Wells]:
        if not _holds_readings(rows[top]) or (top and _holds_readings(rows[top - 1])):
            return
        end = next((i for i in range(top, len(rows)) if not _holds_readings(rows[i])), len(rows))
        for left, right in _filled_spans(rows[top:end]):
            fitting = (
                each for each in shapes if not ((end - top) % each[0] or (right - left) % each[1])
            )
            if not (shape := next(fitting, None)):
                continue
            height, width = shape
            for i, j in product(range(top, end, height), range(left, right, width)):
                title = title_above(rows, i, j, width) if i == top else ""
                yield wells_at(rows, {k: i + k for k in range(height)}, j, 1, width, title)

    return blocks


def _holds_readings(row: list[str]) -> bool:
    cells = [cell for cell in row if not is_missing(cell)]
    return len(cells) > 1 and 2 * sum(map(is_reading, cells)) > len(cells)


def _filled_spans(lines: Rows) -> Iterator[tuple[int, int]]:
    """Yield the first column and the end of each run of columns that hold readings."""

    def is_filled(j: int) -> bool:
        return any(is_reading(cell_at(lines, i, j)) for i in range(len(lines)))

    for filled, run in groupby(range(max(map(len, lines))), is_filled):
        if filled:
            columns = list(run)
            yield columns[0], columns[-1] + 1
