"""Tables laid out for the eye: replicates side by side, or variables in rows."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from l1l2core import InputError
from l1l2core.validation import Indices

from ..formats.grid import ROWS, Grid
from ..table import Column, Guess, Table
from .naming import UNNAMED, is_a_spread, is_bookkeeping

_ORDINAL = "(?i:first|second|third|fourth|fifth|sixth|[1-9](?:st|nd|rd|th))"
_MEASURED = re.compile(
    r"(?:abs(?:orbance)?|od ?[0-9]*|a[0-9]{3}|rfu|rlu|fluorescence|signal|response|c[tq]|y)(?: "
    r"?\(.*\))?",
    re.IGNORECASE,
)
_INDEXED = re.compile(
    r"(.*?)[ _.#-]*(?:\(?[0-9]{1,2}\)?|(?<=[ _.-])(?:[A-Ha-h]|I{1,3})|(?<![^ _.-])"
    + _ORDINAL
    + ")?"
)
_UNIT_AFTER_AN_INDEX = re.compile(r"(?<=[0-9]) ?[(\[][^0-9()\[\]][^()\[\]]*[)\]]$")
_REPLICATE = re.compile(
    r"[ _.-]*\(?(?<![a-z])(?:rep(?:licate|eat|l)?|trial|run|reading|meas(?:urement)?|column|r|)$",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"mean|average|avg|median|\b(?:sd|sem?|cv)\b|st\.? ?dev", re.IGNORECASE)
_MOST_REPLICATES = 99


def replicates(table: Table) -> list[Column]:
    """Return the last number columns that share a name but for an index, and have like values."""
    families: dict[str, list[Column]] = {}
    stem = ""
    for column in table.columns[:200]:
        if column.kind == "number" and not is_a_spread(column.name):
            # A label over several columns is written above the first, unless that one is x.
            if len(families) < 2 or not UNNAMED.fullmatch(column.name):
                stem = _stem(column.name)
            families.setdefault(stem.casefold(), []).append(column)
    for family in reversed(families.values()):
        # Without names of their own, the first column is x.
        family = family[1:] if family[0].name == "column 1" else family
        if (
            1 < len(family) <= _MOST_REPLICATES
            and len(family) < len(table.columns)
            and are_alike(family)
        ):
            return family
    return []


def named_as_replicates(table: Table) -> list[Column]:
    """Return the replicate columns if their names leave no doubt, and otherwise an empty list.

    The list is also empty if the first two are copies, or if a number column follows that is
    neither their summary nor bookkeeping.
    """
    family = replicates(table)
    if not family:
        return []
    names, later = [c.name for c in family], table.columns[table.columns.index(family[-1]) + 1 :]
    word = _REPLICATE.search(_stem(names[0]))
    says_so = (
        bool(word and len(word[0].strip(" _.-(")) > 2 and "column" not in word[0])
        or all(re.search(f"{_ORDINAL}$", name) for name in names)
        or bool(UNNAMED.fullmatch(names[1]) and not UNNAMED.fullmatch(names[0]))
        or names == [str(k + 1) for k in range(len(names))]
        or names[1] == f"{names[0]} (2)"
        or bool(_MEASURED.fullmatch(_stem(names[0])))
    )
    copies = np.array_equal(family[0].values, family[1].values, equal_nan=True)
    only_summaries_follow = all(
        c.kind != "number" or is_summary(c.name) or is_bookkeeping(c.name) for c in later
    )
    if says_so and not copies and only_summaries_follow:
        return family
    return []


def _stem(name: str) -> str:
    found = _INDEXED.fullmatch(_UNIT_AFTER_AN_INDEX.sub("", name))
    return found[1] if found else name


def replicate_stem(name: str) -> tuple[str, bool]:
    """Return a name without its index, and whether it says replicate, as "WT rep 2" does."""
    stem = _stem(name)
    word = _REPLICATE.search(stem)
    says_so = bool(word and len(word[0].strip(" _.-(")) > 2)
    return _REPLICATE.sub("", stem) if says_so else stem, says_so


def is_summary(name: str) -> bool:
    return bool(_SUMMARY.search(name))


def are_alike(family: list[Column]) -> bool:
    """Return whether these columns could be replicates of one measurement.

    Either their names say so, or they differ within a row far less than the rows differ.
    """
    values = np.array([column.values[:2000] for column in family]).clip(-1e100, 1e100)
    values = values[:, ~np.isnan(values).any(axis=0)]
    if values.shape[1] < 3:
        return False
    within = np.median(np.ptp(values, axis=0))
    named = _REPLICATE.search(_stem(family[0].name))
    plainly = bool(named and len(named[0].strip()) > 2 and "column" not in named[0])
    return plainly or bool(0 < within < 0.5 * np.median(values, axis=0).std())


def side_by_side(family: list[Column]) -> Column:
    """Return one column with the cells of all these, row by row."""
    count = len(family)
    return replace(
        family[0],
        values=np.column_stack([column.values for column in family]).ravel(),
        strays={
            at * count + j: text for j, c in enumerate(family) for at, text in c.strays.items()
        },
        problem=next((column.problem for column in family if column.problem), ""),
        codes=tuple({code for column in family for code in column.codes}),
    )


def stacked(table: Table, family: list[Column], name: str = "", by: str = "replicate") -> Table:
    """Return the table with the `family` of columns stacked into one, a row for each replicate.

    The rows are renumbered so that, for example, row 52 is replicate 2 in row 5 of the file. The
    `origins` count this table's columns, and the reader turns them into cells of the sheet.
    """
    if len(family) < 2 or (by == "replicate" and len(family) > _MOST_REPLICATES):
        raise InputError(
            "No replicate columns were found to stack. Name them alike, such as rep1 and rep2."
        )
    count, n = len(family), len(table.rows)

    def repeated(column: Column) -> Column:
        strays = {at * count + j: text for at, text in column.strays.items() for j in range(count)}
        return replace(column, values=column.values.repeat(count), strays=strays)

    # A mean beside its replicates would explain them, and so it goes.
    position = {id(column): j for j, column in enumerate(table.columns)}
    places = [position[id(column)] for column in family]
    last, stacked_places = places[-1], set(places)
    others = [
        repeated(c)
        for j, c in enumerate(table.columns)
        if j not in stacked_places and not (j > last and not name and _SUMMARY.search(c.name))
    ]
    taken = {column.name for column in others}
    stem = _REPLICATE.sub("", _stem(family[0].name))
    if not name:
        stem_is_shared = _stem(family[-1].name) == _stem(family[0].name)
        name = stem if stem and stem not in taken and stem_is_shared else "value"
    response = replace(side_by_side(family), name=f"{name} (stacked)" if name in taken else name)
    which = Column(
        f"{by} (stacked)" if by in taken else by,
        "text",
        np.tile(np.arange(count, dtype=float), n),
        levels=tuple(c.name for c in family),
        ordered=by != "replicate",
    )
    base = 10 ** len(str(count))
    rows = (table.rows[:, None] * base + np.arange(1, count + 1)).ravel()
    note = (
        f"Stacked {count} {'replicates' if by == 'replicate' else 'series'} as "
        f"“{response.name}”. Row {rows[1]} is row {table.rows[0]} "
        "of the file, in the second of their columns. (To undo: --as-written layout)"
    )
    names = {column.name for column in family}
    guesses = tuple(
        replace(g, columns=(response.name,)) if names & set(g.columns) else g for g in table.guesses
    )
    return replace(
        table,
        columns=(*others, which, response),
        rows=rows,
        notes=(*table.notes, note),
        guesses=guesses,
        reshaped=True,
        origins=np.column_stack([table.rows.repeat(count), np.tile(places, n)]),
    )


def turned(grid: Grid, kept: Indices | None = None) -> Grid:
    """Return the `kept` rows as columns. By default only short rows, such as titles, are not."""
    if kept is None:
        kept = np.flatnonzero(2 * grid.widths > grid.widths.max(initial=0))
    rows = [grid.row(int(index)) for index in kept]
    width = max(map(len, rows), default=0)
    columns = [[row[j] if j < len(row) else "" for row in rows] for j in range(width)]
    other = Grid(pa.array(columns, ROWS), grid.across.in_sheet(np.arange(width)) + 1)
    other.turned_from = grid.numbers[kept]
    return other


def reshaping_guesses(table: Table) -> list[Guess]:
    first, *rest = table.columns
    named_rows = first.kind == "text" and len(first.levels) == len(table.rows) > 1
    if named_rows and len(rest) > max(3, len(table.rows)) and all(c.kind == "number" for c in rest):
        text = (
            f"The variables seem to lie in rows (“{first.levels[0]}”, “{first.levels[1]}”), one "
            "observation to a column. If so, this fit means nothing until the table is turned."
        )
        return [Guess(text, "turn", (("Turn the table", ""),), doubtful=True)]
    if family := replicates(table):
        names = ", ".join(f"“{column.name}”" for column in family[:6])
        text = f"{names} seem to be replicates side by side. Stack them to fit all as one response."
        return [Guess(text, "stack", (("Stack the replicates", ""),), (family[-1].name,), True)]
    return []
