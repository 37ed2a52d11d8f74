"""Which columns hold time: dates, and numbers under a word of time."""

import re

from .table import Column

_TIME_WORDS = re.compile(
    r"(?<![a-z])(?:time(?:stamp|point)?|date|datetime|elapsed|age|zeit|datum|"
    r"(?:year|yr|month|week|day|hour|hr|minute|second|sec)s?)(?![a-z])|^t(?:$|[ _]?[(\[/_])",
    re.IGNORECASE,
)


def is_time(column: Column) -> bool:
    return column.kind == "date" or (
        column.kind == "number" and bool(_TIME_WORDS.search(column.name))
    )
