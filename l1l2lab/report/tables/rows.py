"""A window of the whole table, with each row's residual and what became of it."""

from typing import Any, NamedTuple

import numpy as np

from l1l2core.validation import Indices

from ...common.phrases import number
from ...common.stages import stage
from ...diagnostics.diagnosis import diagnosis_in
from ...models.fit_set import FitSet
from ...models.row_results import STATES, row_results
from ...reading.table import Column
from ...spec.fits import marked_if_unconverged

WINDOW = 150
MOST_COLUMNS = 100
FIXED = 3  # the columns before the table's own


class View(NamedTuple):
    """The rows around `first` are in view. With a `group`, only its rows are listed."""

    first: int = 0
    sorted_by: int = 0
    descending: bool = False
    group: str | None = None


def row_window(fits: FitSet, view: View) -> dict[str, Any]:
    """Return what rows.js draws of the rows that the filter keeps."""
    order = _order(fits, view._replace(first=0))
    start = max(0, min(view.first, len(order)) - WINDOW // 3)
    columns = _columns(fits)
    names = [f"{c.name} ({c.unit})" if c.unit and c.kind == "number" else c.name for c in columns]
    converged = all(each.l1l2.converged for each in fits.fits.values())
    return {
        "header": ["Row", "Status", marked_if_unconverged("Residual", converged), *names],
        "fixed": FIXED,
        "count": len(order),
        "start": start,
        "rows": [_row(fits, at) for at in order[start : start + WINDOW].tolist()],
        "sorted": view.sorted_by,
        "descending": view.descending,
    }


def _columns(fits: FitSet) -> tuple[Column, ...]:
    return fits.rows.edited.columns[: min(len(fits.own_table.columns), MOST_COLUMNS)]


def _row(fits: FitSet, at: int) -> dict[str, Any]:
    table, results = fits.rows.edited, row_results(fits)
    row, state = int(table.rows[at]), STATES[results.state[at]]
    columns = _columns(fits)
    corrected = {each.column for each in fits.applied.selection.corrections if each.row == row}
    status = "" if state == "used" else state
    if state == "flagged" and row in _rows_with_doubted_flags(fits):
        status += " (in doubt)"
    cells = [str(row), status, number(results.residual[at], 3)]
    return {
        "number": row,
        "cells": cells + [_shown(fits, column, at) for column in columns],
        "used": state in ("used", "flagged"),
        # A row that was excluded can be brought back even if its group then lost its fit.
        "usable": state != "dropped" or row in fits.applied.selection.excluded,
        "flagged": state == "flagged",
        "was": {
            FIXED + j: fits.table[column.name].shown(at)
            for j, column in enumerate(columns)
            if column.name in corrected
        },
    }


@stage()
def _rows_with_doubted_flags(fits: FitSet) -> Indices:
    doubted = (each for each in fits.fits.values() if diagnosis_in(fits, each).doubts_flags)
    return np.concatenate([np.empty(0, np.intp), *(each.model.rows for each in doubted)])


def _shown(fits: FitSet, column: Column, at: int) -> str:
    """Return a cell after any injection. A number that no one typed gets six digits."""
    observed = row_results(fits).observed[at]
    is_response = column.name == fits.applied.formula.response
    if is_response and fits.applied.injection.active and not np.isnan(observed):
        return number(observed, 6)
    return number(column.values[at], 6) if fits.table.recipe else column.shown(at)


@stage()
def _order(fits: FitSet, view: View) -> Indices:
    """Return the positions of the listed rows, sorted. Empty cells come last either way."""
    results = row_results(fits)
    if view.group is None:
        kept = np.flatnonzero(results.state != STATES.index("filtered out"))
    else:
        kept = fits.positions_of(view.group)
    if view.sorted_by == 0:
        return kept[::-1] if view.descending else kept
    if view.sorted_by == 1:
        values = results.state.astype(float)
    elif view.sorted_by == 2:
        values = results.residual
    else:
        columns = _columns(fits)
        column = columns[min(view.sorted_by - FIXED, len(columns) - 1)]
        values = column.values
        if column.levels:
            ranks = np.append(np.argsort(np.argsort(np.array(column.levels, object))), np.nan)
            values = ranks[np.nan_to_num(values, nan=-1).astype(np.intp)]
    return kept[np.argsort(-values[kept] if view.descending else values[kept], kind="stable")]
