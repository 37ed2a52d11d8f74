"""The check for a response that is piled on one value: a ceiling, a floor, or mostly zero."""

from functools import partial

import numpy as np

from l1l2core import InputError
from l1l2core.design import Design
from l1l2core.inference.checks.tails import piled_value
from l1l2core.solutions import MMFit
from l1l2core.solvers.mm.solve import solve_mm
from l1l2core.validation import Floats, Mask

from ...common.phrases import number, plural
from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.data.base import FitData
from ...spec.remedies import with_clipped
from .check import Check, Outcome

_MOST_CLIPPED_ROWS = 200_000


class LimitCheck(Check):
    name, fault = "limit", "the response is piled on one value"
    passed, spare_rows = "No ceiling or floor shows.", 0

    def test(self, analysis: Analysis) -> Outcome | None:
        return _limit(analysis.data)


def _fit_of_the_rest(data: FitData, free: Mask) -> MMFit | None:
    """Return the MM fit of the `free` rows, or None for a curve or if they determine no fit."""
    model = data.model
    if not model.is_linear:
        return None
    try:
        design = Design(model.X[free] * model.precision[free, None])
        return solve_mm(design, (data.y * model.precision)[free])
    except InputError:
        return None


def _side_of(value: float, y: Floats) -> int:
    """Return 1 if the value is the highest of y, -1 if it is the lowest, and otherwise 0."""
    if value >= y.max():
        return 1
    if value <= y.min():
        return -1
    return 0


@stage()
def _limit(data: FitData) -> Outcome | None:
    model = data.model
    y = data.y
    name = model.formula.response
    if model.selection.clipped:
        at = np.isin(model.table.rows[model.excluded], model.selection.clipped)
        values, counts = np.unique(data.excluded_y[at], return_counts=True)
        shown = number(float(model.unfitted(values[counts.argmax()]))) if at.any() else "a limit"
        return Outcome(
            f"“{name}” stops at {shown}, so this fit holds only short of that.",
            doubts=("intervals",),
            against="none",
        )
    if (piled := piled_value(y)) is None:
        return None
    value, share = piled
    shown = number(float(model.unfitted(value)))
    free = y != value
    rest = _fit_of_the_rest(data, free)
    side = _side_of(value, y)
    # At a limit, the piled rows lie where the others' fit has passed it or is about to.
    beyond = None
    if rest and side:
        beyond = side * (model.X @ rest.coef - value) * model.precision + 2 * rest.scale
    if (
        beyond is None
        or rest is None
        or np.mean(beyond[~free] > 0) < 0.85
        or np.mean(beyond[free] > 0) > 0.35
    ):
        if share > 0.5 and free.mean() > 0.1:
            text = (
                f"Most values of “{name}” are {shown}, and a line or a curve does not describe "
                f"this. Analyse apart whether it is {shown}, and its size where it is not."
            )
            return Outcome(text, doubts=("intervals", "flags"), against="none")
        if not side or share < 0.15 or (model.curve and not model.curve.layout):
            return None
        return Outcome(
            f"“{name}” stops at {shown} in {share:.0%} of the rows, as at an instrument's limit, "
            "which biases the fit.",
            doubts=("intervals", "flags"),
            against="none",
        )
    if beyond[~free].max() < 4 * rest.scale and share < 0.15:
        return None
    slope = ""
    if len(rest.coef) == 2 and model.formula.intercept:
        slope = f" Short of that, the slope is about {number(rest.coef[1], 3)}."
    # By x and not by y: dropping only the piled rows would keep the low errors beside them.
    remedy = partial(with_clipped, rows=model.rows[~free | (beyond > rest.scale)])
    text = (
        f"“{name}” stops at {shown}, a {'ceiling' if side > 0 else 'floor'}, in "
        f"{plural(int((~free).sum()), 'row')}.{slope}"
    )
    return Outcome(
        text,
        remedy if len(y) < _MOST_CLIPPED_ROWS else None,
        "Fit the range short of the limit",
        ("intervals", "flags"),
        "none",
    )
