"""How many wrong responses the sign of each coefficient survives."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...validation import Floats
from .frame import Frame
from .reach import Change
from .search import Search

# Above ten, a count is not searched more finely than this share of itself.
_PRECISION = 0.1
_SWAPS_UP_TO_CELLS = 2000


@dataclass(eq=False)
class Sign:
    """It is proven to survive any `survives` wrong responses. The change `turning` turns it."""

    has_sign: bool
    survives: int = 0
    turning: Change | None = None

    @property
    def turned_by(self) -> int | None:
        return None if self.turning is None else len(self.turning.rows)


def sign_counts(frame: Frame) -> list[Sign]:
    """Bisection on k, for all coefficients in turn. One that is 0 has no sign to survive."""
    bisection = _Bisection(frame)
    bisection.turn()
    bisection.prove()
    return bisection.signs


class _Bisection:
    def __init__(self, frame: Frame) -> None:
        self.frame, self.most, coef = frame, frame.design.n // 2 + 1, frame.fit.coef
        self.targets, self.searches = -np.diag(np.sign(coef)), dict[int, Search]()
        self.signs = [
            Sign(bool(abs(c) > frame.rounding(row)))
            for c, row in zip(coef, self.targets, strict=True)
        ]
        self.signed = {j: sign for j, sign in enumerate(self.signs) if sign.has_sign}

    def at(self, k: int) -> Search:
        if k not in self.searches:
            if len(self.searches) * self.frame.A.size > 5e6:
                self.searches.clear()
            self.searches[k] = Search(self.frame, k, self.targets)
        return self.searches[k]

    def note(self, search: Search) -> None:
        for j, sign in self.signed.items():
            if search.reach.values[j] > 0 and search.k < (sign.turned_by or np.inf):
                sign.turning = search.reach.best[j]
            if search.proven[j] < 0:
                sign.survives = max(sign.survives, search.k)

    def turn(self) -> None:
        """The fewest that turn each sign; `missed` is the largest k that has failed to."""
        clock, missed, signs = self.frame.clock, dict.fromkeys(self.signed, 0), self.signs
        until, beyond = clock.share(0.4), self.most + 1
        while clock.before(until) and (
            todo := {
                j: k for j in missed if (k := _between(missed[j], signs[j].turned_by or beyond))
            }
        ):
            for j, k in todo.items():
                if not clock.before(until):
                    break
                reach = self.at(k).reach
                reach.climb(j, until)
                if reach.values[j] <= 0 and self.frame.A.size <= _SWAPS_UP_TO_CELLS:
                    reach.swap(j, until)
                self.note(self.searches[k])
                missed[j] = k if reach.values[j] <= 0 else missed[j]

    def prove(self) -> None:
        """The most that each is proven to survive; `failed` is the least k without a proof."""
        clock, coef, signs = self.frame.clock, self.frame.fit.coef, self.signs
        failed = dict.fromkeys(self.signed, self.most)

        def next_proof(j: int) -> int:
            return _between(signs[j].survives, min(failed[j], signs[j].turned_by or self.most))

        while clock.before() and (open_terms := [j for j in failed if next_proof(j)]):
            for j in open_terms:
                if not (k := next_proof(j)) or not clock.before():
                    continue
                search, until = self.at(k), clock.share(min(0.5, 1 / len(open_terms)))
                search.reach.climb(j, until)
                if search.reach.values[j] <= 0 and search.enclose(until):
                    search.tighten(
                        partial(_goals, search, j, abs(coef[j])), np.ones(len(coef)), until
                    )
                self.note(search)
                failed[j] = failed[j] if signs[j].survives >= k else k


def _between(low: int, high: int) -> int:
    """The next k to try; 0 when the two are close enough."""
    if high - low <= max(1, _PRECISION * low):
        return 0
    return min(max(round((max(low, 1) * high) ** 0.5), low + 1), high - 1)


def _goals(search: Search, j: int, size: float) -> Floats:
    """Just short of zero for this coefficient, until it turns; nothing for the others."""
    goals = np.full(len(search.reach.values), np.inf)
    goals[j] = -1e-6 * size if search.reach.values[j] <= 0 else np.inf
    return goals
