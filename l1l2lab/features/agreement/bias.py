"""Whether two methods agree: their lines, the bias at a level, and their differences."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from l1l2core import InputError
from l1l2core.linalg import norm
from l1l2core.measured.passing_bablok import PassingBablok, passing_bablok
from l1l2core.validation import Floats, Mask

from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.data.base import FitData
from ...models.parameters import Estimate

# The limits of agreement hold 95% of the differences, whatever the level of the intervals.
_AGREEMENT_SDS = float(ndtri(0.975))


class Differences(NamedTuple):
    """The mean of y − x, and the limits within which most differences lie (Bland and Altman)."""

    mean: Estimate
    sd: float
    limits: tuple[float, float]


def has_constant_cv(analysis: Analysis) -> bool:
    agreement = analysis.model.formula.agreement
    return bool(agreement and agreement.constant_cv and analysis.model.bar is None)


def means_and_differences(x: Floats, y: Floats, in_per_cent: bool) -> tuple[Floats, Floats]:
    means = (x + y) / 2
    with np.errstate(all="ignore"):  # A row that was set aside may have a mean of 0.
        return means, 100 * (y - x) / means if in_per_cent else y - x


def differences(
    analysis: Analysis, in_per_cent: bool = False, rows: Mask | slice = slice(None)
) -> Differences:
    """Return the differences of these rows, in the methods' units or in per cent of their mean."""
    x, y = analysis.model.X[rows, 1], analysis.data.y[rows]
    values, share = means_and_differences(x, y, in_per_cent)[1], (1 + analysis.spec.level) / 2
    n, mean = len(values), float(values.mean())
    sd = norm(values - mean) / (n - 1) ** 0.5
    reach, width = float(stdtrit(n - 1, share)) * sd / n**0.5, _AGREEMENT_SDS * sd
    return Differences(Estimate(mean, mean - reach, mean + reach), sd, (mean - width, mean + width))


def ranked_line(analysis: Analysis) -> PassingBablok | None:
    """Return Passing and Bablok's line, or None unless the two methods rise together."""
    found = _passing_bablok(analysis.data, analysis.spec.level)
    return found if found and found.coef[1] > 0 and analysis.l1l2.coef[1] > 0 else None


@stage()
def _passing_bablok(data: FitData, level: float) -> PassingBablok | None:
    with suppress(InputError):
        return passing_bablok(data.model.X[:, 1], data.y, level)
    return None


def bias_levels(analysis: Analysis) -> tuple[float, ...]:
    """Return the levels that the user has named, or else a round one in the middle of the data."""
    named = analysis.spec.questions.bias_at
    return named or (float(f"{np.median(analysis.model.X[:, 1]):.3g}"),)


def bias_at(analysis: Analysis, level: float, key: str = "l1l2") -> Estimate:
    """Return by how much y reads higher than x where x reads this level."""
    row = np.array([[1.0, level]])
    bias = float(analysis.fitted_at(row, key)[0]) - level
    reach = float(analysis.half_width_at(row, key)[0])
    if np.isinf(analysis.limits(key)).any():
        reach = np.inf
    return Estimate(bias, bias - reach, bias + reach)
