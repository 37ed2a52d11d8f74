"""The check for a response that is piled on one value: a ceiling, a floor, or mostly zero."""

from dataclasses import replace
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
from ...models.model import Model
from ...spec.remedies import with_clipped
from .check import Check, Outcome

_MOST_CLIPPED_ROWS = 200_000
# A hook falls by this share of the rise, and leaves this many standards before it.
_LEAST_HOOK = 0.1
_FEWEST_STANDARDS = 4


class LimitCheck(Check):
    name, fault = "limit", "the response is piled on one value"
    passed, spare_rows = "No ceiling or floor shows.", 0

    def test(self, analysis: Analysis) -> Outcome | None:
        if analysis.model.formula.asks_for_a_rate and analysis.model.selection.clipped:
            return Outcome("The late rows, which the curve is not for, are left out.", ok=True)
        found = _hook(analysis.data) or _limit(analysis.data)
        # Where the user wants these rows fitted, the shape need not wait for them to go.
        if found and not found.ok and "limit" in analysis.spec.declined:
            return replace(found, doubts=("intervals",))
        return found


def standards_before_a_hook(model: Model) -> float | None:
    """Return the x at which a rising standard curve turns down, or None if it does not."""
    if model.formula.job != "calibration" or model.only_predictor is None:
        return None
    x, y = (
        model.values(name, model.usable) for name in (model.only_predictor, model.formula.response)
    )
    levels, at = np.unique(x, return_inverse=True)
    lowest, highest = np.full(len(levels), np.inf), np.full(len(levels), -np.inf)
    np.minimum.at(lowest, at, y)
    np.maximum.at(highest, at, y)
    peak, rise = int(lowest.argmax()), lowest.max() - highest[0]
    # One stray must not pass for the peak, so two readings must lie well above the top standard.
    above = np.count_nonzero(lowest[at] > highest[-1] + _LEAST_HOOK * rise)
    falls = (np.diff(highest[peak:]) < 0).all() and highest[-1] > highest[0]
    is_hook = rise > 0 and above > 1 and falls and _FEWEST_STANDARDS <= peak + 1 < len(levels)
    return float(levels[peak]) if is_hook else None


@stage()
def _hook(data: FitData) -> Outcome | None:
    model = data.model
    if (turn := standards_before_a_hook(model)) is None:
        return None
    text = (
        f"The signal falls again above {number(turn)} (a hook). A sample beyond that would read "
        "too low, so check high ones at a second dilution."
    )
    beyond = model.rows[model.values(str(model.only_predictor)) > turn]
    if len(beyond) == 0:
        return Outcome(text, ok=True, note=text)
    remedy = partial(with_clipped, rows=[*model.selection.clipped, *beyond])
    return Outcome(
        text, remedy, "Fit the standards short of the hook", ("intervals", "flags"), "none"
    )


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
