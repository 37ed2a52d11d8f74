"""Changes of k responses that move the fit far. Each is refitted, so each is a witness."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from operator import itemgetter

import numpy as np
import scipy

from ...linalg import nonzero_size, typical_size
from ...solutions import Fit, L1L2Fit
from ...validation import LARGEST_RESPONSE, Floats, Indices, InputError
from ..attacks import search_attack
from ..leverage.bracket import Bracket
from .threat import Threat

# A wrong response goes this many times the size of the data away, which acts as infinity.
_FAR = 1e4
# A climb ranks the rows and refits at most this many times.
RANKINGS = 6
# A swap tries this many of the wrong rows against as many others.
_SWAPPED = 4
# With more wrong rows than this, no finite values are sought for them.
_MOST_BALANCED = 30
# Keeps the Hessian definite where few rows lie within σ.
_DAMPING = 1e-3


@dataclass(frozen=True, eq=False)
class Change:
    """A Change gives new `values` to some `rows` of y. `coef` is the fit that results."""

    rows: Indices
    values: Floats
    coef: Floats

    def applied_to(self, y: Floats) -> Floats:
        changed = y.copy()
        changed[self.rows] = self.values
        return changed


class Reach:
    """A Reach keeps the best change found so far for each target.

    A target is a row whose product with the coefficients should be made as large as possible.
    """

    def __init__(self, threat: Threat, k: int, targets: Floats) -> None:
        self.threat = threat
        self.k = k
        self.targets = targets
        self.frame = frame = threat.frame
        fit = frame.fit
        self.best = [Change(np.empty(0, np.intp), np.empty(0), fit.coef)] * len(targets)
        self.values = targets @ fit.coef
        self.far = min(
            _FAR * (frame.unit + nonzero_size(frame.y) + typical_size(fit.residual)),
            LARGEST_RESPONSE / 4,
        )
        self.radius, self.is_broken = 0.0, False
        self._rounds = [0] * len(targets)
        self._next: dict[int, tuple[Indices, Floats]] = {}
        self._tried: set[int] = set()

    def attempt(self, rows: Indices, values: Floats) -> L1L2Fit | None:
        """Refit with these `values` in these `rows`, and keep the change for each target it raises.

        Return the new fit. Return None if this change was tried before, or if its fit did not
        converge.
        """
        frame, order = self.frame, rows.argsort()
        key = rows[order].tobytes() + values[order].tobytes()
        if hash(key) in self._tried:
            return None
        self._tried.add(hash(key))
        change = Change(rows, values.clip(-LARGEST_RESPONSE, LARGEST_RESPONSE), frame.fit.coef)
        fit = self.threat.refit(change.applied_to(frame.y))
        if not fit.converged:
            return None
        reached = self.targets @ fit.coef
        for j in np.flatnonzero(reached > self.values):
            self.best[j], self.values[j] = Change(rows, change.values, fit.coef), reached[j]
        move = fit.fitted - frame.fit.fitted
        self.is_broken |= bool(np.abs(move).max() > self.far / 2)
        with np.errstate(over="ignore"):
            self.radius = max(self.radius, float(np.abs(move @ frame.A).max() / frame.unit))
        frame.budget.charge(20_000 + 2.3 * len(move) + 0.7 * frame.A.size)
        return fit

    def send_far(self, rows: Indices, signs: Floats) -> L1L2Fit | None:
        return self.attempt(
            rows, self.frame.fit.fitted[rows] + self.far * np.where(signs < 0, -1, 1)
        )

    def _gains(self, j: int, fit: Fit, rows: Indices) -> tuple[Floats, Floats]:
        """Return what each row adds to target j if it is made wrong, and which way it should go.

        The gains hold to first order. The way is the sign of the second result.
        """
        frame, design = self.frame, self.frame.design
        assert isinstance(fit, L1L2Fit)
        outside = fit.s != 0
        outside[rows] = True
        lost = design.whitener.T @ design.gram_of(np.flatnonzero(outside)) @ design.whitener
        w = frame.A @ np.linalg.solve(
            (1 + _DAMPING) * np.eye(design.p) - lost, frame.direction(self.targets[j])[0]
        )
        with np.errstate(over="ignore"):
            pull = ((frame.y - fit.fitted) / fit.sigma).clip(-1, 1)
        frame.budget.charge(70_000 + 6 * design.n + frame.A.size + 0.16 * design.p**3)
        return np.abs(w) - w * pull, w

    def climb(self, j: int, until: float, rounds: int = RANKINGS) -> None:
        """Send the k most useful rows far, refit, and rank the rows again. It can be resumed."""
        while self._rounds[j] < rounds and self.frame.budget.before(until):
            if j not in self._next:
                self._next[j] = self._ranked(j, self.frame.fit, np.empty(0, np.intp))
            rows, signs = self._next.pop(j)
            fit = self.send_far(rows, signs)
            self._rounds[j] = RANKINGS if fit is None else self._rounds[j] + 1
            if fit and self._rounds[j] < RANKINGS:
                self._next[j] = self._ranked(j, fit, rows)

    def _ranked(self, j: int, fit: Fit, wrong: Indices) -> tuple[Indices, Floats]:
        gains, w = self._gains(j, fit, wrong)
        rows = np.argpartition(gains, -self.k)[-self.k :].copy()
        return rows, w[rows]

    def swap(self, j: int, until: float) -> None:
        """Trade the least useful wrong rows for the most useful others, while that helps."""
        frame, before = self.frame, -np.inf
        while self.values[j] > before and len(self.best[j].rows) and frame.budget.before(until):
            before, change = self.values[j], self.best[j]
            fit = self.threat.refit(change.applied_to(frame.y))
            gains, w = self._gains(j, fit, change.rows)
            signs = np.sign(change.values - fit.fitted[change.rows])
            weakest = gains[change.rows].argsort()[:_SWAPPED]
            gains[change.rows] = -1.0
            for new in np.argsort(-gains)[: min(_SWAPPED, frame.design.n - self.k)]:
                for old in weakest:
                    if self.values[j] > before or not frame.budget.before(until):
                        break
                    rows, ways = change.rows.copy(), signs.copy()
                    rows[old], ways[old] = new, w[new]
                    self.send_far(rows, ways)

    def attack(self, until: float) -> None:
        """Search for k rows that can outvote the rest, and try sending them far in both ways."""
        budget = self.frame.budget
        if budget.before(until):
            end = min(budget.share(0.3, until), budget.spent + 0.02 + 1e-7 * self.frame.A.size)
            with suppress(InputError):
                attack = search_attack(Bracket(self.frame.design, budget), self.k, end)
                for sign in (1, -1):
                    if budget.before(until):
                        self.send_far(attack.rows, sign * attack.e[attack.rows])

    def aim_at(self, move: Floats, d: Floats) -> None:
        """Try for a `move` that no proof rules out. The extreme may need finite values."""
        frame = self.frame
        v, w = frame.A @ move, frame.A @ d
        push = (v - frame.r).clip(-1, 1)
        ranked = np.argsort(-(np.abs(w) + w * push))
        self.send_far(ranked[: self.k], w[ranked[: self.k]])
        if self.k > _MOST_BALANCED:
            return

        def balance(rows: Indices) -> tuple[float, Floats, Indices]:
            """Find the pushes with which these rows best hold the fit at the move.

            Return the cost of the imbalance that is left, the pushes, and the rows.
            """
            others = push @ frame.A - push[rows] @ frame.A[rows]
            found = scipy.optimize.lsq_linear(frame.A[rows].T, others, (-1, 1), method="bvls")
            frame.budget.charge(110_000 + 18_000 * self.k)
            return found.cost, found.x, rows

        # Rows near the cut can tie, so each way to choose among them gets a try.
        sure, open_rows = ranked[: max(self.k - _SWAPPED // 2, 0)], ranked[: self.k + _SWAPPED]
        choices = combinations(open_rows[len(sure) :], self.k - len(sure))
        _, u, rows = min((balance(np.append(sure, more)) for more in choices), key=itemgetter(0))
        self.attempt(rows, frame.fit.fitted[rows] + frame.unit * (v[rows] + u))
        self.send_far(rows, u)
