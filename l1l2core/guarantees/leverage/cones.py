"""Branch and bound on simplicial cones of directions.

On a cone with edges gⱼ, take any t with ‖t‖∞ ≤ 1 and every tᵀQgⱼ > 0. The sum of the k largest
entries is convex and ‖Qg‖₁ ≥ tᵀQg, so the k-share is at most maxⱼ top_k(Qgⱼ) / tᵀQgⱼ.
"""

from collections.abc import Callable
from itertools import product
from math import log2

import numpy as np

from ...validation import Floats, Indices
from .bracket import Bracket
from .witness import climb

MOST_COLUMNS = 9
_CONES_AT_ONCE = 4096
_MOST_WAITING = 2**24  # numbers held in cones that wait for their turn


def branch_and_bound(bracket: Bracket, in_time: Callable[[], bool]) -> None:
    """Prove ever larger k survivable, so that a search cut short keeps its last success."""
    for shortfall in (0.6, 0.4, 0.25, 0.15, 0.08, 0.03, 0.0):
        before = bracket.budget.left
        while in_time() and bracket.m_lower < (aim := round(bracket.m_upper * (1 - shortfall))):
            if not _cover(bracket, aim, in_time) and bracket.m_upper >= aim:
                return
        if 0 < shortfall < 0.5 and before - bracket.budget.left < before / 300:
            break
    while in_time() and not bracket.closed:
        aim = bracket.m_upper
        if not _cover(bracket, aim, in_time) and bracket.m_upper == aim:
            return


def _cover(bracket: Bracket, aim: int, in_time: Callable[[], bool]) -> bool:
    """Split cones until each has an `aim`-share below ½, and return whether that succeeded.

    It fails if a witness is found, if the budget runs out, or if too many cones are waiting.

    A cone is p rows, one for each edge: g, then Qᵀsign(Qg), then top_k(Qg) at each k in `counts`.
    """
    p = bracket.p
    counts = np.unique(np.ceil(aim * np.array([0.01, 0.05, 0.15, 0.3, 0.55, 1]))).astype(np.intp)
    axes = _describe(bracket, np.eye(p), counts, in_time)
    if axes is None:
        return False
    signs = np.array([(1.0, *rest) for rest in product((1.0, -1.0), repeat=p - 1)])
    orthants = np.tile(axes, (len(signs), 1, 1))
    orthants[:, :, : 2 * p] *= signs[:, :, None]
    waiting, worst = [orthants], np.zeros(len(counts))
    splits = 0
    while waiting:
        cones = waiting.pop()
        at_once = _CONES_AT_ONCE if sum(c.size for c in waiting) < _MOST_WAITING else 64
        if len(cones) > at_once:
            waiting.append(cones[:-at_once].copy())
            cones = cones[-at_once:]
        floors = _floors(bracket, cones, in_time)
        settled = (cones[:, :, -1] < (0.5 - 1.5 * bracket.margin) * floors).all(axis=1)
        caps = cones[settled, :, 2 * p :] / floors[settled, :, None]
        np.maximum(worst, caps.max(axis=(0, 1), initial=0.0), out=worst)
        if not settled.all():
            splits += 1
            if splits % 100 == 0:
                # Halving only creeps toward a tie at ½; an exact step lands on it.
                climb(bracket, cones[~settled][-1, 0, :p], 0.0, aim, in_time)
            halves = _split(bracket, cones[~settled], counts, in_time)
            if halves is None or bracket.m_upper < aim or len(waiting) > 4000:
                return False
            waiting.append(halves)
    bracket.prove_at(counts, worst)
    return bracket.m_lower >= aim


def _floors(bracket: Bracket, cones: Floats, in_time: Callable[[], bool]) -> Floats:
    """Return tᵀQgⱼ for each edge of each cone, with t chosen to settle the cone if it can."""
    p = bracket.p
    edges = cones[:, :, :p]
    gradients = cones[:, :, p : 2 * p]
    needed = 2 * cones[:, :, -1]
    # A mixture of the edges' own sign vectors is a valid t, and needs no pass over the rows.
    payoff = (edges @ gradients.transpose(0, 2, 1)) / needed[:, :, None]
    mixture = np.full(needed.shape, 1 / p)
    cover = np.einsum("cij,cj->ci", payoff, mixture)
    own = np.einsum("cii->ci", payoff)
    pace = 0.7 / np.maximum((own - cover).mean(axis=1, keepdims=True), 1e-12)
    for _ in range(2):
        mixture *= np.exp(((cover.min(axis=1, keepdims=True) - cover) * pace).clip(-3, 0))
        mixture /= mixture.sum(axis=1, keepdims=True)
        cover = np.einsum("cij,cj->ci", payoff, mixture)
    # The signs at the mixed direction lose about half as much, at the price of a pass.
    hopeful = (cover.min(axis=1) <= 1) & ((own + 1.3 * cover).min(axis=1) > 2.3)
    floors, retry = cover * needed, hopeful.nonzero()[0]
    bracket.budget.charge(90_000 + 18 * edges.size)
    for start in range(0, len(retry), bracket.batch):
        if not in_time():
            break
        chosen = retry[start : start + bracket.batch]
        centres = np.einsum("ci,cip->cp", mixture[chosen], edges[chosen])
        signed = _signed_sums(bracket.Q, centres @ bracket.Q.T)
        floors[chosen] = np.einsum("cip,cp->ci", edges[chosen], signed)
        bracket.budget.charge(0.5 * bracket.Q.size + len(chosen) * (2.2 * bracket.n + 90 * p))
    return floors


def _split(
    bracket: Bracket, cones: Floats, counts: Indices, in_time: Callable[[], bool]
) -> Floats | None:
    """Halve each cone across its widest pair of edges."""
    p, each = bracket.p, np.arange(len(cones))
    edges = cones[:, :, :p]
    first, second = np.triu_indices(p, 1)
    cosines = (edges @ edges.transpose(0, 2, 1))[:, first, second]
    # Neighbours must break ties alike, to share their new edge.
    widest = (cosines + 1e-13 * np.arange(len(first))).argmin(axis=1)
    first, second = first[widest], second[widest]
    middles = edges[each, first] + edges[each, second]
    middles /= np.linalg.norm(middles, axis=1, keepdims=True)
    keys = np.ascontiguousarray(middles).view(np.dtype((np.void, 8 * p))).ravel()
    _, distinct, shared = np.unique(keys, return_index=True, return_inverse=True)
    bracket.budget.charge(100_000 + 170 * len(cones) * p)
    described = _describe(bracket, middles[distinct], counts, in_time)
    if described is None:
        return None
    halves = np.repeat(cones, 2, axis=0)
    halves[2 * each, first] = halves[2 * each + 1, second] = described[shared]
    return halves


def _describe(
    bracket: Bracket, directions: Floats, counts: Indices, in_time: Callable[[], bool]
) -> Floats | None:
    parts = []
    starts = np.append(0, bracket.n - counts[::-1])
    for start in range(0, len(directions), bracket.batch):
        if not in_time():
            return None
        chunk = directions[start : start + bracket.batch]
        values = chunk @ bracket.Q.T
        gradients = _signed_sums(bracket.Q, values)
        np.abs(values, out=values).sort(axis=1)
        totals = np.add.reduceat(values, starts, axis=1)[:, ::-1].cumsum(axis=1)
        bracket.budget.charge(len(chunk) * (450 + 0.57 * bracket.n * log2(bracket.n)))
        shares = totals[:, -2] / totals[:, -1]
        if shares.max() > bracket.found[counts[-1]]:
            bracket.try_directions(chunk[shares.argmax()][None])
        parts.append(np.hstack([chunk, gradients, totals[:, :-1]]))
    return np.vstack(parts)


def _signed_sums(Q: Floats, values: Floats) -> Floats:
    return np.copysign(1.0, values) @ Q
