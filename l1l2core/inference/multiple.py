"""P-values and intervals that allow for the number of comparisons."""

from functools import lru_cache

import numpy as np
from scipy.special import chdtri, ndtr, stdtrit

from ..validation import Floats

_NORMAL_NODES = np.linspace(-8, 8, 97)
_SCALE_NODES = np.linspace(-6, 6, 97)
_SECANT_STEPS = 30


def holm(p_values: Floats, passed_over: int = 0) -> Floats:
    """Return Holm's adjusted p-values. Those that are NaN stay so, and are not counted."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    remaining = passed_over + np.arange(len(order), 0, -1)
    adjusted[order] = np.maximum.accumulate(p_values[order] * remaining)
    return adjusted.clip(max=1)


def sidak_quantile(count: int, df: float, level: float) -> float:
    """Return the standard errors on each side, for `count` intervals that all hold together."""
    return float(stdtrit(df, (1 + level ** (1 / count)) / 2))


@lru_cache(maxsize=256)
def tukey_quantile(levels: int, df: float, level: float) -> float:
    """Return the standard errors on each side, for the differences of all pairs of `levels`.

    That is the quantile of the studentised range, over √2. SciPy's takes a hundred times as long.
    """
    if levels <= 2:
        return sidak_quantile(1, df, level)
    z, weights = _NORMAL_NODES, np.exp(-(_SCALE_NODES**2) / 2)
    scales = np.sqrt(chdtri(df, ndtr(_SCALE_NODES)) / df)[:, None]
    density = levels * np.exp(-z * z / 2) / (2 * np.pi) ** 0.5 * (z[1] - z[0])

    def excess(quantile: float) -> float:
        held = (ndtr(z) - ndtr(z - 2**0.5 * quantile * scales)) ** (levels - 1) @ density
        return float(np.log((1 - held @ weights / weights.sum()) / (1 - level)))

    old, new = sidak_quantile(1, df, level), sidak_quantile(levels, df, level)
    before = excess(old)
    for _ in range(_SECANT_STEPS):
        if abs(now := excess(new)) < 1e-8 or now == before:
            break
        old, new, before = new, new - now * (new - old) / (now - before), now
    return new
