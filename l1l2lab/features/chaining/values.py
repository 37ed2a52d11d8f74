"""What each group passes on to the next fit: its values and their errors, or why it has none."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from l1l2core.linalg import norm
from l1l2core.validation import Floats

from ...common.phrases import interval
from ...diagnostics.diagnosis import diagnosis_in
from ...models.analysis import Analysis
from ...models.fit_set import FitSet
from ...models.group_estimates import form_of, values_across
from ...models.model import Model
from ...models.parameters import plain_slope
from .units import unit_of

NOT_FITTED = "not fitted"
NOT_CONVERGED = "the fit did not converge"
OTHER_SHAPE = "fitted with another shape than the rest"
NO_RESPONSE = "no response shows"
ZERO = "no response shows, so the rate is that of the flat trace, about 0"
A_LINE = "fitted with a straight line, whose slope is taken as the rate"
TOO_SLOW = "too slow to show its curve, so the rate is the slope of the log of its readings"
NOT_DETERMINED = "not determined"


@dataclass(frozen=True, eq=False)
class Passed:
    """`values` and `errors` have a number for each group, or NaN. `telling` is the one to fit.

    `fates` say why a group's telling value is not simply its fit's, and `notes` say more.
    """

    values: dict[str, Floats]
    errors: dict[str, Floats]
    units: dict[str, str]
    telling: str
    fates: list[str]
    notes: list[str]
    n_doubted: int


def passed_on(fits: FitSet) -> Passed:
    """Return the values of the commonest shape, for every group, also one that has no fit."""
    groups = list(fits.groups.values())
    form = _commonest_form(fits)
    places = [
        g for g, each in enumerate(groups) if not isinstance(each, str) and form_of(each) == form
    ]
    alike = [each for each in fits.fits.values() if form_of(each) == form]
    model = alike[0].model
    across = {name: each for name, each in values_across(alike).items() if name not in model.fixed}
    telling = _telling(model, list(across))
    is_converged = np.array([each.l1l2.converged for each in alike])
    values = {name: np.full(len(groups), np.nan) for name in across}
    errors = {name: np.full(len(groups), np.nan) for name in across}
    for name, each in across.items():
        is_known = each.is_determined & is_converged
        values[name][places] = np.where(is_known, each.value, np.nan)
        errors[name][places] = np.where(is_known, each.error, np.nan)
    rate = telling if model.curve and model.curve.rate_name == telling else ""
    among_alike = {g: at for at, g in enumerate(places)}
    fates = []
    notes = []
    n_doubted = 0
    for g, group in enumerate(groups):
        if isinstance(group, str):
            fates.append(NOT_FITTED)
            notes.append(f"{NOT_FITTED}: {group}")
            continue
        fate = _fate(group, model, rate, has_value=not np.isnan(values[telling][g]))
        note = fate
        if fate in (ZERO, TOO_SLOW):
            values[telling][g], errors[telling][g] = _rate_of_a_flat_trace(group, telling)
        elif fate == A_LINE:
            values[telling][g] = group.l1l2.coef[1]
            errors[telling][g] = group.uncertainty["l1l2"].standard_error[1]
        elif fate == NOT_DETERMINED:
            at = among_alike[g]
            note += f" ({interval(across[telling].low[at], across[telling].high[at])})"
        elif not fate and (faults := diagnosis_in(fits, group).faults):
            note = "; ".join(faults)
            n_doubted += 1
        fates.append(fate)
        notes.append(note)
    return Passed(
        {_title(model, name): each for name, each in values.items()},
        {_title(model, name): each for name, each in errors.items()},
        {_title(model, name): unit_of(model, name) for name in values},
        _title(model, telling),
        fates,
        notes,
        n_doubted,
    )


def _commonest_form(fits: FitSet) -> tuple[object, ...]:
    """Prefer a curve, since `--auto` gives a line to the wells in which nothing happens."""
    curves = [each for each in fits.fits.values() if each.model.curve and not each.is_flat]
    return Counter(map(form_of, curves or [fits.first, *fits.fits.values()])).most_common(1)[0][0]


def _telling(model: Model, names: list[str]) -> str:
    """Return the value that people carry on: a rate, or else the curve's key parameter."""
    choice = model.formula.curve
    if model.curve is None or choice is None:
        return next((name for name in model.names if name != "intercept"), names[0])
    own = [name for name in names if name not in choice.share]
    wanted = [name for name in (model.curve.rate_name, "ec50", model.curve.key) if name in own]
    return [*wanted, *own, *names][0]


def _title(model: Model, name: str) -> str:
    """Return a value's name as a column. A slope must not pass for the time that it is on."""
    slopes = [each for each in model.names if each != "intercept"] if model.is_linear else []
    if name not in slopes:
        return name
    return "slope" if len(slopes) == 1 else f"slope on {name}"


def _fate(analysis: Analysis, usual: Model, rate: str, has_value: bool) -> str:
    """`rate` names the telling value of the `usual` model, if that is zero without a response."""
    model = analysis.model
    has_its_units = model.formula.response_label == usual.formula.response_label
    is_alike = has_its_units and (model.curve, model.names) == (usual.curve, usual.names)
    is_a_steepest_slope = rate == "max_rate" and has_its_units
    may_be_zero = analysis.is_flat and (model.formula.asks_for_a_rate or not has_value)
    # A curve through flat data need not converge, and its rate is zero all the same.
    if may_be_zero and (is_a_steepest_slope or (rate and is_alike)):
        return ZERO
    if rate == "growth_rate" and is_alike and not has_value and _is_slow(analysis):
        return TOO_SLOW
    if not analysis.l1l2.converged:
        return NOT_CONVERGED
    if not is_alike:
        return A_LINE if is_a_steepest_slope and model.is_straight_line else OTHER_SHAPE
    if has_value:
        return ""
    return NO_RESPONSE if analysis.is_flat else NOT_DETERMINED


def _is_slow(analysis: Analysis) -> bool:
    """Return whether a culture's rate is open because it hardly grows, and not because it leaps."""
    low, _ = analysis.limits()[analysis.model.names.index("rate")]
    y = analysis.data.y[~analysis.outliers.flagged] + analysis.model.blank
    return bool(y.min() > 0 and (np.isinf(low) or y.max() < 2 * y.min()))


def _rate_of_a_flat_trace(analysis: Analysis, name: str) -> tuple[float, float]:
    """Return the rate and its standard error. A greatest rate is the slope of a straight line.

    Exact zeros would look like the limit of an instrument, and the next fit would set them aside.
    """
    model = analysis.model
    if name in model.names:
        j = model.names.index(name)
        return float(analysis.l1l2.coef[j]), norm(analysis.uncertainty["l1l2"].cov_factor[j])
    return plain_slope(analysis, of_the_log=name == "growth_rate")
