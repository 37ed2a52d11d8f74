"""Robust regression of a table, for notebooks. Only the names listed here are public."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .fitting import fit, open_analysis

__all__ = ["fit", "open_analysis"]


def __getattr__(name: str) -> object:
    # On first use, so that the command's workers and its --help load no reader.
    if name not in __all__:
        raise AttributeError(f"module 'l1l2lab' has no attribute {name!r}")
    return getattr(import_module("l1l2lab.fitting"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
