"""Computing things once."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from l1l2core.checkpoints import checkpoint

Value = TypeVar("Value")


class Memo:
    """A memo keeps the latest value under each name, for as long as its inputs stay the same."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[object, Any]] = {}

    def get(self, name: str, inputs: object, compute: Callable[[], Value]) -> Value:
        kept = self._kept.get(name)
        if kept is None or kept[0] != inputs:
            checkpoint()
            kept = self._kept[name] = inputs, compute()
        return kept[1]

    def put(self, name: str, inputs: object, value: object) -> None:
        self._kept[name] = inputs, value

    def has(self, name: str, inputs: object) -> bool:
        kept = self._kept.get(name)
        return kept is not None and kept[0] == inputs

    def latest(self, name: str) -> Any:
        return self._kept[name][1]


class OnDemand(Mapping[str, Value]):
    """A mapping of these `names`, whose values are computed when first read, and then `kept`."""

    def __init__(
        self, names: Sequence[str], compute: Callable[[str], Value], kept: dict[str, Value]
    ) -> None:
        self._names = names
        self._compute = compute
        self._kept = kept

    def __getitem__(self, name: str) -> Value:
        if name not in self._names:
            raise KeyError(name)
        if name not in self._kept:
            self._kept[name] = self._compute(name)
        return self._kept[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
