"""Starts for a curve, with no guess from the user: a grid for a named one, evolution for a
formula.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..checkpoints import checkpoint
from ..linalg import median, times
from ..losses import LOSSES, Cauchy
from ..noise.scale import NORMAL_QUARTILE
from ..validation import Floats, Indices, InputError, Mask
from .curve import Box
from .descent import Surface, of_fits
from .slopes import solve_normal
from .trees.formula import leaves, substituted
from .typed.plainest import without_aliases
from .typed.scales import balanced
from .typed.waves import waves_of

CAUCHY = Cauchy()
_BATCH_CELLS = 100_000
_DRAWS = 400
_KEPT = 12
_MOST_ROUNDS = 14
_MOST_VALLEYS = 5


def median_scale(r: Floats, p: int, floor: Floats | float) -> Floats:
    """Return a noise sd for each fit of a batch, allowing for p rows being fitted exactly."""
    n = r.shape[-1]
    middle = min((n + p) // 2, n - 1)
    return np.fmax(np.partition(np.abs(r), middle)[..., middle, None] / NORMAL_QUARTILE, floor)


def filled(starts: Floats) -> tuple[Indices, ...]:
    """Return the group and the place of each start that is there."""
    return np.nonzero(~np.isnan(starts[..., 0]))


def _first_weights(surface: Surface) -> Floats:
    """Return weights by which the rows far from the median count less, for want of a curve."""
    off = np.abs(surface.y - median(surface.y)) * surface.root
    ordered = np.sort(off)
    least = ordered[..., int(0.8 * surface.n), None]
    least = np.where(least > 0, least, ordered[..., -1:])
    return np.atleast_2d(1 / np.maximum(off, np.where(least > 0, least, 1.0)))


def _solved(
    surface: Surface, nodes: Floats, f: Floats, G: Floats, first_weights: Floats | None
) -> list[tuple[Floats, Floats]]:
    """Return, for each criterion, the nodes with their linear parameters solved, and scores.

    At the nodes the curve is f, and G holds the columns of its free linear parameters. The criteria
    are robust if there are `first_weights`, and otherwise least squares.
    """
    linear = surface.curve.linear
    start, G = (surface.y - f) * surface.root, G * surface.root[..., None, :]

    def fitted(weight: Floats) -> tuple[Floats, Floats]:
        change = solve_normal(G, weight, times(G, weight * start), 1e-13)
        return change, start - (change[:, None] @ G)[:, 0]

    def scored(change: Floats, losses: Floats) -> tuple[Floats, Floats]:
        theta = nodes.copy()
        theta[:, linear] += change
        return theta, surface.total(theta, losses)

    if first_weights is None:
        change, r = fitted(np.ones((1, surface.n)))
        return [scored(change, r * r)]
    change, r = fitted(first_weights)
    found, p = [], int(surface.free.sum())
    for power in (1, 2):  # towards ℓ1, then towards a fit that ignores far rows
        for _ in range(2):
            scale = median_scale(r, p, surface.rounding)
            change, r = fitted((scale / np.maximum(np.abs(r), scale)) ** power)
        sizes = np.abs(r)
        if power == 2:
            sizes = np.sort(sizes)[:, : max(p + 1, int(0.8 * surface.n))]
        found.append(scored(change, sizes))
    return found


def best_nodes(surface: Surface, nodes: Floats, robust: bool, count: int) -> Floats:
    """Return the best of each group's `nodes` (groups, ·, p), `count` for each criterion.

    A group that has fewer finite ones gets rows of NaN.
    """
    (groups, each, p), linear = nodes.shape, surface.curve.linear
    nodes = nodes.copy()
    nodes[..., linear] *= ~surface.free[linear]
    flat, owners = nodes.reshape(-1, p), np.arange(groups).repeat(each)

    def evaluated(theta: Floats, X: Floats) -> tuple[Floats, Floats]:
        f, slopes = surface.curve.with_slopes(theta, X, 1)
        if not surface.free[linear].all():
            slopes.scale_parameters(surface.free[linear])
        return f, slopes.dense()

    # Groups with the same x and the same nodes have the same curves there.
    is_shared = groups > 1 and surface.X.ndim == 2 and bool((nodes == nodes[0]).all())
    shared = evaluated(nodes[0], surface.X) if is_shared else None
    weights = _first_weights(surface) if robust else None
    size, parts = max(_BATCH_CELLS // (surface.n * (1 + len(linear))), 1), []
    for at in range(0, len(flat), size):
        checkpoint()
        places = np.arange(at, min(at + size, len(flat)))
        own, theta = surface.of(owners[places]), flat[places]
        f, G = (whole[places % each] for whole in shared) if shared else evaluated(theta, own.X)
        parts.append(_solved(own, theta, f, G, of_fits(weights, owners[places])))
    chosen = []
    for criterion in zip(*parts, strict=True):
        theta, score = map(np.concatenate, zip(*criterion, strict=True))
        order = np.argsort(score.reshape(groups, each), kind="stable")[:, :count]
        order += each * np.arange(groups)[:, None]
        chosen.append(np.where(np.isfinite(score[order])[..., None], theta[order], np.nan))
    return np.concatenate(chosen, axis=1)


def _best_of(surface: Surface, nodes: Floats, robust: bool, count: int) -> Floats:
    """Return the `best_nodes` of one group, and only the finite ones."""
    best = best_nodes(surface, nodes[None], robust, count)[0]
    return best[~np.isnan(best[:, 0])]


def eased(
    surface: Surface, theta: Floats, robust: bool, steps: int, tolerance: float = 1e-4
) -> tuple[Floats, Floats]:
    """Return the fits some steps on from each start, and a score that compares them."""
    if not robust:
        return surface.descend(theta, LOSSES["lse"], None, steps, tolerance)[:3:2]
    p = int(surface.free.sum())

    def rescale(r: Floats, _: Any, rounding: Any) -> Floats:
        return 2 * median_scale(r, p, rounding)

    reached = surface.descend(theta, CAUCHY, None, steps, tolerance, rescale)
    scale = rescale(reached.residual, None, surface.rounding)
    # Student's likelihood, by which a start that explains a few more rows still wins.
    losses = np.log(scale) + 1.5 * np.log1p(np.square(reached.residual / scale))
    return reached.theta, np.exp(surface.total(reached.theta, losses) / surface.n)


def candidates(
    surface: Surface, nodes: Floats | None, given: Floats, fixed: Floats, unit: Floats, robust: bool
) -> Floats:
    """Return rough fits (groups, ·, p) in each group's best valleys, the best first, and then NaN.

    They start from the `given` values and the best `nodes`. One group of a typed formula may come
    without nodes, and then draws its own.
    """
    limits = Box(surface.box.low[..., None, :], surface.box.high[..., None, :], surface.box.logged)
    starts = np.where(surface.free, limits.clipped(given), fixed)
    if robust:  # Far values act alike, and their squares stay finite.
        centre, reach = median(surface.y), 1e30 * unit.reshape(*surface.y.shape[:-1], 1)
        surface = replace(surface, y=surface.y.clip(centre - reach, centre + reach))
    if nodes is None:
        require_distinct_parameters(surface, fixed, starts[0])
        starts = evolved(surface, starts[0], fixed, robust)[None]
    elif size := nodes.shape[1]:
        count = 2 + (size > 60) + 2 * (size > 200) + 2 * (not robust)
        starts = np.concatenate([starts, best_nodes(surface, nodes, robust, count)], axis=1)
    valleys = np.full((len(starts), _MOST_VALLEYS, len(fixed)), np.nan)
    owners, places = filled(starts)
    if len(owners) == 0:
        return valleys
    each = surface.of(owners)
    improve = partial(_improved, each, robust)
    theta, score = without_aliases(each, *improve(starts[owners, places]), improve)
    order = np.lexsort((score, owners))
    owners, logs = owners[order], np.log(score[order] + 1e-300) / (2 if robust else 1)
    is_first = np.diff(owners, prepend=-1) > 0
    is_new = (is_first | (np.diff(logs, prepend=-np.inf) > 1e-3)) & np.isfinite(logs)
    order, owners = order[is_new], owners[is_new]
    ranks = np.arange(len(order)) - owners.searchsorted(owners)
    is_kept = ranks < _MOST_VALLEYS
    valleys[owners[is_kept], ranks[is_kept]] = theta[order[is_kept]]
    return valleys


def _improved(surface: Surface, robust: bool, theta: Floats) -> tuple[Floats, Floats]:
    """Return the fits some steps on from `theta`, and a score like a variance for each."""
    theta, score = eased(surface, theta, robust, 10, 1e-3)
    return theta, score**2 if robust else score / surface.n


def drawn(surface: Surface, fixed: Floats, random: np.random.RandomState, count: int) -> Floats:
    """Return values over many decades. Half take their sizes from the formula itself."""
    nodes = np.where(surface.free, _in_likely_units(surface, random, count), fixed)
    movable = surface.free & (random.random_sample((count, 1)) < 0.5)
    return balanced(surface.curve, nodes, movable, surface.X, random)


def _in_likely_units(surface: Surface, random: np.random.RandomState, count: int) -> Floats:
    shape = count, len(surface.free)
    X = surface.X
    column = random.randint(X.shape[1], size=shape)
    span = np.where(
        random.random_sample(shape) < 0.5, np.ptp(X, axis=0)[column], np.abs(X).max(axis=0)[column]
    )
    size = np.abs(surface.y).max()
    decades = 10 ** random.uniform(-1, 1, shape)
    kinds = (
        decades * 2,
        decades * span / 6,
        decades * 5 / span,
        X[random.randint(len(X), size=shape), column] + 0.03 * span * random.standard_normal(shape),
        decades**2 * span ** random.choice([-3, -2, -1, 1, 2], shape),
        decades
        * size ** random.choice([-1, 1], shape)
        * span ** random.choice([-1, 0, 0, 1], shape),
        10 ** random.uniform(-6, 6, shape),
    )
    values = np.choose(random.choice(7, shape, p=[0.2, 0.2, 0.2, 0.14, 0.12, 0.09, 0.05]), kinds)
    return np.where(random.random_sample(shape) < 0.25, -values, values)


def evolved(surface: Surface, given: Floats, fixed: Floats, robust: bool) -> Floats:
    """Draw, improve, then redraw parts of the best, until several rounds have brought nothing."""
    random, (p,) = np.random.RandomState(0), fixed.shape
    searched = surface.free.copy()
    searched[surface.curve.linear] = False
    count = int(searched.sum())
    if count == 0:  # The formula is linear in its free parameters, so one solution serves.
        return _best_of(surface, np.where(surface.free, 0.0, fixed)[None], robust, 1)
    tunable = [wave for wave in waves_of(surface.curve, surface.free) if wave.tuner is not None]
    best = np.empty((0, p))
    scores = np.empty(0)
    idle = 0
    for turn in range(_MOST_ROUNDS):
        nodes = drawn(surface, fixed, random, _DRAWS * min(count, 3) + 1)
        groups, starts = [nodes], [given]
        if len(best):
            groups = [nodes[: len(nodes) // 3], _mutated(surface, best, nodes, searched, random)]
            starts = []
        if len(best) and tunable:
            scan = tunable[(turn - 1) % len(tunable)].scan(best[:1], surface.X)
            starts.append(_best_of(surface, np.concatenate([best[:1], scan]), robust, _KEPT // 2))
        for group in groups:
            # The best nodes mostly lie in a valley that is known, so others get their turn too.
            ranked = _best_of(surface, group, robust, len(group) // 3)
            turns = np.unique(np.geomspace(1, max(len(ranked), 1), _KEPT * 2).astype(int)) - 1
            starts.append(ranked[turns[: len(ranked)]])
        if not len(theta := np.concatenate([*starts, best])):
            continue
        theta, found = eased(surface, theta, robust, 14, 1e-6)
        order = np.argsort(found)[: np.isfinite(found).sum()]
        order = order[np.diff(np.log(found[order] + 1e-300), prepend=-np.inf) > 1e-3][:_KEPT]
        idle = idle + 1 if len(scores) and len(order) and found[order[0]] > 0.99 * scores[0] else 0
        best, scores = theta[order], found[order]
        if idle >= max(min(count, 4), len(tunable)):
            break
    return best


def _mutated(
    surface: Surface, best: Floats, fresh: Floats, searched: Mask, random: np.random.RandomState
) -> Floats:
    """Return copies of the `best`, in which some values are nudged or taken from `fresh`."""
    count, p = fresh.shape
    parents = best[np.minimum(random.geometric(0.4, count) - 1, len(best) - 1)]
    one = random.choice(np.flatnonzero(searched), count)[:, None] == np.arange(p)
    redrawn = (one | (random.random_sample(fresh.shape) < 0.6 / searched.sum())) & surface.free
    nudged = parents * np.exp(0.5 * random.standard_normal(fresh.shape))
    changed = np.where(random.random_sample(fresh.shape) < 0.75, fresh, nudged)
    movable = redrawn & (random.random_sample((count, 1)) < 0.3)
    children = np.where(redrawn, changed, parents)
    return balanced(surface.curve, children, movable, surface.X, random)


def _tamed(value: float) -> float:
    """Return a value that is very large or very small as one of the same sign, from 1 to 2."""
    if value == 0 or 0.1 <= abs(value) <= 10:
        return value
    return float(np.copysign(1 + np.log(abs(value)) % 1, value))


def require_distinct_parameters(surface: Surface, fixed: Floats, given: Floats) -> None:
    """Refuse a formula in which some change of the parameters never changes the curve."""
    random, free = np.random.RandomState(0), surface.free
    plain = random.uniform(0.3, 1.5, (8, len(free)))
    plain_X = random.uniform(0.3, 2.5, (80, surface.X.shape[1]))
    likely = np.concatenate([given, drawn(surface, fixed, random, 120)])
    # Constants of ordinary size leave the formula's form as it is, and let no term underflow.
    constants = {("num", each): ("num", _tamed(each)) for each in leaves(surface.curve.tree, "num")}
    tame = replace(surface.curve, tree=substituted(surface.curve.tree, constants))
    trials = (
        (tame, np.where(free, plain, list(map(_tamed, fixed))), plain_X),
        (surface.curve, np.where(free, likely, fixed), surface.X),
    )
    weakest = []
    for curve, theta, X in trials:
        f, J = curve.evaluate(theta, X, 2)
        J = J[np.isfinite(f).all(axis=1)][:, free]
        J /= np.abs(J).max(axis=2, keepdims=True).clip(1e-300)
        left, sizes, _ = np.linalg.svd(J, full_matrices=False)
        if (sizes[:, -1] > 1e-12 * sizes[:, 0]).any():
            return
        weakest += list(left[:, :, -1])
    if weakest:
        names = [
            f"“{name}”" for name in np.array(surface.curve.names)[free][np.abs(weakest[0]) > 1e-6]
        ]
        cause = "cannot be told apart" if len(names) > 1 else "has no effect"
        raise InputError(
            f"In this formula, {' and '.join(names)} {cause}. Remove one, or fix its value."
        )
