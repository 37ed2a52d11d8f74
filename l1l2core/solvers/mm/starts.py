"""A seeded tournament of starts for the S-estimate, whose objective has many local minima."""

import numpy as np

from ...linalg import spread_rows, typical_size
from ...noise.scale import NORMAL_QUARTILE
from ...validation import Floats, Mask
from .bisquare import S_REACH, Problem, closeness

# For each round: the least rows to judge on, the reweighting steps, and the starts that go on.
_ROUNDS = ((250, 2, 30), (600, 5, 10), (2000, 4, 3))
_MOST_STARTS = 600
# Multiplications for one reweighting of all starts, which limits them on wide designs.
_BUDGET = 1e8
_SAME_SCALE = 1e-4


def best_starts(problem: Problem) -> Floats:
    """Return a few starts for the S-estimate, the most promising first.

    Zero, the fit that y is measured from, is among those that compete.
    """
    p, starts = problem.A.shape[1], None
    for least_rows, steps, kept in _ROUNDS:
        A, y = _sample(problem, max(least_rows, least_rows * p // 40 + 3 * p))
        affordable = max(3, int(_BUDGET / (len(y) * p * p)))
        if starts is None:
            count = min(_MOST_STARTS, 40 * 2 ** min(p, 9), affordable)
            starts = np.vstack(
                [
                    np.zeros(p),
                    _inner_fit(A, y),
                    _elemental_fits(A, y, count),
                    _half_fits(A, y, affordable),
                ]
            )
        starts, scales = _reweighted(A, y, starts, steps, problem.floor)
        order = np.argsort(scales, kind="stable")
        # Starts that have met would crowd out those still on their way to a lower minimum.
        distinct = np.diff(np.log(scales[order]), prepend=-np.inf) > _SAME_SCALE
        starts = starts[order[distinct][: min(kept, affordable)]]
    assert starts is not None
    return starts


def _sample(problem: Problem, count: int) -> tuple[Floats, Floats]:
    """Return a sample of the rows of A and y, drawn in proportion to how often they count."""
    reached = problem.counts.cumsum()
    total = round(reached[-1])
    places = np.arange(total) if total <= 1.5 * count else spread_rows(total, count)
    rows = reached.searchsorted(places + 0.25)
    return problem.A[rows], problem.y[rows]


def _elemental_fits(A: Floats, y: Floats, count: int) -> Floats:
    """Return `count` fits, each of which passes through p random rows.

    What those rows leave open, as they can with dummies, stays at zero.
    """
    n, p = A.shape
    rows = np.random.RandomState(0).random_sample((count, n)).argpartition(p - 1, axis=1)[:, :p]
    rows.sort(axis=1)
    sizes = np.maximum(np.abs(A).max(axis=1), 1e-100)
    chosen, values = (A / sizes[:, None])[rows], (y / sizes)[rows]
    inner = chosen @ chosen.transpose(0, 2, 1) + 1e-11 * np.eye(p)
    return (np.linalg.solve(inner, values[..., None]) * chosen).sum(axis=1)


def _inner_fit(A: Floats, y: Floats) -> Floats:
    """Return a fit to the rows nearest the centre.

    It is needed on wide designs, where few random sets of rows are all clean.
    """
    distance = np.abs(A).sum(axis=1)
    inner = distance <= np.quantile(distance, 0.6)
    reach = 5 * np.median(np.abs(y))
    return np.asarray(np.linalg.lstsq(A[inner], y[inner].clip(-reach, reach))[0], np.float64)


def _half_fits(A: Floats, y: Floats, most: int) -> Floats:
    """Return least-squares fits to various halves of the rows.

    The halves are chosen so that a cluster of wrong rows should leave one of them clean.
    """
    (n, p), Z = A.shape, np.column_stack([A, y / (typical_size(y) or 1.0)]).clip(-1e3, 1e3)
    Z = Z[:, np.ptp(Z, axis=0) > 0]
    if n < 2 * p + 4 or Z.size == 0:
        return np.empty((0, p))
    white = _whitened(Z, np.ones(n, dtype=bool))
    # Power iteration on the third moments turns a far row into the direction of its cluster.
    skewed = white[np.square(white).sum(axis=1).argsort()[:: -max(n // 12, 1)][:5]]
    for _ in range(8):
        skewed = np.square(skewed @ white.T) @ white
        skewed /= np.linalg.norm(skewed, axis=1, keepdims=True) + 1e-300
    columns = Z.T[
        np.abs(((Z - Z.mean(axis=0)) ** 3).mean(axis=0) / Z.std(axis=0) ** 3).argsort()[::-1]
    ]
    scores = np.vstack([skewed @ white.T, columns])[: max(most // 2, 2)]
    distance = np.square(Z).sum(axis=1)
    for _ in range(3):  # concentration steps on x and y together
        distance = np.square(_whitened(Z, distance <= np.median(distance))).sum(axis=1)
    halves = np.vstack([distance, scores, -scores]).argsort(axis=1, kind="stable")[
        :, : (n + p) // 2
    ]
    rows, values = A.clip(-1e3, 1e3)[halves], y[halves]
    grams = rows.transpose(0, 2, 1) @ rows + 1e-9 * n * np.eye(p)
    return np.linalg.solve(grams, rows.transpose(0, 2, 1) @ values[..., None])[..., 0]


def _whitened(Z: Floats, rows: Mask) -> Floats:
    centred = Z - Z[rows].mean(axis=0)
    values, vectors = np.linalg.eigh(centred[rows].T @ centred[rows] / rows.sum())
    return centred @ (vectors / np.sqrt(values.clip(1e-9 * values[-1] + 1e-100)))


def _reweighted(
    A: Floats, y: Floats, starts: Floats, steps: int, floor: float
) -> tuple[Floats, Floats]:
    """Improve all starts at once by reweighting, and return them with their approximate scales."""
    n, p = A.shape
    # With many starts, one product with the rows' outer products gives all the Gram matrices.
    outer = (A[:, :, None] * A[:, None, :]).reshape(n, -1) if len(starts) > p else None

    def rescaled(residual: Floats, scales: Floats) -> Floats:
        t = closeness(residual, S_REACH * scales[:, None])
        losses = np.maximum(n - np.einsum("ij,ij->i", t * t, t), 0.0)
        # Any power below 1 converges, since the losses fall no faster than 1 / s².
        return np.maximum(scales * (losses / max(n - p, 1) * 2).clip(0.3) ** 0.9, floor)

    def from_median(residual: Floats) -> Floats:
        middle = min((n + p) // 2, n - 1)
        return np.maximum(
            np.partition(np.abs(residual), middle)[:, middle] / NORMAL_QUARTILE, floor
        )

    residual = y - starts @ A.T
    scales = from_median(residual)
    for _ in range(steps):
        weight = closeness(residual, S_REACH * scales[:, None]) ** 2
        grams = (A.T * weight[:, None]) @ A if outer is None else weight @ outer
        grams = grams.reshape(-1, p, p)
        lengths = np.sqrt(grams.diagonal(axis1=1, axis2=2)) + 1e-100
        unit = grams / lengths[:, None] / lengths[..., None] + 1e-11 * np.eye(p)
        pull = (weight * residual) @ A / lengths
        starts = starts + np.linalg.solve(unit, pull[..., None])[..., 0] / lengths
        residual = y - starts @ A.T
        scales = rescaled(residual, scales)
    # A start that has just moved far leaves its running scale behind, so the ranking starts afresh.
    return starts, rescaled(residual, rescaled(residual, rescaled(residual, from_median(residual))))
