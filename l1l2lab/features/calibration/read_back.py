"""Reading the standards back off their own curve."""

from typing import NamedTuple

import numpy as np

from ...models.analysis import Analysis
from .calibration import Calibration

_MOST_READ_BACK = 400


class Standard(NamedTuple):
    """`x` is read off the curve, and `recovery` is that as a percentage of the `known` value."""

    row: int
    position: int
    known: float
    observed: float
    x: float
    recovery: float


class Level(NamedTuple):
    """The standards of one `known` amount: the mean of their `x`, and two percentages."""

    known: float
    rows: int
    x: float
    recovery: float
    cv: float


def standards_read_back(analysis: Analysis) -> list[Standard]:
    """Return the first standards, each read back off the curve."""
    model, calibration = analysis.model, Calibration(analysis)
    column, found = model.table[calibration.name], []
    readings = np.where(model.sides(model.used), np.nan, analysis.data.y)  # A limit is none.
    for i, at in enumerate(model.used[:_MOST_READ_BACK].tolist()):
        known, x = float(column.values[at]), _x_at(calibration, readings[i])
        recovery = 100 * x / known if known and column.kind == "number" else np.nan
        observed = float(model.unfitted(readings[i]))
        found.append(Standard(int(model.rows[i]), at, known, observed, x, recovery))
    return found


def _x_at(calibration: Calibration, reading: float) -> float:
    return np.nan if np.isnan(reading) else calibration.x_at(float(reading))


def levels_read_back(analysis: Analysis) -> list[Level]:
    """Return each level of the standards, from the lowest up, with its unflagged rows read back."""
    calibration, known = (
        Calibration(analysis),
        analysis.model.values(str(analysis.model.only_predictor)),
    )
    found = []
    counts = ~analysis.outliers.flagged & (analysis.model.sides(analysis.model.used) == 0)
    for level in np.unique(known[counts])[:_MOST_READ_BACK].tolist():
        readings = analysis.data.y[(known == level) & counts]
        x = np.array([calibration.x_at(y) for y in readings[:_MOST_READ_BACK].tolist()])
        mean = float(x.mean())
        cv = 100 * float(x.std(ddof=1)) / abs(mean) if len(x) > 1 and level and mean else np.nan
        found.append(Level(level, len(x), mean, 100 * mean / level if level else np.nan, cv))
    return found
