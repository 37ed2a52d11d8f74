"""The answer across independent experiments or subjects."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import l1l2lab
from l1l2core import InputError
from tests.lab.effects.tables import LEAST_SQUARES, find
from tests.support import FIXTURES


def lines(is_paired):
    random = np.random.default_rng(1)
    run, arm, x = (each.ravel() for each in np.meshgrid(range(4), (0, 1), np.arange(8.0)))
    y = (2 + arm + random.normal(0, 0.4, (4, 2))[run, arm]) * x + random.normal(size=len(x))
    run = run if is_paired else run + 4 * arm
    return pd.DataFrame({"Experiment": run + 1, "drug": np.array(["A", "B"])[arm], "x": x, "y": y})


def slopes_of(table):
    return [np.polyfit(rows.x, rows.y, 1)[0] for _, rows in table.groupby("Experiment")]


def test_a_slope_is_the_mean_of_the_experiments_own_with_its_t_interval():
    table = lines(True).query("drug == 'A'")
    found = l1l2lab.fit(table, y="y", x="x", subject="Experiment", **LEAST_SQUARES).to_dict()
    expected = stats.ttest_1samp(slopes_of(table), 0).confidence_interval()
    assert found["across"]["x"]["ci"] == pytest.approx(expected) and found["across"]["x"]["n"] == 4
    assert found["roles"]["Experiment"] == "subject" and list(found["subjects"]) == list("1234")


@pytest.mark.parametrize("is_paired", [True, False])
def test_treatments_are_found_and_compared_by_the_paired_test_or_by_welchs(is_paired):
    table = lines(is_paired)
    found = l1l2lab.fit(table, subject="Experiment", curve="line", sigma=1e9).to_dict()
    a, b = (slopes_of(table[table.drug == each]) for each in "AB")
    peer = stats.ttest_rel(b, a) if is_paired else stats.ttest_ind(b, a, equal_var=False)
    difference = find(found["comparisons"], parameter="x")
    assert difference["ci"] == pytest.approx(peer.confidence_interval())
    assert (difference["p_adjusted"], difference["paired"]) == (
        pytest.approx(peer.pvalue),
        is_paired,
    )
    assert found["groups"]["B"]["across"]["x"]["value"] == pytest.approx(np.mean(b))


def test_an_ec50_is_averaged_on_the_log_scale():
    run, dose = (each.ravel() for each in np.meshgrid(range(3), np.geomspace(0.01, 100, 12)))
    noise = np.random.default_rng(0).normal(0, 0.01, len(run))
    table = pd.DataFrame(
        {"run": run, "dose": dose, "y": 100 / (1 + dose / np.array([0.5, 1, 4])[run]) + noise}
    )
    found = l1l2lab.fit(table, subject="run", curve="logistic").to_dict()["across"]["ec50"]
    expected = np.exp(stats.ttest_1samp(np.log([0.5, 1, 4]), 0).confidence_interval())
    assert [found["value"], *found["ci"]] == pytest.approx([2 ** (1 / 3), *expected], rel=0.01)


@pytest.mark.parametrize("options", [{}, {"subject": "Mouse"}])
def test_treatments_within_subjects_get_the_paired_test_of_their_means(options):
    random = np.random.default_rng(2)
    mouse, arm, _ = (each.ravel() for each in np.meshgrid(range(5), (0, 1), range(3)))
    y = arm + random.normal(0, 3, 5)[mouse] + random.normal(size=len(arm))
    table = pd.DataFrame({"Mouse": mouse + 1, "diet": np.array(["A", "B"])[arm], "gain": y})
    found = l1l2lab.fit(table, sigma=1e9, time_limit=0.01, **options).to_dict()
    means = table.groupby(["diet", "Mouse"]).gain.mean()
    expected = stats.ttest_rel(means["B"], means["A"]).confidence_interval()
    assert found["contrasts"][0]["ci"] == pytest.approx(expected)
    assert found["roles"]["Mouse"] == "subject"


def test_the_answer_across_is_offered_and_survives_saving(tmp_path):
    assert "--subject Experiment" in str(l1l2lab.fit(lines(True), time_limit=0.01))
    result = l1l2lab.fit(lines(True), subject="Experiment", against="B", time_limit=0.01)
    result.save(tmp_path / "saved.json")
    reopened = l1l2lab.fit(tmp_path / "saved.json").to_dict()
    assert reopened["comparisons"] == result.to_dict()["comparisons"]
    assert reopened["comparisons"][0]["groups"] == ["B", "A"]


def test_two_subjects_cannot_cluster_treatments():
    table = pd.DataFrame(
        {"Mouse": [1, 2] * 4, "diet": list("AABBAABB"), "gain": np.arange(8.0) ** 2}
    )
    with pytest.raises(InputError, match="too few levels"):
        l1l2lab.fit(table, y="gain", x="diet", subject="Mouse")


def test_a_stored_answer_across_subjects_opens_as_it_was():
    result = l1l2lab.fit(FIXTURES / "analysis-v5-subjects.json")
    assert "Placebo: EC50 43 (33 to 57)" in str(result) and "have changed" not in str(result)


def before_and_after():
    random = np.random.default_rng(5)
    before = random.normal(140, 15, 12).round()
    return pd.DataFrame(
        {
            "Patient": [f"P{each}" for each in range(12)],
            "Before": before,
            "After": before - random.integers(6, 12, 12),
        }
    )


@pytest.mark.parametrize("is_long", [False, True])
def test_patients_who_lack_a_reading_do_not_hide_what_all_the_others_show(is_long, tmp_path):
    table = before_and_after().sort_values("Before")
    table.iloc[:2, 2], table.iloc[-2:, 1] = np.nan, np.nan
    pairs = table.dropna()
    long = table.melt("Patient", var_name="When", value_name="SBP").dropna()
    (long if is_long else table).to_csv(tmp_path / "pairs.csv", index=False)
    result = l1l2lab.fit(tmp_path / "pairs.csv", time_limit=0.01)
    expected = stats.ttest_rel(pairs.After, pairs.Before).confidence_interval()
    assert result.to_dict()["contrasts"][0]["ci"] == pytest.approx(expected)
    assert "lower for “After” than for “Before”. Paired by “Patient”, n = 8" in str(result)


def test_a_slipped_decimal_does_not_enter_a_paired_difference():
    table = before_and_after().melt("Patient", var_name="When", value_name="SBP")
    table.loc[3, "SBP"] *= 10
    low, high = l1l2lab.fit(table, time_limit=0.01).to_dict()["contrasts"][0]["ci"]
    assert -11 < low < high < -6
