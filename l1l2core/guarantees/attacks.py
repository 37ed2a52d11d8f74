"""The attack of Theorem 3.6: outliers that imitate a change of the coefficients on a few rows."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..budget import Budget
from ..design import Design, as_design
from ..validation import Floats, Indices, as_between, as_count
from .leverage.bracket import Bracket
from .leverage.constants import LeverageConstants
from .leverage.witness import first_directions, search_witnesses


@dataclass(frozen=True, eq=False)
class Attack:
    """Add any multiple of `e`, which is Xg on `rows` and at most 1 in size, to the response.

    The rows hold `share` of ‖Xg‖₁. Above ½ the ℓ1 fit follows e without limit; at ½ the
    broken fit ties with the true one.
    """

    rows: Indices
    e: Floats = field(repr=False)
    share: float

    @property
    def is_tie(self) -> bool:
        return abs(self.share - 0.5) <= 1e-7


def worst_attack(
    X: ArrayLike | Design,
    k: int,
    *,
    constants: LeverageConstants | None = None,
    time_limit: float = 1.0,
) -> Attack:
    """Search for the most harmful attack on k rows, and return the worst that is found.

    Parameters
    ----------
    X : (n, p) array_like or Design
    k : int
    constants : LeverageConstants, optional
        With them, the attack on `m_upper + 1` rows is sure to reach a share of ½.
    time_limit : float
        In seconds of work, which is counted and not timed.

    Returns
    -------
    Attack
        `rows`, the errors `e`, and their `share`. Above ½, ℓ1 follows any multiple of `e`.

    References
    ----------
    Flores and Briceño-Arias, arXiv:1310.7637, Theorem 3.6.

    Examples
    --------
    >>> X = np.column_stack([np.ones(12), np.arange(12)])
    >>> worst_attack(X, 2).share > 0.5, worst_attack(X, 4).share > 0.5
    (False, True)
    """
    design = as_design(X)
    k = as_count(k, "k", 1, design.n)
    budget = Budget(as_between(time_limit, "time_limit", 0))
    return search_attack(Bracket(design, budget), k, budget.end, constants)


def search_attack(
    bracket: Bracket, k: int, until: float, constants: LeverageConstants | None = None
) -> Attack:
    first_directions(bracket)
    if constants is not None:
        bracket.witness = constants.witness @ bracket.Q
    direction = search_witnesses(bracket, lambda: bracket.budget.before(until), 3, k)
    return attack_along(bracket.Q @ direction, k)


def attack_along(values: Floats, k: int) -> Attack:
    """Return the attack on the k rows where `values`, which is some Xg, is largest in size."""
    sizes = np.abs(values)
    rows = np.sort(np.argsort(-sizes, kind="stable")[:k])
    e = np.zeros(len(values))
    e[rows] = values[rows] / values[sizes.argmax()]
    return Attack(rows, e, float(sizes[rows].sum() / sizes.sum()))
