"""The check for groups that differ, which the ranking finds beside the shape."""

from dataclasses import replace

import numpy as np

from l1l2core.selection.groups import can_be_grouped

from ..analysis import Analysis
from ..explaining.experiment import experiment
from ..explaining.rankings import Explained, explained
from .check import Check, Outcome, not_judged
from .labels import FEWEST_CLUSTERS


class GroupsCheck(Check):
    name = "groups"
    fault = "an unused column divides the rows into groups that differ"
    passed = "No column divides the rows into groups that differ."
    leaves_the_shape = True

    def test(self, analysis: Analysis) -> Outcome | None:
        model, applied = analysis.model, analysis.settings.remedies
        found = explained(analysis)
        if found is None or found.contest is None:
            return not_judged(self, "that needs one number predictor, and enough rows")
        if (grouping := found.ranking.grouping) is None:
            return self._without_a_winner(analysis, len(found.positions))
        column, values = grouping.column, model.values(grouping.column)
        count = len(np.unique(values[~np.isnan(values)]))
        text = f"The {count:,} groups of “{column}” differ, and this fit takes them as one."
        doubts = () if _are_flags_strays(analysis, found) else ("flags",)
        if applied.cluster:
            text += " Its intervals allow for that."
            return Outcome(text, doubts=doubts, against="groups", by=column)
        remedy = None
        if count >= FEWEST_CLUSTERS and not np.isnan(values).any():
            remedy = replace(applied, errors="clustered", cluster=column)
        return Outcome(
            text, remedy, "Cluster the errors", ("intervals", *doubts), "groups", by=column
        )

    def _without_a_winner(self, analysis: Analysis, rows: int) -> Outcome | None:
        model = analysis.model
        counts = [len(np.unique(model.values(name))) for name in experiment(model).groupings]
        if not counts:
            return Outcome("No column groups the rows.", ok=True)
        if not can_be_grouped(2 + max(counts), rows):
            return not_judged(self, "they are too many to rank")
        return None


def _are_flags_strays(analysis: Analysis, found: Explained) -> bool:
    """Return whether each flagged row is far from its own group too, and not only from the rest."""
    flagged = analysis.model.used[analysis.outliers.flagged]
    is_stray = found.ranking.scores[found.ranking.pick.name].is_stray
    return bool(is_stray[np.isin(found.positions, flagged)].all())
