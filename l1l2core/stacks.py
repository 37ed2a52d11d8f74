"""Many short problems are quicker as one array with a leading axis. One is a stack of one."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .checkpoints import checkpoint

Value = TypeVar("Value")

# A stack has up to this many rows in all. That bounds its memory, and its arrays stay in the cache.
MOST_ROWS = 16_384


def alike(kinds: Sequence[Hashable], rows: Sequence[int], most: int = 0) -> Iterator[list[int]]:
    """Yield the places of problems of one kind, in even parts of about the `most` rows."""
    of_a_kind: dict[Hashable, list[int]] = {}
    for place, kind in enumerate(kinds):
        of_a_kind.setdefault(kind, []).append(place)
    for places in of_a_kind.values():
        needed = -(-sum(rows[at] for at in places) // (most or MOST_ROWS))
        count = min(max(needed, 1), len(places))
        for part in range(count):
            yield places[part * len(places) // count : (part + 1) * len(places) // count]


def stack(arrays: Sequence[Any]) -> NDArray[Any]:
    """Return the arrays as one. A single one, which may be long, is not copied."""
    return np.asarray(arrays[0])[None] if len(arrays) == 1 else np.array(arrays)


def in_batches(
    work: Callable[..., Sequence[Value]],
    shapes: Sequence[tuple[Any, ...]],
    *arguments: Sequence[Any],
) -> list[Value]:
    """Return a result for each problem, from calls of `work` on lists of those of one shape.

    A shape opens with the count of rows, and each of the `arguments` has an entry a problem.
    """
    found: dict[int, Value] = {}
    for places in alike(shapes, [shape[0] for shape in shapes]):
        checkpoint()
        results = work(*([each[at] for at in places] for each in arguments))
        found.update(zip(places, results, strict=True))
    return [found[at] for at in range(len(shapes))]


def on_stacks(
    work: Callable[..., Sequence[Value]], problems: Sequence[tuple[Any, ...] | None]
) -> list[Value | None]:
    """Return a result for each problem but None, from calls of `work` on their stacked arrays."""
    given = [each for each in problems if each is not None]

    def stacked(some: list[tuple[Any, ...]]) -> Sequence[Value]:
        return work(*map(stack, zip(*some, strict=True)))

    shapes = [(len(each[0]), *map(np.shape, each)) for each in given]
    results = iter(in_batches(stacked, shapes, given))
    return [None if each is None else next(results) for each in problems]
