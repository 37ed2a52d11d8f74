"""Text that a user types or pastes, read by the same rules as a file."""

import numpy as np
import pyarrow as pa

from l1l2core import InputError
from l1l2core.validation import Floats

from ..options import ReadOptions
from ..table import Column
from .attached import AttachedCells
from .cells import Context
from .clocks import ClockCells
from .dates import DateCells
from .levels import level_key
from .time_units import scale_and_origin

# As in a comma-separated file: 1,234 is asked about, and 1.234 is not.
_OPTIONS = ReadOptions(separator="comma", as_written=("marks", "percent"), midnight="same-day")


def read_number(text: str, name: str) -> float:
    return float(read_like(Column(name, "number", np.empty(0)), [text])[0])


def read_like(column: Column, texts: list[str]) -> Floats:
    """Return the values that these texts would have in the column, or refuse an unreadable one."""
    cells = pa.array([text.strip() for text in texts], pa.large_string())
    if column.kind == "text":
        return np.array([_level(column, text) for text in cells.to_pylist()], float)
    context = Context(_OPTIONS, np.arange(1, len(texts) + 1))
    values = np.full(len(texts), np.nan)
    # Times go first, since "1 Feb 2024" also looks like a number with a unit.
    if column.kind == "date":
        values = _times(column, cells, context)
    if (unread := np.isnan(values)).any():
        values[unread] = _numbers(column, cells.filter(unread))
    if np.isnan(values).any():
        example = "2025-03-31 14:30 or 1:02:03" if column.kind == "date" else "2.5 or 2.5e-3"
        text = texts[int(np.isnan(values).argmax())].strip()
        raise InputError(
            f"“{text[:60]}” is not a value of “{column.name}”. Write it like {example}."
        )
    return values


def _numbers(column: Column, cells: pa.Array) -> Floats:
    context = Context(_OPTIONS, np.arange(1, len(cells) + 1))
    numbers = AttachedCells(column.name, cells, _OPTIONS)
    context.marks = set(numbers.marks)
    values, _, doubt = numbers.numbers.settled(context)
    if doubt:
        cell = cells[int(numbers.numbers.doubtful.argmax())].as_py()
        raise InputError(
            f"“{cell}” could have a decimal mark or a thousands separator. Write it as "
            f"{cell.replace(',', '')} or {cell.replace(',', '.')}."
        )
    if numbers.unit and numbers.unit != column.unit and numbers.unit not in column.name:
        raise InputError(
            f"“{column.name}” is not known to be in {numbers.unit}. Leave out the unit."
        )
    return values


def _times(column: Column, cells: pa.Array, context: Context) -> Floats:
    size, origin = scale_and_origin(column.unit)
    if origin is None:
        seconds = ClockCells(column.name, cells, _OPTIONS).seconds(context)
    else:
        seconds, doubt = DateCells(column.name, cells, _OPTIONS).settled(context)
        if doubt:
            raise InputError("The day and the month could be either way round. Write 2025-03-31.")
    return (seconds - (origin or 0)) / size


def _level(column: Column, text: str) -> int:
    if text in column.levels:
        return column.levels.index(text)
    alike = [
        code for code, level in enumerate(column.levels) if level_key(level) == level_key(text)
    ]
    if len(alike) != 1:
        known = ", ".join(f"“{level}”" for level in sorted(column.levels)[:20])
        raise InputError(f"“{column.name}” has no level “{text}”. Choose from: {known}.")
    return alike[0]
