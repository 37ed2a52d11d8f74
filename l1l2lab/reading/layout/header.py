"""What a row of data looks like, and the rules that find the names above the data."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Indices

from ..values.spelling import is_limit_in_words, is_missing, is_quantity, is_value, is_word


def _vote(cell: str, valued: bool) -> int:
    """Return a cell's vote on whether its column holds values. A missing cell abstains."""
    if valued:
        return 1
    return 0 if is_missing(cell) else -1


class RowShape:
    """This describes what a row of data looks like in one grid."""

    def __init__(self, rows: list[list[str]]) -> None:
        # "600 nm" is a value where many rows hold the like, and otherwise a name.
        attached = sum(any(is_quantity(c) and not is_value(c) for c in row[:30]) for row in rows)
        self._is_number = is_quantity if attached > max(2, len(rows) / 5) else is_value
        marks = [[self.is_value(cell) for cell in row] for row in rows]
        weights: Counter[int] = Counter()
        for row, mark in zip(rows, marks, strict=True):
            weights[len(row)] += sum(mark) ** 2
        if not any(weights.values()):
            raise InputError(
                "No numbers were found. Check that this is a table of numbers, and check the "
                "separator (--separator) or the sheet (--sheet)."
            )
        self.width = max(weights, key=weights.__getitem__)
        usual = [
            (row, mark)
            for row, mark in zip(rows, marks, strict=True)
            if len(row) == self.width and any(mark)
        ]
        # Rows rich in values outvote "name, value" metadata of the same width.
        votes = sum(
            sum(mark) ** 2
            * np.array([_vote(cell, valued) for cell, valued in zip(row, mark, strict=True)])
            for row, mark in usual
        )
        self.numeric = (
            np.flatnonzero(np.greater(votes, 0)).tolist() or np.flatnonzero(usual[0][1]).tolist()
        )
        self._counts: dict[tuple[str, ...], tuple[int, int]] = {}
        self.filled = float(np.median([sum(map(bool, row)) for row, _ in usual]))
        self.values = float(np.median([self.count(row)[0] for row, _ in usual]))

    def is_value(self, cell: str) -> bool:
        return self._is_number(cell) or is_limit_in_words(cell)

    def count(self, row: list[str]) -> tuple[int, int]:
        """Count the values and the words of a row, in the columns where the data have values."""
        cells = tuple(row[j] for j in self.numeric if j < len(row))
        if cells not in self._counts:
            others = [cell for cell in cells if not self.is_value(cell)]
            self._counts[cells] = len(cells) - len(others), sum(not is_missing(c) for c in others)
        return self._counts[cells]

    def is_solid(self, row: list[str]) -> bool:
        values, words = self.count(row)
        full = sum(map(bool, row)) >= 0.75 * self.filled
        return full and values >= 0.75 * self.values and words <= values // 4

    def is_header(self, row: list[str]) -> bool:
        values, _ = self.count(row)
        filled = sum(map(bool, row))
        wide = filled > self.filled / 2 or (len(row) >= self.width and filled >= self.filled / 2)
        return (
            wide
            and values < filled / 2
            and values <= len(self.numeric) / 2
            and (self.count(row)[1] > 0)
        )


@dataclass(frozen=True)
class Top:
    """This holds the first filled rows and their `indices` in the grid.

    Clean data begin at `start`.
    """

    rows: list[list[str]]
    indices: Indices
    shape: RowShape
    solid: list[bool]
    start: int


def names_after_metadata(top: Top) -> int | None:
    """Return the row of names that follows metadata which itself looks like data, or None.

    Metadata can hold a run of numbers too. The real names then come later, above more data.
    """
    rows = top.rows
    shape = top.shape
    solid = top.solid
    start = top.start
    if any(shape.is_header(row) and len(row) >= shape.width for row in rows[:start]):
        return None
    below = range(start + 1, len(rows) - 1)
    later = next((i for i in below if shape.is_header(rows[i]) and solid[i + 1]), None)
    if later is None:
        return None
    ragged = any(len(row) != shape.width for row in rows[start:later])
    keyed = all(is_word(row[0]) for row in rows[start:later]) and not is_word(rows[later + 1][0])
    outweighs = (2 if keyed else 1) * sum(solid[later:]) > sum(solid[:later])
    return later if (ragged or keyed) and outweighs else None


def nearest_row_of_words(top: Top) -> int | None:
    """Return the nearest row of words above the clean data, or None.

    A row such as "error,error" inside an unbroken table is data, so the search goes on above it.
    """
    rows, header = top.rows, None
    for above in reversed([i for i in range(top.start) if top.shape.is_header(rows[i])]):
        header = above if header is None else header
        unbroken = top.indices[header] - top.indices[above] == header - above
        if not (unbroken and all(len(row) == len(rows[header]) for row in rows[above:header])):
            break
        if top.solid[above + 1] or len(set(rows[header])) == 1 < len(rows[header]):
            header = above
    return header


def topmost_full_row(top: Top) -> int | None:
    """Return a full row that opens the table and holds a word, or None.

    This finds a header in which most of the names are numbers.
    """
    rows, width = top.rows, top.shape.width
    for above in range(top.start - 1, -1, -1):
        row, topmost = rows[above], above == 0 or len(rows[above - 1]) < width
        worded = top.shape.count(row)[1] and (is_word(row[0]) or not row[0])
        if topmost and worded and len(row) >= width:
            return above
    return None


def series_of_names(top: Top) -> int | None:
    """Return the first clean row if it is really a header of years or wavelengths, or None.

    Such a row has a label and then evenly rising numbers, which lie far from the data below.
    """
    rows, shape = top.rows[top.start :], top.shape
    try:
        names, *data = np.array([[row[j] for j in shape.numeric] for row in rows[:20]], float)
    except (IndexError, ValueError):
        return None
    if len(data) < 3 or len(names) < 2 or 0 in shape.numeric:
        return None
    with np.errstate(all="ignore"):
        steps, spread = np.diff(names), np.ptp(data, axis=0)
        apart = np.abs(names - np.median(data, axis=0)) > 3 * spread
    return top.start if apart.all() and steps[0] > 0 and (steps == steps[0]).all() else None


def numbers_of_replicates(top: Top) -> int | None:
    """Return a row such as "Dose, 1, 2, 3, 1, 2, 3", which numbers the replicates under labels."""
    for index in range(max(top.start - 1, 1), min(top.start + 1, len(top.rows) - 1)):
        name, *cells = top.rows[index]
        counts = [int(cell) if cell.isdecimal() and len(cell) < 3 else 0 for cell in cells if cell]
        count_up = all(b in (1, a + 1) for a, b in pairwise([0, *counts]))
        if is_word(name) and count_up and counts.count(2) == counts.count(1) > 1:
            return index
    return None


def labels_over_replicates(top: Top) -> int | None:
    """Return the row above the data if it names x, and then each set of columns once."""
    names = top.rows[top.start - 1] if top.start else []
    places = [j for j, cell in enumerate(names) if cell]
    if len(places) < 3 or places[:2] != [0, 1] or not is_word(names[0]):
        return None
    sizes = np.diff([*places[1:], top.shape.width])
    return top.start - 1 if sizes.min() > 1 else None


def too_few_names(top: Top) -> int | None:
    """Return the row just above the data if it is all words, even too few of them, or None.

    The mismatch is reported later, when the columns are counted.
    """
    names = top.rows[top.start - 1] if top.start else []
    worded = len(names) > 1 and all(map(is_word, names)) and not names[0].startswith("#")
    return top.start - 1 if worded else None


# The first that names a row decides.
HEADER_RULES = (
    names_after_metadata,
    numbers_of_replicates,
    nearest_row_of_words,
    topmost_full_row,
    series_of_names,
    labels_over_replicates,
    too_few_names,
)


def top_of(rows: list[list[str]], indices: Indices, shape: RowShape) -> Top:
    solid = [shape.is_solid(row) for row in rows]
    runs = (i for n in (3, 2, 1) for i in range(len(rows)) if solid[i : i + n] == [True] * n)
    return Top(rows, indices, shape, solid, next(runs, len(rows) - 1))


def find_header(top: Top) -> tuple[int | None, int]:
    """Return the positions in `top` of the header, or None, and of the first row of data."""
    for rule in HEADER_RULES:
        if (header := rule(top)) is not None:
            return header, header + 1
    rows, start = top.rows, top.start
    while start and top.shape.count(rows[start - 1])[0] and not is_word(rows[start - 1][0]):
        start -= 1
    return None, start
