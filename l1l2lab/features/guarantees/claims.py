"""The values whose signs are searched: the coefficients, and the differences that show."""

from typing import NamedTuple

import numpy as np

from l1l2core.validation import Floats, Mask

from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.model import Model
from ..effects.sections import effect_label
from ..effects.sentences import compared_levels
from ..effects.values import effects, predictors_in, shows

MOST_SENTENCES = 6
_MOST_EFFECTS = 12
# A level is rare if it has this share of an even part of the rows.
_RARE_LEVEL = 0.25
# A number is rare if it is zero in all but this share of the rows.
_RARE_NUMBER = 0.05
_ALWAYS_RARE = 2  # rows


class Claims(NamedTuple):
    """Each value is its row times the coefficients, which come first. A few are `spoken` of."""

    names: list[str]
    rows: Floats
    values: Floats
    spoken: list[int]

    @property
    def first(self) -> int:
        return self.spoken[0] if self.spoken else len(self.names) - 1


@stage()
def claims(analysis: Analysis) -> Claims:
    model = analysis.model
    names, rows = list(model.names), list(np.eye(len(model.names)))
    spoken = []
    found = [each for each in effects(analysis) if each.kind == "slope" and each.is_known]
    for name in (name for name in predictors_in(model) if name in model.encoding.levels):
        compared = sorted(compared_levels(analysis, name), key=lambda each: each.p_value)
        found += [each for each in compared if shows(analysis, each)] or compared[:1]
    found = sorted(found, key=lambda each: not shows(analysis, each)) if model.has_levels else []
    for each in effects(analysis) if model.has_levels else ():
        if (
            each.kind != "mean"
            and not each.is_paired
            and np.count_nonzero(each.row) == 1 == each.row.sum()
        ):
            names[int(each.row.argmax())] = effect_label(model, each)
    # A paired difference is no row times the coefficients, and so has no proof.
    for each in [each for each in found if not each.is_paired][:_MOST_EFFECTS]:
        same = next((j for j, row in enumerate(rows) if np.array_equal(row, each.row)), len(rows))
        names[same : same + 1], rows[same : same + 1] = [effect_label(model, each)], [each.row]
        spoken.append(same)
    if model.encoding.seasons:  # The sign of a wave or of one power is no conclusion.
        spoken = [int(model.formula.intercept)] if model.formula.terms[0].degree == 1 else []
    elif not (spoken or found):
        spoken = list(range(len(names)))[int(model.formula.intercept and len(names) > 1) :]
    return Claims(
        names, np.array(rows), np.array(rows) @ analysis.l1l2.coef, spoken[:MOST_SENTENCES]
    )


def has_several_slopes(analysis: Analysis) -> bool:
    return len(analysis.model.encoding.terms) > 1 and not analysis.model.has_levels


def rare_rows(model: Model) -> Mask:
    """Return the rows of the levels that have few, and of the numbers that are all but always 0."""
    n = len(model.y)
    is_rare = np.zeros(n, dtype=bool)
    for name in model.encoding.terms:
        values = model.values(name)
        if name in model.encoding.levels:
            _, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
            is_rare |= (counts <= max(_ALWAYS_RARE, _RARE_LEVEL * n / len(counts)))[codes]
        elif np.count_nonzero(values) <= max(_ALWAYS_RARE, _RARE_NUMBER * n):
            is_rare |= values != 0
    return is_rare
