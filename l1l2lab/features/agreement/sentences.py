"""Sentences on whether two methods agree."""

import numpy as np

from ...common.phrases import interval, justified, number
from ...diagnostics.diagnosis import diagnose
from ...models.analysis import Analysis
from ...models.parameters import Estimate
from ...report.sentences.curves import with_interval
from ...spec.fits import marked_if_unconverged
from .bias import Differences, bias_at, bias_levels, differences, has_constant_cv

_MOST_SPOKEN_LEVELS = 3


def agreement_answer(analysis: Analysis) -> str:
    """Return whether the slope differs from 1 and the intercept from 0, and the bias at a level."""
    model, limits = analysis.model, analysis.limits().tolist()
    intercept, slope = (Estimate(float(analysis.l1l2.coef[j]), *limits[j]) for j in (0, 1))
    if np.array_equal(model.X[:, 1], analysis.data.y):
        return "The two columns are the same in every row. Check that they are two methods."
    if not slope.low > 0:
        text = (
            f"The two methods are not shown to rise together: the slope is {with_interval(slope)}. "
            "Measure samples over a wider range."
        )
    else:
        sentences = [
            f"The slope, {with_interval(slope)}, {_against(slope, 1)}; the intercept, "
            f"{with_interval(intercept)}, {_against(intercept, 0)}."
        ]
        for level in bias_levels(analysis)[:_MOST_SPOKEN_LEVELS]:
            x = model.X[:, 1]
            beyond = "" if x.min() <= level <= x.max() else ", beyond the data"
            sentences.append(
                f"At {number(level)}{beyond}, the bias of “{model.formula.response}” is "
                f"{with_interval(bias_at(analysis, level))}."
            )
        text = " ".join(sentences)
    if diagnose(analysis).doubts_intervals:
        text += " †"
    return marked_if_unconverged(text, analysis.l1l2.converged)


def _against(found: Estimate, value: int) -> str:
    if found.low - 1e-12 <= value <= found.high + 1e-12:
        return f"is not shown to differ from {value}"
    return f"differs from {value}"


def _in_words(found: Differences, unit: str, x: str) -> str:
    mean = justified(abs(found.mean.value), found.mean.high - found.mean.value)
    way = "higher" if found.mean.value >= 0 else "lower"
    return f"reads {mean}{unit} {way} than “{x}”, on average"


def differences_sentence(analysis: Analysis) -> str:
    """Return the mean difference and its limits, and those without any flagged rows."""
    model, flagged = analysis.model, analysis.outliers.flagged
    in_per_cent, x = has_constant_cv(analysis), str(model.only_predictor)
    unit, found = "%" if in_per_cent else "", differences(analysis, in_per_cent)
    text = (
        f"“{model.formula.response}” {_in_words(found, unit, x)}. About 95% of the differences lie "
        f"within the limits of agreement, {interval(*found.limits)}{unit}"
        f"{' of their mean' if in_per_cent else ''}."
    )
    if flagged.any():
        rest = differences(analysis, in_per_cent, ~flagged)
        text += (
            f" Without {model.row_names(model.rows[flagged], 6)}, it {_in_words(rest, unit, x)}, "
            f"with limits of {interval(*rest.limits)}{unit}."
        )
    return text


def assumed_errors(analysis: Analysis) -> str:
    """Return how the two methods are taken to err."""
    agreement = analysis.model.formula.agreement
    assert agreement
    if analysis.model.bar is not None:
        return "Both methods err, by their error bars."
    kind = "a constant CV" if agreement.constant_cv else "a constant sd"
    if agreement.sd_ratio == 1:
        return f"Both methods are taken to err alike, with {kind}."
    return (
        f"“{analysis.model.formula.response}” is taken to err {agreement.sd_ratio:g} times as much "
        f"as “{analysis.model.only_predictor}”, each with {kind}."
    )
