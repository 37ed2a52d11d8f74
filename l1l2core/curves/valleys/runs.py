"""Telling strays from rows that another valley of the same shape explains.

A fit that ignores far rows can give up a whole plateau, or put a pole among the data, to follow the
other rows a little more closely. A rival is the better account if it gains more on those rows than
it loses on the rest, in absolute residuals. But so would a spike or a step through wrong values.
So the gain must come from a run of rows at several x, and either the rival still follows the rest,
or the fit leaves the run by degrees. Only a fit that shoots off has no such defence.
"""

import numpy as np

from ...solvers.mm.bisquare import M_REACH
from ...validation import Floats, Indices, Mask
from ..descent import Surface
from ..starts import median_scale
from .poles import has_pole

# A rival explains a far row if it leaves at most this share of the row's residual.
_LEFT = 0.5
# In a run, one x gains at most so many times what the others do. A fit that leaves a run by
# degrees has no residual there that is so many times the next smaller one.
_LEAP = 5.0
# A rival follows the rest if it is within so many noise sd of them, or this share of their spread.
_NEAR_SDS, _NEAR_SHARE = 2.0, 0.25
# A slipped decimal lies within ten times the largest response of the true curve.
_FURTHEST_SLIP = 12.0


def gains_on_runs(surface: Surface, theta: Floats, rivals: Floats, owners: Indices) -> Floats:
    """Return what each rival gains by explaining rows that its group's fit `theta` gives up.

    The gain is 0 where those rows may be strays.
    """
    own = np.nan_to_num(np.abs(surface.residual(theta)), nan=np.inf)
    noise = median_scale(own, int(surface.free.sum()), 64 * surface.rounding)
    is_far = own > M_REACH * noise
    gains, asked = np.zeros(len(owners)), np.flatnonzero(is_far[owners].any(axis=1))
    if len(asked) == 0:
        return gains
    groups, rivals = owners[asked], rivals[asked]
    is_gradual, is_wild = _by_degrees(own, noise)[groups], _shoots_off(surface, theta)[groups]
    each = surface.of(groups)
    own = own[groups]
    noise = noise[groups]
    is_far = is_far[groups]
    other = np.abs(each.residual(rivals))
    # The fit may itself have a spike, which the rival is right to miss.
    rest = ~is_far
    np.put_along_axis(rest, np.where(rest, other, 0.0).argmax(axis=1)[:, None], False, axis=1)
    near = np.maximum(_NEAR_SDS * noise[:, 0], _NEAR_SHARE * _spread(each, rest))
    follows = np.square(other).mean(axis=1, where=rest) < near**2
    won = np.where(is_far & (other < _LEFT * own), own - other, 0.0)
    run = won * (follows[:, None] | is_gradual)
    gain = np.minimum(run.sum(axis=1), (1 + _LEAP) * _without_largest(each.X, run).sum(axis=1))
    if is_wild.any():
        freely = np.maximum((won * _has_ordinary_x(each.X)).sum(axis=1), gain)
        gain = np.where(is_wild & ~_shoots_off(each, rivals), freely, gain)
    cost = (other - own).sum(axis=1, where=rest | is_far & (other > own))
    gains[asked] = np.where(gain > np.maximum(cost, 0), gain - cost, 0.0)
    return gains


def _shoots_off(surface: Surface, theta: Floats) -> Mask:
    """Return which fits have a pole among the rows, or lie further from one than any slip does."""
    f = surface.curve.evaluate(theta, surface.X)[0]
    is_beyond = np.abs(f).max(axis=1) > _FURTHEST_SLIP * np.abs(surface.y).max(axis=-1)
    return np.asarray(is_beyond | has_pole(surface.curve, theta, surface.X))


def _has_ordinary_x(X: Floats) -> Mask:
    """Return which rows lie near most others in x. At a wrong x, the right curve shoots off too."""
    low, high = np.quantile(X, [0.15, 0.85], axis=-2, keepdims=True)
    return np.asarray((np.abs(X - (low + high) / 2) <= high - low).all(axis=-1))


def _by_degrees(sizes: Floats, noise: Floats) -> Mask:
    """Return which residuals have a far neighbour, and grow out of the noise without a leap."""
    ordered = np.maximum(np.sort(sizes), noise)
    is_leap = ordered[:, 1:] > _LEAP * ordered[:, :-1]
    first_leap = ordered[:, 1:].min(axis=1, where=is_leap, initial=np.inf, keepdims=True)
    is_far = np.pad(sizes > M_REACH * noise, ((0, 0), (1, 1)))
    return np.asarray((sizes < first_leap) & (is_far[:, :-2] | is_far[:, 2:]))


def _without_largest(X: Floats, values: Floats) -> Floats:
    """Return each fit's values, with 0 in all rows at the x of its largest."""
    X = np.broadcast_to(X, (*values.shape, X.shape[-1]))
    is_there = (X[np.arange(len(X)), values.argmax(axis=1), None] == X).all(axis=2)
    return np.where(is_there, 0.0, values)


def _spread(surface: Surface, rows: Mask) -> Floats:
    """Return the root mean square of the residuals that a flat line leaves in these rows."""
    y, weights = np.where(rows, surface.y, 0.0), rows * surface.root**2
    level = (weights * y).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    return np.sqrt((weights * np.square(y - level)).sum(axis=1) / rows.sum(axis=1))
