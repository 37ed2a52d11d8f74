"""The keywords of `l1l2lab.fit`, from the tables of options: their checks, and their help."""

import inspect
import os
import re
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import Field, fields
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from l1l2core import InputError
from l1l2core.curves.trees.formula import nearest
from l1l2core.validation import require_choice

from ..reading.option_rows import Row, keyword_of
from ..reading.options import ReadOptions
from .fit_options import FitOptions, RunOptions

Options = TypeVar("Options", FitOptions, ReadOptions, RunOptions)

OPTIONS = [each for kind in (FitOptions, RunOptions, ReadOptions) for each in fields(kind)]
_COLUMN = "COL"
_FLAG = re.compile(r"--([a-z][a-z-]*)")


def take(kind: type[Options], keywords: dict[str, Any]) -> Options:
    """Remove from `keywords` those that belong to `kind`, and return them checked, as one."""
    taken: dict[str, Any] = {}
    for option in fields(kind):
        value = keywords.pop(keyword_of(option), None)
        if value is not None and option.default == ():
            taken[option.name] = _several(option, value)
        elif value is not None:
            taken[option.name] = _checked(option, value)
    return kind(**taken)


def refuse_unknown(keywords: Iterable[str]) -> None:
    if (name := next(iter(keywords), None)) is not None:
        meant = "by" if name in ("group", "groups", "groupby", "hue") else name
        hint = nearest(meant, map(keyword_of, OPTIONS))
        hint = hint if hint.endswith("?") else "See help(l1l2lab.fit)."
        raise InputError(f"“{name}” is not an option. {hint}")


def _several(option: Field[Any], value: Any) -> tuple[Any, ...]:
    # A table or a column of data would pass for a list of its values.
    if option.metadata["row"].value == _COLUMN and hasattr(value, "iloc"):
        raise _not_a_column(option, value)
    if option.name == "where" and hasattr(value, "dtype") and value.dtype.kind == "b":
        raise InputError('where takes a text such as "dose>0". To use a mask, pass data[mask].')
    items = value.items() if isinstance(value, Mapping) else value
    is_many = isinstance(items, Iterable) and not isinstance(items, str)
    found = tuple(_checked(option, each) for each in (items if is_many else [items]))
    if option.name == "x" and not found:
        raise InputError(
            "x is empty. Name at least one predictor, or leave x out to have it found."
        )
    return found


def _checked(option: Field[Any], value: Any) -> Any:
    row: Row = option.metadata["row"]
    is_truth = isinstance(value, bool | np.bool_)
    is_number = isinstance(value, Real) and not is_truth
    if option.default is False or row.parse is bool:
        _require(is_truth or (is_number and value in (0, 1)), option, value, "True or False")
        return bool(value)
    if row.parse is int:
        _require(is_number and float(value).is_integer(), option, value, "a whole number")
        return int(value)
    if row.parse is float:
        _require(is_number, option, value, "a number")
    elif row.choices:
        _require(isinstance(value, str), option, value, "a text")
        require_choice(value, keyword_of(option), tuple(row.choices))
    elif row.parse is not str:
        is_read = option.name == "layout" and hasattr(value, "read")
        _require(is_read or isinstance(value, str | os.PathLike), option, value, "a path")
    elif row.value == _COLUMN:
        return _column(option, value, is_number)
    elif row.takes_more == "a dict":
        _require(isinstance(value, str | tuple | list), option, value, "a text or a dict")
    elif not row.takes_more:
        _require(isinstance(value, str), option, value, "a text")
    return value


def _column(option: Field[Any], value: Any, is_number: bool) -> Any:
    """Return a column's name. A DataFrame's labels may be whole numbers."""
    if is_number and option.metadata["row"].takes_more:
        return value
    if is_number and isinstance(value, Integral):
        return str(value)
    if not (isinstance(value, str) and value.strip()):
        raise _not_a_column(option, value)
    return value


def _not_a_column(option: Field[Any], value: Any) -> InputError:
    name = keyword_of(option)
    text = f"{name} takes the name of a column, and not {_described(value)}."
    if not isinstance(value, str):
        text += f" Put the values into the table first, as by data.assign(my_{name}=values)."
    return InputError(text)


def _require(holds: bool, option: Field[Any], value: Any, wanted: str) -> None:
    if not holds:
        raise InputError(f"{keyword_of(option)} must be {wanted}, and not {_described(value)}.")


def _described(value: Any) -> str:
    return repr(value)[:40] if isinstance(value, str | Real) else f"this {type(value).__name__}"


def signature(first: inspect.Signature) -> inspect.Signature:
    """Return the signature with every keyword in place of its `**options`."""
    named = [each for each in first.parameters.values() if each.kind is not each.VAR_KEYWORD]
    for option in OPTIONS:
        default = False if option.default is False else None
        named.append(
            inspect.Parameter(keyword_of(option), inspect.Parameter.KEYWORD_ONLY, default=default)
        )
    return first.replace(parameters=named)


def parameters_help() -> str:
    """Return each keyword with its help, as a docstring lists parameters."""
    entries = []
    for option in OPTIONS:
        text = _FLAG.sub(lambda flag: f"`{flag[1].replace('-', '_')}`", option.metadata["row"].help)
        sentence = text if text[0] in "σxy" and text[1] in " ," else text[0].upper() + text[1:]
        entries += [f"{keyword_of(option)} : {_type_words(option)}"]
        entries += textwrap.wrap(
            f"{sentence}.", 88, initial_indent="    ", subsequent_indent="    "
        )
    return "\n".join(entries)


def _type_words(option: Field[Any]) -> str:
    row: Row = option.metadata["row"]
    if option.default is False or row.parse is bool:
        return "bool"
    words = row.parse.__name__.lower()
    if row.choices:
        words = f"{{{', '.join(map(repr, row.choices))}}}"
    elif row.takes_more:
        words = f"str, or {row.takes_more}"
    return f"{words}; or a list of such" if option.default == () else words
