"""A group's name that is written once, beside the first of its rows, and meant for them all."""

import re
from dataclasses import replace

import numpy as np

from l1l2core.validation import Indices

from ..table import Column, Guess, Table

_REMARKS = re.compile("remark|note|comment|flag|status|event|bemerkung|kommentar", re.IGNORECASE)


def with_names_carried_down(table: Table) -> Table:
    """Return the table with the gaps of its leading text columns filled, where those head runs."""
    for column in table.columns:
        if column.kind != "text":
            break
        if _heads_runs(column, table) and not _REMARKS.search(column.name):
            is_named = ~np.isnan(column.values)
            last_named = np.maximum.accumulate(np.where(is_named, np.arange(len(is_named)), 0))
            guess = Guess(
                f"“{column.name}” names each group once, so the name is carried down to the "
                f"{int((~is_named).sum()):,} rows below where it is empty.",
                "as_written",
                (("Leave those cells empty", "blanks"),),
                (column.name,),
                doubtful=not _runs_are_alike(last_named, table),
            )
            table = table.with_column(replace(column, values=column.values[last_named]))
            table = replace(table, guesses=(*table.guesses, guess))
    return table


def _runs_are_alike(run_of_row: Indices, table: Table) -> bool:
    """Return whether the runs are of one length, or all start at one value of some column."""
    starts, lengths = np.unique(run_of_row, return_counts=True)
    numbers = [each for each in table.columns if each.kind != "text" and each.varies()]
    return bool(np.ptp(lengths) == 0 or any(np.ptp(each.values[starts]) == 0 for each in numbers))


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
