"""Where the names, the units and the data lie among titles, metadata and footers."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Indices

from .grid import Grid
from .options import ReadOptions
from .spelling import is_value, is_word

_HEAD_ROWS = 400
_TOTAL = r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|somme|mean|average|avg|mittelwert|moyenne)"
# These can also be names in a text column, such as Max or SD.
_STATISTIC = r"median|min(?:imum)?|max(?:imum)?|count|sd|sem|std\.? ?(?:dev\.?)?|standard deviation"
_SUMMARY = re.compile(rf"(?:{_TOTAL}|(?P<doubtful>{_STATISTIC}))\s*(?:[:(].*)?", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/%°²³^].*|-|units?|[pnµμumcdkMG]?(?:m|g|s|[lL]|V|A|W|J|N|Pa|Hz|K|M|mol|Ω|bar|eV)"
    r"|(?i:(?:milli|micro|kilo)?(?:second|volt|ampere|amp|met(?:er|re)|gram|watt|ohm)s?|sec|min|h|hr"
    r"|minutes|hours|days|years|deg ?[cf]?|degrees|rad|ppm|ppb|rpm|psi|db|a\.?u\.?|ft|feet|in|lbs?"
    r"|miles|counts|usd|eur|[cf])"
)


@dataclass(frozen=True)
class Layout:
    """Indices into the grid. `data` lists the rows that are not blank, from first to last."""

    header: int | None
    units: int | None
    data: Indices


class _Shape:
    """What a row of data looks like in this grid."""

    def __init__(self, rows: list[list[str]]) -> None:
        marks = [[is_value(cell) for cell in row] for row in rows]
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
        self.numeric = [
            j
            for j in range(self.width)
            if sum((mark[j] - is_word(row[j])) * sum(mark) ** 2 for row, mark in usual) > 0
        ] or [j for j in range(self.width) if usual[0][1][j]]
        self.filled = float(np.median([sum(map(bool, row)) for row, _ in usual]))
        self.values = float(np.median([self.count(row)[0] for row, _ in usual]))

    def count(self, row: list[str]) -> tuple[int, int]:
        """The values and the words of a row, in the columns where the data have values."""
        cells = [row[j] for j in self.numeric if j < len(row)]
        return sum(map(is_value, cells)), sum(map(is_word, cells))

    def is_solid(self, row: list[str]) -> bool:
        values, words = self.count(row)
        full = sum(map(bool, row)) >= 0.75 * self.filled
        return full and values >= 0.75 * self.values and words <= values // 4

    def is_header(self, row: list[str]) -> bool:
        values, _ = self.count(row)
        filled = sum(map(bool, row))
        wide = filled > self.filled / 2 or (len(row) >= self.width and filled >= self.filled / 2)
        comment = row[0].startswith("# ") and len(row) < self.width
        return (
            wide
            and not comment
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
    units = None
    if header is not None and header > 0 and _is_units(rows[header], rows[header - 1], shape):
        header, units = header - 1, header
    elif header is not None and first < len(rows) and _is_units(rows[first], rows[header], shape):
        units, first = first, first + 1

    data = present[present > head[first - 1]] if first else present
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
    )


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
    later = next((i for i in range(start, len(rows)) if shape.is_header(rows[i])), None)
    if later and sum(solid[later:]) > sum(solid[:later]):
        named_above = any(shape.is_header(row) and len(row) >= shape.width for row in rows[:start])
        if not named_above and any(len(row) != shape.width for row in rows[start:later]):
            return later, later + 1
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


def _is_units(row: list[str], names: list[str], shape: _Shape) -> bool:
    cells = [cell for cell in row if cell]
    values, words = shape.count(row)
    if values or not (words or set(cells) == {"-"}) or len(names) < max(len(row), shape.width):
        return False
    units = sum(bool(_UNIT.fullmatch(cell)) and len(cell) <= 14 for cell in cells)
    return (
        units > len(cells) / 2
        and sum(map(bool, names)) >= len(cells)
        and not names[0].endswith(":")
    )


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
        remark = is_word(label) and ((not values and len(row) < shape.width) or label[0] == "#")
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
