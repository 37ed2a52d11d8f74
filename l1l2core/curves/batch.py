"""The search for a curve's fits, with a leading axis for the groups. One curve is a batch of one.

Groups are searched together only if they have as many rows. Each gets the numbers that it would get
alone, unless scouts find its starts. Starts are (groups, ·, p), with NaN where a group has fewer.
Every loss starts from the fits of the others, so the search runs in stages, each made when needed.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

import numpy as np

from ..checkpoints import checkpoint
from ..losses import LOSSES, Absolute, Bisquare, Loss
from ..noise.scale import PAPER_MULTIPLE, noise_scale
from ..solutions import CurveFit
from ..solvers.mm.bisquare import M_REACH, S_REACH, closeness, m_scales
from ..stacks import alike
from ..validation import Floats, Indices, InputError, Mask, as_between
from .absolute import least_absolute
from .curve import Curve
from .descent import Reached, Rescale, Surface, of_fits, quiet
from .joining import together
from .knots import is_scanned, scanned
from .posed import PosedCurve
from .refusals import never_finite, require_no_overflow, require_servable
from .scouts import MOST_SEARCHED_ALONE, scouted
from .starts import candidates, filled, median_scale
from .typed.plainest import plainest
from .valleys.runs import gains_on_runs

HUBER = LOSSES["l1l2"]
BISQUARE = LOSSES["mm"]
SQUARES = LOSSES["lse"]
_TOLERANCE, _MOST_STEPS = 1e-13, 300
# In noise sd, the most that a stray can count in the choice between valleys. Otherwise the lowest
# ℓ1 loss would belong to a spike through a slipped decimal. `runs.py` says what is no stray.
_REACH = 30.0

Value = TypeVar("Value")


def batches(searches: Sequence[PosedCurve], any_size: bool = False) -> Iterator[list[int]]:
    """Yield the places of searches that can form a batch, until each has been in one.

    With `any_size`, they need only be of one family, which is enough for their profiles.
    """
    kinds = [search.family if any_size else search.kind for search in searches]
    return alike(kinds, [len(search.y) for search in searches])


class stage(Generic[Value]):
    """A stage is a property that each search keeps its own entry of, for any later batch.

    Its value is an array with an entry a group, or a `Reached` of one fit a group.
    """

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = quiet(compute)
        self._name = compute.__name__

    def __get__(self, batch: "Batch", owner: type | None = None) -> Value:
        kept = [search.found.get(self._name) for search in batch.searches]
        if None in kept:
            value = self._compute(batch)
            for at, search in enumerate(batch.searches):
                search.found[self._name] = value, at
        else:
            value = _gathered(kept)
        vars(batch)[self._name] = value
        return value


def _gathered(kept: list[Any]) -> Any:
    """Return one value from entries that earlier batches left, each as its value and its place."""
    values, places = zip(*kept, strict=True)
    first = values[0]
    if all(value is first for value in values):
        rows = np.array(places)
        return first.of(rows) if isinstance(first, Reached) else first[rows]
    if not isinstance(first, Reached):
        return np.array([value[at] for value, at in kept])
    fits = [value.of(np.array([at])) for value, at in kept]
    parts = zip(*fits, strict=True)
    return Reached._make(None if part[0] is None else np.concatenate(part) for part in parts)


class Batch:
    """Searches of one `kind`. `whole`, `middle` and `sample` are their surfaces together."""

    def __init__(self, searches: Sequence[PosedCurve]) -> None:
        self.searches = searches
        first = searches[0]
        self.curve = first.curve
        self.p = first.p
        self.groups = np.arange(len(searches))
        self.unit = np.array([[search.unit] for search in searches])
        self.whole = self.middle = self.sample = together([each.whole for each in searches])
        if first.middle is not first.whole:
            self.middle = together([each.middle for each in searches])
        if first.sample is not first.whole:
            self.sample = together([each.sample for each in searches])

    @cached_property
    def order(self) -> Indices:
        """Where each sorted row lies among its group's rows as they were given."""
        return np.array([search.order for search in self.searches])

    def _candidates(self, robust: bool) -> Floats:
        """Return rough fits in the best valleys found, the best first. A group may have none."""
        if self.searches[0].whole.box.nodes is not None:
            return self._candidates_from(
                np.array([each.whole.box.nodes for each in self.searches]), robust
            )
        if len(self.searches) == 1:
            return self._candidates_from(None, robust)

        def alone(places: Indices) -> Floats:
            searches = (self.searches[at] for at in places.tolist())
            return np.concatenate([Batch([each])._candidates(robust) for each in searches])

        if len(self.searches) <= MOST_SEARCHED_ALONE:
            return alone(self.groups)
        from_nodes = partial(self._candidates_from, robust=robust)
        return scouted(self.sample, self.unit, robust, alone, from_nodes)

    def _candidates_from(self, nodes: Floats | None, robust: bool) -> Floats:
        first = self.searches[0]
        given = np.array([search.given for search in self.searches])
        theta = candidates(self.sample, nodes, given, first.fixed, self.unit, robust)
        owners, places = filled(theta)
        if len(owners) and self.middle is not self.sample:
            residual = self.middle.of(owners).residual(theta[owners, places])
            is_lost = ~np.isfinite(residual).all(axis=1)
            theta[owners[is_lost], places[is_lost]] = np.nan
            order = np.isnan(theta[..., 0]).argsort(kind="stable")
            theta = theta[self.groups[:, None], order]
        return theta

    @stage
    def robust_starts(self) -> Floats:
        starts = self._candidates(True)
        for search, best in zip(self.searches, starts[:, 0], strict=True):
            if np.isnan(best[0]):
                raise never_finite(self.curve, search.X, search.fixed)
            require_no_overflow(self.curve, search.X, best)
        return starts

    @stage
    def _own_squares(self) -> Floats:
        """The best least-squares fits of a sample, from its own starts. Squares may overflow."""
        best = np.full((len(self.groups), 2, len(self.curve.names)), np.nan)
        try:
            starts = self._candidates(False)
        except InputError:
            return best
        for search, own in zip(self.searches, starts, strict=True):
            try:
                require_no_overflow(self.curve, search.X, own[0])
            except InputError:
                own[:] = np.nan
        if np.isnan(starts).all():
            return best
        reached, owners = _from_each(self.sample, starts, SQUARES, None, 40, _TOLERANCE, 0.03)
        order = np.lexsort((reached.value, owners))
        owners, values = owners[order], reached.value[order]
        ranks = np.arange(len(order)) - owners.searchsorted(owners)
        # A second fit that has only found the first again would repeat its work in every stage.
        is_kept = (ranks == 0) | (ranks == 1) & (values > (1 + 1e-9) * np.roll(values, 1))
        best[owners[is_kept], ranks[is_kept]] = reached.theta[order[is_kept]]
        return best

    def _with_every_start(self, *firsts: Floats, last: Floats | None = None) -> Floats:
        """Each search can miss a valley that the other finds, so every loss starts from both."""
        starts = [*(theta[:, None] for theta in firsts), self.robust_starts, self._own_squares]
        return np.concatenate(starts if last is None else [*starts, last[:, None]], axis=1)

    def _chosen(self, reached: Reached, owners: Indices, loss: Loss) -> Reached:
        """Return the best of each group's fits of the sample."""
        values = reached.value
        if self.middle is not self.sample:  # A sample can miss a narrow peak.
            first = reached.of(owners.searchsorted(self.groups))
            judge = self.drawn_in(self.middle, first.theta, first.scale).of(owners)
            losses = loss.rho(judge.residual(reached.theta), reached.scale)
            values = judge.total(reached.theta, losses)
        best = _least_of_each(values, owners)
        return reached.of(best if loss is SQUARES else self._fullest(reached.theta, owners, best))

    def _fullest(self, fits: Floats, owners: Indices, best: Indices) -> Indices:
        """Return the place of each group's `best` fit, or of one that explains what it gives up."""
        first = self.searches[0]
        # A formula that is linear in its free parameters has no other valley.
        if not (first.draws_in and np.delete(first.free, self.curve.linear).any()):
            return best
        for _ in range(2):  # The first rival may give up another run.
            gains = gains_on_runs(self.middle, fits[best], fits, owners)
            if not gains.any():
                break
            rivals = _least_of_each(-gains, owners)
            best = np.where(gains[rivals] > 0, rivals, best)
        return best

    def _grown(self, reached: Reached, loss: Loss, parts: Sequence[Surface]) -> Reached:
        """Descend on ever more rows, from each group's fit of the sample."""
        for part in dict.fromkeys(parts):
            rest = np.flatnonzero(~reached.converged) if part is self.sample else self.groups
            if len(rest):
                tolerance = _TOLERANCE if part is self.whole else 1e-6
                surface = self.drawn_in(part, reached.theta, reached.scale).of(rest)
                theta, scale = reached.theta[rest], of_fits(reached.scale, rest)
                more = surface.descend(theta, loss, scale, _MOST_STEPS, tolerance, damping=1e-3)
                reached = reached.updated(rest, more)
        return reached

    @quiet
    def drawn_in(self, surface: Surface, theta: Floats, scale: Any) -> Surface:
        """Return the surface with extreme values of y clipped, unless the loss has no scale.

        The robust fits do not change, and sums no longer lose precision.
        """
        if scale is None or not self.searches[0].draws_in:
            return surface
        f = self.curve.evaluate(theta, surface.X)[0]
        reach = np.maximum(_REACH * self._noise, 5 * scale) / surface.root
        off = surface.y - f
        if not (is_far := np.abs(off) > reach).any():
            return surface
        return replace(surface, y=np.where(is_far, f + np.copysign(reach, off), surface.y))

    @stage
    def _s_estimate(self) -> Floats:
        p = self.p

        def rescale(r: Floats, reach: Any, rounding: Any) -> Floats:
            n, floor = r.shape[1], 64 * rounding
            reach = S_REACH * median_scale(r, p, floor) if reach is None else reach
            for _ in range(2):
                t = closeness(r, reach)
                losses = n - np.einsum("bn,bn->b", t * t, t)[:, None]
                reach = np.fmax(reach * np.maximum(2 * losses / (n - p), 0.3) ** 0.9, floor)
            return reach

        starts = self._with_every_start()
        reached, owners = _from_each(self.sample, starts, BISQUARE, None, 8, 1e-3, 1.0, rescale)
        best = _least_of_each(reached.scale[:, 0], owners)
        # The descent itself can give up a run, so each fit is followed by its start as a rival.
        fits = np.hstack([reached.theta, starts[filled(starts)]]).reshape(2 * len(owners), -1)
        return fits[self._fullest(fits, owners.repeat(2), 2 * best)]

    @stage
    def _noise(self) -> Floats:
        """The scale of the S-estimate, as a column."""
        residuals = self.middle.residual(self._s_estimate)
        residuals = np.nan_to_num(residuals, nan=1e100).clip(-1e100, 1e100)
        floors = np.broadcast_to(64 * self.sample.rounding, self.unit.shape)[:, 0]
        scales = m_scales(residuals, np.ones(self.middle.n), self.p, floors)
        return np.maximum(scales, self._steps(residuals) / 2)[:, None]

    def _steps(self, residuals: Floats) -> Floats:
        """Return the step in which each group's y is recorded, as its lightest row feels it."""
        checkpoint()
        unweighted = residuals / self.middle.root
        steps = [
            each.step(each.middle.y, r) for each, r in zip(self.searches, unweighted, strict=True)
        ]
        return np.array(steps) * self.middle.root.min(axis=-1)

    @stage
    def _mm(self) -> Reached:
        reach = M_REACH * self._noise
        starts = self._with_every_start(last=self._s_estimate)
        reached, owners = _from_each(self.sample, starts, BISQUARE, reach, 15, _TOLERANCE, 0.03)
        return self._grown(self._chosen(reached, owners, BISQUARE), BISQUARE, [self.sample])

    @stage
    def _centre(self) -> Floats:
        """The fit to which far rows are drawn in: MM, unless it has slid away from a run."""
        fits = np.hstack([self._mm.theta, self._s_estimate]).reshape(2 * len(self.groups), -1)
        return fits[self._fullest(fits, self.groups.repeat(2), 2 * self.groups)]

    @stage
    def _smooth_l1(self) -> Floats:
        theta, sigma = self._centre, 0.1 * self._noise
        surface = self.drawn_in(self.sample, theta, self._noise)
        starts = self._with_every_start(theta)
        reached, owners = _from_each(surface, starts, HUBER, sigma, 12, 1e-4, 0.3)
        best = self._chosen(reached, owners, HUBER)
        if self.middle is self.sample:
            return best.theta
        return self._grown(best, HUBER, [self.middle]).theta

    @stage
    def _l1(self) -> Reached:
        reached = least_absolute(self.whole, self._smooth_l1, self._noise)._replace(scale=None)
        return self._at_the_best_knot(reached, LOSSES["l1"], self._noise)

    def _at_the_best_knot(self, reached: Reached, loss: Loss, scale: Floats | None) -> Reached:
        """Return each group's optimum over all knots. On long data a kink's loss is smooth."""
        is_smooth = self.curve.knot_kind == "kink" and self.middle is not self.whole
        if is_smooth or not is_scanned(self.searches[0].whole):
            return reached
        for at, search in enumerate(self.searches):
            place, own = np.array([at]), None if scale is None else float(scale[at, 0])
            reached = reached.updated(place, scanned(search.whole, reached.of(place), loss, own))
        return reached

    @stage
    def automatic_sigma(self) -> Floats:
        """The σ that the ℓ1 fit gives, or on long data the ℓ1 fit of a sample, as a column."""
        theta = self._l1.theta if self.middle is self.whole else self._smooth_l1
        residuals = _without_rounding(self.middle, theta)[0]
        targets = np.atleast_2d(self.middle.y * self.middle.root)
        of_each = zip(residuals, targets, self._steps(residuals).tolist(), strict=True)
        found = [[noise_scale(r, target, self.p, step)] for r, target, step in of_each]
        return PAPER_MULTIPLE * self.unit * np.array(found)

    @stage
    def _squares(self) -> Reached:
        fits = np.stack([self._mm.theta, self._smooth_l1], axis=1)
        starts = np.concatenate([self._own_squares, self.robust_starts, fits], axis=1)
        reached, owners = _from_each(self.sample, starts, SQUARES, None, 40, _TOLERANCE, 0.03)
        reached = self._grown(self._chosen(reached, owners, SQUARES), SQUARES, self._parts)
        return self._at_the_best_knot(reached, SQUARES, None)

    @property
    def _parts(self) -> tuple[Surface, ...]:
        return self.sample, self.middle, self.whole

    def _thresholded(self, loss: Loss, sigma: Floats) -> Reached:
        """Return the best fit by a loss with a threshold, which is given in the units of y."""
        whole, noise = self.whole, self._noise
        sizes = np.abs(whole.y * whole.root)
        sigma = np.maximum(sigma / self.unit, whole.rounding)
        sigma = np.minimum(sigma, 1e6 * sizes.max(axis=-1, keepdims=True))
        near_l1, squares = self._smooth_l1, None
        if (is_small := sigma < 0.1 * noise).any():
            near_l1 = np.where(is_small, self._l1.theta, near_l1)
        if (is_large := sigma > _REACH * noise).any():
            squares = np.where(is_large, self._squares.theta, np.nan)
        starts = self._with_every_start(self._mm.theta, near_l1, last=squares)
        surface = self.drawn_in(self.sample, self._centre, sigma)
        reached, owners = _from_each(surface, starts, loss, sigma, 15, _TOLERANCE, 0.03)
        reached = self._grown(self._chosen(reached, owners, loss), loss, self._parts)
        rounding = 1e-6 * sigma + 1e3 * surface.rounding + 1e-9 * sizes
        for _ in range(40):
            # A fit that has come close to a drawn-in row must be shown where that row really is.
            true_pulls = loss.psi(whole.residual(reached.theta), sigma)
            is_misled = (np.abs(true_pulls - loss.psi(reached.residual, sigma)) > rounding).any(1)
            if not is_misled.any():
                return reached
            rest = np.flatnonzero(is_misled)
            reach = np.maximum(sigma, np.abs(reached.residual).max(axis=1, keepdims=True))
            far = self.drawn_in(whole, reached.theta, reach).of(rest)
            more = far.descend(reached.theta[rest], loss, sigma[rest], _MOST_STEPS, _TOLERANCE)
            reached = reached.updated(rest, more)
        return reached._replace(converged=reached.converged & ~is_misled)

    @quiet
    def solve(self, loss: Loss, sigmas: Sequence[float] | None = None) -> list[CurveFit]:
        """Return each group's best fit by this loss, at its own σ or else the automatic one."""
        require_servable(loss)
        scale = None
        if isinstance(loss, Bisquare):
            reached = self._grown(self._mm, loss, self._parts)
            # No descent moves a jump to a row that the grid missed.
            if self.curve.knot_kind == "jump":
                reached = self._at_the_best_knot(reached, loss, reached.scale)
            scale = reached.scale * self.unit
        elif isinstance(loss, Absolute):
            reached = self._l1
        elif loss.has_sigma:
            given = self.automatic_sigma[:, 0].tolist() if sigmas is None else sigmas
            scale = np.array([[as_between(each, "The threshold sigma (σ)", 0)] for each in given])
            reached = self._thresholded(loss, scale)
            reached = self._at_the_best_knot(reached, loss, reached.scale)
        else:
            reached = self._squares
        return self._fits(reached, loss, scale)

    def _fits(self, reached: Reached, loss: Loss, scale: Floats | None) -> list[CurveFit]:
        """Return the fits in the units of y, with the rows in the order in which they came."""
        residuals, fitted = np.empty((2, len(self.groups), self.whole.n))
        places = self.groups[:, None], self.order
        residuals[places], fitted[places] = _without_rounding(self.whole, reached.theta)
        residuals *= self.unit
        if not np.isfinite(residuals).all():
            raise InputError(
                "The curve is not finite at some x. Filter those rows, or change the formula."
            )
        more: dict[str, Any] = {}
        if isinstance(loss, Bisquare):
            noise = (self._noise * self.unit)[:, 0].tolist()
            more = {"scale": noise, "weights": loss.weights(residuals, scale)[0]}
        elif scale is not None:
            b = loss.psi(residuals, scale)
            more = {"sigma": scale[:, 0].tolist(), "b": b, "s": residuals - b}
        fits = []
        for at, search in enumerate(self.searches):
            theta = wrapped(self.curve, plainest(search.middle, reached.theta[at]), search.free)
            fit = CurveFit(
                self.curve,
                self.curve.names,
                theta,
                residuals[at],
                fitted[at] * search.root,
                loss.objective(residuals[at], None if scale is None else float(scale[at, 0])),
                bool(reached.converged[at]),
                int(reached.steps[at]),
                **{name: values[at] for name, values in more.items()},
            )
            fits.append(fit)
        return fits


def _from_each(
    surface: Surface,
    starts: Floats,
    loss: Loss,
    scale: Any,
    steps: int,
    tolerance: float,
    damping: float,
    rescale: Rescale | None = None,
) -> tuple[Reached, Indices]:
    """Descend from every start of every group. Return the fits, and the group of each."""
    owners, places = filled(starts)
    theta, scale = starts[owners, places], of_fits(scale, owners)
    reached = surface.of(owners).descend(theta, loss, scale, steps, tolerance, rescale, damping)
    return reached, owners


def _least_of_each(values: Floats, owners: Indices) -> Indices:
    """Return the place of each group's least value. The `owners` rise."""
    return np.lexsort((values, owners))[owners.searchsorted(np.arange(owners[-1] + 1))]


def _without_rounding(surface: Surface, theta: Floats) -> tuple[Floats, Floats]:
    """Return the residuals, of which those that are only rounding are 0, and the fitted values."""
    f = surface.curve.evaluate(theta, surface.X)[0]
    r = (surface.y - f) * surface.root
    r[np.abs(r) <= 1e-12 * np.abs(f * surface.root) + 1e3 * surface.rounding] = 0.0
    return r, f


def wrapped(curve: Curve, coef: Floats, free: Mask) -> Floats:
    """Return the parameters with a named curve's free phase brought between −π and π."""
    if not curve.periods:
        return coef
    angle = np.array([name.startswith("phase") for name in curve.names])
    return np.where(angle & free, (coef + np.pi) % (2 * np.pi) - np.pi, coef)
