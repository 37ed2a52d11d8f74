"""The form of a table of results, by which it is known again when it is read as the next data.

It has a row for each group. After the conditions come `ROWS`, each value with its standard error,
the bars of the one value that is to be fitted, and `NOTE`. Any other column is a condition.
"""

from dataclasses import replace

import numpy as np

from .table import Column, Guess, Table

ROWS = "rows_fitted"
NOTE = "note"
ERROR = "_se"
BAR = "_bar"
_MOST_NAMED = 4


def result_names(table: Table) -> list[str]:
    """Return the names of the fitted values, or none if this is no table of results."""
    names = table.names()
    if ROWS not in names:
        return []
    later = names[names.index(ROWS) + 1 :]
    values = [name for name in later if name + ERROR in later]
    return values if any(name + BAR in later for name in values) else []


def telling_name(table: Table) -> str | None:
    """Return the value that a table of results has bars for."""
    return next((name for name in result_names(table) if name + BAR in table.names()), None)


def with_its_gaps_named(table: Table) -> Table:
    """Return a table of results with a warning on the groups that have no value to fit, and why."""
    name = str(telling_name(table))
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
    values = result_names(table)
    own = own_names(values) if values else set()
    return [column for column in table.columns if column.name not in own]
