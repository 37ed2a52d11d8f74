"""How the groups differ: in the parameters of their curves, or in their slopes."""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.special import stdtr, stdtrit

from l1l2core.inference.equality import equality_test
from l1l2core.linalg import norm
from l1l2core.validation import Floats

from ..analysis import Analysis
from ..checks.curves import undetermined
from ..fit_set import FitSet
from ..model import Model
from ..samples.curves import SharedSample
from .parameters import Estimate

# With more groups than this, each is compared with one alone, and the lowest with the highest.
MOST_PAIRED_GROUPS = 8


@dataclass(frozen=True)
class Comparison:
    """The second group's value over the first's, or less the first's.

    `p_adjusted` allows for all the comparisons that are made. The numbers are NaN where the data
    do not determine one of the two values.
    """

    parameter: str
    groups: tuple[str, str]
    is_ratio: bool
    estimate: Estimate
    p_value: float
    p_adjusted: float = np.nan

    @property
    def size(self) -> float:
        """How far apart the two are. It compares with others of the same parameter."""
        if math.isnan(self.p_value):
            return -math.inf
        value = self.estimate.value
        return abs(math.log(max(value, 1e-300))) if self.is_ratio else abs(value)


def comparisons(fits: FitSet) -> list[Comparison]:
    """Compare each parameter that is neither shared nor fixed, the curve's key parameter first.

    Within a parameter, the differences that show come first, and the largest first among them.
    """
    return fits.memo.get("comparisons", None, lambda: _comparisons(fits))


def _comparisons(fits: FitSet) -> list[Comparison]:
    control = fits.applied.questions.against
    # Lines have one test of all their slopes, unless there is a control to compare with.
    fitted = {level: each for level, each in fits.fits.items() if each.model.curve or control}
    if control in fitted:
        fitted = {
            level: each for level, each in fitted.items() if _form(each) == _form(fitted[control])
        }
    if (
        fits.by is None
        or len(set(map(_form, fitted.values()))) != 1
        or control not in (None, *fitted)
    ):
        return []
    model = next(iter(fitted.values())).model
    if not (names := _compared_names(model)):
        return []
    if control is None:
        pairs = _pairs(fitted, model.names.index(names[0]))
        # The farthest pair is picked by its values, so the pairs that were passed over count too.
        passed_over = len(names) * (math.comb(len(fitted), 2) - len(pairs))
    else:
        pairs, passed_over = [(control, level) for level in fitted if level != control], 0
    found = [
        _compared(name, pair, fitted[pair[0]], fitted[pair[1]]) for name in names for pair in pairs
    ]
    adjusted = holm(np.array([each.p_value for each in found]), passed_over).tolist()
    found = [replace(each, p_adjusted=p) for each, p in zip(found, adjusted, strict=True)]
    return sorted(
        found, key=lambda each: (names.index(each.parameter), not differs(each, fits), -each.size)
    )


def _form(analysis: Analysis) -> tuple[object, ...]:
    """Return what two fits must have in common for their parameters to mean the same."""
    return analysis.model.curve, analysis.model.formula.response_label, *analysis.model.names


def _compared_names(model: Model) -> list[str]:
    """Return the parameters that each group has for itself, the most telling first."""
    if model.curve is None or model.formula.curve is None:
        return sorted(model.names, key=lambda name: name == "intercept")
    common, key = {*model.formula.curve.share, *model.fixed}, model.curve.key
    return sorted((name for name in model.names if name not in common), key=lambda n: n != key)


def differs(comparison: Comparison, fits: FitSet) -> bool:
    return comparison.p_adjusted < 1 - fits.applied.level


def holm(p_values: Floats, passed_over: int) -> Floats:
    """Return Holm's adjusted p-values. Those that are NaN stay so, and are not counted."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    remaining = passed_over + np.arange(len(order), 0, -1)
    adjusted[order] = np.maximum.accumulate(p_values[order] * remaining)
    return adjusted.clip(max=1)


def _pairs(fitted: dict[str, Analysis], j: int) -> list[tuple[str, str]]:
    """Return the pairs to compare. Among many groups, they are chosen by parameter j."""
    if len(fitted) <= MOST_PAIRED_GROUPS:
        return list(combinations(fitted, 2))
    determined = [level for level, each in fitted.items() if not undetermined(each)[j]]
    reference = next(iter(determined or fitted))
    pairs = [(reference, level) for level in fitted if level != reference]
    ranked = sorted(determined, key=lambda level: fitted[level].l1l2.coef[j])
    if ranked and reference not in (ranked[0], ranked[-1]):
        pairs.append((ranked[0], ranked[-1]))
    return pairs


def _compared(name: str, pair: tuple[str, str], *both: Analysis) -> Comparison:
    curve = both[0].model.curve
    j, spreads = both[0].model.names.index(name), [each.uncertainty["l1l2"] for each in both]
    a, b = (float(each.l1l2.coef[j]) for each in both)
    is_ratio = curve is not None and name in curve.logged and a * b > 0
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


def slopes_test(fits: FitSet) -> tuple[float, float] | None:
    """Return F and its p-value for all groups' lines having the same slopes, from their own fits.

    Return None unless two groups or more have the same terms, of one predictor.
    """
    analyses = list(fits.fits.values())
    forms = {(each.model.formula.response_label, *each.model.names) for each in analyses}
    are_lines = all(each.model.is_linear and each.model.only_predictor for each in analyses)
    if len(analyses) < 2 or len(forms) > 1 or not are_lines:
        return None
    slopes = slice(1 if analyses[0].model.formula.intercept else 0, None)
    spreads = [each.uncertainty["l1l2"] for each in analyses]
    if any(np.isnan(spread.standard_error[slopes]).any() for spread in spreads):
        return None
    f, p = equality_test(
        [each.l1l2.coef[slopes] for each in analyses],
        [spread.root[slopes] for spread in spreads],
        [spread.df for spread in spreads],
    )
    return None if np.isnan(p) else (f, p)
