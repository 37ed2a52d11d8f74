"""Rows so far out in x that they carry the fit, which no estimator here guards against."""

import numpy as np
from scipy.special import chdtri

from ..linalg import row_blocks, spread_sample
from ..validation import Floats, Indices

_FALSE_ALARMS = 1e-3
_SAMPLE = 5000


def far_rows(predictors: Floats) -> Indices:
    """The few rows that lie far from the bulk of the predictors and outweigh it in some direction.

    Distances are measured from the bulk alone, because far rows mask each other's leverage.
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
        return none

    def scaled(rows: Floats) -> Floats:
        centred = rows[:, columns] - centre[columns]
        return (centred / spread[columns]).clip(-1e50, 1e50)

    sample = scaled(drawn)
    distance = np.square(sample).sum(axis=1)
    for _ in range(4):
        bulk = sample[distance <= np.quantile(distance, 0.85)]
        middle = bulk.mean(axis=0)
        whitener = _whitener(bulk - middle)
        distance = np.square((sample - middle) @ whitener).sum(axis=1)
    calibration = chdtri(p, 0.5) / max(float(np.median(distance)), 1e-100)
    blocks = (scaled(predictors[rows]) for rows in row_blocks(n, p))
    distance = calibration * np.concatenate(
        [np.square((block - middle) @ whitener) @ np.ones(p) for block in blocks]
    )
    # The second factor allows for a bulk that is itself estimated from few rows.
    far = distance > chdtri(p, _FALSE_ALARMS / n) * (1 + 14 * (p + 2) ** 0.5 / (n - 2 * p))
    if not 0 < far.sum() <= n / 5:
        return none
    near, apart = scaled(predictors[~far]), scaled(predictors[far])
    middle = near.mean(axis=0)
    outweighs = np.linalg.norm((apart - middle) @ _whitener(near - middle), 2) ** 2 > 0.5
    return far.nonzero()[0] if outweighs else none


def _whitener(centred: Floats) -> Floats:
    values, vectors = np.linalg.eigh(centred.T @ centred)
    return vectors / np.sqrt(np.maximum(values, 1e-12 * values[-1] + 1e-100))
