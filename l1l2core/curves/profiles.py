"""Profile intervals: how far each parameter can go, with the others refitted, before the loss has
risen by a given amount. An end that the data do not set is infinite."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..losses import Loss
from ..validation import Floats, Indices, Mask
from .curve import Box
from .descent import Surface, quiet

_ROUNDS = 18
_CLOSE = 0.01
_RESTARTS = 3
_BATCH_CELLS = 140_000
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

    Each has its own entry of the `surface`. The rows of `wald` are a first step for each. A logged
    parameter moves in size. `top_rise` is the greatest rise of the walk's group.
    """

    surface: Surface
    loss: Loss
    scale: Floats
    which: Indices
    side: Floats
    rise: Floats
    top_rise: Floats
    least: Floats
    tolerance: Floats
    wald: Floats

    def take(self, chosen: Indices) -> "_Walks":
        parts = {name: getattr(self, name)[chosen] for name in _OF_EACH_WALK}
        return replace(self, surface=self.surface.of(chosen), **parts)

    def inside(self, box: Box) -> "_Walks":
        return replace(self, surface=replace(self.surface, box=box))

    def height(self, values: Floats) -> Floats:
        """Return the root of the share of the rise that is used up, which is 1 at an end."""
        return np.sqrt(np.maximum(values - self.least, 0) / self.rise)


_OF_EACH_WALK = ("scale", "which", "side", "rise", "top_rise", "least", "tolerance", "wald")


@quiet
def profiles(
    surface: Surface, thetas: Floats, loss: Loss, scale: Floats, rise: Floats, wald: Floats
) -> list[Profile]:
    """Return the profile of each group's fit. Every argument has an entry for each group.

    `rise` is that of the loss for each parameter, and the rows of `wald` are first steps.
    """
    (groups, p), free = thetas.shape, np.flatnonzero(surface.free)
    base = surface.descend(thetas, loss, scale, 10, 1e-9, damping=0.01)
    owners, which = np.arange(groups).repeat(2 * len(free)), np.tile(free.repeat(2), groups)
    side, chains = np.tile([-1.0, 1.0], groups * len(free)), np.arange(len(owners))
    top_rise = rise[:, free].max(axis=1)
    tolerance = 2e-3 * rise[:, free].min(axis=1) / (base.value + top_rise)
    of_groups = top_rise[owners], base.value[owners], tolerance[owners], wald[owners, which]
    walks = _Walks(
        surface.of(owners), loss, scale[owners], which, side, rise[owners, which], *of_groups
    )
    theta = thetas[owners]
    origins = base.theta[owners]
    box = walks.surface.box
    own, wide = theta[chains, which], box.widened()
    ends, is_open, _ = _farthest(walks.inside(wide), origins, 2 * len(free))
    inner, values = ends.copy(), ends[chains, which]
    # As an S-shaped curve steepens it tends to a step, so that limit leaves nothing else open.
    binding = surface.free & ~surface.curve.is_steepest(box.edges(ends))
    boxed = np.asarray((box.edges(ends) * binding).any(axis=1))
    if boxed.any():
        inner[boxed] = _walk(walks.take(np.flatnonzero(boxed)), origins[boxed]).points
        near = inner[chains, which]
        moved = np.abs(values - near) > _MOVED * np.abs(near - own)
        # With a parameter fixed, the curve is followed beyond the box on the user's word.
        unaided = surface.free.all() | (box.edges(theta) * surface.free).any(axis=1)
        is_open |= boxed & moved & (unaided | (wide.edges(ends) * surface.free).any(axis=1))
    inner = np.where((is_open & ~boxed)[:, None], theta + (ends - theta) / 10, inner)
    # A logged parameter steps in size, so its open ends are 0 and ∞ on its own side.
    outward = np.where(box.logged[which] & (own < 0), -side, side)
    is_open |= box.edges(theta)[chains, which] == side
    places = owners, which, (outward > 0).astype(np.intp)
    limits = np.stack([thetas, thetas], axis=2)
    limits[places] = np.where(is_open, outward * np.inf, values)
    limits[..., 0] = np.minimum(limits[..., 0], thetas)
    limits[..., 1] = np.maximum(limits[..., 1], thetas)
    at_ends, at_inner = np.tile(thetas[:, None, None], (2, 1, p, 2, 1))
    at_ends[places], at_inner[places] = ends, inner
    return list(map(Profile, limits, at_ends, at_inner))


def _farthest(walks: _Walks, origins: Floats, each: int) -> _Ends:
    """Walk to every end, and walk on from any point that shows an end to have stopped short.

    A walk that starts far out on a plateau's valley takes steps too long to find its other end.
    The ends of its group's other walks, of which there are `each`, lie nearer to it.
    """
    surface = walks.surface
    ends = _walk(walks, origins)
    chains = np.arange(len(origins))
    # Row i lists the walks of the same group as walk i.
    fellows = (chains - chains % each)[:, None] + np.arange(each)
    for _ in range(_RESTARTS):
        is_unsettled = ~ends.is_found[fellows].all(axis=1)
        if not is_unsettled.any():
            break
        losses = walks.loss.rho(surface.residual(ends.points), walks.scale)
        heights = walks.height(surface.total(ends.points, losses)[fellows].T).T
        # Row i holds how far each of those end points lies along walk i.
        along = walks.side[:, None] * surface.box.sizes(ends.points)[fellows, walks.which[:, None]]
        best = np.where(heights < 1 + 2 * _CLOSE, along, -np.inf).argmax(axis=1)
        is_passed = along[chains, best] > along[chains, chains % each]
        # A typed formula can give one curve by mirrored parameters, which another walk may reach.
        is_passed &= surface.curve.layout is not None
        again = np.flatnonzero(is_unsettled & ~ends.is_open & (is_passed | ~ends.is_found))
        if len(again) == 0:
            break
        starts = ends.points[np.where(is_passed, fellows[chains, best], chains)]
        for whole, part in zip(ends, _walk(walks.take(again), starts[again]), strict=True):
            whole[again] = part
    return ends


def _steps_between(surface: Surface, origins: Floats, points: Floats) -> Floats:
    """Return the steps that `Surface.moved` would take from `origins` to `points`."""
    steps = np.where(surface.box.logged, np.log(np.abs(points / origins)), points - origins)
    return np.where(surface.curve.is_period, 1 - origins / points, steps)


def _distances_to_zero(surface: Surface, walks: _Walks, values: Floats, is_vague: Mask) -> Floats:
    """Return how far each walk is from a zero that it must not leap, or infinity.

    Across the zero of a typed formula's steepness lies its mirror image, which fits as well.
    """
    is_bent = ~np.isin(walks.which, surface.curve.linear) & (surface.curve.layout is None)
    return np.where(is_bent & is_vague & (values * walks.side < 0), np.abs(values), np.inf)


def _refitted(walks: _Walks, chosen: Indices, starts: Floats) -> tuple[Floats, Floats]:
    """Return the start of each `chosen` walk with the other parameters refitted, and its loss."""
    size, parts = max(_BATCH_CELLS // walks.surface.n, 16), []
    for at in range(0, len(starts), size):
        some = chosen[at : at + size]
        free = walks.surface.free & (np.arange(starts.shape[1]) != walks.which[some, None])
        held, scale = replace(walks.surface.of(some), free=free), walks.scale[some]
        reached = held.descend(
            starts[at : at + size], walks.loss, scale, 25, walks.tolerance[some], damping=0.03
        )
        parts.append((reached.theta, reached.value))
    thetas, values = zip(*parts, strict=True)
    return np.concatenate(thetas), np.concatenate(values)


def _walk(walks: _Walks, origins: Floats) -> _Ends:
    """Walk to all ends at once: outward until the rise is passed, then by false position."""
    surface = walks.surface
    which = walks.which
    side = walks.side
    count, p = origins.shape
    own = np.eye(p, dtype=bool)[which]
    lengths = surface.slope_lengths(origins)
    linear_size = 0.5 * np.abs(origins) + 3 * np.sqrt(2 * walks.top_rise)[:, None] / lengths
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
    for _ in range(_ROUNDS):
        if not (live := np.flatnonzero(going)).size:
            break
        # Two starts for each: along the way so far, and with the others where they were.
        onward = (at - inside)[live, None] * heading[live]
        walking, twice = walks.take(live), np.tile(live, 2)
        ways = points[live] + onward, points[live] + onward * own[live]
        starts = np.concatenate([walking.surface.moved(origins[live], way) for way in ways])
        refitted, values = _refitted(walks, twice, starts)
        best = values.reshape(2, -1).argmin(axis=0) * len(live) + np.arange(len(live))
        found, z = refitted[best], walking.height(values[best])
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
        finer = walking.surface.moved(origins[live], steps / np.where(own[live], z[:, None], 1.0))
        # A first step is often exactly `size` long, so one measured with rounding would not do.
        is_short = at[live] <= size[live]
        placed = np.where(is_short[:, None], finer, found)
        ends[live[close]] = placed[close]
        on_limit = walking.surface.box.edges(found)[own[live]] == side[live]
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
