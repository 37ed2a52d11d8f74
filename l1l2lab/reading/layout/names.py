"""Names that do not stand in one row above their columns."""

import re
from dataclasses import replace

import numpy as np

from ..formats.grid import Grid
from ..values.spelling import COMMENT_MARK, is_word
from .finding import Layout, is_comment
from .headings import joined_names

Named = tuple[Layout, list[str]]


def names_in_a_comment(grid: Grid, layout: Layout, names: list[str]) -> Named | None:
    """Take the names from a comment such as "% Year, Annual Anomaly", if there is no header."""
    if names:
        return None
    first = int(layout.data[0])
    width = int(grid.widths[first])
    for index in np.flatnonzero(grid.widths[:first])[:-4:-1]:
        row = grid.row(int(index))
        text = re.sub(f"^{COMMENT_MARK}+ *(?:(?i:columns?|fields?|names) ?: *)?", "", " ".join(row))
        cells = [cell.strip() for cell in re.split("[,;|]", text)]
        short = all(
            0 < len(cell.split()) <= 4 and is_word(cell) and ":" not in cell for cell in cells
        )
        if is_comment(row) and len(cells) == width > 1 and short:
            return layout, cells
    return None


def numbered_under_a_label(grid: Grid, layout: Layout, names: list[str]) -> Named | None:
    """Take a row of 1, 2, 3 under a label as the names of replicates, and not as data."""
    row = grid.row(int(layout.data[0]))
    numbers = [cell for cell in row if cell]
    counted = len(numbers) > 1 and numbers == [str(k + 1) for k in range(len(numbers))]
    if not (
        counted and not row[0] and 0 < sum(map(bool, names)) < len(row) and len(layout.data) > 1
    ):
        return None
    replicates = [f"rep {cell}" if cell else "" for cell in row]
    return replace(layout, data=layout.data[1:]), joined_names(names, replicates)


NAME_RULES = (names_in_a_comment, numbered_under_a_label)


def named(grid: Grid, layout: Layout, search: bool) -> Named:
    names = [] if layout.header is None else grid.row(layout.header)
    if layout.group is not None:
        names = joined_names(grid.row(layout.group), names)
    found = (rule(grid, layout, names) for rule in NAME_RULES if search)
    return next(filter(None, found), (layout, names))
