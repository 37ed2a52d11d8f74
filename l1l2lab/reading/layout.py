"""Where the names, the units and the data lie among titles, metadata and footers."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Indices

from .grid import Grid
from .headings import MOST_ROWS, Heading, is_format, read_heading, unit_share
from .options import ReadOptions
from .spelling import COMMENT_MARK, is_missing, is_quantity, is_value, is_word

_HEAD_ROWS = 400
_TOTAL = r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|somme|mean|average|avg|mittelwert|moyenne)"
# These can also be names in a text column, such as Max or SD.
_STATISTIC = r"median|min(?:imum)?|max(?:imum)?|count|sd|sem|std\.? ?(?:dev\.?)?|standard deviation"
_SUMMARY = re.compile(rf"(?:{_TOTAL}|(?P<doubtful>{_STATISTIC}))\s*(?:[:(].*)?", re.IGNORECASE)
_COMMENT = re.compile(COMMENT_MARK)
_HASHED_DATA = re.compile(r"#(?:[0-9]|N/A|[A-Z/0]+[!?])")
NAMES_LABEL = "Data:"
_END_OF_PREAMBLE = re.compile(
    r"\W*(?:end[ _]?(?:of[ _])?header|(?:begin|start)[ _].*data"
    r"|data[ _](?:begin|start)|xydata)\W*|\[data\]|\*end\*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """Indices into the grid. `data` lists the rows that are not blank, from first to last."""

    header: int | None
    units: int | None
    data: Indices
    group: int | None = None


class _Shape:
    """What a row of data looks like in this grid."""

    def __init__(self, rows: list[list[str]]) -> None:
        # "600 nm" is a value where many rows hold the like, and otherwise a name.
        attached = sum(any(is_quantity(c) and not is_value(c) for c in row[:30]) for row in rows)
        self.is_value = is_quantity if attached > max(2, len(rows) / 5) else is_value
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
            * np.array([1 if m else -(not is_missing(c)) for c, m in zip(row, mark, strict=True)])
            for row, mark in usual
        )
        self.numeric = (
            np.flatnonzero(np.greater(votes, 0)).tolist() or np.flatnonzero(usual[0][1]).tolist()
        )
        self._counts: dict[tuple[str, ...], tuple[int, int]] = {}
        self.filled = float(np.median([sum(map(bool, row)) for row, _ in usual]))
        self.values = float(np.median([self.count(row)[0] for row, _ in usual]))

    def count(self, row: list[str]) -> tuple[int, int]:
        """The values and the words of a row, in the columns where the data have values."""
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


def find_layout(grid: Grid, options: ReadOptions) -> Layout:
    present = np.flatnonzero(grid.widths)
    if len(present) == 0:
        raise InputError("The file is empty. Choose a file that holds a table.")
    if options.last_row:
        present = present[grid.numbers[present] <= options.last_row]
    skip_to = options.header_row or options.first_row or 0
    head = present[grid.numbers[present] >= (skip_to if options.header_row else 0)]
    head = head[: max(30, min(_HEAD_ROWS, 20_000 // int(grid.widths.max())))]
    if len(head) == 0:
        raise InputError("No rows lie between the chosen header and last row. Check both numbers.")
    rows = [grid.row(index) for index in head]
    if not options.header_row:
        kept = _after_preamble(rows, options.separator in ("space", "wide"))
        head, rows = head[kept], [rows[i] for i in kept]
    shape = _Shape(rows)

    header: int | None
    if options.header_row:
        if grid.numbers[head[0]] != options.header_row:
            raise InputError(f"Row {options.header_row} is blank, so it cannot be the header.")
        header, first = 0, 1
    else:
        header, first = _find_header(rows, head, shape)
        if options.header_row == 0:
            header, first = None, first if header is None else header
    units = group = None
    if header is not None:
        while first < min(len(rows), header + MOST_ROWS) and _is_under_names(rows[first], shape):
            first += 1
        top = header
        while top and first - top < MOST_ROWS and head[top] - head[top - 1] == 1:
            top -= 1
        heading = read_heading(rows[top:first], shape.width)
        if top + heading.names > header:  # the rows under the names never replace them
            heading = Heading(header - top, header + 1 - top)
        header, units, group = (
            None if at is None else top + at for at in (heading.names, heading.units, heading.group)
        )

    data = present[present > head[first - 1]] if first else present[present >= head[0]]
    if options.first_row:
        data = present[grid.numbers[present] >= options.first_row]
        data = data if header is None else data[data > head[header]]
    if not options.last_row:
        data = _without_footer(grid, data, shape, None if header is None else rows[header])
    if len(data) == 0:
        raise InputError("No rows of data follow the header. Check the header row (--header-row).")
    return Layout(
        None if header is None else int(head[header]),
        None if units is None or head[units] >= data[0] else int(head[units]),
        data,
        None if group is None else int(head[group]),
    )


def is_comment(row: list[str]) -> bool:
    """Whether it opens with a comment mark, and not with data such as #3, #N/A or a lone *."""
    if not _COMMENT.match(row[0]) or _HASHED_DATA.match(row[0]):
        return False
    if is_value(row[0]):
        return row[0][1] == " "
    return not (is_missing(row[0]) and any(map(is_value, row[1:])))


def _after_preamble(rows: list[list[str]], spaced: bool) -> list[int]:
    """The rows to search: after any end-of-header line, less comments that cannot be names."""
    ends = [
        i
        for i, row in enumerate(rows[:-2])
        if len(row) <= 4 and _END_OF_PREAMBLE.fullmatch(" ".join(row))
    ]
    # "Data:  y  x" both ends the preamble and names the columns.
    ends += [
        i - 1
        for i, (row, below) in enumerate(pairwise(rows))
        if spaced and row[0] == NAMES_LABEL and len(row) == len(below) + 1 and is_value(below[0])
    ]
    later = range(max(ends, default=-1) + 1, len(rows))
    plain = [i for i in later if not is_comment(rows[i])]
    valued = [i for i in plain if any(map(is_quantity, rows[i][:50]))]
    if not valued:
        return list(range(len(rows)))
    width = Counter(len(rows[i]) for i in valued).most_common(1)[0][0]
    start = next(i for i in valued if len(rows[i]) == width)

    def could_be_names(row: list[str]) -> bool:
        if spaced:
            return len(row) - bool(_COMMENT.fullmatch(row[0])) == width
        return len(row) >= width

    named = any(i < start and len(rows[i]) >= width and rows[i][0][:1].isalpha() for i in plain)
    last = (
        []
        if named
        else [i for i in later if i < start and is_comment(rows[i]) and len(rows[i]) > 1][-2:]
    )
    return sorted(plain + [i for i in last if could_be_names(rows[i])])


def _is_under_names(row: list[str], shape: _Shape) -> bool:
    """A row of units or of formats."""
    values, words = shape.count(row)
    if is_format(row) and not any(map(is_value, row)):
        return True
    return not values and bool(words or set(row) <= {"-", ""}) and unit_share(row) > 0.5


def _find_header(rows: list[list[str]], indices: Indices, shape: _Shape) -> tuple[int | None, int]:
    """Walk up from the first run of clean data. Returns the header and the first row of data."""
    solid = [shape.is_solid(row) for row in rows]
    runs = (
        i
        for length in (3, 2, 1)
        for i in range(len(rows))
        if solid[i : i + length] == [True] * length
    )
    start = next(runs, len(rows) - 1)
    # Metadata can hold a run of numbers too; then the real names follow, over more data.
    named_above = any(shape.is_header(row) and len(row) >= shape.width for row in rows[:start])
    for later in range(start + 1, 0 if named_above else len(rows) - 1):
        if shape.is_header(rows[later]) and solid[later + 1]:
            ragged = any(len(row) != shape.width for row in rows[start:later])
            keyed = all(is_word(row[0]) for row in rows[start:later]) and not is_word(
                rows[later + 1][0]
            )
            if (ragged or keyed) and (1 + keyed) * sum(solid[later:]) > sum(solid[:later]):
                return later, later + 1
            break
    headers = [above for above in range(start) if shape.is_header(rows[above])]
    if headers:
        header = headers.pop()
        # A row of words, such as "error,error", is data if it lies inside an unbroken table.
        for above in reversed(headers):
            between = range(above, header)
            unbroken = indices[header] - indices[above] == len(between)
            if not (unbroken and all(len(rows[i]) == len(rows[header]) for i in between)):
                break
            if solid[above + 1] or len(set(rows[header])) == 1 < len(rows[header]):
                header = above
        return header, header + 1
    for above in range(start - 1, -1, -1):
        if shape.count(rows[above])[1] and len(rows[above]) >= shape.width:
            topmost = above == 0 or len(rows[above - 1]) < shape.width
            if topmost and (is_word(rows[above][0]) or not rows[above][0]):
                return above, above + 1
    if _is_series_of_names(rows[start:], shape):
        return start, start + 1
    # Too few names are still names; the mismatch is reported when the columns are counted.
    names = rows[start - 1] if start else []
    if len(names) > 1 and all(map(is_word, names)) and not names[0].startswith("#"):
        return start - 1, start
    while start and shape.count(rows[start - 1])[0] and not is_word(rows[start - 1][0]):
        start -= 1
    return None, start


def _is_series_of_names(rows: list[list[str]], shape: _Shape) -> bool:
    """Whether the first row is a label and then years or wavelengths, far from the data below."""
    try:
        names, *data = np.array([[row[j] for j in shape.numeric] for row in rows[:20]], float)
    except (IndexError, ValueError):
        return False
    if len(data) < 3 or len(names) < 2 or 0 in shape.numeric:
        return False
    with np.errstate(all="ignore"):
        steps, spread = np.diff(names), np.ptp(data, axis=0)
        apart = np.abs(names - np.median(data, axis=0)) > 3 * spread
    return bool(apart.all() and steps[0] > 0 and (steps == steps[0]).all())


def _without_footer(grid: Grid, data: Indices, shape: _Shape, names: list[str] | None) -> Indices:
    for gap in np.flatnonzero(np.diff(data) > 1)[:200] + 1:
        row = grid.row(data[gap])
        # After a blank row, new names or a title open another table.
        following = [grid.row(index) for index in data[gap : gap + 2]]
        new_names = any(shape.is_header(line) and len(set(line)) > 1 for line in following)
        if gap > 1 and new_names and not shape.count(row)[0] and names not in following:
            data = data[:gap]
            break
    end = len(data)
    while end > max(len(data) - 200, 0):
        row = grid.row(data[end - 1])
        label = next(cell for cell in row if cell)
        values, words = shape.count(row)
        remark = is_word(label) and ((not values and len(row) < shape.width) or is_comment([label]))
        labelled = is_word(row[0]) and 0 in shape.numeric and not shape.is_solid(row)
        apart = end > 1 and data[end - 1] - data[end - 2] > 1 and words > 0
        if not (
            _SUMMARY.fullmatch(label) or remark or apart or (labelled and len(row) != shape.width)
        ):
            break
        end -= 1
    while end < len(data) and 0 not in shape.numeric and data[end] - data[end - 1] == 1:
        summary = _SUMMARY.fullmatch(grid.row(data[end])[0])
        if not (summary and summary["doubtful"]):
            break
        end += 1
    return data[:end]
