"""Labels whose rows share their errors, as those of one animal or one batch do."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from l1l2core.inference.checks.replicates import shared_errors
from l1l2core.selection import tuning
from l1l2core.validation import Floats, Indices

from ...models.model import Model
from ...question.names import NOTE
from ...reading.table import Column


class Clustering(NamedTuple):
    """This describes a column whose levels group the errors.

    `rows_as_one` is how many rows tell as much as one independent row.
    """

    p_value: float
    name: str
    levels: int
    rows_as_one: float


def likeliest_clustering(
    model: Model, positions: Indices, residual: Floats, is_label: Callable[[Column], bool]
) -> Clustering | None:
    """Return the column outside the model that most clearly groups the errors, or None."""
    used = {model.formula.response, *model.formula.weighting_columns, *model.encoding.terms}
    unused = (
        c
        for c in model.table.columns
        if c.name not in used and not (c.problem or NOTE.search(c.name))
    )
    labels = [
        c for c in unused if c.kind == "text" or is_label(c) or c.name == model.inputs.cluster
    ][: tuning.MOST_LABELS]
    found = []
    for column in labels:
        levels, codes = np.unique(
            column.values[positions[: tuning.MOST_CLUSTERED_ROWS]], return_inverse=True
        )
        p, correlation = shared_errors(codes, residual[: tuning.MOST_CLUSTERED_ROWS])
        if p < tuning.CLUSTER_LEVEL / len(labels) and correlation > tuning.LEAST_SHARED:
            found.append(
                Clustering(
                    p, column.name, len(levels), 1 + (len(codes) / len(levels) - 1) * correlation
                )
            )
    return min(found, default=None)
