"""Tables that hold several series: in blocks, side by side, or in several files."""

import re
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np
import pyarrow.compute as pc

from l1l2core import InputError
from l1l2core.validation import Indices

from ..formats.grid import Grid, enforce_size
from ..table import Column, Table, text_column
from ..values.cells import as_mask
from ..values.columns import unique_names
from ..values.spelling import is_word
from .finding import Layout
from .headings import COUNTER, same_names
from .reshaping import stacked

_MOST_BLOCKS = 200


@dataclass(frozen=True)
class Blocks:
    """This describes a table in blocks, each of which begins after its row in `starts`.

    `data` lists the rows of data, without the titles and the repeated headers.
    """

    data: Indices
    starts: list[int]
    titles: list[str]
    are_counted: bool = False  # whether each header opens with its number


def find_blocks(grid: Grid, layout: Layout, may_be_counted: bool) -> Blocks | None:
    """Return the blocks of data that stand under repeated headers, or None if there are none.

    They count as blocks if they have titles or if the first column starts over in each. Otherwise
    they are only the pages of one table.
    """
    if layout.header is None or len(names := grid.row(layout.header)) < 2:
        return None
    if may_be_counted and (counted := _counted_blocks(grid, layout, names)):
        return counted
    first = grid.column(0, layout.data)
    opening = pc.starts_with(first, names[0].rstrip("."), ignore_case=True)
    alike = layout.data[as_mask(opening) if names[0] else as_mask(pc.equal(first, ""))]
    repeats = (i for i in alike[: _MOST_BLOCKS + 1] if same_names(grid.row(i), names))
    starts = [layout.header, *map(int, repeats)]
    if not 1 < len(starts) <= _MOST_BLOCKS:
        return None
    above = [_title_rows(grid, start, len(names)) for start in starts]
    data = np.setdiff1d(layout.data, [*starts, *chain(*above)])
    parts = [part for part in np.split(data, data.searchsorted(starts[1:])) if len(part)]
    titles = [" ".join(filter(None, grid.row(rows[0]))) if rows else "" for rows in above]
    distinct = all(titles) and len(set(titles)) == len(titles)
    openings = [grid.column(0, part[:3]).to_pylist() for part in parts]
    titled = distinct and not re.match(r"\W*(?:page|seite)\b", titles[-1], re.IGNORECASE)
    if len(parts) < len(starts) or not (
        titled or all(a[:2] == b[:2] for a, b in pairwise(openings))
    ):
        return None
    return Blocks(
        data, starts, titles if distinct else [f"block {k + 1}" for k in range(len(starts))]
    )


def _counted_blocks(grid: Grid, layout: Layout, names: list[str]) -> Blocks | None:
    """Return the blocks under headers that differ only by a counter, with their rows of units."""
    plain = [COUNTER.sub("", name) for name in names]
    if plain == names or not any(map(is_word, plain)):
        return None
    j = next(j for j, name in enumerate(plain) if is_word(name))
    opening = as_mask(pc.starts_with(grid.column(j, layout.data), plain[j].split()[0]))
    alike = (int(index) for index in layout.data[opening][: _MOST_BLOCKS + 1])
    repeats = [i for i in alike if [COUNTER.sub("", cell) for cell in grid.row(i)] == plain]
    starts = [int(layout.header or 0), *repeats]
    headers = [grid.row(start) for start in starts]
    if not 1 < len(set(map(tuple, headers))) == len(starts) <= _MOST_BLOCKS:
        return None
    units = [] if layout.units is None else grid.row(layout.units)
    below = [i + 1 for i in repeats if i + 1 < len(grid.widths) and grid.row(i + 1) == units]
    differs = next(j for j, name in enumerate(names) if name != headers[1][j])
    titles = [f"block {COUNTER.findall(header[differs])[-1].strip()}" for header in headers]
    return Blocks(np.setdiff1d(layout.data, [*starts, *below]), starts, titles, True)


def _title_rows(grid: Grid, header: int, width: int) -> list[int]:
    """Return the rows of the title above a header, the nearest first."""
    found: list[int] = []
    for index in range(header - 1, max(header - 4, -1), -1):
        row = grid.row(index)
        if (found and not row) or (
            row and not (is_word(next(filter(None, row))) and sum(map(bool, row)) < max(width, 3))
        ):
            break
        if row:
            found.append(index)
    return found


def with_blocks(table: Table, blocks: Blocks, grid: Grid) -> Table:
    stems = {re.sub(r"[ _:#-]*\w+$", "", title) for title in blocks.titles}
    shared_stem = stems.pop() if len(stems) == 1 else ""
    name = unique_names([*table.names(), shared_stem or "block"], 0)[-1]
    codes = grid.numbers[blocks.starts].searchsorted(table.rows).astype(np.float64) - 1
    column = Column(name, "text", codes, levels=tuple(blocks.titles), ordered=True)
    note = (
        f"The file has {len(blocks.titles)} blocks under repeated headers. They are the groups "
        f"of the column “{name}”."
    )
    return replace(
        table,
        columns=(column, *table.columns),
        notes=(*table.notes, note),
        groups=name,
        reshaped=True,
    )


def series_stacked(table: Table, labels: list[str], names: list[str]) -> Table | None:
    """Stack the last columns if they share one name and each has its own label above it.

    Each label then names a series. Return None if the table is not laid out like that.
    """
    count = len(names) - names.index(names[-1])
    own = labels[len(names) - count :]
    if not (
        1 < count < len(names) == len(table.columns)
        and len(set(names[-count:])) == 1
        and len(set(filter(None, own))) == count
    ):
        return None
    family, others = table.columns[-count:], table.columns[:-count]
    if any(column.kind != "number" for column in family):
        return None
    renamed = [
        replace(c, name=name)
        for c, name in zip(others, unique_names(names[:-count], len(others)), strict=True)
    ]
    family = tuple(replace(c, name=label) for c, label in zip(family, own, strict=True))
    by = labels[len(others) - 1] or "series"
    long = stacked(replace(table, columns=(*renamed, *family)), list(family), names[-1], by)
    return replace(long, groups=long.columns[-2].name)


def joined(tables: list[Table]) -> Table:
    """Join tables with the same columns into one, in which each file is a group.

    The rows are renumbered so that, for example, row 2005 is row 5 of the second file.
    """
    first = tables[0]
    if len(tables) == 1:
        return first
    if odd := next(
        (
            t
            for t in tables
            if [(c.name, c.kind, c.unit) for c in t.columns]
            != [(c.name, c.kind, c.unit) for c in first.columns]
        ),
        None,
    ):
        raise InputError(
            f"“{odd.name}” has other columns, units or first dates than “{first.name}”. Fit them "
            "apart."
        )
    enforce_size(sum(len(t.rows) for t in tables) * len(first.columns), len(first.columns))
    base = 10 ** len(str(max(int(t.rows[-1]) for t in tables)))
    names = unique_names([t.name for t in tables], 0)
    labels = [
        f"{name}: {t[t.groups].shown(at)}" if t.groups else name
        for name, t in zip(names, tables, strict=True)
        for at in range(len(t.rows))
    ]
    source = text_column(unique_names([*first.names(), "file"], 0)[-1], labels)
    starts = np.cumsum([0, *(len(t.rows) for t in tables)]).tolist()

    def whole(parts: tuple[Column, ...]) -> Column:
        if parts[0].kind == "text":
            return replace(
                text_column(
                    parts[0].name, [c.shown(at) for c in parts for at in range(len(c.values))]
                ),
                ordered=parts[0].ordered,
                role=parts[0].role,
            )
        return replace(
            parts[0],
            values=np.concatenate([c.values for c in parts]),
            strays={
                start + at: text
                for start, c in zip(starts, parts, strict=False)
                for at, text in c.strays.items()
            },
            problem=next((c.problem for c in parts if c.problem), ""),
            codes=tuple({code for c in parts for code in c.codes}),
        )

    return replace(
        first,
        name=f"{len(tables)} files",
        columns=(source, *map(whole, zip(*(t.columns for t in tables), strict=True))),
        rows=np.concatenate([(k + 1) * base + t.rows for k, t in enumerate(tables)]),
        skipped=tuple(
            ((k + 1) * base + row, why) for k, t in enumerate(tables) for row, why in t.skipped
        ),
        notes=(
            *dict.fromkeys(note for t in tables for note in t.notes),
            f"Row {2 * base + 5} is row 5 of the second file.",
        ),
        guesses=tuple(dict.fromkeys(guess for t in tables for guess in t.guesses)),
        groups=source.name,
        unread=tuple(
            replace(each, where=f"{name}: {each.where}")
            for name, t in zip(names, tables, strict=True)
            for each in t.unread
        ),
        origins=None,
    )
