"""The first stage of an analysis: which rows of the table it uses, and why it leaves the others."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.inference.sandwich import cluster_codes
from l1l2core.lazy import lazy
from l1l2core.validation import Floats, Indices

from ..common.stages import Immutable
from ..question.blanks import blank_level
from ..question.filters import matching
from ..reading.table import Table
from ..reading.values.censored import censored_in
from ..spec.formula import Formula
from ..spec.spec import Injection, Selection, Spec
from .rows import corrected, mistyped, usable

_NO_INJECTION = Injection()


class Part(NamedTuple):
    """One group of an `edited` table: the positions of its rows that pass the filter.

    Cultures have the blank of the whole table, their `medium`.
    """

    edited: Table
    kept: Indices
    medium: float | None = None


@dataclass(frozen=True)
class ModelInputs:
    """All that a model is made from. A model is reused for as long as these stay the same."""

    source: Table
    formula: Formula
    selection: Selection
    cluster: str | None
    guard: bool
    wrong_x: Injection
    baseline: str | None = None
    label: str | None = None

    @classmethod
    def of(cls, source: Table, spec: Spec) -> "ModelInputs":
        count = spec.injection.wrong_x
        wrong_x = Injection(wrong_x=count, seed=spec.injection.seed) if count else _NO_INJECTION
        has_levels = any(term.form == "category" for term in spec.formula.terms)
        baseline = spec.questions.against if has_levels else None
        of_the_rows = spec.selection, spec.errors.cluster, spec.guard, wrong_x
        return cls(source, spec.formula, *of_the_rows, baseline, spec.label)


class SelectedRows(Immutable):
    """`source` is the table as it was given, `edited` has the cells that were changed, and `table`
    is that less any blank.

    Of the table's positions, `kept` holds those that pass the filter, and `usable` those of them
    that could be fitted. `used` is those less the `excluded` ones, and `rows` are the file's
    numbers of those in use.

    A group is given its `part`, which saves each group a pass over the whole table.
    """

    def __init__(self, inputs: ModelInputs, part: Part | None = None) -> None:
        self.inputs = inputs
        self.source = inputs.source
        self.formula = formula = inputs.formula
        self.selection = selection = inputs.selection
        table, kept, medium = part or _filtered(inputs)
        self.edited, self.kept = table, kept
        self.n_filtered = len(table.rows) - len(kept)
        self.blank = _blank(table, formula, kept, selection) if medium is None else medium
        # Nothing here fits a limit where x has errors too.
        self.limits = None if formula.has_x_errors else censored_in(table[formula.response])
        cluster = inputs.cluster
        self.usable, self.faults = usable(table, formula, kept, cluster, self.blank, self.limits)
        if cluster:
            cluster_codes(table[cluster].values[self.usable], len(self.usable))
        used, excluded = self.usable, self.usable[:0]
        if rows := (*selection.excluded, *selection.left_out, *selection.clipped):
            is_excluded = np.isin(used, table.positions(rows))
            if is_excluded.any():
                used, excluded = used[~is_excluded], used[is_excluded]
        if len(used) == 0:
            raise InputError("Every row is excluded. Bring some back.")
        self.used, self.excluded = used, excluded
        self.rows = table.rows if len(used) == len(table.rows) else table.rows[used]

    @property
    def medium(self) -> float | None:
        return self.blank if self.formula.job == "growth" else None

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
            positions is self.used or positions is self.usable
        )
        values = column.values if is_whole else column.values[positions]
        if column is not self.edited[self.formula.response]:
            return values
        if self.limits:  # A limit stands for its row in the fit, and for no unknown's reading.
            is_fitted = np.isin(positions, self.usable)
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


def _filtered(inputs: ModelInputs) -> Part:
    table = corrected(inputs.source, inputs.selection.corrections)
    table = mistyped(table, inputs.formula, inputs.wrong_x)
    return Part(table, np.flatnonzero(matching(table, inputs.selection.where)))


def _blank(table: Table, formula: Formula, kept: Indices, selection: Selection) -> float:
    if not formula.subtract_blank:
        return 0.0
    is_kept = np.zeros(len(table.rows), dtype=bool)
    is_kept[kept] = True
    return blank_level(table, formula, is_kept, selection.where)
