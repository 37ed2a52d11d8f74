"""A rule for how the size of the noise changes from row to row."""

from dataclasses import dataclass

import numpy as np

from ..shapes import LINEAR, Shape
from ..validation import Floats


@dataclass(frozen=True)
class Spread:
    """A Spread is a fitted rule for how the noise's sd changes from row to row.

    The rule is sd ∝ (1 + (v − `low`) / `offset`) ^ `power`. Here v is the fitted value for the
    coefficients `direction`, or the size of that value if `folded`.
    """

    direction: tuple[float, ...]
    folded: bool
    low: float
    offset: float
    power: float

    @property
    def parameters(self) -> int:
        """Return how many parameters were fitted to get this spread.

        The choice of shape counts as one, and so does a free power or a free offset.
        """
        count = 1
        if self.power != 1:
            count += 1
        if self.offset != self.low:
            count += 1
        return count

    def sd(self, X: Floats, shape: Shape = LINEAR) -> Floats:
        v = shape.predict(X, np.array(self.direction))
        beyond = ((np.abs(v) if self.folded else v) - self.low).clip(0)
        return np.exp((self.power * np.log1p(beyond / self.offset)).clip(max=50))
