"""Local search for directions that put a large share on few rows."""

from collections.abc import Callable

import numpy as np

from ...validation import Floats
from .bracket import Bracket
from .functional import Splitting, maximise


def first_directions(bracket: Bracket) -> None:
    """Try the rows of highest leverage, so that a witness exists however short the time."""
    count = min(bracket.batch, bracket.p + 4, bracket.n)
    rows = bracket.Q[
        np.argpartition(-np.einsum("ij,ij->i", bracket.Q, bracket.Q), count - 1)[:count]
    ]
    # This also pays for the basis.
    bracket.budget.charge(100_000 + bracket.Q.size * (9 + 0.05 * bracket.p))
    bracket.try_directions(rows[np.square(rows).sum(axis=1) > 1e-30])


def search_witnesses(
    bracket: Bracket, in_time: Callable[[], bool], rounds: int, count: int | None = None
) -> Floats:
    """Search for a direction g that puts a large share on few rows, and return the best found.

    The search alternates between the worst rows for a g and the worst g for those rows. It aims at
    the share of `count` rows, which by default is the most that might still be survived.
    """
    Q, random = bracket.Q, np.random.default_rng(rounds)
    leverage = np.einsum("ij,ij->i", Q, Q)
    chance = leverage**2 / (leverage**2).sum()
    width = max(1, min(bracket.batch // 8, 32))
    best = bracket.witness
    for turn in range(rounds):
        aim = count or max(bracket.m_upper, 1)
        if not in_time() or (count is None and bracket.closed):
            break
        starts = Q[random.choice(bracket.n, width, p=chance)]
        starts /= np.linalg.norm(starts, axis=1, keepdims=True)
        starts += random.normal(size=starts.shape) * (turn % 3) / (3 * bracket.p**0.5)
        # Half of the starts explore around the best direction so far.
        starts[1::2] = best / np.linalg.norm(best) + random.uniform(0.3, 1.2) * starts[1::2]
        solver = Splitting(Q, starts, bracket.budget)
        bracket.budget.charge(220_000 + 22 * bracket.n)
        for _ in range(20 + min(bracket.p, 60)):
            if not in_time():
                break
            solver.run(_worst_rows(bracket, solver.directions, aim), 3, in_time)
        candidates = np.vstack([solver.directions, best])
        totals = bracket.try_directions(candidates)
        shares = totals[:, aim - 1] / totals[:, -1]
        best = candidates[shares.argmax()]
        if shares.argmax() < width or turn == 0:
            best = climb(bracket, best, shares.max(), aim, in_time)
    return best


def climb(
    bracket: Bracket, direction: Floats, share: float, aim: int, in_time: Callable[[], bool]
) -> Floats:
    """Return a direction whose `aim`-share is at least that of this one.

    Like `search_witnesses`, it alternates between rows and directions. Its steps are exact, so they
    end on a vertex.
    """
    for _ in range(6):
        if not in_time():
            break
        target = _worst_rows(bracket, direction[None], aim)[0]
        better, _ = maximise(bracket.Q, target, bracket.budget)
        totals = bracket.try_directions(better[None])[0]
        if totals[aim - 1] <= share * totals[-1] * (1 + 1e-9):
            break
        direction, share = better, totals[aim - 1] / totals[-1]
    return direction


def _worst_rows(bracket: Bracket, directions: Floats, count: int) -> Floats:
    """Return, for each g, the c for which cᵀg is the sum of the `count` largest |qᵢᵀg|."""
    Q = bracket.Q
    values = directions @ Q.T
    rows = np.argpartition(np.abs(values), -count, axis=1)[:, -count:]
    signs = np.zeros_like(values)
    np.put_along_axis(signs, rows, np.sign(np.take_along_axis(values, rows, axis=1)), axis=1)
    bracket.budget.charge(27_000 + 5.5 * values.size + Q.size * (1 + 0.09 * len(rows)))
    return signs @ Q
