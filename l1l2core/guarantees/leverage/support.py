"""Constants for one set of rows, and for one coefficient."""

from itertools import product

import numpy as np

from ...budget import Budget
from ...design import Design
from ...validation import Floats, Indices
from .bracket import orthonormal_basis, rounding_margin
from .functional import maximise

_LARGEST_GROUP = 7


def support_constant(design: Design, rows: Indices, time_limit: float) -> float:
    """Return a lower bound on c_M, the least part of ‖Xg‖₁ that lies outside these `rows`.

    The share of a group of rows is the largest of one ℓ1 fit for each choice of their signs,
    and the shares of groups add. Groups grow while the budget allows.
    """
    budget = Budget(time_limit)
    Q = orthonormal_basis(design)
    share = 1.0
    for size in sorted({1, min(3, len(rows)), min(_LARGEST_GROUP, len(rows))} - {0}):
        total = 0.0
        for start in range(0, len(rows), size):
            group, caps = Q[rows[start : start + size]], []
            for signs in product((1.0, -1.0), repeat=len(group) - 1):
                if not budget.before():
                    return max(0.0, 1 - share - rounding_margin(design))
                caps.append(maximise(Q, np.array((1.0, *signs)) @ group, budget)[1])
            total += max(caps)
        share = min(share, total)
    return max(0.0, 1 - share - rounding_margin(design)) if len(rows) else 1.0


def coefficient_sensitivity(design: Design, time_limit: float) -> Floats:
    """Return, for each coefficient, a number βⱼ such that |gⱼ| ≤ βⱼ‖Xg‖₁ for every g.

    While the budget lasts, it is the least such number. After that it is a looser one.
    """
    budget = Budget(time_limit)
    Q = design.basis @ design.whitener
    sensitivity = np.empty(design.p)
    for j, target in enumerate(design.root_inverse_gram):
        size = np.abs(target).max()
        cap = np.abs(Q @ target).max()
        if budget.before():
            cap = min(cap, size * maximise(Q, target / size, budget)[1])
        sensitivity[j] = cap * (1 + 1e-8)
    return sensitivity
