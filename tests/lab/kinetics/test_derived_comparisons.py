"""Derived values are compared with the parameters, and a screen gets few sentences."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from l1l2lab.diagnostics import diagnosis
from l1l2lab.editing.from_options import spec_for
from l1l2lab.features.comparisons.pairs import comparisons, differs
from l1l2lab.features.comparisons.sentences import comparison_sentences
from l1l2lab.pipeline import fit_set
from l1l2lab.question.fit_options import FitOptions
from tests.lab.kinetics.runs import gompertz
from tests.lab.support import table_of

HOURS = np.arange(25.0)


def frame_of(curves):
    """Every group has the same noise, so that equal curves never differ by chance."""
    noise = np.random.default_rng(0).normal(0, 0.01, 25)
    parts = [
        pd.DataFrame({"g": f"g{g:02}", "t": HOURS, "y": y + noise}) for g, y in enumerate(curves)
    ]
    return pd.concat(parts)


def fits_of(frame, **options):
    table = table_of(frame)
    return fit_set(table, spec_for(table, FitOptions(by=("g",), **options), None)[0])


def by_name(fits):
    return {each.parameter: each for each in comparisons(fits)}


def test_rate_and_lag_are_compared_as_by_a_fit_that_has_them_as_parameters():
    def zwietering(t, bottom, height, rate, lag):
        return bottom + height * np.exp(-np.exp(rate * np.e / height * (lag - t) + 1))

    frame = frame_of([gompertz(HOURS, 1, 0.5, 8), gompertz(HOURS, 1, 0.48, 8.1)])
    (a, cov_a), (b, cov_b) = (
        optimize.curve_fit(zwietering, HOURS, own["y"], [0, 1, 0.2, 6])
        for _, own in frame.groupby("g")
    )
    found = by_name(fits_of(frame, curve="gompertz", sigma=10.0))
    assert next(iter(found)) == "max_rate"
    assert found["max_rate"].is_ratio and not found["lag"].is_ratio
    assert found["max_rate"].estimate.value == pytest.approx(b[2] / a[2], rel=1e-4)
    variances = np.array([cov_a[3, 3], cov_b[3, 3]])
    df = 21 * variances.sum() ** 2 / (variances**2).sum()
    expected = 2 * stats.t.sf(abs(b[3] - a[3]) / variances.sum() ** 0.5, df)
    assert found["lag"].p_value == pytest.approx(expected, rel=0.01)
    least = min(found.values(), key=lambda each: each.p_value)
    assert least.p_adjusted == pytest.approx(6 * least.p_value)


def test_a_value_that_restates_one_parameter_is_not_counted_twice():
    frame = frame_of([np.exp(-0.2 * HOURS), np.exp(-0.24 * HOURS)])
    fits = fits_of(frame, curve="decay", derive=("tau = 1/rate", "start = plateau + span"))
    found = by_name(fits)
    rate, half_life = found["rate"], found["half_life"]
    assert half_life.estimate.value == pytest.approx(1 / rate.estimate.value)
    assert half_life.estimate.low == pytest.approx(1 / rate.estimate.high)
    assert half_life.p_adjusted == found["tau"].p_adjusted == rate.p_adjusted
    assert rate.p_adjusted / rate.p_value == pytest.approx(4)
    assert not found["start"].follows and len(comparison_sentences(fits)) == 1


def test_a_value_that_turns_has_a_test_of_its_own():
    one = frame_of([np.exp(-0.2 * HOURS) + 1])
    frame = pd.concat([one, one.assign(g="mirrored", y=-one["y"])])
    fits = fits_of(frame, curve="decay", derive=("square = plateau^2",))
    assert differs(by_name(fits)["plateau"], fits) and not differs(by_name(fits)["square"], fits)


def test_what_rests_on_shared_parameters_alone_is_not_compared():
    frame = frame_of([np.exp(-0.2 * HOURS), 2 * np.exp(-0.2 * HOURS)])
    found = by_name(fits_of(frame, curve="decay", share=("rate",), derive=("v0 = span*rate",)))
    assert list(found) == ["plateau", "span", "v0"] and found["v0"].follows == "span"
    assert found["v0"].estimate.value == pytest.approx(2, rel=0.02)


def test_the_doubling_times_of_log_lines_are_compared_with_a_control():
    frame = frame_of([np.exp(0.1 * HOURS), np.exp(0.2 * HOURS)])
    found = by_name(fits_of(frame, y="log(y)", x=("t",), against="g00"))["doubling_time"]
    assert found.follows == "t" and found.estimate.value == pytest.approx(0.5, rel=0.01)


def test_a_screen_gets_three_sentences_and_no_full_diagnosis(monkeypatch):
    def quick_only(analysis, checks, real=diagnosis._diagnose):
        assert checks is diagnosis.QUICK_CHECKS
        return real(analysis, checks)

    monkeypatch.setattr(diagnosis, "_diagnose", quick_only)
    heights = [1] * 7 + [0.5, 0.7, 0]
    frame = frame_of([gompertz(HOURS, height, 0.5, 8) for height in heights])
    said = comparison_sentences(fits_of(frame, curve="gompertz", against="g00"))
    assert "“g09”: it is not determined" in said[0] and len(said) == 3
    assert said[1].startswith("Among the other groups: Greatest rate differs from “g00” in 2 of 8 ")
    assert "The largest: it is 0." in said[1] and "as high for “g07” as for “g00”" in said[1]
    assert said[2].startswith("top differs from “g00” in 2 of 8 groups.")
    flat = comparison_sentences(fits_of(frame, curve="gompertz", against="g09"))
    assert flat == ["Greatest rate is not determined in “g09”. Choose another control."]
