"""How visitors share the server: quick work goes first, and long work takes turns.

All work runs in threads of one interpreter, where a busy thread slows every other one many times
over. So long work stands still at its checkpoints while quick work is under way.
"""

from collections import deque
from collections.abc import Callable
from functools import cache
from threading import Condition
from time import monotonic, sleep, thread_time

from ..reading.limits import limit

# Work is quick until it has used this much of the processor.
QUICK_SECONDS = 0.7
# Long work gives up its turn after this long, if other work is waiting for one.
_TURN_SECONDS = 2.0
# Quick work goes first for this long, and a little beyond its end, while its answer is sent.
_FIRST_FOR, _AFTER_ITS_END = 1.0, 0.03
# A crowd of quick visitors must not starve long work, which gets this long after each full pause.
_LEAST_STRETCH = 0.2
_POLL = 0.1


class Turns:
    """So many `slots` for long work, given in the order in which they are asked for."""

    def __init__(self, slots: int) -> None:
        self._free = slots
        self._waiting: deque[object] = deque()
        self._changed = Condition()
        self._first_until: dict[object, float] = {}

    @property
    def is_wanted(self) -> bool:
        return bool(self._waiting)

    def take(self, meanwhile: Callable[[int], None]) -> None:
        """Wait for a slot. `meanwhile` is told how many wait ahead, and may raise to give up."""
        ticket = object()
        with self._changed:
            self._waiting.append(ticket)
        try:
            while True:
                with self._changed:
                    if self._changed.wait_for(lambda: self._is_due(ticket), _POLL):
                        self._free -= 1
                        return
                    ahead = self._waiting.index(ticket)
                meanwhile(ahead)
        finally:
            with self._changed:
                self._waiting.remove(ticket)
                self._changed.notify_all()

    def _is_due(self, ticket: object) -> bool:
        return self._free > 0 and self._waiting[0] is ticket

    def give_back(self) -> None:
        with self._changed:
            self._free += 1
            self._changed.notify_all()

    def let_go_first(self, work: object, seconds: float) -> None:
        """Have long work stand still for so many seconds from now, for the sake of this work."""
        with self._changed:
            now = monotonic()
            going = {each: end for each, end in self._first_until.items() if end > now}
            self._first_until = going | {work: now + seconds}

    def give_way(self) -> bool:
        """Stand still while quick work goes first. Return whether patience ran out before that."""
        latest = monotonic() + _FIRST_FOR
        while (now := monotonic()) < max(self._first_until.values(), default=0.0):
            if now > latest:
                return True
            sleep(_AFTER_ITS_END / 2)
        return False


@cache
def turns() -> Turns:
    return Turns(limit("LONG_JOBS"))


class Shift:
    """One thread's piece of work, which is quick at first and takes turns once it proves long.

    `meanwhile` is called while it waits for a turn, as in `Turns.take`.
    """

    def __init__(self, meanwhile: Callable[[int], None], shared: Turns | None = None) -> None:
        self.is_long = False
        self._meanwhile = meanwhile
        self._turns = shared or turns()
        self._started = thread_time()
        self._turn_ends: float | None = None
        self._undisturbed_until = 0.0
        self._turns.let_go_first(self, _FIRST_FOR)

    def checkpoint(self) -> None:
        if not self.is_long and thread_time() - self._started < QUICK_SECONDS:
            return
        if self._turn_ends is not None and monotonic() > self._turn_ends and self._turns.is_wanted:
            self.pause()
        self.take_turn()
        if monotonic() > self._undisturbed_until and self._turns.give_way():
            self._undisturbed_until = monotonic() + _LEAST_STRETCH

    def take_turn(self) -> None:
        if not self.is_long:
            self.is_long = True
            self._turns.let_go_first(self, 0.0)
        if self._turn_ends is None:
            self._turns.take(self._meanwhile)
            self._turn_ends = monotonic() + _TURN_SECONDS

    def pause(self) -> None:
        """Give up the turn, if it has one. The next checkpoint asks for another."""
        if self._turn_ends is not None:
            self._turn_ends = None
            self._turns.give_back()

    def end(self) -> None:
        self.pause()
        self._turns.let_go_first(self, 0.0 if self.is_long else _AFTER_ITS_END)
