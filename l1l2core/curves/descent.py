"""Levenberg–Marquardt for any loss, from a batch of starts at once.

After each step the linear parameters are solved again (variable projection, in Kaufman's form),
which straightens the valleys that they would make. Callers silence overflow: it ends as a value of
∞, and that step is turned down.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..linalg import EPS, spread_sample
from ..losses import Loss
from ..validation import Floats, Indices, Mask
from .curve import Box, Curve
from .slopes import Slopes

Rescale = Callable[[Floats, Any], Floats]
_RIDGE = 1e-15
_UNDAMPED = 1e-3
_LONG_ROWS = 20_000  # these start close, where a plain Newton step serves and costs half


class Reached(NamedTuple):
    theta: Floats
    residual: Floats
    value: Floats
    scale: Any
    converged: Mask
    steps: int


def solve_normal(J: Floats, weight: Floats, pull: Floats, ridge: Floats | float) -> Floats:
    """Return δ with (J W Jᵀ + ridge) δ = `pull`, for each fit of a batch."""
    return _solve_gram(Slopes(J).gram(weight), pull, ridge)


def _solve_gram(H: Floats, pull: Floats, ridge: Floats | float) -> Floats:
    """Solve with the columns scaled alike, so that the ridge treats them alike. H is used up."""
    diagonal = np.einsum("bii->bi", H)
    lengths = np.sqrt(diagonal)
    lengths[~(lengths > 0)] = np.inf
    H /= lengths[:, None]
    H /= lengths[..., None]
    H[~np.isfinite(H)] = 0.0
    diagonal[:] = 1 + ridge
    try:
        return np.linalg.solve(H, (pull / lengths)[..., None])[..., 0] / lengths
    except np.linalg.LinAlgError:
        diagonal += 1e-9
        return (np.linalg.pinv(H) @ (pull / lengths)[..., None])[..., 0] / lengths


@dataclass(frozen=True, eq=False)
class Surface:
    """The residuals (y − f) · `root`. `root` and `free` may differ within a batch."""

    curve: Curve
    X: Floats
    y: Floats
    root: Floats
    box: Box
    free: Mask

    def take(self, rows: Indices) -> "Surface":
        return replace(self, X=self.X[rows], y=self.y[rows], root=self.root[rows])

    def residual(self, theta: Floats) -> Floats:
        return (self.y - self.curve.evaluate(theta, self.X)[0]) * self.root

    def total(self, theta: Floats, losses: Floats) -> Floats:
        value = losses.sum(axis=1)
        value[np.isnan(value) | ~self.curve.allows(theta)] = np.inf
        return value

    @cached_property
    def rounding(self) -> float:
        return (
            4
            * EPS
            * float(np.median(np.abs(spread_sample(self.y * np.atleast_2d(self.root)[0]))) or 1e-3)
        )

    @cached_property
    def _periods(self) -> Mask:
        return np.isin(self.curve.names, self.curve.periods)

    def linear_part(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the residuals, and the columns of the free linear parameters."""
        residual, slopes = self._linear_slopes(theta)
        return residual, slopes.dense()

    def slopes(self, theta: Floats) -> Floats:
        """Return the derivatives by each free parameter, or by its logarithm if it is logged."""
        return self._all_slopes(theta).dense()

    def slope_lengths(self, theta: Floats) -> Floats:
        """Return the length of each parameter's column of `slopes`."""
        gram = self._all_slopes(theta).gram(np.ones((1, len(self.y))))
        return np.sqrt(np.einsum("bii->bi", gram))

    def _linear_slopes(self, theta: Floats) -> tuple[Floats, Slopes]:
        f, slopes = self.curve.with_slopes(theta, self.X, 1)
        slopes.weigh_rows(self.root)
        slopes.scale_parameters(self.free[..., self.curve.linear])
        return (self.y - f) * self.root, slopes

    def _all_slopes(self, theta: Floats) -> Slopes:
        slopes = self.curve.with_slopes(theta, self.X, 2)[1]
        slopes.weigh_rows(self.root)
        slopes.scale_parameters(np.where(self.box.logged, theta, 1.0) * self.free)
        return slopes

    def moved(self, theta: Floats, step: Floats) -> Floats:
        factor = np.exp(step)
        if self.curve.periods:
            factor = np.where(self._periods, 1 / np.maximum(1 - step, 0.1), factor)
        new = np.where(self.box.logged, theta * factor, theta + step)
        return np.where(self.free, self.box.clipped(new), theta)

    def descend(
        self,
        theta: Floats,
        loss: Loss,
        scale: Any,
        steps: int,
        tolerance: float,
        rescale: Rescale | None = None,
        damping: float = 0.3,
    ) -> Reached:
        """Step from each start until a step promises less than `tolerance` of the loss.

        `rescale`, if given, adapts the loss's scale to the residuals before each step.
        """
        linear, r = self.curve.linear, self.residual(theta)
        damped = np.ones(theta.shape[1])
        damped[linear] = 1e-4
        lam, done = np.full((len(theta), 1), damping), np.zeros(len(theta), dtype=bool)
        failed, value = done.copy(), None
        floor, is_long = r.shape[1] * self.rounding**2, r.shape[1] > _LONG_ROWS
        for taken in range(1, steps + 1):  # noqa: B007
            if rescale or value is None:
                scale = rescale(r, scale) if rescale else scale
                value = self.total(theta, loss.rho(r, scale))
            weight, slope = loss.weights(r, scale)
            # Newton's curvature near the end, and that of reweighting, which always descends,
            # before.
            psi, curvature = weight * r, slope + np.minimum(lam, 1) * (weight - slope)
            J = self._all_slopes(theta)
            pull = J.pull(psi)
            if (held := self.box.edges(theta) * pull > 0).any():
                J.scale_parameters(~held)
                pull[held] = 0.0
            step = _solve_gram(J.gram(curvature), pull, 0.01 * lam * lam * damped + _RIDGE)
            small = ~((step * pull).sum(axis=1) > tolerance * value + floor)
            if is_long and (small & (lam[:, 0] <= _UNDAMPED)).all():
                done[:] = True
                break
            trial = self.moved(theta, step)
            if is_long and lam.max() <= _UNDAMPED:
                new = self.residual(trial)
            else:
                new, G = self._linear_slopes(trial)
                if len(linear):
                    wanted = G.pull(psi + curvature * (new - r))
                    change = _solve_gram(G.gram(curvature), wanted, _RIDGE)
                    trial[:, linear] += change
                    new -= G.times(change)
            reached = self.total(trial, loss.rho(new, scale))
            better = (reached < value + 4 * EPS * small * value) & ~done
            theta, r = np.where(better[:, None], trial, theta), np.where(better[:, None], new, r)
            value = np.where(better, reached, value)
            done |= small & (failed | (lam[:, 0] <= _UNDAMPED) | (tolerance > 1e-7))
            if done.all():
                break
            failed = ~better & ~small
            lam *= np.where(small, 1e-3, np.where(better, 0.2, 8.0))[:, None]
            np.minimum(np.maximum(lam, 1e-8, out=lam), 1e12, out=lam)
        assert value is not None
        return Reached(theta, r, value, scale, done & np.isfinite(value), taken)
