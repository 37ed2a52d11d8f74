"""The check for a label that repeats and groups the errors, as animals or batches do."""

import numpy as np

from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.data.base import FitData
from ...question.columns import is_label
from ...question.roles import FEWEST_SUBJECTS
from ...spec.remedies import allowing_for
from ..shapes.clusters import Clustering, likeliest_clustering
from .check import Check, Outcome, not_judged


class ClusterCheck(Check):
    name, fault = "cluster", "rows with one label share their errors"
    passed = "No unused label groups the errors."
    needs_one_group = True

    def test(self, analysis: Analysis) -> Outcome | None:
        model = analysis.model
        if analysis.spec.errors.cluster:
            return not_judged(self, "the errors are clustered already")
        found = _clustering(analysis.data)
        if found is None:
            return None
        name = found.name
        if found.levels < FEWEST_SUBJECTS or np.isnan(model.values(name)).any():
            text = (
                f"The rows differ by “{name}”, which this fit ignores. Add it as a predictor, or "
                "fit each group."
            )
            return Outcome(text, doubts=("intervals",), against="rows", by=name)
        text = (
            f"Rows with the same “{name}” have similar errors, so they count for less than "
            f"{len(analysis.model.y):,} independent rows. Cluster the errors by it."
        )
        return Outcome(
            text,
            allowing_for("clustered", name),
            "Cluster the errors",
            ("intervals",),
            "rows",
        )


@stage()
def _clustering(data: FitData) -> Clustering | None:
    return likeliest_clustering(data.model, data.model.used, data.mm.residual, is_label)
