"""Settings as older formats stored them, brought up to date. docs/formats.md lists the changes."""

import re
from typing import Any

from l1l2core.curves.trees.formula import numbered_names

Stored = dict[str, Any]


def settings_from_format_3(settings: Stored) -> Stored:
    """Return settings of format 3 or earlier in today's form."""
    formula = _with_own_names(_with_response_form(settings["formula"]))
    return settings | {"formula": formula, "flags_of_format_3": True}


def _with_response_form(formula: Stored) -> Stored:
    """Up to format 2, a log was the only transform of the response."""
    rest = {key: value for key, value in formula.items() if key != "log_response"}
    if formula.get("log_response"):
        rest["response_form"] = "log"
    return rest


def _with_own_names(formula: Stored) -> Stored:
    """Up to format 3, x2 in a formula was the second predictor, even if the first was called x2."""
    curve = formula.get("curve")
    if not curve:
        return formula
    columns = [term["column"] for term in formula["terms"]]
    places = numbered_names(curve["shape"])
    if all(columns.index(word) == place for word, place in places.items() if word in columns):
        return formula
    names = {word: columns[place] for word, place in places.items() if place < len(columns)}
    shape = re.sub(r"[\w.]+", lambda word: names.get(word[0], word[0]), curve["shape"])
    return formula | {"curve": curve | {"shape": shape}}
