"""The search for one curve, which is a batch of one."""

import numpy as np

from ..losses import Loss
from ..solutions import CurveFit
from ..validation import Floats
from .batch import Batch
from .posed import PosedCurve


class CurveSearch(PosedCurve):
    @property
    def robust_starts(self) -> Floats:
        """Rough fits in the best valleys found, the best first."""
        starts = Batch([self]).robust_starts[0]
        return starts[~np.isnan(starts[:, 0])]

    @property
    def automatic_sigma(self) -> float:
        return float(Batch([self]).automatic_sigma[0, 0])

    def solve(self, loss: Loss, sigma: float | None = None) -> CurveFit:
        """Return the best fit found by this loss, or refuse a loss that the search cannot serve."""
        return Batch([self]).solve(loss, None if sigma is None else [sigma])[0]
