"""The unit and origin of a time column, which its `unit` states: "days since 2024-02-28"."""

import numpy as np

from l1l2core.validation import Floats

from ..options import TIME_UNITS, ReadOptions

DAY = 86_400
_NO_DATE = "0:00"


def in_unit(seconds: Floats, epoch_day: int | None, options: ReadOptions) -> tuple[Floats, str]:
    """Return the seconds converted to the chosen unit of time, and that unit's full name.

    With an `epoch_day`, `seconds` count from 1970 and the result counts from that day. Without one,
    both count from 0:00 on a clock.
    """
    unit = options.time_unit or ("seconds" if epoch_day is None else "days")
    origin = _NO_DATE if epoch_day is None else np.datetime64(epoch_day, "D")
    return (seconds - DAY * (epoch_day or 0)) / TIME_UNITS[unit], f"{unit} since {origin}"


def first_day(seconds: Floats) -> int:
    return 0 if np.isnan(seconds).all() else int(np.nanmin(seconds) // DAY)


def scale_and_origin(unit: str) -> tuple[int, int | None]:
    """Return the seconds in one unit, and the origin in seconds since 1970 (None for a clock)."""
    size, _, origin = unit.partition(" since ")
    try:
        if not origin:
            return TIME_UNITS[size], None
        return TIME_UNITS[size], int(np.datetime64(origin, "s").astype(np.int64))
    except (KeyError, ValueError):
        return TIME_UNITS.get(size, 1), None


def time_text(value: float, unit: str) -> str:
    size, origin = scale_and_origin(unit)
    milliseconds = round(float(np.clip(value * size, -1e14, 1e14)) * 1000)
    if origin is not None:
        text = str(np.datetime64(1000 * origin + milliseconds, "ms")).replace("T", " ")
        return text.removesuffix(".000").removesuffix(" 00:00:00")
    minutes, rest = divmod(abs(milliseconds), 60_000)
    sign = "-" if milliseconds < 0 else ""
    text = f"{sign}{minutes // 60}:{minutes % 60:02}:{rest / 1000:06.3f}"
    return text.removesuffix(".000")
