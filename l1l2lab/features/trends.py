"""A trend over time in words, with its seasons."""

from typing import Any

import numpy as np

from l1l2core.seasons import swing
from l1l2core.validation import Floats

from ..common.phrases import listed
from ..diagnostics.diagnosis import diagnose
from ..models.analysis import Analysis
from ..models.parameters import Estimate
from ..models.seasons import Season, spoken_unit
from ..report.document import Section, Subject
from ..report.sentences.curves import with_interval
from ..spec.fits import marked_if_unconverged


def has_a_trend(analysis: Analysis) -> bool:
    """Return whether the equation would hide the answer: in waves, or in a slope per day."""
    model, name = analysis.model, analysis.model.only_predictor
    if name is None or not model.is_linear:
        return False
    step, _ = spoken_unit(model.table[name], model.values(name))
    return bool(model.encoding.seasons) or (model.is_straight_line and step > 1)


def without_seasons(analysis: Analysis, X: Floats) -> Floats:
    """Return rows of the design that give the trend alone."""
    count = sum(2 * each.harmonics for each in analysis.model.encoding.seasons)
    return np.where(np.arange(X.shape[1]) < X.shape[1] - count, X, 0.0)


def _estimate(analysis: Analysis, row: Floats) -> Estimate:
    value = float(row @ analysis.l1l2.coef)
    reach = float(analysis.uncertainty["l1l2"].half_widths(row[None], analysis.spec.level)[0])
    return Estimate(value, value - reach, value + reach)


def mean_slope(analysis: Analysis) -> tuple[Estimate, str]:
    """Return the trend's slope from the first x to the last, and words such as " per year"."""
    model, name = analysis.model, str(analysis.model.only_predictor)
    ends = np.array([model.values(name).min(), model.values(name).max()])
    first, last = without_seasons(analysis, model.encoding.encode({name: ends}, 2))
    step, words = spoken_unit(model.table[name], ends)
    slope = _estimate(analysis, (last - first) * step / np.ptp(ends))
    return slope, words or f" per unit of {name}"


def swings(analysis: Analysis) -> dict[Season, Estimate]:
    """Return each season with its distance from trough to peak."""
    coef, found = analysis.l1l2.coef, {}
    start = len(coef) - sum(2 * each.harmonics for each in analysis.model.encoding.seasons)
    for season in analysis.model.encoding.seasons:
        own, row = slice(start, start + 2 * season.harmonics), np.zeros(len(coef))
        row[own], start = swing(coef[own])[1], own.stop
        value, low, high = _estimate(analysis, row)
        found[season] = Estimate(value, max(low, 0.0), high)
    return found


def trend_answer(analysis: Analysis) -> str:
    """Return words such as "co2 rises by 1.31 (1.29 to 1.33) per year, with a yearly cycle…"."""
    model, (slope, per) = analysis.model, mean_slope(analysis)
    name = model.formula.response_label
    if model.formula.terms[0].degree > 1:
        per += " on average"
    text = f"{name} shows no trend: {with_interval(slope)}{per}"
    if slope.low > 0:
        text = f"{name} rises by {with_interval(slope)}{per}"
    elif slope.high < 0:
        fall = Estimate(-slope.value, -slope.high, -slope.low)
        text = f"{name} falls by {with_interval(fall)}{per}"
    if cycles := [
        f"{key.words} that swings by {with_interval(each)} from trough to peak"
        for key, each in swings(analysis).items()
    ]:
        text += f", with {listed(cycles)}"
    text += " †" if diagnose(analysis).doubts_intervals else ""
    return marked_if_unconverged(text, analysis.l1l2.converged)


def _fields(subject: Subject) -> dict[str, Any]:
    if not subject.analysis.model.encoding.seasons:
        return {}
    found: list[dict[str, Any]] = [
        {"period": key.period, "swing": each.value, "ci": [each.low, each.high]}
        | {"name": key.name, "harmonics": key.harmonics}
        for key, each in swings(subject.analysis).items()
    ]
    first, *others = sorted(found, key=lambda each: -each["swing"])
    slope, per = mean_slope(subject.analysis)
    trend = {"slope": slope.value, "ci": [slope.low, slope.high], "unit": per.strip()}
    return {"season": first, "other_seasons": others, "trend": trend}


TREND = Section(fields=_fields)
