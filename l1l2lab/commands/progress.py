"""One line on a terminal that says how far long work is, and is wiped when the work ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TextIO

from ..common.progress import watched
from ..models.groups import MOST_DETAILED_GROUPS

_SECONDS_BETWEEN = 0.1


class _Line:
    def __init__(self, stream: TextIO) -> None:
        self.stream = stream
        self.width = 0
        self.due = 0.0

    def show(self, what: str, done: int, total: int) -> None:
        if total > MOST_DETAILED_GROUPS and monotonic() >= self.due:
            self.due = monotonic() + _SECONDS_BETWEEN
            self.write(f"{what}: {done:,} of {total:,}")

    def write(self, text: str) -> None:
        self.stream.write(f"\r{text.ljust(self.width)}\r")
        self.stream.flush()
        self.width = len(text)


@contextmanager
def progress_on(stream: TextIO) -> Iterator[None]:
    """Show the progress of the block on the stream, unless that is a file or a pipe."""
    if not stream.isatty():
        yield
        return
    line = _Line(stream)
    try:
        with watched(line.show):
            yield
    finally:
        if line.width:
            line.write("")
