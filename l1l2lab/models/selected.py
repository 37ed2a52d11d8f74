"""The first stage of an analysis: which rows of the table it uses, and why it leaves the others."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.inference.sandwich import cluster_codes
from l1l2core.lazy import lazy
from l1l2core.validation import Floats, Indices

from ..question.bench import blank_level
from ..reading.table import Table
from ..reading.values.censored import censored_in
from ..spec.spec import Formula, Spec, remedied
from .rows import corrected, matching, mistyped, usable


class Part(NamedTuple):
    """One group of an `edited` table: the positions of its rows that pass the filter."""

    edited: Table
    kept: Indices


class SelectedRows:
    """`source` is the table as it was given, `edited` has the cells that were changed, and `table`
    is that less any blank.

    Of the table's positions, `kept` holds those that pass the filter, and `pool` those of them that
    could be fitted. `used` is the pool less the rows that were set `excluded`, and `rows` are the
    file's numbers of those in use. `chosen` is the user's formula, and `formula` is that with the
    remedies applied.

    A group is given its `part`, which saves each group a pass over the whole table.
    """

    def __init__(self, source: Table, spec: Spec, part: Part | None = None) -> None:
        self.source = source
        self.remedies = spec.remedies
        self.chosen = spec.formula
        self.formula = formula = remedied(spec.formula, self.remedies)
        self.edited, kept = part or _filtered(source, formula, spec)
        table, cluster = self.edited, self.remedies.cluster
        self.n_filtered = len(table.rows) - len(kept)
        self.blank = _blank(table, formula, kept)
        # Nothing here fits a limit where x has errors too.
        self.limits = None if formula.has_x_errors else censored_in(table[formula.response])
        self.pool, self.faults = usable(table, formula, kept, cluster, self.blank, self.limits)
        self.kept = kept
        if cluster:
            cluster_codes(table[cluster].values[self.pool], len(self.pool))
        self.used, self.excluded = self.pool, self.pool[:0]
        if rows := (*spec.selection.excluded, *self.remedies.left_out, *self.remedies.clipped):
            is_aside = np.isin(self.pool, table.positions(rows))
            if is_aside.any():
                self.used, self.excluded = self.pool[~is_aside], self.pool[is_aside]
        if len(self.used) == 0:
            raise InputError("Every row is excluded. Bring some back.")
        self.rows = table.rows if len(self.used) == len(table.rows) else table.rows[self.used]

    @property
    def table(self) -> Table:
        if not self.blank:
            return self.edited
        # This is not kept, since each of many groups would hold a whole column.
        response = self.edited[self.formula.response]
        return self.edited.with_column(replace(response, values=response.values - self.blank))

    def values(self, name: str, positions: Indices | None = None) -> Floats:
        """Return a column's values at these positions, or else in the rows in use."""
        column = self.edited[name]
        if positions is None:
            positions = self.used
        is_whole = len(positions) == len(column.values) and (
            positions is self.used or positions is self.pool
        )
        values = column.values if is_whole else column.values[positions]
        if column is not self.edited[self.formula.response]:
            return values
        if self.limits:  # A limit stands for its row in the fit, and for no unknown's reading.
            is_fitted = np.isin(positions, self.pool)
            values = np.where(is_fitted, self.limits.among(positions, self.kept), values)
        return values - self.blank if self.blank else values

    def sides(self, positions: Indices) -> Floats:
        """Return −1 where the response is below its limit, 1 where above, and otherwise 0."""
        return self.limits.sides[positions] if self.limits else np.zeros(len(positions))

    @lazy
    def is_censored(self) -> bool:
        return bool(self.limits and self.sides(self.used).any())

    @property
    def n_dropped(self) -> int:
        return len(self.edited.skipped) + sum(len(fault.positions) for fault in self.faults)

    def dropped(self, most: int | None = None) -> list[tuple[int, str]]:
        """Return the unusable rows, by the file's row number, each with its reason."""
        listed = list(self.edited.skipped)
        for fault in self.faults:
            for at in fault.positions[:most].tolist():
                cell = self.edited.cell_of(at)
                reason = f"{fault.reason(at)} (cell {cell})" if cell else fault.reason(at)
                listed.append((int(self.edited.rows[at]), reason))
        return sorted(listed)[:most]


def _filtered(source: Table, formula: Formula, spec: Spec) -> Part:
    table = corrected(source, spec.selection.corrections)
    table = mistyped(table, formula, spec.injection)
    return Part(table, np.flatnonzero(matching(table, spec.selection.where)))


def _blank(table: Table, formula: Formula, kept: Indices) -> float:
    if not formula.subtract_blank:
        return 0.0
    is_kept = np.zeros(len(table.rows), dtype=bool)
    is_kept[kept] = True
    return blank_level(table, formula, is_kept)
