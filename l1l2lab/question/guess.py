"""Which columns are x and y: one clear question, or else the likeliest few to choose from."""

from collections.abc import Collection
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.linalg import spread_rows
from l1l2core.validation import Floats

from ..reading.table import Column, Table
from ..reading.time_columns import is_time
from ..spec.formula import Formula, Term
from . import names
from .columns import holds_standards, is_a_setting, is_label, is_set, objection
from .defaults import TOO_FEW_ROWS, default_formula, independent, passed_over, term_for

_MOST_OFFERED = 5
_MOST_PAIRED = 20
_MOST_READ = 2000
_MOST_TREATMENTS, _MOST_FACTORS = 30, 3
_ROWS_A_COEFFICIENT = 4
# A column leans this far to x if both its name and its values say so, and to y by its name.
_SURELY_X, _SURELY_Y = 5, -3


class Question(NamedTuple):
    response: str
    predictors: tuple[str, ...]


class Unclear(InputError):
    """The table does not say what to fit on what. `questions` are the likeliest, the best first."""

    def __init__(self, columns: list[str], questions: list[Question]) -> None:
        super().__init__("It is not clear which column is x and which is y.")
        self.columns = columns
        self.questions = questions


def guessed_formula(
    table: Table, response: str | None = None, predictors: tuple[str, ...] = ()
) -> tuple[Formula, list[str]]:
    """Return the formula that the table calls for, with notes, or raise `Unclear`.

    The table lacks the columns that already have a role, such as the given `predictors`.
    """
    plain, notes = default_formula(table, response)
    measures = measures_of(table, plain)
    others = [c for c in measures if c.name != response]
    if table.plate or len(others) + bool(response) + bool(predictors) < 2:
        formula = plain if predictors else _with_treatments(table, plain)
        return formula, notes if formula is plain else []
    y = table[response] if response else _response(table, measures, bool(predictors))
    if y is not None and predictors:
        return Formula(y.name, ()), []
    x = _predictors(table, y, [c for c in others if c is not y], bool(response)) if y else []
    if y is None or not x:
        columns = [c.name for c in measures]
        raise Unclear(columns, likely_questions(table, response, predictors))
    formula = Formula(y.name, tuple(term_for(table, name) for name in _with_factors(table, y, x)))
    reasons = {
        c.name: objection(c, table) or "not needed" for c in table.columns if c.kind == "number"
    }
    # With one predictor, a text column is not passed over: it makes the groups if they differ.
    used = {
        y.name,
        *(term.column for term in formula.terms),
        *(table.names("text") if len(x) == 1 else ()),
    }
    return formula, passed_over(table, reasons, used)


def measures_of(table: Table, plain: Formula) -> list[Column]:
    """Return the number columns that could be x or y. Known amounts may be mostly empty."""
    numbers = [c for c in table.columns if c.kind == "number"]
    response, used = table[plain.response], [term.column for term in plain.terms]
    found = [
        c
        for c in numbers
        if not objection(c, table) or (used == [c.name] and holds_standards(c, response))
    ]
    measured = [c for c in found if not is_a_setting(c, table)]
    return measured if len(measured) > 1 else found


def lean(column: Column) -> int:
    """Return how far a column leans to being x, or below zero to being y.

    A telling name is worth 3, values that were set 2, and a name that only hints 1.
    """
    name = column.name.strip()
    if names.X.fullmatch(name):
        return _SURELY_X + 2
    if names.Y.fullmatch(name):
        return _SURELY_Y - 2
    if names.READING.search(name) or (names.EFFECT.search(name) and not is_set(column)):
        return _SURELY_Y
    is_named = is_time(column) or bool(
        names.DOSE.search(f"{name} {column.unit}".strip()) or names.STANDARD.search(name)
    )
    if is_set(column) and _count(column) > 2:
        return _SURELY_X if is_named else 2 + bool(names.OFTEN_SET.search(name))
    if is_named or names.OFTEN_SET.search(name):
        return 1
    return -1 if names.OFTEN_MEASURED.search(name) else 0


def _count(column: Column) -> int:
    values = column.values[: 10 * _MOST_READ]
    return len(np.unique(values[~np.isnan(values)]))


def _response(table: Table, measures: list[Column], has_x: bool) -> Column | None:
    """Return the response, if the names or the design settle it."""
    if len(measures) == 1:
        return measures[0]
    if len(measures) == 2 and not has_x:
        first, last = measures
        is_a_position = is_time(first) and names.X.fullmatch(last.name)
        is_said = (lean(last) > 0 or names.Y.fullmatch(first.name)) and not is_a_position
        return first if is_said and lean(last) > lean(first) + 1 and not table.reshaped else last
    named = [c for c in measures if names.Y.fullmatch(c.name.strip())]
    measured = [c for c in measures if not is_set(c)]
    usual = [c for c in measures if lean(c) <= _SURELY_Y]
    return next((each[0] for each in (named, usual, measured) if len(each) == 1), None)


def _predictors(table: Table, y: Column, others: list[Column], is_named: bool) -> list[str]:
    """Return what to fit the response on, or nothing if that is unclear."""
    if len(others) > 1:
        others = [c for c in others if not is_a_copy(c, y)] or others
    if len(others) == 1:
        return [others[0].name]
    best = max(others, key=lambda c: (lean(c), _count(c)))
    rest = [c for c in others if c is not best]
    are_generic = all(names.GENERIC.fullmatch(c.name) for c in others)
    # A time that stands among measured columns may only say when they were measured.
    is_a_stamp = is_time(best) and not (all(map(is_set, rest)) or names.READING.search(y.name))
    if lean(best) >= _SURELY_X and not (are_generic or is_a_stamp):
        return [best.name]
    if not (is_named or names.Y.fullmatch(y.name.strip())):
        return []
    if everything := _all_of_them(y, others):
        return everything
    chosen = [c.name for c in others if is_set(c)]
    return chosen if len(chosen) == 1 else []


def _all_of_them(y: Column, others: list[Column]) -> list[str]:
    """Return the predictors that add something, or nothing if the rows are too few for them."""
    reasons: dict[str, str] = {}
    chosen = independent(list(others), y, True, reasons)
    return [] if TOO_FEW_ROWS in reasons.values() else chosen


def _with_treatments(table: Table, plain: Formula) -> Formula:
    """Fit a lone measured column on the labels that divide its rows, if there are any.

    The first two interact, if their combinations have replicates.
    """
    if table.plate or table.groups or (plain.terms and table[plain.terms[0].column].kind == "date"):
        return plain
    labels = _labels(table, {plain.response})
    if not (factors := factors_of(table, {plain.response})[:_MOST_FACTORS] or labels[:1]):
        return plain
    terms = tuple(Term(column.name, "category") for column in factors)
    has_replicates = len(factors) > 1 and 2 * _combinations(*factors[:2]) <= len(table.rows)
    pairs = ((factors[0].name, factors[1].name),) if has_replicates else ()
    return replace(plain, terms=terms, interactions=pairs)


def _labels(table: Table, taken: Collection[str]) -> list[Column]:
    """Return the columns that divide the rows into a few levels."""
    most, found = min(len(table.rows) / 2, _MOST_TREATMENTS), []
    for column in table.columns:
        is_a_factor = column.kind == "text" or is_label(column)
        is_idle = bool(names.REPLICATE.fullmatch(column.name) or names.NOTE.search(column.name))
        is_idle = is_idle or column.name in taken or np.isnan(column.values).mean() > 0.25
        if is_a_factor and not is_idle and 1 < _count(column) <= most:
            found.append(column)
    return found


def factors_of(table: Table, taken: Collection[str]) -> list[Column]:
    """Return the labels that are conditions of the experiment, and cross each other."""
    found: list[Column] = []
    for column in _labels(table, taken):
        is_kept_for_the_record = names.is_bookkeeping(column.name) and not names.GROUP.fullmatch(
            column.name
        )
        if (
            is_kept_for_the_record
            or names.PERSON.search(column.name)
            or names.ID.fullmatch(column.name)
        ):
            continue
        if names.REPEAT.fullmatch(column.name) or (found and np.isnan(column.values).any()):
            continue
        if all(_combinations(c, column) > max(_count(c), _count(column)) for c in found):
            found.append(column)
    return found


def _combinations(first: Column, second: Column) -> int:
    both = np.column_stack([first.values, second.values])[: 10 * _MOST_READ]
    return len(np.unique(both[~np.isnan(both).any(axis=1)], axis=0))


def _with_factors(table: Table, y: Column, predictors: list[str]) -> list[str]:
    """Add the conditions to several predictors, as far as the rows allow."""
    spare = len(table.rows) / _ROWS_A_COEFFICIENT - len(predictors)
    added = []
    for column in (
        factors_of(table, {y.name, table.groups, *predictors}) if len(predictors) > 1 else ()
    ):
        if column.kind == "text" and not np.isnan(column.values).any() and _count(column) <= spare:
            added.append(column.name)
            spare -= _count(column)
    return [*predictors, *added]


def _both(first: Column, second: Column) -> tuple[Floats, Floats]:
    """Return some of the rows in which both columns have a value."""
    rows = np.flatnonzero(~np.isnan(first.values + second.values))
    rows = rows[spread_rows(len(rows), _MOST_READ)] if len(rows) > _MOST_READ else rows
    return first.values[rows].clip(-1e100, 1e100), second.values[rows].clip(-1e100, 1e100)


def is_a_copy(first: Column, second: Column) -> bool:
    """Return whether one measured column is the other in other units, but for rounding."""
    a, b = _both(first, second)
    if len(a) < 5 or np.ptp(a) == 0 or np.ptp(b) == 0 or is_set(first) or is_set(second):
        return False
    a, b = (a - a.mean()) / np.ptp(a), (b - b.mean()) / np.ptp(b)
    return bool(np.abs(b - a * (a @ b) / (a @ a)).max() < 1e-3)


def _closeness(first: Column, second: Column) -> float:
    """Return the size of the rank correlation."""
    a, b = (np.unique(each, return_inverse=True)[1] for each in _both(first, second))
    return abs(np.corrcoef(a, b)[0, 1]) if len(a) > 2 and a.any() and b.any() else 0.0


def _best_explained(columns: list[Column], leans: dict[Column, float]) -> list[Column]:
    """Return the likeliest response of all the others, and any close second.

    It is told by its name, by its place, and by how well the others explain it.
    """
    values = np.column_stack([c.values[:_MOST_READ] for c in columns])
    values = values[~np.isnan(values).any(axis=1)]
    explained = np.zeros(len(columns))
    if len(values) > 2 * len(columns) and np.ptp(values, axis=0).all():
        ranks = [np.unique(each, return_inverse=True)[1] for each in values.T]
        explained = np.log(np.diag(np.linalg.pinv(np.corrcoef(ranks))).clip(1, 100))  # −log(1 − R²)
    scores = 1.5 * explained - [leans[c] for c in columns]
    scores[-1] += 0.5
    return [columns[at] for at in np.argsort(-scores)[:2] if scores[at] > scores.max() - 0.5]


def may_be_reversed(x: Column, y: Column) -> bool:
    """Return whether only their order says which of two columns is the response."""
    return x.kind == y.kind == "number" and lean(x) - lean(y) < 2


def _is_worth_fitting(x: Column, y: Column) -> bool:
    return not (is_a_copy(x, y) or (is_set(x) and is_set(y)))


def likely_questions(
    table: Table, response: str | None = None, predictors: tuple[str, ...] = ()
) -> list[Question]:
    """Return the likeliest pairs of columns, and then one column on all the others."""
    measures = measures_of(table, default_formula(table, response)[0])
    if response and table[response] not in measures:
        measures.append(table[response])
    # A name that only hints counts for less than the data.
    leans = {c: 0.3 * each if abs(each := lean(c)) == 1 else float(each) for c in measures}
    # Tables are mostly written with x on the left, and the response last.
    by_lean = sorted(measures, key=lambda c: (leans[c], -measures.index(c)))
    if predictors:
        return [Question(c.name, predictors) for c in by_lean[:_MOST_OFFERED]]
    half = _MOST_PAIRED // 2
    some = [c for c in measures if c in (*by_lean[:half], *by_lean[-half:]) or c.name == response]

    likeliest = [table[response]] if response else _best_explained(some, leans)

    def likelihood(pair: tuple[Column, Column]) -> float:
        x, y = pair
        order = (some.index(x) < some.index(y)) + 1.5 * (y is likeliest[0])
        return leans[x] - leans[y] + order + 3 * _closeness(x, y)

    pairs = [pair for pair in permutations(some, 2) if response in (None, pair[1].name)]
    pairs = sorted(pairs, key=likelihood, reverse=True)
    pairs = [pair for pair in pairs if _is_worth_fitting(*pair)] or pairs
    # A pair is offered one way round only.
    pairs = [pair for at, pair in enumerate(pairs) if pair[::-1] not in pairs[:at]]
    found = [Question(y.name, (x.name,)) for x, y in pairs[:_MOST_OFFERED]]
    for y in likeliest:
        everything = _all_of_them(y, [c for c in measures if c is not y and not is_a_copy(c, y)])
        if len(everything) > 1:
            found.append(Question(y.name, tuple(_with_factors(table, y, everything))))
    return found
