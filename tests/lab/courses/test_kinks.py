import numpy as np
import pandas as pd
import pytest

import l1l2lab

from ...support import FAULTS, outside_file


def values(result):
    found = result.to_dict()
    return dict(zip(found["terms"], found["coef"]["l1l2"], strict=True))


def test_a_kink_is_a_broken_line():
    result = l1l2lab.fit(FAULTS / "stick.csv")
    expected = {"level": 3.9, "slope1": 1.5, "slope2": 0, "knot": 2.6}
    assert values(result) == pytest.approx(expected, abs=0.06)
    assert result.to_dict()["flagged_rows"] == [22, 47]
    assert "The slope changes at oxygen 2.6" in str(result)


def test_a_jump_is_a_step_between_two_rows():
    result = l1l2lab.fit(FAULTS / "step.csv")
    assert values(result)["slope"] == pytest.approx(0.02, abs=0.005)
    assert values(result)["jump"] == pytest.approx(3, abs=0.1)
    assert result.to_dict()["ci"]["l1l2"][3] == [46, 47]


def test_real_tables_have_the_knots_that_segmented_finds():
    found = values(l1l2lab.fit(outside_file("models/stagnant.csv")))
    assert list(found.values())[1:] == pytest.approx([-0.422, -1.021, 0.041], abs=0.001)
    result = l1l2lab.fit(outside_file("models/globTempAnom.csv"), curve="broken-line")
    assert values(result)["knot"] == pytest.approx(1968.4, abs=0.1)
    assert "serial" in " ".join(result.to_dict()["remedies"])


def test_a_straight_line_has_no_kink_to_report():
    x = np.arange(40.0)
    table = pd.DataFrame({"x": x, "y": x + np.random.default_rng(0).normal(size=40)})
    result = l1l2lab.fit(table, curve="broken-line")
    assert "No kink shows" in str(result) and result.to_dict()["knot_p_value"] > 0.05


def test_a_knot_in_time_is_a_date_and_the_slopes_are_per_year():
    days = pd.date_range("2020-01-01", periods=200, freq="7D")
    years = np.arange(200) * 7 / 365.2425
    level = 10 * np.maximum(years - 2, 0) + np.random.default_rng(0).normal(0, 0.05, 200)
    said = str(l1l2lab.fit(pd.DataFrame({"date": days, "level": level})))
    assert "The slope changes at 2021-12-" in said or "The slope changes at 2022-01-0" in said
    assert ") per year" in said


def test_a_fixed_plateau_and_groups_keep_their_own_knots():
    x, noise = np.tile(np.arange(20.0), 2), np.random.default_rng(0).normal(0, 0.1, 40)
    knots = np.repeat([6.5, 11.5], 20)
    table = pd.DataFrame(
        {"g": np.repeat(["a", "b"], 20), "x": x, "y": np.minimum(x, knots) + noise}
    )
    found = l1l2lab.fit(table, by="g", curve="broken-line", fix="slope2=0").to_dict()["groups"]
    assert [found[g]["coef"]["l1l2"][3] for g in "ab"] == pytest.approx([6.5, 11.5], abs=0.15)


def test_a_fixed_knot_is_tested_where_it_is():
    result = l1l2lab.fit(FAULTS / "step.csv", curve="step", fix="knot=62.5")
    assert result.to_dict()["knot_p_value"] > 0.01
    assert "No other knot fits better" not in str(result)
