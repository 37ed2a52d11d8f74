"""The check for groups that differ, which the ranking finds beside the shape."""

from collections.abc import Sequence

import numpy as np

from l1l2core.inference.checks.replicates import shared_errors
from l1l2core.selection.groups import can_be_grouped

from ...models.analysis import Analysis
from ...question.roles import FEWEST_SUBJECTS
from ...spec.remedies import allowing_for
from ..shapes.contest import RankedShapes
from ..shapes.experiment import codes_of, experiment
from ..shapes.rankings import ranked_shapes
from .check import Check, Outcome, not_judged

# The ranking prices each group's parameters, and so can miss that more groups than this differ.
_MANY = 20
# They must then have this many rows each, and share this much of the error, at this level.
_ROWS_FOR_A_FIT = 6
_LEAST_SHARED = 0.25
_LEVEL = 1e-4


class GroupsCheck(Check):
    name = "groups"
    fault = "an unused column divides the rows into groups that differ"
    passed = "No column divides the rows into groups that differ."
    blocks_no_later_check, for_treatments = True, False

    def test(self, analysis: Analysis) -> Outcome | None:
        found = ranked_shapes(analysis)
        if found is None or found.contest is None:
            return not_judged(self, "that needs one number predictor, and enough rows")
        if (grouping := found.ranking.grouping) is None:
            return self._without_a_winner(analysis, len(found.positions))
        return self._differing(analysis, grouping.column, _are_flags_strays(analysis, found))

    def _differing(self, analysis: Analysis, column: str, are_flags_strays: bool) -> Outcome:
        values = analysis.model.values(column)
        count = len(np.unique(values[~np.isnan(values)]))
        text = f"The {count:,} groups of “{column}” differ, and this fit takes them as one."
        doubts = () if are_flags_strays else ("flags",)
        if analysis.spec.errors.cluster:
            text += " Its intervals allow for that."
            return Outcome(text, doubts=doubts, against="groups", by=column)
        remedy = None
        if count >= FEWEST_SUBJECTS and not np.isnan(values).any():
            remedy = allowing_for("clustered", column)
        return Outcome(
            text, remedy, "Cluster the errors", ("intervals", *doubts), "groups", by=column
        )

    def _without_a_winner(self, analysis: Analysis, rows: int) -> Outcome | None:
        model = analysis.model
        counts = [len(np.unique(model.values(name))) for name in experiment(model).groupings]
        if not counts:
            return Outcome("No column groups the rows.", ok=True)
        if column := differing_among_many(analysis, experiment(model).groupings):
            # Strays fall in any group. Flags that gather in a few are those groups' response.
            flagged = analysis.outliers.flagged
            gathering = shared_errors(codes_of(model.values(column)), flagged - flagged.mean())[0]
            return self._differing(analysis, column, gathering > _LEVEL)
        if not can_be_grouped(2 + max(counts), rows):
            return not_judged(self, "they are too many to rank")
        return None


def differing_among_many(analysis: Analysis, columns: Sequence[str]) -> str | None:
    """Find many groups, such as a screen's compounds, by the errors that their rows share."""
    for column in columns:
        codes = codes_of(analysis.model.values(column))
        if _MANY < codes.max() + 1 <= len(codes) / _ROWS_FOR_A_FIT:
            p_value, correlation = shared_errors(codes, analysis.data.mm.residual)
            if p_value < _LEVEL and correlation > _LEAST_SHARED:
                return column
    return None


def _are_flags_strays(analysis: Analysis, found: RankedShapes) -> bool:
    """Return whether each flagged row is far from its own group too, and not only from the rest."""
    flagged = analysis.model.used[analysis.outliers.flagged]
    is_stray = found.ranking.scores[found.ranking.pick.name].is_stray
    return bool(is_stray[np.isin(found.positions, flagged)].all())
