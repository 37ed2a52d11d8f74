"""How sessions share the server's memory: work is admitted by what it will need.

A session claims what its data can take at their peak, for as long as it holds them. A job claims
what it needs beyond that. A claim that does not fit waits while other jobs run, since those may
give some back, and is refused once none does.
"""

import math
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import RLock
from time import monotonic
from weakref import WeakSet

from ..reading.limits import limit

_MB = 2**20
_OF_THE_PROCESS = 350 * _MB
# Large claims leave this much to small ones, so that a class goes on beside a large file.
_SPARED, _SMALL = 300 * _MB, 50 * _MB
_SECONDS_TO_COLLECT = 5.0
_LIMITS_OF_CGROUPS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class NoRoom(MemoryError):
    """This is no InputError, so that nothing on the way takes it for a fault of the data."""


def shortage_words(error: MemoryError) -> str:
    if isinstance(error, NoRoom):
        return str(error)
    return "The server has too little memory for this. Keep fewer rows, or use the l1l2 command."


def server_memory() -> int:
    """Return what the host has set, or else the least that the system permits."""
    if "L1L2_MEMORY_MB" in os.environ or sys.platform == "win32":
        return limit("MEMORY_MB") * _MB
    import resource

    # Other programs need some of a whole machine.
    found = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") * 3 // 4]
    found += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_DATA, resource.RLIMIT_AS)]
    for name in _LIMITS_OF_CGROUPS:
        with suppress(OSError, ValueError):
            found.append(int(Path(name).read_text()))
    return min(each for each in found if each > 0)


class Ledger:
    """All claims. One ends with its owner, so a session that has left cannot keep its room."""

    def __init__(self) -> None:
        self.claims: WeakSet[Claim] = WeakSet()
        self.waiting: list[Claim] = []
        self.lock = RLock()


@cache
def ledger() -> Ledger:
    return Ledger()


class Claim:
    """So many bytes. One that `is_passing` belongs to work that will end, and is worth waiting for.

    `own` is the claim of the session that the work is for, whose room is not another user's.
    """

    def __init__(self, is_passing: bool = False, own: "Claim | None" = None) -> None:
        self.size = 0
        self._passing_until = math.inf if is_passing else 0.0
        self._own = own
        self._is_refused = False
        self._ledger = ledger()
        with self._ledger.lock:
            self._ledger.claims.add(self)

    @property
    def ahead(self) -> int | None:
        """How many wait before this one, if it waits."""
        with self._ledger.lock:
            waiting = self._ledger.waiting
            return waiting.index(self) if self in waiting else None

    def try_to_grow(self, size: int) -> bool:
        """Return whether the claim now has this size. If not, it waits in line until `release`."""
        if size <= self.size:
            return True
        whole = size + (self._own.size if self._own else 0)
        room = server_memory() - _OF_THE_PROCESS - (_SPARED if whole > _SMALL else 0)
        with self._ledger.lock:
            others = [each for each in self._ledger.claims if each not in (self, self._own)]
            if whole + sum(each.size for each in others) <= room:
                self.size = size
                self._leave_the_line()
                return True
            if self not in self._ledger.waiting:
                self._ledger.waiting.append(self)
            # The last in line gives up first, which may make room for those before it.
            is_last = self._ledger.waiting[-1] is self
            if whole <= room and (any(each._may_shrink for each in others) or not is_last):
                return False
            self._leave_the_line()
            self._is_refused = True
        raise NoRoom(_refusal(whole, room))

    @property
    def _may_shrink(self) -> bool:
        is_running = monotonic() < self._passing_until and self not in self._ledger.waiting
        # The session of work that was refused is about to drop its file.
        return is_running and (self.size > 0 or self._is_refused)

    def end_soon(self) -> None:
        """Let others wait only a moment more. The work is done, but nobody may collect it."""
        self._passing_until = monotonic() + _SECONDS_TO_COLLECT

    def _leave_the_line(self) -> None:
        if self in self._ledger.waiting:
            self._ledger.waiting.remove(self)

    def release(self) -> None:
        with self._ledger.lock:
            self.size, self._is_refused = 0, False
            self._leave_the_line()


def _refusal(need: int, room: int) -> str:
    if need > room:
        return (
            f"This needs about {_in_words(need)} of memory, and the server can give "
            f"{_in_words(max(room, 0))}. Keep fewer rows or columns, or use the l1l2 command."
        )
    return (
        f"This needs about {_in_words(need)} of memory, and other users' data leave the server too "
        "little just now. Try again later, keep fewer rows, or use the l1l2 command."
    )


def _in_words(size: int) -> str:
    return f"{size / 2**30:.1f} GB" if size >= 2**30 else f"{max(size // _MB, 1)} MB"
