"""From a table and a specification to the fits. Every front end gets its result here."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from l1l2core import InputError

from .editing.resolve import answerable, applicable, drawable, without_curve
from .models.analysis import Analysis, analyse
from .models.computed import with_computed
from .models.data.base import Drawn, draw
from .models.fit_set import WHOLE, FitSet
from .models.groups import (
    Groups,
    fit_groups,
    with_combinations,
)
from .models.selected import SelectedRows
from .reading.plates.wells import with_contents
from .reading.table import Table
from .spec.spec import Spec


def fit_set(
    source: Table, spec: Spec, previous: FitSet | None = None, drawn: Drawn | None = None
) -> FitSet:
    """Fit the table, and set aside what does not apply. `editing.changes` says what is refused.

    What still holds of `previous` is reused. `drawn` is an injection that was saved.
    """
    if previous and previous.source is not source:
        previous = None
    if previous and previous.spec == spec:
        return previous
    table = _edited(source, spec, previous)
    if previous and previous.table is not table:
        previous = None
    applied, inactive = applicable(table, spec)
    try:
        rows, drawn, groups = _fitted(table, applied, previous, drawn)
    except InputError as error:
        applied, item = without_curve(applied, error)
        inactive.append(item)
        try:
            rows, drawn, groups = _fitted(table, applied, previous, drawn)
        except InputError:
            raise error from None
    groups, unanswered = answerable(groups)
    applied, undrawn = drawable(applied, groups)
    return FitSet(source, spec, applied, inactive + unanswered + undrawn, rows, drawn, groups)


def _edited(source: Table, spec: Spec, previous: FitSet | None) -> Table:
    """Return the source with the marks on its wells, and the columns that are made from others."""

    def inputs(each: Spec) -> tuple[object, ...]:
        combined = each.made_column
        selection = each.selection
        rows = (selection.corrections, selection.excluded) if each.columns or combined else None
        return each.marks, each.columns, combined, rows

    if previous and inputs(previous.spec) == inputs(spec):
        return previous.table
    table = source if spec.marks is None else with_contents(source, dict(spec.marks))
    return with_combinations(with_computed(table, spec.columns, spec.selection), spec)


def _fitted(
    table: Table, spec: Spec, previous: FitSet | None, drawn: Drawn | None
) -> tuple[SelectedRows, Drawn, Groups]:
    earlier: Mapping[str, Analysis] = {}
    if previous and previous.by == spec.by:
        earlier = previous.fits
    if spec.by is None:
        if drawn is None and previous and previous.by is not None:
            drawn = _drawn_before(SelectedRows(table, spec), spec, previous)
        analysis = analyse(table, spec, earlier.get(WHOLE), drawn)
        return analysis.model, analysis.data.drawn, {WHOLE: analysis}
    rows = SelectedRows(table, spec)
    if kept := _drawn_before(rows, spec, previous):
        drawn = kept
    elif previous and (spec.injection.active or previous.applied.injection.active):
        earlier = {}
    drawn = drawn or draw(rows, spec.injection)
    if len(drawn[0]) != len(rows.pool):
        raise ValueError("the injected values do not match the rows")
    groups = fit_groups(rows, spec, drawn, earlier)
    if not any(isinstance(each, Analysis) for each in groups.values()):
        # A fault of the model itself, and not of one group's rows, is an error of the whole.
        analyse(table, replace(spec, by=None))
    return rows, drawn, groups


def _drawn_before(rows: SelectedRows, spec: Spec, previous: FitSet | None) -> Drawn | None:
    """Return the earlier injection if it still suits, since a saved one cannot be drawn again."""
    if previous is None or not np.array_equal(rows.pool, previous.rows.pool):
        return None
    before = previous.applied
    is_same = (before.injection, before.formula) == (spec.injection, spec.formula)
    return previous.drawn if is_same else None
