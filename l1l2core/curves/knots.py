"""The scan over the knot of a broken line or a step, which are linear once the knot is held.

The rows on either side of some gaps in x, fitted apart, bound the loss for every knot in those
gaps. So whole runs of gaps are ruled out at once, and the rest are split. In a single gap the best
kink is where the two sides' lines cross, or else at an end (Hudson 1966).
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..losses import Absolute, Loss
from ..validation import Floats, Indices
from .absolute import least_absolute
from .catalogue import TWO_LINES
from .curve import Box
from .descent import Reached, Surface, quiet
from .profiles import Profile

_KNOT = 3  # its place among the parameters of both shapes
_PARTS = 6
_BATCH_CELLS = 150_000
# On more rows than this, the scan follows only its likeliest runs. Their count times the rows is
# then at most `_MOST_CELLS`.
MOST_ROWS_IN_FULL = 300
_MOST_CELLS, _FEWEST_RUNS = 8000, 2
_PROFILED_KNOTS = 20
_BESIDE, _STRAY = 3, 1.5  # in rows, and in σ
# The robust fits clip y this many of its spreads from its median, so that sums keep their digits.
_FARTHEST = 1e6


def is_scanned(surface: Surface) -> bool:
    return bool(surface.curve.knot_kind and surface.free[_KNOT])


def _levels(surface: Surface) -> Floats:
    """Return the distinct x between which the knot may lie."""
    x = np.unique(surface.X[:, 0])
    low = max(x.searchsorted(surface.box.low[_KNOT], "right") - 1, 0)
    return x[low : x.searchsorted(surface.box.high[_KNOT]) + 1]


def _moved(surface: Surface, theta: Floats, knots: Floats) -> Floats:
    """Return a start at each knot. A broken line's level is its value there."""
    starts = np.tile(theta, (len(knots), 1))
    starts[:, _KNOT] = knots
    if surface.curve.knot_kind == "kink" and surface.free[0]:
        starts[:, 0] = surface.curve.predict(knots[:, None], theta)
    return starts


def _held(
    surface: Surface, starts: Floats, loss: Loss, scale: Any, ignored: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return the fit at each start's knot and its loss, without the rows within its `ignored`."""
    free = surface.free & (np.arange(starts.shape[1]) != _KNOT)
    size = max(_BATCH_CELLS // surface.n, 1)
    x = surface.X[:, 0]
    parts = []
    for at in range(0, len(starts), size):
        some, held = starts[at : at + size], replace(surface, free=free)
        if ignored is not None:
            low, high = ignored[at : at + size].T[..., None]
            held = replace(held, root=surface.root * ((x <= low) | (x >= high)))
            vars(held)["rounding"] = surface.rounding
        if isinstance(loss, Absolute):
            reached = least_absolute(held, some, np.full((len(some), 1), scale))
        else:
            reached = held.descend(some, loss, scale, 200, 1e-12, damping=0.01)
        parts.append((reached.theta, loss.rho(reached.residual, scale).sum(axis=1)))
    thetas, values = zip(*parts, strict=True)
    return np.concatenate(thetas), np.concatenate(values)


def _apart(
    surface: Surface, theta: Floats, ends: Floats, loss: Loss, scale: Any
) -> tuple[Floats, Floats]:
    """Fit the rows on either side of each pair of `ends` apart. A broken line may then jump."""
    starts = _moved(surface, theta, ends.mean(axis=1))
    if surface.curve.knot_kind == "kink":
        wide = np.full(5, np.inf)
        box, free = Box(-wide, wide, np.zeros(5, bool)), np.append(surface.free, True)
        surface = replace(surface, curve=TWO_LINES, box=box, free=free)
        starts = np.column_stack([starts, np.zeros(len(starts))])
    return _held(surface, starts, loss, scale, ends)


def _split(runs: Indices) -> Indices:
    edges = np.linspace(runs[:, 0], runs[:, 1], _PARTS + 1, axis=1).round().astype(np.intp)
    parts = np.column_stack([edges[:, :-1].ravel(), edges[:, 1:].ravel()])
    return parts[parts[:, 0] < parts[:, 1]]


def _within_reach(surface: Surface, loss: Loss) -> Surface:
    if loss.power == 2:
        return surface
    middle, reach = np.median(surface.y), _FARTHEST / surface.root
    return replace(surface, y=surface.y.clip(middle - reach, middle + reach))


@quiet
def scanned(whole: Surface, found: Reached, loss: Loss, scale: float | None) -> Reached:
    """Return the best fit at any knot, where one fit has been `found` already.

    For ℓ1, `scale` is the size of the noise.
    """
    surface = _within_reach(whole, loss)
    theta = found.theta[0]
    levels = _levels(whole)
    least = (1 - 1e-11) * loss.rho(surface.residual(found.theta), scale).sum()
    runs, n = np.array([[0, len(levels) - 1]]), surface.n
    most = n if n <= MOST_ROWS_IN_FULL else max(_MOST_CELLS // n, _FEWEST_RUNS)
    while len(runs := _split(runs)):
        fits, bounds = _apart(surface, theta, levels[runs], loss, scale)
        kept = np.argsort(bounds)[: min(most, np.count_nonzero(bounds < least))]
        runs, fits = runs[kept], fits[kept]
        is_a_gap = runs[:, 1] - runs[:, 0] == 1
        if is_a_gap.any():
            knots = _best_in_gaps(
                fits[is_a_gap], levels[runs[is_a_gap]], whole.curve.knot_kind == "kink"
            )
            thetas, values = _held(surface, _moved(surface, theta, knots), loss, scale)
            if values.min() < least:
                theta, least = thetas[values.argmin()], values.min()
        runs = runs[~is_a_gap]
    # The scan has settled the knot, also at a corner of the loss where a descent cannot end.
    return found._replace(theta=theta[None], converged=np.isfinite([least]))


def _best_in_gaps(fits: Floats, gaps: Floats, is_a_kink: bool) -> Floats:
    """Return the knots that can be best in these gaps, from the `fits` of their sides apart."""
    if not is_a_kink:  # A step is the same anywhere in its gap.
        return fits[:, _KNOT]
    _, slope1, slope2, middle, jump = fits.T
    crossings = middle - jump / (slope2 - slope1)
    is_inside = (gaps[:, 0] < crossings) & (crossings < gaps[:, 1])
    return np.union1d(gaps, crossings[is_inside])


def _knots_to_profile(surface: Surface, knot: float, reach: float) -> Floats:
    """Return knots over the whole range, and ever closer together towards the best one."""
    levels = _levels(surface)
    places = levels if surface.curve.knot_kind == "kink" else (levels[1:] + levels[:-1]) / 2
    count, own = len(places), np.abs(places - knot).argmin()
    offsets = np.geomspace(1, count, _PROFILED_KNOTS).round()
    at = np.concatenate([own - offsets, own + offsets, np.linspace(0, count - 1, _PROFILED_KNOTS)])
    knots = np.append(places[at.round().astype(np.intp).clip(0, count - 1)], knot)
    if surface.curve.knot_kind == "kink":
        near = knot + reach * np.linspace(-1.5, 1.5, 13)
        knots = np.append(knots, near[(levels[0] < near) & (near < levels[-1])])
    return np.unique(knots)


@quiet
def knot_profile(
    whole: Surface, theta: Floats, loss: Loss, scale: float, rise: Floats, reach: Floats
) -> Profile:
    """Return the intervals over every knot at which the loss is within its `rise` of the least.

    For a linear parameter, `reach` is t times the noise. For the knot, it is the half-width of its
    interval on the tangent plane.
    """
    surface = _within_reach(whole, loss)
    if surface.curve.knot_kind == "jump" and loss.has_sigma:
        # A stray beside the jump would choose its side, although it belongs to neither.
        is_beside = np.abs(np.arange(whole.n) - whole.X[:, 0].searchsorted(theta[_KNOT])) <= _BESIDE
        is_stray = np.abs(surface.residual(theta[None])[0]) > _STRAY * scale
        surface = replace(surface, root=surface.root * ~(is_beside & is_stray))
    knots = _knots_to_profile(surface, theta[_KNOT], reach[_KNOT])
    thetas, values = _held(surface, _moved(surface, theta, knots), loss, scale)
    used = (values - values.min())[:, None] / rise
    ends = np.tile(theta, (4, 2, 1))
    linear = np.flatnonzero(surface.free[:_KNOT])
    near = np.flatnonzero((used[:, linear] <= 1).any(axis=1))
    columns = (surface.linear_part(thetas[[at]])[1][0, linear] for at in near)
    inverses = np.array([_inverse_gram(each) for each in columns])
    for place, j in enumerate(linear):
        moves = np.zeros((len(near), 4))
        moves[:, linear] = inverses[:, place] / np.sqrt(inverses[:, place, [place]])
        moves *= reach[j] * np.sqrt(1 - used[near, j, None])
        for side, sign in enumerate((-1, 1)):
            points = thetas[near] + sign * moves
            ends[j, side] = points[np.nanargmax(sign * points[:, j])]
    limits = np.stack([ends[j, :, j] for j in range(4)])
    accepted = np.flatnonzero(used[:, _KNOT] <= 1)
    for side, (at, sign) in enumerate(((accepted[0], -1), (accepted[-1], 1))):
        ends[_KNOT, side] = thetas[at]
        limits[_KNOT, side] = sign * np.inf
        if 0 <= at + sign < len(knots):
            pair = [at, at + sign]
            end = _end_between(surface, knots[pair], np.sqrt(used[pair, _KNOT]))
            limits[_KNOT, side] = ends[_KNOT, side, _KNOT] = end
    limits = np.column_stack([np.minimum(limits[:, 0], theta), np.maximum(limits[:, 1], theta)])
    return Profile(limits, ends, ends)


def _inverse_gram(columns: Floats) -> Floats:
    sizes = np.linalg.norm(columns, axis=1, keepdims=True).clip(1e-300)
    inverse = np.linalg.pinv((columns / sizes).T)
    return inverse @ inverse.T / (sizes * sizes.T)


def _end_between(surface: Surface, knots: Floats, heights: Floats) -> float:
    """Return the end of the knot's interval, between the last knot inside and the first outside."""
    if surface.curve.knot_kind == "kink":
        return float(np.interp(1.0, heights, knots))
    levels = _levels(surface)
    return float(levels[levels.searchsorted(knots[1]) - int(knots[1] > knots[0])])
