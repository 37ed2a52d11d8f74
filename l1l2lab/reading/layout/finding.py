"""Where the names, the units and the data lie among titles, metadata and footers."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Indices

from ..formats.grid import Grid
from ..options import ReadOptions
from ..values.spelling import COMMENT_MARK, is_missing, is_quantity, is_value, is_word
from .header import RowShape, Top, find_header, top_of
from .headings import MOST_ROWS, Heading, is_format, read_heading, same_names, unit_share

_HEAD_ROWS = 400
_TOTAL = r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|somme|mean|average|avg|mittelwert|moyenne)"
# These can also be names in a text column, such as Max or SD.
_STATISTIC = r"median|min(?:imum)?|max(?:imum)?|count|sd|sem|std\.? ?(?:dev\.?)?|standard deviation"
_SUMMARY = re.compile(rf"(?:{_TOTAL}|(?P<doubtful>{_STATISTIC}))\s*(?:[:(].*)?", re.IGNORECASE)
_COMMENT = re.compile(COMMENT_MARK)
_HASHED_DATA = re.compile(r"#(?:[0-9]|N/A|[A-Z/0]+[!?])")
_NUMBERED_TITLE = re.compile(rf"{COMMENT_MARK} ?[^\W\d]+ (?:[0-9]{{1,2}}|20[0-9]{{2}})")  # batch 7
NAMES_LABEL = "Data:"
_END_OF_PREAMBLE = re.compile(
    r"\W*(?:end[ _]?(?:of[ _])?header|(?:begin|start)[ _].*data"
    r"|data[ _](?:begin|start)|xydata)\W*|\[data\]|\*end\*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    """A layout says where the parts of a table lie, as indices of the grid's rows.

    `data` lists the rows of data that are not blank, from first to last.
    """

    header: int | None
    units: int | None
    data: Indices
    group: int | None = None


def find_layout(grid: Grid, options: ReadOptions) -> Layout:
    present = np.flatnonzero(grid.widths)
    if len(present) == 0:
        raise InputError("The file is empty. Choose a file that holds a table.")
    if options.last_row:
        present = present[grid.numbers[present] <= options.last_row]
    top = _top(grid, present, options)
    header, first = (0, 1) if options.header_row else find_header(top)
    if options.header_row == 0 and header is not None:
        first = header
        header = None
    names = units = group = None
    if header is not None:
        (names, units, group), first = _heading(top, header)
    if first:
        data = present[present > top.indices[first - 1]]
    else:
        data = present[present >= top.indices[0]]
    if options.first_row:
        data = present[grid.numbers[present] >= options.first_row]
        data = data if names is None else data[data > names]
    if not options.last_row:
        data = _without_footer(grid, data, top.shape, None if names is None else grid.row(names))
    if len(data) == 0:
        raise InputError("No rows of data follow the header. Check the header row (--header-row).")
    return Layout(names, None if units is None or units >= data[0] else units, data, group)


def _top(grid: Grid, present: Indices, options: ReadOptions) -> Top:
    head = present[grid.numbers[present] >= (options.header_row or 0)]
    head = head[: max(30, min(_HEAD_ROWS, 20_000 // int(grid.widths.max())))]
    if len(head) == 0:
        raise InputError("No rows lie between the chosen header and last row. Check both numbers.")
    rows = [grid.row(index) for index in head]
    if not options.header_row:
        kept = _after_preamble(rows, options.separator in ("space", "wide"))
        head, rows = head[kept], [rows[i] for i in kept]
    elif grid.numbers[head[0]] != options.header_row:
        raise InputError(f"Row {options.header_row} is blank, so it cannot be the header.")
    return top_of(rows, head, RowShape(rows))


def _heading(top: Top, header: int) -> tuple[list[int | None], int]:
    """Return the grid's rows of names, units and groups, and where in `top` the data begin."""
    rows = top.rows
    above = header
    first = header + 1
    while first < min(len(rows), header + MOST_ROWS) and _is_under_names(rows[first], top.shape):
        first += 1
    while above and first - above < MOST_ROWS and top.indices[above] - top.indices[above - 1] == 1:
        above -= 1
    heading = read_heading(rows[above:first], top.shape.width)
    if above + heading.names > header:  # the rows under the names never replace them
        heading = Heading(header - above, header + 1 - above)
    places = heading.names, heading.units, heading.group
    return [None if at is None else int(top.indices[above + at]) for at in places], first


def is_comment(row: list[str]) -> bool:
    """Return whether a row opens with a comment mark, and not data such as #3, #N/A or a lone *."""
    if not _COMMENT.match(row[0]) or _HASHED_DATA.match(row[0]):
        return False
    if is_value(row[0]):
        return row[0][1] == " "
    return not (is_missing(row[0]) and any(map(is_value, row[1:])))


def _after_preamble(rows: list[list[str]], spaced: bool) -> list[int]:
    """Return the positions of the rows in which to search for the header and the data.

    They follow any line that ends a preamble, and leave out comments that cannot be names.
    """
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
        if spaced and _NUMBERED_TITLE.fullmatch(" ".join(row)):
            return False
        if not spaced:
            return len(row) >= width
        if _COMMENT.fullmatch(row[0]):  # the mark is a cell of its own
            return len(row) == width + 1
        return len(row) == width

    named = any(i < start and len(rows[i]) >= width and rows[i][0][:1].isalpha() for i in plain)
    if named:
        return plain
    last = [i for i in later if i < start and is_comment(rows[i]) and len(rows[i]) > 1][-2:]
    return sorted(plain + [i for i in last if could_be_names(rows[i])])


def _is_under_names(row: list[str], shape: RowShape) -> bool:
    """Return whether a row holds units or formats, as the rows just under the names may."""
    values, words = shape.count(row)
    if is_format(row) and not any(map(is_value, row)):
        return True
    return not values and bool(words or set(row) <= {"-", ""}) and unit_share(row) > 0.5


def _without_footer(grid: Grid, data: Indices, shape: RowShape, names: list[str] | None) -> Indices:
    for gap in np.flatnonzero(np.diff(data) > 1)[:200] + 1:
        row = grid.row(data[gap])
        # After a blank row, new names or a title open another table.
        following = [grid.row(index) for index in data[gap : gap + 4]]
        new_names = any(shape.is_header(line) and len(set(line)) > 1 for line in following[:2])
        repeated = names and any(same_names(names, line, counted=True) for line in following)
        if gap > 1 and new_names and not shape.count(row)[0] and not repeated:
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
