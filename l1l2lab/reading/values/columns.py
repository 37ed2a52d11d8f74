"""Named columns of cells to typed columns, by one recogniser for each form of cell."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core.linalg import spread_rows

from ..options import ReadOptions
from ..table import Column
from .attached import AttachedCells
from .cells import Cells, Context, as_mask, is_among
from .clocks import ClockCells
from .dates import CompactDateCells, DateCells
from .levels import TextCells
from .numbers import NumberCells
from .spelling import NO_VALUE, UNSAVED_FORMULA, is_missing, is_word
from .time_units import DAY, first_day, in_unit

_SAMPLE = 300
_TIME_NAME = re.compile(
    r"time|zeit|heure|hora|\bora\b|clock|hour|utc|gmt|hh|^column", re.IGNORECASE
)
_DURATION_NAME = re.compile("elapsed|duration|run|lap|total|mm:ss(?<!h:mm:ss)", re.IGNORECASE)


def unique_names(names: list[str], width: int) -> list[str]:
    """Return the names trimmed, with "column 3" for an empty one and "x (2)" for a repeat."""
    given = [" ".join(name.split()) for name in names] + [""] * (width - len(names))
    unique: dict[str, None] = {}
    taken = set(given)
    for position, name in enumerate(given, start=1):
        base, copy = name or f"column {position}", 1
        candidate = base
        while candidate in unique or (candidate != name and candidate in taken):
            copy += 1
            candidate = f"{base} ({copy})"
        unique[candidate] = None
    return list(unique)


def _is_most(reading: Cells) -> bool:
    """Return whether this reading understands at least half of the filled cells."""
    unread = np.flatnonzero(~reading.readable)
    strays = (~is_among(reading.cells.take(unread), NO_VALUE)).sum() if len(unread) else 0
    return bool(reading.readable.sum() >= max(strays, 1))


def _compact_dates(name: str, cells: pa.Array, options: ReadOptions) -> Cells | None:
    if len(cells[0].as_py()) in range(3, 8) or not CompactDateCells.is_likely(
        name, cells[:60].to_pylist()
    ):
        return None
    reading = CompactDateCells(name, cells, options)
    return reading if reading.readable.sum() >= 0.95 * (~is_among(cells, NO_VALUE)).sum() else None


def _plain_numbers(name: str, cells: pa.Array, options: ReadOptions) -> Cells | None:
    if any(is_word(cell) or ":" in cell for cell in cells[:3].to_pylist()):
        return None
    reading = NumberCells(name, cells, options)
    if reading.readable.all():
        return reading
    # "n.d." is missing, but it is also a value below a limit.
    blank = reading.missing & ~is_among(cells, ("nd", "n.d."))
    return reading if (reading.readable | blank).all() and reading.readable.any() else None


def _formulas(name: str, cells: pa.Array, options: ReadOptions) -> Cells | None:
    if 2 * as_mask(pc.equal(cells, pa.scalar(UNSAVED_FORMULA, cells.type))).sum() <= len(cells):
        return None
    unread = (
        f"“{name}” holds formulas that have no saved values. Open the workbook in Excel or "
        "LibreOffice, let it calculate, and save it again."
    )
    return TextCells(name, cells, options, unread)


def _mostly(kind: type[Cells]) -> Callable[[str, pa.Array, ReadOptions], Cells | None]:
    def recognise(name: str, cells: pa.Array, options: ReadOptions) -> Cells | None:
        # A sample turns most columns down at no cost.
        if len(cells) > 3 * _SAMPLE:
            drawn = cells.take(spread_rows(len(cells), _SAMPLE))
            filled = sum(not is_missing(cell) for cell in drawn.to_pylist())
            sample = kind(name, drawn, options)
            if 4 * sample.readable.sum() < filled and not getattr(sample, "mixed", False):
                return None
        reading = kind(name, cells, options)
        if _is_most(reading):
            return reading
        if isinstance(reading, AttachedCells) and reading.mixed and reading.is_mostly_numbers:
            return TextCells(name, cells, options, reading.why_mixed())
        return None

    return recognise


# The first that accepts a column reads it. A column that none accepts is text.
RECOGNISERS = (
    _compact_dates,
    _plain_numbers,
    _formulas,
    _mostly(DateCells),
    _mostly(ClockCells),
    _mostly(AttachedCells),
)


def classify(name: str, cells: pa.Array, options: ReadOptions) -> Cells:
    if codes := [str(code) for code in options.missing]:
        cells = pc.if_else(pc.is_in(cells, pa.array(codes, cells.type)), "", cells).cast(cells.type)
    if name in options.numbers:
        return AttachedCells(name, cells, options)
    readings = (recognise(name, cells, options) for recognise in RECOGNISERS)
    return next(filter(None, readings), None) or TextCells(name, cells, options)


def column_of(name: str, texts: list[str], context: Context, as_numbers: bool = False) -> Column:
    """Return the texts as one column, typed as it would be in a table."""
    options = replace(context.options, numbers=(name,)) if as_numbers else context.options
    cells = classify(name, pa.array(texts, pa.large_string()), options)
    return type_columns([cells], context)[0][0]


def type_columns(readings: list[Cells], context: Context) -> tuple[list[Column], ReadOptions]:
    """Return the columns, and the options with the decimal mark and date order that were found."""
    context.marks = set().union(*(reading.marks for reading in readings))
    context.orders = set().union(*(reading.orders for reading in readings))
    pair = _date_beside_time(readings)
    if pair:
        pair[1].dated = True
    columns = [column for reading in readings for column in reading.columns(context)]
    if pair:
        columns = _with_timestamp(columns, *pair, context)
    names = unique_names([column.name for column in columns], len(columns))
    options = context.options
    marks = context.marks
    orders = context.orders
    found = replace(
        options,
        decimal=options.decimal or (next(iter(marks)) if len(marks) == 1 else None),
        dates=options.dates or (next(iter(orders)) if len(orders) == 1 else None),
    )
    return [
        c if c.name == name else replace(c, name=name)
        for c, name in zip(columns, names, strict=True)
    ], found


def _date_beside_time(readings: list[Cells]) -> tuple[DateCells, ClockCells] | None:
    for first, second in pairwise(readings):
        for date, time in ((first, second), (second, first)):
            if isinstance(date, DateCells) and isinstance(time, ClockCells):
                seconds = time.clocks.seconds[time.readable]
                named = _TIME_NAME.search(time.name) and not _DURATION_NAME.search(time.name)
                if (
                    named
                    and not np.nansum(date.times)
                    and seconds.min() >= 0
                    and seconds.max() <= DAY
                ):
                    return date, time
    return None


def _with_timestamp(
    columns: list[Column], date: DateCells, time: ClockCells, context: Context
) -> list[Column]:
    """Add a column that joins the date and the time of each row.

    Where dates repeat over several days, as in a log, the time column also runs on past midnight.
    """
    at = {column.name: j for j, column in enumerate(columns)}
    day_column, options = columns[at[date.name]], context.options
    seconds = date.since_1970 + time.seconds(context)
    values, unit = in_unit(seconds, first_day(seconds), options)
    joined = replace(day_column, name=f"{date.name} {time.name}", values=values, unit=unit)
    context.guess(joined.name, f"“{joined.name}” joins the date and the time of each row.")
    if not np.isnan(seconds).all() and len(np.unique(day_column.values)) < len(seconds):
        context.guess(
            date.name,
            f"“{date.name}” ignores the time of day; “{joined.name}” has both.",
            doubtful=True,
        )
        if np.nanmax(seconds) >= DAY * (first_day(seconds) + 1) and options.midnight != "same-day":
            running = in_unit(seconds - DAY * first_day(seconds), None, options)[0]
            columns[at[time.name]] = replace(
                columns[at[time.name]], values=running, problem=day_column.problem
            )
            text = f"“{time.name}” runs on past midnight, by the day in “{date.name}”."
            context.guess(time.name, text, "midnight", {"Take the time of day alone": "same-day"})
    columns.insert(min(at[date.name], at[time.name]), joined)
    return columns
