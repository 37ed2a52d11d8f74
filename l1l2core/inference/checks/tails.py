"""Accounts of the noise: normal with stray rows, Student's t, skewed, or piled on one value."""

from typing import Any

import numpy as np
from scipy.special import gammaln

from ...linalg import median, spread_sample
from ...noise.scale import NORMAL_QUARTILE
from ...validation import Floats, Mask

# These sds are tried for the noise itself, in units of a robust sd.
_NOISE_SD = np.geomspace(0.5, 2, 15)[:, None]
# These widths are tried for strays that are Cauchy or normal, in the same units.
_CAUCHY_WIDTHS = np.array([6, 30, 1000])[:, None]
_NORMAL_WIDTHS = np.array([8, 16])[:, None]
_STRAY_SHARES = (0.001, 0.004, 0.015, 0.04, 0.1, 0.25)
_DEGREES = np.array([1, 1.5, 2, 3, 5, 8])[:, None, None]
# A lognormal counts as skewed only if the sd of its logarithm is above this.
_LEAST_SKEW = 0.35
_SKEW_MARGIN = 2.5  # of log-likelihood, by which the lognormal must win
# Far values stand apart if they start this many sd above the other rows' mean.
_APART = 5.0
_LEAST_WIDTH = 0.05  # of the far values' logarithms, since they may all be one code
_GAP_PENALTY = 2.0  # of log-likelihood, for the parameters that they add
_GROSS_LEAP = 10.0  # from one residual to the next larger
_MARGIN = 1.0  # of log-likelihood, by which Student's t must win


def _squares(residual: Floats) -> Floats:
    """Return the squared residuals in units of a robust sd."""
    sizes = np.abs(residual)
    high = np.interp(0.8 * (len(sizes) - 1), np.arange(len(sizes)), np.sort(sizes))
    sd = max(float(median(sizes)[0]) / NORMAL_QUARTILE, 1e-6 * float(high), 1e-300)
    return np.square(np.minimum(sizes, 1e6 * sd) / sd)


def _likelihood_with_strays(u: Floats) -> float:
    noise = np.exp(-u / _NOISE_SD**2 / 2) / _NOISE_SD / (2 * np.pi) ** 0.5
    cauchy = _CAUCHY_WIDTHS / np.pi / (_CAUCHY_WIDTHS**2 + u)
    normal = np.exp(-u / _NORMAL_WIDTHS**2 / 2) / _NORMAL_WIDTHS / (2 * np.pi) ** 0.5
    strays = np.vstack([cauchy, normal])[:, None]
    return max(
        float(np.log((1 - share) * noise + (share * strays + 1e-300)).sum(axis=2).max())
        for share in _STRAY_SHARES
    )


def has_heavy_tails(residual: Floats) -> bool:
    """Return whether Student's t explains the residuals better than normal noise with strays."""
    residual = spread_sample(residual, 2500)
    if median(np.abs(residual))[0] == 0:
        return False
    u, df = _squares(residual), _DEGREES
    constant = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(df * np.pi) / 2
    terms = constant - np.log(_NOISE_SD) - (df + 1) / 2 * np.log1p(u / _NOISE_SD**2 / df)
    return float(terms.sum(axis=2).max()) > _likelihood_with_strays(u) + _MARGIN


def skew_of(residual: Floats) -> int:
    """Return 1 if the residuals are skewed upward, −1 if downward, and 0 if neither.

    They count as skewed if a shifted lognormal beats every account by normal noise, even one with
    strays on one side.
    """
    residual = spread_sample(np.sort(residual), 1000)
    low, middle, high = np.quantile(residual, [0.1, 0.5, 0.9])
    above, below = high - middle, middle - low
    if not low < middle < high or max(above, below) < 1.4 * min(above, below):
        return 0
    side = 1 if above > below else -1
    z = (side * (residual - middle) / (high - low) * 2.56).clip(-1e6, 1e6)  # about in noise sd
    z = z[z > _APART * np.quantile(z, 0.1) / 1.28]  # Strays on the short side suit no account.
    shifts = np.geomspace(2e-4, 4, 25)[:, None] - np.quantile(z, 0.01, method="higher")
    logs = np.log((z + shifts).clip(1e-9))
    usable = z + shifts > 1e-9
    centre = logs.mean(axis=1, where=usable, keepdims=True)
    sd = logs.std(axis=1, where=usable, keepdims=True)
    density = np.exp(-0.5 * np.square((logs - centre) / sd) - logs) / sd / (2 * np.pi) ** 0.5
    skewed = np.log(0.995 * density + 0.005 / np.ptp(z)).sum(axis=1)
    best = int(skewed.argmax())
    rival = max(_one_sided_strays(z), _strays_beyond_a_gap(z))
    return side if sd[best, 0] > _LEAST_SKEW and skewed[best] > rival + _SKEW_MARGIN else 0


def gross_rows(residual: Floats) -> Mask:
    """Return which residuals lie so far beyond all the others that no skew explains them."""
    sizes = np.sort(np.abs(residual))[len(residual) // 2 :]
    is_leap = (sizes[1:] > _GROSS_LEAP * sizes[:-1]) & (sizes[:-1] > 0)
    return np.abs(residual) >= sizes[1:].min(where=is_leap, initial=np.inf)


def _normal(z: Floats, centre: Any, sd: Any) -> Floats:
    return np.exp(-0.5 * np.square((z - centre) / sd)) / sd / (2 * np.pi) ** 0.5


def _one_sided_strays(z: Floats) -> float:
    strays = (z > 0) / z.max()
    noise = np.concatenate(
        [_normal(z, centre, np.geomspace(0.2, 1.5, 12)[:, None]) for centre in (0, -0.15, -0.3)]
    )
    return max(
        float(np.log((1 - share) * noise + share * strays + 1e-300).sum(axis=1).max())
        for share in (0.02, 0.06, 0.15, 0.3)
    )


def _strays_beyond_a_gap(z: Floats) -> float:
    """Return the log-likelihood of z as normal noise and some far values, less a penalty.

    Every split of the upper half is tried, and the noise gets its own sd, however small beside the
    far values. These are lognormal, which suits both a cluster and sizes that differ by decades.
    """
    z, n = np.sort(z), len(z)
    cuts = np.arange(n // 2 + 1, n)
    mean = z.cumsum()[cuts - 1] / cuts
    sd = np.sqrt(np.square(z).cumsum()[cuts - 1] / cuts - mean**2)
    is_apart = (z[cuts] > np.maximum(mean + _APART * sd, 0)) & (sd > 0)
    best = -np.inf
    for cut, noise_sd in zip(cuts[is_apart], sd[is_apart], strict=True):
        logs, far = np.log(z[cut:]), n - cut
        noise = cut * (np.log(cut / n / noise_sd / (2 * np.pi) ** 0.5) - 0.5)
        density = _normal(logs, logs.mean(), max(logs.std(), _LEAST_WIDTH))
        best = max(best, float(noise + (np.log(far / n * density) - logs).sum()))
    return best - _GAP_PENALTY


def piled_value(y: Floats) -> tuple[float, float] | None:
    """Return a value that many rows share though the rest vary freely, and its share of the rows.

    Return None if there is no such value.
    """
    ordered = np.sort(spread_sample(y, 5000))
    if not (ordered[2:] == ordered[:-2]).any():
        return None
    values, counts = np.unique(ordered, return_counts=True)
    at, total = int(counts.argmax()), counts.sum()
    if len(counts) < 6 or counts[at] < max(3, 0.04 * total):
        return None
    rest = np.delete(counts, at)
    if counts[at] < 4 * np.quantile(rest, 0.8, method="lower") - 1:
        return None
    if 2 * counts[at] <= total and (0 < at < len(values) - 1 or counts[at] <= 2 * rest.max()):
        return None
    return float(values[at]), float(counts[at] / total)
