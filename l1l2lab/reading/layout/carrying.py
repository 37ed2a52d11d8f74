"""A group's name that is written once, beside the first of its rows, and meant for them all."""

from dataclasses import replace

import numpy as np

from ..table import Column, Guess, Table


def with_names_carried_down(table: Table) -> Table:
    """Return the table with the gaps of its leading text columns filled, where those head runs."""
    for column in table.columns:
        if column.kind != "text":
            break
        if _heads_runs(column, table):
            is_named = ~np.isnan(column.values)
            last_named = np.maximum.accumulate(np.where(is_named, np.arange(len(is_named)), 0))
            guess = Guess(
                f"“{column.name}” names each group once, so the name is carried down to the "
                f"{int((~is_named).sum()):,} rows below where it is empty.",
                "as_written",
                (("Leave those cells empty", "blanks"),),
                (column.name,),
            )
            table = table.with_column(replace(column, values=column.values[last_named]))
            table = replace(table, guesses=(*table.guesses, guess))
    return table


def _heads_runs(column: Column, table: Table) -> bool:
    """Return whether a name stands in the first row, and every name has empty cells below it.

    A name may come again only under another name in a column to the left, as doses do under drugs.
    """
    named = np.flatnonzero(~np.isnan(column.values))
    if column.strays or len(named) < 2 or named[0] != 0:
        return False
    runs = np.diff(named, append=len(column.values))
    outer = table.columns[: table.columns.index(column)]
    keys = np.column_stack([each.values[named] for each in (*outer, column)])
    return bool(runs.min() > 1 and len(np.unique(keys, axis=0)) == len(named))
