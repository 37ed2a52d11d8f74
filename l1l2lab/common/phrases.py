"""Numbers and lists as words."""

import math
from collections.abc import Iterable, Sequence

import numpy as np


def number(value: float, digits: int = 5) -> str:
    if np.isnan(value):
        return "–"
    if np.isinf(value):
        return "∞" if value > 0 else "-∞"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def opening(text: str) -> str:
    return text[:1].upper() + text[1:]


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def row_list(rows: Iterable[object], most: int = 12) -> str:
    names = [str(row) for row in rows]
    if len(names) > most:
        return f"rows {', '.join(names[:most])} and {len(names) - most:,} more"
    return f"row {names[0]}" if len(names) == 1 else f"rows {', '.join(names[:-1])} and {names[-1]}"


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    return (
        f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)
    )


def quoted(names: Iterable[str], most: int | None = None) -> str:
    """Write the names in quotes, and count those beyond the first `most`."""
    names = list(names)
    text = ", ".join(f"“{name}”" for name in names[:most])
    return f"{text} and {len(names) - most:,} more" if most and len(names) > most else text


def p_value(value: float) -> str:
    return "< 1e-15" if value < 1e-15 else number(value, 2)


def justified(value: float, reach: float) -> str:
    """Write `value` down to the second digit of `reach`, the half-width of its interval."""
    if not math.isfinite(value) or not 0 < reach < math.inf:
        return number(value, 6)
    # Digits beyond the twelfth of an exact fit are rounding.
    place = math.floor(math.log10(max(reach, 1e-11 * abs(value)))) - 1
    rounded = round(value, -place) + 0.0
    if reach < 1e-11 * abs(value):
        return f"{rounded:.12g}"
    if place >= -7 and abs(rounded) < 1e9 and place < 6:
        return f"{rounded:.{max(-place, 0)}f}"
    return f"{rounded:.{math.floor(math.log10(abs(rounded))) - place}e}" if rounded else "0"


def plus_minus(value: float, error: float) -> str:
    """Write a value and its standard error as a lab report does, to the error's second digit."""
    if not (math.isfinite(value) and 1e-11 * abs(value) < error < math.inf):
        return f"{number(value, 6)} ± 0" if error <= 1e-11 * abs(value) else "not determined"
    place = math.floor(math.log10(float(f"{error:.1e}"))) - 1
    size = math.floor(math.log10(max(abs(value), error)))
    power = size if place > 1 or size < -3 else 0
    digits = max(power - place, 0)
    both = " ± ".join(
        f"{round(each, -place) / 10.0**power + 0.0:.{digits}f}" for each in (value, error)
    )
    return f"({both})e{power}" if power else both


def interval(low: float, high: float) -> str:
    if math.isnan(low) or math.isnan(high):
        return "none"
    if math.isinf(low) or math.isinf(high):
        ends = [
            f"{side} {number(end, 3)}"
            for side, end in (("above", low), ("below", high))
            if math.isfinite(end)
        ]
        return ends[0] if ends else "any value"
    reach = (high - low) / 2
    # An interval that spans decades keeps two digits of its small end.
    return " to ".join(
        justified(end, min(reach, abs(end)) if low * high > 0 else reach) for end in (low, high)
    )


def estimate(value: float, low: float, high: float) -> str:
    """Write a value to the digits that its interval justifies, or as "not determined" if open."""
    if math.isinf(low) or math.isinf(high) or math.isnan(value):
        return "not determined"
    width = high - low
    is_lopsided = low < value < high and abs(high + low - 2 * value) > 0.3 * width
    if not is_lopsided:
        return justified(value, width / 2)
    nearer_end = min(value - low, high - value)
    if width > 0.1 * abs(value):
        return justified(value, max(nearer_end, 1e-3 * abs(value)))
    return justified(value, nearer_end)
