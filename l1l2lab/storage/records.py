"""Frozen dataclasses from their JSON form, with every type checked."""

from dataclasses import is_dataclass
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints


def restored(kind: Any, stored: Any, name: str = "") -> Any:
    """Rebuild a value of type `kind` from its JSON form. Missing fields get their defaults."""
    parts = get_args(kind)
    if is_dataclass(kind) and isinstance(kind, type):
        hints = get_type_hints(kind)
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
