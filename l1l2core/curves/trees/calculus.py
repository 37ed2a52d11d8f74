"""Exact derivatives of a tree, and a flat program of NumPy calls that works trees out."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from ...validation import Floats
from .formula import LEAVES, Tree, post_order

ZERO = ("num", 0.0)
ONE = ("num", 1.0)
TWO = ("num", 2.0)


def _plus(a: Tree, b: Tree) -> Tree:
    if a == ZERO:
        return b
    return a if b == ZERO else ("add", a, b)


def _minus(a: Tree) -> Tree:
    return ZERO if a == ZERO else ("negative", a)


def _times(a: Tree, b: Tree) -> Tree:
    if ZERO in (a, b):
        return ZERO
    if a == ONE:
        return b
    return a if b == ONE else ("multiply", a, b)


def _over(a: Tree, b: Tree) -> Tree:
    return ZERO if a == ZERO else ("divide", a, b)


# The derivative of f = function(u) by u.
_OUTER: dict[str, Callable[[Tree, Tree], Tree]] = {
    "negative": lambda u, f: ("num", -1.0),
    "exp": lambda u, f: f,
    "log": lambda u, f: _over(ONE, u),
    "log10": lambda u, f: _over(("num", 1 / math.log(10)), u),
    "log2": lambda u, f: _over(("num", 1 / math.log(2)), u),
    "sqrt": lambda u, f: _over(("num", 0.5), f),
    "abs": lambda u, f: ("sign", u),
    "sign": lambda u, f: ZERO,
    "sin": lambda u, f: ("cos", u),
    "cos": lambda u, f: _minus(("sin", u)),
    "tan": lambda u, f: _plus(ONE, _times(f, f)),
    "sinh": lambda u, f: ("cosh", u),
    "cosh": lambda u, f: ("sinh", u),
    "tanh": lambda u, f: ("subtract", ONE, _times(f, f)),
    "arctan": lambda u, f: _over(ONE, _plus(ONE, _times(u, u))),
    "expit": lambda u, f: _times(f, ("subtract", ONE, f)),
    "erf": lambda u, f: _times(("num", 2 / math.pi**0.5), ("exp", _minus(_times(u, u)))),
}


def derivative(tree: Tree, name: str) -> Tree:
    done: dict[int, Tree] = {}
    for node in post_order(tree):
        if node[0] in LEAVES:
            done[id(node)] = ONE if node == ("par", name) else ZERO
        else:
            done[id(node)] = _chain_rule(node, [done[id(branch)] for branch in node[1:]])
    return done[id(tree)]


def _chain_rule(tree: Tree, inner: list[Tree]) -> Tree:
    """Return the derivative of an operation, from those of its arguments."""
    kind, *parts = tree
    if kind in _OUTER:
        return _times(_OUTER[kind](parts[0], tree), inner[0])
    (a, b), (da, db) = parts, inner
    if kind in ("add", "subtract"):
        return _plus(da, db if kind == "add" else _minus(db))
    if kind == "multiply":
        return _plus(_times(da, b), _times(a, db))
    if kind == "divide":
        return _over(_plus(da, _minus(_times(tree, db))), b)
    lower = a if b == TWO else ("power", a, ("subtract", b, ONE))
    return _plus(_times(_times(b, da), lower), _times(_times(tree, ("log", a)), db))


def _expit(u: Floats) -> Floats:
    """Return the logistic function of u, several times quicker than SciPy does."""
    found = np.negative(np.atleast_1d(u))
    np.exp(found, out=found)
    found += 1
    return np.reciprocal(found, out=found)


# A function and the places of its arguments, or a kind of leaf and its value.
_Step = tuple[Any, Any, int | None]


class Program:
    """Works out several trees at once, each shared part once, for a batch of parameters."""

    def __init__(self, trees: Sequence[Tree], names: Sequence[str]) -> None:
        steps: dict[_Step, int] = {}
        places: dict[int, int] = {}  # by identity, since derivatives share whole branches
        for node in post_order(*trees):
            kind, *parts = node
            if kind in LEAVES:
                step: _Step = kind, names.index(parts[0]) if kind == "par" else parts[0], None
            else:
                first, *second = (places[id(part)] for part in parts)
                function = {"expit": _expit, "erf": special.erf}.get(kind) or getattr(np, kind)
                step = function, first, next(iter(second), None)
            places[id(node)] = steps.setdefault(step, len(steps))
        self._steps, self._outputs = list(steps), [places[id(tree)] for tree in trees]

    def __call__(self, theta: Floats, X: Floats) -> list[Any]:
        """Return the value of each tree, in a form that broadcasts to (batch, n).

        `theta` is (batch, p), or (batch, p, n) where each row has its own parameters. X is (n, k),
        or (batch, n, k) where each fit has its own. Callers silence overflow.
        """
        parameters = theta if theta.ndim == 3 else theta[..., None]
        values: list[Any] = []
        for function, a, b in self._steps:
            if b is not None:
                values.append(function(values[a], values[b]))
            elif function.__class__ is not str:
                values.append(function(values[a]))
            elif function == "par":
                values.append(parameters[:, a])
            else:
                values.append(X[..., a] if function == "x" else a)
        return [values[place] for place in self._outputs]
