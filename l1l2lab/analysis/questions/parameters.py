"""The values that are derived from a fit's parameters, with their intervals."""

import re
from typing import NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.curves.calculus import Program, derivative
from l1l2core.curves.errors import CurveUncertainty
from l1l2core.curves.formula import Tree, leaves, nearest, parse, substituted
from l1l2core.curves.search import quiet

from ..analysis import Analysis
from ..curves import CurveSample

_ADDED = re.compile(r"add(?:ed|ition)|spike|zugabe|zugesetzt", re.IGNORECASE)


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
    spread = analysis.uncertainty["l1l2"]
    sample = analysis.sample
    level = analysis.settings.level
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
        a = 1 - slope @ slope
        b = level @ slope
        c = level @ level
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
