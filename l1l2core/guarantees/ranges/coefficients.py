"""`coefficient_ranges` finds how far k wrong responses can move each coefficient."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ...budget import Budget, Progress, l1_work, l1l2_work
from ...design import Design, as_design
from ...fits import fit_l1l2
from ...validation import (
    Floats,
    InputError,
    as_between,
    as_count,
    as_floats,
    require_choice,
    require_finite,
)
from .frame import Frame
from .reach import RANKINGS, Change
from .search import Search
from .threat import Threat

# The search stops once each proven end is within this share of the reached width.
_CLOSE_ENOUGH = 0.002


@dataclass(frozen=True, eq=False)
class Ranges:
    """This holds how far k wrong responses can move each value.

    The true range of each value holds `reached` and lies within `proven`. Each of those has a (low,
    high) row for each value.
    """

    k: int
    sigma: float
    value: Floats
    reached: Floats
    proven: Floats
    converged: bool
    _y: Floats = field(repr=False)
    _changes: list[Change] = field(repr=False)

    def witness(self, j: int, side: int) -> Floats:
        """Return the y, changed in at most k rows, whose fit attains `reached[j, side]`."""
        j = as_count(j, "j", -len(self.value), len(self.value) - 1) % len(self.value)
        require_choice(side, "side", (0, 1))
        return self._changes[2 * j + side].applied_to(self._y)

    @property
    def changes(self) -> list[Change]:
        """The changes that attain the ends of `reached`."""
        return self._changes


def coefficient_ranges(
    X: ArrayLike | Design,
    y: ArrayLike,
    k: int,
    sigma: float | None = None,
    time_limit: float = 5.0,
    *,
    at: ArrayLike | None = None,
    progress: Progress | None = None,
) -> Ranges:
    """Bracket each ℓ1□ℓ2 coefficient, whichever k responses are changed and by however much.

    σ is held fixed, and X is trusted.

    Parameters
    ----------
    X : (n, p) array_like or Design
    y : (n,) array_like
    k : int
    sigma : float, optional
        By default the automatic σ of the data as they are.
    time_limit : float
        In seconds of work, which is counted and not timed. The bracket is valid whenever the
        search stops.
    at : (m, p) array_like, optional
        Bracket the fitted values at these rows, in place of the coefficients.
    progress : callable, optional
        Called with the share of the limit used, about ten times a second.

    Returns
    -------
    Ranges
        `reached` and `proven`, each with a (low, high) row for each coefficient; an end that is
        not proven is infinite. Also `witness(j, side)`, the present `value`, `sigma`, `k`, and
        whether the present fit `converged`.

    Examples
    --------
    >>> X, y = np.ones((7, 1)), [-3, -2, -1, 0, 1, 2, 3]
    >>> ranges = coefficient_ranges(X, y, k=2, sigma=0.5)
    >>> ranges.reached.round(6), ranges.proven.round(1)
    (array([[-2.,  2.]]), array([[-2.,  2.]]))
    >>> fit_l1l2(X, ranges.witness(0, 1), 0.5).coef.round(6)
    array([2.])
    """
    budget = Budget(as_between(time_limit, "time_limit", 0), progress)
    design = as_design(X)
    y, k = design.paired(y).copy(), as_count(k, "k", 0, design.n)
    rows = np.eye(design.p) if at is None else np.atleast_2d(as_floats(at, "at"))
    if rows.ndim != 2 or rows.shape[1] != design.p or len(rows) == 0:
        raise InputError(f"at must be rows of {design.p} numbers, like those of X.")
    require_finite(rows, "at")
    if sigma is None:
        budget.charge(l1_work(design.n, design.p))
    fit = fit_l1l2(design, y, sigma)
    budget.charge(l1l2_work(design.n, design.p, fit.iterations))
    frame = Frame(design, y, fit, budget)
    return ranges_of(Threat(frame), k, rows)


def ranges_of(threat: Threat, k: int, rows: Floats, known: Sequence[Change] = ()) -> Ranges:
    """`known` are changes that another search has found, and that are tried first."""
    frame, signs = threat.frame, np.array([-1.0, 1.0])
    fit = frame.fit
    targets = np.stack([-rows, rows], axis=1).reshape(-1, rows.shape[1])
    search = Search(threat, max(k, 1), targets)
    # With k = 0 these stay as they are. Fits as good as this one lie in the range for k = 1.
    reached, changes = search.reach.values.copy(), [*search.reach.best]
    if k == 0 and fit.unique and fit.converged:
        proven = reached + np.array([frame.rounding(row) for row in targets])
    else:
        for change in (each for each in known if len(each.rows) <= k):
            search.reach.attempt(change.rows, change.values)
        _narrow(search)
        proven = search.proven
    if k:
        reached, changes = search.reach.values, search.reach.best
    reached, proven = (ends.reshape(-1, 2) * signs for ends in (reached, proven))
    return Ranges(k, frame.unit, rows @ fit.coef, reached, proven, fit.converged, frame.y, changes)


def _narrow(search: Search) -> None:
    budget, reach = search.budget, search.reach
    ends = range(len(reach.values))

    def widths() -> Floats:
        return np.repeat(reach.values[::2] + reach.values[1::2], 2) + 1e-300

    def climb_all(until: float) -> None:
        # On long data there may be time for only one refit an end.
        for rounds in (1, RANKINGS):
            for j in ends:
                reach.climb(j, until, rounds)

    climb_all(budget.share(0.3))
    search.enclose(budget.share(0.7))
    climb_all(budget.share(0.8))
    for j in ends:
        if search.proven[j] > reach.values[j] + _CLOSE_ENOUGH * widths()[j] and not reach.is_broken:
            reach.swap(j, budget.share(0.2 / (len(ends) - j)))
    search.tighten(lambda: search.provable + _CLOSE_ENOUGH * widths(), widths(), budget.end)
