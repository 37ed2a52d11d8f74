"""One line on a terminal that says how far long work is, and is wiped when the work ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TextIO

from l1l2core.checkpoints import watched_by

from ..common.progress import ProgressWatcher

_SECONDS_BETWEEN = 0.1


class _Line(ProgressWatcher):
    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self.stream = stream
        self.width = 0
        self.due = 0.0

    def checkpoint(self) -> None:
        if self.progress and monotonic() >= self.due:
            self.due = monotonic() + _SECONDS_BETWEEN
            self.write(self.progress[0])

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
        with watched_by(line):
            yield
    finally:
        if line.width:
            line.write("")
