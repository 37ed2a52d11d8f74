"""Starts for many groups of a typed formula, which has no grid: a few scouts find one for all."""

from collections.abc import Callable

import numpy as np

from ..linalg import spread_rows
from ..validation import Floats, Indices
from .descent import Surface
from .starts import filled, median_scale

MOST_SEARCHED_ALONE = 48
_SCOUTS, _FINER_NODES = 12, 48
# A fit is poor if its noise is so many times the scouts', or two rows lie so many noise sd off.
_POOR, _FAR = 2.5, 4.0


def scouted(
    surface: Surface,
    unit: Floats,
    robust: bool,
    alone: Callable[[Indices], Floats],
    from_nodes: Callable[[Floats], Floats],
) -> Floats:
    """Search a few groups `alone`, and start the others `from_nodes` in the valleys they found.

    A missed valley leaves large residuals, so a robust fit that has them gets a full search.
    """
    count = len(unit)
    scouts = np.linspace(0, count - 1, _SCOUTS).astype(np.intp)
    found = alone(scouts)
    nodes = found[filled(found)]
    if len(nodes) == 0:
        return alone(np.arange(count))
    theta = from_nodes(np.tile(nodes, (count, 1, 1)))
    if robust:  # The others' fits lie between the scouts', and so make a finer grid.
        finer = theta[spread_rows(count, _FINER_NODES), :1]
        nodes = np.concatenate([nodes, finer[filled(finer)]])
        theta = from_nodes(np.tile(nodes, (count, 1, 1)))
    theta[scouts] = found
    is_poor = np.isnan(theta[:, 0, 0])
    if robust:
        sizes = np.abs(surface.residual(theta[:, 0]))
        relative = median_scale(sizes, int(surface.free.sum()), surface.rounding)
        is_poor |= np.count_nonzero(sizes > _FAR * relative, axis=1) > 1
        scales = np.hstack([relative, relative * unit])
        is_poor |= ~(scales <= _POOR * np.median(scales[scouts], axis=0)).all(axis=1)
    is_poor[scouts] = False
    if len(poor := np.flatnonzero(is_poor)):
        theta[poor] = alone(poor)
    return theta
