"""Times of day and durations, as seconds."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core.validation import Floats, Mask

from ..options import ReadOptions
from ..table import Column
from .cells import Cells, Context, distinct, groups, matches, whole_numbers
from .time_spelling import CLOCK, SPELLED_DURATION, ZONE
from .time_units import DAY, in_unit

_SAYS_MINUTES = re.compile(r"(?<![h:])\bm+(?:in)?:s+|\bmin(?:ute)?s?\b|_min|mm_?ss", re.IGNORECASE)
_SAYS_HOURS = re.compile(r"h+(?:rs?)?:m+|hh_?mm", re.IGNORECASE)
# A jump back is a clock starting over if the step that this leaves is at most so many usual ones.
_LONGEST_WRAPPED_STEP = 3


@dataclass(frozen=True, eq=False)
class Clocks:
    """This holds a column of times as `seconds`, with a:b read as hours and minutes.

    `short` marks the cells where a:b could also be minutes and seconds. `says_half` is true if any
    cell says AM or PM.
    """

    seconds: Floats
    short: Mask
    says_half: bool


def read_clocks(cells: pa.Array) -> Clocks:
    """Read times of day and durations as seconds. A time with an offset is converted to UTC."""
    unique, at = distinct(cells)
    seconds = np.full(len(unique), np.nan)
    short = np.zeros(len(unique), bool)
    says_half = False
    for pattern in (CLOCK + ZONE, SPELLED_DURATION):
        left = np.flatnonzero(np.isnan(seconds))
        found, parts = groups(unique.take(left), pattern)
        days, a, b, c = (whole_numbers(parts[key]) for key in ("days", "a", "b", "c"))
        fraction = (
            whole_numbers(parts["fraction"], 0)
            / 10.0 ** pc.utf8_length(parts["fraction"]).to_numpy()
        )
        value = np.nan_to_num([days, a, b, c]).T @ [DAY, 3600, 60, 1] + fraction
        if pattern == SPELLED_DURATION:
            # One part alone, such as "5 m", is a number with a unit.
            compound = (np.isfinite([days, a, b, c]).sum(axis=0) > 1).any()
            value[np.isnan([days, a, b, c]).all(axis=0) | ~compound] = np.nan
        else:
            half, has_fraction = matches(parts["half"], "."), matches(parts["fraction"], ".")
            says_half = bool(half.any())
            value += half * 3600 * (a % 12 - a + 12 * matches(parts["half"], "[pP]"))
            # No one writes 7:30.5 for hours and minutes.
            value = np.where(np.isnan(c) & has_fraction, 60 * a + b + fraction, value)
            short[left[found]] = np.isnan(c) & np.isnan(days) & ~half & ~has_fraction
            # As Python writes it, "-1 day, 23:00:00" is minus one hour.
            negative = matches(parts["sign"], "[-−]")
            worded = matches(unique.take(left[found]), "d")
            value = np.where(negative, np.where(worded, value - 2 * DAY * days, -value), value)
            value = np.where((b < 60) & ~(c > 61), value - _offsets(parts["zone"]), np.nan)
        seconds[left[found]] = value
    return Clocks(seconds[at], short[at], says_half)


def _offsets(zones: pa.Array) -> Floats:
    unique, at = distinct(zones)

    def seconds(zone: str) -> int:
        return int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0))

    return np.array([seconds(zone) if zone else 0 for zone in unique.to_pylist()], float)[at]


class ClockCells(Cells):
    def __init__(self, name: str, cells: pa.Array, options: ReadOptions) -> None:
        super().__init__(name, cells, options)
        self.clocks = read_clocks(cells)
        self.readable = np.isfinite(self.clocks.seconds)
        self.dated = False  # a date column says which day each time is on

    def seconds(self, context: Context) -> Floats:
        """Return the times in seconds, having decided whether a:b means h:mm or mm:ss.

        The user's option decides first, then the column's name, and then the smoother series.
        """
        hours, short = self.clocks.seconds, self.clocks.short & self.readable
        if not short.any():
            return hours
        minutes, chosen = np.where(short, hours / 60, hours), context.options.clock
        if chosen is None and not _SAYS_HOURS.search(self.name) and not self.dated:
            if _SAYS_MINUTES.search(self.name):
                chosen = "mm:ss"
            elif (self.readable & ~short).any() and not self.clocks.says_half:
                travel = [np.abs(np.diff(each[self.readable])).sum() for each in (hours, minutes)]
                chosen = "mm:ss" if travel[1] < travel[0] else None
            words = {"h:mm": "hours and minutes", "mm:ss": "minutes and seconds"}
            this, other = ("mm:ss", "h:mm") if chosen else ("h:mm", "mm:ss")
            text = (
                f"“{self.cells[int(short.argmax())].as_py()}” in “{self.name}” is read as "
                f"{words[this]}."
            )
            doubtful = not chosen and bool(np.nanmax(hours) > DAY)
            context.guess(self.name, text, "clock", {f"Read as {words[other]}": other}, doubtful)
        return minutes if chosen == "mm:ss" else hours

    def columns(self, context: Context) -> list[Column]:
        seconds = self.seconds(context)
        if context.options.midnight != "same-day" and not self.dated:
            seconds = self._unwrapped(seconds, context)
        return [self.column("date", *in_unit(seconds, None, context.options))]

    def _unwrapped(self, seconds: Floats, context: Context) -> Floats:
        """Return the seconds, counting on past each place where the clock starts over.

        Only a series that otherwise runs one way is changed.
        """
        times = seconds[self.readable]
        if len(times) < 3 or times.min() < 0 or times.max() > DAY:
            return seconds
        periods = {DAY: "midnight"}
        if times.min() >= 3600 and times.max() < 13 * 3600 and not self.clocks.says_half:
            periods = {DAY // 2: "12 o'clock"} | periods
        if times.max() < 3600 and not matches(self.cells[:200], ":.*:").any():
            periods = {3600: "the full hour"} | periods
        way = 1 if np.diff(times).clip(-1e-9, 1e-9).sum() >= 0 else -1
        steps, forced = way * np.diff(times), context.options.midnight == "next-day"
        tolerance = 0.0 if forced else 3 * np.median(np.abs(steps)) / 2
        back = steps < -tolerance
        if not back.any() or (back.mean() > 0.4 and not forced) or not (steps > 0).any():
            return seconds
        longest = _LONGEST_WRAPPED_STEP * steps.max()
        for period, when in periods.items():
            wraps = back & (steps + period <= longest) & (steps + period >= 0)
            wraps &= np.median(np.abs(steps)) <= period / 4
            if forced and period == DAY:
                wraps = back
            if wraps.any() and (
                wraps.sum() == back.sum() or (steps[back & ~wraps] > -period / 4).all()
            ):
                turns = way * np.append(0, wraps.cumsum())
                result = seconds.copy()
                result[self.readable] += period * (turns - turns.min())
                row = context.rows[self.readable][wraps.argmax() + 1]
                text = (
                    f"“{self.name}” passes {when} at row {row}, so it goes on counting from there."
                )
                context.guess(
                    self.name, text, "midnight", {"Take the times as written": "same-day"}
                )
                return result
        if np.median(np.abs(steps)) > DAY / 4:  # times in no order
            return seconds
        row = context.rows[self.readable][back.argmax() + 1]
        text = (
            f"“{self.name}” jumps back at row {row}. If that is the next day, the slope is wrong."
        )
        context.guess(self.name, text, "midnight", {"It is the next day": "next-day"}, True)
        return seconds
