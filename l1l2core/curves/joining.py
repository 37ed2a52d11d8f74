"""The surfaces of several groups as one, with a leading axis."""

import numpy as np

from .curve import Box
from .descent import Surface


def together(surfaces: list[Surface]) -> Surface:
    """Return one surface with an entry for each of these. What they all share is held once."""
    first = surfaces[0]
    if len(surfaces) == 1:
        return first
    X, box = first.X, first.box
    if any(each.box is not box or each.X is not X for each in surfaces):
        X = np.array([each.X for each in surfaces])
        low = np.array([each.box.low for each in surfaces])
        box = Box(low, np.array([each.box.high for each in surfaces]), box.logged)
    y, root = np.array([each.y for each in surfaces]), np.array([each.root for each in surfaces])
    return Surface(first.curve, X, y, root, box, first.free)


def padded(surfaces: list[Surface], counts: list[int]) -> Surface:
    """Return one surface for batches of so many groups. Short groups get rows of no weight."""
    first, most = surfaces[0], max(each.n for each in surfaces)
    if len(surfaces) == 1:
        return first
    parts = []
    for each, count in zip(surfaces, counts, strict=True):
        long = each.take(np.arange(most).clip(max=each.n - 1))
        root, box = long.root * (np.arange(most) < each.n), each.box
        arrays = long.y, root, box.low, box.high, np.atleast_1d(each.rounding)
        X = np.broadcast_to(long.X, (count, *long.X.shape[-2:]))
        parts.append([X, *(np.broadcast_to(own, (count, own.shape[-1])) for own in arrays)])
    X, y, root, low, high, rounding = map(np.concatenate, zip(*parts, strict=True))
    surface = Surface(first.curve, X, y, root, Box(low, high, first.box.logged), first.free)
    vars(surface)["rounding"] = rounding
    return surface
