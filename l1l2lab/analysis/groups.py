"""One fit a group."""

from dataclasses import replace

import numpy as np

from l1l2core import InputError

from ..reading.limits import enforce
from .analysis import Analysis, analyse
from .checks.diagnosis import with_all_remedies
from .model import Model
from .rows import matching
from .sample import Sample
from .settings import Condition, Term

Groups = dict[str, Analysis | str]


def groups(pooled: Analysis) -> Groups:
    """Each level's analysis, or why it could not be fitted. Empty unless `by` is set."""
    if pooled.settings.by is None:
        return {}
    earlier = pooled.sample.memo.get("groups", pooled.settings.by, dict[str, Analysis])

    def attempt(level: str, code: float) -> Analysis | str:
        try:
            earlier[level] = plain = _group(pooled, level, code, earlier.get(level))
            return with_all_remedies(plain) if pooled.settings.remedies.in_groups else plain
        except InputError as error:
            return str(error)

    def compute() -> Groups:
        return {level: attempt(level, code) for level, code in _levels(pooled).items()}

    return pooled.memo.get("groups", pooled.settings, compute)


def fitted_groups(pooled: Analysis) -> dict[str, Analysis]:
    return {level: each for level, each in groups(pooled).items() if isinstance(each, Analysis)}


def _levels(pooled: Analysis) -> dict[str, float]:
    """Also those whose rows are all unusable, so that no group vanishes without a word."""
    table = pooled.model.table
    column = table[str(pooled.settings.by)]
    if column.problem:
        raise InputError(column.problem)
    codes = np.unique(
        column.values[matching(table, pooled.settings.selection.where) & ~np.isnan(column.values)]
    )
    enforce(
        "MAX_LEVELS",
        len(codes),
        f"There are {{}} groups in “{column.name}”",
        "Choose another column",
    )
    if len(codes) == 0:
        raise InputError(f"“{column.name}” is empty, so it has no groups. Choose another column.")
    return column.level_names(codes)


def _group(pooled: Analysis, level: str, code: float, previous: Analysis | None) -> Analysis:
    settings, by = pooled.settings, str(pooled.settings.by)
    others = tuple(
        each for each in settings.selection.where if (each.column, each.comparison) != (by, "=")
    )
    own = Condition(by, "=", level if pooled.table[by].kind == "text" else f"{code:.17g}")
    formula = replace(
        settings.formula,
        terms=tuple(term for term in settings.formula.terms if term.column != by),
        interactions=tuple(pair for pair in settings.formula.interactions if by not in pair),
    )
    selection = replace(settings.selection, where=(*others, own))
    settings = replace(settings, formula=formula, selection=selection, by=None, suspects=None)
    if previous:
        return analyse(pooled.table, settings, previous)
    model, drawn = Model(pooled.table, settings), None
    if settings.injection.active:
        at = pooled.model.pool.searchsorted(model.pool).clip(max=len(pooled.model.pool) - 1)
        drawn = pooled.sample.drawn[0][at], pooled.sample.drawn[1][at]
    return Analysis(Sample(model, settings.injection, drawn), settings, None)


def mended(analysis: Analysis) -> Analysis:
    """With every remedy: those of each group where there are groups."""
    if analysis.settings.by is None:
        return with_all_remedies(analysis)
    remedies = replace(analysis.settings.remedies, in_groups=True)
    return analyse(analysis.table, replace(analysis.settings, remedies=remedies), analysis)


def with_own_slopes(pooled: Analysis) -> Analysis | None:
    """One model in which each group has its own curve. Its joint test compares them."""
    settings, name = pooled.settings, pooled.model.only_predictor
    if name is None or settings.by in (None, name):
        return None
    by = str(settings.by)
    formula = replace(
        settings.formula,
        terms=(*settings.formula.terms, Term(by, "category")),
        interactions=((name, by),),
    )
    try:
        previous = pooled.sample.memo.get("slopes", by, list[Analysis])
        previous[:] = [
            analyse(
                pooled.table,
                replace(settings, formula=formula, by=None),
                next(iter(previous), None),
            )
        ]
        return previous[0]
    except InputError:
        return None
