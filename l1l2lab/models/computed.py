"""Columns that the user computes from others, such as "ratio = y/x". Nothing typed is evaluated."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from l1l2core import InputError
from l1l2core.curves.trees.calculus import Program
from l1l2core.curves.trees.formula import LONGEST, nearest, parse, post_order
from l1l2core.validation import Floats, Mask

from ..question.expressions import parse_condition
from ..question.filters import matching
from ..reading.limits import enforce
from ..reading.memory import memory_of_cells, needs_memory
from ..reading.table import Column, NoSuchColumn, Table
from ..spec.spec import Selection
from .rows import corrected

_SUMMARIES: dict[str, Callable[[Floats], np.floating]] = {
    "mean": np.mean,
    "median": np.median,
    "min": np.min,
    "max": np.max,
    "sum": np.sum,
}
_SUMMARY = re.compile(rf"(?<![\w.])({'|'.join(_SUMMARIES)})\s*\(((?:[^()]|\([^()]*\))*)\)")


def name_and_formula(text: str) -> tuple[str, str]:
    name, _, formula = (part.strip() for part in text.partition("="))
    if not (name and formula) or _SUMMARY.match(text) or name.count("(") != name.count(")"):
        raise InputError(f"“{text[:80]}” is not a column. Write it like ratio = y/x.")
    return " ".join(name.split()), formula


def has_summary(text: str) -> bool:
    return bool(_SUMMARY.search(name_and_formula(text)[1]))


def with_computed(table: Table, texts: tuple[str, ...], selection: Selection) -> Table:
    """Return the table with these columns at its end. They follow any corrected cells."""
    enforce(
        "MAX_CELLS",
        len(table.rows) * (len(table.columns) + len(texts)),
        "The table would have {} cells",
        "Compute fewer columns",
    )
    needs_memory(table.memory + memory_of_cells(len(table.rows) * len(texts)))
    for text in texts:
        name, formula = name_and_formula(text)
        if name in table.names():
            raise InputError(f"There is a column “{name}” already. Give the new one another name.")
        own = tuple(each for each in selection.corrections if each.column in table.names())
        counts = ~np.isin(table.rows, selection.excluded)
        column = Column(name, "number", _values(corrected(table, own), formula, counts))
        if np.isnan(column.values).all():
            raise InputError(f"“{name}” has no value in any row. Check its formula.")
        table = replace(table, columns=(*table.columns, column))
    return table


def _numbers(column: Column) -> Floats:
    if column.kind == "text" or column.problem:
        raise InputError(
            column.problem or f"“{column.name}” holds text, so nothing can be computed from it."
        )
    return np.where(np.isin(column.values, column.codes), np.nan, column.values)


def _values(table: Table, formula: str, counts: Mask) -> Floats:
    if len(formula) > LONGEST:
        raise InputError(f"The formula has over {LONGEST} characters. Shorten it.")
    inputs: list[Floats] = []

    def placeholder(values: Floats) -> str:
        inputs.append(values)
        return f" _{len(inputs) - 1}_ "

    names = [name for name in table.names() if not re.fullmatch(r"[\d.]*", name)]
    listed = "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)"
    pattern = rf"[\"`“](?P<quoted>[^\"`”]+)[\"`”]|(?<![\w.])(?P<name>{listed})(?!\w|\s*\()"

    def replaced(found: re.Match[str]) -> str:
        if name := found["quoted"] or found["name"]:
            return placeholder(_numbers(table[name]))
        summary = _SUMMARY.fullmatch(found[0])
        assert summary
        return placeholder(_summarised(table, summary[1], summary[2], counts))

    tree = parse(re.sub(f"{pattern}|{_SUMMARY.pattern}", replaced, formula))
    placeholders = [f"_{k}_" for k in range(len(inputs))]
    for kind, word, *_ in post_order(tree):
        if kind == "x" or (kind == "par" and word not in placeholders):
            word = word if kind == "par" else "x"
            raise NoSuchColumn(f"There is no column “{word}”. {nearest(word, table.names())}", word)
    n = len(table.rows)
    with np.errstate(all="ignore"):
        (values,) = Program([tree], placeholders)(np.reshape(inputs, (1, -1, n)), np.empty((n, 0)))
    values = np.broadcast_to(values, (1, n))[0]
    return np.where(np.isfinite(values), values, np.nan)


def _summarised(table: Table, function: str, arguments: str, counts: Mask) -> Floats:
    """Return for each row a summary such as mean(y, dose = 0, by plate), without excluded rows."""
    name, *clauses = (part.strip() for part in arguments.split(","))
    values = _numbers(table[name.strip('"`“”')])
    by = [table[each[3:].strip()] for each in clauses if each.startswith("by ")]
    conditions = tuple(
        parse_condition(table, each) for each in clauses if not each.startswith("by ")
    )
    chosen = counts & matching(table, conditions) & ~np.isnan(values)
    keys = np.column_stack([np.zeros(len(values)), *(each.values for each in by)])
    codes = np.unique(np.nan_to_num(keys, nan=np.inf), axis=0, return_inverse=True)[1].ravel()
    order = np.flatnonzero(chosen)[np.argsort(codes[chosen], kind="stable")]
    levels, starts = np.unique(codes[order], return_index=True)
    results = np.full(codes.max() + 1, np.nan)
    if len(order):
        results[levels] = [
            _SUMMARIES[function](part) for part in np.split(values[order], starts[1:])
        ]
    return results[codes]
