"""What follows from a curve's parameters: derived values, and how the groups differ."""

import math
import re
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from l1l2core import InputError
from l1l2core.curves.calculus import Program, derivative
from l1l2core.curves.errors import CurveUncertainty
from l1l2core.curves.formula import Tree, leaves, nearest, parse, substituted
from l1l2core.curves.search import quiet
from l1l2core.linalg import norm

from ..analysis import Analysis
from ..checks.curves import undetermined
from ..curves import CurveSample, SharedSample
from ..groups import fitted_groups

_ADDED = re.compile(r"add(?:ed|ition)|spike|zugabe|zugesetzt", re.IGNORECASE)
_MOST_COMPARED_GROUPS = 8  # with more, each is compared with the first alone


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def derived(analysis: Analysis) -> dict[str, Estimate]:
    """The shape's own values, then those that were asked for; all of the ℓ1□ℓ2 fit."""
    curve = analysis.model.curve
    lines = [line for line in analysis.settings.questions.derived if line.strip()]
    names = analysis.model.names
    trees = dict(curve.derived) if curve else {}
    if not curve:  # a straight line's terms go by these names
        names = ["intercept", "slope"] if len(names) == 2 and names[0] == "intercept" else names
    for line in lines:
        name, _, text = (part.strip() for part in line.rpartition("="))
        tree = substituted(parse(text), {("par", known): each for known, each in trees.items()})
        if unknown := [each for each in leaves(tree, "par") if each not in names] or ["x"] * bool(
            leaves(tree, "x")
        ):
            raise InputError(
                f"“{unknown[0]}” is not a parameter. {nearest(unknown[0], [*names, *trees])}"
            )
        trees[name or text] = tree
    spread, sample, level = analysis.uncertainty["l1l2"], analysis.sample, analysis.settings.level
    if isinstance(spread, CurveUncertainty) and isinstance(sample, CurveSample):
        return {
            name: Estimate(*spread.derived(sample.renamed(tree), level))
            for name, tree in trees.items()
        }
    wanted = analysis.settings.questions.x_intercept or _ADDED.search(
        analysis.model.only_predictor or ""
    )
    return {name: _by_delta_method(tree, names, analysis) for name, tree in trees.items()} | (
        x_intercept(analysis) if wanted else {}
    )


def x_intercept(analysis: Analysis) -> dict[str, Estimate]:
    """Where a straight line reaches zero, with Fieller's interval. Empty for any other model."""
    model, spread = analysis.model, analysis.uncertainty["l1l2"]
    if model.names != ["intercept", model.only_predictor] or not analysis.l1l2.coef[1]:
        return {}
    with np.errstate(all="ignore"):
        # Measured from the crossing, so that x far from 0 keeps its digits.
        value = -analysis.l1l2.coef[0] / analysis.l1l2.coef[1]
        level, slope = (
            np.array([[1, value], [0, 1]])
            @ spread.root
            * spread.quantile(analysis.settings.level)
            / analysis.l1l2.coef[1]
        )
        a, b, c = 1 - slope @ slope, level @ slope, level @ level
        ends = (
            value + (b + np.array([-1, 1]) * np.sqrt(b * b + a * c)) / a
            if a > 0
            else (-np.inf, np.inf)
        )
    return {"x_intercept": Estimate(float(value), *map(float, ends))}


@quiet
def _by_delta_method(tree: Tree, names: list[str], analysis: Analysis) -> Estimate:
    coef = analysis.l1l2.coef[None]
    program = Program([tree, *(derivative(tree, name) for name in names)], names)
    value, *slopes = (float(np.ravel(each)[0]) for each in program(coef, coef))
    reach = float(
        analysis.uncertainty["l1l2"].half_widths(np.array([slopes]), analysis.settings.level)[0]
    )
    return Estimate(value, value - reach, value + reach)


@dataclass(frozen=True)
class Comparison:
    """The second group's value over the first's, or less the first's."""

    parameter: str
    groups: tuple[str, str]
    is_ratio: bool
    estimate: Estimate
    p_value: float


def comparisons(pooled: Analysis) -> list[Comparison]:
    """For each parameter that is neither shared nor fixed, the curve's key parameter first."""
    fitted = {level: each for level, each in fitted_groups(pooled).items() if each.model.curve}
    if len({each.model.curve for each in fitted.values()}) != 1:
        return []
    model, levels = next(iter(fitted.values())).model, list(fitted)
    assert model.curve and model.formula.curve
    common, key = {*model.formula.curve.share, *dict(model.formula.curve.fix)}, model.curve.key
    pairs = list(combinations(levels, 2))[
        : None if len(levels) <= _MOST_COMPARED_GROUPS else len(levels) - 1
    ]
    names = sorted(
        (name for name in model.names if name not in common), key=lambda name: name != key
    )
    return [
        _compared(name, pair, fitted[pair[0]], fitted[pair[1]]) for name in names for pair in pairs
    ]


def _compared(name: str, pair: tuple[str, str], *both: Analysis) -> Comparison:
    assert both[0].model.curve
    j, spreads = both[0].model.names.index(name), [each.uncertainty["l1l2"] for each in both]
    a, b = (float(each.l1l2.coef[j]) for each in both)
    is_ratio = name in both[0].model.curve.logged and a * b > 0
    first, second = (
        spread.root[j] / (value if is_ratio else 1)
        for spread, value in zip(spreads, (a, b), strict=True)
    )
    if isinstance(both[0].sample, SharedSample):
        error, df = norm(second - first), spreads[0].df
    else:  # Welch's degrees of freedom
        error = float(np.hypot(norm(first), norm(second)))
        df = 1 / (
            sum(
                (norm(part) / (error or 1)) ** 4 / spread.df
                for part, spread in zip((first, second), spreads, strict=True)
            )
            or 1
        )
    change = math.log(b / a) if is_ratio else b - a
    reach = error * float(stdtrit(df, (1 + both[0].settings.level) / 2))
    if any(undetermined(each)[j] for each in both):
        change, reach = np.nan, np.nan
    values = change + np.array([0, -reach, reach])
    p = 2 * float(stdtr(df, -abs(change) / (error or 1e-300)))
    return Comparison(
        name,
        pair,
        is_ratio,
        Estimate(*(np.exp(values.clip(max=700)) if is_ratio else values).tolist()),
        p,
    )
