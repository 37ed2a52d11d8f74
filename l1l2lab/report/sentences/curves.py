"""Sentences on a fitted curve."""

import re

import numpy as np

from l1l2core.linalg import spread_sample

from ...common.phrases import estimate, interval, justified, number
from ...diagnostics.checks.curves import undetermined
from ...diagnostics.diagnosis import diagnose
from ...models.analysis import Analysis
from ...models.data.curves import CurveData
from ...models.parameters import Estimate, derived
from ...spec.fits import marked_if_unconverged

# These are the names that people use.
_SPOKEN = {
    "ec50": "EC50",
    "km": "Km",
    "vmax": "Vmax",
    "fwhm": "FWHM",
    "max_rate": "Greatest rate",
    "lag": "Lag",
    "half_life": "Half-life",
    "half_life1": "Fast half-life",
    "half_life2": "Slow half-life",
}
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
    if name in ("doubling_time", "rate", "midpoint", "exponent", "centre", "period"):
        return name.replace("_", " ").capitalize()
    return _SPOKEN.get(name, name)


def with_interval(found: Estimate) -> str:
    return f"{estimate(*found)} ({interval(found.low, found.high)})"


def curve_answer(analysis: Analysis) -> str:
    """Return words such as "EC50 212 (187 to 241); row 9 set aside"."""
    model, fit = analysis.model, analysis.l1l2
    parts = [_no_response(analysis)] if analysis.is_flat else _leading_values(analysis)
    if len(model.excluded):
        parts.append(f"{model.row_names(model.table.rows[model.excluded], 4)} set aside")
    if analysis.outliers.flagged.any():
        parts.append(f"{model.row_names(model.rows[analysis.outliers.flagged], 4)} flagged")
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
    return f"No response shows: “{model.formula.response}” stays near {level}"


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
    return [
        f"{spoken(name) if model.curve.layout else name} {with_interval(known[name])}{mark}"
        for name in names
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
