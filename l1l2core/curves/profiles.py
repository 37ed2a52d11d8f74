"""Profile intervals: how far each parameter can go, with the others refitted, before the loss has
risen by a given amount. An end that the data do not set is infinite."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..losses import Loss
from ..validation import Floats, Indices, Mask
from .descent import Reached, Surface
from .search import quiet

_ROUNDS, _CLOSE = 18, 0.01
# An end that moves by this share of its distance when the box widens is the box's, not the data's.
_MOVED = 0.5


class Profile(NamedTuple):
    """`ends` (p, 2, p) are the parameters at each end; `inner` the same inside the design's box."""

    limits: Floats
    ends: Floats
    inner: Floats


@quiet
def profile(
    surface: Surface, theta: Floats, loss: Loss, scale: Any, rise: Floats, wald: Floats
) -> Profile:
    """`rise` is that of the loss for each parameter. The rows of `wald` are a first step for
    each.
    """
    box, p = surface.box, len(theta)
    base = surface.descend(theta[None], loss, scale, 10, 1e-9, damping=0.01)
    which, side = np.flatnonzero(surface.free).repeat(2), np.tile([-1.0, 1.0], surface.free.sum())
    walk = partial(_walk, base=base, loss=loss, scale=scale)
    wide = box.widened()
    ends, is_open = walk(replace(surface, box=wide), which, side, rise[which], wald[which])
    inner, chains = ends.copy(), np.arange(len(which))
    if (boxed := (box.edges(ends) * surface.free).any(axis=1)).any():
        inner[boxed] = walk(
            surface, which[boxed], side[boxed], rise[which[boxed]], wald[which[boxed]]
        )[0]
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


def _walk(
    surface: Surface,
    which: Indices,
    side: Floats,
    rise: Floats,
    wald: Floats,
    *,
    base: Reached,
    loss: Loss,
    scale: Any,
) -> tuple[Floats, Mask]:
    """All ends at once: outward until the rise is passed, then by false position on its root."""
    theta, logged, count = base.theta[0], surface.box.logged, len(which)
    own, chains = np.eye(len(theta), dtype=bool)[which], np.arange(count)

    def steps_to(points: Floats) -> Floats:
        steps = np.where(logged, np.log(np.abs(points / theta)), points - theta)
        return np.where(
            np.isin(surface.curve.names, surface.curve.periods), 1 - theta / points, steps
        )

    first = np.abs(wald[chains, which])
    size = np.where(
        logged,
        1.0,
        0.5 * np.abs(theta)
        + 3 * (2 * rise.max()) ** 0.5 / np.linalg.norm(surface.slopes(base.theta)[0], axis=1),
    )[which]
    at = np.fmin(first, size)
    heading = np.nan_to_num(wald / first[:, None]) * side[:, None]
    heading[own] = side
    inside, outside = np.zeros(count), np.full(count, np.inf)
    z_inside, z_outside = np.zeros(count), np.full(count, np.inf)
    points, ends = np.zeros((count, len(theta))), np.tile(theta, (count, 1))
    going, is_open = at > 0, np.zeros(count, dtype=bool)
    for _ in range(_ROUNDS):
        if not (live := np.flatnonzero(going)).size:
            break
        # Two starts for each: along the way so far, and with the others where they were.
        onward = (at - inside)[live, None] * heading[live]
        starts = surface.moved(
            theta[None], np.concatenate([points[live] + onward, points[live] + onward * own[live]])
        )
        held = replace(surface, free=np.tile(surface.free & ~own[live], (2, 1)))
        reached = held.descend(
            starts,
            loss,
            scale,
            25,
            2e-3 * float(rise.min() / (base.value[0] + rise.max())),
            damping=0.03,
        )
        best = reached.value.reshape(2, -1).argmin(axis=0) * len(live) + np.arange(len(live))
        found = reached.theta[best]
        z = np.sqrt(np.maximum(reached.value[best] - base.value[0], 0) / rise[live])
        steps, within = steps_to(found), z < 1
        now = live[within]
        heading[now] = (steps[within] - points[now]) / (at - inside)[now, None]
        heading[own] = side
        points[now], inside[now], z_inside[now], ends[now] = (
            steps[within],
            at[now],
            z[within],
            found[within],
        )
        outside[live[~within]], z_outside[live[~within]] = at[live[~within]], z[~within]
        close = np.abs(z - 1) < _CLOSE
        ends[live[close]] = surface.moved(
            theta[None], steps[close] / np.where(own[live[close]], z[close, None], 1.0)
        )
        on_limit = surface.box.edges(found)[own[live]] == side[live]
        is_open[live] = within & ~close & (on_limit | (at[live] > 1e4 * size[live]))
        going[live] = ~close & ~is_open[live] & ((outside - inside)[live] > 0.01 * at[live])
        share = np.nan_to_num((1 - z_inside) / (z_outside - z_inside)).clip(0.1, 0.99)
        at = np.where(
            np.isinf(outside),
            inside * (1 / z_inside).clip(1.03, 5),
            inside + share * (outside - inside),
        )
    return ends, is_open | (going & np.isinf(outside))
