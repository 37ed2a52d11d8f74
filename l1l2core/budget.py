"""A limit on a search that counts its work, so that no result depends on the clock.

Each step charges what it would take on a reference processor, one idle core of an AMD EPYC (Zen 5):
a fixed overhead, plus terms in the sizes of its arrays. `benchmarks/leverage.py` and
`benchmarks/ranges.py` compare the limits with the time that is really taken.
"""

from collections.abc import Callable

from .checkpoints import checkpoint

Progress = Callable[[float], object]
_SECONDS_BETWEEN_REPORTS = 0.1


class Budget:
    """A Budget holds the work that a search has `spent`, and the `end` at which it must stop.

    Both are in seconds of the reference processor. `progress` is told the share that is spent.
    """

    def __init__(self, seconds: float, progress: Progress | None = None) -> None:
        self.spent, self.end = 0.0, seconds
        self.progress, self._next_report = progress, 0.0

    @property
    def left(self) -> float:
        return self.end - self.spent

    def charge(self, nanoseconds: float) -> None:
        """Count the work of one step, and pass a checkpoint."""
        checkpoint()
        self.spent += 1e-9 * nanoseconds
        if self.progress and self.spent >= self._next_report:
            self._next_report = self.spent + _SECONDS_BETWEEN_REPORTS
            self.progress(self.spent / self.end if self.left > 0 else 1.0)

    def share(self, part: float, until: float | None = None) -> float:
        """Return what will have been spent after this `part` of the work from now to `until`.

        By default, `until` is the end.
        """
        return self.spent + part * ((self.end if until is None else until) - self.spent)

    def before(self, until: float | None = None) -> bool:
        """Return whether less than `until` is spent. By default, that is the end."""
        # Asking has a price, so that every loop that asks comes to an end.
        self.charge(1000)
        return self.spent < (self.end if until is None else until)

    def allow(self, part: float) -> Callable[[], bool]:
        """Return a function that answers True until this `part` of what is left is spent."""
        until = self.share(part)
        return lambda: self.before(until)


def l1_work(n: int, p: int) -> float:
    """Return the charge for an ℓ1 fit. It ignores the pivots, whose number depends on rounding."""
    return 700_000 + 15_000 * p + 5000 * (n * p) ** 0.5 + n * (60 + 0.3 * p**2)


def l1l2_work(n: int, p: int, iterations: int) -> float:
    """Return the charge for an ℓ1□ℓ2 fit. Its start is dearer where there are few rows a column."""
    start = 100_000 + 1_000_000 * p / n + 0.05 * n * p**2
    return start + (iterations + 1) * (75_000 + n * (14 + 1.5 * p))
