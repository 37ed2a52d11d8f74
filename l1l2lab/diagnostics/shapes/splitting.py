"""The columns whose groups differ, and so must not be pooled into one slope or one EC50."""

from collections import Counter
from itertools import combinations

import numpy as np

from l1l2core.linalg import spread_rows
from l1l2core.selection import tuning

from ...models.analysis import Analysis
from ...models.fit_set import FitSet
from ...question.roles import may_be_split_by
from ..checks.groups import differing_among_many
from .experiment import codes_of, experiment
from .rankings import ranked_shapes

# Within groups, a further column must differ in this share of them. One alone may be chance.
_SHARE_OF_THE_GROUPS = 1 / 3


def differing_columns(fits: FitSet) -> tuple[str, ...]:
    """Return the columns by which to split the rows further, or nothing."""
    analyses = list(fits.fits.values())
    if len(analyses) > tuning.MOST_GROUPS_RANKED:
        analyses = [analyses[i] for i in spread_rows(len(analyses), tuning.MOST_GROUPS_RANKED)]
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
    if analysis.spec.questions.file_unknowns:
        # Samples are read off their own standards, however alike the curves are.
        unknown = model.kept[np.isnan(table[str(x)].values[model.kept])]
        for name in names:
            own = table[name].values[unknown]
            if len(np.unique(own)) > 1 and np.isin(own, model.values(name)).all():
                return (name,)
    if many := differing_among_many(analysis, names):
        return (many,)
    if (found := ranked_shapes(analysis)) is None or found.contest is None:
        return ()
    if (winner := found.ranking.grouping) and winner.column in names:
        return (winner.column,)
    # Two columns may matter only together. A subject's steps may also have hidden a factor's.
    rest = [(name,) for name in names if winner] + list(combinations(names, 2))
    codes = {}
    for at, columns in enumerate(rest):
        first, last = (codes_of(model.values(columns[end], found.positions)) for end in (0, -1))
        codes[str(at)] = np.unique(first * len(first) + last, return_inverse=True)[1]
    best = found.contest.differing_column(codes, design.expected)
    return () if best is None else rest[int(best)]
