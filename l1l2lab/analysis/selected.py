"""The first stage of an analysis: which rows of the table it uses, and why it leaves the others."""

from dataclasses import replace

import numpy as np

from l1l2core import InputError
from l1l2core.inference.sandwich import cluster_codes
from l1l2core.validation import Floats, Indices

from ..reading.table import Table
from .choosing.bench import blank_level
from .rows import corrected, matching, mistyped, usable
from .settings import Settings, remedied


class SelectedRows:
    """`source` is the table as it was given, `edited` has the cells that were changed, and `table`
    is that less any blank.

    Of the table's positions, `pool` holds those that could be fitted. `used` is the pool less the
    rows that were set `aside`, and `rows` are the file's numbers of those in use. `chosen` is the
    user's formula, and `formula` is that with the remedies applied.
    """

    def __init__(self, source: Table, settings: Settings) -> None:
        self.source = source
        self.remedies = settings.remedies
        self.chosen = settings.formula
        self.formula = formula = remedied(settings.formula, self.remedies)
        table = corrected(source, settings.selection.corrections)
        self.edited = table = mistyped(table, formula, settings.injection)
        keep = matching(table, settings.selection.where)
        self.blank = blank_level(table, formula, keep) if formula.subtract_blank else 0.0
        if self.blank:
            response = table[formula.response]
            table = table.with_column(replace(response, values=response.values - self.blank))
        self.table = table
        self.n_filtered = len(keep) - int(keep.sum())
        self.faults = usable(table, formula, keep, self.remedies.cluster)
        if self.remedies.cluster:
            cluster_codes(table[self.remedies.cluster].values[keep], int(keep.sum()))
        self.pool = self.used = np.flatnonzero(keep)
        aside = table.positions(
            (*settings.selection.excluded, *self.remedies.left_out, *self.remedies.clipped)
        )
        self.aside = np.unique(aside[keep[aside]])
        if len(self.aside):
            keep[aside] = False
            self.used = np.flatnonzero(keep)
        if len(self.used) == 0:
            raise InputError("Every row is excluded. Bring some back.")
        self.rows = table.rows if keep.all() else table.rows[self.used]

    def values(self, name: str, positions: Indices | None = None) -> Floats:
        """Return a column's values at these positions, or else in the rows in use."""
        values = self.table[name].values
        if positions is None:
            positions = self.used
        is_whole = len(positions) == len(values) and (
            positions is self.used or positions is self.pool
        )
        return values if is_whole else values[positions]

    @property
    def n_dropped(self) -> int:
        return len(self.table.skipped) + sum(len(fault.positions) for fault in self.faults)

    def dropped(self, most: int | None = None) -> list[tuple[int, str]]:
        """Return the unusable rows, by the file's row number, each with its reason."""
        listed = list(self.table.skipped)
        for fault in self.faults:
            for at in fault.positions[:most].tolist():
                cell = self.table.cell_of(at)
                reason = f"{fault.reason(at)} (cell {cell})" if cell else fault.reason(at)
                listed.append((int(self.table.rows[at]), reason))
        return sorted(listed)[:most]
