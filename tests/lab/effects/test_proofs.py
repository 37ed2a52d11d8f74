"""The rows that a conclusion rests on, and the proofs for differences and beside rare levels."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import l1l2lab
from l1l2core import fit_l1l2
from l1l2lab.features.guarantees.claims import claims
from l1l2lab.features.guarantees.sentences import sign_sentences
from l1l2lab.features.guarantees.worst_case import ranges, signs, signs_after
from tests.lab.effects.tables import trial
from tests.support import FAULTS, MODELS


def test_rows_are_named_only_with_what_a_refit_without_them_gives():
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(40, 3)), columns=["a", "b", "y"])
    table.loc[[5, 6], ["a", "y"]] = [[9.0, 8.0], [10.0, 9.5]]
    table["town"] = [f"Town {each}" for each in "ABCDEFGHIJKLMNOPQRST" for each in (each, each * 2)]
    options = {"y": "y", "x": ["a", "b"], "auto": False, "time_limit": 0.01}
    result = l1l2lab.fit(table, **options)
    (rests,) = result.to_dict()["rests_on"]
    refit = l1l2lab.fit(table, exclude=[5, 6], sigma=result.to_dict()["sigma"], **options)
    assert (rests["term"], rests["rows"]) == ("a", [5, 6])
    assert rests["without"] == pytest.approx(refit.coef.l1l2["a"])
    assert "Without Town CC and Town D, “a” goes from" in str(result)
    assert refit.to_dict()["rests_on"] == []


def test_a_column_of_one_row_leaves_the_other_slope_its_count():
    found = l1l2lab.fit(FAULTS / "one_nonzero.csv").to_dict()
    assert found["sign_survives"][1] >= 5 and found["sign_survives"][2] == 0
    assert found["sign_survives"][1] < found["sign_turned_by"][1]


@settings(max_examples=8)
@given(st.integers(0, 999), st.integers(1, 2), st.sampled_from([None, 1.0]))
def test_beside_a_rare_level_no_change_of_so_many_responses_turns_a_sign(seed, rare, sigma):
    random = np.random.default_rng(seed)
    x, kind = np.linspace(0, 3, 15), np.array(["usual"] * 15, object)
    kind[random.permutation(15)[:rare]] = "rare"
    table = pd.DataFrame({"x": x, "kind": kind, "y": 1.2 * x + random.normal(size=15)})
    fit = l1l2lab.fit(table, y="y", x=["x", "kind"], sigma=sigma, auto=False, time_limit=0.4)
    analysis = fit._fits.first
    X, y, sign = analysis.model.X, table.y.to_numpy(), signs(analysis)[1]
    for count, held in ((sign.survives, sigma), (sign.survives_held, analysis.sigma)):
        assert count <= 3
        sets = list(combinations(range(15), count))
        for at, ways in product(
            random.permutation(len(sets))[:110], product((-1, 1), repeat=count)
        ):
            wrong = y.copy()
            wrong[list(sets[at])] = 1e4 * np.array(ways)
            assert fit_l1l2(X, wrong, held).coef[1] * analysis.l1l2.coef[1] > 0
    assert sign.survives < (sign.turned_by or 99)


def test_the_rows_that_turn_a_difference_do_so_and_it_has_a_count():
    analysis = l1l2lab.fit(trial(n=36), y="gain", x="diet", auto=False, sigma=3.0)._fits.first
    j = claims(analysis).names.index("C − B")
    sign = signs(analysis)[j]
    coef = fit_l1l2(analysis.model.X, sign.turning.applied_to(analysis.data.y), 3.0).coef
    assert coef[2] < coef[1] and 0 < sign.survives < sign.turned_by


def test_a_count_with_sigma_held_leads_where_none_is_proven_without():
    said = sign_sentences(l1l2lab.fit(MODELS / "birthwt.csv", y="bwt")._fits.first)
    assert all("as long as σ is kept at" in each for each in said)


@pytest.mark.parametrize("seed", range(3))
def test_the_ranges_reach_past_zero_at_just_the_count_that_is_said_to_turn_a_sign(seed):
    options = {"y": "gain", "x": ["age", "sex"], "auto": False, "time_limit": 0.01}
    analysis, found = l1l2lab.fit(trial(seed, 24), **options)._fits.first, []
    for k in range(1, 6):
        known = tuple(each.turning for each in signs_after(analysis, found) if each.turning)
        found.append(ranges(analysis, k, 0.1, known))
    for j, sign in enumerate(signs_after(analysis, found)):
        crossing = [each.k for each in found if each.reached[j].prod() < 0]
        assert min(crossing, default=6) == min(sign.turned_by or 6, 6)


def test_a_mistyped_x_that_hides_an_effect_is_named():
    table = trial()
    table.loc[6, "age"] *= 10
    found = l1l2lab.fit(table, y="gain", x=["age", "diet"], auto=False, time_limit=0.01).to_dict()
    (rests,) = found["rests_on"]
    assert rests["rows"] == [6] and rests["without"] == pytest.approx(0.2, abs=0.04)
