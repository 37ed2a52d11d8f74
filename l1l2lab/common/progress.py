"""Long work says how far it is, and whoever watches it can stop it by raising an exception."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from l1l2core.checkpoints import checkpoint

# A watcher is told what is being done, how many are done, and of how many.
Watcher = Callable[[str, int, int], None]
Item = TypeVar("Item")

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    """Have all work that this thread does inside the block report to `watcher`."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def report(what: str, done: int, total: int) -> None:
    if watcher := _watcher.get():
        watcher(what, done, total)
    checkpoint()


def counted(items: Collection[Item], what: str) -> Iterator[Item]:
    """Yield the items, and report before each of them and after the last."""
    for done, item in enumerate(items):
        report(what, done, len(items))
        yield item
    report(what, len(items), len(items))


def report_share(what: str, share: float) -> None:
    """Report how far a search is, which has no items to count."""
    report(what, int(100 * share), 100)
