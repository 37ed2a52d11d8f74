"""The named curves in other words. A shape is not a mechanism, so it may need plainer names."""

import math
import re
from dataclasses import replace
from functools import cache, partial

from ..validation import Floats
from .catalogue import CURVES, Laid
from .curve import Curve, Layout
from .trees.formula import Tree, parse, substituted

_NAMES = {
    "ec50": "midpoint",
    "hill": "steepness",
    "vmax": "limit",
    "km": "half",
    "plateau": "limit",
}
_TITLES = {
    "logistic": ("S-curve in log x", "an S-shaped curve in log x"),
    "logistic5": ("Asymmetric S-curve in log x", "an asymmetric S-shaped curve in log x"),
    "saturation": ("Hyperbola", "a hyperbola"),
    "decay": ("Exponential with a limit", "an exponential that levels off"),
    "two-decays": ("Two exponentials", "a sum of two exponentials"),
    "growth": ("Exponential", "an exponential"),
    "sigmoid": ("S-curve", "an S-shaped curve"),
    "gompertz": ("Asymmetric S-curve", "an asymmetric S-shaped curve"),
}


def _name(name: str) -> str:
    return _NAMES.get(name, name)


def _tree(tree: Tree) -> Tree:
    return substituted(tree, {("par", old): ("par", new) for old, new in _NAMES.items()})


def _layout(layout: Layout, x: Floats) -> Laid:
    limits, nodes = layout(x)
    return (
        {_name(name): ends for name, ends in limits.items()},
        {_name(name): values for name, values in nodes.items()},
    )


@cache
def in_plain_words(name: str) -> Curve:
    """Return a named curve with no word of a mechanism, such as an EC50 or a half-life."""
    curve = CURVES[name]
    if name not in _TITLES or curve.layout is None:
        return curve
    title, words = _TITLES[name]
    return replace(
        curve,
        formula=re.sub(r"\w+", lambda word: _name(word[0]), curve.formula),
        tree=_tree(curve.tree),
        names=tuple(map(_name, curve.names)),
        layout=partial(_layout, curve.layout),
        logged=tuple(map(_name, curve.logged)),
        signed=tuple(map(_name, curve.signed)),
        positive=tuple(map(_tree, curve.positive)),
        steepest=curve.steepest and (_name(curve.steepest[0]), curve.steepest[1]),
        key=_name(curve.key),
        title=title,
        words=words,
        derived=(),
        leading=(),
    )


@cache
def on_log_doses(base: float) -> Curve:
    """Return the dose–response curve for an x that is the dose's logarithm to this base."""
    log = math.log(base)
    derived = {"ec50": f"exp(({log!r})*midpoint)", "hill": f"1/(({log!r})*width)"}
    return replace(
        CURVES["sigmoid"],
        title="Dose–response on log doses",
        words="a dose–response curve",
        derived=tuple((name, parse(text)) for name, text in derived.items()),
        leading=("ec50",),
    )
