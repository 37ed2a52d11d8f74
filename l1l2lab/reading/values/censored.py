"""Cells such as "<0.05" or "BLQ", which say on which side of a limit a value lies."""

import re
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from l1l2core.validation import Floats, Indices

from ..table import Column
from .spelling import (
    ABOVE_IN_WORDS,
    BELOW_IN_WORDS,
    GROUPING,
    NUMBER,
    WITH_COMMA,
    WITH_POINT,
    is_unit,
)

_WITH_A_NUMBER = re.compile(
    rf"(?P<side>[<>≤≥])=? ?(?:[A-Za-z]{{2,4}} ?\(?)?(?P<number>{NUMBER}) ?(?P<unit>[^\s*)]*)\)?\**"
)
_BELOW = re.compile(f"{BELOW_IN_WORDS}|(?i:l?lo[dq])")
_ABOVE = re.compile(f"{ABOVE_IN_WORDS}|(?i:ulo[dq])")


@dataclass(frozen=True, eq=False)
class Censored:
    """For each row, `sides` is −1 if it is below its limit, 1 if above, and otherwise 0.

    `values` are the column's, with the limit in those rows, or NaN if the cell does not give it.
    """

    sides: Floats
    values: Floats

    def among(self, positions: Indices, rows: Indices) -> Floats:
        """Return the values at `positions`. A limit without a number is the extreme of `rows`."""
        values, sides = self.values[positions], self.sides[positions]
        if not (is_open := np.isnan(values) & (sides != 0)).any():
            return values
        known = self.values[rows][~np.isnan(self.values[rows])]
        ends = (known.min(), known.max()) if len(known) else (np.nan, np.nan)
        return np.where(is_open, np.where(sides < 0, *ends), values)


_KNOWN: WeakKeyDictionary[Column, Censored | None] = WeakKeyDictionary()


def censored_in(column: Column) -> Censored | None:
    """Return the limits among a column's cells, or None if it has none."""
    if column.kind != "number" or not column.strays:
        return None
    if column not in _KNOWN:
        _KNOWN[column] = _found(column)
    return _KNOWN[column]


def _found(column: Column) -> Censored | None:
    values = np.where(np.isin(column.values, column.codes), np.nan, column.values)
    measured = values[~np.isnan(values)]
    read = {text: _limit_in(text, column, measured) for text in set(column.strays.values())}
    sides = np.zeros(len(values))
    for at, text in column.strays.items():
        sides[at], values[at] = read[text]
    return Censored(sides, values) if sides.any() else None


def _limit_in(text: str, column: Column, measured: Floats) -> tuple[float, float]:
    """Return a cell's side and its limit. One in another unit than its column's is not taken."""
    if _BELOW.fullmatch(text) or _ABOVE.fullmatch(text):
        return -1 if _BELOW.fullmatch(text) else 1, np.nan
    if not (found := _WITH_A_NUMBER.fullmatch(text)):
        return 0, np.nan
    side, number = -1 if found["side"] in "<≤" else 1, found["number"].replace("−", "-")
    named = [word for word in re.split(r"[\s_()\[\],]+", column.name)[1:] if is_unit(word)]
    units = [*filter(None, [column.unit, *named])]
    is_in_the_unit = found["unit"] in ("", *units) or (not units and is_unit(found["unit"]))
    if not (is_in_the_unit and (meanings := _meanings(number))):
        return 0, np.nan
    # "<1,000" is what lies nearer to the end of the measured values.
    end = abs(float(np.quantile(measured, 0.5 + 0.45 * side))) if len(measured) else 1.0
    return side, min(meanings, key=lambda each: abs(np.log((abs(each) or 1) / (end or 1))))


def _meanings(number: str) -> list[float]:
    """Return what a number is with a decimal point and with a decimal comma, where it can be."""
    marks = [
        mark
        for mark, form in (("point", WITH_POINT), ("comma", WITH_COMMA))
        if re.match(form, number)
    ]
    values = [float(re.sub(GROUPING[mark], "", number).replace(",", ".")) for mark in marks]
    return [value for value in values if abs(value) < 1e100]


def cell_beyond(side: float, limit: float) -> str:
    """Return the cell that says so, for a column that is worked out from a censored one."""
    text = f"{limit:.12g}"
    # With a further zero, 1.234 cannot be taken for 1234.
    if "." in text and len(_meanings(text)) > 1:
        text += "0"
    return ("<" if side < 0 else ">") + text


def is_a_limit(text: str, column: Column) -> bool:
    return column.kind == "number" and _limit_in(text, column, np.empty(0))[0] != 0
