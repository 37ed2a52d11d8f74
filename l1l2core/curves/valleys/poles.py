"""Whether a typed formula divides by zero somewhere between the rows."""

import numpy as np

from ...validation import Floats, Mask
from ..curve import Curve
from ..trees.calculus import Program
from ..trees.formula import Tree, post_order


def has_pole(curve: Curve, theta: Floats, X: Floats) -> Mask:
    """Return which fits of a batch have a divisor that takes both signs among the rows."""
    found = np.zeros(len(theta), bool)
    if curve.reads_its_formula:
        for divisor in Program(_divisors(curve.tree), curve.names)(theta, X):
            values = np.broadcast_to(divisor, (len(theta), X.shape[-2]))
            found |= (values < 0).any(axis=1) & (values > 0).any(axis=1)
    return found


def _divisors(tree: Tree) -> list[Tree]:
    found: list[Tree] = []
    for kind, *parts in post_order(tree):
        if kind == "divide":
            found += _factors(parts[1])
        elif kind == "power" and _is_negative(parts[1]):
            found += _factors(parts[0])
        elif kind == "tan":
            found.append(("cos", parts[0]))
    return found


def _is_negative(tree: Tree) -> bool:
    return bool(tree[0] == "negative" and tree[1][0] == "num")


def _factors(tree: Tree) -> list[Tree]:
    """Return the parts of which each makes the whole 0, since a square would hide their signs."""
    if tree[0] == "multiply":
        return _factors(tree[1]) + _factors(tree[2])
    return _factors(tree[1]) if tree[0] in ("power", "abs") else [tree]
