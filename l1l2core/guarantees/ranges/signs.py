"""How many wrong responses the sign of each coefficient survives."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...validation import Floats
from .automatic import is_narrowed
from .reach import Change
from .search import Search
from .threat import Threat

# Above ten, a count is not searched more finely than this share of itself.
_PRECISION = 0.1
_SWAPS_UP_TO_CELLS = 2000
# A proof for an automatic σ mostly succeeds at this share of the count for a held one.
_LIKELY_SHARE = 0.25
# The share is lower where the table is too large for boxes to narrow the bounds on σ.
_LIKELY_SHARE_WITHOUT_BOXES = 0.05


@dataclass(eq=False)
class Sign:
    """This holds how many wrong responses the sign of one coefficient survives.

    The sign is proven to survive any `survives` wrong responses. `turning` is a change that turns
    it, if one was found.

    Both of those hold for the σ in use. `survives_held` is the count for σ held at its present
    value.
    """

    has_sign: bool
    survives: int = 0
    turning: Change | None = None
    survives_held: int = 0

    @property
    def turned_by(self) -> int | None:
        return None if self.turning is None else len(self.turning.rows)


def sign_counts(threat: Threat, rows: Floats | None = None) -> list[Sign]:
    """Return, for each coefficient, how many wrong responses its sign survives.

    With `rows`, the signs are those of `rows` @ the coefficients, such as differences of levels.

    The counts are found by bisection on k, for all coefficients in turn. A coefficient that is 0
    has no sign to survive.

    For an automatic σ there are two bisections: one with σ held, and one under its rule.
    """
    rows = np.eye(threat.frame.design.p) if rows is None else rows
    budget, bisection = threat.frame.budget, _Bisection(threat, rows)
    if threat.rule is None:
        bisection.turn(budget.share(0.4))
        bisection.prove(budget.end)
        return bisection.signs
    # The search at a held σ is the quicker, and shows the other where to look.
    held = _Bisection(Threat(threat.frame), rows)
    held.turn(budget.share(0.15))
    held.prove(budget.share(0.3))
    bisection.learn_from(held.signs)
    bisection.turn(budget.share(0.2))
    bisection.prove(budget.end)
    # Where that soon gave up, as it does on wide designs, the held counts get what is left.
    if not any(sign.survives for sign in bisection.signs):
        held.prove(budget.end)
        bisection.learn_from(held.signs)
    return bisection.signs


def turned_by_one(threat: Threat) -> list[Sign]:
    """Return each coefficient's sign, with any one wrong response that was found to turn it.

    This proves nothing, and takes a small part of the time of `sign_counts`.
    """
    bisection = _Bisection(threat, np.eye(threat.frame.design.p))
    bisection.most = 1
    bisection.turn(threat.frame.budget.end)
    return bisection.signs


class _Bisection:
    def __init__(self, threat: Threat, rows: Floats) -> None:
        self.threat, frame = threat, threat.frame
        self.frame = frame
        self.most = frame.design.n // 2 + 1
        self.values = coef = rows @ frame.fit.coef
        self.targets, self.searches = -np.sign(coef)[:, None] * rows, dict[int, Search]()
        self.signs = [
            Sign(bool(abs(c) > frame.rounding(row)))
            for c, row in zip(coef, self.targets, strict=True)
        ]
        self.signed = {j: sign for j, sign in enumerate(self.signs) if sign.has_sign}

    def at(self, k: int) -> Search:
        if k not in self.searches:
            if len(self.searches) * self.frame.A.size > 5e6:
                self.searches.clear()
            self.searches[k] = Search(self.threat, k, self.targets)
        return self.searches[k]

    def note(self, search: Search) -> None:
        for j, sign in self.signed.items():
            if search.reach.values[j] > 0 and search.k < (sign.turned_by or np.inf):
                sign.turning = search.reach.best[j]
            if search.proven[j] < 0:
                sign.survives = max(sign.survives, search.k)
                sign.survives_held = max(sign.survives_held, search.k)

    def learn_from(self, held: list[Sign]) -> None:
        """Take over the counts for a held σ, and try the changes that turned the signs there."""
        for j, sign in self.signed.items():
            sign.survives_held = max(sign.survives_held, held[j].survives)
            if (change := held[j].turning) and self.frame.budget.before():
                self.at(len(change.rows)).reach.attempt(change.rows, change.values)
                self.note(self.at(len(change.rows)))

    def turn(self, until: float) -> None:
        """Search for the fewest wrong responses that turn each sign, and note them in `signs`.

        For each coefficient, `missed` is the largest k that has failed to turn it.
        """
        budget = self.frame.budget
        signs = self.signs
        beyond = self.most + 1
        # A moving σ seldom lets half as many rows turn a sign, so the search starts above that.
        missed = {j: sign.survives_held // 2 for j, sign in self.signed.items()}
        while budget.before(until):
            next_counts = {j: _between(missed[j], signs[j].turned_by or beyond) for j in missed}
            todo = {j: k for j, k in next_counts.items() if k}
            if not todo:
                break
            for j, k in todo.items():
                if not budget.before(until):
                    break
                reach = self.at(k).reach
                reach.climb(j, until)
                if reach.values[j] <= 0 and self.frame.A.size <= _SWAPS_UP_TO_CELLS:
                    reach.swap(j, until)
                self.note(self.searches[k])
                if reach.values[j] <= 0:
                    missed[j] = k

    def _first_count(self) -> int:
        """Return the first k to try for every sign, so that they share one bound on σ; or 0."""
        if self.threat.rule is None or not self.signed:
            return 0
        held = np.median([sign.survives_held for sign in self.signed.values()])
        share = _LIKELY_SHARE if is_narrowed(self.frame) else _LIKELY_SHARE_WITHOUT_BOXES
        return int(share * held)

    def prove(self, end: float) -> None:
        """Prove that each sign survives as many wrong responses as possible, and note the counts.

        For each coefficient, `failed` is the least k for which no proof was found.
        """
        budget = self.frame.budget
        coef = self.values
        signs = self.signs
        failed = dict.fromkeys(self.signed, self.most)
        first = self._first_count()

        def next_proof(j: int) -> int:
            low, high = signs[j].survives, min(failed[j], signs[j].turned_by or self.most)
            return first if low < first < high else _between(low, high)

        while budget.before(end) and (open_terms := [j for j in failed if next_proof(j)]):
            for j in open_terms:
                if not (k := next_proof(j)) or not budget.before(end):
                    continue
                share = 0.5 if self.threat.rule else min(0.5, 1 / len(open_terms))
                search, until = self.at(k), budget.share(share, end)
                search.reach.climb(j, until)
                if _is_hopeful(search, j, until) and search.enclose(until):
                    search.tighten(
                        partial(_goals, search, j, abs(coef[j])), np.ones(len(coef)), until
                    )
                self.note(search)
                if signs[j].survives < k:
                    failed[j] = k


def _is_hopeful(search: Search, j: int, until: float) -> bool:
    """Return whether no change is known to turn the sign at any σ that a proof must cover."""
    if search.provable[j] > 0 or not search.cover_sigma(until):
        return False
    return bool(search.provable[j] <= 0)


def _between(low: int, high: int) -> int:
    """Return the next k to try between `low` and `high`, or 0 when those are close enough."""
    if high - low <= max(1, _PRECISION * low):
        return 0
    return min(max(round((max(low, 1) * high) ** 0.5), low + 1), high - 1)


def _goals(search: Search, j: int, size: float) -> Floats:
    """Return the bound that the proof should aim at for each target.

    The goal for coefficient j is just short of zero, until its sign is known to turn. Every other
    goal is infinite, so no work is spent on it.
    """
    goals = np.full(len(search.reach.values), np.inf)
    goals[j] = -1e-6 * size if search.provable[j] <= 0 else np.inf
    return goals
