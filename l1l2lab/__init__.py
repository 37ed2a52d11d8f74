"""Robust regression of a table, for notebooks. Only the names listed here are public."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from l1l2core import InputError, __version__

    from .fitting import fit, open_analysis
    from .result import Result

__all__ = ["InputError", "Result", "__version__", "fit", "open_analysis"]
_HOMES = {"InputError": "l1l2core", "__version__": "l1l2core", "Result": "l1l2lab.result"}


def __getattr__(name: str) -> object:
    # On first use, so that the command's workers and its --help load no reader.
    if name not in __all__:
        raise AttributeError(f"module 'l1l2lab' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "l1l2lab.fitting")), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
