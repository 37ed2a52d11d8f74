"""One fit a group."""

from dataclasses import replace

import numpy as np

from l1l2core import InputError

from ..reading.limits import enforce
from .analysis import Analysis, analyse
from .checks.diagnosis import diagnose, with_all_remedies
from .checks.format_2 import with_remedies_of_format_2
from .curves import sample_of, sharing
from .model import Model, model_inputs
from .rows import matching
from .sample import Sample
from .settings import Condition, Settings, Term

Groups = dict[str, Analysis | str]


def groups(pooled: Analysis) -> Groups:
    """Each level's analysis, or why it could not be fitted. Empty unless `by` is set."""
    if pooled.settings.by is None:
        return {}
    return pooled.memo.get("groups", pooled.settings, lambda: _groups(pooled))


def shares(settings: Settings) -> bool:
    return bool(settings.by and settings.formula.curve and settings.formula.curve.share)


def _groups(pooled: Analysis) -> Groups:
    earlier = pooled.sample.memo.get("earlier groups", pooled.settings.by, dict[str, Analysis])
    found: Groups = {}
    apart: dict[str, tuple[Sample, Settings]] = {}
    for level, code in _levels(pooled).items():
        settings = _own_settings(pooled, level, code)
        try:
            if shares(pooled.settings):
                found[level], apart[level] = "", (_own_sample(pooled, settings), settings)
                continue
            if level in earlier:
                earlier[level] = analyse(pooled.table, settings, earlier[level])
            else:
                earlier[level] = Analysis(_own_sample(pooled, settings), settings, None)
            found[level] = (
                with_remedies_of_format_2(earlier[level])
                if settings.remedies.in_groups
                else earlier[level]
            )
        except InputError as error:
            found[level] = str(error)
    if apart:
        inputs = [model_inputs(settings) for _, settings in apart.values()]
        parts = pooled.sample.memo.get(
            "shared", inputs, lambda: sharing([each for each, _ in apart.values()])
        )
        for part, (level, (_, settings)) in zip(parts, apart.items(), strict=True):
            found[level] = Analysis(part, settings, None)
    return found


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


def _own_settings(pooled: Analysis, level: str, code: float) -> Settings:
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
    remedies = dict(settings.remedies.by_group).get(level, replace(settings.remedies, by_group=()))
    return replace(
        settings, formula=formula, selection=selection, remedies=remedies, by=None, suspects=None
    )


def _own_sample(pooled: Analysis, settings: Settings) -> Sample:
    model, drawn = Model(pooled.table, settings), None
    if settings.injection.active:
        at = pooled.model.pool.searchsorted(model.pool).clip(max=len(pooled.model.pool) - 1)
        drawn = pooled.sample.drawn[0][at], pooled.sample.drawn[1][at]
    return sample_of(model, settings.injection, drawn)


def mended(analysis: Analysis) -> Analysis:
    """With every remedy: those of each group where there are groups."""
    if analysis.settings.by is None:
        return with_all_remedies(analysis)
    together = shares(analysis.settings)
    # Groups that share parameters take one remedy a turn, since each changes the others' fits.
    for _ in range(4 if together else 1):
        own = {
            level: next(iter(diagnose(each).remedies), each.settings.remedies)
            if together
            else with_all_remedies(each).settings.remedies
            for level, each in fitted_groups(analysis).items()
        }
        remedies = replace(
            analysis.settings.remedies,
            by_group=tuple((level, replace(each, in_groups=False)) for level, each in own.items()),
        )
        analysis = analyse(analysis.table, replace(analysis.settings, remedies=remedies), analysis)
    return analysis


def with_own_slopes(pooled: Analysis) -> Analysis | None:
    """One model in which each group has its own curve. Its joint test compares them."""
    settings, name = pooled.settings, pooled.model.only_predictor
    if (
        name is None
        or settings.by in (None, name)
        or not all(each.model.is_linear for each in (pooled, *fitted_groups(pooled).values()))
    ):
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
