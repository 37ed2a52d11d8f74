"""Which rows of a layout are data, and how many columns they have."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core import InputError
from l1l2core.validation import Indices, Mask

from ..formats.grid import Grid
from ..options import ReadOptions
from ..table import Column
from ..values.cells import matches
from ..values.spelling import COMMENT_MARK, is_quantity, is_value, is_word
from .finding import NAMES_LABEL, Layout, is_comment

_STOPPED = (["0:00:00"], ["00:00:00"], ["0:00:00.000"])


def table_width(
    grid: Grid, layout: Layout, names: list[str], options: ReadOptions
) -> tuple[int, list[str]]:
    """Return the number of columns, and the names lined up with them."""
    widths = grid.widths[layout.data]
    if options.separator is None:
        return max(len(names), int(widths.max())), names
    usual = int(np.bincount(grid.lengths[layout.data]).argmax())
    room = len(names) if layout.header is None else int(grid.lengths[layout.header])
    if (
        options.separator in ("space", "wide")
        and len(names) == usual + 1
        and re.fullmatch(f"{COMMENT_MARK}|{NAMES_LABEL}", names[0])
    ):
        return usual, names[1:]
    if names:  # as numpy.savetxt writes a header
        names = [re.sub("^(?:#|//|;|!) ", "", names[0]), *names[1:]]
    filled = int(np.bincount(widths).argmax())
    if names and filled > room:
        labels = grid.column(0, layout.data[:50]).to_pylist()
        counted = labels == [str(i + 1) for i in range(len(labels))]
        if filled == room + 1 and (counted or all(map(is_word, labels))):
            return filled, ["", *names]  # R leaves its row labels without a name
        remarks = not any(map(is_value, grid.column(room, layout.data[:50]).to_pylist()))
        if not (remarks or options.header_row):
            why = ""
            if options.separator == "comma":
                why = ", as when commas are both the separator and part of the numbers"
            raise InputError(
                f"Row {grid.numbers[layout.data[widths.argmax()]]} has {widths.max()} cells under "
                f"{room} names{why}. Save the file again with a "
                "name for each column, or choose the header row (--header-row, 0 for none)."
            )
    if names and len(names) > usual and options.separator == "space":
        raise InputError(
            f"The header has {len(names)} words over {usual} columns, so the names cannot be "
            "matched to them. Put quotes around names with spaces, or save the file as CSV."
        )
    return max(len(names), filled, int(widths[widths <= max(room, usual)].max())), names


def data_rows(
    grid: Grid, layout: Layout, width: int, options: ReadOptions
) -> tuple[Indices, list[tuple[int, str]], list[str]]:
    """Set aside comments, repeated headers, and rows whose cells cannot be matched to columns."""
    data = layout.data
    first = grid.column(0, data)
    aside = np.zeros(len(data), dtype=bool)
    for position in np.flatnonzero(matches(first, f"^{COMMENT_MARK}"))[:100_000]:
        row = grid.row(data[position])
        apart = re.match(f"{COMMENT_MARK}+ ", row[0]) or not any(map(is_value, row[1:]))
        aside[position] = is_comment(row) and bool(apart or len(row) != width)
    for heading in (grid.row(row) for row in (layout.header, layout.units) if row is not None):
        alike = pc.equal(first, pa.scalar(heading[0], first.type)).to_numpy(zero_copy_only=False)
        for position in np.flatnonzero(alike)[:10_000]:
            aside[position] |= grid.row(data[position]) == heading
    # Without separators of their own, empty cells leave no trace and shift the rest.
    spaced = options.separator in ("space", "wide")
    ragged = ~aside & ((grid.widths[data] != width) if spaced else (grid.widths[data] > width))
    remarked = [
        at for at in np.flatnonzero(ragged)[:20_000] if _ends_in_remark(grid.row(data[at]), width)
    ]
    ragged[remarked] = False
    skipped = [
        (int(grid.numbers[row]), f"{grid.widths[row]} cells where the table has {width} columns")
        for row in data[ragged]
    ]
    unused = _after_a_stop(grid, data)
    skipped += [(int(grid.numbers[row]), "the run had stopped") for row in data[unused & ~ragged]]
    ragged |= unused
    remarks = [f"Ignored a remark at the end of {len(remarked):,} row(s)."] if remarked else []
    if aside.any():
        listed = ", ".join(map(str, grid.numbers[data[aside]][:10]))
        remarks.append(f"Skipped {aside.sum()} comment or repeated header row(s): {listed}.")
    if (aside | ragged).all():
        raise InputError("No row matches the header. Check the separator and the header row.")
    return data[~(aside | ragged)], skipped, remarks


def _after_a_stop(grid: Grid, data: Indices) -> Mask:
    """Return the last rows that hold only 0:00:00, with which a reader fills a run that was cut."""
    end = len(data)
    while end > max(len(data) - 5000, 3) and [*filter(None, grid.row(data[end - 1]))] in _STOPPED:
        end -= 1
    return np.arange(len(data)) >= end


def _ends_in_remark(row: list[str], width: int) -> bool:
    """Return whether words follow a whole row that ends in a number.

    This tells a remark from a row whose cells have shifted, which would end in a number.
    """
    return (
        len(row) > width
        and is_word(row[width])
        and not is_quantity(row[width])
        and not is_word(row[width - 1])
    )


def ends_in_totals(columns: list[Column]) -> bool:
    """Return whether the last row is an unlabelled sum of those above, in two columns or more."""
    numbers = [c.values for c in columns if c.kind == "number" and not np.isnan(c.values[-1])]
    with np.errstate(all="ignore"):
        sums = [v[-1] != 0 and abs(np.nansum(v[:-1]) / v[-1] - 1) < 1e-9 for v in numbers]
    return len(columns[0].values) > 5 and len(sums) > 1 and all(sums)
