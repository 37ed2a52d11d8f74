"""A window of the whole table, with each row's residual and what became of it."""

from typing import Any

import numpy as np

from l1l2core.validation import Floats, Indices

from ...analysis.analysis import Analysis
from ...analysis.checks.diagnosis import diagnose
from ...analysis.phrases import number
from ...analysis.rows import matching
from ...reading.table import Column

WINDOW, MOST_COLUMNS = 150, 100
FIXED = 3  # the columns before the table's own
_STATES = ("flagged", "excluded", "left out", "dropped", "")


def row_window(analysis: Analysis, first: int, sorted_by: int, descending: bool) -> dict[str, Any]:
    """The rows around `first`, among those that the filter keeps."""
    table, settings = analysis.model.table, analysis.settings
    columns = table.columns[:MOST_COLUMNS]
    residual, state = analysis.memo.get(
        "row states", settings.fdr, lambda: _residuals_and_states(analysis)
    )
    inputs = sorted_by, descending, settings.fdr
    order = analysis.memo.get(
        "row order", inputs, lambda: _order(analysis, sorted_by, descending, residual, state)
    )
    start = max(0, min(first, len(order)) - WINDOW // 3)
    changed = {(each.row, each.column) for each in settings.selection.corrections}
    doubt = " (in doubt)" * diagnose(analysis).doubts_flags

    injected = (
        analysis.settings.injection.active and analysis.model.formula.response_form == "linear"
    )
    pool, (z, e) = analysis.model.pool, analysis.sample.drawn

    def shown(column: Column, at: int) -> str:
        """The response as it is fitted. Numbers that no one typed get six digits."""
        place = min(int(pool.searchsorted(at)), len(pool) - 1)
        if injected and column.name == analysis.model.formula.response and pool[place] == at:
            return number(column.values[at] + z[place] + e[place], 6)
        return number(column.values[at], 6) if table.recipe else column.shown(at)

    def row(at: int) -> dict[str, Any]:
        own, name = int(table.rows[at]), _STATES[state[at]]
        was = {
            FIXED + j: analysis.table[c.name].shown(at)
            for j, c in enumerate(columns)
            if (own, c.name) in changed
        }
        cells = [
            str(own),
            name + doubt * (name == "flagged"),
            number(residual[at], 3),
            *(shown(c, at) for c in columns),
        ]
        used = name in ("", "flagged")
        return {
            "number": own,
            "cells": cells,
            "used": used,
            "usable": name != "dropped",
            "flagged": name == "flagged",
            "was": was,
        }

    names = [f"{c.name} ({c.unit})" if c.unit and c.kind == "number" else c.name for c in columns]
    return {
        "header": [
            "Row",
            "Status",
            "Residual" + " (not converged)" * (not analysis.l1l2.converged),
            *names,
        ],
        "fixed": FIXED,
        "count": len(order),
        "start": start,
        "rows": [row(at) for at in order[start : start + WINDOW].tolist()],
        "sorted": sorted_by,
        "descending": descending,
    }


def _residuals_and_states(analysis: Analysis) -> tuple[Floats, np.ndarray]:
    model = analysis.model
    table = analysis.model.table
    settings = analysis.settings
    residual = np.full(len(table.rows), np.nan)
    state = np.full(len(table.rows), _STATES.index("dropped"), np.int8)
    residual[model.used] = analysis.l1l2.residual / model.root_weights
    state[model.used] = np.where(
        analysis.outliers.flagged, _STATES.index("flagged"), _STATES.index("")
    )
    state[model.aside] = _STATES.index("left out")
    state[table.positions(settings.selection.excluded)] = _STATES.index("excluded")
    if len(model.aside):
        residual[model.aside] = analysis.sample.aside_y - analysis.fitted_at(
            model.encode_rows(model.aside)
        )
    return residual, state


def _order(
    analysis: Analysis, column: int, descending: bool, residual: Floats, state: np.ndarray
) -> Indices:
    """Empty cells come last either way."""
    table = analysis.model.table
    kept = np.flatnonzero(matching(table, analysis.settings.selection.where))
    if column == 0:
        return kept[::-1] if descending else kept
    values = (
        state if column == 1 else residual if column == 2 else table.columns[column - FIXED].values
    )
    if column >= FIXED and (levels := table.columns[column - FIXED].levels):
        ranks = np.append(np.argsort(np.argsort(np.array(levels, object))), np.nan)
        values = ranks[np.nan_to_num(values, nan=-1).astype(np.intp)]
    return kept[np.argsort(-values[kept] if descending else values[kept], kind="stable")]
