"""Text that a user types or pastes, read by the same rules as a file."""

import numpy as np

from l1l2core.validation import Floats

from .table import Column


def read_like(column: Column, texts: list[str]) -> Floats:
    return np.array([column.levels.index(t) if column.kind == "text" else float(t) for t in texts])
