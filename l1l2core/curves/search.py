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
from .refusals import named_values, never_finite, require_fittable, require_no_overflow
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
        """Rough fits in the best valleys found, the best first."""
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
            theta = np.concatenate(
                [given, *([best_nodes(surface, nodes, robust, count)] if len(nodes) else [])]
            )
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
        """From the best of a batch on the sample, through ever more rows."""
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
                    _TOLERANCE * (part is self.whole) or 1e-6,
                    damping=1e-3,
                )
        return reached

    @quiet
    def drawn_in(self, surface: Surface, theta: Floats, scale: float | None) -> Surface:
        """With far rows drawn in, which the robust losses do not feel, so that sums keep their
        digits.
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

    def _huber(self, starts: Floats, sigma: float, parts: Sequence[Surface]) -> Reached:
        surface = self.drawn_in(self.sample, starts, sigma)
        reached = self._grown(
            surface.descend(starts, HUBER, sigma, 15, _TOLERANCE, damping=0.03), HUBER, sigma, parts
        )
        for _ in range(40):
            # A fit that has come close to a drawn-in row must be shown where that row really is.
            true = parts[-1].residual(reached.theta)
            if not (
                np.abs(HUBER.psi(true, sigma) - HUBER.psi(reached.residual, sigma))
                > 1e-6 * sigma
                + 1e3 * surface.rounding
                + 1e-9 * np.abs(parts[-1].y * parts[-1].root)
            ).any():
                return reached
            far = self.drawn_in(
                parts[-1], reached.theta, max(sigma, float(np.abs(reached.residual).max()))
            )
            reached = far.descend(reached.theta, HUBER, sigma, _MOST_STEPS, _TOLERANCE)
        return reached._replace(converged=np.array([False]))

    @cached_property
    @quiet
    def _smooth_l1(self) -> Floats:
        starts = np.concatenate([self._mm.theta, self._every_start])
        surface, sigma = self.drawn_in(self.sample, starts, self._noise), 0.1 * self._noise
        reached = surface.descend(starts, HUBER, sigma, 12, 1e-4, damping=0.3)
        return self._grown(
            reached._replace(converged=reached.converged | True), HUBER, sigma, [self.middle]
        ).theta

    @cached_property
    @quiet
    def _l1(self) -> Reached:
        return least_absolute(self.whole, self._smooth_l1, self._noise)

    @cached_property
    @quiet
    def automatic_sigma(self) -> float:
        """From the ℓ1 fit; on long data, from that of a sample."""
        part = self.middle
        r = self._without_rounding(part, self._l1.theta if part is self.whole else self._smooth_l1)[
            0
        ]
        step = self.step(part.y, r / part.root) * float(part.root.min())
        return PAPER_MULTIPLE * self.unit * noise_scale(r, part.y * part.root, self.p, step)

    def _without_rounding(self, surface: Surface, theta: Floats) -> tuple[Floats, Floats]:
        f = self.curve.evaluate(theta, surface.X)[0][0]
        r = (surface.y - f) * surface.root
        r[np.abs(r) <= 1e-12 * np.abs(f * surface.root) + 1e3 * surface.rounding] = 0.0
        return r, f

    @quiet
    def solve(self, loss: Loss, sigma: float | None = None) -> CurveFit:
        parts, more = (self.sample, self.middle, self.whole), dict[str, Any]()
        if isinstance(loss, Bisquare):
            reached = self._grown(self._mm, loss, self._mm.scale, parts)
        elif isinstance(loss, Absolute):
            reached = self._l1
        elif loss.has_sigma:
            sigma = (
                self.automatic_sigma
                if sigma is None
                else as_between(sigma, "The threshold sigma (σ)", 0)
            )
            working = min(
                max(sigma / self.unit, self.whole.rounding),
                1e6 * float(np.abs(self.whole.y * self.whole.root).max()),
            )
            starts = [
                self._mm.theta,
                self._l1.theta if working < 0.1 * self._noise else self._smooth_l1,
                self._every_start,
            ]
            reached = self._huber(
                np.concatenate(
                    [*starts, self._squares.theta] if working > _REACH * self._noise else starts
                ),
                working,
                parts,
            )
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
        return self._grown(reached, SQUARES, None, (self.sample, self.middle, self.whole))


def _improved(surface: Surface, robust: bool, theta: Floats) -> tuple[Floats, Floats]:
    """Return the fits some steps on from `theta`, and a score like a variance for each."""
    theta, score = eased(surface, theta, robust, 10, 1e-3)
    return theta, score**2 if robust else score / len(surface.y)


def _sorting(X: Floats, y: Floats) -> Indices:
    order = X[:, 0].argsort()
    return order if np.diff(X[order, 0]).all() else np.lexsort((y, *X.T[::-1]))


def wrapped(curve: Curve, coef: Floats, free: Mask) -> Floats:
    """With a phase between −π and π."""
    angle = np.array([bool(curve.periods) and name.startswith("phase") for name in curve.names])
    return np.where(angle & free, (coef + np.pi) % (2 * np.pi) - np.pi, coef)
