"""A window of x, as for initial rates. It is kept as two conditions of the filter."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.validation import as_between

from ..reading.table import Column, Table
from ..reading.values.time_units import time_text
from ..reading.values.typed import read_like
from ..spec.spec import Condition, Spec

_BETWEEN = re.compile(r";|\.\.|\bto\b")
_TWO_PARTS = re.compile(r"[0-9]+:[0-9]{2}(?:[.,][0-9]+)?")


class Window(NamedTuple):
    """The ends are included. Each is written as in the column, or is empty if it is open."""

    column: str
    low: str = ""
    high: str = ""

    @property
    def conditions(self) -> tuple[Condition, ...]:
        ends = {">=": self.low, "<=": self.high}
        return tuple(Condition(self.column, sign, end) for sign, end in ends.items() if end)

    @property
    def text(self) -> str:
        """The ends as a user would type them."""
        return f"{self.low} to {self.high}".strip()

    @property
    def words(self) -> str:
        if self.low and self.high:
            return f"a window of “{self.column}” from {self.low} to {self.high}"
        if self.low:
            return f"a window of “{self.column}” from {self.low} on"
        return f"a window of “{self.column}” up to {self.high}"


def only_x(spec: Spec) -> str | None:
    """Return the one predictor that is neither a category nor what makes the groups."""
    names = {term.column for term in spec.formula.terms if term.form != "category"}
    names -= set(spec.by_columns)
    return names.pop() if len(names) == 1 else None


def window_of(spec: Spec) -> Window | None:
    """Return the window that the filter puts on x, if it does."""
    if (name := only_x(spec)) is None:
        return None
    own = [each for each in spec.selection.where if each.column == name]
    ends = {each.comparison: each.value for each in own}
    window = Window(name, ends.get(">=", ""), ends.get("<=", ""))
    return window if window.conditions else None


def with_window(table: Table, spec: Spec, given: Any) -> Spec:
    """Return the spec with this window in place of any other. An empty one removes it.

    It is `given` as a pair, with None for an open end, or as a text such as 0:5 or "0:30 to 5:00".
    """
    if (name := only_x(spec)) is None:
        raise InputError(
            "A window is on one predictor of numbers or times. Name it with --x, or keep rows by "
            "any column with --where."
        )
    column = table[name]
    window = Window(name, *_as_in_the_column(column, _ends(given)))
    _require_rows(column, window)
    others = [
        each
        for each in spec.selection.where
        if each.column != name or each.comparison not in (">=", "<=")
    ]
    selection = replace(spec.selection, where=(*others, *window.conditions))
    return replace(spec, selection=selection)


def _ends(given: Any) -> list[str]:
    if isinstance(given, str):
        ends = _split(given.strip())
    else:
        ends = [_end_text(end) for end in np.ravel(np.array(given, dtype=object))]
    if len(ends) != 2:
        raise InputError(
            f"“{str(given)[:60]}” is not a window. Write it like 0:5, or like “0:30 to 5:00” for "
            "times. Either end may be left out."
        )
    return [end.strip() for end in ends]


def _split(text: str) -> list[str]:
    """Split at the word between the ends, or else at the colon that is not part of a time."""
    if _BETWEEN.search(text):
        return _BETWEEN.split(text)
    if text.startswith(":") or not text:
        return ["", text[1:]]
    if text.endswith(":"):
        return [text[:-1], ""]
    parts = text.split(":")
    if len(parts) % 2:
        return [text]
    half = len(parts) // 2
    return [":".join(parts[:half]), ":".join(parts[half:])]


def _end_text(end: Any) -> str:
    if end is None or end in (-np.inf, np.inf):
        return ""
    if isinstance(end, int | float | np.number):
        return repr(as_between(end, "An end of the window", -np.inf)).removesuffix(".0")
    return str(end)


def _as_in_the_column(column: Column, ends: list[str]) -> list[str]:
    """Write out times such as 5:00, as hours or as minutes by which suits the measured times."""
    short = [end for end in ends if _TWO_PARTS.fullmatch(end)]
    if column.kind != "date" or not short:
        return ends
    as_hours = read_like(replace(column, name="time (h:mm)"), short)

    def suitability(values: np.ndarray) -> tuple[int, int]:
        is_inside = (values >= np.nanmin(column.values)) & (values <= np.nanmax(column.values))
        is_measured = np.isclose(values[:, None], np.unique(column.values)).any(axis=1)
        return int(is_inside.sum()), int(is_measured.sum())

    values = max(as_hours, as_hours / 60, key=suitability)
    written = {
        end: time_text(value, column.unit)
        for end, value in zip(short, values.tolist(), strict=True)
    }
    return [written.get(end, end) for end in ends]


def _require_rows(column: Column, window: Window) -> None:
    if not window.conditions:
        return
    low = read_like(column, [window.low])[0] if window.low else -np.inf
    high = read_like(column, [window.high])[0] if window.high else np.inf
    if low >= high:
        raise InputError(
            f"The window would run from {window.low} to {window.high}. Give the lower end first, "
            "and put “to” between times, as in “0:00 to 5:00”."
        )
    inside = column.values[(column.values >= low) & (column.values <= high)]
    if len(np.unique(inside)) < 2:
        first = column.shown(int(np.nanargmin(column.values)))
        last = column.shown(int(np.nanargmax(column.values)))
        raise InputError(
            f"There are fewer than two values in {window.words}. The data run from {first} to "
            f"{last}. Widen the window."
        )
