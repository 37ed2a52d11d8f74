"""A cap for long designs from their fourth moments.

If ‖v‖₄⁴ ≤ K‖v‖₂⁴ for all v = Xg, Hölder's inequality gives both ‖v‖₁ ≥ ‖v‖₂ / √K and a sum of
k entries ≤ k^¾ ‖v‖₄. So a k-share is at most (kK)^¾.
"""

from collections.abc import Callable

import numpy as np

from ...linalg import row_blocks
from .bracket import Bracket

_MOST_COLUMNS = 30


def prove_by_moments(bracket: Bracket, in_time: Callable[[], bool]) -> None:
    if bracket.p > _MOST_COLUMNS or bracket.n < 10 * bracket.p**2:
        return
    first, second = np.triu_indices(bracket.p)
    moments = np.zeros((len(first), len(first)))
    for rows in row_blocks(bracket.n, len(first)):
        if not in_time():
            return
        columns = np.ascontiguousarray(bracket.Q[rows].T)
        products = columns[first] * columns[second]
        moments += products @ products.T
        bracket.budget.charge(150_000 + products.size * (0.7 + 0.03 * len(first)))
    # ‖Qg‖₄⁴ is a quadratic form in ggᵀ, whose norm and trace are both 1 for a unit g.
    trace = (first == second).astype(float)
    weights = np.where(first == second, 1.0, 2**0.5)
    moments *= np.outer(weights, weights)
    shift = trace @ moments @ trace / bracket.p**2
    constant = np.linalg.eigvalsh(moments - shift * np.outer(trace, trace))[-1] + shift
    bracket.prove((np.arange(1, bracket.n + 1) * constant * (1 + 1e-8)) ** 0.75)
