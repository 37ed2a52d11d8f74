"""Seasons and slopes over a column of time, in the units that people use."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Floats

from ..reading.table import Column
from ..reading.values.time_units import DAY, scale_and_origin
from ..spec.formula import SEASONS, Term

_YEAR = 365.2425 * DAY
_SECONDS = dict(zip(SEASONS, (_YEAR, 7 * DAY, DAY), strict=True))
_ADJECTIVES = dict(zip(SEASONS, ("yearly", "weekly", "daily"), strict=True))
_SPOKEN_UNITS = {"year": _YEAR, "day": DAY, "hour": 3600, "minute": 60, "second": 1}


class Season(NamedTuple):
    """`name` is one of SEASONS, or the period as it was typed. `period` is in the unit of x."""

    name: str
    period: float
    harmonics: int

    @property
    def labels(self) -> list[str]:
        """The names of its waves' columns. "sin(year/2)" comes round in half a year."""
        parts = [self.name, *(f"{self.name}/{k}" for k in range(2, self.harmonics + 1))]
        return [f"{wave}({part})" for part in parts for wave in ("sin", "cos")]

    @property
    def words(self) -> str:
        known = _ADJECTIVES.get(self.name)
        return f"a {known} cycle" if known else f"a cycle with a period of {self.name}"


def season_of(column: Column, name: str, harmonics: int = 0) -> Season:
    if name in SEASONS and column.kind == "date":
        return Season(name, _SECONDS[name] / scale_and_origin(column.unit)[0], harmonics)
    try:
        period = float(name)
    except ValueError:
        period = 0.0
    if not 0 < period < np.inf:
        words = "year, week, day, or " if column.kind == "date" else ""
        raise InputError(
            f"“{name}” is no period of “{column.name}”. Give {words}a positive number in the "
            "unit of that column."
        )
    return Season(name, period, harmonics)


def seasons_of(term: Term, column: Column) -> list[Season]:
    return [season_of(column, *each) for each in Counter(term.seasons).items()]


def spoken_unit(column: Column, x: Floats) -> tuple[float, str]:
    """Return the step of x for which a slope is stated, and words such as " per year"."""
    if column.kind != "date":
        return 1.0, ""
    seconds = scale_and_origin(column.unit)[0]
    within = (name for name, size in _SPOKEN_UNITS.items() if np.ptp(x) * seconds >= 1.5 * size)
    name = next(within, "second")
    return _SPOKEN_UNITS[name] / seconds, f" per {name}"
