"""Levenberg–Marquardt for any loss, on a batch of fits at once.

A batch can hold several starts, for several groups of rows. Each fit takes the same steps whatever
else is in its batch. After each step the linear parameters are solved again (variable projection,
in Kaufman's form), which straightens the valleys that they would make. Callers silence overflow: it
ends as a value of ∞, and that step is turned down.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..checkpoints import checkpoint
from ..linalg import EPS, solve_gram, spread_rows
from ..losses import Loss
from ..validation import Floats, Indices, Mask
from .curve import Box, Curve
from .slopes import Slopes

# From the residuals, the present scale and the level of rounding, to a new scale.
Rescale = Callable[[Floats, Any, Any], Floats]
_RIDGE = 1e-15
_UNDAMPED = 1e-3
_LONG_ROWS = 20_000  # these start close, where a plain Newton step serves and costs half
# Fits that are done leave the batch once they hold this many cells, and this share of it.
_IDLE_CELLS, _IDLE_SHARE = 600, 0.15
_SAMPLED_ROWS = 400


def quiet(method: Callable[..., Any]) -> Callable[..., Any]:
    """A search tries values that overflow, and turns them down."""
    return np.errstate(all="ignore")(method)


def of_fits(values: Any, fits: Indices, ndim: int = 2) -> Any:
    """Return the entries of these fits. Values of fewer axes, or of one entry, are for all fits."""
    has_entries = isinstance(values, np.ndarray) and values.ndim == ndim and len(values) > 1
    return values.take(fits, axis=0) if has_entries else values


class Reached(NamedTuple):
    theta: Floats
    residual: Floats
    value: Floats
    scale: Any
    converged: Mask
    steps: Indices

    def of(self, fits: Indices) -> "Reached":
        theta, residual, value, scale, converged, steps = self
        own_scale = of_fits(scale, fits)
        return Reached(
            theta[fits], residual[fits], value[fits], own_scale, converged[fits], steps[fits]
        )

    def updated(self, fits: Indices, new: "Reached") -> "Reached":
        """Return a copy in which these fits are replaced by the `new` ones."""
        if len(fits) == len(self.theta):
            return new
        parts = []
        for old_part, new_part in zip(self, new, strict=True):
            part = old_part
            if isinstance(old_part, np.ndarray) and len(old_part) == len(self.theta):
                part = old_part.copy()
                part[fits] = new_part
            parts.append(part)
        return Reached._make(parts)


@dataclass(frozen=True, eq=False)
class Surface:
    """The residuals (y − f) · `root`, of which the `free` parameters may move within the `box`.

    X, y, `root`, `free` and the box's limits each hold for all fits of a batch, or have a leading
    axis with an entry for each fit.
    """

    curve: Curve
    X: Floats
    y: Floats
    root: Floats
    box: Box
    free: Mask

    @property
    def n(self) -> int:
        return self.y.shape[-1]

    def take(self, rows: Indices) -> "Surface":
        X = self.X[..., rows, :]
        y = self.y[..., rows]
        root = self.root[..., rows]
        return replace(self, X=X, y=y, root=root)

    def of(self, fits: Indices) -> "Surface":
        """Return the surface of these fits. A fit may be named many times, once for each start."""
        box = self.box
        if box.low.ndim == 2:
            box = Box(of_fits(box.low, fits), of_fits(box.high, fits), box.logged)
        X = of_fits(self.X, fits, 3)
        y = of_fits(self.y, fits)
        root = of_fits(self.root, fits)
        chosen = Surface(self.curve, X, y, root, box, of_fits(self.free, fits))
        vars(chosen)["rounding"] = of_fits(self.rounding, fits)
        return chosen

    def residual(self, theta: Floats) -> Floats:
        return (self.y - self.curve.evaluate(theta, self.X)[0]) * self.root

    def total(self, theta: Floats, losses: Floats) -> Floats:
        value = np.fmin(np.einsum("bn->b", losses), np.inf)  # NaN becomes ∞.
        return np.where(self.curve.allows(theta), value, np.inf) if self.curve.positive else value

    @cached_property
    def rounding(self) -> Any:
        """The size of a rounding error in a residual: a number, or a column with one a fit."""
        rows = slice(None) if self.n < 2 * _SAMPLED_ROWS else spread_rows(self.n, _SAMPLED_ROWS)
        sizes = np.sort(np.abs(self.y[..., rows] * self.root[..., rows]))
        middle = sizes[..., sizes.shape[-1] // 2, None]
        rounding = 4 * EPS * np.where(middle > 0, middle, 1e-3)
        return float(rounding[0]) if rounding.ndim == 1 else rounding

    @cached_property
    def _all_free(self) -> bool:
        return bool(self.free.all())

    def linear_part(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the residuals, and the columns of the free linear parameters."""
        residual, slopes = self.linear_slopes(theta)
        return residual, slopes.dense()

    def slope_lengths(self, theta: Floats) -> Floats:
        """Return the length of each parameter's column of `all_slopes`."""
        gram = self.all_slopes(theta).gram(np.ones((1, self.n)))
        return np.sqrt(np.einsum("bii->bi", gram))

    def linear_slopes(self, theta: Floats) -> tuple[Floats, Slopes]:
        f, slopes = self.curve.with_slopes(theta, self.X, 1)
        slopes.weigh_rows(self.root)
        if not self._all_free:
            slopes.scale_parameters(self.free[..., self.curve.linear])
        return (self.y - f) * self.root, slopes

    def all_slopes(self, theta: Floats) -> Slopes:
        """Return the derivatives by each free parameter, or by its logarithm if it is logged."""
        slopes = self.curve.with_slopes(theta, self.X, 2)[1]
        slopes.weigh_rows(self.root)
        factors = np.where(self.box.logged, theta, 1.0)
        slopes.scale_parameters(factors if self._all_free else factors * self.free)
        return slopes

    def moved(self, theta: Floats, step: Floats) -> Floats:
        factor = np.exp(step)
        if self.curve.periods:
            factor = np.where(self.curve.is_period, 1 / np.maximum(1 - step, 0.1), factor)
        new = self.box.clipped(np.where(self.box.logged, theta * factor, theta + step))
        return new if self._all_free else np.where(self.free, new, theta)

    def descend(
        self,
        theta: Floats,
        loss: Loss,
        scale: Any,
        steps: int,
        tolerance: Floats | float,
        rescale: Rescale | None = None,
        damping: float = 0.3,
    ) -> Reached:
        """Step from each start until a step promises less than `tolerance` of the loss.

        `rescale`, if given, adapts the loss's scale to the residuals before each step.
        """
        r, count = self.residual(theta), len(theta)
        scale = rescale(r, scale, self.rounding) if rescale else scale
        value = self.total(theta, loss.rho(r, scale))
        start = Reached(theta, r, value, scale, np.zeros(count, bool), np.zeros(count, np.intp))
        descent = _Descent(self, loss, tolerance, rescale)
        reached = descent.run(start, np.full((count, 1), damping), np.zeros(count, bool), steps)
        return reached._replace(converged=reached.converged & np.isfinite(reached.value))


@dataclass(frozen=True, eq=False)
class _Descent:
    surface: Surface
    loss: Loss
    tolerance: Any
    rescale: Rescale | None

    def run(self, start: Reached, lam: Floats, failed: Mask, steps: int) -> Reached:
        """Take up to so many steps. `lam` is each fit's damping, and `failed` its last outcome."""
        surface = self.surface
        loss = self.loss
        tolerance = self.tolerance
        theta, r, value, scale, done, taken = start
        floor = surface.n * np.ravel(surface.rounding) ** 2
        is_long, is_rough = surface.n > _LONG_ROWS, tolerance > 1e-7
        for left in range(steps - 1, -1, -1):
            checkpoint()
            taken = taken + ~done
            step, promised, psi, curvature = self._step(theta, r, scale, lam)
            small = ~(promised > tolerance * value + floor)
            is_undamped = lam[:, 0] <= _UNDAMPED
            if is_long and (small & is_undamped).all():
                done = np.ones_like(done)
                break
            trial = surface.moved(theta, step)
            if is_long and is_undamped.all():
                new = surface.residual(trial)
            else:
                new = self._with_linear_solved(trial, r, psi, curvature)
            reached = surface.total(trial, loss.rho(new, scale))
            better = (reached < value + 4 * EPS * small * value) & ~done
            theta, r = np.where(better[:, None], trial, theta), np.where(better[:, None], new, r)
            value = np.where(better, reached, value)
            done = done | small & (failed | is_undamped | is_rough)
            idle = np.count_nonzero(done)
            if idle == len(done) or left == 0:
                break
            failed = ~better & ~small
            lam = lam * np.where(small, 1e-3, np.where(better, 0.2, 8.0))[:, None]
            np.minimum(np.maximum(lam, 1e-8, out=lam), 1e12, out=lam)
            if self.rescale:
                scale = np.where(done[:, None], scale, self.rescale(r, scale, surface.rounding))
                value = surface.total(theta, loss.rho(r, scale))
            if not is_long and idle * surface.n >= _IDLE_CELLS and idle >= _IDLE_SHARE * len(done):
                now, live = Reached(theta, r, value, scale, done, taken), np.flatnonzero(~done)
                rest = _Descent(surface.of(live), loss, of_fits(tolerance, live, 1), self.rescale)
                return now.updated(live, rest.run(now.of(live), lam[live], failed[live], left))
        return Reached(theta, r, value, scale, done, taken)

    def _step(
        self, theta: Floats, r: Floats, scale: Any, lam: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the damped step, the gain that it promises, and each row's pull and curvature."""
        weight, slope = self.loss.weights(r, scale)
        # Newton's curvature near the end, and that of reweighting, which always descends, before.
        psi, curvature = weight * r, slope + np.minimum(lam, 1) * (weight - slope)
        J = self.surface.all_slopes(theta)
        pull = J.pull(psi)
        if np.count_nonzero(held := self.surface.box.edges(theta) * pull > 0):
            J.scale_parameters(~held)
            pull[held] = 0.0
        ridge = lam * lam * self.surface.curve.damping_shares + _RIDGE
        step = solve_gram(J.gram(curvature), pull, ridge)
        return step, np.einsum("bp,bp->b", step, pull), psi, curvature

    def _with_linear_solved(
        self, trial: Floats, r: Floats, psi: Floats, curvature: Floats
    ) -> Floats:
        """Solve the linear parameters of `trial` again, in place, and return its residuals."""
        new, G = self.surface.linear_slopes(trial)
        if len(linear := self.surface.curve.linear):
            change = solve_gram(G.gram(curvature), G.pull(psi + curvature * (new - r)), _RIDGE)
            trial[:, linear] += change
            new -= G.times(change)
        return new
