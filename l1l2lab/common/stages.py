"""Stages: functions whose results are cached under their own arguments.

A stage sees nothing but its arguments, and those never change, so a cached result cannot be stale.
The first argument holds the cache, and the results are freed with it.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import wraps
from typing import Any, TypeVar, cast

from l1l2core.checkpoints import checkpoint

Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., Any])
CACHE = "_stages"


class Immutable:
    """An object whose attributes are set once, so that it can be the argument of a stage."""

    def __setattr__(self, name: str, value: object) -> None:
        if name in self.__dict__:
            raise AttributeError(f"“{name}” is set already, and cannot change.")
        self.__dict__[name] = value


def _cache_of(owner: object) -> dict[Hashable, Any]:
    return owner.__dict__.get(CACHE) or owner.__dict__.setdefault(CACHE, {})


def _name_of(function: Callable[..., Any]) -> str:
    """Return the key of a function's results. It is text, so that a cache can go to a worker."""
    return f"{function.__module__}.{function.__qualname__}"


def stage(keep: int = 1) -> Callable[[Function], Function]:
    """Cache a function's results for the `keep` sets of arguments that were used last."""

    def decorate(function: Function) -> Function:
        name = _name_of(function)

        @wraps(function)
        def cached(owner: object, /, *arguments: object, **named: object) -> Any:
            cache, key = _cache_of(owner), (arguments, named)
            entries = cache.get(name, ())
            if entries and entries[0][0] == key:
                return entries[0][1]
            entry = next((each for each in entries if each[0] == key), None) if entries else None
            if entry is None:
                checkpoint()
                entry = key, function(owner, *arguments, **named)
            others = [each for each in cache.get(name, ()) if each is not entry]
            cache[name] = (entry, *others)[:keep]
            return entry[1]

        return cast(Function, cached)

    return decorate


def batch_stage(function: Function) -> Function:
    """Cache a function that works on many owners at once, with a result for each.

    It is called as `function(owners, *own, **common)`, where each of `own` has an argument for
    each owner. It is given only those owners that lack their result. An owner keeps its last
    result for each set of `common` arguments.
    """
    name = _name_of(function)

    @wraps(function)
    def cached(
        owners: Sequence[object], /, *own: Sequence[object], **common: Hashable
    ) -> list[Any]:
        slot = (name, *common.values())
        found, lacking = [], []
        if len(owners) == 1:  # Most calls read one result that is there.
            known, value = _cache_of(owners[0]).get(slot, (None, None))
            if known == [each[0] for each in own]:
                return [value]
        for at, (owner, *key) in enumerate(zip(owners, *own, strict=True)):
            known, value = _cache_of(owner).get(slot, (None, None))
            found.append(value)
            if known != key:
                lacking.append(at)
        if lacking:
            checkpoint()
            given = [[each[at] for at in lacking] for each in (owners, *own)]
            for at, value, owner, *key in zip(
                lacking, function(*given, **common), *given, strict=True
            ):
                found[at], _cache_of(owner)[slot] = value, (key, value)
        return found

    return cast(Function, cached)


class OnDemand(Mapping[str, Value]):
    """A mapping of these `names`, whose values are computed only when they are read."""

    def __init__(self, names: Sequence[str], compute: Callable[[str], Value]) -> None:
        self._names = names
        self._compute = compute

    def __getitem__(self, name: str) -> Value:
        if name not in self._names:
            raise KeyError(name)
        return self._compute(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
