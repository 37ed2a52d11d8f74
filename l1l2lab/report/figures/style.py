"""The house colours, and thinning for large plots."""

import numpy as np

from l1l2core.validation import Floats, Indices

from ...spec.fits import FITS

MAIN = FITS[0].colour
GREY = "#848B95"
NOISE = "#8FB8D6"
OUTLIER = "#CC5FA0"
TRUTH = "#B8860B"
CONFIG = {"displaylogo": False, "modeBarButtons": [["toImage", "zoom2d", "pan2d", "resetScale2d"]]}
MOST_POINTS = 4000


def marker_size(count: int) -> int:
    return 8 if count < 300 else 4


def thin(*values: Floats, most: int = MOST_POINTS) -> tuple[Indices, str]:
    """Return the positions of at most `most` rows to draw, and a note if any are left out.

    The rows kept are both extremes of each of `values`, and a random sample with a fixed seed.
    """
    n = len(values[0])
    if n <= most:
        return np.arange(n), ""
    each = most // (5 * len(values))
    parts = [np.random.default_rng(0).choice(n, most - 2 * each * len(values), replace=False)]
    for column in values:
        # Sampled cut-offs leave few rows to sort.
        data = np.sort(column[:: 1 + n // 20_000])
        rank = min(each, len(data) - 1)
        for beyond, sign in ((column <= data[rank], 1), (column >= data[-rank - 1], -1)):
            found = np.flatnonzero(beyond)
            parts.append(found[np.argpartition(sign * column[found], each - 1)[:each]])
    kept = np.unique(np.concatenate(parts))
    return kept, f"Thinned to {len(kept):,} of {n:,} rows, keeping the extremes"


def visible_range(*values: Floats, bulk: Floats) -> list[float] | None:
    """Return an axis range without the values so far from the `bulk` that all else would flatten.

    Return None if no value needs to be left out.
    """
    low, high = np.quantile(bulk, [0.1, 0.9], method="nearest")
    every = np.concatenate(values)
    near = every[np.abs(every - (low + high) / 2) <= 100 * (high - low)]
    if high == low or len(near) == len(every):
        return None
    pad = 0.08 * np.ptp(near)
    return [float(near.min() - pad), float(near.max() + pad)]
