"""Places in long loops at which a caller can pause the work, or stop it by raising."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import perf_counter

_hook: ContextVar[Callable[[], None] | None] = ContextVar("hook", default=None)
_paused: ContextVar[float] = ContextVar("paused", default=0.0)


def checkpoint() -> None:
    """Call this only where an exception would leave nothing half changed that outlives the call."""
    if hook := _hook.get():
        started = perf_counter()
        hook()
        _paused.set(_paused.get() + perf_counter() - started)


def working_time() -> float:
    """Pass a checkpoint, and return the seconds on a clock that stands still at checkpoints.

    A search with a time limit goes by this, so that waiting for its turn does not weaken it.
    """
    checkpoint()
    return perf_counter() - _paused.get()


@contextmanager
def at_checkpoints(hook: Callable[[], None]) -> Iterator[None]:
    """Call `hook` at every checkpoint that this thread passes inside the block."""
    token = _hook.set(hook)
    try:
        yield
    finally:
        _hook.reset(token)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Pass one checkpoint, and then none. Work that stood still inside a lock would stop others."""
    checkpoint()
    with at_checkpoints(lambda: None):
        yield
