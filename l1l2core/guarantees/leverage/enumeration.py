"""Exact shares from the vertices of ‖Xg‖₁ ≤ 1: the g that vanish on p − 1 independent rows."""

from collections.abc import Iterator
from itertools import combinations, islice
from math import comb

import numpy as np

from ...budget import Budget
from ...validation import Floats, Indices
from .bracket import Bracket


def distinct_rows(X: Floats) -> Indices:
    """Return one index for each distinct row of X.

    For a long design with few repeats, return every index.
    """
    mixer = np.random.default_rng(0).uniform(1, 2, X.shape[1])
    sample = X[:: 1 + len(X) // 2000]
    mixer /= np.abs(sample).max(axis=0) + (~sample.any(axis=0))
    if len(X) > 20_000 and len(np.unique(sample @ mixer)) > len(sample) / 2:
        return np.arange(len(X))
    _, first, group = np.unique(X @ mixer, return_index=True, return_inverse=True)
    collided = np.zeros(len(X), dtype=bool)
    for column in X.T:
        collided |= column != column[first][group]
    return np.union1d(first, collided.nonzero()[0])


def enumeration_seconds(distinct: int, n: int, p: int) -> float:
    """Return a rough estimate of the work of trying every vertex. It serves to pick a method."""
    if p == 1:
        return 0.0
    pencils, directions = min(comb(distinct, p - 2), 10**30), min(comb(distinct, p - 1), 10**30)
    return directions * (n * (8e-9 + 1e-10 * p) + 1.5e-7) + pencils * (3e-6 + 2e-9 * p**3)


def enumerate_vertices(bracket: Bracket, rows: Indices) -> int:
    """Try every vertex, and record the exact shares in the bracket.

    Return κ(X), the most rows on which some Xg vanishes.
    """
    kappa = 0
    for directions in _vertices(bracket.Q[rows], bracket.batch, bracket.budget):
        totals = bracket.try_directions(directions)
        # The smallest `kappa + 1` entries sum to nothing only on a new record.
        while (
            kappa + 1 < bracket.n
            and (totals[:, -kappa - 2] >= totals[:, -1] * (1 - bracket.margin)).any()
        ):
            vanishing = totals >= totals[:, -1:] * (1 - bracket.margin)
            kappa = int(vanishing.sum(axis=1).max()) - 1
    bracket.prove(bracket.found[1:])
    return kappa


def _vertices(rows: Floats, batch: int, budget: Budget) -> Iterator[Floats]:
    """Yield the direction g of each vertex, in batches.

    Each set of p − 2 rows leaves a plane of g, and each later row picks one line in that plane.
    """
    count, p = rows.shape
    if p == 1:
        yield np.ones((1, 1))
        return
    rows = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    subsets = combinations(range(count - 1), p - 2)
    while chunk := list(islice(subsets, max(1, min(4 * batch // count, 2**18 // p**2)))):
        chosen = np.array(chunk, dtype=np.intp).reshape(len(chunk), p - 2)
        planes = np.linalg.qr(rows[chosen].transpose(0, 2, 1), mode="complete")[0][:, :, -2:]
        plane, last = (np.arange(count) > chosen.max(axis=1, initial=-1)[:, None]).nonzero()
        budget.charge(len(chunk) * (3000 + 2 * p**3) + 150 * len(last))
        for start in range(0, len(last), batch):
            span = planes[plane[start : start + batch]]
            inside = np.einsum("ip,ipj->ij", rows[last[start : start + batch]], span)
            angle = np.arctan2(inside[:, :1], inside[:, 1:])
            yield span[:, :, 0] * np.cos(angle) - span[:, :, 1] * np.sin(angle)
