"""The state of a search: what is proven, what has been found, and how much work is left."""

from collections.abc import Callable
from math import log2

import numpy as np

from ...budget import Budget
from ...design import Design
from ...linalg import EPS, Cholesky, inverse, row_blocks
from ...validation import Floats, Indices

Progress = Callable[[float, int, int], None]
BLOCK_ELEMENTS = 2**18


def orthonormal_basis(design: Design) -> Floats:
    basis = design.basis @ design.whitener
    polish = inverse(Cholesky(basis.T @ basis).upper)
    for rows in row_blocks(design.n, design.p):
        basis[rows] = basis[rows] @ polish
    return basis


def rounding_margin(design: Design) -> float:
    """Return the most that rounding can change a share by.

    It covers the error of the share's sums, and the error in the range of the basis.
    """
    conditioning = 1e3 + 2.0**-18 / design.rcond
    return 1e-11 + 8 * EPS * (design.n + design.p * design.n**0.5 * conditioning / 8)


def running_totals(values: Floats) -> Floats:
    """Return, for each row, the sums of its 1, 2, … n largest sizes. This overwrites `values`."""
    np.negative(np.abs(values, out=values), out=values)
    values.sort(axis=-1)
    return np.negative(values.cumsum(axis=-1, out=values), out=values)


class Bracket:
    """A Bracket holds the bounds that a search has reached, and its budget.

    At every moment, `found[k]` ≤ the largest k-share ≤ `cap[k]`, up to `margin`.
    """

    def __init__(self, design: Design, budget: Budget) -> None:
        self.budget = budget
        self.Q = orthonormal_basis(design)
        self.n, self.p = design.n, design.p
        self.margin = rounding_margin(design)
        self.found = np.arange(self.n + 1) / self.n
        self.cap = np.ones(self.n + 1)
        self.cap[0] = 0.0
        self.witness = np.eye(self.p)[0]
        self.batch = max(1, BLOCK_ELEMENTS // self.n)

    @property
    def m_lower(self) -> int:
        return int(self.cap.searchsorted(0.5 - self.margin)) - 1

    @property
    def m_upper(self) -> int:
        # A share within rounding of ½ is a tie, and a tie is not survived.
        return max(int(self.found.searchsorted(0.5 - 2 * self.margin)) - 1, 0)

    @property
    def closed(self) -> bool:
        return self.m_lower >= self.m_upper

    def try_directions(self, directions: Floats) -> Floats:
        """Record the shares of each row of `directions`, and return its running totals."""
        totals = running_totals(directions @ self.Q.T)
        shares = totals / totals[:, -1:]
        best = shares.max(axis=0) if len(shares) > 1 else shares[0]
        np.maximum(self.found[1:], best, out=self.found[1:])
        breaking = self.m_upper + 1
        if best[breaking - 1] >= self.found[breaking]:
            self.witness = directions[shares[:, breaking - 1].argmax()].copy()
        cell_work = 0.75 * log2(self.n) + 0.14 * self.p
        self.budget.charge(40_000 + self.Q.size + totals.size * cell_work)
        return totals

    def prove(self, caps: Floats) -> None:
        """Record proven caps, non-decreasing, on the shares of k = 1 … n."""
        np.minimum(self.cap[1:], caps, out=self.cap[1:])
        self.budget.charge(20_000 + 8 * self.n)

    def prove_at(self, counts: Indices, caps: Floats) -> None:
        """Record caps at a few k. Shares are concave in k, which carries them to the rest."""
        k = np.arange(1, self.n + 1)
        for count, cap in zip(counts, caps, strict=True):
            if cap < 1:
                below = 1 - (1 - cap) * (self.n - k) / (self.n - count)
                self.prove(np.maximum(below, cap * k / count))
