"""Whether a curve fits better than a flat line, by more than noise alone would let it.

Under a flat truth an EC50 or a period means nothing, so the F distribution does not apply: a search
over them always finds some gain. That gain is simulated on the same x, over the same grid.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, stdtr

from ..losses import LOSSES
from ..validation import Floats, Mask
from .descent import Surface
from .search import CurveSearch, quiet
from .starts import drawn
from .typed.waves import waves_of

# The share of flat truths that may be called a response.
LEVEL = 0.01
# A gain that is this unlikely, even after allowing for every try, needs no simulation.
_BEYOND_DOUBT = 0.003
# A wrong row is seldom the first or the last, so one that is there needs less support.
_LEVEL_BESIDE_AN_END = 0.12
# The farthest row stands alone if a flat line through the others rejects it at this level.
_LONE_ROW_LEVEL = 0.01
_SIMULATIONS, _DRAWN_NODES = 1000, 600
_MOST_CELLS, _BATCH_CELLS = 1_500_000, 200_000


class Response(NamedTuple):
    """`p_value` is the chance of so good a fit under a flat truth, whose level would be `flat`.

    `lone` is the place of a row that the curve follows far from that line, if no other row does.
    """

    p_value: float
    flat: float
    lone: int | None = None


@quiet
def response_of(search: CurveSearch, coef: Floats, flagged: Mask) -> Response:
    """Test the curve that was fitted as `coef`, on the rows that are not `flagged`."""
    places = np.flatnonzero(~flagged[search.order])
    kept = search.whole.take(places)
    lone = _lone_row(kept, search.p)
    with_all = _p_value(search, kept, coef)
    if lone is None:
        return Response(with_all, _flat_level(kept))
    # A curve can bend to suit one wrong row, so the others must bear it out.
    others = kept.take(np.delete(np.arange(len(places)), lone))
    p_value = _p_value(search, others, coef)
    if lone in (0, len(places) - 1):
        p_value = min(p_value, max(with_all, p_value * LEVEL / _LEVEL_BESIDE_AN_END))
    place = int(search.order[places[lone]]) if with_all <= LEVEL < p_value else None
    return Response(p_value, _flat_level(others), place)


def _p_value(search: CurveSearch, rows: Surface, coef: Floats) -> float:
    """Return the chance that least squares gains as much over a flat line on noise alone."""
    if np.ptp(rows.y) == 0:
        return 1.0
    flat_squares = float(np.square((rows.y - _flat_level(rows)) * rows.root).sum())
    reached = rows.descend(coef[None], LOSSES["lse"], None, 8, 1e-4, damping=0.03)
    left = 2 * float(reached.value[0]) / flat_squares
    if not left < 1:
        return 1.0
    searched = search.free.copy()
    searched[search.curve.linear] = False
    # Each two searched parameters, such as a peak's centre and width, give about one try a row.
    tries = len(rows.y) ** (searched.sum() / 2)
    if (bound := _f_test(left, len(rows.y), search.p) * tries) < _BEYOND_DOUBT:
        return bound
    if len(rows.y) > len(search.middle.y):
        rows = rows.take(np.linspace(0, len(rows.y) - 1, len(search.middle.y)).astype(np.intp))
    return _simulated_p_value(rows, _nodes(search, rows, searched))


def _flat_level(surface: Surface) -> float:
    return float(np.average(surface.y, weights=np.square(surface.root / surface.root.max())))


def _lone_row(surface: Surface, p: int) -> int | None:
    """Return the place of a row that lies far from all the others, if there is one."""
    n = len(surface.y)
    if n - 1 <= p + 1:
        return None
    farthest = int(np.argmax(np.abs(surface.y - np.median(surface.y)) * surface.root))
    others = surface.take(np.delete(np.arange(n), farthest))
    residual = (surface.y - _flat_level(others)) * surface.root
    sd = np.sqrt(np.square(np.delete(residual, farthest)).sum() / (n - 2))
    t = abs(residual[farthest]) / (sd * (n / (n - 1)) ** 0.5)
    return farthest if 2 * n * stdtr(n - 2, -t) < _LONE_ROW_LEVEL else None


def _f_test(left: float, n: int, p: int) -> float:
    """Return the p-value of a fit that has `left` this share of the flat line's squares."""
    gained, spare = max(p - 1, 1), max(n - p, 1)
    return float(fdtrc(gained, spare, (1 - left) / gained / max(left / spare, 1e-300)))


def _nodes(search: CurveSearch, surface: Surface, searched: Mask) -> Floats:
    """Return values of the searched parameters that do not depend on which rows lie high."""
    nodes = surface.box.nodes
    if not searched.any():
        nodes = np.zeros((1, len(searched)))
    elif nodes is None:
        nodes = drawn(surface, search.fixed, np.random.RandomState(0), _DRAWN_NODES)
        waves = waves_of(search.curve, search.free)
        nodes = np.concatenate([nodes, *(wave.scan(nodes[:1], surface.X) for wave in waves)])
    nodes = np.unique(np.where(search.free, np.where(searched, nodes, 0.0), search.fixed), axis=0)
    most = _MOST_CELLS // len(surface.y)
    return nodes[np.random.RandomState(0).permutation(len(nodes))[:most]]


def _simulated_p_value(surface: Surface, nodes: Floats) -> float:
    """Return the share of flat truths on which the best node gains as much as it does here."""
    flat, n = _flat_level(surface), len(surface.y)
    observed = (surface.y - flat) * surface.root
    simulated = np.random.RandomState(0).standard_normal((n, _SIMULATIONS))
    noise = np.column_stack([observed, simulated * np.linalg.norm(observed) / (n - 1) ** 0.5])
    squares = np.square(noise).sum(axis=0)
    constant = surface.root / np.linalg.norm(surface.root)
    flat_squares = squares - np.square(constant @ noise)
    level = replace(surface, y=np.full(n, flat))
    size = max(_BATCH_CELLS // max(n, _SIMULATIONS), 1)
    gain = np.full(len(squares), -np.inf)
    for at in range(0, len(nodes), size):
        gain = np.fmax(gain, _greatest_gain(level, nodes[at : at + size], noise))
    left = (squares - gain) / flat_squares
    return float(np.mean(left <= left[0]))


def _greatest_gain(level: Surface, nodes: Floats, noise: Floats) -> Floats:
    """Return the most that any node cuts the squares of each column of `noise` about `level`."""
    misfit, columns = level.linear_part(nodes)
    is_finite = np.isfinite(misfit).all(axis=1) & np.isfinite(columns).all(axis=(1, 2))
    misfit, columns = misfit[is_finite], columns[is_finite]
    columns /= np.abs(columns).max(axis=2, keepdims=True).clip(1e-300)
    _, lengths, basis = np.linalg.svd(columns, full_matrices=False)
    basis *= (lengths > 1e-9 * lengths[:, :1])[..., None]
    misfit -= ((basis @ misfit[..., None]) * basis).sum(axis=1)
    along = (basis.reshape(-1, len(noise)) @ noise).reshape(*lengths.shape, noise.shape[1])
    explained = np.square(along).sum(axis=1)
    gains = explained - 2 * misfit @ noise - np.square(misfit).sum(axis=1, keepdims=True)
    return np.fmax.reduce(gains, axis=0, initial=-np.inf)
