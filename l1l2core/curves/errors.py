"""The errors of a curve: those of a linear model on its Jacobian, and profile intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf, ndtri, stdtr

from ..censored import Censoring
from ..checkpoints import checkpoint
from ..design import Design
from ..inference.errors import Uncertainty, estimate_errors
from ..linalg import norm
from ..losses import LOSSES, Loss
from ..noise.rounding import plateau_step
from ..solutions import CurveFit
from ..validation import Floats, Indices, Mask
from .batch import Batch, batches
from .descent import quiet
from .joining import padded
from .knots import is_scanned, knot_profile
from .profiles import Profile, profiles
from .search import CurveSearch
from .trees.calculus import Program, derivative
from .trees.formula import LEAVES, Tree, leaves, post_order
from .typed.waves import waves_of

# Beyond this, the tangent plane's intervals are as good, unless a parameter is on its limit.
MOST_PROFILED_ROWS = 5000
_FLATTEST = 1e-9  # a direction this much weaker than the strongest is not determined
_KEPT_LEVELS = 4


def tangents(J: Floats, free: Mask) -> tuple[Floats, Floats]:
    """Return an orthonormal basis of each Jacobian (·, n, p), and its map to the parameters."""
    columns = J[..., free]
    sizes = np.maximum(np.abs(columns).max(axis=1, keepdims=True), 1e-140)
    basis, lengths, directions = np.linalg.svd(columns / sizes, full_matrices=False)
    for at in np.flatnonzero(~columns[..., -1].any(axis=1)):
        _settle_the_last(basis[at])
    rank = min(lengths.shape[1], J.shape[1] - 1)  # less only in a small group that shares some
    lengths = np.maximum(lengths, _FLATTEST * np.maximum(lengths[:, :1], 1))
    to_coef = np.zeros((len(J), len(free), lengths.shape[1]))
    to_coef[:, free] = (directions / lengths[..., None] / sizes).transpose(0, 2, 1)
    return basis[..., :rank], to_coef[..., :rank]


def _settle_the_last(basis: Floats) -> None:
    """Give a jump's place, which has no slope, a direction that ignores the rows' order."""
    others = basis[:, :-1]
    leverage = np.square(others).sum(axis=1)
    left = leverage - others @ (leverage @ others)
    if norm(left) > 1e-6 * norm(leverage):
        basis[:, -1] = left / norm(left)


def tangent(J: Floats, free: Mask) -> tuple[Design, Floats]:
    bases, to_coef = tangents(J[None], free)
    return Design.orthonormal(bases[0]), to_coef[0]


def jacobians(searches: Sequence[CurveSearch], coefs: Floats) -> Floats:
    """Return the weighted Jacobian of each search of a batch, with the rows as they were given."""
    X, root = np.array([each.X for each in searches]), np.array([each.root for each in searches])
    return searches[0].curve.jacobians(X, coefs) * root[..., None]


@dataclass(frozen=True, eq=False)
class Profiler:
    """This finds a fit's profile at any level, and keeps the last few.

    `plane` is the uncertainty on the tangent plane, which `to_coef` maps to the parameters.
    """

    search: CurveSearch
    loss: Loss
    fit: CurveFit
    plane: Uncertainty
    to_coef: Floats
    error: Floats
    known: dict[float, Profile] = field(default_factory=dict)

    def __call__(self, level: float) -> Profile:
        return self.known.get(level) or profile_together([self], level)[0]

    @property
    @quiet
    def inflation(self) -> Floats:
        """By how much each error exceeds the one for independent noise."""
        classical = self.plane.scale * np.sqrt(np.square(self.to_coef).sum(axis=1))
        return np.where(classical > 0, self.error / classical, 1.0)

    def keep(self, level: float, found: Profile) -> None:
        if len(self.known) >= _KEPT_LEVELS:
            self.known.clear()
        self.known[level] = found


@quiet
def profile_together(profilers: Sequence[Profiler], level: float) -> list[Profile]:
    """Return, and keep, the profiles of fits by one loss whose searches are of one `family`."""
    found = {}
    walked = []
    plans = []
    for each in profilers:
        checkpoint()
        search = each.search
        coef = each.fit.coef
        t = each.plane.quantile(level)
        root = each.to_coef @ each.plane.cov_factor
        # Row j is how all parameters move when parameter j goes to the tangent's limit.
        moves = root / np.maximum(each.error, 1e-300)[:, None] @ root.T * t
        tau = max(each.plane.scale, _least_noise(search)) / search.unit
        if is_scanned(search.whole) and (
            search.curve.knot_kind == "jump" or _needs_walks(each, tau)
        ):
            found[each] = _over_the_knots(each, level, tau, moves)
        elif _needs_walks(each, tau):
            walked.append(each)
            plans.append(_plan(each, t, tau, moves))
        else:
            ends = coef + np.stack([-moves, moves], axis=1)
            found[each] = Profile(coef[:, None] + np.outer(t * each.error, (-1, 1)), ends, ends)
    if walked:
        found |= dict(zip(walked, _walked(walked, plans), strict=True))
    for each in walked:
        # A walk along a phase can leap by whole turns, so a phase keeps the tangent's interval.
        for wave in waves_of(each.search.curve, each.search.free):
            if (j := wave.shifter) is not None and each.error[j] > 0:
                reach = each.plane.quantile(level) * each.error[j]
                found[each].limits[j] = each.fit.coef[j] + reach * np.array([-1, 1])
    for each in profilers:
        each.keep(level, found[each])
    return [found[each] for each in profilers]


def _over_the_knots(profiler: Profiler, level: float, tau: float, moves: Floats) -> Profile:
    search, t = profiler.search, profiler.plane.quantile(level)
    tau = max(tau, 1e3 * search.whole.rounding)
    scale, rise, _ = _plan(profiler, t, tau, moves)
    rise *= search.whole.n / search.middle.n
    reach = t * tau * profiler.inflation
    jump, knot = 2, 3
    reach[knot] = t * profiler.error[knot]
    if search.curve.knot_kind == "jump":
        # A jump's place has a wider law than χ² (Siegmund 1988), and the errors of its size.
        rise[knot] = rise[jump] * -2 * np.log1p(-(level**0.5)) / ndtri((1 + level) / 2) ** 2
    loss = _smoothed(profiler.loss)
    return knot_profile(search.whole, profiler.fit.coef, loss, scale, rise, reach)


def _needs_walks(profiler: Profiler, tau: float) -> bool:
    whole = profiler.search.whole
    is_exact = not tau > 1e3 * whole.rounding
    is_long = whole.n > MOST_PROFILED_ROWS and not whole.box.edges(profiler.fit.coef).any()
    return _is_profiled(profiler.loss) and not (is_exact or is_long)


def _is_profiled(loss: Loss) -> bool:
    """The rise that ends a profile is known for the usual losses alone."""
    return loss in LOSSES.values()


def _smoothed(loss: Loss) -> Loss:
    """ℓ1's loss is smoothed a little, so that descent can follow it."""
    return loss if type(loss) is Loss else LOSSES["l1l2"]


def _plan(profiler: Profiler, t: float, tau: float, moves: Floats) -> tuple[float, Floats, Floats]:
    """Return the scale of the loss on the walks, its rise for each parameter, and first steps."""
    search = profiler.search
    fit = profiler.fit
    sigma = (fit.sigma or 0) / search.unit
    scale = max(sigma, 0.3 * tau)
    r = fit.residual / search.unit
    slope = _mean_slope(_smoothed(profiler.loss), r, scale, tau, search.p, sigma >= scale)
    # Errors that allow for more than independent noise raise each parameter's bar alike.
    inflation = profiler.inflation
    rise = search.middle.n / search.whole.n * slope * np.square(t * tau * inflation) / 2
    steps = moves / np.where(search.whole.box.logged, fit.coef, 1.0)
    return scale, rise, steps * np.sign(steps.diagonal())[:, None]


def _walked(profilers: list[Profiler], plans: list[tuple[float, Floats, Floats]]) -> list[Profile]:
    """Walk all groups at once, whatever their sizes, since a few slow walks take most steps."""
    searches, loss = [each.search for each in profilers], _smoothed(profilers[0].loss)
    coefs = np.array([each.fit.coef for each in profilers])
    scales, rises, steps = map(np.array, zip(*plans, strict=True))
    parts, surfaces = list(batches(searches)), []
    for places in parts:
        batch = Batch([searches[at] for at in places])
        scale = scales[places, None] if loss.has_sigma else None
        surfaces.append(batch.drawn_in(batch.middle, coefs[places], scale))
    order = np.concatenate(parts)
    surface = padded(surfaces, list(map(len, parts)))
    found = profiles(surface, coefs[order], loss, scales[order, None], rises[order], steps[order])
    return [found[at] for at in order.argsort().tolist()]


@dataclass(frozen=True, eq=False)
class CurveUncertainty(Uncertainty):
    """The errors and bands are those of the tangent plane. The limits are profiled."""

    profiled: Profiler = field(repr=False)
    coef: Floats = field(repr=False)
    whole_cov_factor: Floats = field(repr=False)
    names: tuple[str, ...] = field(repr=False)
    shown: Indices | slice = field(default_factory=lambda: slice(None))  # a group's own parameters

    # These parameters mean nothing, since the curve does no better than a flat line.
    meaningless: tuple[str, ...] = ()

    def limits(self, coef: Floats, level: float) -> Floats:
        if not self.meaningless:
            return self.profiled(level).limits[self.shown].copy()
        is_meaningless = np.array([name in self.meaningless for name in self.names])
        limits = np.column_stack([self.coef, self.coef])
        if (self.profiled.search.free & ~is_meaningless)[self.shown].any():
            limits = self.profiled(level).limits
        return np.where(is_meaningless[:, None], [-np.inf, np.inf], limits)[self.shown]

    @quiet
    def derived(self, tree: Tree, level: float) -> tuple[float, float, float]:
        """Return the value of a function of the parameters, and the ends of its interval."""
        program = Program([tree, *(derivative(tree, name) for name in self.names)], self.names)

        def at(theta: Floats) -> Floats:
            return np.broadcast_to(program(theta, theta)[0], (len(theta), 1))[:, 0]

        value, *slopes = (
            float(np.ravel(each)[0]) for each in program(self.coef[None], self.coef[None])
        )
        named = leaves(tree, "par")
        if set(named) & set(self.meaningless):
            return value, -np.inf, np.inf
        found = self.profiled(level)
        used = [
            j for j, name in enumerate(self.names) if name in named and np.ptp(found.ends[j, :, j])
        ]
        ends, inner = (at(part[used].reshape(-1, len(self.coef))) for part in found[1:])
        low, high = np.nanmin([value, *ends]), np.nanmax([value, *ends])
        is_open = np.isinf(found.limits[used]).ravel()
        if len(used) == 1:
            # Through a pole or a turn, the ends alone would not bound it.
            path = at(np.linspace(found.ends[used[0], 0], found.ends[used[0], 1], 200))
            turns = np.count_nonzero(np.diff(np.sign(np.diff(path))))
            low, high = (
                (-np.inf, np.inf) if turns > 1 else (min(low, path.min()), max(high, path.max()))
            )
        elif used and not is_open.any():
            # The delta method, on a log scale where the value is a product of powers.
            reach = self.quantile(level) * norm(np.nan_to_num(slopes) @ self.whole_cov_factor)
            logged = _is_product(tree) and (ends * value > 0).all()
            pair = (
                value * np.exp(np.array([-1, 1]) * min(reach / abs(value), 700))
                if logged
                else value + np.array([-1, 1]) * reach
            )
            low, high = min(low, pair.min()), max(high, pair.max())
        elif used:
            reach = self.quantile(level) * norm(np.nan_to_num(slopes) @ self.whole_cov_factor)
            low, high = (
                (min(low, value - reach), max(high, value + reach))
                if reach < abs(value)
                else (low, high)
            )
        runs_on = is_open & (
            (len(used) == 1)
            | (np.abs(ends - inner) > 0.2 * np.abs(inner - value))
            & (np.abs(ends - inner) > 0.1 * abs(value))
        )
        return (
            value,
            -np.inf if (runs_on & (ends < value)).any() else float(low),
            np.inf if (runs_on & (ends > value)).any() else float(high),
        )


def _is_product(tree: Tree) -> bool:
    """Return whether the parameters are only multiplied, divided and raised to powers."""
    varies: dict[int, bool] = {}
    for node in post_order(tree):
        if node[0] in LEAVES:
            varies[id(node)] = node[0] == "par"
            continue
        varies[id(node)] = any(varies[id(branch)] for branch in node[1:])
        if varies[id(node)] and node[0] not in ("multiply", "divide", "power", "sqrt", "negative"):
            return False
    return True


class ErrorRule(NamedTuple):
    """How to estimate a fit's errors, in the terms of `estimate_errors`."""

    errors: str = "classical"
    clusters: ArrayLike | None = None
    spread_parameters: int = 0
    known_noise: float | None = None
    censoring: Censoring | None = None


def curve_uncertainties(
    searches: Sequence[CurveSearch],
    loss: Loss,
    fits: Sequence[CurveFit],
    rules: Sequence[ErrorRule],
) -> list[CurveUncertainty]:
    """Return the uncertainty of each fit of a batch. Its profile waits until it is asked for."""
    J = jacobians(searches, np.array([fit.coef for fit in fits]))
    found = []
    for search, fit, rule, basis, to_coef in zip(
        searches, fits, rules, *tangents(J, searches[0].free), strict=True
    ):
        plane = estimate_errors(
            Design(basis),
            loss,
            replace(fit, coef=np.zeros(search.p)),
            rule.errors,
            rule.clusters,
            spread_parameters=rule.spread_parameters,
            known_noise=rule.known_noise,
            censoring=rule.censoring,
        )
        root = to_coef @ plane.cov_factor
        error = np.array([norm(row) for row in root])
        profiler = Profiler(search, loss, fit, plane, to_coef, error)
        if search.curve.knot_kind == "jump" and is_scanned(search.whole):
            root = _with_the_error_of_the_jumps_place(profiler, root)
            error = np.array([norm(row) for row in root])
        t = np.divide(np.abs(fit.coef), error, out=np.full(len(error), np.nan), where=error > 0)
        method = plane.method
        if _is_profiled(loss):
            method = f"profile intervals, scaled by {method}"
        of_the_plane = method, plane.scale, plane.df, error, 2 * stdtr(plane.df, -t), root
        found.append(CurveUncertainty(*of_the_plane, profiler, fit.coef, root, fit.names))
    return found


def _with_the_error_of_the_jumps_place(profiler: Profiler, root: Floats) -> Floats:
    """The tangent plane is flat in a jump's place, so its error is taken from its interval."""
    width = min(np.ptp(profiler(0.95).limits[-1]), np.ptp(profiler.search.X))
    last = root[-1] / max(norm(root[-1]), 1e-300) * width / (2 * profiler.plane.quantile(0.95))
    return np.vstack([root[:-1], last])


def _least_noise(search: CurveSearch) -> float:
    """Return a noise for data that a step fits exactly, so that its place still gets a range."""
    if not search.curve.may_be_a_step:
        return 0.0
    return 1e-3 * plateau_step(search.whole.y) * float(search.root.min())


def _mean_slope(loss: Loss, r: Floats, scale: float, tau: float, p: int, own_sigma: bool) -> float:
    """Return the mean slope of ψ, which is the loss's curvature beside that of least squares."""
    if not loss.has_sigma:
        return 1.0
    inside = np.count_nonzero(np.abs(r) <= scale) / len(r)
    usual = float(erf(scale / tau * (np.pi / 4) ** 0.5))  # for ℓ1's τ and normal noise
    return inside if own_sigma and (inside * len(r) - p) > 0.5 * (len(r) - p) else usual
