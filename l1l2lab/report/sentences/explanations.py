"""Sentences on the design of the experiment, and on the ranking of the shapes."""

import numpy as np

from l1l2core.selection.ranking import Ranking

from ...common.phrases import listed, opening
from ...diagnostics.checks.shape import shape_words
from ...diagnostics.shapes.experiment import Experiment, experiment
from ...models.fit_set import FitSet

_COPIES = {2: "in duplicate", 3: "in triplicate"}


def design_sentence(fits: FitSet) -> str:
    """Return what the predictors and the other columns say, such as "A dilution series, …"."""
    model = fits.first.model
    design, name = experiment(model), model.only_predictor
    if name is None:
        return (
            "Design: a series, in the order of the rows."
            if design.is_series and model.encoding.terms
            else ""
        )
    parts = [_kind(design, name)]
    if design.copies > 1:
        parts.append(_COPIES.get(design.copies, "in replicate"))
    counts = {} if fits.by is None else {fits.by: len(fits.fits)}
    for column in design.groupings:
        values = model.values(column)
        counts[column] = len(np.unique(values[~np.isnan(values)]))
    if counts:
        parts.append("for " + listed([f"{n:,} levels of “{by}”" for by, n in counts.items()]))
    return f"Design: {', '.join(parts)}."


def _kind(design: Experiment, name: str) -> str:
    if design.is_dilution:
        return f"a dilution series of “{name}”"
    if design.is_over_time:
        return f"a series over “{name}”" if design.is_series else f"readings over “{name}”"
    kind = "observed values" if design.is_observed else "values"
    text = f"{kind} of “{name}” on a log scale" if design.is_log else f"{kind} of “{name}”"
    return f"{text}, as a series in the order of the rows" if design.is_series else text


def ranking_sentence(ranking: Ranking) -> str:
    best, *others = (shape_words(each.name) for each in ranking.tied)
    text = f"{opening(best)} fits best"
    if others:
        text += f", but the data cannot tell it from {listed(others, 'or')}"
    elif len(ranking.shapes) > 1:
        text += f", ahead of {shape_words(ranking.in_order[1].name)}"
    if ranking.pick is not ranking.shapes[0]:
        text += f". The plainest choice for this design is {shape_words(ranking.pick.name)}"
    return f"{text}."
