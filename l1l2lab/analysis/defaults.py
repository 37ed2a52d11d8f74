"""A sensible first formula for a table, with the reason for each column left out."""

import re

import numpy as np

from l1l2core import InputError

from ..reading.table import Column, Table
from .settings import Formula, Term

_ID_NAME = re.compile(
    r"(?i:(?:.*[ _.-])?(?:id|no\.?|nr\.?|number|index|idx)|id[ _.-].*|#|rows?|row.?names?|obs|case"
    r"|observation|record|sample|subject|patient|well|serial|unnamed.*)|.*[a-z]I[Dd]"
)


def default_formula(
    table: Table, response: str | None = None, *, intercept: bool = True, weights: str | None = None
) -> tuple[Formula, list[str]]:
    """The last number column on the other number columns, and notes on what was passed over."""
    numbers = [c for c in table.columns if c.kind == "number" and c.name != weights]
    notes = []
    if response is None:
        if not numbers:
            raise InputError(
                "No column holds numbers. Check the separator, the decimal mark and the header row."
            )
        useful = [column for column in numbers if not _objection(column, table)]
        response = (useful if len(useful) > 1 else numbers)[-1].name
        if response != numbers[-1].name:
            notes.append(
                f"The response is “{response}”, the last number column that can serve as one."
            )
    target = table[response]
    others = [column for column in numbers if column is not target]
    reasons = {column.name: _objection(column, table, intercept) for column in others}
    candidates = [column for column in others if not reasons[column.name]]
    dates = [c for c in table.columns if c.kind == "date" and c.varies() and c is not target]
    # With nothing better, a date or a counter is what the response was recorded against.
    candidates = candidates or dates[:1] or [c for c in others if reasons[c.name] == "an id"][:1]
    chosen = _independent(candidates, target, intercept, reasons)
    left_out = [f"“{name}” ({why})" for name, why in reasons.items() if why and name not in chosen]
    if left_out:
        notes.append(f"Left out of the default predictors: {', '.join(left_out)}.")
    unused = [
        f"“{c.name}”"
        for c in table.columns
        if c.kind != "number" and c.name not in chosen and c is not target and c.varies()
    ]
    if unused:
        notes.append(f"Text and date columns are used only if chosen: {', '.join(unused[:20])}.")
    return Formula(target.name, tuple(map(Term, chosen)), intercept, weights), notes


def term_for(table: Table, name: str) -> Term:
    column = table[name]
    return Term(column.name, "category" if column.kind == "text" else "linear")


def _objection(column: Column, table: Table, intercept: bool = True) -> str:
    present = column.values[~np.isnan(column.values)]
    if 2 * len(present) < len(column.values):
        return "mostly empty"
    if not column.varies() and (intercept or not present.any()):
        return "constant"
    if len(present) > 2 and not column.problem:
        # In a table without a header, a counter in the first of two columns is simply x.
        nameless = column.name == "column 1" and len(table.columns) > 2
        if nameless and present[0] in (0, 1) and (np.diff(present) == 1).all():
            return "an id"
        whole = _ID_NAME.fullmatch(column.name) and (present == present.round()).all()
        if whole and len(np.unique(present)) == len(present):
            return "an id"
    return ""


def _independent(
    candidates: list[Column], target: Column, intercept: bool, reasons: dict[str, str]
) -> list[str]:
    """The candidates that add something to those before them, as far as the rows allow."""
    complete = ~np.isnan(target.values)
    for column in list(candidates):
        both = complete & ~np.isnan(column.values)
        if 2 * both.sum() < (~np.isnan(target.values)).sum():
            reasons[column.name] = "too many gaps"
            candidates.remove(column)
        else:
            complete = both
    n = int(complete.sum())
    if n == 0 or not candidates:
        return []
    units = np.empty((min(len(candidates), n), n))
    most = len(candidates) if len(candidates) + intercept < n else max(1, n // 2 - intercept)
    chosen: list[str] = []
    for column in candidates:
        x = column.values[complete]
        x = x / (np.abs(x).max() or 1.0)
        size = np.linalg.norm(x)
        x = x - x.mean() * intercept
        spread, earlier = np.linalg.norm(x), units[: len(chosen)]
        x -= (earlier @ x) @ earlier
        if np.linalg.norm(x) < 1e-3 * spread:
            x -= (earlier @ x) @ earlier
        if np.linalg.norm(x) <= max(1e-9 * spread, 1e-12 * size) and not column.problem:
            reasons[column.name] = "redundant"
        elif len(chosen) >= most:
            reasons[column.name] = "too few rows"
        else:
            units[len(chosen)] = x / (np.linalg.norm(x) or 1.0)
            chosen.append(column.name)
    return chosen
