"""Means, differences and slopes. Each is a row times the coefficients, so one routine serves."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, groupby
from typing import Literal

import numpy as np
from scipy.special import stdtr, stdtrit

from l1l2core.inference.multiple import holm, sidak_quantile, tukey_quantile
from l1l2core.linalg import typical_size
from l1l2core.validation import Floats, Mask

from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.model import Model
from ...question.names import CONTROL
from ...spec.transforms import Transform
from .paired import within_subjects

# With more levels than this, each is compared with the first alone.
_MOST_PAIRED_LEVELS = 30
_ROUNDING = 1e-14
Where = tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class Effect:
    """A mean of one of the `levels`, the second's difference from the first, or a slope.

    It holds `at` those levels of other predictors, and is averaged over the rest. A "coefficient"
    is one of a polynomial or of a product of numbers, as it stands. `n` counts the rows, or the
    subjects, of each level. The numbers are NaN where the data do not determine the `row`.
    A difference that `is_paired` comes from the subjects that have both levels.
    """

    kind: Literal["mean", "difference", "slope", "coefficient"]
    term: str
    levels: tuple[str, ...]
    at: Where
    row: Floats
    n: tuple[int, ...]
    value: float = np.nan
    error: float = np.nan
    low: float = np.nan
    high: float = np.nan
    p_value: float = np.nan
    is_paired: bool = False

    @property
    def is_known(self) -> bool:
        return not np.isnan(self.row).any()


def has_effects(model: Model) -> bool:
    """Return whether the answer is given as effects, and not as an equation."""
    is_wide = model.has_levels or len(model.encoding.terms) > 1
    return model.is_linear and is_wide and bool(predictors_in(model))


def predictors_in(model: Model) -> list[str]:
    return list(filter(model.encoding.has_columns, model.encoding.terms))


def control_of(model: Model, name: str) -> str | None:
    """Return the level of this category that the user has made the control, if any."""
    control = model.inputs.baseline
    is_its_own = name in model.encoding.levels and control in model.encoding.level_names(name)
    return control if is_its_own else None


def is_against_one(model: Model, name: str) -> bool:
    """Return whether each level is compared with the first alone, and not with every other."""
    return bool(control_of(model, name)) or len(model.encoding.levels[name]) > _MOST_PAIRED_LEVELS


def ordered_levels(model: Model, name: str) -> dict[str, float]:
    """Return a category's levels with the control first, or one that is named like a control."""
    levels = model.encoding.level_names(name)
    first = control_of(model, name) or next(filter(CONTROL.fullmatch, levels), None)
    return levels if first is None else {first: levels[first]} | levels


def slope_label(model: Model, name: str) -> str:
    return Transform(model.encoding.terms[name].form).label(name)


@stage()
def held_values(model: Model) -> dict[str, Floats]:
    """Return where each number predictor is held while another varies, which is at its mean."""
    return model.encoding.means(model.values)


def adjusted_rows(
    model: Model, values: dict[str, Floats], count: int, or_nan: bool = True
) -> Floats:
    """Return the rows of X at these values, averaged over the other predictors.

    A row that the data do not determine is NaN, or else that of one of the fits that tie.
    """
    encoding = model.encoding
    full = encoding.in_full(values, count, held_values(model))
    return (
        encoding.reduced(full)
        if or_nan or not encoding.redundant
        else full[:, encoding.redundant.is_kept]
    )


def main_predictor(model: Model) -> str | None:
    """Return the predictor on whose axis the whole model can be drawn, if there is one."""
    names = predictors_in(model)
    numbers = [name for name in names if name not in model.encoding.levels]
    return (numbers or names)[0] if 0 < len(names) <= 2 and len(numbers) < 2 else None


def _codes(model: Model, where: Where, count: int = 1) -> dict[str, Floats]:
    return {name: np.full(count, model.encoding.level_names(name)[level]) for name, level in where}


def _rows_at(model: Model, where: Where) -> Mask:
    is_there: Mask = np.ones(len(model.y), dtype=bool)
    for name, code in _codes(model, where).items():
        is_there &= model.values(name) == code[0]
    return is_there


def _count(model: Model, where: Where) -> int:
    """Return how many rows have these levels, or how many subjects where errors are clustered."""
    is_there = _rows_at(model, where)
    if model.inputs.cluster:
        return len(np.unique(model.values(model.inputs.cluster)[is_there]))
    return int(np.count_nonzero(is_there))


def _strata(model: Model, name: str) -> list[Where]:
    """Return each level of each category that this predictor interacts with."""
    others = (other for other in model.encoding.partners(name) if other in model.encoding.levels)
    return [((other, level),) for other in others for level in ordered_levels(model, other)]


def _of_a_category(model: Model, name: str) -> Iterator[Effect]:
    levels = ordered_levels(model, name)
    pairs = list(combinations(range(len(levels)), 2))
    if is_against_one(model, name):
        pairs = pairs[: len(levels) - 1]
    for at in [(), *_strata(model, name)]:
        values = _codes(model, at, len(levels)) | {name: np.array(list(levels.values()))}
        full = model.encoding.in_full(values, len(levels), held_values(model))
        means = [
            Effect("mean", name, (level,), at, row, (_count(model, (*at, (name, level))),))
            for level, row in zip(levels, model.encoding.reduced(full), strict=True)
        ]
        yield from means
        differences = model.encoding.reduced(np.array([full[b] - full[a] for a, b in pairs]))
        for (a, b), row in zip(pairs, differences, strict=True):
            first, second = means[a], means[b]
            yield Effect(
                "difference", name, first.levels + second.levels, at, row, first.n + second.n
            )


def _slopes(model: Model, name: str) -> Iterator[Effect]:
    for at in _strata(model, name) or [()]:
        low, high = (
            model.encoding.in_full(_codes(model, at), 1, held_values(model) | {name: np.array([x])})
            for x in (0.0, 1.0)
        )
        yield Effect(
            "slope", name, (), at, model.encoding.reduced(high - low)[0], (_count(model, at),)
        )


def _coefficients(model: Model, block: str) -> Iterator[Effect]:
    columns, n = model.encoding.blocks[block], _count(model, ())
    for name, row in zip(model.names[columns], np.eye(len(model.names))[columns], strict=True):
        yield Effect("coefficient", name, (), (), row, (n,))


@stage()
def planned_effects(model: Model) -> list[Effect]:
    """Return the effects without their numbers, which depend on the model alone."""
    encoding, found = model.encoding, list[Effect]()
    for name in predictors_in(model):
        if name in encoding.levels:
            found += _of_a_category(model, name)
        elif encoding.terms[name].degree == 1:
            found += _slopes(model, name)
        else:
            found += _coefficients(model, name)
    for pair in model.formula.interactions:
        is_bent = any(encoding.terms[name].degree > 1 for name in pair)
        if is_bent or not encoding.levels.keys() & pair:
            found += _coefficients(model, " × ".join(pair))
    return found


@stage()
def effects(analysis: Analysis) -> list[Effect]:
    """Return the effects of ℓ1□ℓ2. Differences allow for the others of their term."""
    if not (has_effects(analysis.model) and (plan := planned_effects(analysis.model))):
        return []
    rows, spread = np.array([each.row for each in plan]), analysis.uncertainty["l1l2"]
    values, known = rows @ analysis.l1l2.coef, np.nan_to_num(rows)
    sizes = np.abs(known) @ np.abs(analysis.l1l2.coef)
    sizes += typical_size(analysis.fitted()) * np.array([bool(e.levels) for e in plan])
    values[np.abs(values) < _ROUNDING * sizes] = 0.0
    errors = np.where(np.isnan(values), np.nan, spread.errors_of(known))
    dfs = np.minimum(spread.df_of(known), _df_of_the_subjects(analysis, known))
    plan = plan.copy()
    for at, changes in _paired(analysis, plan):
        values[at] += changes.mean()
        errors[at], dfs[at] = changes.std(ddof=1) / len(changes) ** 0.5, len(changes) - 1
        plan[at] = replace(plan[at], n=(len(changes),), is_paired=True)
    p_values = 2 * stdtr(dfs, -np.abs(values) / errors.clip(1e-300))
    quantiles = stdtrit(dfs, (1 + analysis.spec.level) / 2)
    for places in _families(plan):
        family = [plan[at] for at in places]
        p_values[places] = holm(p_values[places])
        quantiles[places] = _joint_quantiles(family, dfs[places], analysis.spec.level)
    p_values[[each.kind == "mean" for each in plan]] = np.nan
    numbers = np.column_stack([values, errors, quantiles * errors, p_values]).tolist()
    return [
        replace(each, value=value, error=error, low=value - reach, high=value + reach, p_value=p)
        for each, (value, error, reach, p) in zip(plan, numbers, strict=True)
    ]


def _paired(analysis: Analysis, plan: list[Effect]) -> Iterator[tuple[int, Floats]]:
    """Yield the place of each difference within subjects, and what each subject adds to it."""
    model = analysis.model
    for at, each in enumerate(plan if model.inputs.cluster else ()):
        if each.kind == "difference" and each.is_known:
            both = (_rows_at(model, (*each.at, (each.term, level))) for level in each.levels)
            if (changes := within_subjects(analysis, *both)) is not None:
                yield at, changes


def _families(plan: list[Effect]) -> list[list[int]]:
    """Return the places of each term's differences: those on average, and those within levels."""
    places = [at for at, each in enumerate(plan) if each.kind == "difference" and each.is_known]
    runs = groupby(places, lambda at: (plan[at].term, bool(plan[at].at)))
    return [list(run) for _, run in runs]


def _joint_quantiles(family: list[Effect], dfs: Floats, level: float) -> list[float]:
    """Return Tukey's quantiles for all pairs, and Šidák's for differences from one level."""
    if len({each.levels[0] for each in family}) == 1:
        return [sidak_quantile(len(family), df, level) for df in dfs.tolist()]
    count = len({name for each in family for name in each.levels})
    in_each = level ** (1 / len({each.at for each in family}))
    return [tukey_quantile(count, float(f"{df:.3g}"), in_each) for df in dfs.tolist()]


def _df_of_the_subjects(analysis: Analysis, rows: Floats) -> Floats:
    """Return one less than the count of the clusters that each effect draws on, by their weight."""
    model = analysis.model
    if not model.inputs.cluster:
        return np.full(len(rows), np.inf)
    design, codes = (
        model.design,
        np.unique(model.values(model.inputs.cluster), return_inverse=True)[1],
    )
    directions = rows @ design.root_inverse_gram @ design.whitener.T
    shares = np.array([np.bincount(codes, np.square(design.basis @ each)) for each in directions])
    shares = shares / shares.sum(axis=1, keepdims=True).clip(1e-300)
    return (1 / np.square(shares).sum(axis=1).clip(1e-300) - 1).clip(1)


def half_widths(analysis: Analysis, rows: Floats) -> Floats:
    """Return half the interval of each of `rows` @ the coefficients of ℓ1□ℓ2, each by itself."""
    spread = analysis.uncertainty["l1l2"]
    dfs = np.minimum(spread.df_of(rows), _df_of_the_subjects(analysis, rows))
    return stdtrit(dfs, (1 + analysis.spec.level) / 2) * spread.errors_of(rows)


def shows(analysis: Analysis, effect: Effect) -> bool:
    """Return whether an effect differs from zero, at the level of the intervals."""
    return effect.p_value < 1 - analysis.spec.level


def joint_test(analysis: Analysis, term: str, key: str = "l1l2") -> tuple[float, float]:
    """Return F and its p-value for a term or an interaction, after all that do not contain it."""
    encoding = analysis.model.encoding
    pairs = (pair for pair in encoding.formula.interactions if term in pair)
    containing = [encoding.blocks[" × ".join(pair)] for pair in pairs]
    coef = analysis.fits[key].coef
    return analysis.uncertainty[key].joint_test(coef, encoding.blocks[term], containing)
