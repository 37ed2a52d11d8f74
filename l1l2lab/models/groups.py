"""One analysis for each level of a column: the spec, the rows and the injection of each."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.curves.response import LEVEL as RESPONSE_LEVEL
from l1l2core.curves.response import Gain, pooled_p_values
from l1l2core.inference.outliers import discovery_bar
from l1l2core.reuse import reusing
from l1l2core.validation import Indices

from ..question.filters import matching
from ..reading.limits import enforce
from ..reading.memory import memory_of_fits, needs_memory
from ..reading.table import Column, Table
from ..spec.spec import Condition, Correction, Spec, combined_name
from .analysis import Analysis, PooledResponse
from .data.base import InjectedValues
from .data.curves import SharedData, sharing
from .data.together import find_intervals_together
from .portions import Finish, Groups, Portion, fit_in_portions
from .rows import corrected
from .selected import ModelInputs, SelectedRows

# More groups than this are a screen.
MOST_DETAILED_GROUPS = 8
_FEWEST_SPARE_ROWS = 2
_ORDINARY = 0.5  # a p-value


def shares(spec: Spec) -> bool:
    """Return whether the groups have parameters in common, and so are fitted together."""
    return bool(spec.by and spec.formula.curve and spec.formula.curve.share)


def with_combinations(
    table: Table, combined: tuple[str, ...], corrections: tuple[Correction, ...]
) -> Table:
    """Return the table with a column of the combinations of these columns' levels."""
    name = combined_name(combined)
    if name in table.names():
        raise InputError(f"A column is called “{name}” already. Group by it, or rename it.")
    edited = corrected(table, tuple(each for each in corrections if each.column in combined))
    columns = [edited[each].as_groups for each in combined]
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


def levels_of(table: Table, spec: Spec) -> dict[str, float]:
    """Return each level's name and code, also where none of its rows can be used."""
    column = table[str(spec.by)].as_groups
    if column.problem:
        raise InputError(column.problem)
    is_kept = matching(table, spec.selection.where) & ~np.isnan(column.values)
    codes = np.unique(column.values[is_kept])
    too_many = f"There are {{}} groups in “{column.name}”"
    enforce("MAX_GROUPS", len(codes), too_many, "Choose another column, read fewer")
    if len(codes) == 0:
        raise InputError(f"“{column.name}” is empty, so it has no groups. Choose another column.")
    return column.level_names(codes)


class OfASubject(NamedTuple):
    """One group as the `subject`'s fit under a `treatment`, which is empty if there is only one."""

    treatment: str
    subject: str


def subjects_in(table: Table, spec: Spec) -> dict[str, OfASubject]:
    """Return what each group is, where the subjects are among the columns that make the groups."""
    codes, first_rows = np.unique(table[str(spec.by)].as_groups.values, return_index=True)
    found = {}
    for level, code in levels_of(table, spec).items():
        at = int(first_rows[codes.searchsorted(code)])
        parts = {name: table[name].as_groups.shown(at) for name in spec.by_columns}
        subject = parts.pop(str(spec.subject))
        found[level] = OfASubject(combined_name(list(parts.values())), subject)
    return found


def positions_by_level(rows: SelectedRows, spec: Spec) -> dict[str, Indices]:
    """Return the positions of each group's rows that pass the filter, usable or not."""
    levels = levels_of(rows.edited, spec)
    codes = rows.edited[str(spec.by)].as_groups.values[rows.kept]
    order = np.argsort(codes, kind="stable")
    ordered, wanted = codes[order], list(levels.values())
    starts, ends = ordered.searchsorted(wanted), ordered.searchsorted(wanted, "right")
    return {
        level: rows.kept[order[start:end]]
        for level, start, end in zip(levels, starts, ends, strict=True)
    }


def fit_groups(
    rows: SelectedRows,
    spec: Spec,
    drawn: InjectedValues,
    earlier: Mapping[str, Analysis],
    finish: Finish | None = None,
) -> Groups:
    """Fit each group of `rows`, whose injection is `drawn`.

    Any workers also call `finish` on their analyses, so that its results come back in the caches.
    `earlier` analyses of the same table and injection are reused where their inputs still hold.
    """
    positions = positions_by_level(rows, spec)
    needs_memory(memory_of_fits(len(rows.kept), 2, len(positions)))
    own, is_screen = _own_specs(rows.edited, spec, positions), len(positions) > MOST_DETAILED_GROUPS
    reusable = {
        level: each
        for level, each in earlier.items()
        if level in own
        and each.model.inputs == ModelInputs.of(rows.source, own[level])
        and each.model.medium == rows.medium
    }
    if shares(spec) and reusable != earlier:
        reusable = {}
    known = {level: each.data for level, each in reusable.items()}
    of_the_table = rows.source, rows.edited, rows.medium, rows.usable, drawn
    whole = Portion(*of_the_table, is_screen, own, positions, known)
    groups: Groups = {level: each for level, each in reusable.items() if each.spec == own[level]}
    if len(earlier) > MOST_DETAILED_GROUPS and not is_screen:  # They lack the other fits.
        groups = {}
    if shares(spec):
        groups = _fitted_jointly(whole, groups)
    else:
        groups |= fit_in_portions(whole.of([level for level in own if level not in groups]), finish)
    groups = {level: groups[level] for level in positions}
    return groups | _judged_together(groups, is_screen)


@reusing()
def _fitted_jointly(whole: Portion, unchanged: Groups) -> Groups:
    reasons: dict[str, str] = {}
    datasets = whole.datasets(reasons)
    if all(isinstance(each, SharedData) for each in datasets.values()):
        changed = {level: data for level, data in datasets.items() if level not in unchanged}
        return {**unchanged, **whole.analysed(changed, is_joint=True), **reasons}
    if whole.known:  # A group has come in, so the joint fit starts afresh.
        return _fitted_jointly(replace(whole, known={}), {})
    datasets = dict(zip(datasets, sharing(list(datasets.values())), strict=True))
    return {**whole.analysed(datasets, is_joint=True), **reasons}


def _judged_together(groups: Groups, is_screen: bool) -> Groups:
    """Return the analyses whose verdict on a response is not the one that all groups give."""
    analyses = {level: each for level, each in groups.items() if isinstance(each, Analysis)}
    verdicts = _verdicts(analyses, RESPONSE_LEVEL)
    changed = {
        level: replace(each, pooled_response=verdicts.get(level))
        for level, each in analyses.items()
        if each.pooled_response != verdicts.get(level)
    }
    find_intervals_together(changed.values(), with_spreads=is_screen)
    return dict(changed)


def _verdicts(analyses: dict[str, Analysis], rate: float) -> dict[str, PooledResponse]:
    """Return the verdict on each group's response, where the other groups change it.

    Benjamini and Hochberg's rule judges each group's own p-value, or that under the pooled noise.
    """
    p_values = {level: each.own_response_p for level, each in analyses.items()}
    gains = _gains(analyses)
    for level, pooled in zip(gains, pooled_p_values(list(gains.values())).tolist(), strict=True):
        # So few spare rows can lie on a curve by luck, and then the pooled noise knows better.
        is_short = gains[level].spare < _FEWEST_SPARE_ROWS and pooled > _ORDINARY
        p_values[level] = pooled if is_short else min(p_values[level], pooled)
    bar = discovery_bar(np.array(list(p_values.values())), rate)
    verdicts = {}
    for level, p_value in p_values.items():
        own = analyses[level].own_response_p
        is_plain = max(own, p_value) <= bar or min(own, p_value) > rate or np.isnan(own)
        if not is_plain:
            verdicts[level] = PooledResponse(p_value, p_value <= bar)
    return verdicts


def _gains(analyses: dict[str, Analysis]) -> dict[str, Gain]:
    """Return what each curve gains over a flat line, in units that all groups have in common."""
    gains = {}
    for level, each in analyses.items():
        if (response := each.data.response) and (gain := response.gain):
            unit = each.model.precision_unit  # Each group's weights have a mean of 1.
            gains[level] = gain._replace(cuts=gain.cuts * unit, leaves=gain.leaves * unit)
    return gains


def _own_specs(table: Table, spec: Spec, positions: Mapping[str, Indices]) -> dict[str, Spec]:
    """Return for each level the specification of a single fit that has its rows and remedies."""
    by, column = str(spec.by), table[str(spec.by)]
    others = [each for each in spec.selection.where if (each.column, each.comparison) != (by, "=")]
    formula = spec.formula.without_columns(spec.by_columns)
    models = {each.level: each for each in spec.group_models}
    # The groups share the budget, so that a thousand take no longer to search than one.
    common = replace(spec, by=None, group_models=(), time_limit=spec.time_limit / len(positions))
    left_out, clipped = set(spec.selection.left_out), set(spec.selection.clipped)
    found = {}
    for level, at in positions.items():
        is_a_word = column.kind == "text" or np.isnan(column.values[at[0]])
        value = level if is_a_word else f"{column.values[at[0]]:.17g}"
        rows = table.rows[at].tolist() if left_out or clipped else ()
        selection = replace(
            spec.selection,
            where=(*others, Condition(by, "=", value)),
            left_out=tuple(row for row in rows if row in left_out),
            clipped=tuple(row for row in rows if row in clipped),
        )
        own = models.get(level)
        found[level] = replace(
            common,
            formula=formula.with_remedies_of(own.formula) if own else formula,
            errors=own.errors if own else spec.errors,
            selection=selection,
        )
    return found
