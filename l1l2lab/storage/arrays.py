"""Columns of numbers inside JSON: a list if short, else packed more tightly than a CSV."""

import zlib
from base64 import b64decode, b64encode
from typing import Any

import numpy as np

from l1l2core.linalg import spread_sample
from l1l2core.validation import Floats

_LONGEST_LIST = 2000
_MOST_DECIMALS = 12


def pack(values: Floats) -> list[float | None] | dict[str, Any]:
    if len(values) <= _LONGEST_LIST:
        return [None if value != value else value for value in values.tolist()]
    decimals = _decimals(values)
    if decimals is None:
        words = np.ascontiguousarray(values, "<f8")
    else:
        # Whole numbers have few bytes that differ. The lowest bit is the sign, and 1 is "missing".
        whole = np.round(np.nan_to_num(values) * 10.0**decimals).astype("<i8")
        words = (2 * np.abs(whole) + ((whole < 0) | np.isnan(values))).astype("<i8")
    planes = words.view(np.uint8).reshape(-1, 8).T
    packed = zlib.compress(np.ascontiguousarray(planes).data, 1)
    return {"count": len(values), "decimals": decimals, "bytes": b64encode(packed).decode()}


def _decimals(values: Floats) -> int | None:
    """Return the fewest decimals that hold every value exactly, or None if no count will do."""

    def hold(part: Floats, decimals: int) -> bool:
        present = part[~np.isnan(part)]
        small = np.abs(present).max(initial=0) < 1e15 / 10.0**decimals
        return bool(
            small and (np.round(present * 10.0**decimals) / 10.0**decimals == present).all()
        )

    sample = spread_sample(values)
    return next((d for d in range(_MOST_DECIMALS + 1) if hold(sample, d) and hold(values, d)), None)


def length_of(stored: list[float | None] | dict[str, Any]) -> int:
    return len(stored) if isinstance(stored, list) else int(stored["count"])


def unpack(stored: list[float | None] | dict[str, Any], most: int) -> Floats:
    """Return the numbers that `pack` stored.

    Raise ValueError, before any work, if there are more than `most` of them.
    """
    count = length_of(stored)
    if not 0 <= count <= most:
        raise ValueError("a column is longer than the table")
    if isinstance(stored, list):
        return np.array(stored, dtype=float)
    try:
        planes = zlib.decompressobj().decompress(b64decode(stored["bytes"]), 8 * count + 1)
    except zlib.error as error:
        raise ValueError(error) from None
    words = np.frombuffer(planes, np.uint8).reshape(8, count).T.copy()
    if stored["decimals"] is None:
        return words.view("<f8").ravel()
    whole = words.view("<i8").ravel()
    values = (whole >> 1) / 10.0 ** int(stored["decimals"])
    return np.where(whole == 1, np.nan, np.where(whole & 1, -values, values))
