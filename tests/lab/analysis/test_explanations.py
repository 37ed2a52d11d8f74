"""The right explanation is found, and a remedy makes nothing worse."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import l1l2lab
from benchmarks import broken_data, explanations
from l1l2core import fit_mm
from tests.lab.support import fitted

from ...support import EXAMPLES, FAULTS, FIXTURES, seeds
from ..support import findings, parameters


def holds(result, term, value):
    low, high = result["ci"]["l1l2"][result["terms"].index(term)]
    return low < value < high


@given(seeds)
@settings(max_examples=3)
def test_a_square_root_is_a_power_in_any_order_of_rows(seed):
    data = pd.read_csv(FAULTS / "sorted_curve.csv")
    plain, shuffled = (
        fitted(each, auto=True) for each in (data, data.sample(frac=1, random_state=seed))
    )
    assert plain["curve"]["name"] == "power" and holds(plain, "exponent", 0.5)
    assert shuffled["coef"] == plain["coef"]


def test_an_s_and_a_logged_response():
    assert holds(fitted("s_shaped.csv", auto=True), "midpoint", 4.5)
    logged = fitted("log_response.csv", auto=True)
    assert logged["response"] == "log(y)" and holds(logged, "x", 0.45)


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("skewed.csv", {}, "skewed, so the robust fits give a typical value, below the mean"),
        ("mostly_zero.csv", {}, "Most values of “y” are 0, and a line"),
        ("random_walk.csv", {}, "so no trend can be told"),
        (
            "lone_pair.csv",
            {"x": ["x", "batch"]},
            "Rows 26 and 27 disagree, and the data cannot tell",
        ),
    ],
)
def test_what_no_remedy_mends_is_said_and_no_row_is_dropped(name, options, said):
    result = fitted(name, auto=True, **options)
    assert said in findings(result) and result["rows_set_aside"] == [] and result["in_doubt"]["ci"]


def test_a_short_calibration_is_in_doubt_when_plain_and_else_gets_a_constant_cv():
    plain, result = fitted("short_calibration.csv", auto=False), fitted("short_calibration.csv")
    assert "so few rows cannot tell" in findings(plain) and plain["in_doubt"]["ci"]
    assert plain["rows_set_aside"] == result["rows_set_aside"] == []
    assert result["coef"] == fitted("short_calibration.csv", weights="1/y^2", auto=False)["coef"]
    assert holds(result, "x", 40) and not result["in_doubt"]["ci"]


def test_gross_values_on_one_side_are_outliers_and_never_call_for_least_squares():
    result = fitted("gross_tail.csv", auto=False)
    assert len(result["flagged_rows"]) == 3 and not result["in_doubt"]["flagged_rows"]
    assert "skew" not in findings(result) and "least squares" not in findings(result)
    x = np.arange(100.0)
    y = x + np.random.default_rng(1).lognormal(size=100)
    y[50] = -1e6
    said = findings(fitted(pd.DataFrame({"x": x, "y": y}), auto=False))
    assert "skew does not explain row" in said and "least squares" not in said


def test_a_ceiling_and_a_floor():
    data = pd.read_csv(FAULTS / "ceiling.csv")
    for sign in (1, -1):
        plain, with_remedies = (
            fitted(data.assign(y=sign * data.y), auto=auto) for auto in (False, True)
        )
        assert f"stops at {3 * sign}" in findings(plain) and f"stops at {3 * sign}" in findings(
            with_remedies
        )
        assert holds(with_remedies, "x", 0.4 * sign) and with_remedies["flagged_rows"] == []


def test_rounded_and_short_data_keep_their_rows_and_cover():
    for name, slope in (("half_degrees.csv", 2), ("short_calibration.csv", 40)):
        result = fitted(name, auto=True)
        assert holds(result, "x", slope) and result["flagged_rows"] == []


def test_clusters_are_found_and_one_cluster_gives_no_interval():
    found = fitted("shuffled_clusters.csv", auto=True)
    assert found["remedies"] == ["clustered the errors by “animal”"] and holds(found, "x", 2)
    one = fitted("one_cluster.csv", x=["x", "treated"], cluster="site")
    assert one["ci"]["l1l2"][2] == [None, None] and None not in one["ci"]["l1l2"][1]
    assert "no interval for “treated”: it rests on one “site”" in " ".join(one["warnings"])


def test_mm_is_lmrobs_with_a_third_of_the_rows_far_out():
    result = fitted("wrong_x_wide.csv", auto=False)
    assert [result["mm"]["coef"][1], result["mm"]["scale"]] == pytest.approx(
        [1.18, 1.70], abs=0.005
    )
    assert parameters(fitted("wrong_x_wide.csv", auto=True))["x1"] == pytest.approx(1.18, abs=0.03)


@given(seeds, st.sampled_from([(6, 0.35), (10, 0.3), (25, 0.2)]), st.integers(0, 2))
@pytest.mark.slow
def test_mm_misses_no_far_cluster_and_ignores_the_order_of_rows(seed, size, kind):
    random = np.random.default_rng(seed)
    X, y, good = broken_data.far_cluster(random, *size, 300, kind)
    order = random.permutation(300)
    assert not broken_data.mm_misses(X, y, good)
    np.testing.assert_allclose(
        fit_mm(X[order], y[order].round(1)).coef, fit_mm(X, y.round(1)).coef, atol=1e-7
    )


def test_the_printed_equation_gives_the_prediction():
    result = fitted("year_squared.csv", x="year^2", predict=2010)
    typed = (
        result["equation"]
        .partition("=")[2]
        .translate(str.maketrans({"−": "-", "×": "*", "^": "**"}))
    )
    assert eval(typed, {"year": 2010}) == pytest.approx(61.19, abs=0.02)
    assert result["predictions"][0]["y"] == pytest.approx(61.19, abs=0.005)


def test_the_known_flags_stay_and_a_far_cluster_gets_two_readings():
    known = {"hbk": range(2, 12), "starsCYG": [12, 21, 31, 35], "telef": range(15, 23)}
    for name, rows in known.items():
        result = fitted(EXAMPLES / f"{name}.csv", auto=True)
        assert result["flagged_rows"] == list(rows) and result["curve"] is None
        assert ("two explanations" in findings(result)) == (name == "starsCYG")


@pytest.mark.parametrize(
    "chosen", [{"curve": "growth"}, {"x": "S^2"}, {"y": "log(v)"}, {"no_intercept": True}]
)
def test_a_chosen_shape_is_questioned_and_never_overridden(chosen):
    plain, with_remedies = (fitted("enzyme.csv", auto=auto, **chosen) for auto in (False, True))
    assert all(plain[key] == with_remedies[key] for key in ("terms", "response", "curve"))
    assert "curves" in findings(with_remedies) and with_remedies["in_doubt"]["ci"]


def test_given_weights_are_not_overridden():
    assert not any(
        "weighted" in text
        for text in fitted("growing_spread.csv", weights="conc", auto=True)["remedies"]
    )


def test_too_few_rows_are_not_judged_and_flags_never_all_pass():
    short = l1l2lab.fit(pd.DataFrame({"x": [1, 2, 3, 4], "y": [2.1, 3.93, 6.17, 7.95]}))
    judged = {check["name"]: check["judged"] for check in short.to_dict()["checks"] if check["ok"]}
    assert not (judged["curve"] or judged["spread"] or judged["serial"])
    assert (
        "All checks pass"
        not in short.summary() + l1l2lab.fit(FAULTS / "decay.csv", auto=True).summary()
    )


def test_no_spread_grows_faster_than_the_square_of_the_signal():
    x = np.linspace(0, 1, 200)
    y = 100 + x + 1e-4 * np.exp(7 * x) * np.random.default_rng(0).normal(size=200)
    spread = l1l2lab.fit(
        pd.DataFrame({"x": x, "y": y}), auto=True, time_limit=0.01
    )._fits.spec.formula.spread
    assert 1 <= spread.power <= 2


def test_when_no_shape_fits_it_says_so():
    x = np.linspace(0, 10, 150)
    y = np.where(x < 3, 0, np.sin(x**1.5) * 20 / x.clip(3)) + 0.2 * np.random.default_rng(0).normal(
        size=150
    )
    result = fitted(pd.DataFrame({"x": x, "y": y}).round(1).assign(y=y), auto=True)
    assert "none of our shapes" in findings(result) and result["remedies"] == []


def test_with_several_predictors_a_log_is_offered():
    random = np.random.default_rng(0)
    data = pd.DataFrame(random.uniform(0, 3, (120, 2)), columns=[*"ab"])
    data["y"] = np.exp(data.a + 0.5 * data.b + 0.3 * random.normal(size=120))
    result = fitted(data)
    assert result["response"] == "y" and result["in_doubt"]["ci"]
    assert "the log of “y” explains the data better" in findings(result)
    taken = fitted(data, y="log(y)")
    assert taken["response"] == "log(y)" and holds(taken, "b", 0.5)


def test_groups_of_format_2_get_todays_remedies_for_their_shape_and_a_note():
    found = fitted(FIXTURES / "analysis-v2-groups.json")["groups"]
    assert all(group["terms"] == ["intercept", "x"] for group in found.values())
    assert "weighted by a fitted spread" in found["b"]["remedies"][0]
    assert "by today's rules for the same shape" in " ".join(found["a"]["notes"])


def test_groups_reopen_with_the_remedies_that_they_had():
    expected = json.loads((FIXTURES / "analysis-v3.expected.json").read_text())
    found = fitted(FIXTURES / "analysis-v3.json")
    for level, group in expected.items():
        assert found["groups"][level]["remedies"] == group["remedies"] != []
        np.testing.assert_allclose(found["groups"][level]["ci"]["l1l2"], group["ci"], rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["clean line", "curve, strays"])
def test_random_designs_are_covered_where_no_doubt_shows(kind):
    counts = explanations.tally(kind, runs=25, seed=9)
    assert explanations.coverage_without_doubt(counts, 25) >= 0.85
    assert counts["doubted"] <= 0.4 * 75 and counts["worse"] <= 3
    assert kind != "clean line" or counts["left alone"] >= 66


def test_a_slipped_decimal_is_not_called_a_heavy_tail():
    result = fitted(EXAMPLES / "inhibitor.csv", curve="logistic", auto=False)
    assert result["flagged_rows"] == [12] and "tails" not in findings(result)


def test_a_short_table_keeps_a_top_row_that_growing_noise_could_explain():
    x = np.geomspace(1, 40, 10)
    y = 5 * x + 0.3 * np.cos(7 * np.arange(10))
    y[-2] *= 1.15
    result = fitted(pd.DataFrame({"x": x, "y": y}), auto=True)
    assert result["rows_set_aside"] == [] and result["in_doubt"]["ci"]


def test_the_four_planted_rows_of_wood_are_flagged():
    """Rousseeuw and Leroy (1987), from R's robustbase package."""
    assert fitted(FIXTURES / "wood.csv", auto=False)["flagged_rows"] == [5, 7, 9, 20]


def test_rounded_values_that_happen_to_tie_on_the_fit_leave_the_others_unflagged():
    """The second and third sets of Anscombe (1973)."""
    x = [10, 8, 13, 9, 11, 14, 6, 4, 12, 7, 5]
    bent = [9.14, 8.14, 8.74, 8.77, 9.26, 8.1, 6.13, 3.1, 9.13, 7.26, 4.74]
    stray = [7.46, 6.77, 12.74, 7.11, 7.81, 8.84, 6.08, 5.39, 8.15, 6.42, 5.73]
    results = [fitted(pd.DataFrame({"x": x, "y": y}), auto=True) for y in (bent, stray)]
    assert [len(each["flagged_rows"]) for each in results] == [0, 1]
