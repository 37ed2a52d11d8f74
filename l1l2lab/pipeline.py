"""From a table and a specification to the fits. Every front end gets its result here."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from l1l2core import InputError

from .common.stages import stage
from .diagnostics.diagnosis import quick_diagnoses
from .editing.resolve import answerable, drawable, resolve, without_curve
from .models.analysis import Analysis, analyse, has_same_draw
from .models.computed import with_computed
from .models.data.base import InjectedValues, draw
from .models.fit_set import WHOLE, FitSet
from .models.groups import (
    fit_groups,
    with_combinations,
)
from .models.portions import Groups
from .models.selected import ModelInputs, SelectedRows
from .reading.plates.wells import with_contents
from .reading.table import Table
from .spec.spec import Selection, Spec


def fit_set(
    source: Table, spec: Spec, previous: FitSet | None = None, drawn: InjectedValues | None = None
) -> FitSet:
    """Fit the table, without the settings that do not apply.

    What still holds of `previous` is reused. `drawn` is an injection that was saved.
    """
    if previous and previous.source is not source:
        previous = None
    if previous and previous.spec == spec:
        return previous
    table = edited(source, spec)
    if previous and previous.table is not table:
        previous = None
    applied, inactive = resolve(table, spec)
    try:
        rows, drawn, groups = _fitted(table, applied, previous, drawn)
    except InputError as error:
        applied, curve = without_curve(applied, error)
        inactive.append(curve)
        try:
            rows, drawn, groups = _fitted(table, applied, previous, drawn)
        except InputError:
            raise error from None
    groups, unanswered = answerable(groups)
    applied, undrawn = drawable(applied, groups)
    return FitSet(source, spec, applied, inactive + unanswered + undrawn, rows, drawn, groups)


def edited(source: Table, spec: Spec) -> Table:
    """Return the source with the marks on its wells, and the columns that are made from others."""
    if spec.marks is None and not (spec.columns or spec.made_column):
        return source
    cells = Selection()
    if spec.columns or spec.made_column:
        cells = Selection(excluded=spec.selection.excluded, corrections=spec.selection.corrections)
    combined = spec.combined if spec.made_column else ()
    return _with_edits(source, spec.marks, spec.columns, combined, cells)


@stage()
def _with_edits(
    source: Table,
    marks: tuple[tuple[str, str], ...] | None,
    columns: tuple[str, ...],
    combined: tuple[str, ...],
    cells: Selection,
) -> Table:
    table = source if marks is None else with_contents(source, dict(marks))
    table = with_computed(table, columns, cells)
    return with_combinations(table, combined, cells.corrections) if combined else table


def _fitted(
    table: Table, spec: Spec, previous: FitSet | None, drawn: InjectedValues | None
) -> tuple[SelectedRows, InjectedValues, Groups]:
    earlier: Mapping[str, Analysis] = {}
    if previous and previous.by == spec.by:
        earlier = previous.fits
    if spec.by is None:
        if drawn is None and previous and previous.by is not None:
            drawn = _drawn_before(SelectedRows(ModelInputs.of(table, spec)), spec, previous)
        analysis = analyse(table, spec, earlier.get(WHOLE), drawn)
        return analysis.model, analysis.data.drawn, {WHOLE: analysis}
    rows = SelectedRows(ModelInputs.of(table, spec))
    if kept := _drawn_before(rows, spec, previous):
        drawn = kept
    elif previous and (spec.injection.active or previous.applied.injection.active):
        earlier = {}
    drawn = drawn or draw(rows, spec.injection)
    if len(drawn[0]) != len(rows.usable):
        raise ValueError("the injected values do not match the rows")
    # The first lines of an automatic answer may give way to a curve, and so need no checks yet.
    is_first_try = spec.auto and spec.formula.is_plain_line and not spec.group_models
    is_settled = not is_first_try or "shape" in spec.declined
    groups = fit_groups(rows, spec, drawn, earlier, quick_diagnoses if is_settled else None)
    if not any(isinstance(each, Analysis) for each in groups.values()):
        # A fault of the model itself, and not of one group's rows, is an error of the whole.
        analyse(table, replace(spec, by=None))
    return rows, drawn, groups


def _drawn_before(rows: SelectedRows, spec: Spec, previous: FitSet | None) -> InjectedValues | None:
    """Return the earlier injection if it still suits, since a saved one cannot be drawn again."""
    if previous is None or not np.array_equal(rows.usable, previous.rows.usable):
        return None
    return previous.drawn if has_same_draw(previous.applied, spec) else None
