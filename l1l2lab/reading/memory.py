"""Work says how much memory it will take before it takes it, so that a server can hold it back.

The sizes are estimates from measured peaks, which benchmarks/crowding.py puts to the test.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_admit: ContextVar[Callable[[int], None] | None] = ContextVar("admit", default=None)


def needs_memory(size: int) -> None:
    """Announce a step that takes so many bytes at its peak. This may wait, or raise MemoryError."""
    if admit := _admit.get():
        admit(size)


@contextmanager
def admitted_by(admit: Callable[[int], None]) -> Iterator[None]:
    token = _admit.set(admit)
    try:
        yield
    finally:
        _admit.reset(token)


def memory_of_text(content: bytes) -> int:
    """Return the peak of splitting and typing a text. One wide letter widens all of a string."""
    return len(content) * (7 if content.isascii() else 13) + 110 * content.count(b"\n")


def memory_of_cells(count: int) -> int:
    return 60 * count


def memory_of_fits(rows: int, coefficients: int, groups: int = 1) -> int:
    """Return the peak of the fits with their checks, their pages and any one download."""
    # The searches try many fits at once, in blocks of a limited size.
    blocks = min(200 * rows * coefficients, 64_000_000)
    return rows * (400 + 70 * coefficients) + blocks + 60_000 * groups
