"""A layout for a table that names its wells row by row, as a kinetic run does."""

from dataclasses import replace

import numpy as np

from l1l2core import InputError

from ..table import Column, Table, text_column
from ..values.columns import unique_names
from .contents import Contents, parsed
from .finding import well_name
from .lists import well_at
from .wells import KNOWN, SAMPLE, amounts_of


def _well_in(level: str) -> str:
    """Return the well that a name such as B07 or "450 B7" ends in, or else nothing."""
    place = well_at(level) or well_at(level.rpartition(" ")[2])
    return well_name(*place) if place else ""


def column_of_wells(table: Table) -> Column | None:
    """Return the column that names each row's well, if there is one."""
    for column in sorted(table.columns, key=lambda each: each.name != table.groups):
        if 2 * sum(bool(_well_in(level)) for level in column.levels) > len(column.levels):
            return column
    return None


def with_layout(table: Table, contents: Contents, further: dict[str, dict[str, str]]) -> Table:
    """Return the table with what the layout says of each row's well, after the wells' column.

    A blank gets no concentration. It holds no cells or enzyme, so it is not the dose of zero.
    """
    if (wells := column_of_wells(table)) is None:
        raise InputError(
            f"“{table.name}” holds no grid or list of wells, so it takes no layout. Leave out "
            "--layout."
        )
    names = [*map(_well_in, wells.levels), ""]  # The last is for the rows without a well.
    given = [parsed(contents.get(name, "")) for name in names]
    amounts, unit = amounts_of(sorted({each.text for each in given if each.kind == "standard"}))
    known = [amounts[each.text] if each.kind == "standard" else np.nan for each in given]
    by_well = [
        Column(KNOWN, "number", np.array(known), unit),
        text_column(SAMPLE, ["" if each.kind == "standard" else each.text for each in given]),
        *(
            text_column(title, [cells.get(name, "") for name in names])
            for title, cells in further.items()
        ),
    ]
    by_well = [column for column in by_well if not np.isnan(column.values).all()]
    if not by_well:
        raise InputError(
            f"The layout says nothing of the wells that were read, such as {wells.levels[0]}. Give "
            "the layout of this plate."
        )
    # A new layout replaces what an earlier one said.
    replaced = {column.name for column in by_well} & {KNOWN, SAMPLE}
    kept = [c for c in table.columns if c is wells or c.name not in replaced]
    titles = unique_names([column.name for column in (*kept, *by_well)], 0)[len(kept) :]
    codes = np.nan_to_num(wells.values, nan=len(wells.levels)).astype(np.intp)
    added = [
        replace(column, name=title, values=column.values[codes])
        for column, title in zip(by_well, titles, strict=True)
    ]
    after = kept.index(wells) + 1
    return replace(
        table,
        columns=(*kept[:after], *added, *kept[after:]),
        side_facts=(*table.side_facts, *titles),
    )
