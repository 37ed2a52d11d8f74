"""The rows of a table that pass a filter."""

import operator

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Mask, require_choice

from ..reading.table import Column, Table
from ..reading.values.typed import read_like
from ..spec.spec import COMPARISONS, Condition

_COMPARE = {
    "=": operator.eq,
    "!=": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def matching(table: Table, conditions: tuple[Condition, ...]) -> Mask:
    keep, any_of = np.ones(len(table.rows), dtype=bool), dict[str, Mask]()
    for condition in conditions:
        holds = _holds(table[condition.column], condition)
        if condition.comparison == "=":
            any_of[condition.column] = holds | any_of.get(condition.column, False)
        else:
            keep &= ~holds if condition.comparison == "!=" else holds
    for holds in any_of.values():
        keep &= holds
    if not keep.any():
        raise InputError(f"No row has {' and '.join(map(str, conditions))}. Change the filter.")
    return keep


def _holds(column: Column, condition: Condition) -> Mask:
    require_choice(condition.comparison, "The comparison", COMPARISONS)
    equality = condition.comparison in ("=", "!=")
    if column.problem:
        raise InputError(column.problem)
    if column.kind == "text" and not equality:
        raise InputError(f"“{column.name}” holds text, which can only be compared by = or !=.")
    if equality and not condition.value:
        return np.isnan(column.values)
    if equality and (strays := [i for i, text in column.strays.items() if text == condition.value]):
        return np.isin(np.arange(len(column.values)), strays)
    return _COMPARE[condition.comparison](column.values, read_like(column, [condition.value])[0])
