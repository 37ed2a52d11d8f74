"""The plain formula of a table: its last number column on the others, as they are."""

import numpy as np

from l1l2core import InputError

from ..common.phrases import quoted
from ..reading.limits import limit
from ..reading.plates.wells import KNOWN, VALUE, has_standards
from ..reading.table import Column, Table
from ..spec.formula import Formula, Term
from . import names
from .columns import holds_standards, is_a_setting, objection, summarises

TOO_FEW_ROWS = "too few rows"


def default_formula(
    table: Table, response: str | None = None, *, intercept: bool = True, weights: str | None = None
) -> tuple[Formula, list[str]]:
    """Return a first formula for the table, and notes on the columns that were passed over.

    As a rule, it fits the last number column on the other number columns.
    """
    if table.plate and response in (None, VALUE) and KNOWN in table.names():
        return Formula(
            VALUE, (Term(KNOWN),) if has_standards(table) else (), intercept, weights
        ), []
    numbers = [c for c in table.columns if c.kind == "number" and c.name != weights]
    target, notes = table[response or _default_response(numbers, table)], []
    if response is None and target is not numbers[-1]:
        notes.append(
            f"The response is “{target.name}”, the last number column that can serve as one."
        )
    others = [column for column in numbers if column is not target]
    reasons = {column.name: objection(column, table, intercept) for column in others}
    reasons |= {
        c.name: "a setting" for c in others if names.SETTING.search(c.name) and len(others) > 1
    }
    reasons |= {
        c.name: "about the response"
        for c in others
        if summarises(c, target) and not reasons[c.name]
    }
    candidates = [column for column in others if not reasons[column.name]]
    dates = [c for c in table.columns if c.kind == "date" and c.varies() and c is not target]
    # With nothing better, a date or a counter is what the response was recorded against.
    standards = [
        c
        for c in others
        if c.name not in table.side_facts
        and holds_standards(c, target)
        and (not candidates or names.AMOUNT.search(c.name))
    ]
    standards = standards[:1] if standards and reasons[standards[0].name] == "mostly empty" else []
    counters = [c for c in others if reasons[c.name] in ("an id", "a label") and _orders_rows(c)]
    candidates = candidates or dates[:1] or counters[:1]
    chosen = [c.name for c in standards] or independent(candidates, target, intercept, reasons)
    formula = Formula(target.name, tuple(map(Term, chosen)), intercept, weights)
    return formula, notes + passed_over(table, reasons, {target.name, *chosen})


def _orders_rows(column: Column) -> bool:
    """Return whether an id could be x. Samples that are named by their amounts, as "10 pg", can."""
    present = column.present()
    is_each_own = len(np.unique(present)) == len(present)
    return bool(column.unit) or (is_each_own and not names.NEVER_A_SLOPE.fullmatch(column.name))


def _default_response(numbers: list[Column], table: Table) -> str:
    if not numbers:
        raise InputError(
            "No column holds numbers. Check the separator, the decimal mark and the header row."
        )
    objections = {
        c.name: objection(c, table) or ("a setting" if is_a_setting(c, table) else "")
        for c in numbers
    }
    useful = [column for column in numbers if not objections[column.name]]
    # With one useful column, a constant or sparse one after it is still the likelier response.
    weak = [c for c in numbers if objections[c.name] in ("", "constant", "mostly empty")]
    weak = [c for c in weak if not (useful and holds_standards(c, useful[-1]))]
    has_x = len(useful) > 1 or bool(table.names("date"))
    return ((useful if has_x else weak) or numbers)[-1].name


def passed_over(table: Table, reasons: dict[str, str], used: set[str]) -> list[str]:
    left_out = [f"“{name}” ({why})" for name, why in reasons.items() if why and name not in used]
    used = {*used, table.groups}
    unused = [
        c.name for c in table.columns if c.kind != "number" and c.name not in used and c.varies()
    ]
    notes = []
    if left_out:
        notes.append(f"Left out of the default predictors: {', '.join(left_out)}.")
    if unused:
        notes.append(f"Text and date columns are used only if chosen: {quoted(unused[:20])}.")
    return notes


def term_for(table: Table, name: str) -> Term:
    column = table[name]
    return Term(column.name, "category" if column.kind == "text" else "linear")


def independent(
    candidates: list[Column], target: Column, intercept: bool, reasons: dict[str, str]
) -> list[str]:
    """Return the candidates that add something to those before them, as far as the rows allow.

    The reason for leaving out a candidate is written into `reasons`.
    """
    complete = ~np.isnan(target.values)
    for column in list(candidates):
        both = complete & ~np.isnan(column.values)
        both[column.coded] = False
        if 2 * both.sum() < (~np.isnan(target.values)).sum():
            reasons[column.name] = "too many gaps"
            candidates.remove(column)
        else:
            complete = both
    n = int(complete.sum())
    if n == 0 or not candidates:
        return []
    units = np.empty((min(len(candidates), n), n))
    intercepts = 1 if intercept else 0
    most = len(candidates) if len(candidates) + intercepts < n else max(1, n // 2 - intercepts)
    chosen: list[str] = []
    for column in candidates:
        if most >= len(candidates) and len(chosen) > limit("MAX_TERMS"):
            # The model will be refused anyway.
            chosen.append(column.name)
            continue
        x = column.values[complete]
        x = x / (np.abs(x).max() or 1.0)
        size = np.linalg.norm(x)
        if intercept:
            x = x - x.mean()
        spread, earlier = np.linalg.norm(x), units[: len(chosen)]
        x -= (earlier @ x) @ earlier
        if np.linalg.norm(x) < 1e-3 * spread:
            x -= (earlier @ x) @ earlier
        if np.linalg.norm(x) <= max(1e-9 * spread, 1e-12 * size) and not column.problem:
            reasons[column.name] = "redundant"
        elif len(chosen) >= most:
            reasons[column.name] = TOO_FEW_ROWS
        else:
            units[len(chosen)] = x / (np.linalg.norm(x) or 1.0)
            chosen.append(column.name)
    return chosen
