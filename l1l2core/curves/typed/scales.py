"""Sizes for a formula's parameters, read from the formula itself.

A parameter matters where the term that holds it is about as large as what it is added to, or about
1 inside a function such as exp. Drawing at those sizes finds E in exp(−E / (1.38e-23·x)) as
readily as k in exp(−k·x), whatever the units.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...validation import Floats, Mask
from ..curve import Curve
from ..trees.calculus import ONE, Program
from ..trees.formula import LEAVES, Tree, leaves

# Through these operations, a term stays a power of its parameter.
_KEEP_A_POWER = ("multiply", "divide", "negative", "sqrt", "abs")
_ROWS_TRIED = 12
_MOST_BALANCES = 6  # for each parameter


class Balance(NamedTuple):
    """`parameter` indexes the curve's names. `sides` works out its term and that term's match."""

    parameter: int
    sides: Program


def balanced(
    curve: Curve, theta: Floats, movable: Mask, X: Floats, random: np.random.RandomState
) -> Floats:
    """Return `theta` with each `movable` value rescaled, so that its term is near its match."""
    theta, balances = theta.copy(), _balances(curve)
    for j in random.permutation(len(curve.names)):
        own = [balance for balance in balances if balance.parameter == j]
        picks = random.randint(max(len(own), 1), size=len(theta))
        for pick, balance in enumerate(own):
            rows = np.flatnonzero(movable[:, j] & (picks == pick))
            if len(rows):
                sample = X[random.randint(len(X), size=_ROWS_TRIED)]
                theta[rows, j] = _rescaled(balance, theta[rows], sample, random)
    return theta


def _rescaled(balance: Balance, theta: Floats, X: Floats, random: np.random.RandomState) -> Floats:
    j, count = balance.parameter, len(theta)
    doubled = theta.copy()
    doubled[:, j] *= 2
    term, match, term_doubled = (
        np.broadcast_to(values, (count, len(X)))
        for values in (*balance.sides(theta, X), balance.sides(doubled, X)[0])
    )
    at = np.arange(count), random.randint(len(X), size=count)
    power = np.log2(np.abs(term_doubled[at] / term[at]))
    # Either the term's value is matched, or how much it varies over the data.
    by_range = (random.random_sample(count) < 0.5) & (np.ptp(term, axis=1) > 0)
    size = np.where(by_range, np.ptp(term, axis=1), np.abs(term[at]))
    # A place, such as a peak's centre, must be matched closely. A rate needs only its decade.
    decades = np.where(random.random_sample(count) < 0.3, 0.01, 0.6)
    wanted = np.abs(match[at]) * 10 ** (decades * random.standard_normal(count))
    new = theta[:, j] * (wanted / size) ** (1 / power)
    return np.where(np.isfinite(new) & (new != 0), new, theta[:, j])


@lru_cache(maxsize=64)
def _balances(curve: Curve) -> list[Balance]:
    found = []
    for j, name in enumerate(curve.names):
        pairs = [(term, match) for term, match in _matches(curve.tree) if _is_power(term, name)]
        found += [Balance(j, Program(pair, curve.names)) for pair in pairs[:_MOST_BALANCES]]
    return found


def _matches(tree: Tree) -> Iterator[tuple[Tree, Tree]]:
    """Yield each term with what sets its size: its neighbour in a sum, or 1 inside a function."""
    waiting = [(tree, False)]
    while waiting:
        node, is_argument = waiting.pop()
        kind, *parts = node
        if kind in ("add", "subtract"):
            yield parts[0], parts[1]
            yield parts[1], parts[0]
            waiting += [(part, is_argument) for part in parts]
            continue
        if is_argument:
            yield node, ONE
        if kind == "power":
            waiting += [(parts[0], bool(leaves(parts[1], "par"))), (parts[1], True)]
        elif kind not in LEAVES:
            waiting += [(part, kind not in _KEEP_A_POWER) for part in parts]


def _is_power(term: Tree, name: str) -> bool:
    """Return whether the parameter is a factor of the term, to some fixed power."""
    waiting = [term]
    while waiting:
        kind, *parts = waiting.pop()
        if kind == "par" and parts[0] == name:
            return True
        if kind in _KEEP_A_POWER:
            waiting += parts
        elif kind == "power" and not leaves(parts[1], "par"):
            waiting.append(parts[0])
    return False
