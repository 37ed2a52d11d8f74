"""A search for one k spends a budget on reaching far moves and on proving bounds."""

from collections.abc import Callable

import numpy as np

from ...validation import Floats
from .boxes import Climb, boxes_serve, cube
from .enclosure import Enclosure, ball, linear_bounds, refined
from .reach import Reach
from .threat import Threat

_STEPS_BETWEEN_AIMS = 8
# The share of a proof's work that may go into bounding an automatic σ.
_SIGMA_SHARE = 0.5


class Search:
    """A Search brackets how far k wrong responses can raise each target.

    For each target row, `reach.values` ≤ the largest target @ coefficients ≤ `proven`.

    `reach` refits under the threat's own σ. The proof works at the highest σ that the changes can
    give, with a second reach there. For a held σ the two are one.
    """

    def __init__(self, threat: Threat, k: int, targets: Floats) -> None:
        self.threat = threat
        self.k = k
        self.targets = targets
        self.budget, self.reach = threat.frame.budget, Reach(threat, k, targets)
        # This is the reach at the highest σ that the proof must cover.
        self._covered = None if threat.rule else self.reach
        self._proof: _Proof | None = None

    @property
    def proven(self) -> Floats:
        if self._proof:
            return self._proof.proven
        return np.where(self.targets.any(axis=1), np.inf, 0.0)

    @property
    def provable(self) -> Floats:
        """Return, for each target, a value below which no proof can bring its bound."""
        if self._covered is None:
            return self.reach.values
        return np.maximum(self.reach.values, self._covered.values)

    def cover_sigma(self, until: float) -> bool:
        """Bound the automatic σ, and return whether that could be done."""
        if self._covered or self.reach.is_broken:
            return bool(self._covered)
        covering = self.threat.covering(self.k, self.budget.share(_SIGMA_SHARE, until))
        if covering is None:
            return False
        self._covered = Reach(covering, self.k, self.targets)
        if boxes_serve(covering.frame):
            for j in range(len(self.targets)):
                self._covered.climb(j, self.budget.share(0.3, until))
        return True

    def enclose(self, until: float) -> bool:
        """Find some bound for every target. Nothing is proven from a fit that did not converge."""
        if self._proof or not self.cover_sigma(until):
            return bool(self._proof)
        assert self._covered
        reach, frame = self._covered, self._covered.frame
        if reach.is_broken or not frame.fit.converged:
            return False
        inside = ball(frame, self.k, until)
        if inside is None and boxes_serve(frame):
            reach.attack(until)
            if not reach.is_broken:
                inside = cube(frame, self.k, 2 * reach.radius or 1.0, until)
        if inside:
            self._proof = _Proof(reach, inside)
        return bool(inside)

    def tighten(self, goals: Callable[[], Floats], scales: Floats, until: float) -> None:
        """Lower the bounds toward their `goals`. Work goes by each gap, measured in `scales`."""
        if self._proof is None:
            return
        self._proof.tighten(goals, scales, until)
        # What does most harm at the highest σ may do so at the automatic one too.
        if self._proof.reach is not self.reach:
            for change in self._proof.reach.best:
                if len(change.rows) and self.budget.before():
                    self.reach.attempt(change.rows, change.values)


class _Proof:
    """This holds upper bounds on the targets of `reach`, if every reachable move is `inside`."""

    def __init__(self, reach: Reach, inside: Enclosure) -> None:
        frame = reach.frame
        self.frame = frame
        self.k = reach.k
        self.reach = reach
        self.inside = inside
        directions, factors = zip(*map(frame.direction, reach.targets), strict=True)
        self._directions, self._factors = np.array(directions), np.array(factors)
        margins = np.array([frame.rounding(row) for row in reach.targets])
        self._origins = reach.targets @ frame.fit.coef + margins
        self._bounds = linear_bounds(frame, self.k, inside, self._directions, frame.budget.end)
        self._is_refined = False
        self._climbs: dict[int, Climb] = {}

    @property
    def proven(self) -> Floats:
        with np.errstate(over="ignore"):
            return self._origins + self._factors * self._bounds * (1 + 1e-9)

    def tighten(self, goals: Callable[[], Floats], scales: Floats, until: float) -> None:
        frame = self.frame
        steps, seconds = np.zeros(len(scales), int), np.full(len(scales), 1e-3)
        while frame.budget.before(until):
            with np.errstate(all="ignore"):
                floors = (goals() - self._origins) / self._factors / (1 + 2e-9)
                gaps = np.nan_to_num((self._bounds - floors) * self._factors / scales).clip(
                    0, 1e100
                )
            gaps[[j for j, climb in self._climbs.items() if climb.is_done]] = 0.0
            frame.budget.charge(90_000 + 5500 * len(self._climbs))
            if gaps[j := int((gaps / seconds).argmax())] <= 0:
                return
            if not self._is_refined:
                self._refine(frame.budget.share(0.4, until))
                continue
            if not boxes_serve(frame):
                return
            if j not in self._climbs:
                self._climbs[j] = Climb(
                    frame, self.k, self.inside, self._directions[j], self._bounds[j]
                )
            climb, started = self._climbs[j], frame.budget.spent
            self._bounds[j] = min(self._bounds[j], climb.step(floors[j]))
            steps[j] += 1
            due = steps[j] % _STEPS_BETWEEN_AIMS == 0 or climb.is_done
            if due and len(climb.boxes.d) and frame.budget.before(until):
                self.reach.aim_at(*climb.summit())
            seconds[j] += frame.budget.spent - started

    def _refine(self, until: float) -> None:
        self.inside, self._is_refined = refined(self.frame, self.k, self.inside, until), True
        bounds = linear_bounds(
            self.frame, self.k, self.inside, self._directions, self.frame.budget.end
        )
        self._bounds = np.minimum(self._bounds, bounds)
