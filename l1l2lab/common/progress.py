"""Long work says how far it is. Each report is also a checkpoint."""

from collections.abc import Collection, Iterator
from typing import TypeVar

from l1l2core.checkpoints import Watcher, checkpoint, current_watcher

Item = TypeVar("Item")

# A count of so few items says too little to be shown.
_FEW_ITEMS = 8


def report(what: str, done: int, total: int) -> None:
    current_watcher().note_count(what, done, total)
    checkpoint()


def counted(items: Collection[Item], what: str) -> Iterator[Item]:
    """Yield the items, and report before each of them and after the last."""
    for done, item in enumerate(items):
        report(what, done, len(items))
        yield item
    report(what, len(items), len(items))


def report_share(what: str, share: float) -> None:
    """Report how far a search is, which has no items to count. A share of 1 ends it."""
    current_watcher().note_share(what, share)
    checkpoint()


class ProgressWatcher(Watcher):
    """This keeps the `progress` to show: a text and the share that is done, or None between steps.

    Work `has_many_items` once it has counted more than a few, such as the groups of a screen.
    """

    def __init__(self) -> None:
        self.progress: tuple[str, float] | None = None
        self.has_many_items = False
        self._is_counting = False

    def note_count(self, what: str, done: int, total: int) -> None:
        if total > _FEW_ITEMS:
            self.has_many_items = True
            self._is_counting = done < total
            text = f"{what}: {done:,} of {total:,}"
            self.progress = (text, done / total) if self._is_counting else None

    def note_share(self, what: str, share: float) -> None:
        if not self._is_counting:  # The count says more than the search of one of its items.
            self.progress = (f"{what}: {share:.0%}", share) if share < 1 else None
