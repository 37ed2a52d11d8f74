"""Limits on input and on long work. Each can be set by an environment variable, L1L2_<NAME>."""

import os

from l1l2core import InputError

DEFAULTS = {
    "MAX_FILE_MB": 200,
    "MAX_WORKBOOK_MB": 400,
    "MAX_CELLS": 30_000_000,
    "MAX_APP_CELLS": 60_000_000,
    "MAX_PICTURE_MB": 5,
    "MAX_PIXELS": 16_000_000,
    "MAX_COLUMNS": 10_100,
    "MAX_LEVELS": 200,
    "MAX_GROUPS": 10_000,
    "MAX_TERMS": 500,
    "KEEP_MB": 20,
    "MEMORY_MB": 4096,
    "SEARCH_SECONDS": 60,
    "WORK_SECONDS": 1_800,
    "LONG_JOBS": 2,
}


def limit(name: str) -> int:
    text = os.environ.get(f"L1L2_{name}", str(DEFAULTS[name]))
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"L1L2_{name} must be a positive whole number, not {text!r}.")
    return int(text)


def uploader_megabytes(name: str = "MAX_FILE_MB") -> int:
    """Return a limit on size in the megabytes of Streamlit's uploader, rounded up.

    Our megabyte has 2²⁰ bytes and the uploader's has 10⁶, so its limit must be the larger number.
    """
    return -(-limit(name) * 2**20 // 10**6)


def enforce(name: str, amount: float, what: str, remedy: str) -> None:
    """Refuse an `amount` above the limit. `what` describes it, with {} for the amount."""
    if amount > limit(name):
        raise InputError(
            f"{what.replace('{}', f'{amount:,.0f}', 1)}, above the limit of {limit(name):,}. "
            f"{remedy}, or have the host raise L1L2_{name}."
        )
