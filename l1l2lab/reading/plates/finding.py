"""The grids of wells in a sheet, wherever they stand."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from string import ascii_uppercase

from ..formats.grid import Grid
from ..values.spelling import is_value

SIZES = {3: 2, 4: 3, 6: 4, 8: 6, 12: 8, 24: 16, 48: 32}  # the rows that go with so many columns
LETTERS = (*ascii_uppercase, *(f"A{letter}" for letter in "ABCDEF"))
_MOST_CELLS = 1_000_000
Rows = list[list[str]]


@dataclass(frozen=True)
class Wells:
    """This holds the cells of one grid by the row and column of their well, counted from 0."""

    title: str
    cells: dict[tuple[int, int], str]
    size: tuple[int, int]


def well_name(row: int, column: int) -> str:
    return f"{LETTERS[row]}{column + 1}"


def _cell(rows: Rows, i: int, j: int) -> str:
    return rows[i][j] if 0 <= i < len(rows) and 0 <= j < len(rows[i]) else ""


def _letter(cell: str) -> int:
    return LETTERS.index(cell.upper()) if cell.upper() in LETTERS else -1


def _numbered_runs(row: list[str]) -> Iterator[tuple[int, int, int]]:
    """Yield each run of column numbers as its position, its first number and its length."""
    numbers = [
        int(found[1]) if (found := re.fullmatch(r"([0-9]{1,2})(?:[.,]0+)?", cell)) else -9
        for cell in row
    ]
    for _, run in groupby(enumerate(numbers), lambda each: each[1] - each[0]):
        places = [j for j, number in run if number > 0]
        if len(places) >= 3 and numbers[places[-1]] <= max(SIZES):
            yield places[0], numbers[places[0]], len(places)


def _title(rows: Rows, top: int, left: int, width: int) -> str:
    """Return a grid's title, from a short line above it and from the text in its corner."""
    corner = _cell(rows, top, left - 1)
    for i in range(top - 1, max(top - 3, -1), -1):
        cells = [cell for cell in rows[i][max(left - 2, 0) : left + width] if cell]
        if 0 < len(cells) <= min(3, width - 1):
            if len(corner) > 3:
                cells.append(corner)
            return " ".join(cells)
    return corner if len(corner) > 2 else ""


def _wells(
    rows: Rows, lines: dict[int, int], left: int, first: int, width: int, title: str
) -> Wells:
    cells = {
        (row, first - 1 + j): text
        for row, i in lines.items()
        for j in range(width)
        if (text := _cell(rows, i, left + j))
    }
    columns = min(
        count
        for count, height in SIZES.items()
        if count >= first - 1 + width and height > max(lines)
    )
    return Wells(title, cells, (SIZES[columns], columns))


def numbered_and_lettered(rows: Rows, top: int) -> Iterator[Wells]:
    """Yield the grids whose columns are numbered in row `top` and whose rows are lettered.

    Where a letter heads several lines, each line belongs to a reading of its own.
    """
    for left, first, width in _numbered_runs(rows[top]):
        if (start := _letter(_cell(rows, top + 1, left - 1))) < 0:
            continue
        stride = next((k for k in range(1, 9) if _cell(rows, top + 1 + k, left - 1)), 1)
        lines = {}
        for row in range(start, len(LETTERS)):
            if _letter(_cell(rows, at := top + 1 + (row - start) * stride, left - 1)) != row:
                break
            lines[row] = at
        whole = first == 1 and start == 0 and SIZES.get(width) == len(lines)
        if whole or (
            len(lines) >= 2 and (width in (12, 24, 48) or (width > 3 and len(lines) >= 6))
        ):
            for k in range(stride):
                if stride > 1:
                    title = _cell(rows, top + 1 + k, left + width)
                else:
                    title = _title(rows, top, left, width)
                yield _wells(
                    rows, {row: at + k for row, at in lines.items()}, left, first, width, title
                )


def numbered_only(rows: Rows, top: int) -> Iterator[Wells]:
    """Yield the grids whose columns are numbered in row `top` but whose rows have no letters.

    No column beside such a grid is filled, as a table's x would be. The grids of later times may
    follow it without numbers of their own.
    """
    for left, first, width in _numbered_runs(rows[top]):
        if first != 1 or width not in (12, 24, 48):
            continue
        height, at = SIZES[width], top + 1
        while any(_cell(rows, i, left + j) for i in range(at, at + height) for j in range(width)):
            beside = any(
                _cell(rows, i, j)
                for i in range(at + 1, at + height)
                for j in range(max(left - 2, 0), left)
            )
            runs_on = any(is_value(_cell(rows, at + height, left + j)) for j in range(width))
            if (
                beside
                or (runs_on and not any(_numbered_runs(rows[at + height])))
                or (at > top + 1 and not is_value(_cell(rows, at, 0)))
                or any(_numbered_runs(rows[at]))
            ):
                break
            if left > 1 and is_value(_cell(rows, at, 0)):
                title = _cell(rows, at, 0)
            else:
                title = _title(rows, top, left, width)
            yield _wells(rows, {row: at + row for row in range(height)}, left, 1, width, title)
            at += height + 1


def lettered_only(rows: Rows, top: int) -> Iterator[Wells]:
    left = next((j for j, cell in enumerate(rows[top]) if cell), 0) + 1
    width = max(len(row) for row in rows[top : top + 8]) - left
    headed = top > 0 and len(rows[top - 1]) >= left + width
    if (
        width in (12, 24)
        and not headed
        and all(_letter(_cell(rows, top + k, left - 1)) == k for k in range(SIZES[width]))
    ):
        yield _wells(
            rows,
            {k: top + k for k in range(SIZES[width])},
            left,
            1,
            width,
            _title(rows, top, left, width),
        )


def bare(rows: Rows, top: int) -> Iterator[Wells]:
    """Yield the whole sheet as a grid if it is just 8 × 12 or 16 × 24 numbers, as when pasted."""
    filled = [row for row in rows if row] if top == 0 else []
    width = max(map(len, filled), default=0)
    if width in (12, 24) and len(filled) == SIZES[width] and all(map(is_value, filled[0])):
        yield _wells(filled, dict(enumerate(range(len(filled)))), 0, 1, width, "")


PLATE_RULES = (numbered_and_lettered, numbered_only, lettered_only, bare)


def rows_of(grid: Grid) -> Rows:
    return [grid.row(index) for index in range(len(grid.widths))]


def find_wells(grid: Grid) -> list[Wells]:
    if not 3 <= grid.widths.max(initial=0) <= 400 or grid.widths.sum() > _MOST_CELLS:
        return []
    # Most tables show in their first rows that they are none.
    head = [grid.row(index) for index in range(min(len(grid.widths), 300))]
    if not any(
        wells for top in range(len(head)) for rule in PLATE_RULES for wells in rule(head, top)
    ):
        return []
    rows = rows_of(grid)
    return [
        wells
        for top in range(len(rows))
        for rule in PLATE_RULES
        for wells in rule(rows, top)
        if wells.cells
    ]
