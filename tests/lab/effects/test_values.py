"""Means, differences, slopes and tests, beside statsmodels and SciPy."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.multitest import multipletests

import l1l2lab
from l1l2core import InputError
from l1l2core.inference.multiple import tukey_quantile
from tests.lab.effects.tables import LEAST_SQUARES, effects_of, find, trial
from tests.lab.support import differences
from tests.support import FAULTS


@pytest.mark.parametrize(
    ("x", "formula"),
    [(["diet*sex", "age"], "diet*sex + age"), (["age*diet", "diet*sex"], "age*diet + diet*sex")],
)
def test_each_term_is_tested_after_all_that_do_not_contain_it(x, formula):
    table = trial()
    peer = anova_lm(smf.ols(f"gain ~ {formula}", table).fit(), typ=2)
    tests = l1l2lab.fit(table, y="gain", x=x, **LEAST_SQUARES).to_dict()["joint_tests"]
    assert len(tests) >= 3
    for each in tests:
        expected = peer.loc[each["term"].replace(" × ", ":"), "PR(>F)"]
        assert each["l1l2"]["p_value"] == pytest.approx(expected, rel=1e-6)


def test_means_are_averaged_predictions_and_slopes_are_those_within_a_level():
    table = trial()
    peer = smf.ols("gain ~ age*diet + diet*sex", table).fit()
    found = l1l2lab.fit(table, y="gain", x=["age*diet", "diet*sex"], **LEAST_SQUARES).to_dict()

    def rows(diet, sexes, age=table.age.mean()):  # noqa: B008
        grid = pd.DataFrame({"diet": diet, "sex": sexes, "age": age})
        return np.array([peer.get_prediction(grid).predicted.mean()])

    for diet in "ABC":
        averaged = find(found["means"], term="diet", level=diet, at={})
        assert averaged["value"] == pytest.approx(rows(diet, ["F", "M"])[0])
        cell = pd.DataFrame({"diet": [diet], "sex": "M", "age": table.age.mean()})
        within = find(found["means"], term="diet", level=diet, at={"sex": "M"})
        assert within["ci"] == pytest.approx(peer.get_prediction(cell).conf_int()[0])
        slope = peer.t_test("age" if diet == "A" else f"age + age:diet[T.{diet}]")
        assert find(found["slopes"], at={"diet": diet})["ci"] == pytest.approx(slope.conf_int()[0])


def test_all_pairs_have_tukeys_intervals_and_holms_p_values():
    table = trial()
    found = l1l2lab.fit(table, y="gain", x="diet", **LEAST_SQUARES).to_dict()["contrasts"]
    peer = stats.tukey_hsd(*(table.gain[table.diet == each] for each in "ABC"))
    raw = smf.ols("gain ~ diet", table).fit().t_test([[0, 1, 0], [0, 0, 1], [0, -1, 1]]).pvalue
    limits = peer.confidence_interval()
    for each in found:
        a, b = map("ABC".index, each["levels"])
        assert each["difference"] == pytest.approx(peer.statistic[b, a])
        assert each["ci"] == pytest.approx([limits.low[b, a], limits.high[b, a]], rel=1e-5)
    assert [e["p_adjusted"] for e in found] == pytest.approx(multipletests(raw, method="holm")[1])


@pytest.mark.parametrize(("levels", "df", "level"), [(3, 2, 0.95), (6, 65, 0.9), (25, 7.5, 0.99)])
def test_the_studentised_range_is_scipys(levels, df, level):
    expected = stats.studentized_range.ppf(level, levels, df) / 2**0.5
    assert tukey_quantile(levels, df, level) == pytest.approx(expected, rel=1e-6)


def test_a_control_is_the_baseline_and_each_level_is_compared_with_it_alone():
    found = l1l2lab.fit(trial(), y="gain", x="diet", against="B", time_limit=0.01).to_dict()
    assert found["terms"] == ["intercept", "diet: A", "diet: C"]
    assert [each["levels"] for each in found["contrasts"]] == [["B", "A"], ["B", "C"]]
    with pytest.raises(InputError, match="Choose from: “A”, “B”, “C”"):
        l1l2lab.fit(trial(), y="gain", x="diet", against="Z")


def test_with_a_spread_for_each_level_two_are_compared_by_welchs_test():
    random = np.random.default_rng(3)
    a, b = random.normal(0, 3, 7), random.normal(2, 1, 20)
    table = pd.DataFrame({"arm": ["a"] * 7 + ["b"] * 20, "y": np.append(a, b)})
    difference = effects_of(table, y="y", x="arm", errors="levels", **LEAST_SQUARES)[-1]
    peer = stats.ttest_ind(b, a, equal_var=False)
    assert difference.p_value == pytest.approx(peer.pvalue, rel=1e-5)
    assert [difference.low, difference.high] == pytest.approx(peer.confidence_interval(), rel=1e-5)


@settings(max_examples=12)
@given(
    st.integers(0, 99),
    st.permutations("ABC"),
    st.booleans(),
    st.sampled_from(["classical", "levels", "sandwich"]),
)
def test_no_renaming_or_recoding_of_levels_changes_a_result(seed, order, as_numbers, errors):
    table = trial(seed)
    table.loc[[20, 30], "gain"] += 25
    names = {
        old: str(10 * "ABC".index(new)) if as_numbers else f"new {new}"
        for old, new in zip("ABC", order, strict=True)
    }
    renamed = table.assign(
        diet=table.diet.map(names).astype(float if as_numbers else str), age=table.age - 40
    )

    def results(data, name_of):
        x = ["category(diet)*sex", "age*sex"]
        found = l1l2lab.fit(
            data, y="gain", x=x, auto=False, errors=errors, time_limit=0.001
        ).to_dict()
        numbers = {each["term"]: [each["l1l2"]["p_value"]] for each in found["joint_tests"]}
        for each in (*found["means"], *found["contrasts"]):
            levels = [name_of(level) for level in each.get("levels") or [each["level"]]]
            sign = 1 if levels == sorted(levels) else -1
            key = *sorted(levels), "at", *map(name_of, each["at"].values())
            numbers[key] = [*sorted(sign * np.array(each["ci"])), each.get("p_adjusted", 0)]
        return numbers

    before, after = results(table, lambda level: names.get(level, level)), results(renamed, str)
    assert before.keys() == after.keys()
    for key, numbers in before.items():
        assert after[key] == pytest.approx(numbers, rel=1e-5, abs=1e-9), key


def test_one_way_gets_its_levels_and_its_outlier_and_no_word_of_drift():
    result = l1l2lab.fit(FAULTS / "oneway.csv", time_limit=0.3)
    found = result.to_dict()
    means = {each["level"]: each["value"] for each in found["means"]}
    assert means == pytest.approx({"control": 10, "low": 10.5, "high": 14}, abs=0.25)
    assert found["flagged_rows"] == [5] and "serial" not in [c["name"] for c in found["checks"]]
    assert "higher for “high” than for “control”" in str(result)
    counts = find(found["effect_signs"], effect="low − high")
    assert 0 < counts["survives"] < counts["turned_by"]


@pytest.mark.parametrize("options", [{}, {"y": "score", "x": "arm*visit"}])
def test_an_empty_cell_leaves_the_other_eight_and_is_named(options):
    result = l1l2lab.fit(FAULTS / "empty_cell.csv", sigma=1e9, time_limit=0.01, **options)
    cells = pd.read_csv(FAULTS / "empty_cell.csv").groupby(["arm", "visit"]).score.mean()
    means = [each for each in result.to_dict()["means"] if each["term"] == "arm"]
    found = {(each["level"], each["at"].get("visit")): each["value"] for each in means}
    assert [found[cell] for cell in cells.index] == pytest.approx(cells.tolist())
    assert found["C", "d3"] is None and found["C", None] is None and found["A", None]
    assert "No row has arm × visit “C × d3”" in str(result)
    with pytest.raises(InputError, match="unknown"):
        result.predict({"arm": "C", "visit": "d3"})


@pytest.mark.parametrize("copy", ["months", "plan"])
def test_a_redundant_predictor_is_left_out_and_named(copy):
    table = trial().assign(
        months=lambda t: 12 * t.age, plan=lambda t: np.where(t.diet == "A", "old", "new")
    )
    x = [copy, "diet", "age"] if copy == "plan" else ["diet", "age", copy]
    result = l1l2lab.fit(table, y="gain", x=x, auto=False, time_limit=0.01)
    plain = l1l2lab.fit(table, y="gain", x=["diet", "age"], auto=False, time_limit=0.01)
    assert f"“{copy}” follows from the other predictors" in str(result)
    values = ([each["value"] for each in r.to_dict()["means"]] for r in (result, plain))
    np.testing.assert_allclose(*values)


def test_a_wide_level_is_not_taken_for_outliers_or_for_a_difference():
    differ = 0
    for seed in range(30):
        y = np.random.default_rng(seed).normal(size=36) * np.repeat([5, 1, 1], [6, 15, 15])
        table = pd.DataFrame({"diet": np.repeat(["A", "B", "C"], [6, 15, 15]), "gain": y})
        differ += any(each.p_value < 0.05 for each in effects_of(table))
    assert differ <= 4


def test_a_level_whose_two_rows_lie_far_apart_still_gets_an_interval():
    y = np.append(np.random.default_rng(0).normal(size=20), [-40, 40])
    table = pd.DataFrame({"diet": ["A"] * 10 + ["B"] * 10 + ["C"] * 2, "gain": y})
    mean = effects_of(table, y="gain", x="diet", errors="levels", auto=False)[2]
    assert mean.low < -5 and mean.high > 5


def test_one_column_a_treatment_gives_what_the_long_table_gives(tmp_path):
    wide = pd.DataFrame(np.random.default_rng(0).normal([12, 8, 12], 0.7, (5, 3)).round(2))
    wide.columns = ["DMSO", "Drug A", "Drug B"]
    wide.rename_axis("Replicate").to_csv(tmp_path / "wide.csv")
    tables = tmp_path / "wide.csv", wide.melt(var_name="treatment")
    found, expected = (l1l2lab.fit(each, time_limit=0.01).to_dict()["contrasts"] for each in tables)
    assert list(differences(found, expected)) == []
    named = l1l2lab.fit(tmp_path / "wide.csv", y="Drug A", x="DMSO")
    assert list(named.coef.index) == ["intercept", "DMSO"]
