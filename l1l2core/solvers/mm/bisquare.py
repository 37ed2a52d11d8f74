"""Tukey's bisquare loss: the M-scale, and descent to a local minimum, for a batch of problems.

Each problem takes the same steps whatever else is in its batch.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...checkpoints import checkpoint
from ...linalg import is_definite, row_blocks, solve_gram, times, typical_sizes
from ...noise.scale import NORMAL_QUARTILE
from ...validation import Floats, Indices, Mask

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


def m_scales(
    residual: Floats, counts: Floats, p: int, floor: Floats | float, guess: Floats | None = None
) -> Floats:
    """Return the M-scale of each row of residuals: the s at which the losses sum to (n − p) / 2.

    It is found by Newton's method inside a bracket.
    """
    wanted = (counts.sum() + p) / 2  # of Σt³
    s = np.maximum(typical_sizes(residual) / NORMAL_QUARTILE if guess is None else guess, floor)
    found, live = s.copy(), np.arange(len(s))
    low, high = np.zeros(len(s)), np.full(len(s), np.inf)
    least = np.full(len(s), floor)
    for turn in range(200):
        t = closeness(residual, S_REACH * s[:, None])
        weight = t * t * counts
        cubes, squares = np.vecdot(weight, t), weight.sum(axis=1)
        del t, weight
        is_small = cubes < wanted
        low, high = np.where(is_small, s, low), np.where(is_small, high, s)
        step = (wanted - cubes) / np.maximum(6 * (squares - cubes), 1e-100)
        new = np.maximum(s * np.exp(np.minimum(np.maximum(step, -1 - turn), 1 + turn)), least)
        is_close = np.abs(new - s) <= 1e-6 * s
        goes_on = ~is_close & (high > low * (1 + 1e-12))
        found[live] = np.where(is_close | goes_on, new, high)
        if not goes_on.any():
            break
        s = np.where((low < new) & (new < high), new, np.sqrt(low) * np.sqrt(high))
        if not goes_on.all():
            live, residual, s, low, high, least = (
                each[goes_on] for each in (live, residual, s, low, high, least)
            )
    return found


class Descended(NamedTuple):
    """Where each descent ended, its scale, its steps, and whether the last was short enough."""

    point: Floats
    scale: Floats
    steps: Indices
    converged: Mask

    def of(self, places: Indices) -> "Descended":
        return Descended._make(each[places] for each in self)

    def put(self, places: Indices, other: "Descended") -> None:
        self.point[places], self.scale[places] = other.point, other.scale
        self.steps[places], self.converged[places] = other.steps, other.converged


@dataclass(frozen=True, eq=False)
class Problems:
    """The rows for bisquare fits of each y (batch, n) on its A (batch, n, p).

    Row i counts `counts[i]` times. No scale goes below `floor`, the level of rounding.
    """

    A: Floats
    y: Floats
    counts: Floats
    floor: float

    def of(self, places: Indices) -> "Problems":
        """Return these problems. One may be named many times, once for each start."""
        if np.array_equal(places, np.arange(len(self.y))):
            return self
        return replace(self, A=self.A[places], y=self.y[places])

    def residual(self, point: Floats) -> Floats:
        return self.y - times(self.A, point)

    def gram(self, weight: Floats) -> Floats:
        blocks = (
            (self.A[:, rows], weight[:, None, rows]) for rows in row_blocks(*self.A.shape[1:])
        )
        return np.sum([(A.mT * own) @ A for A, own in blocks], axis=0)

    def descend(self, start: Floats, scale: Floats | None, tolerance: float) -> Descended:
        """Descend from `start` to the M-estimate at `scale`, or without one to the S-estimate."""
        (count, p), problems = start.shape, self
        point, residual = start, self.residual(start)
        reach = S_REACH if scale is None else M_REACH
        s = m_scales(residual, self.counts, p, self.floor) if scale is None else scale
        found = Descended(start.copy(), s.copy(), np.zeros(count, np.intp), np.zeros(count, bool))
        # A Hessian of NaN must be made afresh.
        hessian, previous = np.full((count, p, p), np.nan), np.full(count, np.inf)
        live = np.arange(count)
        for iteration in range(1, _MOST_STEPS + 1):
            checkpoint()
            step, size, residual = problems._step(residual, s, reach, hessian)
            point = point + step
            if scale is None:
                s = m_scales(residual, self.counts, p, self.floor, s)
            is_done = (size <= tolerance) | (size * s <= self.floor / 100)
            found.put(live, Descended(point, s, np.full(len(s), iteration), is_done))
            if is_done.all():
                break
            hessian[size >= _FAST * previous] = np.nan
            previous = size
            if is_done.any():
                rest = np.flatnonzero(~is_done)
                problems = problems.of(rest)
                live = live[rest]
                point, residual, s, hessian, previous = (
                    each[rest] for each in (point, residual, s, hessian, previous)
                )
        return found

    def _step(
        self, residual: Floats, s: Floats, reach: float, hessian: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return each step, its rms size in scales, and the new residuals. Update the `hessian`.

        Reweighted least squares always descends, and Newton's step is the quicker.
        """
        t = closeness(residual, reach * s[:, None])
        weight = t * t * self.counts
        pull = ((weight * residual)[:, None] @ self.A)[:, 0]
        total = np.maximum(weight.sum(axis=1), 1e-100)

        def taking(step: Floats) -> tuple[Floats, Floats, Floats]:
            change = times(self.A, step)
            size = np.sqrt(np.vecdot(weight * change, change) / total) / s
            return step, size, np.subtract(residual, change, out=change)

        is_newton = ~np.isnan(hessian[:, 0, 0])
        if not is_newton.all():
            fresh = self.gram(t * (5 * t - 4) * self.counts)
            is_renewed = ~is_newton & is_definite(fresh, 1e-10)
            hessian[is_renewed] = fresh[is_renewed]
            is_newton |= is_renewed
        step = np.zeros_like(pull)
        if is_newton.any():
            step[is_newton] = solve_gram(hessian[is_newton], pull[is_newton], 0.0)
            step, size, moved = taking(step)
            is_newton &= size < _NEWTON_RANGE
            if (is_newton & (size >= 1e-6)).any():
                is_lower = self._cubes(moved, reach * s) >= np.vecdot(weight, t)
                is_newton &= is_lower | (size < 1e-6)
            if is_newton.all():
                return step, size, moved
            del moved  # on long data, the other step needs its room
        hessian[~is_newton] = np.nan
        # With a tiny ridge, a step leaves alone the directions that no counted row determines.
        reweighted = solve_gram(self.gram(weight), pull, 1e-11)
        return taking(np.where(is_newton[:, None], step, reweighted))

    def _cubes(self, residual: Floats, reach: Floats) -> Floats:
        t = closeness(residual, reach[:, None])
        return np.vecdot(t * t * self.counts, t)
