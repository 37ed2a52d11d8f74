"""Caps from single rows: with αᵢ ≥ max |xᵢᵀg| / ‖Xg‖₁, a k-share is at most the k largest αᵢ."""

from collections.abc import Callable

import numpy as np

from ...linalg import Cholesky, inverse, row_blocks, weighted_gram
from ...validation import Floats
from .bracket import Bracket, running_totals
from .functional import Splitting, dual_cap, maximise


def lewis_caps(bracket: Bracket, in_time: Callable[[], bool]) -> Floats:
    """Return a cap on every αᵢ, and record in the bracket what those caps prove.

    They are found in O(np²), by iterating toward the ℓ1 Lewis weights.

    For weights w > 0 and G = Σ qⱼqⱼᵀ / wⱼ, the dual point aⱼ = qⱼᵀG⁻¹qᵢ / wⱼ is feasible, and
    Cauchy–Schwarz gives |aⱼ| ≤ τᵢ τⱼ / wⱼ with τᵢ² = qᵢᵀG⁻¹qᵢ.
    """
    Q, caps = bracket.Q, np.ones(bracket.n)
    weights = np.sqrt(np.einsum("ij,ij->i", Q, Q))
    blocks = list(row_blocks(bracket.n, bracket.p))
    for _ in range(8):
        np.maximum(weights, 1e-9 * weights.mean(), out=weights)
        tau = 1 / weights  # its room is used again below
        whitener = inverse(Cholesky(weighted_gram(Q.T, tau)).upper)
        for rows in blocks:
            tau[rows] = np.sqrt(np.square(Q[rows] @ whitener) @ np.ones(bracket.p))
        stretch = np.divide(tau, weights, out=weights).max() * (1 + 1e-8)
        np.minimum(caps, np.multiply(tau, stretch, out=weights), out=caps)
        weights = tau
        bracket.budget.charge(40_000 + 16 * bracket.n + Q.size * (2.8 + 0.09 * bracket.p))
        if not in_time():
            break
    weights[:] = caps
    bracket.prove(running_totals(weights))
    return caps


def tighten_in_batches(bracket: Bracket, caps: Floats, in_time: Callable[[], bool]) -> None:
    """Lower `caps` by first-order steps, largest rows first, in passes of growing length."""
    for steps in (6, 40):
        order = np.argsort(-caps)
        bracket.budget.charge(20_000 + 22 * bracket.n)
        for start in range(0, bracket.n, bracket.batch):
            rows = order[start : start + bracket.batch]
            if not (in_time() and _matters(bracket, caps, caps[rows[0]])):
                break
            solver = Splitting(bracket.Q, bracket.Q[rows], bracket.budget)
            solver.run(bracket.Q[rows], steps, in_time)
            caps[rows] = np.minimum(caps[rows], dual_cap(bracket.Q, bracket.Q[rows], solver.duals))
            bracket.budget.charge(
                40_000 + 3.4 * len(rows) * bracket.n + bracket.Q.size * (2.4 + 0.15 * len(rows))
            )
        bracket.prove(running_totals(caps.copy()))


def tighten_exactly(
    bracket: Bracket, caps: Floats, count: int, in_time: Callable[[], bool]
) -> None:
    """Lower `caps` by one ℓ1 fit a row, largest first, until the `count` largest are exact."""
    exact: list[float] = []
    bracket.budget.charge(20_000 + 22 * bracket.n)
    for row in np.argsort(-caps):
        if not in_time() or (len(exact) >= count and sorted(exact)[-count] >= caps[row]):
            break
        if bracket.Q[row].any():
            direction, cap = maximise(bracket.Q, bracket.Q[row], bracket.budget)
            bracket.try_directions(direction[None])
            caps[row] = min(caps[row], cap)
        exact.append(caps[row])
    bracket.prove(running_totals(caps.copy()))


def _matters(bracket: Bracket, caps: Floats, cap: float) -> bool:
    """Return whether a row with this cap is worth tightening.

    It is if it is among the largest, whose sum first reaches ½, or if all rows fit in one batch.
    """
    return bool(caps[caps > cap].sum() < 0.5 or bracket.n <= bracket.batch)
