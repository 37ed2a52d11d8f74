"""The columns whose groups differ, and so must not be pooled into one slope or one EC50."""

from collections import Counter
from itertools import combinations, product

import numpy as np

from l1l2core.selection.groups import gather_in_a_group, slopes_within
from l1l2core.selection.noise import Score

from ...models.analysis import Analysis
from ...models.fit_set import FitSet
from ...models.model import Model
from ...question.roles import may_be_split_by, names_many_subjects
from ..checks.groups import differing_among_many
from .contest import RankedShapes
from .experiment import codes_of, experiment
from .rankings import groups_to_rank, ranked_shapes

# Within groups, a further column must differ in this share of them. One alone may be chance.
_SHARE_OF_THE_GROUPS = 1 / 3


def differing_columns(fits: FitSet) -> tuple[str, ...]:
    """Return the columns by which to split the rows further, or nothing."""
    analyses = groups_to_rank(list(fits.fits.values()))
    for columns, count in Counter(filter(None, map(_within, analyses))).most_common(1):
        if count >= _SHARE_OF_THE_GROUPS * len(analyses):
            return columns
    return ()


def _within(analysis: Analysis) -> tuple[str, ...]:
    model, design = analysis.model, experiment(analysis.model)
    x, table = model.only_predictor, model.table
    names = [name for name in design.groupings if x and may_be_split_by(table[name], table[x])]
    if not names:
        return ()
    if own := _with_own_standards(analysis, names):
        return (own,)
    if (found := ranked_shapes(analysis)) is None or found.contest is None:
        return ()
    # Subjects differ as a matter of course, and get one fit if that holds within them too.
    names = [
        name
        for name in names
        if not names_many_subjects(table[name]) or _has_another_trend_within(model, found, name)
    ]
    if many := differing_among_many(analysis, names):
        return (many,)
    if (winner := found.ranking.grouping) and winner.column in names:
        return (winner.column,)
    # Two columns may matter only together. A subject's steps may also have hidden a factor's.
    rest = [(name,) for name in names if winner] + list(combinations(names, 2))
    codes = {}
    for at, columns in enumerate(rest):
        first, last = (codes_of(model.values(columns[end], found.positions)) for end in (0, -1))
        codes[str(at)] = np.unique(first * len(first) + last, return_inverse=True)[1]
    if best := found.contest.differing_column(codes, design.expected):
        return rest[int(best)]
    # A few hits among many inactive compounds pass for strays, but strays fall in any group.
    strays = [(model.used, analysis.outliers.flagged), (found.positions, _pooled(found).is_stray)]
    for name, (positions, is_stray) in product(names, strays):
        if gather_in_a_group(codes_of(model.values(name, positions)), is_stray):
            return (name,)
    return ()


def _with_own_standards(analysis: Analysis, names: list[str]) -> str | None:
    """Return a column whose levels each have unknowns and standards, however alike those are."""
    model = analysis.model
    unknown = model.kept[np.isnan(model.table[str(model.only_predictor)].values[model.kept])]
    for name in names if analysis.spec.questions.file_unknowns else ():
        own = model.table[name].values[unknown]
        if len(np.unique(own)) > 1 and np.isin(own, model.values(name)).all():
            return name
    return None


def _pooled(found: RankedShapes) -> Score:
    """Return the best shape's fit to all rows as one."""
    assert found.contest
    return found.contest.candidates[found.ranking.pick.name].alone


def _has_another_trend_within(model: Model, found: RankedShapes, name: str) -> bool:
    assert found.contest
    residual = found.contest.rows.y - _pooled(found).fitted
    return slopes_within(codes_of(model.values(name, found.positions)), found.contest.x, residual)
