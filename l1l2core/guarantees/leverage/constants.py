"""`leverage_constants` spends a budget of work on the methods that suit the design."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ...budget import Budget
from ...design import Design, as_design
from ...validation import Floats, as_between
from . import cones
from .bracket import Bracket, Progress
from .enumeration import distinct_rows, enumerate_vertices, enumeration_seconds
from .moments import prove_by_moments
from .row_bounds import lewis_caps, tighten_exactly, tighten_in_batches
from .witness import first_directions, search_witnesses


@dataclass(frozen=True, eq=False)
class LeverageConstants:
    """This holds lower and upper bounds on each leverage constant c_k and on m(X).

    `lower[k]` ≤ c_k ≤ `upper[k]` for k = 0 … n, and `m_lower` ≤ m(X) ≤ `m_upper`.

    `witness` is an Xg whose `m_upper + 1` largest entries hold at least half of its ℓ1 norm.
    `kappa` is κ(X), known only where every c_k was enumerated.
    """

    lower: Floats = field(repr=False)
    upper: Floats = field(repr=False)
    m_lower: int
    m_upper: int
    witness: Floats = field(repr=False)
    kappa: int | None

    @property
    def sparse_recovery_limit(self) -> int | None:
        """Return the most outliers that the sparsest explanation is sure to identify.

        This is the paper's Lemma 2.1. Return None where κ(X) is not known.
        """
        return None if self.kappa is None else (len(self.witness) - self.kappa - 1) // 2


def leverage_constants(
    X: ArrayLike | Design, time_limit: float = 5.0, *, progress: Progress | None = None
) -> LeverageConstants:
    """Bracket every c_k and m(X), the number of wrong responses that X is sure to survive.

    Parameters
    ----------
    X : (n, p) array_like or Design
    time_limit : float
        In seconds of work, which is counted and not timed. The bracket is valid whenever the
        search stops; it stops once m(X) is exact.
    progress : callable, optional
        Called with (share of the limit used, m_lower, m_upper) about ten times a second.

    Returns
    -------
    LeverageConstants
        `m_lower`, `m_upper`; `lower` and `upper` for c_0 … c_n; `witness`; `kappa`.

    References
    ----------
    Flores and Briceño-Arias, arXiv:1310.7637, section 3.

    Examples
    --------
    >>> X = np.column_stack([np.ones(12), np.arange(12)])
    >>> leverage_constants(X).m_lower
    2
    """
    time_limit = as_between(time_limit, "time_limit", 0)
    design = as_design(X)

    def report(done: float) -> None:
        if progress:
            progress(done, min(bracket.m_lower, bracket.m_upper), bracket.m_upper)

    budget = Budget(time_limit, report)
    bracket = Bracket(design, budget)
    first_directions(bracket)
    kappa = None
    if budget.left > 0 or design.p == 1:
        rows = distinct_rows(design.X)
        budget.charge(100_000 + 10 * design.X.size)
        if enumeration_seconds(len(rows), design.n, design.p) <= max(budget.left / 2, 0):
            kappa = enumerate_vertices(bracket, rows)
    if kappa is None:
        caps = lewis_caps(bracket, budget.allow(0.1))
        if budget.left > 0:
            _search(bracket, caps)
    report(1.0)
    budget.progress = None  # It refers to the bracket, whose arrays would outlive the search.
    return _result(bracket, kappa)


def _search(bracket: Bracket, caps: Floats) -> None:
    allow = bracket.budget.allow
    prove_by_moments(bracket, allow(0.5))
    search_witnesses(bracket, allow(0.1 if bracket.n < 50_000 else 0.4), rounds=2)
    few_columns = bracket.p <= cones.MOST_COLUMNS
    tighten_in_batches(bracket, caps, allow(0.05 if few_columns else 0.4))
    tighten_exactly(bracket, caps, 1, allow(0.02))
    if few_columns:
        cones.branch_and_bound(bracket, allow(1.0 if bracket.p <= 6 else 0.7))
    if not bracket.closed:
        tighten_exactly(bracket, caps, bracket.m_lower + 2, allow(0.4))
        search_witnesses(bracket, allow(0.98), rounds=10_000)


def _result(bracket: Bracket, kappa: int | None) -> LeverageConstants:
    m_upper = bracket.m_upper
    # The search is over, so its two arrays become the result's.
    upper = np.subtract(1, bracket.found, out=bracket.found).clip(0, 1, out=bracket.found)
    upper[m_upper + 1 :] = upper[m_upper + 1 :].clip(max=0.5)
    lower = (1 - bracket.cap - bracket.margin).clip(0, upper, out=bracket.cap)
    lower[0] = 1.0
    witness = bracket.Q @ bracket.witness
    witness /= witness[np.abs(witness).argmax()]
    m_lower = int(np.count_nonzero(lower > 0.5)) - 1
    return LeverageConstants(lower, upper, m_lower, m_upper, witness, kappa)
