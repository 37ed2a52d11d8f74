"""The four fits of one curve to one set of rows, which share a search for starts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..linalg import nonzero_size, spread_rows, spread_sample
from ..losses import LOSSES, Absolute, Bisquare, Loss
from ..noise.rounding import plateau_step, recording_step
from ..noise.scale import PAPER_MULTIPLE, noise_scale
from ..solutions import CurveFit
from ..solvers.mm.bisquare import M_REACH, S_REACH, Problem, closeness
from ..validation import Floats, Indices, InputError, Mask, as_between
from .absolute import least_absolute
from .curve import Box, Curve
from .descent import Reached, Surface
from .refusals import (
    named_values,
    never_finite,
    require_fittable,
    require_no_overflow,
    require_servable,
)
from .starts import best_nodes, eased, evolved, median_scale, require_distinct_parameters
from .typed.plainest import plainest, without_aliases

HUBER = LOSSES["l1l2"]
BISQUARE = LOSSES["mm"]
SQUARES = LOSSES["lse"]
_MIDDLE_ROWS = 5000
_TOLERANCE, _MOST_STEPS = 1e-13, 300
# In noise sd, the most that one row can count in the choice between valleys. Otherwise the
# lowest ℓ1 loss would belong to a spike through a slipped decimal.
_REACH = 30.0


def quiet(method: Callable[..., Any]) -> Callable[..., Any]:
    """A search tries values that overflow, and turns them down."""
    return np.errstate(all="ignore")(method)


class CurveSearch:
    """Rows are sorted first, so that their order cannot matter. `root` weights them.

    `starts` join the search, or replace it in a `box` with no nodes. Internally, y is in `unit`s.
    """

    def __init__(
        self,
        curve: Curve,
        X: Floats,
        y: Floats,
        root: Floats | None = None,
        fix: Mapping[str, float] = {},
        starts: Floats | None = None,
        box: Box | None = None,
    ) -> None:
        self.curve = curve
        self.X = X
        self.y = y
        self.root = np.ones(len(y)) if root is None else root
        self.fixed = named_values(curve, fix, "fix")
        self.free = np.isnan(self.fixed)
        self.p = int(self.free.sum())
        self.given = np.empty((0, len(self.free))) if starts is None else starts
        self.order = _sorting(X, y)
        require_fittable(curve, X[self.order], y, self.p)
        deviations = np.abs(spread_sample(y[self.order]) - np.median(spread_sample(y[self.order])))
        self.unit = nonzero_size(deviations) or nonzero_size(y)
        rows = self.order
        self.whole = Surface(
            curve,
            np.asfortranarray(X[rows]),
            y[rows],
            self.root[rows] / self.unit,
            box or curve.box(X[rows]),
            self.free,
        )
        self.sample, self.middle = (
            self._part(count) for count in (max(curve.sample_rows, 12 * self.p), _MIDDLE_ROWS)
        )

    def _part(self, count: int) -> Surface:
        n = len(self.y)
        return (
            self.whole
            if n < 1.5 * count
            else self.whole.take(np.union1d(spread_rows(n, count), [0, n - 1]))
        )

    @quiet
    def candidates(self, robust: bool) -> Floats:
        """Return rough fits in the best valleys found, the best first."""
        surface, nodes = self.sample, self.whole.box.nodes
        given = np.where(self.free, surface.box.clipped(self.given), self.fixed)
        if robust:  # far values act alike, and their squares stay finite
            centre = np.median(surface.y)
            surface = replace(
                surface, y=surface.y.clip(centre - 1e30 * self.unit, centre + 1e30 * self.unit)
            )
        if nodes is None:
            require_distinct_parameters(surface, self.fixed, given)
            theta = evolved(surface, given, self.fixed, robust)
        else:
            nodes = (
                np.unique(np.where(self.free, nodes, self.fixed), axis=0)
                if self.p < len(self.free)
                else nodes
            )
            count = 2 + (len(nodes) > 60) + 2 * (len(nodes) > 200) + 2 * (not robust)
            theta = given
            if len(nodes):
                theta = np.concatenate([given, best_nodes(surface, nodes, robust, count)])
        if len(theta):
            improve = partial(_improved, surface, robust)
            theta, score = without_aliases(surface, *improve(theta), improve)
            score = score**0.5 if robust else score
            order = np.argsort(score, kind="stable")[: np.isfinite(score).sum()]
            theta = theta[order[np.diff(np.log(score[order] + 1e-300), prepend=-np.inf) > 1e-3][:5]]
            theta = theta[np.isfinite(self.middle.residual(theta)).all(axis=1)]
        if not len(theta):
            raise never_finite(self.curve, self.X, self.fixed)
        require_no_overflow(self.curve, self.X, theta[0])
        return theta

    @cached_property
    def robust_starts(self) -> Floats:
        return self.candidates(True)

    @cached_property
    @quiet
    def _own_squares(self) -> Floats:
        """The least-squares fit of a sample from its own starts, or no row if squares overflow."""
        try:
            starts = self.candidates(False)
        except InputError:
            return self.robust_starts[:0]
        reached = self.sample.descend(starts, SQUARES, None, 40, _TOLERANCE, damping=0.03)
        return reached.theta[np.argsort(reached.value)[:2]]

    @cached_property
    def _every_start(self) -> Floats:
        """Each search can miss a valley that the other finds, so every loss starts from both."""
        return np.concatenate([self.robust_starts, self._own_squares])

    def _grown(self, reached: Reached, loss: Loss, scale: Any, parts: Sequence[Surface]) -> Reached:
        """Take the best fit of a batch on the sample, and descend on ever more rows."""
        values = reached.value
        if len(values) > 1 and self.middle is not self.sample:  # A sample can miss a narrow peak.
            judge = self.drawn_in(self.middle, reached.theta, scale)
            values = judge.total(reached.theta, loss.rho(judge.residual(reached.theta), scale))
        best = int(values.argmin())
        reached = Reached(
            reached.theta[[best]],
            reached.residual[[best]],
            reached.value[[best]],
            scale,
            reached.converged[best, None],
            reached.steps,
        )
        for part in dict.fromkeys(parts):
            if part is not self.sample or not reached.converged[0]:
                reached = self.drawn_in(part, reached.theta, scale).descend(
                    reached.theta,
                    loss,
                    scale,
                    _MOST_STEPS,
                    _TOLERANCE if part is self.whole else 1e-6,
                    damping=1e-3,
                )
        return reached

    @quiet
    def drawn_in(self, surface: Surface, theta: Floats, scale: float | None) -> Surface:
        """Return the surface with extreme values of y clipped, unless the loss has no scale.

        The robust fits do not change, and sums no longer lose precision.
        """
        if scale is None:
            return surface
        f = self.curve.evaluate(theta[:1], surface.X)[0][0]
        reach = max(_REACH * self._noise, 5 * scale) / surface.root
        return replace(
            surface,
            y=np.where(
                np.abs(surface.y - f) > reach, f + np.copysign(reach, surface.y - f), surface.y
            ),
        )

    @cached_property
    @quiet
    def _s_estimate(self) -> tuple[Floats, float]:
        surface, starts = self.sample, self._every_start
        floor = 64 * surface.rounding

        def rescale(r: Floats, reach: Any) -> Floats:
            reach = S_REACH * median_scale(r, self.p, floor) if reach is None else reach
            for _ in range(2):
                losses = r.shape[1] - (closeness(r, reach) ** 3).sum(axis=1, keepdims=True)
                reach = np.fmax(
                    reach * (2 * losses / (r.shape[1] - self.p)).clip(0.3) ** 0.9, floor
                )
            return reach

        reached = surface.descend(starts, BISQUARE, None, 8, 1e-3, rescale, damping=1.0)
        theta = reached.theta[[reached.scale.argmin()]]
        r = np.nan_to_num(self.middle.residual(theta)[0], nan=1e100).clip(-1e100, 1e100)
        scale = Problem(np.empty((0, self.p)), r, np.ones(len(r)), floor).scale(r)
        step = self.step(self.middle.y, r / self.middle.root)
        return theta, max(scale, step / 2 * float(self.middle.root.min()))

    def step(self, y: Floats, residual: Floats) -> float:
        """Return the step in which y is recorded, which is the floor of the noise."""
        step = recording_step(y, residual, self.p)
        return max(step, plateau_step(y)) if self.curve.may_be_a_step else step

    @property
    def _noise(self) -> float:
        return self._s_estimate[1]

    @cached_property
    @quiet
    def _mm(self) -> Reached:
        reach = M_REACH * self._noise
        starts = np.concatenate([self._every_start, self._s_estimate[0]])
        reached = self.sample.descend(starts, BISQUARE, reach, 15, _TOLERANCE, damping=0.03)
        return self._grown(reached, BISQUARE, reach, [self.sample])

    def _thresholded(
        self, loss: Loss, starts: Floats, sigma: float, parts: Sequence[Surface]
    ) -> Reached:
        """Descend on a loss that feels a far row only by its sign, with such rows drawn in."""
        surface, whole = self.drawn_in(self.sample, starts, sigma), parts[-1]
        reached = surface.descend(starts, loss, sigma, 15, _TOLERANCE, damping=0.03)
        reached = self._grown(reached, loss, sigma, parts)
        rounding = 1e-6 * sigma + 1e3 * surface.rounding + 1e-9 * np.abs(whole.y * whole.root)
        for _ in range(40):
            # A fit that has come close to a drawn-in row must be shown where that row really is.
            true_pulls = loss.psi(whole.residual(reached.theta), sigma)
            if not (np.abs(true_pulls - loss.psi(reached.residual, sigma)) > rounding).any():
                return reached
            reach = max(sigma, float(np.abs(reached.residual).max()))
            far = self.drawn_in(whole, reached.theta, reach)
            reached = far.descend(reached.theta, loss, sigma, _MOST_STEPS, _TOLERANCE)
        return reached._replace(converged=np.array([False]))

    @cached_property
    @quiet
    def _smooth_l1(self) -> Floats:
        starts = np.concatenate([self._mm.theta, self._every_start])
        surface, sigma = self.drawn_in(self.sample, starts, self._noise), 0.1 * self._noise
        reached = surface.descend(starts, HUBER, sigma, 12, 1e-4, damping=0.3)
        return self._grown(
            reached._replace(converged=np.ones_like(reached.converged)), HUBER, sigma, [self.middle]
        ).theta

    @cached_property
    @quiet
    def _l1(self) -> Reached:
        return least_absolute(self.whole, self._smooth_l1, self._noise)

    @cached_property
    @quiet
    def automatic_sigma(self) -> float:
        """The σ that the ℓ1 fit gives, or on long data the ℓ1 fit of a sample."""
        part = self.middle
        theta = self._l1.theta if part is self.whole else self._smooth_l1
        r = self._without_rounding(part, theta)[0]
        step = self.step(part.y, r / part.root) * float(part.root.min())
        return PAPER_MULTIPLE * self.unit * noise_scale(r, part.y * part.root, self.p, step)

    def _without_rounding(self, surface: Surface, theta: Floats) -> tuple[Floats, Floats]:
        f = self.curve.evaluate(theta, surface.X)[0][0]
        r = (surface.y - f) * surface.root
        r[np.abs(r) <= 1e-12 * np.abs(f * surface.root) + 1e3 * surface.rounding] = 0.0
        return r, f

    def _reached_at(self, loss: Loss, sigma: float) -> Reached:
        """Return the best fit by a loss with a threshold, which is given in the units of y."""
        largest = 1e6 * float(np.abs(self.whole.y * self.whole.root).max())
        working = min(max(sigma / self.unit, self.whole.rounding), largest)
        near_l1 = self._l1.theta if working < 0.1 * self._noise else self._smooth_l1
        starts = [self._mm.theta, near_l1, self._every_start]
        if working > _REACH * self._noise:
            starts.append(self._squares.theta)
        return self._thresholded(loss, np.concatenate(starts), working, self._parts)

    @property
    def _parts(self) -> tuple[Surface, ...]:
        return self.sample, self.middle, self.whole

    @quiet
    def solve(self, loss: Loss, sigma: float | None = None) -> CurveFit:
        """Return the best fit found by this loss, or refuse a loss that the search cannot serve."""
        require_servable(loss)
        more: dict[str, Any] = {}
        if isinstance(loss, Bisquare):
            reached = self._grown(self._mm, loss, self._mm.scale, self._parts)
        elif isinstance(loss, Absolute):
            reached = self._l1
        elif loss.has_sigma:
            if sigma is None:
                sigma = self.automatic_sigma
            sigma = as_between(sigma, "The threshold sigma (σ)", 0)
            reached = self._reached_at(loss, sigma)
        else:
            reached = self._squares
        coef = wrapped(self.curve, plainest(self.middle, reached.theta[0]), self.free)
        residual, fitted = np.empty((2, len(self.y)))
        residual[self.order], fitted[self.order] = self._without_rounding(self.whole, reached.theta)
        residual *= self.unit
        if not np.isfinite(residual).all():
            raise InputError(
                "The curve is not finite at some x. Filter those rows, or change the formula."
            )
        if isinstance(loss, Bisquare):
            more = {
                "scale": self._noise * self.unit,
                "weights": loss.weights(residual, reached.scale * self.unit)[0],
            }
            sigma = reached.scale * self.unit
        elif loss.has_sigma:
            more = {"sigma": sigma, "b": (b := loss.psi(residual, sigma)), "s": residual - b}
        objective = loss.objective(residual, sigma)
        return CurveFit(
            self.curve,
            self.curve.names,
            coef,
            residual,
            fitted * self.root,
            objective,
            bool(reached.converged[0]),
            reached.steps,
            **more,
        )

    @cached_property
    @quiet
    def _squares(self) -> Reached:
        starts = [self._own_squares, self.robust_starts, self._mm.theta, self._smooth_l1]
        reached = self.sample.descend(
            np.concatenate(starts), SQUARES, None, 40, _TOLERANCE, damping=0.03
        )
        return self._grown(reached, SQUARES, None, self._parts)


def _improved(surface: Surface, robust: bool, theta: Floats) -> tuple[Floats, Floats]:
    """Return the fits some steps on from `theta`, and a score like a variance for each."""
    theta, score = eased(surface, theta, robust, 10, 1e-3)
    return theta, score**2 if robust else score / len(surface.y)


def _sorting(X: Floats, y: Floats) -> Indices:
    order = X[:, 0].argsort()
    return order if np.diff(X[order, 0]).all() else np.lexsort((y, *X.T[::-1]))


def wrapped(curve: Curve, coef: Floats, free: Mask) -> Floats:
    """Return the parameters with a named curve's free phase brought between −π and π."""
    angle = np.array([bool(curve.periods) and name.startswith("phase") for name in curve.names])
    return np.where(angle & free, (coef + np.pi) % (2 * np.pi) - np.pi, coef)
