"""How the groups differ: in their parameters and derived values, or in their slopes."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from l1l2core.curves.trees.formula import leaves, post_order
from l1l2core.inference.equality import equality_test
from l1l2core.inference.multiple import holm
from l1l2core.validation import Floats, Indices, Mask

from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.fit_set import FitSet
from ...models.group_estimates import GroupEstimates, form_of, values_across
from ...models.groups import shares
from ...models.model import Model
from ...models.parameters import Estimate, hides_its_lag, is_a_culture
from ...reading.layout.naming import may_name_a_blank

# With more groups than this, each is compared with one alone, and the lowest with the highest.
MOST_PAIRED_GROUPS = 8
_PRODUCTS = ("multiply", "divide", "power", "sqrt", "exp")
_LOGS = ("log", "log10", "log2")


@dataclass(frozen=True)
class Comparison:
    """The second group's value over the first's, or less the first's.

    `p_adjusted` allows for all the comparisons that are made. The numbers are NaN where the data
    do not determine one of the two values. A value that only restates another parameter, as a
    half-life does a rate, `follows` that one and has its p-values.
    """

    parameter: str
    groups: tuple[str, str]
    is_ratio: bool
    estimate: Estimate
    p_value: float
    p_adjusted: float = np.nan
    follows: str = ""


class Compared(NamedTuple):
    """The groups that can be compared, and the values that each of them has for itself."""

    levels: list[str]
    values: dict[str, GroupEstimates]


class _Tests(NamedTuple):
    """One value in each pair. `change` is the difference, or the logarithm of the ratio."""

    is_ratio: Mask
    change: Floats
    reach: Floats
    p_value: Floats


@stage()
def compared(fits: FitSet) -> Compared:
    control = fits.control
    if fits.subjects:  # They are compared across the subjects instead.
        return Compared([], {})
    # Lines have one test of all their slopes, unless there is a control to compare with.
    fitted = {level: each for level, each in fits.fits.items() if each.model.curve or control}
    fitted = {k: each for k, each in fitted.items() if k == control or not _is_a_blank(k, each)}
    if control in fitted:
        form = form_of(fitted[control])
        fitted = {level: each for level, each in fitted.items() if form_of(each) == form}
    has_one_form = len(set(map(form_of, fitted.values()))) == 1
    if len(fitted) < 2 or not has_one_form or control not in (None, *fitted):
        return Compared([], {})
    return Compared(list(fitted), own_values(list(fitted.values())))


def _is_a_blank(level: str, analysis: Analysis) -> bool:
    return is_a_culture(analysis.model) and analysis.is_flat and may_name_a_blank(level)


def own_values(analyses: list[Analysis]) -> dict[str, GroupEstimates]:
    """Return the values that each of these fits has for itself, the most telling first."""
    model, values = analyses[0].model, values_across(analyses)
    own = _own_terms(model)
    names = own + [
        name for name, each in values.items() if each.tree and _terms_in(each, model, own)
    ]
    if model.curve and model.curve.restated:
        unknown = ["lag"] if hides_its_lag(model) else []
        names = [name for name in names if name not in (*own, *unknown)] or names
    for first in {"max_rate", "ec50"} & set(model.curve.leading if model.curve else ()):
        names.sort(key=first.__ne__)
    return {name: values[name] for name in names}


def _own_terms(model: Model) -> list[str]:
    """Return the parameters that each group has for itself, the most telling first."""
    if model.curve is None or model.formula.curve is None:
        return sorted(model.names, key=lambda name: name == "intercept")
    common, key = {*model.formula.curve.share, *model.fixed}, model.curve.key
    return sorted((name for name in model.names if name not in common), key=lambda n: n != key)


def _terms_in(derived: GroupEstimates, model: Model, own: list[str]) -> list[str]:
    """Return those of a group's `own` terms that a derived value moves with."""
    return [name for name in own if derived.slopes[:, model.names.index(name)].any()]


@stage()
def comparisons(fits: FitSet) -> list[Comparison]:
    """Compare each value that is neither shared nor fixed, the most telling one first.

    Within a value, the differences that show come first, and the largest first among them.
    """
    levels, values = compared(fits)
    if not values:
        return []
    analyses = [fits.fits[level] for level in levels]
    control = fits.control
    pairs = _pairs(levels, control, next(iter(values.values())))
    dfs = np.array([each.uncertainty["l1l2"].df for each in analyses])
    model = analyses[0].model
    tests = {
        name: _tested(fits, each, pairs, are_ratios(name, each, model, pairs), dfs)
        for name, each in values.items()
    }
    follows = {name: _restated_term(each, model) for name, each in values.items()}
    follows = {name: term if term in values else "" for name, term in follows.items()}
    counted = [name for name in values if not follows[name]]
    # The farthest pair is picked by its values, so the pairs that were passed over count too.
    passed_over = len(counted) * (math.comb(len(levels), 2) - len(pairs)) if control is None else 0
    p_values = np.concatenate([tests[name].p_value for name in counted])
    adjusted = dict(zip(counted, np.split(holm(p_values, passed_over), len(counted)), strict=True))
    groups = [(levels[a], levels[b]) for a, b in pairs.tolist()]
    found = []
    for name, own in tests.items():
        source = follows[name] or name
        both = np.array([tests[source].p_value, adjusted[source]])
        is_made = ~np.isnan(own.change + both[0])
        both[:, ~is_made] = np.nan
        ends = np.where(is_made, own.change + np.outer([0, -1, 1], own.reach), np.nan)
        ends[:, own.is_ratio] = np.exp(ends[:, own.is_ratio].clip(max=700))
        size = np.where(is_made, np.abs(own.change), -np.inf)
        order = np.lexsort((-size, ~(both[1] < 1 - fits.applied.level)))
        rows = zip(own.is_ratio.tolist(), ends.T.tolist(), both.T.tolist(), groups, strict=True)
        made = [
            Comparison(name, pair, is_ratio, Estimate(*estimate), p, p_adjusted, follows[name])
            for is_ratio, estimate, (p, p_adjusted), pair in rows
        ]
        found += [made[at] for at in order.tolist()]
    return found


def differs(comparison: Comparison, fits: FitSet) -> bool:
    return comparison.p_adjusted < 1 - fits.applied.level


def _pairs(levels: list[str], control: str | None, telling: GroupEstimates) -> Indices:
    """Return the places of each pair's groups. Among many, the `telling` value chooses them."""
    if control is None and len(levels) <= MOST_PAIRED_GROUPS:
        return np.array(list(combinations(range(len(levels)), 2)))
    reference = int(telling.is_determined.argmax()) if control is None else levels.index(control)
    pairs = [(reference, g) for g in range(len(levels)) if g != reference]
    determined = np.flatnonzero(telling.is_determined)
    ranked = determined[np.argsort(telling.value[determined], kind="stable")].tolist()
    if control is None and ranked and reference not in (ranked[0], ranked[-1]):
        pairs.append((ranked[0], ranked[-1]))
    return np.array(pairs)


def _restated_term(values: GroupEstimates, model: Model) -> str:
    """Return the one own term that a derived value rises or falls with throughout, if any."""
    terms = _terms_in(values, model, _own_terms(model)) if values.tree else []
    if len(terms) != 1:
        return ""
    slopes = values.slopes[values.is_determined, model.names.index(terms[0])]
    return terms[0] if (slopes > 0).all() or (slopes < 0).all() else ""


def are_ratios(name: str, values: GroupEstimates, model: Model, pairs: Indices) -> Mask:
    """Return for each pair whether the value is compared as a ratio."""
    if values.tree is None:
        is_logged = model.curve is not None and name in model.curve.logged
        return is_logged & (np.sign(values.value[pairs]).prod(axis=1) > 0)
    is_a_log = any(node[0] in _LOGS and leaves(node, "par") for node in post_order(values.tree))
    # A ratio says nothing where a value may be zero.
    known = values.is_determined
    has_one_sign = (values.low[known] > 0).all() or (values.high[known] < 0).all()
    return np.full(len(pairs), values.tree[0] in _PRODUCTS and not is_a_log and has_one_sign)


@np.errstate(all="ignore")
def _tested(
    fits: FitSet, values: GroupEstimates, pairs: Indices, is_ratio: Mask, dfs: Floats
) -> _Tests:
    a, b = values.value[pairs.T]
    first = values.cov_factor[pairs[:, 0]] / np.where(is_ratio, a, 1)[:, None]
    second = values.cov_factor[pairs[:, 1]] / np.where(is_ratio, b, 1)[:, None]
    if shares(fits.applied):
        error, df = np.hypot.reduce(second - first, axis=1), dfs[pairs[:, 0]]
    else:
        errors = np.hypot.reduce([first, second], axis=2)
        error = np.hypot(*errors)
        # These are Welch's degrees of freedom. Exact fits have no error, and any will do for them.
        df = np.where(error > 0, 1 / ((errors / error) ** 4 / dfs[pairs.T]).sum(axis=0), 1)
    change = np.where(is_ratio, np.log(b / a), b - a)
    change[~values.is_determined[pairs].all(axis=1)] = np.nan
    reach = error * stdtrit(df, (1 + fits.applied.level) / 2)
    return _Tests(is_ratio, change, reach, 2 * stdtr(df, -np.abs(change) / error.clip(1e-300)))


def slopes_test(fits: FitSet) -> tuple[float, float] | None:
    """Return F and its p-value for all groups' lines having the same slopes, from their own fits.

    Return None unless two groups or more have the same terms, of one predictor.
    """
    analyses = list(fits.fits.values())
    forms = {(each.model.formula.response_label, *each.model.names) for each in analyses}
    are_lines = all(each.model.is_linear and each.model.only_predictor for each in analyses)
    if len(analyses) < 2 or len(forms) > 1 or not are_lines or fits.subjects:
        return None
    formula = analyses[0].model.formula
    # The waves of a season follow the powers, and are no slopes.
    slopes = slice(int(formula.intercept), formula.intercept + formula.terms[0].degree)
    spreads = [each.uncertainty["l1l2"] for each in analyses]
    if any(np.isnan(spread.standard_error[slopes]).any() for spread in spreads):
        return None
    f, p = equality_test(
        [each.l1l2.coef[slopes] for each in analyses],
        [spread.cov_factor[slopes] for spread in spreads],
        [spread.df for spread in spreads],
    )
    return None if np.isnan(p) else (f, p)
