"""What the names of a wide table's columns say: x, bookkeeping, a quantity, or one of a kind."""

import re

from ..table import Column
from ..time_columns import names_a_time
from ..values.spelling import is_unit

UNNAMED = re.compile(r"column [0-9]+")
CONTROL = re.compile(r"control|ctrl|vehicle|untreated|dmso|placebo", re.IGNORECASE)
_BLANK = re.compile(
    r"(?<![a-z])(?:blank|blk|leerwert|no.cells|uninoculated)(?![a-z]|.?(?:sub|corr|adj))"
    r"|^(?:(?:medi(?:a|um)|broth|lb|m9|ypd|bhi|tsb|mhb).(?:only|alone)|media|sterile)[ _]?[0-9]*$",
    re.IGNORECASE,
)
_DOSE = re.compile(
    r"^(?i:x)(?: ?[(\[].*)?$|^\[.+\]|(?i:dos(?:e|is|age)|[ck]on[cz]|dilution|wavel)"
    r"|(?<![A-Za-z])(?:[fpnµμum]M|[pnµμum]?(?:g|mol)/[µμumd]?[lL])(?![A-Za-z])"
)
_BOOKKEEPING = re.compile(
    r"(?:.*[ _.-])?(?:id|no\.?|nr\.?|number|#)|(?:rep(?:licate|eat)?|trial|run|batch|lot|plate"
    r"|exp(?:eriment)?|sample|subject|animal|mouse|tube|row|index|order|date|operator|note|comment"
    r"|remark)s?",
    re.IGNORECASE,
)
_SPREAD = re.compile(
    r"(?:^|[ _.(])(?:sd|sem?|n|st\.?d(?:ev)?|cv|err(?:or)?|uncertainty|±|dy)\)?(?: \(.+\))?$",
    re.IGNORECASE,
)
_QUANTITY = re.compile(
    r"^[xyz](?=[0-9]*$)|^a[0-9]{3}|(?<![a-z])(?:temperat|press|yield|humid|weight|height|mass"
    r"|length|width|depth|volume|area|speed|veloc|accel|flow|force|load|stress|volt|current|power"
    r"|dos[ei]|conc|time|signal|response|absorb|fluor|viab|rate|price|cost|total|background|predict"
    r"|fitted|correct|nominal|expected|(?:temp|abs|ph)(?![a-z]))",
    re.IGNORECASE,
)
_LONGEST_LABEL = 3
_REPEAT = re.compile(r" \([0-9]+\)$")
_BRACKETS = re.compile(r"[(\[](.*)[)\]]$")


def names_a_dose(name: str) -> bool:
    return bool(_DOSE.search(name))


def names_an_x(name: str) -> bool:
    return names_a_dose(name) or names_a_time(name)


def may_name_a_blank(name: str) -> bool:
    """Return whether a trace may be of the medium alone. It is so only if it also stays flat."""
    return bool(_BLANK.search(name))


def names_a_baseline(name: str) -> bool:
    return bool(CONTROL.search(name)) or may_name_a_blank(name)


def is_bookkeeping(name: str) -> bool:
    return bool(_BOOKKEEPING.fullmatch(name))


def is_a_spread(name: str) -> bool:
    return bool(_SPREAD.search(name))


def as_written(name: str) -> str:
    """Return a name without the "(2)" that the reader gives to a repeated one."""
    return _REPEAT.sub("", name)


def have_one_unit(columns: list[Column]) -> bool:
    """Return whether the columns' units agree. One without a name is under its neighbour's."""
    named = [each for each in columns if not UNNAMED.fullmatch(each.name)]
    return len(set(map(_unit, named))) < 2


def _unit(column: Column) -> str:
    return column.unit or "".join(filter(is_unit, _BRACKETS.findall(as_written(column.name))))


def name_one_quantity(names: list[str]) -> bool:
    """Return whether the names all speak of the same quantity, or all of none, as groups do."""
    quantities = {frozenset(_QUANTITY.findall(name.casefold())) for name in names}
    return len(quantities) == 1 and not quantities.pop() & {"x", "z"}


def are_of_a_kind(names: list[str]) -> bool:
    """Return whether the names differ only in a short label, as "Drug A" and "Drug B" do."""
    bare = [_BRACKETS.sub("", name).strip() for name in names if not CONTROL.fullmatch(name)]
    length = max(3, max(map(len, bare), default=0) - _LONGEST_LABEL)
    return len(bare) > 1 and len({name[:length] for name in bare}) == 1
