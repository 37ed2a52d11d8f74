"""The terms and derived values of many fits of one form, as arrays with an axis for the groups."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from l1l2core.curves.trees.formula import Tree
from l1l2core.validation import Floats, Mask

from .analysis import Analysis
from .estimates import estimates
from .parameters import derived_trees, with_slopes

# These are what a line can derive of itself, up to a constant factor.
_OF_A_LINE: dict[str, Tree] = {
    "x_intercept": ("divide", ("par", "intercept"), ("par", "slope")),
    "half_life": ("divide", ("num", 1.0), ("par", "slope")),
    "doubling_time": ("divide", ("num", 1.0), ("par", "slope")),
}


@dataclass(frozen=True, eq=False)
class GroupEstimates:
    """One value of the ℓ1□ℓ2 fit in each group. It is NaN in a group that lacks it.

    `slopes` are its derivatives by the terms. The length of a row of `cov_factor` is its standard
    error, by the delta method. `tree` is the expression of a derived value.
    """

    value: Floats
    low: Floats
    high: Floats
    slopes: Floats
    cov_factor: Floats
    tree: Tree | None = None

    @property
    def error(self) -> Floats:
        return np.hypot.reduce(self.cov_factor, axis=1)

    @property
    def is_determined(self) -> Mask:
        return np.isfinite(self.value + self.error) & np.isfinite(self.low) & np.isfinite(self.high)


def form_of(analysis: Analysis) -> tuple[object, ...]:
    """Return what two fits must have in common for their parameters to mean the same."""
    return analysis.model.curve, analysis.model.formula.response_label, *analysis.model.names


def values_across(analyses: Sequence[Analysis]) -> dict[str, GroupEstimates]:
    """Return each term and then each derived value of these fits, which have one form."""
    model, count = analyses[0].model, len(analyses)
    coef = np.array([each.l1l2.coef for each in analyses])
    factors = _padded([each.uncertainty["l1l2"].cov_factor for each in analyses])
    numbers: dict[str, Floats] = {}
    for g, analysis in enumerate(analyses):
        for each in estimates(analysis):
            if each.kind == "derived" and each.term in model.names:
                continue
            if each.term not in numbers:
                numbers[each.term] = np.full((3, count), np.nan)
            numbers[each.term][:, g] = each.value, each.low, each.high
    lines = dict.fromkeys(line for each in analyses for line in each.spec.questions.derived)
    asked = derived_trees(model, lines)
    found = {}
    for name, (value, low, high) in numbers.items():
        tree = None
        if name in model.names:
            slopes = np.broadcast_to(np.eye(len(model.names))[model.names.index(name)], coef.shape)
        elif name in asked:
            tree = asked[name]
            slopes = with_slopes(tree, model, coef)[1]
        else:
            tree = _OF_A_LINE[name]
            unscaled, slopes = with_slopes(tree, model, coef)
            with np.errstate(all="ignore"):
                slopes = slopes * (value / unscaled)[:, None]
        found[name] = GroupEstimates(
            value, low, high, slopes, np.einsum("gj,gjk->gk", slopes, factors), tree
        )
    if model.curve and model.curve.has_a_start:
        is_flat = np.array([each.is_flat for each in analyses])
        _take_errors_from_intervals(found[model.curve.rate_name], is_flat, analyses)
        if "lag" in found:
            _take_errors_from_intervals(found["lag"], found["lag"].value == 0, analyses)
    return found


def _take_errors_from_intervals(
    values: GroupEstimates, chosen: Mask, analyses: Sequence[Analysis]
) -> None:
    """A flat trace's rate and a lag of 0 do not move with the terms, so the delta method fails.

    Where groups share a parameter, their errors are linked, and these values are left open.
    """
    for g in np.flatnonzero(chosen).tolist():
        analysis, choice = analyses[g], analyses[g].model.formula.curve
        quantile = analysis.uncertainty["l1l2"].quantile(analysis.spec.level)
        error = (values.high[g] - values.value[g]) / quantile
        values.cov_factor[g] = 0.0
        values.cov_factor[g, 0] = np.nan if choice and choice.share else error


def _padded(factors: list[Floats]) -> Floats:
    """Return the factors as one array. A group with few rows can have fewer columns."""
    padded = np.zeros((len(factors), len(factors[0]), max(factor.shape[1] for factor in factors)))
    for g, factor in enumerate(factors):
        padded[g, :, : factor.shape[1]] = factor
    return padded
