"""Profile intervals: how far each parameter can go, with the others refitted, before the loss has
risen by a given amount. An end that the data do not set is infinite."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..losses import Loss
from ..validation import Floats, Indices, Mask
from .descent import Surface
from .search import quiet

_ROUNDS = 18
_CLOSE = 0.01
_RESTARTS = 3
_BATCH_CELLS = 40_000
# An end that moves by this share of its distance when the box widens is the box's, not the data's.
_MOVED = 0.5


class Profile(NamedTuple):
    """`ends` (p, 2, p) are the parameters at each end; `inner` the same inside the design's box."""

    limits: Floats
    ends: Floats
    inner: Floats


class _Ends(NamedTuple):
    """For each walk: where it ended, whether that is open, and whether the loss has risen there."""

    points: Floats
    is_open: Mask
    is_found: Mask


@dataclass(frozen=True, eq=False)
class _Walks:
    """Each walk moves the parameter `which` to one `side`, until the loss is `rise` above `least`.

    The rows of `wald` are a first step for each. A logged parameter moves in size.
    """

    which: Indices
    side: Floats
    rise: Floats
    wald: Floats
    loss: Loss
    scale: Any
    least: float

    def take(self, chosen: Mask) -> "_Walks":
        parts = {name: getattr(self, name)[chosen] for name in ("which", "side", "rise", "wald")}
        return replace(self, **parts)

    def height(self, values: Floats, rise: Floats) -> Floats:
        """Return the root of the share of the rise that is used up, which is 1 at an end."""
        return np.sqrt(np.maximum(values - self.least, 0) / rise)


@quiet
def profile(
    surface: Surface, theta: Floats, loss: Loss, scale: Any, rise: Floats, wald: Floats
) -> Profile:
    """`rise` is that of the loss for each parameter, and the rows of `wald` are first steps."""
    box, p = surface.box, len(theta)
    base = surface.descend(theta[None], loss, scale, 10, 1e-9, damping=0.01)
    which, side = np.flatnonzero(surface.free).repeat(2), np.tile([-1.0, 1.0], surface.free.sum())
    walks = _Walks(which, side, rise[which], wald[which], loss, scale, float(base.value[0]))
    origins, wide = base.theta.repeat(len(which), axis=0), box.widened()
    ends, is_open, _ = _farthest(replace(surface, box=wide), walks, origins)
    inner, chains = ends.copy(), np.arange(len(which))
    # As an S-shaped curve steepens it tends to a step, so that limit leaves nothing else open.
    binding = surface.free & ~surface.curve.is_steepest(box.edges(ends))
    boxed = np.asarray((box.edges(ends) * binding).any(axis=1))
    if boxed.any():
        inner[boxed] = _walk(surface, walks.take(boxed), origins[boxed]).points
        far, near = ends[chains, which], inner[chains, which]
        moved = np.abs(far - near) > _MOVED * np.abs(near - theta[which])
        # With a parameter fixed, the curve is followed beyond the box on the user's word.
        unaided = surface.free.all() or (box.edges(theta) * surface.free).any()
        is_open |= boxed & moved & (unaided | (wide.edges(ends) * surface.free).any(axis=1))
    inner[is_open & ~boxed] = theta + (ends[is_open & ~boxed] - theta) / 10
    values = ends[chains, which]
    # A logged parameter steps in size, so its open ends are 0 and ∞ on its own side.
    outward = np.where(box.logged[which] & (theta[which] < 0), -side, side)
    limits, places = np.column_stack([theta, theta]), (which, (outward > 0).astype(np.intp))
    limits[places] = np.where(is_open | (box.edges(theta)[which] == side), outward * np.inf, values)
    found = Profile(limits, np.tile(theta, (p, 2, 1)), np.tile(theta, (p, 2, 1)))
    found.ends[places], found.inner[places] = ends, inner
    limits[:, 0], limits[:, 1] = np.minimum(limits[:, 0], theta), np.maximum(limits[:, 1], theta)
    return found


def _farthest(surface: Surface, walks: _Walks, origins: Floats) -> _Ends:
    """Walk to every end, and walk on from any point that shows an end to have stopped short.

    A walk that starts far out on a plateau's valley takes steps too long to find its other end.
    The ends of the other walks are points of the same region, and lie nearer to it.
    """
    ends, chains = _walk(surface, walks, origins), np.arange(len(origins))
    for _ in range(_RESTARTS):
        if ends.is_found.all():
            break
        losses = walks.loss.rho(surface.residual(ends.points), walks.scale)
        heights = walks.height(surface.total(ends.points, losses), walks.rise[:, None])
        # Row i holds how far each end point lies along walk i.
        along = walks.side[:, None] * surface.box.sizes(ends.points)[:, walks.which].T
        best = np.where(heights < 1 + 2 * _CLOSE, along, -np.inf).argmax(axis=1)
        is_passed = along[chains, best] > along[chains, chains]
        # A typed formula can give one curve by mirrored parameters, which another walk may reach.
        is_passed &= surface.curve.layout is not None
        again = ~ends.is_open & (is_passed | ~ends.is_found)
        if not again.any():
            break
        starts = ends.points[np.where(is_passed, best, chains)]
        for whole, part in zip(ends, _walk(surface, walks.take(again), starts[again]), strict=True):
            whole[again] = part
    return ends


def _steps_between(surface: Surface, origins: Floats, points: Floats) -> Floats:
    """Return the steps that `Surface.moved` would take from `origins` to `points`."""
    steps = np.where(surface.box.logged, np.log(np.abs(points / origins)), points - origins)
    is_period = np.isin(surface.curve.names, surface.curve.periods)
    return np.where(is_period, 1 - origins / points, steps)


def _distances_to_zero(surface: Surface, walks: _Walks, values: Floats, is_vague: Mask) -> Floats:
    """Return how far each walk is from a zero that it must not leap, or infinity.

    Across the zero of a typed formula's steepness lies its mirror image, which fits as well.
    """
    is_bent = ~np.isin(walks.which, surface.curve.linear) & (surface.curve.layout is None)
    return np.where(is_bent & is_vague & (values * walks.side < 0), np.abs(values), np.inf)


def _refitted(
    surface: Surface, walks: _Walks, starts: Floats, free: Mask, tolerance: float
) -> tuple[Floats, Floats]:
    """Return each start with its `free` parameters refitted, and its loss."""
    size, parts = max(_BATCH_CELLS // len(surface.y), 16), []
    for at in range(0, len(starts), size):
        held, some = replace(surface, free=free[at : at + size]), starts[at : at + size]
        parts.append(held.descend(some, walks.loss, walks.scale, 25, tolerance, damping=0.03))
    return np.concatenate([each.theta for each in parts]), np.concatenate(
        [each.value for each in parts]
    )


def _walk(surface: Surface, walks: _Walks, origins: Floats) -> _Ends:
    """Walk to all ends at once: outward until the rise is passed, then by false position."""
    which = walks.which
    side = walks.side
    rise = walks.rise
    count, p = origins.shape
    own = np.eye(p, dtype=bool)[which]
    lengths = surface.slope_lengths(origins)
    linear_size = 0.5 * np.abs(origins) + 3 * (2 * rise.max()) ** 0.5 / lengths
    # On a step the curve is flat in some parameters, and its tangent says nothing of them.
    linear_size = np.where(lengths > 0, linear_size, 0.5 * np.abs(origins))
    size = np.where(surface.box.logged, 1.0, linear_size)[own]
    first = np.abs(walks.wald[own])
    at = np.where(first > 0, np.fmin(first, size), size)
    to_zero = _distances_to_zero(surface, walks, origins[own], is_vague=~(at < size))
    at = np.fmin(at, 0.9 * to_zero)
    heading = np.nan_to_num(walks.wald / first[:, None]) * side[:, None]
    heading[own] = side
    inside, outside = np.zeros(count), np.full(count, np.inf)
    z_inside, z_outside = np.zeros(count), np.full(count, np.inf)
    points, ends = np.zeros((count, p)), origins.copy()
    going = at > 0
    is_open = np.zeros(count, dtype=bool)
    is_found = ~(at > 0)
    tolerance = 2e-3 * float(rise.min() / (walks.least + rise.max()))
    for _ in range(_ROUNDS):
        if not (live := np.flatnonzero(going)).size:
            break
        # Two starts for each: along the way so far, and with the others where they were.
        onward = (at - inside)[live, None] * heading[live]
        starts = surface.moved(
            np.tile(origins[live], (2, 1)),
            np.concatenate([points[live] + onward, points[live] + onward * own[live]]),
        )
        free = np.tile(surface.free & ~own[live], (2, 1))
        refitted, values = _refitted(surface, walks, starts, free, tolerance)
        best = values.reshape(2, -1).argmin(axis=0) * len(live) + np.arange(len(live))
        found, z = refitted[best], walks.height(values[best], rise[live])
        steps, within = _steps_between(surface, origins[live], found), z < 1
        now = live[within]
        heading[now] = (steps[within] - points[now]) / (at - inside)[now, None]
        heading[own] = side
        points[now], ends[now] = steps[within], found[within]
        inside[now], z_inside[now] = at[now], z[within]
        outside[live[~within]], z_outside[live[~within]] = at[live[~within]], z[~within]
        close = np.abs(z - 1) < _CLOSE
        is_found[live[close]] = True
        # Over a short walk the height grows in step with the distance, which places the end finely.
        finer = surface.moved(origins[live], steps / np.where(own[live], z[:, None], 1.0))
        is_short = np.abs(steps[own[live]]) <= size[live]
        placed = np.where(is_short[:, None], finer, found)
        ends[live[close]] = placed[close]
        on_limit = surface.box.edges(found)[own[live]] == side[live]
        is_open[live] = within & ~close & (on_limit | (at[live] > 1e4 * size[live]))
        going[live] = ~close & ~is_open[live] & ((outside - inside)[live] > 0.01 * at[live])
        share = np.nan_to_num((1 - z_inside) / (z_outside - z_inside)).clip(0.1, 0.99)
        at = np.where(
            np.isinf(outside),
            inside * (1 / z_inside).clip(1.03, 5),
            inside + share * (outside - inside),
        )
        # Where the tangent is flat, the first step is absurdly long. The value's own size is not.
        modest = np.maximum(5 * inside, 0.5 * np.abs(origins[own]))
        has_overshot = ~surface.box.logged[which] & (z_outside > 3) & (outside > 100 * modest)
        at = np.where(has_overshot & np.isfinite(outside) & (modest > 0), modest, at)
        nears_zero = (at > inside + 0.9 * (to_zero - inside)) & (inside < 0.9999 * to_zero)
        at = np.where(nears_zero, inside + 0.9 * (to_zero - inside), at)
    return _Ends(ends, is_open | (going & np.isinf(outside)), is_found)
