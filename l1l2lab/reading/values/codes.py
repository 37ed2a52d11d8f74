"""Numbers that stand for "missing": given by the user, declared by the file, or usual and far."""

import re
from dataclasses import replace

import numpy as np

from l1l2core.validation import Floats

from ..table import Column
from .cells import Context

_NINES = re.compile(r"-9(?:\.9+)?|-?99+(?:\.9+)?")
_OTHER_CODES = (
    -999.25,
    -8888.0,
    -888.0,
    -7777.0,
    32767.0,
    -32767.0,
    -32768.0,
    65535.0,
    2.0**31 - 1,
    -(2.0**31),
    2.0**32 - 1,
)
# Overload and fill values start here, such as 9.9e37 and the largest float.
_ASTRONOMIC = 1e20
_FAR = 3  # times the range of the other values
_CODE = r"[-+−]?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?"
_MISSING = (
    r"(?:missing|no[ _-]?data|fill[ _]?value|null|invalid|not available"
    r"|bad[ _]?(?:value|flag|data)|fehlwert)"
)
_STANDING_ALONE = rf"(?<![\w./-])({_CODE})"
_DECLARATIONS = (
    re.compile(
        rf"{_MISSING}(?P<link>[^0-9]{{0,60}}?){_STANDING_ALONE}(?:[ ,]+(?:or|and)? ?({_CODE}))?",
        re.IGNORECASE,
    ),
    re.compile(rf"{_STANDING_ALONE}(?P<link>[^0-9]{{0,40}}?){_MISSING}", re.IGNORECASE),
)
_LINKING = re.compile(
    r"(?:[\s:=,\"'“”()_]|(?<![a-z])(?:values?|data|codes?|flags?|entries|readings?|is|are|was|were|as|by"
    r"|with|for|to|an?|the|of|(?:en)?coded|marked|flagged|shown|given|set|used|recorded|stands"
    r"|means|marks|denote[sd]|indicate[sd]|represent(?:s|ed))(?![a-z]))+",
    re.IGNORECASE,
)


def declared_codes(lines: list[str]) -> list[float]:
    """Return the codes that lines such as "Missing values: -99.9" declare.

    A usual code need only stand near such words. Any other must be negative and be tied to them,
    as the numbers in "3 missing" and "no data below -5" are not.
    """
    codes = []
    for found in (
        each for line in lines for form in _DECLARATIONS for each in form.finditer(line[:400])
    ):
        is_tied = _LINKING.fullmatch(found["link"])
        texts = (text for text in found.groups() if text and re.fullmatch(_CODE, text))
        values = (float(text.replace("−", "-")) for text in texts)
        codes += [value for value in values if _is_usual(value) or (value < 0 and is_tied)]
    return list(dict.fromkeys(codes))


def _is_usual(value: float) -> bool:
    return (
        abs(value) >= _ASTRONOMIC
        or value in _OTHER_CODES
        or bool(_NINES.fullmatch(f"{value:.12g}"))
    )


def with_codes(column: Column, declared: list[float], context: Context) -> Column:
    if column.kind != "number":
        return column
    column = _emptied(column, _given_codes(context))
    if "codes" in context.options.as_written:
        return column
    if found := [code for code in declared if (column.values == code).any()]:
        text = f"The file declares {found[0]:g} as missing, so it is in “{column.name}”."
        context.guess(column.name, text, "as_written", {"Keep it as a number": "codes"})
        column = _emptied(column, found)
    codes = far_codes(column.values)
    return replace(column, codes=codes) if codes else column


def _given_codes(context: Context) -> list[float]:
    texts = (str(code).replace(",", ".") for code in context.options.missing)
    return [float(text.replace("−", "-")) for text in texts if re.fullmatch(_CODE, text)]


def _emptied(column: Column, codes: list[float]) -> Column:
    if not codes or not (hit := np.isin(column.values, codes)).any():
        return column
    return replace(column, values=np.where(hit, np.nan, column.values))


def far_codes(values: Floats) -> tuple[float, ...]:
    """Peel usual codes off both ends, and keep those that lie far from what is left."""
    peeled: list[float] = []
    low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
    while len(peeled) < 4 and (ends := [end for end in {low, high} if _is_usual(end)]):
        peeled += ends
        values = values[~np.isin(values, ends)]
        if np.isnan(values).all():
            return ()
        low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))

    def is_far(code: float) -> bool:
        if abs(code) >= _ASTRONOMIC:
            return abs(code) / 1e10 > max(-low, high)
        gap = max(low - code, code - high)
        return (code <= -99 and low >= 0) or gap > _FAR * (high - low or abs(high) or np.inf)

    return tuple(sorted(filter(is_far, peeled)))
