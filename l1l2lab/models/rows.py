"""Which rows of a table an analysis uses, and the cells that were changed in it."""

from dataclasses import dataclass, replace

import numpy as np

from l1l2core import InputError
from l1l2core.simulation.data import random_stream
from l1l2core.validation import Floats, Indices, as_count, require_choice

from ..reading.table import Column, Table
from ..reading.values.censored import Censored, is_a_limit
from ..spec.formula import HIGHEST_DEGREE, Formula
from ..spec.spec import Correction, Injection
from ..spec.transforms import Transform

_TYPING_ERROR = 10.0
_BARS = ("y bar", "x bar")
# Each of these uses takes the values that this transform takes.
_TAKES_WHAT = {
    "weight": "log",
    "y bar": "log",
    "x bar": "^0.5",
    "category": "linear",
    "cluster": "linear",
}


@dataclass(frozen=True, eq=False)
class Fault:
    """A fault lists the rows that are lost because `column` is unusable there for this `use`."""

    column: Column
    positions: Indices
    use: str
    blank: float = 0.0  # taken off each value before it was judged

    def reason(self, position: int) -> str:
        name, cell = self.column.name, self.column.cell(position)
        if isinstance(cell, float) and cell not in self.column.codes:
            if self.use == "weight":
                need = "a weight needs a positive number"
            elif self.use in _BARS:
                need = "an error bar on y must be positive"
            else:
                need = Transform(self.use).need
            return f"“{name}” is {cell - self.blank:g}, and {need}"
        if isinstance(cell, float):
            return f"“{name}” is {cell:g}, a code for a missing value"
        if cell:
            return f"“{name}” holds “{cell[:60]}”, which is not a {self.column.kind}"
        return f"“{name}” is missing"


def corrected(table: Table, corrections: tuple[Correction, ...]) -> Table:
    for each in corrections:
        column, (position,) = table[each.column], table.positions([each.row])
        values = column.values.copy()
        levels = column.levels
        value = each.value
        strays = {at: text for at, text in column.strays.items() if at != position}
        if isinstance(value, str) and is_a_limit(value, column):
            strays[int(position)], value = value, None
        if isinstance(value, str) != (column.kind == "text") and value is not None:
            raise InputError(f"“{value}” does not suit the column “{column.name}”. Correct it.")
        if isinstance(value, str):
            if value not in levels:
                levels += (value,)
            value = levels.index(value)
        values[position] = np.nan if value is None else value
        table = table.with_column(replace(column, values=values, levels=levels, strays=strays))
    return table


def mistyped(table: Table, formula: Formula, injection: Injection) -> Table:
    """Return the table with the injected errors in x, which make some values ten times as large."""
    if not injection.wrong_x:
        return table
    name = next((term.column for term in formula.terms if term.form != "category"), None)
    if name is None:
        raise InputError("Errors in x need a number predictor. Choose one, or inject none.")
    values = table[name].values.copy()
    filled = np.flatnonzero(np.isfinite(values) & (values != 0))
    count = as_count(injection.wrong_x, "The number of errors in x", 0, len(filled))
    values[random_stream(injection.seed, 5).permutation(filled)[:count]] *= _TYPING_ERROR
    return table.with_column(replace(table[name], values=values))


def _needs(formula: Formula, cluster: str | None) -> list[tuple[str, str]]:
    """Check the formula, and return the name of each column in use together with its use."""
    require_choice(formula.weight_power, "The power of the weights", (1, -1, -2))
    needs = [(formula.response, formula.response_form)]
    for term in formula.terms:
        as_count(term.degree, "The degree", 1, HIGHEST_DEGREE)
        if term.column == formula.response:
            raise InputError(f"“{term.column}” is the response, so it cannot be a predictor too.")
        needs.append((term.column, term.form))
    if formula.weights:
        needs.append((formula.weights, "weight"))
    for bar, use in zip((formula.bars.y, formula.bars.x), _BARS, strict=True):
        if isinstance(bar, str):
            needs.append((bar, use))
    if cluster:
        needs.append((cluster, "cluster"))
    return needs


def usable(
    table: Table,
    formula: Formula,
    kept: Indices,
    cluster: str | None,
    blank: float,
    limits: Censored | None,
) -> tuple[Indices, list[Fault]]:
    """Return the `kept` positions at which every column in use is usable, and the faults.

    Unused columns lose no rows. The response is judged with its `limits`, and less the `blank`.
    """
    faults, rows = [], kept
    for name, use in _needs(formula, cluster):
        column = table[name]
        _require_suitable(column, use)
        values = column.values if len(kept) == len(column.values) else column.values[kept]
        if limits and name == formula.response:
            values = limits.among(kept, rows)
        offset = blank if name == formula.response else 0.0
        good = Transform(_TAKES_WHAT.get(use, use)).takes(values - offset if offset else values)
        # A label such as 999 names a cluster like any other, and no row is lost to it.
        if column.codes and use != "cluster":
            good &= ~np.isin(values, column.codes)
        if use in ("weight", *_BARS):
            _require_no_negative(table.rows[kept], values, column, use)
        faults.append(Fault(column, kept[~good], use, offset))
        if len(faults[-1].positions):
            kept = kept[good]
    if len(kept) == 0:
        worst = max(faults, key=lambda fault: len(fault.positions))
        reason = worst.reason(int(worst.positions[0]))
        raise InputError(f"No usable row is left; in most, {reason}. Choose other columns.")
    return kept, faults


def _require_suitable(column: Column, use: str) -> None:
    if column.problem:
        raise InputError(column.problem)
    if column.kind == "text" and use not in ("category", "cluster"):
        data = f" such as “{column.levels[0]}”" if column.levels else ""
        raise InputError(
            column.unread
            or f"“{column.name}” holds text{data}, not numbers. Choose a number column."
        )


def _require_no_negative(rows: Indices, values: Floats, column: Column, use: str) -> None:
    is_negative = (values < 0) & ~np.isin(values, column.codes)
    if is_negative.any():
        what = "weight" if use == "weight" else "error bar"
        raise InputError(
            f"The {what} in row {rows[is_negative.argmax()]} is negative. {what.capitalize()}s "
            "must be 0 or more. Correct that cell."
        )
