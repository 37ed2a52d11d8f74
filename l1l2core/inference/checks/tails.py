"""Two accounts of a residual's tails: normal noise with stray rows, and Student's t."""

import numpy as np
from scipy.special import gammaln

from ...linalg import spread_sample
from ...validation import Floats
from ..scale import NORMAL_QUARTILE

# In robust sd: the noise itself, and strays that are Cauchy or normal.
_NOISE_SD = np.geomspace(0.5, 2, 15)[:, None]
_CAUCHY_WIDTHS, _NORMAL_WIDTHS = (6, 30, 1000), (8, 16)
_STRAY_SHARES = (0.001, 0.004, 0.015, 0.04, 0.1, 0.25)
_DEGREES = (1.0, 1.5, 2.0, 3.0, 5.0, 8.0)
_MARGIN = 1.0  # of log-likelihood, by which Student's t must win


def _squares(residual: Floats) -> tuple[Floats, float]:
    """In units of a robust sd, and the log-likelihood that this change of units costs."""
    sizes = np.abs(residual)
    sd = max(
        float(np.median(sizes)) / NORMAL_QUARTILE, 1e-6 * float(np.quantile(sizes, 0.8)), 1e-300
    )
    return np.square(np.minimum(sizes, 1e6 * sd) / sd), -len(sizes) * np.log(sd)


def likelihood_with_strays(residual: Floats) -> float:
    u, offset = _squares(residual)
    noise = np.exp(-u / _NOISE_SD**2 / 2) / _NOISE_SD / (2 * np.pi) ** 0.5
    strays = [width / np.pi / (width**2 + u) for width in _CAUCHY_WIDTHS]
    strays += [np.exp(-u / width**2 / 2) / width / (2 * np.pi) ** 0.5 for width in _NORMAL_WIDTHS]
    return offset + max(
        float(np.log((1 - share) * noise + share * stray + 1e-300).sum(axis=1).max())
        for stray in strays
        for share in _STRAY_SHARES
    )


def has_heavy_tails(residual: Floats) -> bool:
    """Whether Student's t explains the residuals better than normal noise with stray rows."""
    residual = spread_sample(residual, 2500)
    if np.median(np.abs(residual)) == 0:
        return False
    u, offset = _squares(residual)

    def student(df: float) -> float:
        constant = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(df * np.pi) / 2
        terms = constant - np.log(_NOISE_SD) - (df + 1) / 2 * np.log1p(u / _NOISE_SD**2 / df)
        return offset + float(terms.sum(axis=1).max())

    return max(map(student, _DEGREES)) > likelihood_with_strays(residual) + _MARGIN
