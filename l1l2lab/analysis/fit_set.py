"""The one result that every view shows: a fit for each group. A single fit is the case of one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from l1l2core import InputError
from l1l2core.lazy import lazy
from l1l2core.validation import Indices

from ..reading.memory import memory_of_fits
from ..reading.plates.wells import with_contents
from ..reading.table import Table
from .analysis import Analysis, analyse
from .computed import with_computed
from .editing.asides import Aside, answerable, applicable, drawable, without_curve
from .groups import MOST_DETAILED_GROUPS, Groups, fit_groups, positions_by_level, with_combinations
from .lazy import Memo
from .rows import Fault
from .samples.sample import Drawn, draw
from .selected import SelectedRows
from .settings import Settings

# This is the name of the one group where there are no groups.
WHOLE = ""


@dataclass(eq=False)
class FitSet:
    """The fits that `settings` give on the table `source`.

    `settings` are all that the user has asked for. The `asides` among them do not apply at
    present. `applied` lacks those that concern the model, and each analysis's own settings also
    lack the questions that it cannot answer. `rows` are those of all groups together, and
    `drawn` is their injection.
    """

    source: Table
    settings: Settings
    applied: Settings
    asides: list[Aside]
    rows: SelectedRows
    drawn: Drawn
    groups: Groups
    memo: Memo = field(default_factory=Memo)

    @property
    def table(self) -> Table:
        """The source with the user's marks and computed columns."""
        return self.rows.source

    @lazy
    def own_table(self) -> Table:
        """The table whose columns the user can choose and edit, so without one of combinations."""
        if self.settings.made_column is None:
            return self.table
        return replace(self.table, columns=self.table.columns[:-1])

    @property
    def by(self) -> str | None:
        return self.applied.by

    @property
    def is_screen(self) -> bool:
        """Whether the groups are so many that one table answers, and the rest waits."""
        return len(self.groups) > MOST_DETAILED_GROUPS

    @property
    def injected(self) -> Drawn | None:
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
    def n_aside(self) -> int:
        return sum(len(each.model.aside) for each in self.fits.values())

    @lazy
    def ungrouped(self) -> Indices:
        """The positions of the rows that pass the filter, and whose group's cell is empty."""
        if self.by is None:
            return np.empty(0, np.intp)
        return self.rows.kept[np.isnan(self.rows.edited[self.by].as_groups.values[self.rows.kept])]

    @property
    def n_dropped(self) -> int:
        """The count of rows that pass the filter, and that no fit could use."""
        unusable = len(self.table.rows) - self.rows.n_filtered - self.n_used - self.n_aside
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


def fit_set(
    source: Table, settings: Settings, previous: FitSet | None = None, drawn: Drawn | None = None
) -> FitSet:
    """Fit the table, and set aside what does not apply. `editing.changes` says what is refused.

    What still holds of `previous` is reused. `drawn` is an injection that was saved.
    """
    if previous and previous.source is not source:
        previous = None
    if previous and previous.settings == settings:
        return previous
    table = _edited(source, settings, previous)
    if previous and previous.table is not table:
        previous = None
    applied, asides = applicable(table, settings)
    try:
        rows, drawn, groups = _fitted(table, applied, previous, drawn)
    except InputError as error:
        applied, aside = without_curve(applied, error)
        asides.append(aside)
        try:
            rows, drawn, groups = _fitted(table, applied, previous, drawn)
        except InputError:
            raise error from None
    groups, unanswered = answerable(groups)
    applied, undrawn = drawable(applied, groups)
    return FitSet(source, settings, applied, asides + unanswered + undrawn, rows, drawn, groups)


def _edited(source: Table, settings: Settings, previous: FitSet | None) -> Table:
    """Return the source with the marks on its wells, and the columns that are made from others."""

    def inputs(each: Settings) -> tuple[object, ...]:
        combined = each.made_column
        selection = each.selection
        rows = (selection.corrections, selection.excluded) if each.columns or combined else None
        return each.marks, each.columns, combined, rows

    if previous and inputs(previous.settings) == inputs(settings):
        return previous.table
    table = source if settings.marks is None else with_contents(source, dict(settings.marks))
    return with_combinations(with_computed(table, settings.columns, settings.selection), settings)


def _fitted(
    table: Table, settings: Settings, previous: FitSet | None, drawn: Drawn | None
) -> tuple[SelectedRows, Drawn, Groups]:
    earlier: Mapping[str, Analysis] = {}
    if previous and previous.by == settings.by:
        earlier = previous.fits
    if settings.by is None:
        if drawn is None and previous and previous.by is not None:
            drawn = _drawn_before(SelectedRows(table, settings), settings, previous)
        analysis = analyse(table, settings, earlier.get(WHOLE), drawn)
        return analysis.model, analysis.sample.drawn, {WHOLE: analysis}
    rows = SelectedRows(table, settings)
    if kept := _drawn_before(rows, settings, previous):
        drawn = kept
    elif previous and (settings.injection.active or previous.applied.injection.active):
        earlier = {}
    drawn = drawn or draw(rows, settings.injection)
    if len(drawn[0]) != len(rows.pool):
        raise ValueError("the injected values do not match the rows")
    groups = fit_groups(rows, settings, drawn, earlier)
    if not any(isinstance(each, Analysis) for each in groups.values()):
        # A fault of the model itself, and not of one group's rows, is an error of the whole.
        analyse(table, replace(settings, by=None))
    return rows, drawn, groups


def _drawn_before(rows: SelectedRows, settings: Settings, previous: FitSet | None) -> Drawn | None:
    """Return the earlier injection if it still suits, since a saved one cannot be drawn again."""
    if previous is None or not np.array_equal(rows.pool, previous.rows.pool):
        return None
    before = previous.applied
    is_same = (before.injection, before.formula) == (settings.injection, settings.formula)
    return previous.drawn if is_same else None
