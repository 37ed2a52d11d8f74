"""The check for errors that drift or wander from row to row."""

from dataclasses import replace

import numpy as np

from l1l2core.selection import tuning

from ...models.analysis import Analysis
from ...spec.remedies import allowing_for
from ..shapes.experiment import arrangement
from .check import Check, Outcome, not_judged
from .symptoms import symptoms

_IN_ORDER = ("serial", "wandering")


class SerialCheck(Check):
    needs_one_group, for_treatments = True, False
    name, fault = "serial", "neighbouring rows are correlated"
    passed = "No correlation of neighbouring rows is left to allow for."
    topic, spare_rows = "a drift from row to row", 10

    def test(self, analysis: Analysis) -> Outcome | None:
        found = symptoms(analysis, self.is_quick)[0]
        rho, errors = found.serial, analysis.spec.errors.kind
        if errors == "clustered":
            return not_judged(self, "the errors are clustered instead")
        if analysis.model.curve and analysis.data.noise_is_floored:
            return not_judged(self, "the steps between the values hide the noise")
        if "serial" not in found.tested:
            return not_judged(self, "the rows are sorted by the response, too few or too alike")
        if rho is None:
            return None
        if not arrangement(analysis.model).is_series and errors not in _IN_ORDER:
            note = (
                "Neighbouring rows miss the fit in similar ways. That matters only if they were "
                "measured in this order: then choose errors that allow for correlated neighbours."
            )
            return replace(not_judged(self, "the rows are no series"), note=note)
        if len(analysis.model.y) * (1 - rho) < tuning.WANDERING and rho > tuning.LEAST_WANDERING:
            return _wandering(analysis)
        if errors in _IN_ORDER:
            return None
        text = (
            f"Neighbouring rows have similar errors (correlation {rho:.2f}), as from drift or "
            "shared preparation, so the intervals are too narrow."
        )
        remedy = allowing_for("serial")
        return Outcome(text, remedy, "Allow for the correlation", ("intervals",), "rows")


def _wandering(analysis: Analysis) -> Outcome | None:
    remedy = None if analysis.spec.errors.kind == "wandering" else allowing_for("wandering")
    steps = np.diff(analysis.data.y)
    has_trend = abs(steps.mean()) > tuning.CLEAR_TREND * steps.std() / len(steps) ** 0.5
    if not (has_trend or analysis.model.curve or analysis.model.formula.automatic_shape):
        text = (
            "The series wanders, as a random walk does, so no trend can be told from it. "
            "Record for longer, or filter to a stretch in which it is steady."
        )
    elif remedy:
        text = "The series may wander as a random walk does, so the intervals are too narrow."
    else:
        return None
    return Outcome(text, remedy, "Allow for the wandering", ("intervals",), "rows")
