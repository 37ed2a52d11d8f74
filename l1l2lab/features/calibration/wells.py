"""Gathering the wells of each unknown, from typed lines and from the table's rows without x."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from l1l2core import InputError

from ...models.analysis import Analysis
from ...question.filters import matching
from ...reading.values.spelling import is_missing, is_off_scale
from ...reading.values.typed import read_like
from ...spec.spec import MOST_UNKNOWNS, Questions
from .calibration import standards_x
from .typed_lines import is_no_reading, name_and_cells

# These say why a well is not used.
STRAY, NOT_POSITIVE = "is a stray", "is not positive"
OVERFLOWED, BELOW_RANGE = "overflowed", "read below the range"
EMPTY = "is empty"
MISSING = "is marked as missing"
UNREADABLE = "is not a number"


class Well(NamedTuple):
    """`value` is the reading less any blank, or NaN if there is none. `text` is as it was written.

    A typed well has no `row`. A well with a `fault` is not used.
    """

    value: float
    text: str
    row: int | None = None
    fault: str = ""


class Replicates(NamedTuple):
    """The wells of one unknown."""

    name: str
    wells: tuple[Well, ...]
    dilution: float = 1.0

    @classmethod
    def of_values(cls, values: Iterable[float]) -> "Replicates":
        return cls("", tuple(Well(float(value), f"{value:.15g}") for value in values))


def readings_to_read_off(analysis: Analysis, questions: Questions) -> list[Replicates]:
    """Return each unknown's name, wells and dilution, or refuse if none can be read off."""
    standards_x(analysis.model)
    readings = [_typed(analysis, line) for line in questions.unknowns if line.strip()]
    if questions.file_unknowns:
        readings += rows_without_x(analysis)
    if len(readings) > MOST_UNKNOWNS:
        raise InputError(f"There are over {MOST_UNKNOWNS:,} unknowns. Filter the rows.")
    return readings


def _without_reading(text: str, row: int | None = None) -> Well:
    if is_off_scale(text):
        return Well(np.nan, text, row, BELOW_RANGE if text.startswith("<") else OVERFLOWED)
    if not text:
        return Well(np.nan, text, row, EMPTY)
    return Well(np.nan, text, row, MISSING if is_missing(text) else UNREADABLE)


def _typed(analysis: Analysis, line: str) -> Replicates:
    model = analysis.model
    column = analysis.table[model.formula.response]
    largest = float(np.abs(model.values(column.name) + model.blank).max())
    name, cells = name_and_cells(line, column, largest)
    is_lone = len(cells) == 1 and not name
    numbers = [cell for cell in cells if is_lone or not is_no_reading(cell)]
    values = dict(zip(numbers, read_like(column, numbers).tolist(), strict=True)) if numbers else {}
    wells = []
    for cell in cells:
        if cell not in values:
            wells.append(_without_reading(cell))
        elif values[cell] in column.codes:
            wells.append(Well(np.nan, cell, None, MISSING))
        else:
            wells.append(Well(values[cell] - model.blank, f"{values[cell]:.15g}"))
    return Replicates(name, tuple(wells))


def rows_without_x(analysis: Analysis) -> list[Replicates]:
    """Return each unknown among the rows whose x is empty.

    Rows with one name and one dilution are replicates.
    """
    model, spec = analysis.model, analysis.spec
    table = model.edited
    if model.only_predictor is None:
        return []
    response, x = table[model.formula.response], table[model.only_predictor]
    # A filter on x is about the standards.
    where = tuple(each for each in spec.selection.where if each.column != x.name)
    wanted = np.isnan(x.values) & matching(table, where)
    wanted[table.positions(spec.selection.excluded)] = False
    labels = table[spec.label] if spec.label else x
    is_written = ~(np.isnan(response.values) & np.isnan(labels.values))
    is_written[[*response.strays, *x.strays]] = True
    factors = table[spec.questions.dilution].values if spec.questions.dilution else None

    def well_at(at: int) -> Well:
        value, text = float(response.values[at]), response.shown(at)
        row = int(table.rows[at])
        if value in response.codes:
            return Well(np.nan, text, row, MISSING)
        if np.isnan(value) or is_off_scale(response.strays.get(at, "")):
            return _without_reading(response.strays.get(at, ""), row)
        return Well(value - model.blank, text, row)

    wells: dict[tuple[str, float], list[Well]] = {}
    for at in np.flatnonzero(wanted & is_written)[: 4 * MOST_UNKNOWNS].tolist():
        name, well = labels.shown(at) or x.shown(at), well_at(at)
        factor = float(factors[at]) if factors is not None and factors[at] > 0 else 1.0
        # An unmarked well is unused, and a row with neither a name nor a reading is no sample.
        if name or not (table.plate or well.fault in (EMPTY, MISSING, UNREADABLE)):
            wells.setdefault((name or f"row {well.row}", factor), []).append(well)
    counts = Counter(name for name, _ in wells)
    found = [
        Replicates(f"{name} 1:{factor:g}" if counts[name] > 1 else name, tuple(own), factor)
        for (name, factor), own in wells.items()
    ]
    return sorted(found, key=_in_natural_order) if table.plate else found


def _in_natural_order(unknown: Replicates) -> str:
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(9), unknown.name)
