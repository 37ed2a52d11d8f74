"""The numbers in names such as "10 µM" or "drug A 0.5 mg/L", so that they can serve as x."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..table import Column, Guess, text_column
from .spelling import is_unit

_NUMBER = r"(?P<number>(?:(?<!\S)-)?(?:[0-9]+(?:[.,][0-9]+)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
_WITH_UNIT = re.compile(rf"(?<![^\s_=:(]){_NUMBER}[ _]?(?P<unit>[^\s\d_.,;()#-][^\s_,;()]*)")
_BARE = re.compile(rf"(?:(?i:dose|conc\w*\.?|pH)[ _]?|.+= ?)?{_NUMBER}")
_MAY_BE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
# Replicates are told apart by a word and a count, or by the "(2)" that a repeated heading gets.
_REPLICATE = re.compile(r"(?i:[ _,-]+(?:rep(?:licate)?|r|run|#)[ _.]?[0-9]{1,2}| \([0-9]+\))$")
_PREFIXED = re.compile(r"(?P<prefix>[fpnµμumk]?)(?P<base>M|mol(?:/.+)?|g(?:/.+)?|I?U(?:/.+)?|[lL])")
_POWERS = {"f": -15, "p": -12, "n": -9, "µ": -6, "μ": -6, "u": -6, "m": -3, "": 0, "k": 3}


class _Amount(NamedTuple):
    """`unit` is 10 to the `power` of its `base`. `rest` is what else the name says."""

    written: str
    unit: str = ""
    base: str = ""
    power: int = 0
    rest: str = ""


def _amount_in(name: str) -> _Amount | None:
    name = _REPLICATE.sub("", name).strip()
    if bare := _BARE.fullmatch(name):
        return _Amount(bare["number"])
    # "1A" and "2B" are wells or labels, and not amperes and bytes.
    matches = [
        each
        for each in _WITH_UNIT.finditer(name)
        if _PREFIXED.fullmatch(each["unit"])
        or (is_unit(each["unit"]) and not re.fullmatch("[A-Zb]", each["unit"]))
    ]
    if len(matches) != 1:
        return None
    found = matches[0]
    rest = " ".join(f"{name[: found.start()]} {name[found.end() :]}".split()).strip(" _=:,()-")
    amount = _Amount(found["number"], found["unit"], found["unit"], 0, rest)
    if prefixed := _PREFIXED.fullmatch(amount.unit):
        return amount._replace(base=prefixed["base"], power=_POWERS[prefixed["prefix"]])
    return amount


def is_an_amount_of_substance(unit: str) -> bool:
    """Return whether a unit is one of a dose, such as µM or mg/L, and not of time or volume."""
    found = _PREFIXED.fullmatch(unit)
    return bool(found and found["base"] not in "lL")


def _amounts(column: Column) -> dict[int, _Amount]:
    return {code: each for code, name in enumerate(column.levels) if (each := _amount_in(name))}


def _number(text: str, thousands: str) -> float:
    if _MAY_BE_THOUSANDS.fullmatch(text):
        text = text.replace(thousands, "")
    return float(text.replace(",", "."))


def _thousands_mark(amounts: list[_Amount]) -> tuple[str, bool]:
    """Return the mark that parts thousands in all of these, and whether that is only a guess."""
    texts = [each.written for each in amounts]
    sure = "".join(text for text in texts if not _MAY_BE_THOUSANDS.fullmatch(text))
    if ("," in sure) != ("." in sure):
        return "." if "," in sure else ",", False
    if not any("," in text and _MAY_BE_THOUSANDS.fullmatch(text) for text in texts):
        return ",", False

    def oddness(mark: str) -> tuple[int, float]:
        """A series has no amount twice, and seldom leaps by a factor of a thousand."""
        sizes = {abs(_number(each.written, mark)) * 10.0**each.power for each in amounts} - {0.0}
        return -len(sizes), max(sizes) / min(sizes)

    return min(",.", key=oddness), True


def doubts_of_amounts(column: Column) -> list[Guess]:
    """Return a guess if the names leave open whether their commas are decimal marks."""
    amounts = list(_amounts(column).values())
    thousands, is_a_guess = _thousands_mark(amounts)
    if not (is_a_guess and amounts_in(column)):
        return []
    text = next(each.written for each in amounts if "," in each.written)
    words = (
        f"In “{column.name}”, {text} is read as {_number(text, thousands):g}. If that is wrong, "
        "write the names with no thousands mark and a decimal point."
    )
    return [Guess(words, columns=(f"{column.name} amount",), doubtful=True)]


def amounts_in(column: Column) -> list[Column]:
    """Return a column of the numbers in a text column, if most of its names hold one.

    They are in the commonest unit. If the names say more, such as which drug, that is a column too.
    """
    if not (found := _amounts(column)):
        return []
    thousands = _thousands_mark(list(found.values()))[0]
    unit = Counter(each.unit for each in found.values()).most_common(1)[0][0]
    usual = next(each for each in found.values() if each.unit == unit)
    numbers = np.full(len(column.levels) + 1, np.nan)  # The last is for the rows without a name.
    rests = [""] * len(numbers)
    for code, each in found.items():
        number = _number(each.written, thousands)
        if each.base == usual.base or number == 0:
            # Written out, 0.1 mM and 100 µM come to the very same number.
            numbers[code] = float(f"{number * 10.0 ** (each.power - usual.power):.15g}")
            rests[code] = each.rest
    numbers[np.isinf(numbers)] = np.nan
    codes = np.nan_to_num(column.values, nan=len(column.levels)).astype(np.intp)
    amounts = Column(f"{column.name} amount", "number", numbers[codes], unit)
    if not amounts.varies() or 2 * np.isfinite(numbers).sum() <= len(column.levels):
        return []
    names = text_column(f"{column.name} name", [rests[code] for code in codes.tolist()])
    return [amounts, names] if names.varies() else [amounts]
