"""The rows of words above the data: which one holds the names, and what the others add."""

import re
from dataclasses import dataclass

from ..values.spelling import is_unit, is_value

_QUANTITY = re.compile(
    r"time|date|conc|temp|abs|dose|mass|weight|height|length|dist|volt(?!s?$)|curr|press|signal|force|load"
    r"|speed|flow|sample|value|depth|freq|wavel|intens|area|rate|yield|resp|^[xyzt][0-9]?$",
    re.IGNORECASE,
)
_METADATA = re.compile(
    r".*[:=]|operator|user|author|analyst|instrument|device|model|title|project|experiment|method|mode"
    r"|comments?|notes?|file.*|software|location|site|name|version|serial.*|toa5",
    re.IGNORECASE,
)
# Column widths and types, as some agencies write under the names.
_FORMAT = re.compile(
    r"[0-9]+[sdn]|[AIFE][0-9]+(?:\.[0-9]+)?|%[0-9.]*[sdfge]|[-=_]{2,}|float|double|int(?:eger)?|string|char|real|text|numeric|smp|avg|tot|",
    re.IGNORECASE,
)
MOST_ROWS = 4
# A longer number at the end of a name, as in A280, counts nothing.
COUNTER = re.compile(r" ?#?(?<![0-9])[0-9]{1,2}$")


@dataclass(frozen=True)
class Heading:
    """This holds the positions of the names, units and group labels among a heading's rows.

    The labels in a `group` row, which stands above the names, are joined to them.
    """

    names: int
    units: int | None = None
    group: int | None = None


def is_format(row: list[str]) -> bool:
    return any(row) and all(_FORMAT.fullmatch(cell) for cell in row)


def unit_share(row: list[str]) -> float:
    cells = [cell for cell in row if cell]
    return sum(map(is_unit, cells)) / max(len(cells), 1)


def _name_score(row: list[str], width: int) -> float:
    """Score how much a row looks like names.

    The score is higher if the row is full, has no repeats, and speaks of quantities and not units.
    """
    quantities = sum(bool(_QUANTITY.search(cell)) and not is_unit(cell) for cell in row)
    return 2 * min(len(set(filter(None, row))) / width, 1) + quantities / width - unit_share(row)


def read_heading(rows: list[list[str]], width: int) -> Heading:
    """Find the names, units and group labels among adjacent rows that end just above the data."""
    last = len(rows) - 1
    while last and is_format(rows[last]):
        last -= 1
    names = last
    for above in range(last - 1, -1, -1):
        row, below = rows[above], rows[names]
        if len(row) < max(width, len(below)) or row[0].endswith(":"):
            break
        lead = _name_score(row, width) - _name_score(below, width)
        surely_units = unit_share(below) > 0.5 and sum(map(bool, row)) >= sum(map(bool, below))
        # "Operator, Ada" above two names is as full as they are, so two columns need evidence.
        worded = not _METADATA.fullmatch(row[0]) and not any(map(is_value, row))
        likelier = worded and (lead > 0 or (lead == 0 and width > 2))
        if surely_units or (
            likelier and len(row) == max(width, len(below)) and len(set(row)) == len(row)
        ):
            names = above
    filled = [cell for cell in rows[names] if cell]
    unclear = len(set(filled)) < len(filled) or not all(rows[names])
    labels = rows[names - 1] if names else []
    grouped = (
        unclear
        and len(labels) > 1
        and len(labels) <= max(width, len(rows[names]))
        and not labels[0].endswith(":")
    )
    return Heading(names, names + 1 if names < last else None, names - 1 if grouped else None)


def joined_names(group: list[str], names: list[str]) -> list[str]:
    """Return each name with its group's label in front. A label holds up to the next label."""
    joined, label = [], ""
    for j in range(max(len(group), len(names))):
        label = (group[j] if j < len(group) else "") or label
        name = names[j] if j < len(names) else ""
        joined.append(name if name == label else f"{label} {name}".strip())
    return joined


def same_names(one: list[str], other: list[str], counted: bool = False) -> bool:
    """Return whether two headers differ at most in case or final dots, as a retyped one may.

    If they are `counted`, they may also differ in the numbers that their cells end in.
    """
    if counted:
        one, other = ([COUNTER.sub("", name) for name in names] for names in (one, other))
    return len(one) == len(other) and all(
        a.casefold().rstrip(".") == b.casefold().rstrip(".")
        for a, b in zip(one, other, strict=True)
    )
