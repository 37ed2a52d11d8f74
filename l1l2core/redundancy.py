"""Columns of X that follow from the others, as those of an empty cell or of a copy do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .linalg import blocked_qr
from .validation import Floats, Mask

_FOLLOWS = 1e-11  # The share of a column's length that the others may leave unexplained.


class Redundant(NamedTuple):
    """Each column of `nulls` is a change of the coefficients that moves no fitted value."""

    is_kept: Mask
    nulls: Floats

    def determines(self, rows: Floats) -> Mask:
        """Return whether each of `rows` @ coefficients is the same for all fits that tie."""
        sizes = np.abs(rows) @ np.abs(self.nulls)
        return (np.abs(rows @ self.nulls) <= 1e-6 * sizes).all(axis=1)


def redundant_columns(X: Floats, terms: Sequence[slice]) -> Redundant:
    """Find the columns to leave out, so that the rest have full rank and the same range.

    Those of `terms` that add nothing go first, as a whole, and count as never asked for. Of the
    other columns, the earlier ones stay.
    """
    sizes = np.abs(X).max(axis=0).clip(1e-300)
    triangle = blocked_qr(X, 1 / sizes)
    is_asked = np.ones(X.shape[1], dtype=bool)
    rank = _independent(triangle, is_asked).sum()
    for columns in reversed(terms):
        is_asked[columns] = False
        is_asked[columns] = _independent(triangle, is_asked).sum() < rank
    is_kept = _independent(triangle, is_asked)
    lost = np.flatnonzero(is_asked & ~is_kept)
    nulls = np.zeros((X.shape[1], len(lost)))
    nulls[is_kept] = np.linalg.lstsq(triangle[:, is_kept], triangle[:, lost])[0]
    nulls[lost, np.arange(len(lost))] = -1.0
    nulls[np.abs(nulls) < 1e-9] = 0.0
    return Redundant(is_kept, nulls / np.where(X.any(axis=0), sizes, 1.0)[:, None])


def _independent(triangle: Floats, is_asked: Mask) -> Mask:
    """Return which of the columns that are asked for add something to those before them."""
    is_new, units = np.zeros_like(is_asked), np.empty((0, len(triangle)))
    for j in np.flatnonzero(is_asked):
        rest = triangle[:, j]
        for _ in range(2):
            rest = rest - (units @ rest) @ units
        if (length := np.linalg.norm(rest)) > _FOLLOWS * np.linalg.norm(triangle[:, j]):
            is_new[j], units = True, np.vstack([units, rest / length])
    return is_new
