"""One curve a group, with some parameters common to all, fitted as a single curve."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache

import numpy as np

from ..validation import Floats, Indices, InputError, Mask
from .curve import Box, Curve
from .fit import searching
from .refusals import named_values
from .search import CurveSearch
from .slopes import BlockSlopes, Slopes

MOST_SHARED_PARAMETERS = 60


@dataclass(frozen=True, eq=False)
class JointCurve(Curve):
    """The curve `each` for several groups. The last column of X numbers each row's group.

    Row g of `places` says where the parameters of group g lie among the joint ones.
    """

    each: Curve = field(kw_only=True)
    places: Indices = field(kw_only=True)

    @property
    def columns(self) -> int:
        return self.each.columns + 1

    @property
    def reads_its_formula(self) -> bool:
        return False  # The groups' own fits, from which it starts, have done that.

    @cached_property
    def linear(self) -> Indices:
        return np.unique(self.places[:, self.each.linear])

    def with_slopes(self, theta: Floats, X: Floats, order: int) -> tuple[Floats, Slopes]:
        members = X[:, -1].astype(np.intp)
        f, J = self.each.evaluate(theta[:, self.places[members].T], X, order)
        if order == 2:
            return f, BlockSlopes(J, members, self.places, len(self.names))
        among_linear = self.linear.searchsorted(self.places[:, self.each.linear])
        return f, BlockSlopes(J, members, among_linear, len(self.linear))

    def evaluate(self, theta: Floats, X: Floats, order: int = 0) -> tuple[Floats, Floats]:
        if order == 0:
            return self.each.evaluate(theta[:, self.places[X[:, -1].astype(np.intp)].T], X)
        f, slopes = self.with_slopes(theta, X, order)
        return f, slopes.dense()

    def allows(self, theta: Floats) -> Mask:
        own = theta[:, self.places].reshape(-1, self.places.shape[1])
        return np.asarray(self.each.allows(own).reshape(len(theta), len(self.places)).all(axis=1))


def own_name(name: str, group: int, shared: Sequence[str]) -> str:
    return name if name in shared else f"{name}#{group}"


@lru_cache(maxsize=16)
def joint_curve(curve: Curve, count: int, shared: tuple[str, ...]) -> JointCurve:
    """Return the curve of `count` groups that have one value for each of the `shared` names."""
    named_values(curve, dict.fromkeys(shared, 1.0), "share")
    if curve.knot_kind == "jump":
        raise InputError("A jump's place is found for one group at a time, so share nothing.")

    def for_all(chosen: Iterable[str]) -> tuple[str, ...]:
        own = (own_name(name, group, shared) for group in range(count) for name in chosen)
        return tuple(dict.fromkeys(own))

    names = for_all(curve.names)
    if len(names) > MOST_SHARED_PARAMETERS:
        raise InputError(
            f"Sharing takes up to {MOST_SHARED_PARAMETERS} parameters in all. Filter to fewer "
            "groups, or fix the value instead."
        )
    places = [
        [names.index(own_name(name, g, shared)) for name in curve.names] for g in range(count)
    ]
    parts = {each.name: getattr(curve, each.name) for each in fields(Curve)}
    parts |= {name: for_all(parts[name]) for name in ("names", "logged", "signed", "periods")}
    parts |= {"derived": (), "knot_kind": "", "sample_rows": max(curve.sample_rows, 60 * count)}
    return JointCurve(**parts, each=curve, places=np.array(places))


def joint_search(
    joint: JointCurve,
    X: Floats,
    y: Floats,
    root: Floats,
    fix: Mapping[str, float],
    start: Mapping[str, float],
) -> CurveSearch:
    """Return a search that starts from each group's own fit, with likely shared values held."""
    curve = joint.each
    shared = [name for name in curve.names if name in joint.names]
    x, members = X[:, :-1], [X[:, -1] == group for group in range(len(joint.places))]
    pooled = searching(curve, x, y, root, fix, start)

    def own_fits(held: Mapping[str, float]) -> Floats:
        found = np.tile(pooled.robust_starts[0], (len(members), 1))
        for g, rows in enumerate(members):
            with suppress(InputError):  # a group that is too small keeps the pooled fit
                found[g] = CurveSearch(
                    curve, x[rows], y[rows], root[rows], {**held, **fix}
                ).robust_starts[0]
        return found

    alone = own_fits({})
    starts, source = np.empty((3, len(joint.names))), np.empty(len(joint.names), np.intp)
    for row, guess in enumerate(
        (
            pooled.robust_starts[0],
            np.sort(alone, axis=0)[len(alone) // 2],
            np.sort(alone, axis=0)[(len(alone) - 1) // 2],
        )
    ):
        held = {name: float(guess[curve.names.index(name)]) for name in shared}
        for place, theta in zip(joint.places, own_fits(held), strict=True):
            starts[row, place], source[place] = theta, np.arange(len(place))
    limits = pooled.whole.box
    box = Box(limits.low[source], limits.high[source], limits.logged[source], starts[:0])
    fixed = {
        own_name(name, g, shared): value for name, value in fix.items() for g in range(len(members))
    }
    return CurveSearch(joint, X, y, root, fixed, starts, box)
