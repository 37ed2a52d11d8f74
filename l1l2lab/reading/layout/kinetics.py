"""Where a table of wells over time lies in an instrument's export, in columns or in rows."""

import re
from itertools import islice

import numpy as np
import pyarrow as pa

from ..formats.grid import ROWS, Grid
from ..places import Place
from ..plates.lists import are_neighbours, well_at

_TIME = re.compile(r"(?:time|zeit|temps|wavelength|wavel)\b.*", re.IGNORECASE)
_WELL_LABEL = re.compile(r"wells?(?: id| pos\w*)?", re.IGNORECASE)
_START = re.compile(r"0[0:.,]* ?[a-z]*", re.IGNORECASE)
_MOST_SEARCHED_ROWS = 400
_LABEL_COLUMNS = 4


def _head(grid: Grid) -> list[list[str]]:
    count = min(
        len(grid.widths), _MOST_SEARCHED_ROWS, 200_000 // max(grid.widths.max(initial=1), 1)
    )
    return [grid.row(index) for index in range(count)]


def _time_label(row: list[str]) -> int | None:
    return next((j for j, cell in enumerate(row[:_LABEL_COLUMNS]) if _TIME.fullmatch(cell)), None)


def _names_time_and_wells(row: list[str]) -> bool:
    if _time_label(row) is not None and len(row) > 2 and all(map(well_at, row[-2:])):
        return True
    if not any(map(_TIME.fullmatch, row)):
        return False
    wells = [cell for cell in row if well_at(cell)]
    return are_neighbours(wells) and 2 * len(wells) > sum(map(bool, row))


def is_from_softmax(grid: Grid) -> bool:
    rows = (
        grid.row(index)
        for index in range(min(len(grid.widths), _MOST_SEARCHED_ROWS))
        if grid.widths[index] > 8
    )
    return any(row[0] == "Plate:" and "Kinetic" in row for row in islice(rows, 3))


def wells_in_columns(grid: Grid) -> Place | None:
    """Return the table under a row that names the time and wells, in any order."""
    for index, row in enumerate(_head(grid)):
        if _names_time_and_wells(row):
            blank = np.flatnonzero(grid.widths[index:] == 0)
            last = index + int(blank[0]) - 1 if len(blank) else len(grid.widths) - 1
            if last > index + 1:
                return grid.place(index, 0, last, len(row) - 1, "")
    return None


def _is_a_time(cell: str) -> bool:
    return cell[:1].isdigit()


def _well_of(row: list[str]) -> str:
    """Return the well that a row opens with, in one cell or as its letter and its number."""
    return next((text for text in ("".join(row[:1]), "".join(row[:2])) if well_at(text)), "")


def _with_its_times_named(row: list[str]) -> list[str]:
    """Return a header such as "Well, 0, 5, 10" with the label "time", and any other as it is."""
    starts_at_zero = len(row) > 4 and _WELL_LABEL.fullmatch(row[0]) and _START.fullmatch(row[1])
    return ["time", *row[1:]] if starts_at_zero and all(map(_is_a_time, row[1:])) else row


def wells_in_rows(grid: Grid) -> Grid | None:
    """Return a row of times and the rows of wells under it, turned into columns."""
    head = _head(grid)
    for index, row in enumerate(map(_with_its_times_named, head)):
        if (label := _time_label(row)) is None or sum(map(_is_a_time, row[label + 1 :])) < 3:
            continue
        first = next((i for i in range(index + 1, len(head))[:4] if _well_of(head[i])), None)
        if first is None:
            continue
        end = first
        # The first row shows how wells are named, so a footer such as "a, 1" is none.
        is_one_cell = bool(well_at(head[first][0]))
        while end < len(grid.widths) and _well_of(line := grid.row(end)):
            if is_one_cell != bool(well_at(line[0])) or (not is_one_cell and len(line) == 2):
                break
            end += 1
        if end - first < 2:
            continue
        start = next(j for j in range(label + 1, len(row)) if _is_a_time(row[j]))
        # Where the times start over, another channel begins. The account names that as unread.
        stop = next((j for j in range(start + 1, len(row)) if row[j] == row[start]), len(row))
        lines = [grid.row(i) for i in range(index, end)]
        names = [row[label], *(_well_of(line) or " ".join(line[:start]) for line in lines[1:])]
        columns = [[line[j] if j < len(line) else "" for line in lines] for j in range(start, stop)]
        numbers = grid.across.in_sheet(np.arange(start - 1, stop)) + 1
        turned = Grid(pa.array([names, *columns], ROWS), numbers)
        turned.turned_from = grid.numbers[index:end]
        return turned
    return None
