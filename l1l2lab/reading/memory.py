"""Work says how much memory it will take before it takes it, so that a server can hold it back.

The sizes are estimates from measured peaks, which benchmarks/crowding.py puts to the test.
"""

from l1l2core.checkpoints import current_watcher


def needs_memory(size: int) -> None:
    """Announce a step that takes so many bytes at its peak. This may wait, or raise MemoryError."""
    current_watcher().admit(size)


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
