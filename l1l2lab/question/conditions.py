"""The conditions of an experiment: what is constant in each group, and which of it is x."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from l1l2core.validation import Indices

from ..reading.table import Column, Table
from . import names

_FEWEST_DOSES = 3


def constant_columns(columns: Iterable[Column], rows: Indices, groups: Indices) -> list[Column]:
    """Return the columns that have one value in each group, with a row for each group.

    `groups` numbers the group of each of the `rows` from 0. A value may be given in one row alone.
    """
    found = []
    for column in columns:
        values = column.values[rows]
        values[np.isin(values, column.codes)] = np.nan
        is_given = ~np.isnan(values)
        own = np.full(groups.max(initial=-1) + 1, np.nan)
        own[groups[is_given]] = values[is_given]
        if is_given.any() and (own[groups[is_given]] == values[is_given]).all():
            found.append(replace(column, values=own, strays={}, codes=()))
    return found


def conditions_of_groups(table: Table, by: Sequence[str]) -> set[str]:
    """Return the numbers that differ between groups and not within them, so that none has a slope.

    Return none unless two other columns are left, to be the response and the predictor.
    """
    keys = np.column_stack([table[name].values for name in by])
    rows = np.flatnonzero(~np.isnan(keys).any(axis=1))
    groups = np.unique(keys[rows], axis=0, return_inverse=True)[1].ravel()
    numbers = [column for column in table.columns if column.kind != "text" and column.varies()]
    fixed = {column.name for column in constant_columns(numbers, rows, groups)}
    return fixed if len(numbers) - len(fixed) >= 2 else set()


def _keeps_books(column: Column) -> bool:
    name = column.name
    is_a_condition = name.casefold() in ("group", "site", "sample", "specimen")
    return bool(names.PLACE.fullmatch(name)) or (names.is_bookkeeping(name) and not is_a_condition)


def _count(column: Column) -> int:
    return len(np.unique(column.present()))


def likeliest_x(conditions: list[Column]) -> Column | None:
    """Return the number that was varied: by its name, and else the one with the most values."""

    def likelihood(column: Column) -> tuple[bool, bool, int]:
        is_named = names.AMOUNT.search(f"{column.name} {column.unit}") or names.DOSE.search(
            column.name
        )
        return _count(column) >= _FEWEST_DOSES, bool(is_named), _count(column)

    numbers = [
        column
        for column in conditions
        if column.kind != "text" and column.varies() and not _keeps_books(column)
    ]
    return max(numbers, key=likelihood, default=None)


def likeliest_groups(conditions: list[Column], x: Column) -> list[str]:
    """Return the columns, such as a drug or a strain, in whose every level x was varied anew."""
    chosen = []
    has_x = ~np.isnan(x.values)
    keys, count = np.zeros((int(has_x.sum()), 0)), 1
    for column in conditions:
        if column is x or _keeps_books(column):
            continue
        more = np.column_stack([keys, column.values[has_x]])
        is_whole = ~np.isnan(more).any(axis=1)
        if 2 * is_whole.sum() <= len(more):
            continue
        with_x = np.unique(np.column_stack([more, x.values[has_x]])[is_whole], axis=0)
        doses = np.unique(with_x[:, :-1], axis=0, return_counts=True)[1]
        # A control may have one dose alone, so most of the levels are enough.
        if len(doses) > count and 2 * (doses >= _FEWEST_DOSES).sum() > len(doses):
            chosen.append(column.name)
            keys, count = more, len(doses)
    return chosen
