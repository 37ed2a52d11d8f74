"""Sentences on a fitted curve."""

import re

import numpy as np

from l1l2core.curves.knots import MOST_ROWS_IN_FULL
from l1l2core.linalg import spread_sample
from l1l2core.validation import Floats

from ...common.phrases import estimate, interval, justified, number, p_value
from ...diagnostics.checks.curves import knot_p, shows_a_knot, undetermined
from ...diagnostics.diagnosis import diagnose
from ...features.chaining.units import shown_unit
from ...models.analysis import Analysis
from ...models.data.curves import CurveData
from ...models.model import Model
from ...models.parameters import Estimate, derived, hides_its_lag, is_a_culture, lacks_its_blank
from ...models.seasons import spoken_unit
from ...question.blanks import BLANK_ADVICE
from ...reading.options import TIME_UNITS
from ...reading.values.time_units import DAY, scale_and_origin, time_text
from ...spec.fits import marked_if_unconverged

# These are the names that people use.
_SPOKEN = {
    "ec50": "EC50",
    "km": "Km",
    "vmax": "Vmax",
    "fwhm": "FWHM",
    "max_rate": "Greatest rate",
    "lag": "Lag",
    "yield": "Yield",
    "half_life": "Half-life",
    "half_life1": "Fast half-life",
    "half_life2": "Slow half-life",
}
_POWERS_OF_TIME = {"growth_rate": -1, "initial_rate": -1, "doubling_time": 1}
BEST_FOUND = "This curve is the best that a search found, not a proven optimum."


def no_theorems(analysis: Analysis) -> str:
    """Return why nothing is proven about this fit."""
    if analysis.model.is_linear and analysis.model.is_censored:
        return (
            "The theorems need a measured value in every row, so nothing is proven about how many "
            "wrong rows a fit with values beyond a limit survives."
        )
    if analysis.model.is_linear:
        return (
            "The theorems take x as exact, so nothing is proven about a fit with errors in x: it "
            "is the best that a search found."
        )
    return (
        "The theorems are for linear models, so nothing is proven about how many wrong rows a "
        "curve survives."
    )


def spoken(name: str) -> str:
    if name in (
        "doubling_time",
        "growth_rate",
        "initial_rate",
        "rate",
        "midpoint",
        "exponent",
        "centre",
        "period",
    ):
        return name.replace("_", " ").capitalize()
    return _SPOKEN.get(name, name)


def with_interval(found: Estimate) -> str:
    return f"{estimate(*found)} ({interval(found.low, found.high)})"


def curve_answer(analysis: Analysis) -> str:
    """Return words such as "EC50 212 (187 to 241) nM; row 9 left out"."""
    model, fit = analysis.model, analysis.l1l2
    assert model.curve
    if analysis.is_flat:
        parts = [_no_response(analysis)]
    else:
        parts = [_knot_answer(analysis)] if model.curve.knot_kind else _leading_values(analysis)
    late = model.selection.clipped if model.formula.asks_for_a_rate else ()
    if len(set_aside := np.setdiff1d(model.table.rows[model.excluded], late)):
        parts.append(f"{model.row_names(set_aside, 4)} left out")
    if analysis.outliers.flagged.any():
        rows = model.rows[analysis.outliers.flagged]
        what = "is an outlier" if len(rows) == 1 else "are outliers"
        parts.append(f"{model.row_names(rows, 4)} {what}")
    return marked_if_unconverged("; ".join(parts), fit.converged)


def _no_response(analysis: Analysis) -> str:
    data, model = analysis.data, analysis.model
    assert isinstance(data, CurveData) and data.response
    if (lone := data.response.lone) is not None and not analysis.beats_a_flat_line:
        return f"No response shows beyond {model.row_names(model.rows[[lone]])}"
    if analysis.beats_a_flat_line:
        change = number(analysis.effect, 2)
        return f"No response counts: “{model.formula.response}” changes by only {change}"
    if "curve" in diagnose(analysis).failed:
        return "No response of this shape shows"
    level = number(float(model.unfitted(data.response.flat)), 3)
    if rate := derived(analysis).get("initial_rate"):
        return f"No change shows: the initial rate is {_with_its_unit(model, 'initial_rate', rate)}"
    if is_a_culture(model):
        return f"No growth shows, so the rate is 0: “{model.formula.response}” stays near {level}"
    return f"No response shows: “{model.formula.response}” stays near {level}"


def as_dates(analysis: Analysis, found: Estimate) -> tuple[str, str] | None:
    """Return a value of x and its interval as dates or times, if x is such and they are known."""
    model, name = analysis.model, str(analysis.model.only_predictor)
    column = model.table[name]
    if column.kind != "date" or model.encoding.terms[name].form != "linear":
        return None
    if not np.isfinite(found).all():
        return None
    # To the day, the minute or the second, whichever the interval calls for.
    seconds = scale_and_origin(column.unit)[0]
    step = next((each for each in (DAY, 60) if (found.high - found.low) * seconds > 0.9 * each), 1)
    rounded = np.floor(found.value * seconds / step + 0.5), np.floor(found.low * seconds / step)
    value, low, high = (
        time_text(each * step / seconds, column.unit)
        for each in (*rounded, np.ceil(found.high * seconds / step))
    )
    return value, f"{low} to {high}"


def _knot_answer(analysis: Analysis) -> str:
    """Return words such as "The slope changes at oxygen 2.63 (…), from 1.48 (…) to 0.0 (…)"."""
    model, name = analysis.model, str(analysis.model.only_predictor)
    assert model.curve
    if not shows_a_knot(analysis):
        return f"No {model.curve.knot_kind} shows (p-value {p_value(knot_p(analysis))})"
    step, per = spoken_unit(model.table[name], model.values(name))
    _, first, second, knot = np.column_stack([analysis.l1l2.coef, analysis.limits()])

    def said(values: Floats) -> str:
        found = Estimate(*values.tolist())
        return with_interval(found) if found.low < found.high else number(found.value)

    dates = as_dates(analysis, Estimate(*knot.tolist()))
    where = f"{dates[0]} ({dates[1]})" if dates else f"{model.encoding.names[0]} {said(knot)}"
    text = f"The slope changes at {where}, from {said(first * step)} to {said(second * step)}{per}"
    if model.curve.knot_kind == "jump":
        text = f"{model.formula.response_label} jumps by {said(second)} at {where}, "
        text += f"on a slope of {said(first * step)}{per}"
    return text + (" †" if diagnose(analysis).doubts_intervals else "")


def _leading_values(analysis: Analysis) -> list[str]:
    model, fit = analysis.model, analysis.l1l2
    assert model.curve
    free = {
        name: Estimate(float(value), *ends)
        for name, value, ends in zip(model.names, fit.coef, analysis.limits().tolist(), strict=True)
        if name not in model.fixed
    }
    known = free | {name: each for name, each in derived(analysis).items() if each.low < each.high}
    wanted = list(model.curve.leading) or [model.curve.key]
    wanted = ["rate"] if model.curve.name == "growth" and fit.coef[1] < 0 else wanted
    names = [name for name in wanted if name in known] or list(free)[:3]
    mark = " †" if diagnose(analysis).doubts_intervals else ""
    labels = {name: spoken(name) if model.curve.layout else name for name in names}
    return [f"{labels[name]} {_with_its_unit(model, name, known[name])}{mark}" for name in names]


def _with_its_unit(model: Model, name: str, found: Estimate) -> str:
    """Rates over clock times are given per minute or per hour, whatever the column counts in."""
    column, is_a_rate = model.table[model.formula.terms[0].column], model.formula.asks_for_a_rate
    if is_a_rate and column.kind == "date" and name in _POWERS_OF_TIME:
        unit = "hour" if is_a_culture(model) else "minute"
        step = TIME_UNITS[f"{unit}s"] / scale_and_origin(column.unit)[0]
        scaled = Estimate(*(each / step ** _POWERS_OF_TIME[name] for each in found))
        return with_interval(scaled) + (
            f" {unit}s" if _POWERS_OF_TIME[name] > 0 else f" per {unit}"
        )
    return f"{with_interval(found)} {shown_unit(model, name)}".rstrip()


def search_sentence(analysis: Analysis) -> str:
    """Return whether a curve is known to be the optimum."""
    model, choice = analysis.model, analysis.model.formula.curve
    has_a_free_knot = model.curve and model.curve.knot_kind and "knot" not in model.fixed
    is_scanned = has_a_free_knot and choice and not choice.share
    if is_scanned and len(model.y) <= MOST_ROWS_IN_FULL and not model.is_censored:
        return "No other knot fits better."
    return BEST_FOUND


def blank_sentences(analysis: Analysis) -> list[str]:
    """Return what a culture's unknown blank leaves open."""
    if analysis.is_flat or not lacks_its_blank(analysis.model):
        return []
    cost = "this culture's growth rate is only roughly known."
    if hides_its_lag(analysis.model):
        cost = "the lag is given as 0, but may be as long as the upper end of its interval."
    return [
        "No blank was subtracted, and the medium's own reading cannot be told from cells that are "
        f"not growing yet. So {cost} {BLANK_ADVICE}"
    ]


def curve_equation(analysis: Analysis, key: str) -> str:
    """Return the curve's formula with its numbers, unless the data leave some open."""
    model, fit = analysis.model, analysis.fits[key]
    assert model.curve
    words = {"x": model.encoding.names[0]} if model.X.shape[1] == 1 else {}
    if not undetermined(analysis, key).any():
        reaches = needed_reaches(analysis, key)
        words |= {
            name: justified(float(value), reach)
            for name, value, reach in zip(model.names, fit.coef, reaches, strict=True)
        }

    def written(found: re.Match[str]) -> str:
        text = words.get(found[0], found[0])
        return (
            f"({text})"
            if text.startswith("-")
            or (found[0] == "x" and "/" in text and text not in model.table.names())
            else text
        )

    return re.sub(r"(?<![\w.])[^\W\d]\w*", written, model.curve.formula)


def needed_reaches(analysis: Analysis, key: str) -> list[float]:
    """Return how precise each coefficient must be for the equation to give the predictions."""
    model, spread = analysis.model, analysis.uncertainty[key]
    X = spread_sample(model.X)
    J = np.abs(model.shape.jacobian(X, analysis.fits[key].coef))
    sizes = np.abs(analysis.fitted_at(X, key))
    # However wide the intervals, the equation must not be rounded to zero.
    room = np.fmin(analysis.half_width_at(X, key), sizes.max()) + 1e-12 * sizes
    with np.errstate(all="ignore"):
        needed = np.fmin.reduce(room[:, None] / J, axis=0) / max(J.shape[1], 5)
    return np.fmin(spread.quantile(analysis.spec.level) * spread.standard_error, needed).tolist()
