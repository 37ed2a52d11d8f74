"""One curve a group, with some parameters common to all: a single curve in x and 0/1 columns."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np

from ..validation import Floats, Indices, InputError
from .curve import Box, Curve
from .fit import searching
from .formula import Tree, leaves, substituted
from .refusals import named_values
from .search import CurveSearch

MOST_SHARED_PARAMETERS = 60


def own_name(name: str, group: int, shared: Sequence[str]) -> str:
    return name if name in shared else f"{name}#{group}"


def renamed(tree: Tree, group: int, shared: Sequence[str]) -> Tree:
    return substituted(
        tree,
        {("par", name): ("par", own_name(name, group, shared)) for name in leaves(tree, "par")},
    )


@lru_cache(maxsize=16)
def joint_curve(curve: Curve, count: int, shared: tuple[str, ...]) -> Curve:
    """After the predictors, X has one column for each of the `count` groups."""
    first = max(leaves(curve.tree, "x")) + 1
    named_values(curve, dict.fromkeys(shared, 1.0), "share")

    def names(chosen: Iterable[str]) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(own_name(name, g, shared) for g in range(count) for name in chosen)
        )

    def selected(name: str) -> Tree:
        parts = [
            ("multiply", ("par", own_name(name, g, shared)), ("x", first + g)) for g in range(count)
        ]
        return reduce(lambda a, b: ("add", a, b), parts)

    if len(names(curve.names)) > MOST_SHARED_PARAMETERS:
        raise InputError(
            f"Sharing takes up to {MOST_SHARED_PARAMETERS} parameters in all. Filter to fewer "
            "groups, or fix the value instead."
        )
    return replace(
        curve,
        tree=substituted(
            curve.tree,
            {("par", name): selected(name) for name in curve.names if name not in shared},
        ),
        names=names(curve.names),
        logged=names(curve.logged),
        periods=names(curve.periods),
        positive=tuple(renamed(tree, g, shared) for g in range(count) for tree in curve.positive),
        derived=(),
        sample_rows=max(curve.sample_rows, 60 * count),
    )


def places(curve: Curve, joint: Curve, group: int, shared: Sequence[str]) -> Indices:
    """Where a group's parameters lie among the joint ones."""
    return np.array([joint.names.index(own_name(name, group, shared)) for name in curve.names])


def joint_search(
    curve: Curve,
    joint: Curve,
    X: Floats,
    y: Floats,
    root: Floats,
    fix: Mapping[str, float],
    start: Mapping[str, float],
) -> CurveSearch:
    """It starts from each group's own fit, with the shared values held at likely ones."""
    first = max(leaves(curve.tree, "x")) + 1
    shared = [name for name in curve.names if name in joint.names]
    x, members = X[:, :first], X[:, first:].T > 0
    pooled = searching(curve, x, y, root, fix, start)

    def own_fits(held: Mapping[str, float]) -> Floats:
        found = np.tile(pooled.robust_starts[0], (len(members), 1))
        for g, rows in enumerate(members):
            with suppress(InputError):  # a group that is too small keeps the pooled fit
                found[g] = CurveSearch(
                    curve, x[rows], y[rows], root[rows], {**held, **fix}
                ).robust_starts[0]
        return found

    alone, at = own_fits({}), [places(curve, joint, g, shared) for g in range(len(members))]
    starts, source = np.empty((3, len(joint.names))), np.empty(len(joint.names), np.intp)
    for row, guess in enumerate(
        (
            pooled.robust_starts[0],
            np.sort(alone, axis=0)[len(alone) // 2],
            np.sort(alone, axis=0)[(len(alone) - 1) // 2],
        )
    ):
        held = {name: float(guess[curve.names.index(name)]) for name in shared}
        for place, theta in zip(at, own_fits(held), strict=True):
            starts[row, place], source[place] = theta, np.arange(len(place))
    limits = pooled.whole.box
    box = Box(limits.low[source], limits.high[source], limits.logged[source], starts[:0])
    fixed = {
        own_name(name, g, shared): value for name, value in fix.items() for g in range(len(members))
    }
    return CurveSearch(joint, X, y, root, fixed, starts, box)
