"""Which columns hold time: dates, and numbers under a word of time."""

import re

from .table import Column

_TIME_WORDS = re.compile(
    r"(?<![a-z])(?:time(?:stamp|point)?|date|datetime|elapsed|age|zeit|datum|"
    r"(?:year|yr|month|week|day|hour|hr|minute|second|sec)s?)(?![a-z])",
    re.IGNORECASE,
)
# With another unit, as in "T (K)" or "t/ha", the letter means something else.
_LETTER_T = re.compile(
    r"t(?:[\s_(\[/]+(?:[mµμun]?s|secs?|mins?|h|hrs?|d|days?|a|y|yrs?)[)\]]?)?", re.IGNORECASE
)

_PER_TIME = re.compile(r"(?:/|(?<![a-z])per[ _.])\s?(?:[a-z]{3,}|hr|yr)", re.IGNORECASE)


def is_time(column: Column) -> bool:
    return names_a_time(column.name) if column.kind == "number" else column.kind == "date"


def names_a_time(name: str) -> bool:
    """Return whether a name is of time. A word of time in a rate, as in "mg/day", is not."""
    name = name.strip()
    return bool(_LETTER_T.fullmatch(name) or _TIME_WORDS.search(_PER_TIME.sub("/", name)))
