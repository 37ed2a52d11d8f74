"""Tables with one column for each treatment, and no x."""

import re
from dataclasses import replace

import numpy as np

from ..formats.grid import enforce_size
from ..table import Column, Guess, Table
from .across import AS_IT_STANDS
from .naming import (
    CONTROL,
    have_one_unit,
    is_a_spread,
    is_bookkeeping,
    name_one_quantity,
    names_an_x,
)
from .reshaping import is_summary, stacked

_PERSON = re.compile(
    r"(?:patient|subject|participant|animal|mouse|rat)(?:[ _.-]?id)?", re.IGNORECASE
)
_BEFORE, _AFTER = (
    re.compile(rf"(?<![a-z])(?:{words})(?![a-z])", re.IGNORECASE)
    for words in ("before|pre", "after|post")
)
_ALIKE = 30  # The typical readings of two treatments are within this factor.


def with_treatments_from_the_names(table: Table) -> Table | None:
    """Return the long table if the readings stand under a control and other treatments.

    Before and after are such a pair too, where a column names whose they are.
    """
    family = [
        each
        for each in table.columns
        if each.kind == "number"
        and len(each.present())
        and not (is_bookkeeping(each.name) or _PERSON.fullmatch(each.name))
        and not (is_summary(each.name) or is_a_spread(each.name))
    ]
    names = [each.name for each in family]
    has_a_control = len(names) > 1 and sum(bool(CONTROL.fullmatch(name)) for name in names) == 1
    if not (has_a_control or _are_before_and_after(table, names)) or not _are_alike(family):
        return None
    enforce_size(len(table.rows) * len(family) * 3, 3)
    long = stacked(table, family, "value", "treatment")
    text = (
        f"The columns “{names[0]}” to “{names[-1]}” are read as treatments, and the numbers under "
        "them as their readings."
    )
    return replace(long, guesses=(*long.guesses, Guess(text, "as_written", AS_IT_STANDS)))


def _are_before_and_after(table: Table, names: list[str]) -> bool:
    """With arms as well, the reading before is a covariate, and the table stays as it is."""
    is_a_pair = len(names) == 2 and _BEFORE.search(names[0]) and _AFTER.search(names[1])
    texts = (each for each in table.columns if each.kind == "text")
    has_arms = any(len(each.present()) == len(table.rows) > len(each.levels) > 1 for each in texts)
    return bool(is_a_pair and any(map(_PERSON.fullmatch, table.names())) and not has_arms)


def _are_alike(family: list[Column]) -> bool:
    names = [each.name for each in family]
    if any(map(names_an_x, names)) or not (have_one_unit(family) and name_one_quantity(names)):
        return False
    # A column called "control" may only say, by 0 and 1, which rows are controls.
    if any(np.isin(each.present(), (0, 1)).all() for each in family):
        return False
    sizes = [np.median(np.abs(each.present())) for each in family]
    return bool(max(sizes) <= _ALIKE * min(sizes))
