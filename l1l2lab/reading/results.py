"""A table of results, which has a row for each group of an earlier fit.

Each of its own columns has a role: the "count" of rows, a "value", its "error", the "bar" of the
value to fit, or the "note". Any other column is a condition. A file holds only the columns' names,
so the roles are read from those once, when it is opened.
"""

from dataclasses import replace

import numpy as np

from .table import Column, Guess, Table

ROWS = "rows_fitted"
NOTE = "note"
ERROR = "_se"
BAR = "_bar"
_MOST_NAMED = 4


def with_roles_from_names(table: Table) -> Table:
    """Return the table with its columns' roles, if it has the names of a table of results."""
    names = table.names()
    later = names[names.index(ROWS) + 1 :] if ROWS in names else []
    values = [name for name in later if name + ERROR in later]
    if not any(name + BAR in later for name in values):
        return table
    roles = {ROWS: ("count", ""), NOTE: ("note", "")}
    for name in values:
        roles |= {name: ("value", ""), name + ERROR: ("error", name), name + BAR: ("bar", name)}
    columns = []
    for column in table.columns:
        role, about = roles.get(column.name, ("", ""))
        columns.append(replace(column, role=role, about=about))
    return replace(table, columns=tuple(columns))


def main_value_name(table: Table) -> str | None:
    """Return the value that has bars, or None if this is no table of results."""
    return next((column.about for column in table.columns if column.role == "bar"), None)


def bars_of(table: Table, value: str) -> Column | None:
    """Return the column of a value's bars, or else that of its errors."""
    own = {column.role: column for column in table.columns if column.about == value}
    return own.get("bar") or own.get("error")


def with_its_gaps_named(table: Table) -> Table:
    """Return a table of results with a warning on the groups that have no value to fit, and why."""
    name = str(main_value_name(table))
    gaps = np.flatnonzero(np.isnan(table[name].values)).tolist()
    if not gaps:
        return table
    named = []
    for at in gaps[:_MOST_NAMED]:
        why = table[NOTE].shown(at) if NOTE in table.names() else ""
        named.append(f"“{table.columns[0].shown(at)}”: {why.rstrip('.') or 'no reason is given'}")
    if len(gaps) > _MOST_NAMED:
        named.append(f"for the rest, see “{NOTE}”")
    text = (
        f"“{name}” is empty in {len(gaps):,} of {len(table.rows):,} rows, so its fit lacks them. "
        f"{'; '.join(named)}."
    )
    return replace(table, guesses=(*table.guesses, Guess(text, columns=(name,), doubtful=True)))


def own_names(values: list[str]) -> set[str]:
    """Return the names that a table of these values keeps for itself."""
    return {ROWS, NOTE, *(name + ending for name in values for ending in ("", ERROR, BAR))}


def conditions_in(table: Table) -> list[Column]:
    """Return the columns that are not the results of an earlier fit."""
    return [column for column in table.columns if not column.role]
