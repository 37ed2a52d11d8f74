"""Rows so far out in x that they carry the three convex fits."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ...linalg import row_blocks, spread_sample
from ...validation import Floats, Indices

_FALSE_ALARMS = 1e-3
_SAMPLE = 5000
# The shares of the rows that are taken as the bulk.
_LARGE_BULK = 0.85
_SMALL_BULK = 0.75
# If more than this share of the rows are beyond the limit, none counts as far.
_MOST_FAR = 0.2


@dataclass(frozen=True, eq=False)
class Distances:
    """This holds how far out in x each row lies.

    `values` are the rows' robust distances, and `limit` is the most that a normal bulk would reach.
    `far` lists the rows beyond it, if they matter to the fit.
    """

    values: Floats
    limit: float
    far: Indices


def robust_distances(predictors: Floats) -> Distances:
    """Return each row's Mahalanobis distance from the bulk of the rows, and the far rows.

    The centre and shape come from the bulk alone, because far rows mask each other's leverage.

    Rows are far if they are few, beyond the limit, and outweigh the bulk in some direction.
    Columns that are constant in the bulk, such as an intercept or a rare dummy, are ignored.
    """
    drawn = spread_sample(predictors, _SAMPLE)
    centre = np.median(drawn, axis=0)
    spread = np.median(np.abs(drawn - centre), axis=0)
    varied = np.array([len(np.unique(column)) > 2 for column in drawn.T], bool)
    columns = varied & (spread > 0)
    n, p = len(predictors), int(columns.sum())
    none = np.empty(0, dtype=np.intp)
    if p == 0 or n < 3 * p + 4:
        return Distances(np.zeros(n), np.inf, none)

    def scaled(rows: Floats) -> Floats:
        centred = rows[:, columns] - centre[columns]
        return (centred / spread[columns]).clip(-1e50, 1e50)

    # The second factor allows for a bulk that is itself estimated from few rows.
    limit = float(chdtri(p, _FALSE_ALARMS / n) * (1 + 14 * (p + 2) ** 0.5 / (n - 2 * p)))
    sample = scaled(drawn)
    bulks = [_bulk(sample, _LARGE_BULK)]
    # A smaller bulk sees through a larger cluster, but needs more rows to be steady.
    if n >= 20 * p:
        bulks.append(_bulk(sample, _SMALL_BULK))
    middle, whitener = max(
        bulks, key=lambda bulk: (np.square((sample - bulk[0]) @ bulk[1]).sum(axis=1) > limit).sum()
    )
    blocks = (scaled(predictors[rows]) for rows in row_blocks(n, p))
    distance = np.concatenate(
        [np.square((block - middle) @ whitener) @ np.ones(p) for block in blocks]
    )
    far = distance > limit
    if not 0 < far.sum() <= _MOST_FAR * n:
        return Distances(np.sqrt(distance), limit**0.5, none)
    near, apart = scaled(predictors[~far]), scaled(predictors[far])
    middle = near.mean(axis=0)
    outweighs = np.linalg.norm((apart - middle) @ _whitener(near - middle), 2) ** 2 > 0.5
    return Distances(np.sqrt(distance), limit**0.5, far.nonzero()[0] if outweighs else none)


def _bulk(sample: Floats, share: float) -> tuple[Floats, Floats]:
    """Return the centre of the inner rows, and a whitener that makes their squared distances χ²."""
    distance = np.square(sample).sum(axis=1)
    for _ in range(4):
        bulk = sample[distance <= np.quantile(distance, share)]
        middle = bulk.mean(axis=0)
        whitener = _whitener(bulk - middle)
        distance = np.square((sample - middle) @ whitener).sum(axis=1)
    calibration = chdtri(sample.shape[1], 0.5) / max(float(np.median(distance)), 1e-100)
    return middle, whitener * calibration**0.5


def _whitener(centred: Floats) -> Floats:
    values, vectors = np.linalg.eigh(centred.T @ centred)
    return vectors / np.sqrt(np.maximum(values, 1e-12 * values[-1] + 1e-100))
