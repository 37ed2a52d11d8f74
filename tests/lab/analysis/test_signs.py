"""The promised count holds as the user runs it: spoil the table, and `fit` it again."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import l1l2lab
from benchmarks import signs
from l1l2core import fit_l1l2
from l1l2lab.features.guarantees import worst_case
from l1l2lab.models.analysis import analyse

from ...support import EXAMPLES, FAULTS, seeds, with_intercept
from ..support import fitted

SETTINGS = [{}, {"sigma": 1.5}, {"weights": "w"}, {"guard": True}]


def slope_after(table, rows, amounts, options):
    spoiled = table.copy()
    spoiled.loc[list(rows), "y"] += amounts
    return l1l2lab.fit(spoiled, auto=False, time_limit=1e-3, **options).coef.l1l2.iloc[1]


def most_harmful(table, k, sign, sigma, root):
    """By brute force, the choices of k rows that push the slope furthest when they are sent far."""
    X, found = with_intercept(table.x0) * root[:, None], []
    for rows in map(list, combinations(range(len(table)), k)):
        amounts = -sign * 1e4 * np.sign(table.x0[rows] - table.x0.median()).to_numpy()
        y = table.y.to_numpy(copy=True)
        y[rows] += amounts
        found.append((sign * fit_l1l2(X, y * root, sigma).coef[1], rows, amounts))
    return [each[1:] for each in sorted(found, key=lambda each: each[0])[:3]]


@pytest.mark.slow
@given(seeds, st.sampled_from(SETTINGS), st.sampled_from([12, 14, 20]))
@settings(max_examples=16)
def test_the_promised_number_of_wrong_responses_never_turns_the_sign(seed, chosen, rows):
    random = np.random.default_rng(seed)
    table = signs.line(random, rows).assign(w=random.uniform(0.5, 2, rows))
    table["y"] = table.y.round(random.choice([0, 3]))
    options = {"y": "y", "x": "x0", **chosen}
    result = l1l2lab.fit(table, auto=False, **options)
    promised, sign = result.to_dict()["sign_survives"][1], np.sign(result.coef.l1l2.iloc[1])
    assume(promised > 0)
    analysis = result._fits.first
    searched = worst_case.ranges(analysis, promised, 0.4).witness(1, int(sign < 0))
    amounts = (searched - analysis.data.target) / analysis.model.root_weights
    changes = [(np.flatnonzero(amounts), amounts[amounts != 0])]
    if rows < 20:
        changes += most_harmful(
            table, promised, sign, chosen.get("sigma"), analysis.model.root_weights
        )
    for wrong, added in changes:
        assert len(wrong) <= promised and slope_after(table, wrong, added, options) * sign > 0


@pytest.mark.slow
def test_on_short_lines_the_count_is_within_two_of_the_fewest_that_turn_the_sign():
    random = np.random.default_rng(7)
    found = [signs.counts(signs.line(random), y="y", time_limit=20) for _ in range(15)]
    assert sum(turned - proven <= 2 for proven, turned, _ in found) >= 12
    assert all(proven <= held and proven < turned for proven, turned, held in found)


def test_the_weak_slope_is_promised_less_than_what_turns_it():
    table = pd.read_csv(FAULTS / "weak_slope.csv").rename(columns={"signal": "y"})
    result = l1l2lab.fit(table, time_limit=20, auto=False, details=True)
    found = result.to_dict()
    assert slope_after(table, range(16, 20), -100, {}) == pytest.approx(-0.60, abs=0.005)
    assert (found["sign_survives"][1], found["sign_turned_by"][1]) == (2, 4)
    assert f"If σ is kept at {found['sigma']:.5g}, any 4 may be wrong." in result.summary()
    typed = l1l2lab.fit(table, sigma=found["sigma"], time_limit=20, auto=False, details=True)
    assert typed.to_dict()["sign_survives"][1] == 4 and "If σ is kept" not in typed.summary()


def test_turning_a_sign_keeps_sigma_automatic_and_setting_it_counts_afresh():
    analysis = l1l2lab.fit(FAULTS / "weak_slope.csv", time_limit=20, auto=False)._fits.first
    injection = worst_case.with_change(analysis, worst_case.signs(analysis)[1].turning)
    turning = replace(analysis.spec, injection=injection)
    assert turning.sigma is None and analyse(analysis.table, turning).l1l2.coef[1] < 0
    held = replace(analysis.spec, sigma=analysis.sigma)
    assert (
        worst_case.signs(analyse(analysis.table, replace(held, time_limit=20), analysis))[
            1
        ].survives
        == 4
    )


def test_the_band_holds_the_line_that_three_wrong_rows_give_under_the_automatic_sigma():
    table = pd.read_csv(FAULTS / "weak_slope.csv")
    grid, band = worst_case.band(l1l2lab.fit(table, time_limit=0.01, auto=False)._fits.first, 3)
    table.loc[17:, "signal"] -= 100
    line = l1l2lab.fit(table, time_limit=0.01, auto=False).predict({"dose": grid}).l1l2
    assert ((band[:, 0] <= line) & (line <= band[:, 1])).all()


def test_a_small_tables_band_is_searched_again_if_a_busy_machine_left_no_time(monkeypatch):
    monkeypatch.setattr(worst_case, "_BAND_SECONDS", 0.0)
    table = pd.read_csv(FAULTS / "weak_slope.csv")
    grid, band = worst_case.band(l1l2lab.fit(table, auto=False)._fits.first, 1)
    table.loc[19, "signal"] -= 100
    line = l1l2lab.fit(table, time_limit=0.01, auto=False).predict({"dose": grid}).l1l2
    assert np.isfinite(band).all() and ((band[:, 0] <= line) & (line <= band[:, 1])).all()


def test_stackloss_under_both_rules():
    found = l1l2lab.fit(EXAMPLES / "stackloss.csv", time_limit=20, auto=False).to_dict()
    counts = [found[f"sign_{key}"][1] for key in ("survives", "turned_by", "survives_held_sigma")]
    assert counts == [1, 2, 2]


def test_remedies_that_were_fitted_to_the_response_are_a_condition_of_the_count():
    x = np.linspace(1, 10, 30)
    y = 20 + 0.25 * x + np.random.default_rng(0).normal(size=30) * 0.1 * x
    result = l1l2lab.fit(pd.DataFrame({"x": x, "y": y}), auto=True, time_limit=20)
    found = result.to_dict()
    assert found["sign_survives"] == [0, 0] and found["sign_survives_held_remedies"][1] == 2
    assert "would stay positive, as long as the model stays as it is" in result.summary()


def test_weights_from_the_response_get_no_promise():
    result = l1l2lab.fit(
        FAULTS / "weak_slope.csv", y="signal", x="dose", weights="1/signal", details=True
    )
    assert result.to_dict()["sign_survives"] == [0, 0]
    assert "a wrong response changes its own weight" in result.summary()


def test_m_of_x_is_not_promised_where_wrong_values_can_pass_for_the_recording_step():
    table = pd.DataFrame({"x": np.arange(20.0), "y": [*[0.0] * 9, 1.0, *[0.0] * 10]})
    in_full = {"auto": False, "time_limit": 1, "details": True}
    assert "With σ automatic only 0 is proven" in l1l2lab.fit(table, **in_full).summary()
    assert "σ automatic" not in l1l2lab.fit(table, sigma=1, **in_full).summary()
    table.loc[[9, 17, 18, 19], "y"] = [0, 1e9, 1e9, 1e9]
    assert fitted(table, auto=False)["coef"]["l1l2"][1] > 1e6


def test_the_text_on_several_slopes_names_only_a_sign_that_one_row_turns():
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(40, 2)), columns=["firm", "frail"])
    table["y"] = 5 * table.firm + random.normal(size=40)
    plain = {"y": "y", "x": ["firm", "frail"], "auto": False}
    # The second slope is moved to just above 0.
    table["y"] -= (l1l2lab.fit(table, **plain).coef.l1l2["frail"] - 0.005) * table.frail
    brief, full = (str(l1l2lab.fit(table, **plain, details=each)) for each in (False, True))
    turned = "“frail” is positive, but one wrong response can turn it"
    assert turned in brief and turned in full
    assert "“firm” would stay positive" in full and "“firm” would stay" not in brief


def test_the_details_name_a_frail_sign_beyond_those_that_are_counted():
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(60, 8)), columns=list("abcdefgh"))
    table["y"] = table.sum(axis=1) + random.normal(size=60)
    plain = {"y": "y", "x": list("abcdefgh"), "auto": False, "time_limit": 0.3}
    table["y"] -= (l1l2lab.fit(table, **plain).coef.l1l2["h"] - 0.005) * table.h
    assert "“h” is positive, but one wrong" in str(l1l2lab.fit(table, **plain, details=True))
