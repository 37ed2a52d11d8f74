"""Spends a time limit on reaching and on proving, for one k."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from ...validation import Floats
from .boxes import Climb, cube
from .enclosure import Enclosure, ball, linear_bounds, refined
from .frame import Frame
from .reach import Reach

_MOST_BOX_COLUMNS, _MOST_BOX_CELLS = 12, 200_000
_STEPS_BETWEEN_AIMS = 8


class Search:
    """For each target row, `reach.values` ≤ the largest target @ coefficients ≤ `proven`."""

    def __init__(self, frame: Frame, k: int, targets: Floats) -> None:
        self.frame, self.k, self.reach = frame, k, Reach(frame, k, targets)
        directions, factors = zip(*map(frame.direction, targets), strict=True)
        self._directions, self._factors = np.array(directions), np.array(factors)
        self._origins = targets @ frame.fit.coef + np.array(
            [frame.rounding(row) for row in targets]
        )
        self._bounds = np.where(self._factors == 0, 0.0, np.inf)
        self._inside: Enclosure | None = None
        self._refined = False
        self._climbs: dict[int, Climb] = {}
        self._boxes_serve = (
            frame.A.shape[1] <= _MOST_BOX_COLUMNS and frame.A.size <= _MOST_BOX_CELLS
        )

    @property
    def proven(self) -> Floats:
        with np.errstate(over="ignore"):
            return self._origins + self._factors * self._bounds * (1 + 1e-9)

    def enclose(self, until: float) -> bool:
        """Find some bound for every target. Nothing is proven from a fit that did not converge."""
        frame, k = self.frame, self.k
        if self._inside or self.reach.is_broken or not frame.fit.converged:
            return bool(self._inside)
        inside = ball(frame, k, until)
        if inside is None and self._boxes_serve:
            self.reach.attack(until)
            if not self.reach.is_broken:
                inside = cube(frame, k, 2 * self.reach.radius or 1.0, until)
        if inside:
            self._bounds = linear_bounds(frame, k, inside, self._directions, frame.clock.end)
            self._inside = inside
        return bool(inside)

    def tighten(self, goals: Callable[[], Floats], scales: Floats, until: float) -> None:
        """Lower the bounds toward their `goals`. Time goes by each gap, measured in `scales`."""
        frame = self.frame
        steps, seconds = np.zeros(len(scales), int), np.full(len(scales), 1e-3)
        while self._inside and frame.clock.before(until):
            with np.errstate(all="ignore"):
                floors = (goals() - self._origins) / self._factors / (1 + 2e-9)
                gaps = np.nan_to_num((self._bounds - floors) * self._factors / scales).clip(
                    0, 1e100
                )
            gaps[[j for j, climb in self._climbs.items() if climb.is_done]] = 0.0
            if gaps[j := int((gaps / seconds).argmax())] <= 0:
                return
            if not self._refined:
                self._refine(self._inside, frame.clock.share(0.4, until))
                continue
            if not self._boxes_serve:
                return
            if j not in self._climbs:
                self._climbs[j] = Climb(
                    frame, self.k, self._inside, self._directions[j], self._bounds[j]
                )
            climb, started = self._climbs[j], perf_counter()
            self._bounds[j] = min(self._bounds[j], climb.step(floors[j]))
            steps[j] += 1
            due = steps[j] % _STEPS_BETWEEN_AIMS == 0 or climb.is_done
            if due and len(climb.boxes.d) and frame.clock.before(until):
                self.reach.aim_at(*climb.summit())
            seconds[j] += perf_counter() - started

    def _refine(self, inside: Enclosure, until: float) -> None:
        self._inside, self._refined = refined(self.frame, self.k, inside, until), True
        bounds = linear_bounds(
            self.frame, self.k, self._inside, self._directions, self.frame.clock.end
        )
        self._bounds = np.minimum(self._bounds, bounds)
