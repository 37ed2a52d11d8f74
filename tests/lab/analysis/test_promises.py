"""Intervals, ticks and comparisons say only what the data support."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import l1l2lab
from benchmarks import promises
from benchmarks.curves import DESIGNS
from l1l2core.curves.catalogue import CURVES

from ...support import EXAMPLES, FAULTS, FIXTURES, outside_file
from ..support import findings, fitted, parameters


def intervals(result):
    return dict(zip(result["terms"], result["ci"]["l1l2"], strict=True))


def check(result, name):
    return next(each for each in result["checks"] if each["name"] == name)


def test_columns_called_x1_and_x2_are_not_swapped(tmp_path):
    formula = "a*x1+b*exp(-k*x2)"
    result = fitted("x2_first.csv", curve=formula, save=tmp_path / "a.json")
    assert parameters(result) == pytest.approx({"a": 2, "b": 5, "k": 1}, rel=0.01)
    assert fitted(tmp_path / "a.json")["coef"] == result["coef"]
    assert check(result, "curve") | {"text": ""} == {
        "name": "curve",
        "ok": True,
        "judged": True,
        "text": "",
    }


def test_a_formula_that_was_stored_by_places_reopens_with_its_numbers(tmp_path):
    swapped = fitted(FIXTURES / "analysis-v3-places.json")
    assert swapped["curve"]["formula"] == "a*x1+b*exp(-k*x2)"
    assert swapped["coef"]["l1l2"] == pytest.approx([1.9967201, 5.0018289, 0.9925321])
    # With columns x2 and x3, the first had to be called x1.
    stored = (FIXTURES / "analysis-v3-places.json").read_text().replace('"x1"', '"x3"')
    (tmp_path / "a.json").write_text(stored)
    assert fitted(tmp_path / "a.json")["coef"] == swapped["coef"]


def test_a_name_that_is_an_unused_column_gets_a_warning():
    place = fitted("x2_first.csv", x="x2", curve="a*x1 + b")
    assert "“x1” in the formula stands for the predictor “x2”" in " ".join(place["warnings"])
    parameter = fitted("missing_term.csv", x="u", curve="a*u + v")
    assert "“v” is fitted as a parameter" in " ".join(parameter["warnings"])


def test_a_name_that_is_the_response_or_the_predictor_twice_gets_a_warning():
    data = pd.read_csv(FAULTS / "decay.csv")
    response = fitted(data.set_axis(["t", "x"], axis=1), y="x", curve="a*exp(-k*x)")
    assert "“x” in the formula stands for the predictor “t”" in " ".join(response["warnings"])
    twice = fitted(data.set_axis(["k", "y"], axis=1), curve="a*exp(-k*x/b)")
    assert "“x” and “k” in the formula are both the predictor" in " ".join(twice["warnings"])


def test_a_wave_over_calendar_years_keeps_its_amplitude():
    year = 1990 + np.arange(240) / 12
    y = 3 * np.sin(2 * np.pi * year + 1) + np.random.default_rng(0).normal(350, 0.3, 240)
    result = fitted(pd.DataFrame({"year": year, "y": y}), curve="c + A*sin(2*pi*year/P + phi)")
    low, high = intervals(result)["A"]
    assert 2.8 < low < 3 < high < 3.2


@pytest.mark.parametrize("noise", [0, 1])
def test_a_typed_step_may_lie_anywhere_between_two_doses(noise):
    x = (2.0 ** np.arange(6)).repeat(3)
    for seed in range(4):
        y = np.random.default_rng(seed).normal(100.0 * (x > 5), noise)
        limits = intervals(fitted(pd.DataFrame({"x": x, "y": y}), curve="b+(t-b)/(1+(e/x)^h)"))
        assert 3.9 < limits["e"][0] < 4.5 and 7 < limits["e"][1] < 8.1
        assert limits["b"][1] < 3 and limits["t"][0] > 97


def test_a_response_at_one_end_shows_unless_it_rests_on_one_row():
    data = pd.DataFrame({"x": range(8), "y": [101.5, 22.8, 2.2, 8.9, 2.6, -3.4, -2.3, 0.3]})
    assert fitted(data, curve="decay")["responds"]
    data.loc[1:3, "y"] = [-1.0, 2.2, 1.1]
    summary = l1l2lab.fit(data, curve="decay").summary()
    assert summary.startswith("Relation of y to x\nNo response shows beyond row 0")
    assert "rests on row 0" in summary


def dose_responses(ec50s):
    x, random = (0.01 * 3.0 ** np.arange(9)).repeat(2), np.random.default_rng(0)
    return pd.concat(
        pd.DataFrame({"drug": f"d{i}", "x": x, "y": random.normal(100 * x / (x + ec50), 2)})
        for i, ec50 in enumerate(ec50s)
    ).reset_index(drop=True)


def test_among_many_groups_the_lowest_is_compared_with_the_highest():
    result = fitted(dose_responses([1] * 7 + [0.25, 5]), curve="logistic", by="drug")
    first = result["comparisons"][0]
    assert first["groups"] == ["d7", "d8"] and first["ci"][0] < 20 < first["ci"][1]


def test_an_open_interval_can_show_a_difference():
    summary = l1l2lab.fit(dose_responses([1, 1, 300]), curve="logistic", by="drug").summary()
    assert summary.index("beyond the whole interval of “d0”, “d1”") < summary.index(
        "shows no clear"
    )


def test_a_linear_formula_and_a_typed_cosine():
    x, y = np.loadtxt(FAULTS / "decay.csv", delimiter=",", skiprows=1).T
    linear = fitted("decay.csv", curve="a*log(x+1)+b")
    np.testing.assert_allclose(linear["coef"]["lse"], np.polyfit(np.log(x + 1), y, 1), rtol=1e-6)
    wave = fitted("oscillation.csv", curve="a*cos(w*x+p)")
    for fit in ("l1l2", "l1", "lse"):
        assert parameters(wave, fit) == pytest.approx({"a": 3, "w": 0.4, "p": 0.7}, rel=0.05)
    assert intervals(wave)["w"][0] < 0.4 < intervals(wave)["w"][1]


@pytest.mark.parametrize("options", [{"curve": "saturation"}, {}])
def test_a_long_chain_of_derived_values(options):
    first = "km" if options else "slope"
    chain = [f"d0 = {first}", *(f"d{i + 1} = (d{i} + d{i})/2" for i in range(60))]
    derived = fitted("enzyme.csv", derive=chain, auto=False, **options)["derived"]
    assert derived["d60"]["value"] == derived["d0"]["value"]
    assert derived["d60"]["ci"] == pytest.approx(derived["d0"]["ci"])


def test_the_closed_end_of_a_far_plateau_holds_what_fits_as_well():
    low, high = intervals(fitted("far_plateau.csv", curve="logistic"))["bottom"]
    assert low is None and 55 < high < 78


@pytest.mark.parametrize("middle", [[100, 0, 0], [0, 0, 0], [100, 100, 0], [60, 40, 50]])
def test_all_or_none_data_keep_their_plateaus(middle):
    data = pd.read_csv(FAULTS / "all_or_none.csv")
    data.loc[data.dose == 4, "alive"] = middle
    for auto in (False, True):
        result = fitted(data, curve="logistic", auto=auto)
        found, limits = parameters(result), intervals(result)
        assert [found["bottom"], found["top"]] == pytest.approx([0, 100], abs=0.5)
        assert limits["bottom"][0] < 0 < limits["bottom"][1] < limits["top"][0] < 100
        assert 1.9 < limits["ec50"][0] < found["ec50"] < limits["ec50"][1] < 8.1
        assert result["flagged_rows"] == []


@pytest.mark.parametrize(
    ("name", "curve"), [("nearly_constant.csv", "logistic"), ("noise_only.csv", "sine")]
)
def test_where_a_flat_line_does_as_well_no_value_is_given(name, curve):
    result = l1l2lab.fit(FAULTS / name, curve=curve, derive=f"twice = 2*{CURVES[curve].key}")
    found = result.to_dict()
    assert result.summary().splitlines()[1].startswith("No response shows")
    assert found["responds"] is False
    assert found["ci"]["l1l2"] == [[None, None]] * 4 and found["in_doubt"]["ci"]
    assert found["derived"]["twice"]["ci"] == [None, None]


def test_a_response_of_another_shape_is_not_called_none():
    x = np.linspace(1, 9, 30)
    y = 50 + 9 * np.cos(2 * np.pi * x / 4) + np.random.default_rng(0).normal(size=30)
    summary = l1l2lab.fit(pd.DataFrame({"x": x, "y": y}), curve="growth", auto=False).summary()
    assert summary.startswith("Relation of y to x\nNo response of this shape shows")


@pytest.mark.parametrize("name", DESIGNS)
def test_a_true_response_shows_in_single_wells_with_noise_of_5_per_cent(name):
    truth, x = DESIGNS[name]
    f = CURVES[name].predict(x[:, None], np.array(truth, float))
    y = np.random.default_rng(0).normal(f, 0.05 * np.ptp(f))
    assert fitted(pd.DataFrame({"x": x, "y": y}), curve=name)["responds"]


@pytest.mark.parametrize("shared", [[], ["top", "bottom"]])
def test_a_flat_group_is_not_compared(shared):
    data = pd.read_csv(FAULTS / "five_drugs.csv").query("drug < 'D'")
    data.loc[data.drug == "A", "y"] = np.random.default_rng(0).normal(95, 2, 18)
    result = l1l2lab.fit(data, curve="logistic", by="drug", share=shared)
    assert [each["responds"] for each in result.to_dict()["groups"].values()] == [False, True, True]
    assert "EC50 cannot be compared for “A”" in result.summary()


@pytest.mark.slow
def test_open_intervals_hold_the_truth():
    counts = sum((promises.open_intervals(name, 15, 2) for name in promises.UNREACHED), Counter())
    assert counts["open"] >= 60 and counts["held"] >= 0.9 * counts["open"]


@pytest.mark.slow
@pytest.mark.parametrize("noise", promises.NOISES)
def test_noise_seldom_gets_a_sure_parameter_of_any_shape(noise):
    sure = [promises.sure_on_noise((shape, noise), runs=6, seed=2) for shape in DESIGNS]
    assert sum(sure) <= 0.05 * 6 * len(DESIGNS)


def test_a_missing_term_among_several_predictors_is_found_or_not_judged():
    formula, data = "a*exp(-k*x1)+b*x2", pd.read_csv(FAULTS / "missing_term.csv")
    assert "The residuals follow “v”" in findings(fitted(data, curve=formula))
    assert not check(fitted(data[:7], curve=formula), "curve")["judged"]
    noise = 0.05 * np.random.default_rng(0).normal(size=len(data))
    product = data.assign(
        y=5 * np.exp(-data.u) + data.v + 0.1 * (data.u - 2) * (data.v - 2) + noise
    )
    assert "“u” and “v” together" in findings(fitted(product, curve=formula))


def test_a_check_that_did_not_run_gets_no_tick():
    random = np.random.default_rng(0)
    data = pd.DataFrame({"x": random.normal(size=60)}).assign(site=np.arange(60) % 12)
    data["y"] = data.x + random.normal(size=60)
    assert check(fitted(data, x="x", y="y"), "serial")["judged"]
    assert not check(fitted(data.sort_values("y"), x="x", y="y"), "serial")["judged"]
    assert not check(fitted(data, x="x", y="y", cluster="site"), "serial")["judged"]
    assert not check(fitted("rounded.csv", auto=False), "spread")["judged"]


def test_hoggs_line_fails_a_check_where_the_high_breakdown_fit_disagrees():
    result = fitted(outside_file("measured", "hogg.csv"), x="x", y="y", auto=False)
    assert "it puts “x” at 2.21, where the robust fit has 0.908" in findings(result)
    assert result["in_doubt"]["ci"]


def test_rows_that_pull_without_being_flagged_fail_a_check():
    random = np.random.default_rng(7)
    x = np.append(random.uniform(4, 7, 17), [1, 8, 9])
    y = np.append(2 * x[:17] + random.normal(size=17), [12, 11, 11])
    result = fitted(pd.DataFrame({"x": x, "y": y}), auto=False)
    assert result["flagged_rows"] == [] and not check(result, "agreement")["ok"]


def test_stackloss_has_two_rows_worth_a_look():
    result = l1l2lab.fit(EXAMPLES / "stackloss.csv", y="stack.loss", time_limit=0.01)
    found = result.to_dict()
    assert (found["flagged_rows"], found["worth_a_look"]) == ([], [5, 22])
    assert "Rows 5 and 22 are worth a look" in result.summary()
    assert "All checks pass" not in result.summary()


def test_the_largest_difference_comes_first_and_all_are_adjusted():
    result = l1l2lab.fit(FAULTS / "five_drugs.csv", curve="logistic", by="drug")
    compared = result.to_dict()["comparisons"]
    differing = [each for each in compared if each["p_adjusted"] < 0.05]
    assert len(compared) == 40 and differing == compared[:4]
    assert all(each["parameter"] == "ec50" and "E" in each["groups"] for each in differing)
    assert sorted((each["ratio"] for each in differing), reverse=True)[0] == differing[0]["ratio"]
    peer = multipletests([each["p_value"] for each in compared], method="holm")[1]
    np.testing.assert_allclose([each["p_adjusted"] for each in compared], peer)
    assert "EC50 of “E” differs from that of the other 4 groups" in result.summary()
    assert result.summary().count("no difference shows") == 36


@pytest.mark.slow
def test_equal_groups_seldom_differ():
    assert promises.equal_groups_differ((4, ()), runs=15, seed=2) <= 1


def test_a_samples_cv_counts_every_replicate():
    x = np.arange(1.0, 9)
    standards = pd.DataFrame({"x": x, "y": 2 * x + 1e-3 * np.cos(7 * x)})
    readings = np.array([8.0] * 12 + [6.0, 10, 5, 11])
    found = fitted(standards, invert=[readings])["inverse"][0]
    assert found["cv"] == pytest.approx(100 * readings.std(ddof=1) / 8, rel=1e-3)
