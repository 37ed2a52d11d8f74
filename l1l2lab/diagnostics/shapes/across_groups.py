"""One ranking of the shapes for all groups, each of which has parameters of its own."""

from dataclasses import replace

import numpy as np

from l1l2core.curves.catalogue import CURVES
from l1l2core.selection.ranking import Contest, Ranked, Ranking, ranked_together

from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.fit_set import FitSet
from .experiment import experiment
from .rankings import groups_to_rank, ranked_shapes, unranked_labels, with_every_curve

# A hit varies this many times as much as the quiet groups do.
_HIT = 5


@stage(keep=2)
def ranking_of_groups(fits: FitSet, every_curve: bool = False) -> Ranking | None:
    """Return the ranking, or None unless some group has one predictor and enough rows."""
    analyses = groups_to_rank(_that_vary(list(fits.fits.values()), fits.applied.formula.job))
    contests: list[Contest] = []
    guarded = None
    for each in analyses:
        if (found := ranked_shapes(each)) and every_curve:
            found = with_every_curve(found, each)
        if found and found.ranking.is_guarded:  # Its far rows must not choose for all groups.
            guarded = found.ranking
        elif found and found.contest and not unranked_labels(each, found):
            contests.append(found.contest.copy())
    if not contests:
        return guarded
    design = experiment(fits.first.model)
    if design.is_over_time and not every_curve:
        return _of_traces(ranked_together(contests, design.expected, ["gompertz"]))
    return ranked_together(contests, design.expected)


def _that_vary(analyses: list[Analysis], job: str) -> list[Analysis]:
    """Return the hits of a screen of doses. Its inactive compounds say nothing of the shape."""
    if job != "dose" or len(analyses) < 2:
        return analyses
    # Two rows at least must have moved, so that a stray makes no hit.
    ends = (np.sort(each.data.y) for each in analyses)
    spans = np.array([y[-2] - y[1] if len(y) > 3 else 0.0 for y in ends])
    hits = np.flatnonzero(spans > _HIT * np.quantile(spans, 0.25))
    return [analyses[at] for at in hits] if len(hits) else analyses


def _of_traces(ranking: Ranking) -> Ranking:
    """Return the ranking without the curves of doses, or a peak of which only a flank shows.

    Either can follow a trace, but gives it an EC50 or a centre in place of its rate.
    """

    def suits(shape: Ranked) -> bool:
        if shape.name in CURVES and CURVES[shape.name].on_doses:
            return False
        return shape.sound or shape.name not in ranking.expected.unusual

    return replace(ranking, shapes=list(filter(suits, ranking.shapes)))
