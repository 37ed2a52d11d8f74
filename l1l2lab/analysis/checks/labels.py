"""The check for a label that repeats and groups the errors, as animals or batches do."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from l1l2core.inference.checks.replicates import shared_errors
from l1l2core.validation import Floats, Indices

from ..analysis import Analysis
from ..choosing.defaults import is_label
from ..model import Model
from .check import Check, Outcome, not_judged

_LEVEL = 0.005
_LEAST_SHARED = 0.1
FEWEST_CLUSTERS = 5
_MOST_LABELS, _MOST_ROWS = 20, 50_000


class Grouping(NamedTuple):
    """This describes a column whose levels group the errors.

    `rows_as_one` is how many rows tell as much as one independent row.
    """

    p_value: float
    name: str
    levels: int
    rows_as_one: float


def likeliest_grouping(model: Model, positions: Indices, residual: Floats) -> Grouping | None:
    """Return the column outside the model that most clearly groups the errors, or None."""
    used = {model.formula.response, model.formula.weights, *model.encoding.terms}
    unused = (c for c in model.table.columns if c.name not in used and not c.problem)
    labels = [
        c for c in unused if c.kind == "text" or is_label(c) or c.name == model.remedies.cluster
    ][:_MOST_LABELS]
    found = []
    for column in labels:
        levels, codes = np.unique(column.values[positions[:_MOST_ROWS]], return_inverse=True)
        p, correlation = shared_errors(codes, residual[:_MOST_ROWS])
        if p < _LEVEL / len(labels) and correlation > _LEAST_SHARED:
            found.append(
                Grouping(
                    p, column.name, len(levels), 1 + (len(codes) / len(levels) - 1) * correlation
                )
            )
    return min(found, default=None)


class ClusterCheck(Check):
    name, fault = "cluster", "rows with one label share their errors"
    passed = "No unused label groups the errors."
    needs_one_group = True

    def test(self, analysis: Analysis) -> Outcome | None:
        model, applied = analysis.model, analysis.settings.remedies
        if applied.cluster:
            return not_judged(self, "the errors are clustered already")
        found = analysis.sample.memo.get(
            "cluster",
            None,
            lambda: likeliest_grouping(model, model.used, analysis.sample.mm.residual),
        )
        if found is None:
            return None
        name = found.name
        if found.levels < FEWEST_CLUSTERS or np.isnan(model.values(name)).any():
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
            replace(applied, errors="clustered", cluster=name),
            "Cluster the errors",
            ("intervals",),
            "rows",
        )
