"""One analysis for each level of a column: the settings, the rows and the injection of each."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from l1l2core import InputError

from ..reading.limits import enforce
from ..reading.table import Column, Table
from .analysis import Analysis
from .model import Model, model_inputs
from .phrases import plural
from .rows import corrected, matching
from .samples.choice import sample_of
from .samples.curves import SharedSample, sharing
from .samples.sample import Drawn, Sample
from .selected import SelectedRows
from .settings import Condition, Settings, combined_name

# Each level has its analysis, or the reason why it could not be fitted.
Groups = dict[str, Analysis | str]
# More groups than this are a screen.
MOST_DETAILED_GROUPS = 8


def shares(settings: Settings) -> bool:
    """Return whether the groups have parameters in common, and so are fitted together."""
    return bool(settings.by and settings.formula.curve and settings.formula.curve.share)


def with_combinations(table: Table, settings: Settings) -> Table:
    """Return the table with a column of the combinations, if several columns make the groups."""
    if (name := settings.made_column) is None:
        return table
    corrections = settings.selection.corrections
    if name in table.names():
        raise InputError(f"A column is called “{name}” already. Group by it, or rename it.")
    edited = corrected(
        table, tuple(each for each in corrections if each.column in settings.combined)
    )
    columns = [edited[each] for each in settings.combined]
    for column in columns:
        if column.problem:
            raise InputError(column.problem)
    values = np.column_stack([column.values for column in columns])
    is_whole = ~np.isnan(values).any(axis=1)
    found, places = np.unique(values[is_whole], axis=0, return_inverse=True)
    # Each column's levels keep their own order, and the first column decides first.
    ranked = [
        {
            code: (rank, level)
            for rank, (level, code) in enumerate(column.level_names(np.unique(codes)).items())
        }
        for column, codes in zip(columns, found.T, strict=True)
    ]
    keys = [[own[code] for own, code in zip(ranked, row, strict=True)] for row in found.tolist()]
    order = sorted(range(len(keys)), key=keys.__getitem__)
    levels = tuple(combined_name([level for _, level in keys[at]]) for at in order)
    if len(set(levels)) < len(levels):
        raise InputError("Two combinations would have one name. Take the “×” out of the levels.")
    codes = np.full(len(values), np.nan)
    codes[is_whole] = np.argsort(order)[places.ravel()]
    return replace(
        table, columns=(*table.columns, Column(name, "text", codes, levels=levels, ordered=True))
    )


def levels_of(table: Table, settings: Settings) -> dict[str, float]:
    """Return each level's name and code, also where none of its rows can be used."""
    column = table[str(settings.by)]
    if column.problem:
        raise InputError(column.problem)
    is_kept = matching(table, settings.selection.where) & ~np.isnan(column.values)
    codes = np.unique(column.values[is_kept])
    too_many = f"There are {{}} groups in “{column.name}”"
    enforce("MAX_LEVELS", len(codes), too_many, "Choose another column, read fewer")
    if len(codes) == 0:
        raise InputError(f"“{column.name}” is empty, so it has no groups. Choose another column.")
    return column.level_names(codes)


def fit_groups(
    rows: SelectedRows, settings: Settings, drawn: Drawn, earlier: Mapping[str, Analysis]
) -> Groups:
    """Fit each group of `rows`, whose injection is `drawn`.

    `earlier` analyses of the same table and injection are reused where their inputs still hold.
    """
    levels = levels_of(rows.table, settings)
    own = {level: _own_settings(rows.table, settings, level, levels[level]) for level in levels}
    reusable = {
        level: each
        for level, each in earlier.items()
        if level in own and each.model.inputs == model_inputs(own[level])
    }
    if shares(settings):
        return _fit_together(rows, own, drawn, earlier if reusable == earlier else {})
    found: Groups = {}
    for level in levels:
        try:
            known = reusable.get(level)
            sample = known.sample if known else _own_sample(rows, own[level], drawn)
            found[level] = _analysis(sample, own[level], known)
        except InputError as error:
            found[level] = str(error)
    return found


def _fit_together(
    rows: SelectedRows, own: dict[str, Settings], drawn: Drawn, earlier: Mapping[str, Analysis]
) -> Groups:
    found: Groups = {}
    samples: dict[str, Sample] = {}
    for level, settings in own.items():
        try:
            known = earlier.get(level)
            sample = known.sample if known else _own_sample(rows, settings, drawn)
            _require_rows_for_its_own(sample.model)
            samples[level] = sample
            found[level] = ""
        except InputError as error:
            found[level] = str(error)
    is_joined = [isinstance(each, SharedSample) for each in samples.values()]
    if not all(is_joined):
        if any(is_joined):  # A group has come in, so the joint fit starts afresh.
            return _fit_together(rows, own, drawn, {})
        samples = dict(zip(samples, sharing(list(samples.values())), strict=True))
    for level, sample in samples.items():
        found[level] = _analysis(sample, own[level], earlier.get(level))
    return found


def _require_rows_for_its_own(model: Model) -> None:
    assert model.formula.curve
    own = set(model.names) - {*model.fixed, *model.formula.curve.share}
    if len(model.y) <= len(own):
        raise InputError(
            f"It has {plural(len(model.y), 'row')} for {plural(len(own), 'parameter')} of its own. "
            "Measure more, or share more parameters."
        )


def _analysis(sample: Sample, settings: Settings, known: Analysis | None) -> Analysis:
    if known and known.sample is sample and known.settings == settings:
        return known
    return Analysis(sample, settings, known)


def _own_settings(table: Table, settings: Settings, level: str, code: float) -> Settings:
    """Return the settings of a single fit that has this level's rows and remedies."""
    by = str(settings.by)
    others = [
        each for each in settings.selection.where if (each.column, each.comparison) != (by, "=")
    ]
    own = Condition(by, "=", level if table[by].kind == "text" else f"{code:.17g}")
    formula = replace(
        settings.formula,
        terms=tuple(
            term for term in settings.formula.terms if term.column not in settings.by_columns
        ),
        interactions=tuple(
            pair
            for pair in settings.formula.interactions
            if not set(pair) & set(settings.by_columns)
        ),
    )
    return replace(
        settings,
        formula=formula,
        selection=replace(settings.selection, where=(*others, own)),
        remedies=settings.remedies.of_group(level),
        by=None,
    )


def _own_sample(rows: SelectedRows, settings: Settings, drawn: Drawn) -> Sample:
    """Return a group's sample, with its part of what was drawn for all rows."""
    model = Model(rows.source, settings)
    if not settings.injection.active:
        return sample_of(model, settings.injection)
    at = rows.pool.searchsorted(model.pool).clip(max=len(rows.pool) - 1)
    return sample_of(model, settings.injection, (drawn[0][at], drawn[1][at]))
