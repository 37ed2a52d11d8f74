"""The design of an experiment, read from the predictors and the other columns, and never from y."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from l1l2core.linalg import spread_rows
from l1l2core.selection import candidates, design, tuning
from l1l2core.selection.candidates import ANYTHING, OBSERVED, ON_DOSES, OVER_TIME, Expected
from l1l2core.validation import Floats, Indices

from ...common.stages import stage
from ...models.model import Model
from ...question.columns import is_set
from ...question.names import NOTE, REPLICATE
from ...reading.plates.wells import OWN_COLUMNS
from ...reading.table import Column
from ...reading.time_columns import is_time


@dataclass(frozen=True)
class Experiment:
    """`groupings` are the columns that group the rows, and `copies` the rows at the usual x.

    In a series, each row follows the one before it in the file, within the levels of `series_in`.
    """

    is_log: bool = False
    is_dilution: bool = False
    is_over_time: bool = False
    is_observed: bool = False
    copies: int = 1
    groupings: tuple[str, ...] = ()
    is_series: bool = False
    series_in: str | None = None
    of_the_job: Expected | None = None

    @property
    def expected(self) -> Expected:
        if self.of_the_job:
            return self.of_the_job
        if self.is_over_time:
            return OVER_TIME
        if self.is_observed:
            return OBSERVED
        return ON_DOSES if self.is_dilution else ANYTHING


def codes_of(values: Floats) -> Indices:
    """Return a code for each distinct value, from 0 up. Empty cells share the last."""
    return np.unique(values, return_inverse=True)[1]


class Arrangement(NamedTuple):
    """The part of an `Experiment` that says how its rows lie, which is quick to read."""

    groupings: tuple[str, ...]
    is_series: bool
    series_in: str | None


@stage()
def arrangement(model: Model) -> Arrangement:
    some, name = model.usable, model.only_predictor
    if len(some) > tuning.MOST_ROWS_READ:
        some = some[spread_rows(len(some), tuning.MOST_ROWS_READ)]
    groupings = _groupings(model, name, some) if name else ()
    first_rows = model.usable[: tuning.MOST_ROWS_READ]
    # None stands for all rows as one series.
    series = [by for by in (None, *groupings) if _is_series(model, first_rows, by)]
    return Arrangement(groupings, bool(series), series[0] if series else None)


@stage()
def experiment(model: Model) -> Experiment:
    """Read the design from all rows that could be fitted, so that excluding some keeps it."""
    groupings, is_series, series_in = arrangement(model)
    if (name := model.only_predictor) is None:
        return Experiment(is_series=is_series)
    first_rows = model.usable[: tuning.MOST_ROWS_READ]
    x = model.values(name, model.usable)
    job = model.formula.job
    is_over_time = model.is_over_time
    of_doses = candidates.ON_LOG_DOSES if model.formula.log_base else candidates.DOSE_RESPONSE
    spec = np.column_stack([codes_of(model.values(by, first_rows)) for by in (name, *groupings)])
    return Experiment(
        is_log=design.lives_on_log_scale(x),
        is_dilution=design.is_dilution_series(x) and not is_over_time,
        is_over_time=is_over_time,
        is_observed=design.seems_observed(x),
        copies=_usual_copies(np.unique(spec, axis=0, return_counts=True)[1]),
        groupings=groupings,
        is_series=is_series,
        series_in=series_in,
        of_the_job={"dose": of_doses, "calibration": candidates.CALIBRATION}.get(job),
    )


def _usual_copies(counts: Indices) -> int:
    """Return the rows at the usual setting, or 1 where x only repeats here and there."""
    usual = int(np.median(counts))
    return usual if np.mean(counts == usual) >= tuning.SHARE_OF_FULL_REPLICATES else 1


def _unused(model: Model) -> list[Column]:
    used = {model.formula.response, *model.formula.weighting_columns, *model.encoding.terms}
    return [c for c in model.table.columns if c.name not in used and not c.problem][
        : tuning.MOST_COLUMNS_READ
    ]


def may_hold_labels(column: Column, values: Floats) -> bool:
    """Return whether these values of a column are text or whole numbers, where there are any."""
    given = values[~np.isnan(values)]
    is_whole = column.kind == "number" and len(given) > 0 and (given == given.round()).all()
    return column.kind == "text" or bool(is_whole)


def _groupings(model: Model, predictor: str, positions: Indices) -> tuple[str, ...]:
    x, found = model.values(predictor, positions), []
    for column in _unused(model):
        if model.table.plate and column.name in OWN_COLUMNS:
            continue  # A plate's rows and columns are places, and its replicates lie across them.
        values = model.values(column.name, positions)
        if (values == values[0]).all():
            continue
        is_a_factor = column.kind == "number" and is_set(column)
        if not (is_a_factor or may_hold_labels(column, values)) or NOTE.search(column.name):
            continue
        codes = codes_of(values)
        if 2 * codes.max() > len(codes) or not design.groups_the_rows(codes, x):
            continue
        is_given = ~np.isnan(values)
        if column.kind == "text" or design.numbers_its_groups(codes[is_given], x[is_given]):
            found.append(column.name)
    found.sort(key=lambda name: bool(REPLICATE.fullmatch(name)))
    return tuple(found[: tuning.MOST_GROUPINGS])


def _is_series(model: Model, positions: Indices, by: str | None) -> bool:
    """Return whether the file's order is one of time, or of even steps of a predictor."""
    codes = codes_of(model.values(by, positions)) if by else np.zeros(len(positions), np.intp)
    predictors = [
        model.table[name] for name in model.encoding.terms if name not in model.encoding.levels
    ]
    if not predictors:  # Nothing else can have decided the order of the rows.
        return True
    for column in predictors:
        if design.is_evenly_stepped(model.values(column.name, positions), codes):
            return True
        if is_time(column) and design.runs_one_way(model.values(column.name, positions), codes):
            return True
    clocks = filter(is_time, _unused(model))
    return any(_keeps_time(model.values(column.name, positions), codes) for column in clocks)


def _keeps_time(values: Floats, codes: Indices) -> bool:
    """Return whether a clock runs one way. Rows may share a time, if most times are their own."""
    is_new = np.append(True, (np.diff(values) != 0) | (np.diff(codes) != 0)) & ~np.isnan(values)
    return bool(
        is_new.mean() > tuning.SHARE_OF_NEW_TIMES
        and design.runs_one_way(values[is_new], codes[is_new])
    )
