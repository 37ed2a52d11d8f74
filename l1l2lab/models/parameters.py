"""The values that are derived from a fit's parameters, with their intervals."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.curves.catalogue import CURVES
from l1l2core.curves.descent import quiet
from l1l2core.curves.errors import CurveUncertainty
from l1l2core.curves.trees.calculus import Program, derivative
from l1l2core.curves.trees.formula import Tree, leaves, nearest, parse, substituted
from l1l2core.linalg import norm
from l1l2core.validation import Floats

from ..spec.jobs import JOBS
from .analysis import Analysis
from .data.curves import CurveData
from .model import Model

_ADDED = re.compile(r"add(?:ed|ition)|spike|zugabe|zugesetzt", re.IGNORECASE)


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def _parameter_names(model: Model) -> list[str]:
    """Return the names by which an expression knows the terms. A line's second is "slope"."""
    if model.is_linear and len(model.names) == 2 and model.names[0] == "intercept":
        return ["intercept", "slope"]
    return model.names


def derived_trees(model: Model, lines: Iterable[str]) -> dict[str, Tree]:
    """Return the shape's own derived values, then those of lines such as "ratio = vmax/km"."""
    names = _parameter_names(model)
    trees = dict(model.curve.derived) if model.curve else {}
    for line in filter(str.strip, lines):
        name, _, text = (part.strip() for part in line.rpartition("="))
        tree = substituted(parse(text), {("par", known): each for known, each in trees.items()})
        unknown = [each for each in leaves(tree, "par") if each not in names]
        if leaves(tree, "x"):
            unknown.append("x")
        if unknown:
            raise InputError(
                f"“{unknown[0]}” is not a parameter. {nearest(unknown[0], [*names, *trees])}"
            )
        trees[name or text] = tree
    return trees


def derived(analysis: Analysis) -> dict[str, Estimate]:
    """Return the shape's own values and those that were asked for, all of the ℓ1□ℓ2 fit."""
    trees = derived_trees(analysis.model, analysis.spec.questions.derived)
    spread = analysis.uncertainty["l1l2"]
    data, level = analysis.data, analysis.spec.level
    if isinstance(spread, CurveUncertainty) and isinstance(data, CurveData):
        found = {
            name: Estimate(*spread.derived(data.renamed(tree), level))
            for name, tree in trees.items()
        }
        if analysis.is_flat and analysis.model.curve is CURVES["progress"]:
            slope, error = plain_slope(analysis)
            reach = spread.quantile(level) * error
            return found | {"initial_rate": Estimate(slope, slope - reach, slope + reach)}
        return _of_a_culture(analysis, found) if is_a_culture(analysis.model) else found
    wanted = analysis.spec.questions.x_intercept or _ADDED.search(
        analysis.model.only_predictor or ""
    )
    found = {name: _by_delta_method(tree, analysis) for name, tree in trees.items()}
    if wanted:
        found |= x_intercept(analysis)
    return _time_to_halve_or_double(analysis) | found


def plain_slope(analysis: Analysis, of_the_log: bool = False) -> tuple[float, float]:
    """Return the slope of a straight line through a trace, and its standard error."""
    kept = ~analysis.outliers.flagged
    # A curve can leap to one wrong reading, which is then not flagged.
    if (response := analysis.data.response) and response.lone is not None:
        kept[response.lone] = False
    x, y = analysis.model.X[kept, 0], analysis.data.y[kept]
    # A flat trace whose readings differ fourfold is mostly noise, which the logarithm blows up.
    if of_the_log and y.min() < y.max() / 4:
        y = y + analysis.model.blank
    y = np.log(y) if of_the_log and y.min() > 0 else y
    x, y = x - x.mean(), y - y.mean()
    slope = float(x @ y / (x @ x))
    return slope, norm(y - slope * x) / norm(x) / max(len(y) - 2, 1) ** 0.5


def is_a_culture(model: Model) -> bool:
    return model.curve is not None and model.curve.name in JOBS["growth"].curves


def lacks_its_blank(model: Model) -> bool:
    return is_a_culture(model) and not (model.formula.subtract_blank or "blank" in model.fixed)


def hides_its_lag(model: Model) -> bool:
    """Return whether a blank of unknown size could be what looks like cells at rest."""
    is_logistic = model.curve is not None and model.curve.name == "culture"
    return is_logistic and lacks_its_blank(model)


def _of_a_culture(analysis: Analysis, found: dict[str, Estimate]) -> dict[str, Estimate]:
    """A culture that does not grow has a rate of 0, and no lag is negative."""
    if analysis.is_flat or found["yield"].value <= 0:
        never = Estimate(np.inf, np.inf, np.inf)
        return found | {"growth_rate": Estimate(0.0, 0.0, 0.0), "doubling_time": never}
    value, low, high = found["lag"]
    value, low = (0.0, 0.0) if hides_its_lag(analysis.model) else (value, max(low, 0.0))
    return found | {"lag": Estimate(value, low, high)}


def _time_to_halve_or_double(analysis: Analysis) -> dict[str, Estimate]:
    """Return the half-life or the doubling time of a line in log y over time, or else nothing."""
    model, transform = analysis.model, analysis.model.formula.transform
    if not (model.is_straight_line and transform.is_log and model.is_over_time):
        return {}
    slope = float(analysis.l1l2.coef[1])
    if slope == 0:
        return {}
    slowest, fastest = np.sort(np.sign(slope) * analysis.limits()[1]).tolist()
    twofold = float(transform(np.array(2.0)))
    longest = twofold / slowest if slowest > 0 else np.inf
    name = "half_life" if slope < 0 else "doubling_time"
    return {name: Estimate(twofold / abs(slope), twofold / fastest, longest)}


def x_intercept(analysis: Analysis) -> dict[str, Estimate]:
    """Return where a straight line reaches zero, with Fieller's interval, or else nothing."""
    model, spread = analysis.model, analysis.uncertainty["l1l2"]
    if not model.is_straight_line or not analysis.l1l2.coef[1]:
        return {}
    with np.errstate(all="ignore"):
        # Measured from the crossing, so that x far from 0 keeps its digits.
        value = -analysis.l1l2.coef[0] / analysis.l1l2.coef[1]
        level, slope = (
            np.array([[1, value], [0, 1]])
            @ spread.cov_factor
            * spread.quantile(analysis.spec.level)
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
def with_slopes(tree: Tree, model: Model, coef: Floats) -> tuple[Floats, Floats]:
    """Return an expression's value for each row of `coef`, and its derivative by each term."""
    names = _parameter_names(model)
    program = Program([tree, *(derivative(tree, name) for name in names)], names)
    columns = [np.broadcast_to(each, (len(coef), 1)) for each in program(coef, coef)]
    return columns[0][:, 0], np.hstack(columns[1:])


@quiet
def derived_with_errors(analysis: Analysis, key: str) -> dict[str, tuple[float, float]]:
    """Return each derived value of any fit, and its standard error by the delta method."""
    model, found = analysis.model, {}
    for name, tree in derived_trees(model, analysis.spec.questions.derived).items():
        value, slopes = with_slopes(tree, model, analysis.fits[key].coef[None])
        found[name] = (
            float(value[0]),
            float(np.linalg.norm(slopes @ analysis.uncertainty[key].cov_factor)),
        )
    return found


@quiet
def _by_delta_method(tree: Tree, analysis: Analysis) -> Estimate:
    (value,), slopes = with_slopes(tree, analysis.model, analysis.l1l2.coef[None])
    (half_width,) = analysis.uncertainty["l1l2"].half_widths(slopes, analysis.spec.level)
    return Estimate(float(value), float(value - half_width), float(value + half_width))
