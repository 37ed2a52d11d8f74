"""The one result that every view shows: a fit for each group. A single fit is the case of one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from l1l2core import InputError
from l1l2core.lazy import lazy
from l1l2core.validation import Indices

from ..reading.memory import memory_of_fits
from ..reading.table import Table
from ..spec.spec import GroupModel, Inactive, Spec
from .analysis import Analysis
from .data.base import InjectedValues
from .groups import MOST_DETAILED_GROUPS, OfASubject, positions_by_level, subjects_in
from .portions import Groups
from .rows import Fault
from .selected import SelectedRows

# This is the name of the one group where there are no groups.
WHOLE = ""


@dataclass(frozen=True, eq=False)
class FitSet:
    """The fits that the `spec` gives on the table `source`.

    The `spec` is all that the user has asked for, and `applied` is that less the `inactive`
    settings. Each analysis has a spec of its own, with its group's rows and remedies. `rows` are
    those of all groups together, and `drawn` is their injection.
    """

    source: Table
    spec: Spec
    applied: Spec
    inactive: list[Inactive]
    rows: SelectedRows
    drawn: InjectedValues
    groups: Groups

    @property
    def table(self) -> Table:
        """The source with the user's marks and computed columns."""
        return self.rows.source

    @lazy
    def own_table(self) -> Table:
        """The table whose columns the user can choose and edit, so without one of combinations."""
        if self.spec.made_column is None:
            return self.table
        return replace(self.table, columns=self.table.columns[:-1])

    @property
    def by(self) -> str | None:
        return self.applied.by

    @lazy
    def subjects(self) -> dict[str, OfASubject]:
        """The treatment and the subject of each group, if the answer is across subjects."""
        spec = self.applied
        return subjects_in(self.rows.edited, spec) if spec.has_a_fit_a_subject else {}

    @property
    def control(self) -> str | None:
        """The group that the others are compared with. A category's control is its model's."""
        return (
            self.applied.questions.against
            if self.applied.questions.against in self.groups
            else None
        )

    @property
    def is_screen(self) -> bool:
        """Whether the groups are so many that one table answers, and the rest waits."""
        return len(self.groups) > MOST_DETAILED_GROUPS

    @property
    def injected(self) -> InjectedValues | None:
        return self.drawn if self.applied.injection.active else None

    @lazy
    def fits(self) -> dict[str, Analysis]:
        """The analysis of each group that could be fitted."""
        return {level: each for level, each in self.groups.items() if isinstance(each, Analysis)}

    @property
    def first(self) -> Analysis:
        """The only fit, or with groups the first, for what they all have in common."""
        if not self.fits:
            level, reason = next(iter(self.groups.items()))
            raise InputError(f"No group of “{self.by}” could be fitted. In “{level}”: {reason}")
        return next(iter(self.fits.values()))

    @lazy
    def n_used(self) -> int:
        return sum(len(each.model.y) for each in self.fits.values())

    @lazy
    def memory(self) -> int:
        """About how many bytes these fits take at their peak, apart from their table."""
        coefficients = max((len(each.model.names) for each in self.fits.values()), default=0)
        return memory_of_fits(len(self.table.rows), coefficients, len(self.groups))

    @lazy
    def n_excluded(self) -> int:
        return sum(len(each.model.excluded) for each in self.fits.values())

    @lazy
    def ungrouped(self) -> Indices:
        """The positions of the rows that pass the filter, and whose group's cell is empty."""
        if self.by is None:
            return np.empty(0, np.intp)
        return self.rows.kept[np.isnan(self.rows.edited[self.by].as_groups.values[self.rows.kept])]

    @property
    def n_dropped(self) -> int:
        """The count of rows that pass the filter, and that no fit could use."""
        unusable = len(self.table.rows) - self.rows.n_filtered - self.n_used - self.n_excluded
        return unusable + len(self.table.skipped)

    def without_group(self, most: int | None = None) -> list[tuple[int, str]]:
        """Return the file's number of each row that belongs to no group, with the reason."""
        if self.by is None:
            return []
        fault = Fault(self.rows.table[self.by], self.ungrouped, "category")
        return [
            (int(self.table.rows[at]), f"{fault.reason(at)}, so the row is in no group")
            for at in self.ungrouped[:most].tolist()
        ]

    def dropped(self, most: int | None = None) -> list[tuple[int, str]]:
        """Return the file's number of each row that no fit could use, with the reason."""
        listed = dict([*self.table.skipped, *self.without_group(most)])
        for level, each in self.groups.items():
            if isinstance(each, Analysis):
                listed.update(each.model.dropped(most))
            else:
                rows = self.table.rows[self.positions_of(level)[:most]].tolist()
                listed.update(dict.fromkeys(rows, f"its group “{level}” could not be fitted"))
        return sorted(listed.items())[:most]

    def positions_of(self, level: str) -> Indices:
        """Return the positions of a group's rows that pass the filter, usable or not."""
        return self.rows.kept if self.by is None else self._positions[level]

    @lazy
    def _positions(self) -> dict[str, Indices]:
        return positions_by_level(self.rows, self.applied)


def with_own_specs(fits: FitSet, own: Mapping[str, Spec]) -> Spec:
    """Return the specification in which these groups have the remedies of their `own` specs."""
    spec = fits.spec
    if fits.by is None:
        formula = spec.formula.with_remedies_of(own[WHOLE].formula)
        return replace(
            spec, formula=formula, errors=own[WHOLE].errors, selection=own[WHOLE].selection
        )
    models = {each.level: each for each in spec.group_models if each.level in fits.groups}
    left_out, clipped = set(spec.selection.left_out), set(spec.selection.clipped)
    for level, each in own.items():
        models[level] = GroupModel(level, each.formula, each.errors)
        before = fits.fits[level].spec.selection
        left_out.difference_update(before.left_out)
        left_out.update(each.selection.left_out)
        clipped.difference_update(before.clipped)
        clipped.update(each.selection.clipped)
    selection = replace(
        spec.selection, left_out=tuple(sorted(left_out)), clipped=tuple(sorted(clipped))
    )
    return replace(spec, group_models=tuple(models.values()), selection=selection)
