"""A curve: a shape with named parameters, and the box in which the design can determine them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..linalg import zero_unless_finite
from ..validation import Floats, Indices, Mask
from .slopes import Slopes
from .trees.calculus import ZERO, Program, derivative
from .trees.formula import Tree, leaves


@dataclass(frozen=True, eq=False)
class Box:
    """Limits on each parameter; on its size if it is `logged`, which also keeps its sign.

    The limits are (p,), or (batch, p) where each fit has its own. `nodes` are the starts that a
    search tries, or None where it must draw its own.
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
        """Return −1 where a parameter lies on its lower limit, 1 on its upper, and else 0."""
        sizes = self.sizes(theta)
        return (sizes >= self.high).view(np.int8) - (sizes <= self.low).view(np.int8)

    def widened(self) -> "Box":
        width = self.high - self.low
        low = np.where(self.logged, self.low / _WIDER, self.low - width)
        return Box(low, np.where(self.logged, self.high * _WIDER, self.high + width), self.logged)


_WIDER = 20.0
_BLOCK_ROWS = 8192
# For x, the limits of each parameter that is not linear, and its value at each node.
Layout = Callable[[Floats], tuple[dict[str, tuple[float, float]], dict[str, Floats]]]


@dataclass(frozen=True, eq=False)
class Curve:
    """A shape with named parameters. A named one is a single entry of `catalogue.py`.

    `tree` works out the `formula`. A named curve has a `layout`, which gives the limits and the
    grid of its search, and a typed one has none.
    """

    name: str
    formula: str
    tree: Tree
    names: tuple[str, ...]
    layout: Layout | None = None
    # These say how the search moves. A logged parameter moves in size, and keeps its sign.
    logged: tuple[str, ...] = ()
    signed: tuple[str, ...] = ()  # logged, and allowed to be negative
    periods: tuple[str, ...] = ()  # moved by steps in frequency
    positive: tuple[Tree, ...] = ()  # expressions that must stay above 0
    steepest: tuple[str, int] | None = None  # what makes an S a step, and at which limit
    knot_kind: str = ""  # "kink" or "jump", where the shape is linear but for its last parameter
    lowest_x: float = -np.inf
    sample_rows: int = 250
    # These say how people know the curve and speak of it.
    title: str = "Your formula"
    words: str = ""  # in a sentence, as "a power law"
    derived: tuple[tuple[str, Tree], ...] = ()
    key: str = ""  # the parameter that people compare
    rate_name: str = ""  # the value that passes to a next fit, and is 0 where nothing responds
    leading: tuple[str, ...] = ()  # the values that open the answer
    has_a_start: bool = False  # whether x is the time since a culture or a reaction began
    on_doses: bool = False  # whether x suits a log axis
    example: tuple[float, ...] = ()  # parameters that show the shape over x from 0 to 10
    predictors: tuple[str, ...] = ()  # the names by which a typed formula knows its columns

    @cached_property
    def columns(self) -> int:
        """The number of columns that X must have."""
        return int(max(leaves(self.tree, "x"))) + 1

    @property
    def restated(self) -> set[str]:
        """The parameters that a derived value restates, under the name that people know."""
        return {tree[1] for _, tree in self.derived if tree[0] == "par"}

    @property
    def reads_its_formula(self) -> bool:
        """Whether a search must find the waves and symmetries in the formula itself."""
        return self.layout is None

    @cached_property
    def slopes(self) -> list[Tree]:
        return [derivative(self.tree, name) for name in self.names]

    @cached_property
    def linear(self) -> Indices:
        """The largest set of parameters found to enter linearly together."""
        needs = [{self.names.index(name) for name in leaves(slope, "par")} for slope in self.slopes]
        # A jump's place has no slope, and so is not linear either.
        alone = [j for j, need in enumerate(needs) if j not in need and self.slopes[j] != ZERO]

        def grown(first: int) -> list[int]:
            chosen = [first]
            for j in alone:
                if j != first and needs[j].isdisjoint(chosen):
                    chosen.append(j)
            return sorted(chosen)

        return np.array(max(map(grown, alone), key=len, default=[]), dtype=np.intp)

    @cached_property
    def is_period(self) -> Mask:
        return np.isin(self.names, self.periods)

    @cached_property
    def damping_shares(self) -> Floats:
        """How strongly a descent damps each parameter. The linear ones hardly need it."""
        shares = np.full(len(self.names), 1e-2)
        shares[self.linear] = 1e-6
        return shares

    @cached_property
    def _programs(self) -> tuple[Program, ...]:
        linear = [self.slopes[j] for j in self.linear]
        lists = [self.tree], [self.tree, *linear], [self.tree, *self.slopes], self.positive
        return tuple(Program(trees, self.names) for trees in lists)

    def __getstate__(self) -> dict[str, Any]:
        # These are worked out again, and can be nested too deep to pickle.
        return {k: value for k, value in vars(self).items() if k not in ("_programs", "slopes")}

    def evaluate(self, theta: Floats, X: Floats, order: int = 0) -> tuple[Floats, Floats]:
        """Return f (batch, n) and its derivatives (batch, ·, n).

        They are by no parameter for `order` 0, by the linear ones for 1, and by all for 2. X is
        (n, k), or (batch, n, k).
        """
        if X.shape[-2] > 2 * _BLOCK_ROWS and theta.ndim == 2:
            return self._in_blocks(theta, X, order)
        f, *slopes = self._programs[order](theta, X)
        J = np.empty((len(theta), len(slopes), X.shape[-2]))
        for j, slope in enumerate(slopes):
            J[:, j] = slope
        zero_unless_finite(J)  # as 0 · ∞ at a zero dose, whose limit is 0
        return f if np.shape(f) == J.shape[::2] else f + np.zeros(J.shape[::2]), J

    def _in_blocks(self, theta: Floats, X: Floats, order: int) -> tuple[Floats, Floats]:
        """Evaluate long data a block at a time, so that the program's values stay in the cache."""
        count, n = (0, len(self.linear), len(self.names))[order], X.shape[-2]
        f, J = np.empty((len(theta), n)), np.empty((len(theta), count, n))
        for at in range(0, n, _BLOCK_ROWS):
            rows = slice(at, at + _BLOCK_ROWS)
            f[:, rows], J[..., rows] = Curve.evaluate(self, theta, X[..., rows, :], order)
        return f, J

    def with_slopes(self, theta: Floats, X: Floats, order: int) -> tuple[Floats, Slopes]:
        """Return what `evaluate` does, with the derivatives in their most compact form."""
        f, J = self.evaluate(theta, X, order)
        return f, Slopes(J)

    def allows(self, theta: Floats) -> Mask:
        conditions = [value[:, 0] > 0 for value in self._programs[3](theta, theta)]
        return reduce(np.logical_and, conditions) if conditions else np.ones(len(theta), bool)

    @cached_property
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

    def jacobians(self, X: Floats, coefs: Floats) -> Floats:
        """Return the `jacobian` of each fit of a batch, where each has its own X."""
        if len(coefs) == 1:
            return self.jacobian(X[0], coefs[0])[None]
        with np.errstate(all="ignore"):
            return self.evaluate(coefs, X, 2)[1].transpose(0, 2, 1)

    def box(self, X: Floats) -> Box:
        limits, nodes = self.layout(X[:, 0]) if self.layout else ({}, {})
        low, high = np.array([limits.get(name, (-np.inf, np.inf)) for name in self.names]).T
        box = Box(low, high, np.isin(self.names, self.logged))
        if not nodes:
            return box
        zeros = np.zeros(len(next(iter(nodes.values()))))
        grid = np.column_stack([nodes.get(name, zeros) for name in self.names])
        return replace(box, nodes=box.clipped(grid))
