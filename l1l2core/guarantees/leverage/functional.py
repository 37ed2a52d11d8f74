"""The largest value of cᵀg over ‖Qg‖₁ ≤ 1, for Q with orthonormal columns.

Any a with Qᵀa = c proves that it is at most ‖a‖∞.
"""

from collections.abc import Callable

import numpy as np

from ...budget import Budget, l1_work
from ...design import Design
from ...solvers.l1.solve import solve_l1
from ...validation import Floats


def dual_cap(Q: Floats, targets: Floats, duals: Floats) -> Floats:
    """Return a proven upper bound on cᵀg for each row c of `targets`.

    Each row of `duals` is a guess at a. It is rescaled and repaired so that Qᵀa = c.
    """
    reached = duals @ Q
    along = np.einsum("ij,ij->i", reached, targets)
    scale = np.einsum("ij,ij->i", targets, targets) / np.where(along > 1e-100, along, np.inf)
    feasible = (targets - scale[:, None] * reached) @ Q.T
    feasible += scale[:, None] * duals
    # What rounding leaves of the constraint is paid for through ‖g‖₂ ≤ ‖Qg‖₁.
    defect = np.linalg.norm(targets - feasible @ Q, axis=1)
    return np.abs(feasible).max(axis=1) + 2 * defect


def maximise(Q: Floats, target: Floats, budget: Budget) -> tuple[Floats, float]:
    """Return the direction g that maximises cᵀg for c = `target`, and a tight cap on that value.

    Both come from one ℓ1 fit on the plane where cᵀg is constant.
    """
    frame = np.linalg.qr(target[:, None], mode="complete")[0]
    direction = frame[:, 0] * (1.0 if frame[:, 0] @ target >= 0 else -1.0)
    dual = np.sign(Q @ direction)
    if len(target) > 1:
        solution = solve_l1(Design(Q @ frame[:, 1:]), Q @ direction)
        direction, dual = direction - frame[:, 1:] @ solution.coordinates, solution.dual
    budget.charge(l1_work(*Q.shape) + 6 * Q.size)
    return direction, float(dual_cap(Q, target[None], dual[None])[0])


class Splitting:
    """This runs Douglas–Rachford splitting on many targets at once.

    A step costs two matrix products. After any step, `dual_cap` can turn `duals` into valid caps.
    """

    def __init__(self, Q: Floats, targets: Floats, budget: Budget) -> None:
        self._Q, self._budget = Q, budget
        self.directions = self._unit(targets)
        self._state = self.directions @ Q.T
        self._threshold = 0.7 * np.abs(self._state).mean(axis=1, keepdims=True)

    @staticmethod
    def _unit(targets: Floats) -> Floats:
        return targets / np.maximum(np.linalg.norm(targets, axis=1, keepdims=True), 1e-300)

    @property
    def duals(self) -> Floats:
        return np.maximum(np.minimum(self._state, self._threshold), -self._threshold)

    def run(self, targets: Floats, steps: int, in_time: Callable[[], bool]) -> None:
        unit = self._unit(targets)
        for _ in range(steps):
            if not in_time():
                break
            duals = self.duals
            free = (self._state - 2 * duals) @ self._Q
            self.directions = free + unit * (1 - np.einsum("ij,ij->i", free, unit))[:, None]
            self._state = self.directions @ self._Q.T
            self._state += duals
            self._budget.charge(13_000 + 2 * duals.size + self._Q.size * (1.6 + 0.07 * len(duals)))
