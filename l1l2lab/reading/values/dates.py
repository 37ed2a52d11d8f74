"""Dates, with or without a time, as days. The order of their parts is settled by evidence."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core.validation import Floats, Indices, Mask

from ..options import ReadOptions
from ..table import Column
from .cells import Cells, Context, distinct, groups, matches, whole_numbers
from .clocks import read_clocks
from .time_spelling import COMPACT_DATE, DATE_FORMS, MONTHS, WEEKDAY
from .time_units import DAY, first_day, in_unit

_FIELDS = ("year", "month", "day", "first", "second", "either")
_DATE_NAME = re.compile(
    r"date|datum|fecha|day|time|stamp|y+m+d+|ymd|^dat[ao]$|^dt$|^tag$|^jour$", re.IGNORECASE
)
_COMPACT_TIME = r"^([0-9]{8})[T_ ]?([0-2][0-9]):?([0-5][0-9]):?([0-5][0-9])?Z?$"
_ORDER_WORDS = {
    "day-first": "day, month, year",
    "month-first": "month, day, year",
    "year-first": "year, month, day",
    "month-year": "month and year",
}


class DateCells(Cells):
    """These cells are read as dates. Each different date or time is parsed only once."""

    forms: tuple[str, ...] = DATE_FORMS

    def __init__(self, name: str, cells: pa.Array, options: ReadOptions) -> None:
        super().__init__(name, cells, options)
        dates, self.times = _date_and_time(self.spelled_out(cells))
        unique, self._at = distinct(dates)
        unique = pc.replace_substring_regex(unique, f"^{WEEKDAY}", "")
        self._parts = parts = {field: np.full(len(unique), np.nan) for field in _FIELDS}
        self._short_year, known = np.zeros(len(unique), bool), np.zeros(len(unique), bool)
        for form in self.forms:
            if len(left := np.flatnonzero(~known)) == 0:
                break
            found, texts = groups(unique.take(left), form)
            known[left[found]] = True
            for field, text in texts.items():
                self._keep(field, text, left[found])
        self.readable = known[self._at] & np.isfinite(self.times)
        numeric = np.isfinite(parts["first"])
        self._year_may_lead = bool(numeric.any()) and bool(
            (self._short_year & (parts["second"] <= 12) & (np.abs(parts["year"] - 16) <= 15))[
                numeric
            ].all()
            and matches(unique.filter(numeric), "^[0-9]{2}").all()
        )
        proofs = {"day-first": parts["first"] > 12, "month-first": parts["second"] > 12}
        self.orders = frozenset(order for order, proof in proofs.items() if proof.any())

    def spelled_out(self, cells: pa.Array) -> pa.Array:
        return cells

    def _keep(self, field: str, text: pa.Array, at: Indices) -> None:
        if field == "name":
            self._parts["month"][at] = [
                MONTHS.get(name.lower(), np.nan) for name in text.to_pylist()
            ]
        elif field == "quarter":
            self._parts["month"][at] = 3 * whole_numbers(text) - 2
        else:
            self._parts[field][at] = whole_numbers(text)
        if field == "year":
            self._short_year[at] = pc.utf8_length(text).to_numpy() == 2

    def seconds(self, order: str, century: int | None) -> tuple[Floats, Floats]:
        """Return each row's seconds since 1970, reading the parts of a date in this order.

        The second result holds the full years of the dates whose year had two digits.
        """
        year, month, day, first, second, either = (self._parts[field].copy() for field in _FIELDS)
        numeric = np.isfinite(first)
        named = np.isfinite(either)
        short = self._short_year.copy()
        month[numeric] = (first if order == "month-first" else second)[numeric]
        day[numeric] = {"month-first": second, "year-first": year}.get(order, first)[numeric]
        if order == "year-first":
            year[numeric] = first[numeric]
        if order == "month-year":
            year[named], short = either[named], short | named
        elif named.any():
            # Without a year, a date that falls far back is in the next one.
            day[named] = either[named]
            turns = np.append(0, np.diff(month[named]) < -6).cumsum()
            year[named] = 2001 - ((month == 2) & (day == 29)).any() + turns
        year[short] = full_years(year[short], century)
        day[np.isnan(day)] = 1
        valid = (month >= 1) & (month <= 12) & (day >= 1) & np.isfinite(year)
        months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("M8[M]")
        start, end = ((months + k).astype("M8[D]").astype(np.int64) for k in (0, 1))
        days = np.where(valid & (start + day <= end), start + day - 1, np.nan)
        return days[self._at] * DAY + self.times, year[short]

    def _settle(self, context: Context) -> tuple[str, Mask | None, str]:
        """Return the order of the dates' parts, the cells in doubt, and what to ask about them.

        The cells are None unless the order is truly in doubt.
        """
        first, second, either = (self._parts[field] for field in ("first", "second", "either"))
        if np.isfinite(either).any():
            return self._day_or_year(context)
        if self._year_may_lead and (order := self._weigh_year_first(context)):
            ask = (
                "could have the year first or last. Choose the date order (--dates year-first, "
                "day-first or month-first)"
            )
            if order == "ask":
                return "year-first", np.isfinite(first)[self._at], ask
            return "year-first", None, ask
        doubtful = (first != second) & (first <= 12) & (second <= 12)
        evidence = self.orders or context.orders
        if len(evidence) == 1:
            return next(iter(evidence)), None, ""
        if not (self.orders or doubtful.any()):
            return "day-first", None, ""
        ask = (
            "could have the day or the month first. Choose the date order (--dates day-first "
            "or month-first)"
        )
        if not doubtful.any():
            doubtful = np.isfinite(first)
        return "day-first", doubtful[self._at], ask

    def _weigh_year_first(self, context: Context) -> str:
        """Decide whether dates such as 25-03-01 begin with the year.

        Return "year-first" if they do, "ask" if it is unclear, and "" if the year is last as usual.
        """
        first, last = (
            self._parts[field][np.isfinite(self._parts["first"])] for field in ("first", "year")
        )
        if first.max() > 31 or first.min() == 0:
            return "year-first"
        usual = [
            self.seconds(order, None)[0] for order in self.orders or ("day-first", "month-first")
        ]
        if _in_order(self.seconds("year-first", None)[0]) and not any(map(_in_order, usual)):
            self._offer(context, "year-first", ["day-first", "month-first"])
            return "year-first"
        # The year is the part that varies least.
        if len(np.unique(first)) >= len(np.unique(last)):
            return ""
        if not any(map(_in_order, usual)):
            return "ask"
        self._offer(context, next(iter(self.orders), "day-first"), ["year-first"], doubtful=True)
        return ""

    def _day_or_year(self, context: Context) -> tuple[str, Mask | None, str]:
        """Decide whether the number in Jan-23 is a day or a year, and answer as `_settle` does.

        It is the year if it cannot be a day, or if it changes less often than the month.
        """
        named = np.isfinite(self._parts["either"])
        either, month = self._parts["either"][named], self._parts["month"][named]
        if either.max() > 31 or either.min() == 0:
            return "month-year", None, ""
        changes = [np.count_nonzero(np.diff(part)) for part in (either, month)]
        if changes[1] == 0 or changes[0] == changes[1]:
            ask = (
                "could end in a day or a year. Choose the date order (--dates month-year or "
                "month-first)"
            )
            return "month-year", named[self._at], ask
        if changes[0] < changes[1]:
            self._offer(context, "month-year", ["month-first"])
            return "month-year", None, ""
        text = (
            f"The dates in “{self.name}” are read as days without a year; the year shown is "
            "arbitrary."
        )
        context.guess(self.name, text, "dates", {"Read as month and year": "month-year"})
        return "month-first", None, ""

    def _offer(
        self, context: Context, order: str, others: list[str], doubtful: bool = False
    ) -> None:
        example = self.cells[int(self.readable.argmax())].as_py()
        text = f"“{example}” in “{self.name}” is read as {_ORDER_WORDS[order]}."
        choices = {f"Read as {_ORDER_WORDS[other]}": other for other in others}
        context.guess(self.name, text, "dates", choices, doubtful)

    def settled(self, context: Context) -> tuple[Floats, str]:
        """Return the seconds since 1970, and the question to ask if the order is in doubt."""
        options = context.options
        if options.dates:
            order = options.dates
            doubtful = None
            ask = ""
        else:
            order, doubtful, ask = self._settle(context)
        seconds, years = self.seconds(order, options.century)
        if len(years) and doubtful is None:
            start = int(years.min()) // 100 * 100
            other = start + (100 if years.max() <= LATEST_YEAR - 50 else -100)
            text = (
                f"The two-digit years in “{self.name}” are read as {years.min():.0f} to "
                f"{years.max():.0f}."
            )
            context.guess(self.name, text, "century", {f"Start in the {other}s": str(other)})
        return seconds, "" if doubtful is None else self.question(doubtful, context, ask)

    def columns(self, context: Context) -> list[Column]:
        self.since_1970, problem = self.settled(context)
        values, unit = in_unit(self.since_1970, first_day(self.since_1970), context.options)
        return [self.column("date", values, unit, problem)]


class CompactDateCells(DateCells):
    """These cells are read as dates like 20231101, perhaps with a time.

    This reading is used only where the column's name or its values leave little doubt.
    """

    forms = (COMPACT_DATE,)

    @staticmethod
    def is_likely(name: str, head: list[str]) -> bool:
        filled = [cell for cell in head if cell[:1].isdigit()]
        dates = {
            cell[:8] for cell in filled if re.match(COMPACT_DATE + "([T_ ]?[0-9:]{4,8}Z?)?$", cell)
        }
        if not filled or any(cell[:8] not in dates for cell in filled):
            return False
        return bool(_DATE_NAME.search(name)) or len({date[:6] for date in dates}) > 1

    def __init__(self, name: str, cells: pa.Array, options: ReadOptions) -> None:
        super().__init__(name, cells, options)
        self.readable &= np.isfinite(self.seconds("year-first", None)[0])

    def spelled_out(self, cells: pa.Array) -> pa.Array:
        timed = pc.replace_substring_regex(cells, _COMPACT_TIME, r"\1 \2:\3:\4")
        return pc.utf8_rtrim(timed, ":")

    def columns(self, context: Context) -> list[Column]:
        text = (
            f"“{self.cells[int(self.readable.argmax())].as_py()}” in “{self.name}” is read as a "
            "date."
        )
        context.guess(self.name, text, "numbers", {"Read as a number": self.name})
        return super().columns(context)


def _date_and_time(cells: pa.Array) -> tuple[pa.Array, Floats]:
    """Split each cell into the text of its date and its time of day in seconds."""
    if not matches(cells, ":").any():
        return cells, np.zeros(len(cells))
    if matches(cells[:20], ":[0-9]{2}(?: [A-Z]{3,4})? [0-9]{4}$").any():  # as C's ctime writes it
        cells = pc.replace_substring_regex(
            cells, r"^(.*) (\S+:\S+)(?: [A-Z]+)? ([0-9]{4})$", r"\1 \3 \2"
        )
    # Splitting at the first colon is far quicker than a pattern, and leaves few different halves.
    ended = pc.binary_join_element_wise(
        cells, pa.scalar("", cells.type), pa.scalar(":", cells.type)
    )
    halves = pc.split_pattern(ended, ":", max_splits=1)
    (heads, head_at), (tails, tail_at) = (distinct(pc.list_element(halves, i)) for i in (0, 1))
    timed, parts = groups(heads, r"(?P<date>.*?)(?:T|_|,? +)(?P<hour>[0-9]{1,2})")
    dates = pc.replace_with_mask(heads, pa.array(timed), parts["date"].cast(heads.type))
    hours = np.zeros(len(heads))
    hours[timed] = whole_numbers(parts["hour"])
    tails = pc.utf8_rtrim(tails, ":")
    rest = read_clocks(pc.replace_substring_regex(tails, "^.", r"0:\0")).seconds
    rest[~matches(tails, ".")] = 0.0
    twelve = matches(tails, r"[AaPp]\.?[Mm]")[tail_at]
    hour = np.where(twelve, hours[head_at] % 12, hours[head_at])
    return dates.take(head_at), np.where(hour <= 24, 3600 * hour + rest[tail_at], np.nan)


def _in_order(seconds: Floats) -> bool:
    steps = np.diff(seconds[np.isfinite(seconds)])
    return len(steps) > 0 and bool((steps >= 0).all() or (steps <= 0).all())


LATEST_YEAR = 2049


def full_years(years: Floats, century: int | None) -> Floats:
    """Expand two-digit years to the shortest run that holds them all and ends in 1950 to 2049.

    `century` places the start of the run instead. `years` are in the order of the file.
    """
    if len(years) == 0:
        return years
    present = np.unique(years)
    gaps = np.diff(present, prepend=present[-1] - 100)
    start = present[gaps.argmax()]
    # A series in order starts where the file does, unless that makes it much longer.
    for series in (years, years[::-1]):
        if (np.diff(series) % 100).sum() < 100 and 2 * gaps[present == series[0]] > gaps.max():
            start = series[0]
            break
    run = start + (years - start) % 100
    return run + (century // 100 * 100 if century else (LATEST_YEAR - run.max()) // 100 * 100)
