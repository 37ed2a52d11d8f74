"""Results that groups can share, kept only while one piece of work lasts.

A cache for the whole process would hold a user's data after they had left.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, wraps
from typing import Any, TypeVar

Value = TypeVar("Value")
Function = Callable[..., Value]

_caches: ContextVar[dict[Any, Any] | None] = ContextVar("caches", default=None)


@contextmanager
def reusing() -> Iterator[None]:
    """Let each `reusable` function remember its results until the block ends."""
    token = _caches.set({})
    try:
        yield
    finally:
        _caches.reset(token)


def reusable(most: int) -> Callable[[Function[Value]], Function[Value]]:
    """Return a decorator that keeps the `most` recent results, inside `reusing` alone."""

    def decorate(function: Function[Value]) -> Function[Value]:
        @wraps(function)
        def remembered(*arguments: Hashable) -> Value:
            caches = _caches.get()
            if caches is None:
                return function(*arguments)
            if function not in caches:
                caches[function] = lru_cache(most)(function)
            return caches[function](*arguments)

        return remembered

    return decorate
