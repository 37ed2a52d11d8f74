"""The net under the rules: every number that was not taken is counted, and named by its place."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import scipy

from l1l2core.validation import Mask

from .formats.grid import Grid, SheetColumns
from .memory import memory_of_cells, needs_memory
from .places import Place, Taken
from .table import Guess, Table, Unread
from .values.cells import matches
from .values.spelling import WITH_COMMA, WITH_POINT
from .values.time_spelling import ANY_CLOCK, ANY_DATE

FEWEST_IN_A_BLOCK = 3
_NUMBER = f"{WITH_POINT}|{WITH_COMMA}|{ANY_DATE}|{ANY_CLOCK}"
_MOST_BLOCKS = 200
_MOST_NAMED = 4
_MOST_LINES = 8
# A block with this share of the numbers in use is as large, since either may have a few gaps.
_AS_LARGE = 0.8
UNSURE = "cells"  # A guess with this option is settled by pointing at cells.


def holds_numbers(cells: pa.Array) -> Mask:
    return matches(cells, _NUMBER)


def unread_blocks(grid: Grid, sheet: str, taken: Sequence[Taken]) -> list[Unread]:
    """Return the numbers of one sheet that are in no place that was used, block by block."""
    own = [each for each in taken if each.place.sheet == sheet and not each.name]
    rows = _rows_to_search(grid, [each.place for each in own if not each.reason])
    if len(rows) == 0:
        return []
    numbers, width = grid.numbers[rows], int(grid.widths[rows].max())
    needs_memory(memory_of_cells(len(rows) * width))
    # The pattern is compiled for each call, so all cells go into one.
    cells = pa.concat_arrays(list(grid.columns(width, rows)))
    left = holds_numbers(cells).reshape(width, -1).T.copy()
    left_aside = []
    for each in sorted(own, key=lambda each: bool(each.reason)):
        place = each.place
        first, end = numbers.searchsorted([place.top, place.bottom + 1])
        part = left[first:end, grid.across.span(place)]
        if each.reason and part.any():
            left_aside.append((each, int(part.sum())))
        part[:] = False
    return _joined(left_aside) + _blocks(left, numbers.tolist(), grid.across, sheet)


def _joined(parts: list[tuple[Taken, int]]) -> list[Unread]:
    """Return the blocks that were left for a reason. Lines that alternate with others are one."""
    joined: list[tuple[Place, int, str]] = []
    for each, count in sorted(parts, key=lambda part: (part[0].place.left, part[0].place.top)):
        place = each.place
        if joined and place.top == place.bottom:
            last, earlier, reason = joined[-1]
            is_next = 0 < place.top - last.bottom <= _MOST_LINES
            if is_next and (last.left, last.right, reason) == (
                place.left,
                place.right,
                each.reason,
            ):
                joined[-1] = replace(last, bottom=place.bottom), earlier + count, reason
                continue
        joined.append((place, count, each.reason))
    return [Unread(str(place), count, reason) for place, count, reason in joined]


def _rows_to_search(grid: Grid, used: list[Place]) -> np.ndarray:
    """Return the rows that are not wholly in use. Of a long table, hardly any are left."""
    is_open = grid.widths > 0
    for place in used:
        if (span := grid.across.span(place)).start == 0:
            first, end = grid.numbers.searchsorted([place.top, place.bottom + 1])
            is_open[first:end] &= grid.widths[first:end] > span.stop
    return np.flatnonzero(is_open)


def _blocks(is_number: Mask, numbers: list[int], columns: SheetColumns, sheet: str) -> list[Unread]:
    """Return the patches of numbers that touch, the largest first. The smallest are pooled."""
    gaps = np.flatnonzero(np.diff(numbers) > 1) + 1
    spaced = np.insert(is_number, gaps, False, axis=0)
    rows = np.insert(numbers, gaps, 0)
    labels, _ = scipy.ndimage.label(spaced, np.ones((3, 3)))
    counts = np.bincount(labels.ravel())[1:]
    order = np.argsort(-counts, kind="stable")
    largest = order[:_MOST_BLOCKS]
    kept = np.zeros(len(counts) + 1, np.int32)
    kept[largest + 1] = np.arange(1, len(largest) + 1)
    found = []
    for count, (down, across) in zip(
        counts[largest].tolist(), scipy.ndimage.find_objects(kept[labels]), strict=True
    ):
        top, bottom = int(rows[down.start]), int(rows[down.stop - 1])
        left, right = columns.in_sheet(across.start), columns.in_sheet(across.stop - 1)
        found.append(Unread(str(Place(top, left, bottom, right, sheet)), count))
    if rest := int(counts[order[_MOST_BLOCKS:]].sum()):
        whole = Place(numbers[0], 0, numbers[-1], columns.in_sheet(is_number.shape[1] - 1), sheet)
        found.append(Unread(str(whole), rest, "scattered among the others"))
    return found


def _listed(blocks: Sequence[Unread]) -> str:
    named = [
        f"{each.where} ({each.count:,} numbers{each.reason and ', '}{each.reason})"
        for each in blocks[:_MOST_NAMED]
    ]
    if len(blocks) > _MOST_NAMED:
        named.append(f"{len(blocks) - _MOST_NAMED:,} more")
    return "; ".join(named)


def large_blocks(unread: Sequence[Unread], used: int) -> list[Unread]:
    """Return the blocks that no rule explains, and that are as large as the one in use."""
    least = max(_AS_LARGE * used, FEWEST_IN_A_BLOCK)
    return [each for each in unread if not each.reason and each.count >= least]


def with_account(table: Table, unread: Sequence[Unread], large: Sequence[Unread]) -> Table:
    """Return the table with a note on what is unread, and a warning of the `large` blocks."""
    blocks = sorted(unread, key=lambda each: -each.count)
    table = replace(table, unread=tuple(blocks))
    if large:
        text = (
            f"This is not all of the file. Unread, and as large as what was read: "
            f"{_listed(large)}. If those belong to the data, say which cells are what, or choose "
            "their sheet."
        )
        table = replace(table, guesses=(Guess(text, UNSURE, doubtful=True), *table.guesses))
    others = [each for each in blocks if each.count >= FEWEST_IN_A_BLOCK and each not in large]
    if others:
        table = replace(table, notes=(*table.notes, f"Not used: {_listed(others)}."))
    return table
