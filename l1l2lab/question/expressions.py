"""The small notations of the options. They are parsed, never evaluated, and a real name wins."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from l1l2core import InputError
from l1l2core.validation import as_between

from ..reading.table import Table
from ..reading.values.censored import is_a_limit
from ..reading.values.typed import read_like, read_number
from ..spec.formula import Term
from ..spec.spec import COMPARISONS, Condition, Correction
from ..spec.transforms import Transform
from .defaults import term_for

_FUNCTION = re.compile(r"(?P<form>log|ln|log10|sqrt|category)\((?P<inner>.+)\)")
_POWER = re.compile(r"(?P<base>.+?) ?(?P<mark>\^|\*\*) ?\(?(?P<power>-?[0-9]{1,3}(?:\.[0-9]+)?)\)?")
_COMPARISON = re.compile("|".join(["==", *COMPARISONS]))


def parse_term(table: Table, text: str) -> Term:
    """Return the term that a text names: a column, a transformed column or category(NAME).

    ^3 after it gives the powers 1 to 3, and **3 gives the third power alone.
    """
    raised = None if text in table.names() else _POWER.fullmatch(text.strip())
    if (
        raised
        and raised["mark"] == "^"
        and raised["power"].isdecimal()
        and not _is_reciprocal(table, raised["base"])
    ):
        return Term(*_transformed(table, raised["base"]), int(raised["power"]))
    name, form = _transformed(table, text)
    return term_for(table, name) if form == "linear" else Term(name, form)


def _is_reciprocal(table: Table, text: str) -> bool:
    return text not in table.names() and bool(re.match("1 ?/", text.strip()))


def _transformed(table: Table, text: str) -> tuple[str, str]:
    """Return the column and the form that a text names.

    The text is NAME, log(NAME), log10(NAME), sqrt(NAME), 1/NAME or NAME^POWER.
    """
    with suppress(InputError):
        return table[text].name, "linear"
    text = text.strip().replace("²", "^2")
    if function := _FUNCTION.fullmatch(text):
        return table[function["inner"]].name, {"ln": "log", "sqrt": "^0.5"}.get(
            function["form"], function["form"]
        )
    if _is_reciprocal(table, text):
        name, form = _transformed(table, text.partition("/")[2])
        if form == "linear" or form[0] == "^":
            return name, f"^{-Transform(form).power:g}"
    if raised := _POWER.fullmatch(text):
        return table[raised["base"]].name, Transform(f"^{float(raised['power']):g}").form
    return table[text].name, "linear"


def parse_terms(
    table: Table, texts: Iterable[str]
) -> tuple[tuple[Term, ...], tuple[tuple[str, str], ...]]:
    """Return the terms that the texts name, and the interactions that A*B asks for."""
    terms = []
    shared = []
    pairs = []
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


def parse_response(table: Table, text: str) -> tuple[str, str]:
    """Return the name of the response's column, and the form in which it is fitted."""
    name, form = _transformed(table, text)
    return name, Transform(form).form


def parse_values(given: Iterable[Any]) -> tuple[tuple[str, float], ...]:
    """Return pairs of a name and a number, given texts such as top=100 or pairs."""

    def pair(each: Any) -> tuple[str, float]:
        if isinstance(each, str):
            name, equals, value = each.partition("=")
            if not equals:
                raise InputError(f"“{each[:60]}” has no value. Write it like top=100.")
        else:
            name, value = each[0], each[1]
        name = name.strip()
        if isinstance(value, str):
            return name, read_number(value, name)
        return name, as_between(value, name, -np.inf)

    return tuple(dict(map(pair, given)).items())


def parse_weights(table: Table, text: str) -> tuple[str, int]:
    """Return the column and the power that NAME, 1/NAME or 1/NAME^2 stands for."""
    inverse = None if text in table.names() else re.fullmatch(r"1 ?/ ?(.+?)(\^2|²)?", text)
    if inverse is None:
        return table[text].name, 1
    power = -2 if inverse[2] else -1
    return table[inverse[1]].name, power


def parse_range(given: Any) -> tuple[float, float]:
    """Return the ends of an axis, from a pair or from a text such as 0:100 or "0 to 100"."""
    ends = re.split(r":|;|\bto\b", given) if isinstance(given, str) else np.ravel(given).tolist()
    if len(ends) != 2:
        raise InputError(f"“{given}” is not a range. Write it like 0:100.")
    low, high = (
        read_number(end, "An axis")
        if isinstance(end, str)
        else as_between(end, "An end of an axis", -np.inf)
        for end in ends
    )
    return low, high


def parse_bar(table: Table, given: str | float) -> str | float:
    """Return the column that gives the error bars, or their one length."""
    if not isinstance(given, str):
        return as_between(given, "An error bar", -np.inf)
    try:
        return table[given].name
    except InputError as error:
        advice = "compute them as a column first, such as bar = 0.05*y or bar = sqrt(y) (--column)"
        if "%" in given:
            raise InputError(
                f"A bar is in the units of its axis. For a percentage, {advice}."
            ) from None
        with suppress(InputError):
            return read_number(given, "An error bar")
        error.args = (f"{error} Or give one number for all rows, or {advice}.",)
        raise


def _split(table: Table, text: str, example: str) -> tuple[str, str, str]:
    """Split a text such as Cq<35 into a column's name, a comparison and a value.

    A name may itself hold a comparison, so the split is at the last one that follows a real name.
    """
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
    if not text or column.kind == "text" or is_a_limit(text, column):
        return Correction(row, column.name, text or None)
    return Correction(row, column.name, float(read_like(column, [text])[0]))
