"""The small notations of the options. They are parsed, never evaluated, and a real name wins."""

import re
from collections.abc import Iterable

from l1l2core import InputError

from ..reading.table import Table
from ..reading.values.typed import read_like
from .defaults import term_for
from .settings import COMPARISONS, Condition, Correction, Term

_TERM = re.compile(
    r"(?:(?P<form>log|category)\((?P<inner>.+)\)|(?P<base>.+?))(?:\^(?P<degree>[0-9]{1,3}))?"
)
_COMPARISON = re.compile("|".join(["==", *COMPARISONS]))


def parse_term(table: Table, text: str) -> Term:
    """NAME, log(NAME) or category(NAME), with ^DEGREE after it for powers."""
    match = None if text in table.names() else _TERM.fullmatch(text.strip())
    if match is None or not (match["form"] or match["degree"]):
        return term_for(table, text)
    return Term(
        table[match["inner"] or match["base"]].name,
        match["form"] or "linear",
        int(match["degree"] or 1),
    )


def parse_terms(
    table: Table, texts: Iterable[str]
) -> tuple[tuple[Term, ...], tuple[tuple[str, str], ...]]:
    """The terms, and the interactions that A*B asks for."""
    terms, shared, pairs = [], [], []
    for text in map(str, texts):
        if text in table.names() or "*" not in text or _is_term(table, text):
            terms.append(parse_term(table, text))
            continue
        splits = ((text[: star.start()], text[star.end() :]) for star in re.finditer(r"\*", text))
        halves = next(
            (pair for pair in splits if all(_is_term(table, half) for half in pair)), None
        )
        if halves is None and text.count("*") > 1:
            raise InputError(f"“{text}” has more than two predictors. Give each pair as A*B.")
        first, second = (parse_term(table, half) for half in halves or text.split("*"))
        terms += [first, second]
        shared += [first, second]
        pairs.append((first.column, second.column))
    # A predictor may stand alone and in several interactions; other repeats are for Design to name.
    once = [term for i, term in enumerate(terms) if term not in shared or term not in terms[:i]]
    return tuple(once), tuple(dict.fromkeys(pairs))


def _is_term(table: Table, text: str) -> bool:
    try:
        return bool(parse_term(table, text))
    except InputError:
        return False


def parse_response(table: Table, text: str) -> tuple[str, bool]:
    """The column, and whether its logarithm is meant."""
    logged = None if text in table.names() else re.fullmatch(r"log\((.+)\)", text)
    return table[logged[1] if logged else text].name, bool(logged)


def parse_weights(table: Table, text: str) -> tuple[str, int]:
    """NAME, 1/NAME or 1/NAME^2, as the column and its power."""
    inverse = None if text in table.names() else re.fullmatch(r"1 ?/ ?(.+?)(\^2|²)?", text)
    return (table[inverse[1]].name, -2 if inverse[2] else -1) if inverse else (table[text].name, 1)


def _split(table: Table, text: str, example: str) -> tuple[str, str, str]:
    """At the first comparison that follows a column's name, which may itself hold one."""
    refusal = InputError(f"“{text}” has no comparison. Write it like {example}.")
    for found in reversed(list(_COMPARISON.finditer(text))):
        try:
            name = table[text[: found.start()].strip()].name
        except InputError as error:
            refusal = error
            continue
        return name, found[0].replace("==", "="), text[found.end() :].strip()
    raise refusal


def parse_condition(table: Table, text: str) -> Condition:
    name, comparison, value = _split(table, text, "Target=GAPDH or Cq<35")
    quoted = len(value) > 1 and value[0] == value[-1] in "\"'" and value not in table[name].levels
    return Condition(name, comparison, value[1:-1] if quoted else value)


def parse_correction(table: Table, text: str) -> Correction:
    row, _, rest = text.partition(":")
    if row.strip().isdecimal() and "=" in rest:
        name, _, value = _split(table, rest, "7:dose=2.5")
        return correction(table, int(row), name, value)
    raise InputError(f"“{text}” is not a correction. Write it like 7:dose=2.5, for row 7.")


def correction(table: Table, row: int, name: str, text: str) -> Correction:
    column, text = table[name], text.strip()
    table.positions([row])
    if not text or column.kind == "text":
        return Correction(row, column.name, text or None)
    return Correction(row, column.name, float(read_like(column, [text])[0]))
