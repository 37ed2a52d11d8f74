"""The least amounts that a calibration can tell from a blank, and can measure.

For a straight line with even noise these are the limits of DIN 32645. For any other fit they come
from its prediction band, as in Hubaux and Vos (1970).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..validation import Floats, Mask
from .inverse import interval_end

# An amount is quantified if its interval reaches no further than this share of it.
_LOOSEST = 1 / 3
OfX = Callable[[Floats], Floats]


class Limits(NamedTuple):
    """Each is for one reading, in the units of x. One that is not reached is NaN."""

    decision: float
    detection: float
    quantification: float


def detection_limits(
    fitted: OfX, error: OfX, df: float, alpha: float, highest: float, is_din: bool
) -> Limits:
    """Return the limits, up to `highest`. `error` is the sd of a new reading less the fit.

    A blank passes the decision limit with probability `alpha`, and the detection limit falls short
    of it with the same.
    """
    one_sided, two_sided = (float(stdtrit(df, 1 - each)) for each in (alpha, alpha / 2))
    blank, critical = fitted(np.zeros(1))[0], one_sided * error(np.zeros(1))[0]

    def first(holds: Callable[[Floats], Mask]) -> float:
        found = interval_end(holds, 0.0, highest)
        return found if np.isfinite(found) else np.nan

    def is_precise(x: Floats) -> Mask:
        x_times_slope = np.abs(fitted(x * (1 + 1e-5)) - fitted(x * (1 - 1e-5))) / 2e-5
        return two_sided * error(x) < _LOOSEST * x_times_slope

    decision = first(lambda x: np.abs(fitted(x) - blank) > critical)
    detection = 2 * decision
    if not is_din:
        detection = first(lambda x: np.abs(fitted(x) - blank) - one_sided * error(x) > critical)
    return Limits(decision, detection, first(is_precise))
