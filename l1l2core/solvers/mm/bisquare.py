"""Tukey's bisquare loss: the M-scale, and descent to a local minimum. See `mm`."""

from dataclasses import dataclass

import numpy as np

from ...checkpoints import checkpoint
from ...linalg import Cholesky, row_blocks, typical_size
from ...noise.scale import NORMAL_QUARTILE
from ...validation import Floats

# In the S-estimate a row stops counting at this many scales, which gives 50% breakdown.
S_REACH = 1.54764
# In the M-estimate it stops at this many, which gives 95% efficiency.
M_REACH = 4.685061
_MOST_STEPS = 500
# A Newton step is trusted while it moves the fit by less than this many scales, in rms.
_NEWTON_RANGE = 0.5
# Below this ratio of successive steps the last Hessian is still good.
_FAST = 0.25


def closeness(residual: Floats, reach: Floats | float) -> Floats:
    """Return t = 1 − (r / reach)² for each residual r, or 0 where r is beyond the reach.

    The bisquare's loss is then 1 − t³, and its weight is t².
    """
    t = np.abs(residual)
    np.minimum(t, reach, out=t)
    t /= reach
    t *= t
    return np.subtract(1, t, out=t)


@dataclass(frozen=True, eq=False)
class Problem:
    """A Problem holds the rows for a bisquare fit of y on A.

    Row i counts `counts[i]` times. No scale goes below `floor`, the level of rounding.
    """

    A: Floats
    y: Floats
    counts: Floats
    floor: float

    def scale(self, residual: Floats, guess: float = 0.0) -> float:
        """Return the M-scale: the s at which the losses sum to (n − p) / 2.

        It is found by Newton's method inside a bracket.
        """
        wanted = (self.counts.sum() + self.A.shape[1]) / 2  # of Σt³
        s = max(guess or typical_size(residual) / NORMAL_QUARTILE, self.floor)
        low, high = 0.0, np.inf
        for turn in range(200):
            t = closeness(residual, S_REACH * s)
            weight = t * t * self.counts
            cubes, squares = float(weight @ t), float(weight.sum())
            del t, weight
            low, high = (s, high) if cubes < wanted else (low, s)
            step = (wanted - cubes) / max(6 * (squares - cubes), 1e-100)
            new = max(s * float(np.exp(np.clip(step, -1 - turn, 1 + turn))), self.floor)
            if abs(new - s) <= 1e-6 * s:
                return new
            if high <= low * (1 + 1e-12):
                return high
            s = new if low < new < high else low**0.5 * high**0.5
        return s

    def gram(self, weight: Floats) -> Floats:
        blocks = row_blocks(*self.A.shape)
        return np.sum([(self.A[rows].T * weight[rows]) @ self.A[rows] for rows in blocks], axis=0)

    def _cubes(self, residual: Floats, reach: float) -> float:
        t = closeness(residual, reach)
        return float((t * t * self.counts) @ t)

    def descend(
        self, start: Floats, scale: float | None, tolerance: float
    ) -> tuple[Floats, float, int, bool]:
        """Descend from `start` to the M-estimate at `scale`, or without a scale to the S-estimate.

        Return the estimate, its scale, the steps taken, and whether the last was within
        `tolerance`.
        """
        point, residual = start, self.y - self.A @ start
        s, reach = (scale, M_REACH) if scale else (self.scale(residual), S_REACH)
        hessian, previous = None, np.inf
        for iteration in range(1, _MOST_STEPS + 1):
            checkpoint()
            t = closeness(residual, reach * s)
            weight = t * t * self.counts
            pull = (weight * residual) @ self.A
            hessian = hessian or _definite(self.gram(t * (5 * t - 4) * self.counts))
            for factor in (hessian, None):
                # Reweighted least squares always descends, and Newton's step is the quicker.
                step = (factor or _damped(self.gram(weight))).solve(pull)
                change = self.A @ step
                size = (float((weight * change) @ change) / max(weight.sum(), 1e-100)) ** 0.5 / s
                moved = np.subtract(residual, change, out=change)
                if factor is None or size < 1e-6:
                    break
                if size < _NEWTON_RANGE and self._cubes(moved, reach * s) >= weight @ t:
                    break
            point, residual = point + step, moved
            del t, weight  # on long data, the scale needs their room
            s = scale or self.scale(residual, s)
            if size <= tolerance or size * s <= self.floor / 100:
                return point, s, iteration, True
            hessian = factor if size < _FAST * previous else None
            previous = size
        return point, s, _MOST_STEPS, False


def _definite(matrix: Floats) -> Cholesky | None:
    try:
        factor = Cholesky(matrix)
    except np.linalg.LinAlgError:
        return None
    return factor if (factor.upper.diagonal() ** 2 > 1e-10 * matrix.diagonal()).all() else None


def _damped(gram: Floats) -> Cholesky:
    """Factor the Gram matrix with a tiny ridge added.

    A step then leaves alone the directions that no counted row determines.
    """
    return Cholesky(gram + np.diag(1e-11 * gram.diagonal() + 1e-100))
