"""The check for errors that drift or wander from row to row."""

from dataclasses import replace

import numpy as np

from ..analysis import Analysis
from .check import Check, Outcome, not_judged
from .shape import shape_contest
from .symptoms import symptoms

# A random walk leaves n (1 − ρ) below this in 99 series of 100, once a trend is fitted.
_WANDERING = 27


class SerialCheck(Check):
    name, fault = "serial", "neighbouring rows are correlated"
    passed = "No correlation of neighbouring rows is left to allow for."
    topic, spare_rows = "drift", 10

    def test(self, analysis: Analysis) -> Outcome | None:
        rho, applied = symptoms(analysis)[0].serial, analysis.settings.remedies
        if applied.errors == "clustered":
            return not_judged(self, "the errors are clustered instead")
        if analysis.model.curve and analysis.sample.noise_is_floored:
            return not_judged(self, "the steps between the values hide the noise")
        if rho is None:
            found = _drift_along_x(analysis)
            if found or "serial" in symptoms(analysis)[0].tested:
                return found
            return not_judged(self, "the rows are sorted by the response, too few or too alike")
        remedy = None if applied.errors == "serial" else replace(applied, errors="serial")
        if len(analysis.model.y) * (1 - rho) < _WANDERING and rho > 0.4 and _is_series(analysis):
            steps = np.diff(analysis.sample.y)
            clear = abs(steps.mean()) > 3 * steps.std() / len(steps) ** 0.5
            if clear:
                text = (
                    "The series wanders about its trend, so even intervals that allow for that "
                    "may be too narrow."
                )
            else:
                text = (
                    "The series wanders, as a random walk does, so no trend can be told from it. "
                    "Fit its steps, or record for longer."
                )
        elif remedy:
            text = (
                f"Neighbouring rows have similar errors (correlation {rho:.2f}), as "
                "from drift or shared preparation, so the intervals are too narrow."
            )
        elif applied.picks_the_shape:
            text = (
                "The errors drift, and drift can mimic a bend, so the shape that was picked is not "
                "certain. Choose the shape if you know it, or measure in a random order."
            )
        else:
            return None
        return Outcome(text, remedy, "Allow for the correlation", ("intervals",), "rows")


def _is_series(analysis: Analysis) -> bool:
    """Return whether the rows are in the order of some number predictor, with no replicates.

    A model with no number predictor counts as a series too.
    """
    model = analysis.model
    steps = [
        np.diff(model.values(name))
        for name in model.encoding.terms
        if name not in model.encoding.levels
    ]
    return not steps or any((each > 0).all() or (each < 0).all() for each in steps)


def _drift_along_x(analysis: Analysis) -> Outcome | None:
    """Return a failure if the errors drift along x while the order of the rows hides it."""
    found, name = shape_contest(analysis), analysis.model.only_predictor
    if found is None or found.present.drift < 0.5 or len(found.x) < 30:
        return None
    if _is_series(analysis):
        return None
    text = (
        f"The errors drift along “{name}”, so the intervals are too narrow. Sort the rows by it, "
        "to allow for that."
    )
    return Outcome(text, doubts=("intervals",), against="fitted")
