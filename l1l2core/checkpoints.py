"""Long work tells a watcher what it does, and passes checkpoints where it can be paused or stopped.

The library has no watcher, the command's shows the progress, and the app's is the present job.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Watcher:
    """This watcher ignores everything. A subclass may wait in any method, or raise to stop."""

    def checkpoint(self) -> None:
        """The work can be paused or stopped here."""

    def note_count(self, what: str, done: int, total: int) -> None:
        """So many items are done."""

    def note_share(self, what: str, share: float) -> None:
        """This share of a search is done."""

    def admit(self, size: int) -> None:
        """The next step takes so many bytes at its peak."""


_NOBODY = Watcher()
_watcher: ContextVar[Watcher] = ContextVar("watcher", default=_NOBODY)


def current_watcher() -> Watcher:
    return _watcher.get()


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Have all work that this thread does inside the block report to `watcher`."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def checkpoint() -> None:
    """Call this only where an exception would leave nothing half changed that outlives the call."""
    _watcher.get().checkpoint()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Pass one checkpoint, and then none. Work that stood still inside a lock would stop others."""
    checkpoint()
    with watched_by(_NOBODY):
        yield
