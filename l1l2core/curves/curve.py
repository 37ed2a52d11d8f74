"""A curve: a shape with named parameters, and the box in which the design can determine them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..validation import Floats, Indices, Mask
from .calculus import Program, derivative
from .formula import Tree, leaves


@dataclass(frozen=True, eq=False)
class Box:
    """Limits on each parameter; on its size if it is `logged`, which also keeps its sign.

    `nodes` are the starts that a search tries, or None where it must draw its own.
    """

    low: Floats
    high: Floats
    logged: Mask
    nodes: Floats | None = None

    def sizes(self, theta: Floats) -> Floats:
        return np.where(self.logged, np.abs(theta), theta)

    def clipped(self, theta: Floats) -> Floats:
        inside = np.minimum(np.maximum(self.sizes(theta), self.low), self.high)
        return np.where(self.logged, np.copysign(inside, theta), inside)

    def edges(self, theta: Floats) -> NDArray[np.int8]:
        """−1 where a parameter lies on its lower limit, and 1 on its upper."""
        sizes = self.sizes(theta)
        return (sizes >= self.high).view(np.int8) - (sizes <= self.low).view(np.int8)

    def widened(self) -> "Box":
        width = self.high - self.low
        low = np.where(self.logged, self.low / _WIDER, self.low - width)
        return Box(low, np.where(self.logged, self.high * _WIDER, self.high + width), self.logged)


_WIDER = 20.0
# For x, the limits of each parameter that is not linear, and its value at each node.
Layout = Callable[[Floats], tuple[dict[str, tuple[float, float]], dict[str, Floats]]]


@dataclass(frozen=True, eq=False)
class Curve:
    """Each of `positive` must stay above 0. A step in a `periods` parameter is one in frequency.

    `key` is the parameter that people compare, and `on_doses` says that x suits a log axis.
    `steepest` names the parameter that makes an S-shaped curve a step, and the limit that does so.
    `predictors` are the names by which a typed formula knows its columns, if it has any.
    """

    name: str
    formula: str
    tree: Tree
    names: tuple[str, ...]
    layout: Layout | None = None
    logged: tuple[str, ...] = ()
    positive: tuple[Tree, ...] = ()
    derived: tuple[tuple[str, Tree], ...] = ()
    key: str = ""
    periods: tuple[str, ...] = ()
    on_doses: bool = False
    lowest_x: float = -np.inf
    sample_rows: int = 250
    steepest: tuple[str, int] | None = None
    predictors: tuple[str, ...] = ()

    @cached_property
    def slopes(self) -> list[Tree]:
        return [derivative(self.tree, name) for name in self.names]

    @cached_property
    def linear(self) -> Indices:
        """The largest set of parameters found to enter linearly together."""
        needs = [{self.names.index(name) for name in leaves(slope, "par")} for slope in self.slopes]
        alone = [j for j, need in enumerate(needs) if j not in need]

        def grown(first: int) -> list[int]:
            chosen = [first]
            for j in alone:
                chosen += [j] if j != first and needs[j].isdisjoint(chosen) else []
            return sorted(chosen)

        return np.array(max(map(grown, alone), key=len, default=[]), dtype=np.intp)

    @cached_property
    def _programs(self) -> tuple[Program, ...]:
        linear = [self.slopes[j] for j in self.linear]
        lists = [self.tree], [self.tree, *linear], [self.tree, *self.slopes], self.positive
        return tuple(Program(trees, self.names) for trees in lists)

    def __getstate__(self) -> dict[str, Any]:
        # These are worked out again, and can be nested too deep to pickle.
        return {k: value for k, value in vars(self).items() if k not in ("_programs", "slopes")}

    def evaluate(self, theta: Floats, X: Floats, order: int = 0) -> tuple[Floats, Floats]:
        """f (batch, n), and its derivatives (batch, ·, n) by no (0), the linear (1) or all (2)
        parameters.
        """
        f, *slopes = self._programs[order](theta, X)
        J = np.empty((len(theta), len(slopes), len(X)))
        for j, slope in enumerate(slopes):
            J[:, j] = slope
        J[~np.isfinite(J)] = 0.0  # as 0 · ∞ at a zero dose, whose limit is 0
        return f if np.shape(f) == J.shape[::2] else f + np.zeros(J.shape[::2]), J

    def allows(self, theta: Floats) -> Mask:
        allowed = np.ones(len(theta), dtype=bool)
        for value in self._programs[3](theta, theta):
            allowed &= value[:, 0] > 0
        return allowed

    @property
    def may_be_a_step(self) -> bool:
        """Whether the shape is an S, or a typed formula that could be one."""
        is_typed_and_bent = self.layout is None and len(self.linear) < len(self.names)
        return self.steepest is not None or is_typed_and_bent

    def is_steepest(self, edges: NDArray[np.int8]) -> Mask:
        """Return which of these `Box.edges` only keep an S-shaped curve from being a step."""
        if self.steepest is None:
            return np.zeros(edges.shape, dtype=bool)
        name, edge = self.steepest
        # With groups, each has its own, as "hill#0".
        return (edges == edge) & [each.partition("#")[0] == name for each in self.names]

    def predict(self, X: Floats, coef: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.evaluate(coef[None], X)[0][0]

    def jacobian(self, X: Floats, coef: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.evaluate(coef[None], X, 2)[1][0].T

    def box(self, X: Floats) -> Box:
        limits, nodes = self.layout(X[:, 0]) if self.layout else ({}, {})
        low, high = np.array([limits.get(name, (-np.inf, np.inf)) for name in self.names]).T
        box = Box(low, high, np.isin(self.names, self.logged))
        if not nodes:
            return box
        zeros = np.zeros(len(next(iter(nodes.values()))))
        grid = np.column_stack([nodes.get(name, zeros) for name in self.names])
        return replace(box, nodes=box.clipped(grid))
