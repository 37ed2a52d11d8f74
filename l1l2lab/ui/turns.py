"""How jobs share the server: quick ones go first, and long ones take turns.

All jobs run in threads of one interpreter, where a busy thread slows every other one many times
over. So a long job stands still at its checkpoints while a quick one is under way.
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from threading import Condition
from time import monotonic, sleep

from ..reading.limits import limit

# A long job gives up its turn after this long, if another is waiting for one.
_TURN_SECONDS = 2.0
# A quick job goes first for this long, and a little beyond its end, while its answer is sent.
_FIRST_FOR, _AFTER_ITS_END = 1.0, 0.03
# A crowd of quick jobs must not starve a long one, which gets this long after each full pause.
_LEAST_STRETCH = 0.2
_POLL_SECONDS = 0.1


@dataclass
class _Turn:
    ends: float
    undisturbed_until: float = 0.0


class Turns:
    """So many `slots` for long jobs, given in the order in which they are asked for."""

    def __init__(self, slots: int) -> None:
        self._slots = slots
        self._running: dict[object, _Turn] = {}
        self._waiting: deque[object] = deque()
        self._quick: dict[object, float] = {}  # when each stops going first
        self._last_answer_sent = 0.0
        self._changed = Condition()

    @contextmanager
    def going_first(self, job: object) -> Iterator[None]:
        """Let a new job go first until it takes a turn. It holds no turn after the block."""
        with self._changed:
            self._quick[job] = monotonic() + _FIRST_FOR
        try:
            yield
        finally:
            self.give_back(job)
            with self._changed:
                if self._quick.pop(job, None):
                    self._last_answer_sent = monotonic() + _AFTER_ITS_END

    def take(self, job: object, meanwhile: Callable[[int], None]) -> None:
        """Return once the job has a turn. `meanwhile` is told how many are ahead, and may raise."""
        turn = self._running.get(job)
        if turn and (monotonic() < turn.ends or not self._waiting):
            return
        self.give_back(job)
        with self._changed:
            self._quick.pop(job, None)
            self._waiting.append(job)
        try:
            while True:
                with self._changed:
                    if self._changed.wait_for(lambda: self._is_due(job), _POLL_SECONDS):
                        self._running[job] = _Turn(monotonic() + _TURN_SECONDS)
                        return
                    ahead = self._waiting.index(job)
                meanwhile(ahead)
        finally:
            with self._changed:
                self._waiting.remove(job)
                self._changed.notify_all()

    def _is_due(self, job: object) -> bool:
        return len(self._running) < self._slots and self._waiting[0] is job

    def give_back(self, job: object) -> None:
        with self._changed:
            if self._running.pop(job, None):
                self._changed.notify_all()

    def give_way(self, job: object) -> None:
        """Have a job that has a turn stand still while quick jobs go first."""
        turn, latest = self._running[job], monotonic() + _FIRST_FOR
        while turn.undisturbed_until < (now := monotonic()) < self._quick_jobs_end():
            if now > latest:
                turn.undisturbed_until = now + _LEAST_STRETCH
                return
            sleep(_AFTER_ITS_END / 2)

    def _quick_jobs_end(self) -> float:
        with self._changed:
            return max([self._last_answer_sent, *self._quick.values()])


@cache
def turns() -> Turns:
    return Turns(limit("LONG_JOBS"))
