"""What became of each row of the table, in its own group's fit."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from l1l2core.validation import Floats, Mask

from ..common.stages import stage
from ..question.filters import matching
from .fit_set import FitSet

# In the order in which the table of rows sorts them.
STATES = ("flagged", "excluded", "left out", "dropped", "used", "filtered out")
_REASONS = {
    "excluded": "excluded by hand",
    "left out": "left out by a remedy",
    "filtered out": "does not pass the filter",
}


@dataclass(frozen=True, eq=False)
class RowResults:
    """Each array has one entry for each row of the table. A number is NaN where there is none.

    `state` indexes STATES. `observed` is the response as the file would hold it after any
    injection. `residual` is on the scale of the fit, before any weights.
    """

    state: NDArray[np.int8]
    observed: Floats
    residual: Floats


class UnusedRow(NamedTuple):
    row: int
    group: str
    reason: str


def measured_without_x(fits: FitSet) -> Mask:
    """Return which rows are unknowns or a plate's unmarked wells, which no one means to fit."""
    table, name = fits.rows.table, fits.first.model.only_predictor
    found = np.zeros(len(table.rows), dtype=bool)
    if name is not None and (fits.applied.questions.file_unknowns or table.plate):
        for level in fits.fits:
            found[fits.positions_of(level)] = True
        found &= np.isnan(table[name].values) & ~np.isnan(table[fits.rows.formula.response].values)
    return found


def unused_rows(fits: FitSet) -> list[UnusedRow]:
    """Return each row that no fit uses, by the file's number, with the reason."""
    table, state = fits.rows.table, row_results(fits).state
    reasons = dict(fits.dropped())
    for at in np.flatnonzero(measured_without_x(fits)).tolist():
        reasons[int(table.rows[at])] = "it has a reading and no x, as an unknown has"
    for name, reason in _REASONS.items():
        reasons |= dict.fromkeys(table.rows[state == STATES.index(name)].tolist(), reason)
    groups = {}
    if fits.by is not None:
        unused = np.flatnonzero(np.isin(table.rows, list(reasons))).tolist()
        groups = {int(table.rows[at]): table[fits.by].shown(at) for at in unused}
    return [UnusedRow(row, groups.get(row, ""), reasons[row]) for row in sorted(reasons)]


@stage()
def row_results(fits: FitSet) -> RowResults:
    table, selection = fits.rows.table, fits.applied.selection
    state = np.full(len(table.rows), STATES.index("filtered out"), np.int8)
    state[matching(table, selection.where)] = STATES.index("dropped")
    observed, residual = np.full((2, len(table.rows)), np.nan)
    for analysis in fits.fits.values():
        model, used = analysis.model, analysis.model.used
        state[used] = STATES.index("used")
        state[used[analysis.outliers.flagged]] = STATES.index("flagged")
        observed[used] = analysis.observed + model.blank
        residual[used] = analysis.l1l2.residual / analysis.root_weights
        residual[used[analysis.is_filled_in]] = np.nan
        if len(excluded := model.excluded):
            is_excluded = np.isin(table.rows[excluded], selection.excluded)
            state[excluded] = np.where(
                is_excluded, STATES.index("excluded"), STATES.index("left out")
            )
            y = analysis.data.excluded_y
            observed[excluded] = model.unfitted(y) + model.blank
            residual[excluded] = y - analysis.fitted_at(model.encode_rows(excluded))
    return RowResults(state, observed, residual)
