"""Whether the scatter about a fit is what the error bars say."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtr, chdtrc

from ...linalg import norm
from ...validation import Floats, Mask

# Honest bars are called too small in this share of tables, and too large in as many.
LEVEL = 0.01
# A row this many bars off may be a stray that the outlier test, which knows no bars, has passed.
_STRAY = 3.3
# At most one row in so many is excused, or bars that are too small would pass for strays.
_ROWS_A_STRAY = 10


class ChiSquared(NamedTuple):
    value: float
    df: int

    @classmethod
    def of(cls, in_bars: Floats, p: int) -> "ChiSquared":
        return cls(min(norm(in_bars), 1e150) ** 2, len(in_bars) - p)

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.df, self.value))

    @property
    def ratio(self) -> float:
        """The scatter over the bars."""
        return (self.value / self.df) ** 0.5

    @property
    def is_too_large(self) -> bool:
        return self.p_value < LEVEL

    @property
    def is_too_small(self) -> bool:
        return bool(chdtr(self.df, self.value) < LEVEL)


def without_strays(basis: Floats, in_bars: Floats, flagged: Mask) -> tuple[ChiSquared, Mask]:
    """Return χ² of least squares on the `basis` without the outliers, and which those are.

    They are the `flagged` rows, and a few more far ones if those alone make χ² too large.
    """
    p = basis.shape[1]

    def refitted(kept: Mask) -> Floats:
        return in_bars[kept] - basis[kept] @ np.linalg.lstsq(basis[kept], in_bars[kept])[0]

    kept = ~flagged
    found = first = ChiSquared.of(residual := refitted(kept), p)
    for _ in range(min(max(len(kept) // _ROWS_A_STRAY, 1), 20)):
        worst = int(np.abs(residual).argmax())
        if found.df < 3 or not found.is_too_large or abs(residual[worst]) < _STRAY:
            break
        kept[np.flatnonzero(kept)[worst]] = False
        found = ChiSquared.of(residual := refitted(kept), p)
    # Strays must explain all of the excess, and not merely bring it under the level.
    is_explained = found.df > 0 and found.p_value > 5 * LEVEL
    return (found, ~kept) if is_explained else (first, flagged)
