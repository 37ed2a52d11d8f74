"""Groups from several columns, a control to compare with, the table, and growth curves."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from statsmodels.stats.multitest import multipletests

import l1l2lab
from benchmarks.curves import analysis_of
from l1l2core import InputError, fit_curve
from l1l2lab.editing.changes import changed
from l1l2lab.models.parameters import derived
from l1l2lab.report.tables.rows import View, row_window
from tests.lab.support import fitted, parameters
from tests.lab.ui.pages import opened, session_with
from tests.support import FAULTS


def crossed():
    drug, day, x = (
        each.ravel() for each in np.meshgrid(["A", "B"], [2, 10], np.arange(8.0), indexing="ij")
    )
    slope = np.where(drug == "A", 1.0, 2.0) + day / 10
    y = slope * x + 0.1 * np.random.default_rng(0).normal(size=32)
    return pd.DataFrame({"drug": drug, "day": day, "x": x, "y": y})


def test_each_combination_is_a_group_with_the_numbers_of_its_own_rows(tmp_path):
    table = crossed().sample(frac=1, random_state=0).reset_index(drop=True)
    result = l1l2lab.fit(table, by=["drug", "day"], time_limit=0.01, save=tmp_path / "a.json")
    groups = result.to_dict()["groups"]
    assert list(groups) == ["A × 2", "A × 10", "B × 2", "B × 10"]
    for (drug, day), own in table.groupby(["drug", "day"]):
        alone = fitted(own[["x", "y"]].reset_index(drop=True))["coef"]["l1l2"]
        assert groups[f"{drug} × {day}"]["coef"]["l1l2"] == pytest.approx(alone)
    assert fitted(tmp_path / "a.json")["groups"]["B × 2"]["coef"] == groups["B × 2"]["coef"]
    predicted = result.predict({"drug": ["B", "A"], "day": [10, 2], "x": [1, 1]}).l1l2
    np.testing.assert_allclose(predicted, [3.0, 1.2], atol=0.15)


def test_a_row_that_lacks_one_part_is_listed_and_a_correction_brings_it_back():
    table = crossed()
    table.loc[3, "drug"] = None
    found = fitted(table, by=["drug", "day"])
    assert [each["row"] for each in found["dropped"]] == [3]
    assert fitted(table, by=["drug", "day"], correct="3:drug=A")["groups"]["A × 2"]["n_used"] == 8


def test_the_response_cannot_be_a_part_of_the_groups():
    with pytest.raises(InputError, match="“y” is the response"):
        fitted(crossed(), y="y", x="x", by=["drug", "y"])


def test_each_curve_is_compared_with_the_control_alone():
    found = fitted("five_drugs.csv", curve="logistic", by="drug", against="C")["comparisons"]
    assert {tuple(each["groups"]) for each in found} == {("C", other) for other in "ABDE"}
    assert (found[0]["parameter"], found[0]["groups"][1]) == ("ec50", "E")
    made = [each for each in found if each["p_value"] is not None]
    adjusted = multipletests([each["p_value"] for each in made], method="holm")[1]
    np.testing.assert_allclose([each["p_adjusted"] for each in made], adjusted)


def test_each_slope_is_compared_with_the_controls_by_welchs_test():
    result = l1l2lab.fit(crossed(), by=["drug", "day"], against="A × 2", time_limit=0.01)
    found = result.to_dict()
    (a, b), pair = (found["groups"][name] for name in ("A × 2", "A × 10")), ["A × 2", "A × 10"]
    ours = next(each for each in found["comparisons"] if each["groups"] == pair)
    # Each slope has 6 degrees of freedom, as the mean of 7 values has.
    summaries = [(each["coef"]["l1l2"][1], each["se"]["l1l2"][1] * 7**0.5, 7) for each in (a, b)]
    peer = stats.ttest_ind_from_stats(*summaries[0], *summaries[1], equal_var=False)
    assert ours["parameter"] == "x" and ours["p_value"] == pytest.approx(peer.pvalue)
    assert "Slope on “x” differs from “A × 2” in 3 of 3 groups" in result.summary()


def test_a_control_must_be_a_group_and_waits_while_it_is_none():
    with pytest.raises(InputError, match=r"no group “C”\. Choose from: “A”, “B”"):
        fitted(crossed(), by="drug", against="C")
    fits = l1l2lab.fit(crossed(), x="x", by="drug", against="A", time_limit=0.01)._fits
    other = changed(fits, replace(fits.spec, by="day"))[0]
    assert [each.path for each in other.inactive] == ["questions.against"]
    assert changed(other, replace(other.spec, by="drug"))[0].applied.questions.against == "A"


def test_the_table_holds_the_numbers_of_the_json(tmp_path):
    table = pd.read_csv(FAULTS / "two_drugs.csv")
    flat = table[table.drug == "A"].assign(drug="C")
    flat["viability"] = 100 + np.random.default_rng(0).normal(size=len(flat))
    found = fitted(
        pd.concat([table, flat], ignore_index=True),
        curve="logistic",
        by="drug",
        table=tmp_path / "t.csv",
    )["groups"]
    written = pd.read_csv(tmp_path / "t.csv")
    assert list(written.columns[:6]) == [
        "group",
        "rows",
        "responds",
        "bottom",
        "bottom_low",
        "bottom_high",
    ]
    assert list(written.columns[-2:]) == ["flagged", "note"]
    assert written.responds.tolist() == [True, True, False] and np.isnan(written.ec50[2])
    ec50 = [found["B"]["coef"]["l1l2"][2], *found["B"]["ci"]["l1l2"][2]]
    np.testing.assert_allclose(
        written.loc[1, ["ec50", "ec50_low", "ec50_high"]].astype(float), ec50
    )


def gompertz(x, bottom, top, midpoint, rate):
    return bottom + (top - bottom) * np.exp(-np.exp(-rate * (x - midpoint)))


@given(
    st.floats(3, 7),
    st.floats(0.6, 2),
    st.sampled_from([-40.0, 1e-6, 1e9]),
    st.sampled_from([0.0, 2000.0]),
)
def test_a_gompertz_curve_is_recovered_rising_or_falling_and_far_from_zero(
    midpoint, rate, span, origin
):
    x, truth = (
        origin + np.linspace(0, 12, 25),
        (abs(span), abs(span) + span, origin + midpoint, rate),
    )
    found = fit_curve("gompertz", x, gompertz(x, *truth))
    np.testing.assert_allclose(found.coef[2:], truth[2:], rtol=1e-6)


@pytest.mark.parametrize("name", ["gompertz", "sigmoid"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_greatest_rate_and_the_lag_are_those_of_the_steepest_tangent(name, sign):
    x = np.linspace(0, 14, 43)
    y = sign * gompertz(x, 0.1, 1.2, 5, 0.8) + 0.01 * np.random.default_rng(0).normal(size=43)
    result = l1l2lab.fit(pd.DataFrame({"x": x, "y": y}), curve=name)
    found, grid = result.to_dict(), np.linspace(-20, 14, 68_001)
    f = result.predict({"x": grid}).l1l2.to_numpy()
    slopes = np.gradient(f, grid)
    at = np.abs(slopes).argmax()
    derived = {key: each["value"] for key, each in found["derived"].items()}
    assert derived == pytest.approx(
        {"max_rate": slopes[at], "lag": grid[at] - (f[at] - f[0]) / slopes[at]}, rel=1e-4
    )
    if name == "gompertz":
        peer = optimize.curve_fit(gompertz, x, y, (0, sign, 5, 1))[0]
        np.testing.assert_allclose(list(parameters(found, "lse").values()), peer, rtol=1e-5)
        assert result.summary().startswith("Relation of y to x\nGreatest rate")


@pytest.mark.slow
def test_the_greatest_rate_and_the_lag_are_covered():
    random, x = np.random.default_rng(1), np.linspace(0, 14, 29)
    truth, covered = {"max_rate": 1.1 * 0.8 / np.e, "lag": 5 - 1 / 0.8}, []
    for _ in range(50):
        y = gompertz(x, 0.1, 1.2, 5, 0.8) + 0.03 * random.normal(size=len(x))
        found = derived(analysis_of("gompertz", x, y))
        covered += [found[name].low < value < found[name].high for name, value in truth.items()]
    assert 0.9 <= np.mean(covered) < 1


def test_the_column_of_combinations_is_not_offered_for_editing_or_choosing():
    session = session_with("crossed.csv", crossed().to_csv(index=False).encode())
    session.change(columns=("twice = 2*y",))
    session.apply(session.spec.grouped_by(["drug", "day"]))
    names = ["drug", "day", "x", "y", "twice"]
    assert session.table.names() == row_window(session.fits(), View())["header"][3:] == names
    assert len(opened("Fit", session).selectbox(key="against_0").options) == 4


def test_a_group_with_other_terms_is_named_and_the_rest_are_compared():
    table = crossed().assign(kind=["p", "q"] * 15 + ["r", "r"])
    result = l1l2lab.fit(
        table, x=["x", "kind"], y="y", by=["drug", "day"], against="A × 2", time_limit=0.01
    )
    assert {each["groups"][1] for each in result.to_dict()["comparisons"]} == {"A × 10", "B × 2"}
    assert "“B × 10” cannot be compared with “A × 2”" in result.summary()
    with pytest.raises(InputError, match="no value of “day”"):
        result.predict({"drug": "A", "day": np.nan, "x": 1, "kind": "p"})
