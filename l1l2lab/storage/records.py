"""Frozen dataclasses from their JSON form, with every type checked."""

import re
from dataclasses import is_dataclass
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from l1l2core.curves.formula import clashing_names, numbered_names

from ..analysis.settings import Formula


def restored(kind: Any, stored: Any, name: str = "") -> Any:
    """`stored` as a `kind`. Fields that it lacks get their defaults."""
    parts = get_args(kind)
    if is_dataclass(kind) and isinstance(kind, type):
        hints = get_type_hints(kind)
        stored = _with_own_names(_from_format_2(stored)) if kind is Formula else stored
        return kind(**{key: restored(hints[key], value, key) for key, value in stored.items()})
    if get_origin(kind) is tuple and isinstance(stored, list):
        kinds = parts[:1] * len(stored) if parts[-1] is ... else parts
        return tuple(restored(*pair, name) for pair in zip(kinds, stored, strict=True))
    if isinstance(kind, UnionType):
        if stored is None and NoneType in parts:
            return None
        return restored(type(stored) if type(stored) in parts else parts[0], stored, name)
    if type(stored) is kind or (kind is float and type(stored) is int):
        return kind(stored)
    raise TypeError(f"“{name}” cannot be {stored!r}")


def _with_own_names(formula: dict[str, Any]) -> dict[str, Any]:
    """Return a stored formula in today's names, if it can be read only by the columns' places.

    Up to release 60f1191, x2 was the second predictor even where the first was called x2.
    """
    curve, columns = formula.get("curve"), [term["column"] for term in formula["terms"]]
    if not curve or not clashing_names(curve["shape"], columns):
        return formula
    places = numbered_names(curve["shape"])
    names = {word: columns[place] for word, place in places.items() if place < len(columns)}
    shape = re.sub(r"[\w.]+", lambda word: names.get(word[0], word[0]), curve["shape"])
    return formula | {"curve": curve | {"shape": shape}}


def _from_format_2(formula: dict[str, Any]) -> dict[str, Any]:
    """A log was then the only transform of the response."""
    rest = {key: value for key, value in formula.items() if key != "log_response"}
    return rest | ({"response_form": "log"} if formula.get("log_response") else {})
