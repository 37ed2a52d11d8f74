"""Whether a curve fits better than a flat line, by more than noise alone would let it.

Under a flat truth an EC50 or a period means nothing, so the F distribution does not apply: a search
over them always finds some gain. That gain is simulated on the same x, over the same grid, once
for all groups that share them.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, stdtr

from ..checkpoints import checkpoint
from ..linalg import norm
from ..losses import LOSSES
from ..noise.pooling import moderated
from ..reuse import reusable
from ..validation import Floats, Indices, Mask
from .batch import Batch
from .descent import Surface, quiet
from .search import CurveSearch
from .starts import drawn
from .typed.waves import waves_of

# The share of flat truths that may be called a response.
LEVEL = 0.01
# A gain that is this unlikely, even after allowing for every try, needs no simulation.
_BEYOND_DOUBT = 0.003
# A wrong row is seldom the first or the last, so a lone one that is there needs less support.
_LEVEL_BESIDE_AN_END = 0.12
# The farthest row stands alone if a flat line through the others rejects it at this level.
_LONE_ROW_LEVEL = 0.01
_SIMULATIONS, _DRAWN_NODES = 1000, 600
_MOST_CELLS, _BATCH_CELLS = 1_500_000, 200_000
# The simulation of a design up to this size is kept, for the other groups that have it.
_MOST_SHARED_ROWS, _MOST_SHARED_CELLS = 400, 50_000


class Gain(NamedTuple):
    """By how much least squares `cuts` a flat line's squares, and what it `leaves`, as root sums.

    They have `gained` and `spare` degrees of freedom. The search had about so many `tries`.
    """

    cuts: float
    leaves: float
    gained: int
    spare: int
    tries: float


class Response(NamedTuple):
    """`p_value` is the chance of so good a fit under a flat truth, whose level would be `flat`.

    `lone` is the place of a row that the curve follows far from that line, if no other row does.
    `gain` is that of the rows without the farthest one, for a test that knows more of the noise.
    """

    p_value: float
    flat: float
    lone: int | None = None
    gain: Gain | None = None


@quiet
def responses(searches: Sequence[CurveSearch], coefs: Floats, flagged: Mask) -> list[Response]:
    """Test each curve of a batch, which was fitted as `coefs`, on its rows not `flagged`."""
    batch = Batch(searches)
    kept = ~np.take_along_axis(flagged, batch.order, axis=1)
    farthest, is_lone = _farthest_rows(batch, kept)
    others = kept & (np.arange(kept.shape[1]) != farthest[:, None])
    of_all, of_others = _against_flat(batch, kept, coefs), _against_flat(batch, others, coefs)
    found = []
    for at, search in enumerate(searches):
        checkpoint()
        flat, gain = of_all[at]
        p_value, place = _p_value(search, kept[at], gain), None
        if is_lone[at]:  # A curve can bend to suit one wrong row, so the others must bear it out.
            with_all, (flat, gain) = p_value, of_others[at]
            p_value = _p_value(search, others[at], gain)
            if _is_alone_at_an_end(search, kept[at], farthest[at]):
                p_value = min(p_value, max(with_all, p_value * LEVEL / _LEVEL_BESIDE_AN_END))
            if with_all <= LEVEL < p_value:
                place = int(search.order[farthest[at]])
        found.append(Response(p_value, flat, place, of_others[at][1]))
    return found


def _is_alone_at_an_end(search: CurveSearch, kept: Mask, row: int) -> bool:
    """Return whether a row is the first or last that is kept, with no replicate to gainsay it."""
    X = search.whole.X
    has_replicate = np.count_nonzero((X[row] == X).all(axis=1)) > 1
    return row in np.flatnonzero(kept)[[0, -1]] and not has_replicate


def _against_flat(batch: Batch, kept: Mask, coefs: Floats) -> list[tuple[float, Gain]]:
    """Return the level of a flat line through each group's `kept` rows, and the curve's gain."""
    rows, p = replace(batch.whole, root=batch.whole.root * kept), batch.p
    flats, counts = _flat_levels(rows), kept.sum(axis=1)
    flat_squares = np.square((rows.y - flats) * rows.root).sum(axis=1)
    left = 2 * rows.descend(coefs, LOSSES["lse"], None, 8, 1e-4, damping=0.03).value
    varies = np.where(kept, rows.y, np.inf).min(axis=1) < np.where(kept, rows.y, -np.inf).max(
        axis=1
    )
    cut = np.where(varies & (left < flat_squares), flat_squares - left, 0.0)
    roots = np.sqrt(np.column_stack([cut, np.fmin(left, flat_squares)])) * batch.unit
    # Each two searched parameters, such as a peak's centre and width, give about one try a row.
    power = np.count_nonzero(_searched(rows)) / 2
    return [
        (flat, Gain(cuts, leaves, max(p - 1, 1), max(n - p, 1), n**power))
        for flat, (cuts, leaves), n in zip(
            flats[:, 0].tolist(), roots.tolist(), counts.tolist(), strict=True
        )
    ]


def _p_value(search: CurveSearch, kept: Mask, gain: Gain) -> float:
    """Return the chance that least squares gains as much over a flat line on noise alone."""
    if not gain.cuts > 0:
        return 1.0
    bound = _by_f_test(gain, gain.leaves / gain.spare**0.5, gain.spare)
    return bound if bound < _BEYOND_DOUBT else _simulated_p_value(search, np.flatnonzero(kept))


def _by_f_test(gain: Gain, noise: float, df: float) -> float:
    """Return a cautious p-value, which allows for every try, where the `noise` sd has this `df`."""
    ratio = gain.cuts / max(noise, 1e-150 * gain.cuts, 1e-300)
    return min(float(fdtrc(gain.gained, df, ratio**2 / gain.gained)) * gain.tries, 1.0)


def pooled_p_values(gains: Sequence[Gain]) -> Floats:
    """Return each curve's p-value where its noise is judged with the help of all the others.

    Eight wells say little of their own noise, and a screen says much. Each variance is drawn
    towards the common one, as far as the groups prove to be alike.
    """
    spare = np.array([each.spare for each in gains], float)
    noise, df = moderated(np.array([each.leaves for each in gains]) / np.sqrt(spare), spare)
    return np.array(list(map(_by_f_test, gains, noise.tolist(), df.tolist())))


def _searched(surface: Surface) -> Mask:
    searched = surface.free.copy()
    searched[surface.curve.linear] = False
    return searched


def _flat_levels(surface: Surface) -> Floats:
    weights = np.square(surface.root / surface.root.max(axis=-1, keepdims=True))
    return (surface.y * weights).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True)


def _farthest_rows(batch: Batch, kept: Mask) -> tuple[Indices, Mask]:
    """Return each group's row that is farthest from its median, and whether it stands alone."""
    whole = batch.whole
    n = kept.sum(axis=1)
    groups = batch.groups
    ordered = np.sort(np.where(kept, whole.y, np.inf))
    middle = ordered[groups, (n - 1) // 2, None] / 2 + ordered[groups, n // 2, None] / 2
    farthest = np.where(kept, np.abs(whole.y - middle) * whole.root, -1.0).argmax(axis=1)
    others = kept & (np.arange(whole.n) != farthest[:, None])
    residual = (whole.y - _flat_levels(replace(whole, root=whole.root * others))) * whole.root
    sd = np.sqrt(np.square(residual * others).sum(axis=1) / (n - 2))
    t = np.abs(residual[groups, farthest]) / (sd * np.sqrt(n / (n - 1)))
    return farthest, (n > batch.p + 2) & (2 * n * stdtr(n - 2, -t) < _LONE_ROW_LEVEL)


def _nodes(surface: Surface, fixed: Floats) -> Floats:
    """Return values of the searched parameters that do not depend on which rows lie high."""
    nodes, searched = surface.box.nodes, _searched(surface)
    if not searched.any():
        nodes = np.zeros((1, len(searched)))
    elif nodes is None:
        nodes = drawn(surface, fixed, np.random.RandomState(0), _DRAWN_NODES)
        waves = waves_of(surface.curve, surface.free)
        nodes = np.concatenate([nodes, *(wave.scan(nodes[:1], surface.X) for wave in waves)])
    nodes = np.unique(np.where(surface.free, np.where(searched, nodes, 0.0), fixed), axis=0)
    return nodes[np.random.RandomState(0).permutation(len(nodes))[: _MOST_CELLS // surface.n]]


class _Planes:
    """The plane that the linear parameters span at each node, on rows of these weights.

    At a flat level c, a node misses the flat line by c · `constant` + `offset`, even at its best.
    """

    def __init__(self, surface: Surface, fixed: Floats) -> None:
        root = surface.root / np.linalg.norm(surface.root)
        at_zero = replace(surface, y=np.zeros(surface.n), root=root)
        offset, columns = at_zero.linear_part(_nodes(surface, fixed))
        is_finite = np.isfinite(offset).all(axis=1) & np.isfinite(columns).all(axis=(1, 2))
        offset, columns = offset[is_finite], columns[is_finite]
        columns /= np.abs(columns).max(axis=2, keepdims=True).clip(1e-300)
        _, lengths, basis = np.linalg.svd(columns, full_matrices=False)
        self.root = root
        self.basis = basis * (lengths > 1e-9 * lengths[:, :1])[..., None]
        self.constant, self.offset = (
            self._across(np.tile(root, (len(offset), 1))),
            self._across(offset),
        )
        # Where every node can be flat, the level and the size of the noise do not matter.
        self.can_be_flat = not (np.abs(self.constant) > 1e-9).any() and not self.offset.any()

    def _across(self, vectors: Floats) -> Floats:
        return vectors - ((self.basis @ vectors[..., None]) * self.basis).sum(axis=1)

    def left(self, noise: Floats, flat: float, sd: float) -> Floats:
        """Return the share of a flat line's squares that the best node leaves of each column.

        The columns of `noise` lie about the level `flat`, and are in units of `sd`.
        """
        squares, size = np.square(noise).sum(axis=0), max(_BATCH_CELLS // max(noise.shape), 1)
        gain = np.full(len(squares), -np.inf)
        for at in range(0, len(self.basis), size):
            some = slice(at, at + size)
            basis = self.basis[some]
            along = (basis.reshape(-1, len(noise)) @ noise).reshape(*basis.shape[:2], len(squares))
            gains = np.square(along).sum(axis=1)
            if not self.can_be_flat:
                misfit = (flat * self.constant[some] + self.offset[some]) / sd
                gains -= 2 * misfit @ noise + np.square(misfit).sum(axis=1, keepdims=True)
            gain = np.fmax(gain, np.fmax.reduce(gains, axis=0))
        return (squares - gain) / (squares - np.square(self.root @ noise))

    @cached_property
    def left_of_noise(self) -> Floats:
        return self.left(_standard_noise(len(self.root)), 0.0, 1.0)


@dataclass(frozen=True)
class _Design:
    """Rows of a search. Two are equal if they have the same x, weights, curve and fixed values."""

    key: Hashable
    surface: Surface = field(compare=False)
    fixed: Floats = field(compare=False)


@reusable(64)
def _shared_planes(design: _Design) -> _Planes:
    return _Planes(design.surface, design.fixed)


def _standard_noise(n: int) -> Floats:
    return _short_noise(n) if n <= _MOST_SHARED_ROWS else _short_noise.__wrapped__(n)


@lru_cache(maxsize=8)
def _short_noise(n: int) -> Floats:
    return np.random.RandomState(0).standard_normal((n, _SIMULATIONS))


def _simulated_p_value(search: CurveSearch, places: Indices) -> float:
    """Return the share of flat truths on which the best node gains as much as on these rows."""
    if len(places) > search.middle.n:
        places = places[np.linspace(0, len(places) - 1, search.middle.n).astype(np.intp)]
    rows, nodes = search.whole.take(places), search.whole.box.nodes
    if nodes is None or rows.n > _MOST_SHARED_ROWS or len(nodes) * rows.n > _MOST_SHARED_CELLS:
        planes = _Planes(rows, search.fixed)
    else:
        # Groups with the same x have the very same box.
        weights = rows.root / rows.root.max()
        key = rows.box, rows.X.tobytes(), weights.tobytes()
        planes = _shared_planes(_Design(key, replace(rows, root=weights), search.fixed))
    flat = float(_flat_levels(rows)[0])
    observed = (rows.y - flat) * planes.root
    sd = norm(observed) / (rows.n - 1) ** 0.5
    if planes.can_be_flat:
        own, simulated = planes.left(observed[:, None] / sd, 0.0, sd)[0], planes.left_of_noise
    else:
        left = planes.left(np.column_stack([observed / sd, _standard_noise(rows.n)]), flat, sd)
        own, simulated = left[0], left[1:]
    return (1 + int(np.count_nonzero(simulated <= own))) / (1 + _SIMULATIONS)
