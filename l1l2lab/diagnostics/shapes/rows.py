"""The rows on which shapes and spreads are judged: thinned if many, and in a fixed order."""

from typing import Any

import numpy as np

from l1l2core.linalg import spread_rows
from l1l2core.noise.scale import NORMAL_QUARTILE
from l1l2core.selection import tuning
from l1l2core.selection.noise import Rows
from l1l2core.validation import Floats, Indices, Mask

from ...models.data.base import FitData
from .experiment import arrangement, codes_of


def thinned(data: FitData, positions: Indices, y: Floats, most: int) -> Indices:
    """Return which of these rows to judge by, in an order that is the file's only in a series."""
    model, design = data.model, arrangement(data.model)
    at = np.arange(len(y)) if len(y) < 200_000 else spread_rows(len(y), 100_000)
    if design.is_series:
        keys: list[Any] = [positions[at]]
        if design.series_in:
            keys.append(model.values(design.series_in, positions[at]))
    else:
        keys = [
            *(model.values(name, positions[at]) for name in design.groupings),
            y[at],
            *(model.values(name, positions[at]) for name in list(model.encoding.terms)[:3]),
        ]
    at = at[np.lexsort(keys)]
    return at if len(at) < 1.5 * most else at[spread_rows(len(at), most)]


def follows_its_neighbour(data: FitData, positions: Indices) -> Mask | None:
    """Return which of these rows follow the one before them in a series, or None without one."""
    design = arrangement(data.model)
    if not design.is_series:
        return None
    follows = np.arange(len(positions)) > 0
    if design.series_in:
        follows[1:] = np.diff(codes_of(data.model.values(design.series_in, positions))) == 0
    return follows


def rows_of(data: FitData, positions: Indices, y: Floats, root: Floats) -> Rows:
    y = _with_noise_at_the_origin(data, positions, y, root)
    return Rows.of(y, root, coarse_step(data), follows_its_neighbour(data, positions))


def _with_noise_at_the_origin(data: FitData, positions: Indices, y: Floats, root: Floats) -> Floats:
    """Give the usual noise to a start that is 0 by definition, lest it seem to show a spread."""
    name, is_zero = data.model.only_predictor, y == 0
    if not (name and is_zero.any()):
        return y
    if not np.array_equal(is_zero, data.model.values(name, positions) == 0):
        return y
    typical = np.zeros(len(y))
    typical[is_zero] = np.resize([1.0, -1.0], is_zero.sum()) * NORMAL_QUARTILE
    return y + typical * data.noise / root


def coarse_step(data: FitData) -> float:
    """Return the step in which y is recorded, or 0 if that is too fine to matter."""
    return data.step if data.step > tuning.FINE_STEP * data.noise else 0.0


def mostly_measured(data: FitData, positions: Indices, is_censored: Mask) -> Mask:
    """Return the rows whose neighbours are mostly measured, so that a limit can stand for the rest.

    Values filled in under one shape would favour it, and the measured ones alone would bend.
    """
    model = data.model
    if model.only_predictor:
        along = model.values(model.only_predictor, positions)
    else:
        along = model.shape.predict(model.encode_rows(positions), data.mm.coef)
    window = np.ones(2 * int(np.clip(len(along) // 12, 1, 10)) + 1)
    order, share = np.lexsort((is_censored, along)), np.empty(len(along))
    padded = np.pad(is_censored[order], len(window) // 2, "edge")
    share[order] = np.convolve(padded, window, "valid") / len(window)
    return share <= 1 / 3 + 1e-9
