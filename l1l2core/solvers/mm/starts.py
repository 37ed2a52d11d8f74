"""A seeded tournament of starts for the S-estimate, whose objective has many local minima."""

from functools import lru_cache

import numpy as np

from ...checkpoints import checkpoint
from ...linalg import EPS, median, solve_gram, spread_rows, times, typical_sizes
from ...noise.scale import NORMAL_QUARTILE
from ...validation import Floats, Indices, Mask
from .bisquare import S_REACH, Problems, closeness

# For each round: the least rows to judge on, the reweighting steps, and the starts that go on.
_ROUNDS = ((250, 2, 30), (600, 5, 10), (2000, 4, 3))
_MOST_STARTS = 600
# Multiplications for one reweighting of all starts, which limits them on wide designs.
_BUDGET = 1e8
_SAME_SCALE = 1e-4
# So many residuals of all starts together stay in the cache.
_BATCH_CELLS = 60_000


def best_starts(problems: Problems) -> Floats:
    """Return a few starts (batch, ·, p) for each S-estimate, the most promising first.

    Zero, the fit that y is measured from, is among those that compete. A problem that has fewer
    starts than others repeats its best.
    """
    p, starts = problems.A.shape[2], None
    for least_rows, steps, kept in _ROUNDS:
        A, y = _sample(problems, max(least_rows, least_rows * p // 40 + 3 * p))
        affordable = max(3, int(_BUDGET / (y.shape[1] * p * p)))
        if starts is None:
            count = min(_MOST_STARTS, 40 * 2 ** min(p, 9), affordable)
            kinds = _inner_fit(A, y), _elemental_fits(A, y, count), _half_fits(A, y, affordable)
            starts = np.concatenate([np.zeros((len(y), 1, p)), *kinds], axis=1)
        size = max(_BATCH_CELLS // (starts.shape[1] * y.shape[1]), 1)
        parts = (slice(at, at + size) for at in range(0, len(y), size))
        improved = [_reweighted(A[at], y[at], starts[at], steps, problems.floor) for at in parts]
        moved, scales = map(np.concatenate, zip(*improved, strict=True))
        starts = _distinct(moved, scales, min(kept, affordable))
    assert starts is not None
    return starts


def _distinct(starts: Floats, scales: Floats, most: int) -> Floats:
    """Return the best starts. Those that have met would crowd out others still on their way."""
    each, order = np.arange(len(starts))[:, None], np.argsort(scales, kind="stable")
    is_new = np.diff(np.log(scales[each, order]), prepend=-np.inf) > _SAME_SCALE
    places = np.argsort(~is_new, kind="stable")[:, : min(most, is_new.sum(axis=1).max())]
    return starts[each, order[each, places * is_new[each, places]]]


def _sample(problems: Problems, count: int) -> tuple[Floats, Floats]:
    """Return a sample of the rows of A and y, drawn in proportion to how often they count."""
    reached = problems.counts.cumsum()
    total = round(reached[-1])
    places = np.arange(total) if total <= 1.5 * count else spread_rows(total, count)
    rows = reached.searchsorted(places + 0.25)
    return problems.A[:, rows], problems.y[:, rows]


@lru_cache(maxsize=16)
def _subsets(n: int, p: int, count: int) -> Indices:
    """Return the distinct ones among `count` random sets of p rows."""
    rows = np.random.RandomState(0).random_sample((count, n)).argpartition(p - 1, axis=1)[:, :p]
    rows.sort(axis=1)
    return np.array(list(dict.fromkeys(map(tuple, rows.tolist()))))


def _elemental_fits(A: Floats, y: Floats, count: int) -> Floats:
    """Return up to `count` fits, each of which passes through p random rows.

    What those rows leave open, as they can with dummies, stays at zero.
    """
    _, n, p = A.shape
    rows, sizes = _subsets(n, p, count), np.maximum(np.abs(A).max(axis=2), 1e-100)
    chosen, values = (A / sizes[..., None])[:, rows], (y / sizes)[:, rows]
    inner = chosen @ chosen.mT + 1e-11 * np.eye(p)
    return (np.linalg.solve(inner, values[..., None]) * chosen).sum(axis=2)


def _inner_fit(A: Floats, y: Floats) -> Floats:
    """Return a fit to the rows nearest the centre.

    It is needed on wide designs, where few random sets of rows are all clean.
    """
    distance = np.abs(A).sum(axis=2)
    is_inner = distance <= np.sort(distance)[:, int(0.6 * (y.shape[1] - 1)), None]
    reach = 5 * median(np.abs(y))
    solver = np.linalg.pinv(A * is_inner[..., None], EPS * y.shape[1])
    return times(solver, y.clip(-reach, reach) * is_inner)[:, None]


def _half_fits(A: Floats, y: Floats, most: int) -> Floats:
    """Return least-squares fits to various halves of the rows.

    The halves are chosen so that a cluster of wrong rows should leave one of them clean.
    """
    (count, n, p), sizes = A.shape, typical_sizes(y)[:, None]
    Z = np.dstack([A, y / np.where(sizes > 0, sizes, 1.0)]).clip(-1e3, 1e3)
    Z = Z[..., np.ptp(Z, axis=1).any(axis=0)]
    if n < 2 * p + 4 or Z.size == 0:
        return np.empty((count, 0, p))
    scores = _skewed_scores(Z)[:, : max(most // 2, 2)]
    distance = np.square(Z).sum(axis=2)
    for _ in range(3):  # concentration steps on x and y together
        distance = np.square(_whitened(Z, distance <= median(distance))).sum(axis=2)
    ranked = np.concatenate([distance[:, None], scores, -scores], axis=1).argsort(kind="stable")
    halves = np.arange(count)[:, None, None], ranked[..., : (n + p) // 2]
    rows, values = A.clip(-1e3, 1e3)[halves], y[halves]
    grams = rows.mT @ rows + 1e-9 * n * np.eye(p)
    return np.linalg.solve(grams, rows.mT @ values[..., None])[..., 0]


def _skewed_scores(Z: Floats) -> Floats:
    """Return each row's place along the skewed directions of Z, and then along its columns."""
    (count, n, _), white = Z.shape, _whitened(Z, np.ones(Z.shape[:2], dtype=bool))
    each = np.arange(count)[:, None]
    # Power iteration on the third moments turns a far row into the direction of its cluster.
    far = np.square(white).sum(axis=2).argsort()[:, :: -max(n // 12, 1)][:, :5]
    skewed = white[each, far]
    for _ in range(8):
        skewed = np.square(skewed @ white.mT) @ white
        skewed /= np.linalg.norm(skewed, axis=2, keepdims=True) + 1e-300
    scores, varies = skewed @ white.mT, np.ptp(Z, axis=1) > 0
    centred = Z - Z.mean(axis=1, keepdims=True)
    skews = np.abs((centred * centred * centred).mean(axis=1) / Z.std(axis=1) ** 3)
    order = np.where(varies, skews, -1.0).argsort()[:, ::-1]
    # A column that varies only in other problems repeats a score, and so adds no start.
    columns = np.where(varies[..., None], Z.mT, scores[:, :1])
    return np.concatenate([scores, columns[each, order]], axis=1)


def _whitened(Z: Floats, rows: Mask) -> Floats:
    shares = (rows / rows.sum(axis=1, keepdims=True))[:, None]
    centred = Z - shares @ Z
    values, vectors = np.linalg.eigh((centred.mT * shares) @ centred)
    return centred @ (vectors / np.sqrt(values.clip(1e-9 * values[:, -1:] + 1e-100))[:, None])


def _reweighted(
    A: Floats, y: Floats, starts: Floats, steps: int, floor: float
) -> tuple[Floats, Floats]:
    """Improve all starts at once by reweighting, and return them with their approximate scales."""
    checkpoint()
    count, n, p = A.shape
    # With many starts, one product with the rows' outer products gives all the Gram matrices.
    outer = (A[..., None] * A[:, :, None]).reshape(count, n, -1) if starts.shape[1] > p else None

    def rescaled(residual: Floats, scales: Floats) -> Floats:
        t = closeness(residual, S_REACH * scales[..., None])
        losses = n - np.einsum("bij,bij->bi", t * t, t)
        # Any power below 1 converges, since the losses fall no faster than 1 / s².
        return np.maximum(scales * np.maximum(losses / max(n - p, 1) * 2, 0.3) ** 0.9, floor)

    def from_median(residual: Floats) -> Floats:
        middle = min((n + p) // 2, n - 1)
        sizes = np.partition(np.abs(residual), middle)[..., middle]
        return np.maximum(sizes / NORMAL_QUARTILE, floor)

    residual = y[:, None] - starts @ A.mT
    scales = from_median(residual)
    for _ in range(steps):
        weight = closeness(residual, S_REACH * scales[..., None]) ** 2
        grams = (
            (A.mT[:, None] * weight[:, :, None]) @ A[:, None] if outer is None else weight @ outer
        )
        pull = ((weight * residual) @ A).reshape(-1, p)
        starts = starts + solve_gram(grams.reshape(-1, p, p), pull, 1e-11).reshape(starts.shape)
        residual = y[:, None] - starts @ A.mT
        scales = rescaled(residual, scales)
    # A start that has just moved far leaves its running scale behind, so the ranking starts afresh.
    return starts, rescaled(residual, rescaled(residual, rescaled(residual, from_median(residual))))
