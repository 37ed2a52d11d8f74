"""The values that R gives for real tables."""

import re

import pytest

import l1l2lab
from tests.lab.effects.tables import LEAST_SQUARES, find
from tests.support import MODELS, outside_file


def fitted(name, **options):
    return l1l2lab.fit(MODELS / f"{name}.csv", **LEAST_SQUARES | options).to_dict()


@pytest.mark.parametrize("auto", [False, True])
def test_chickwts(auto):
    found = fitted("chickwts", y="weight", x="feed", auto=auto)
    assert found["joint_tests"][0]["l1l2"]["F"] == pytest.approx(15.4, abs=0.05)
    pair = find(found["contrasts"], levels=["casein", "horsebean"])
    assert [pair["difference"], *pair["ci"]] == pytest.approx(
        [-163.383, -232.35, -94.42], abs=0.005
    )
    linseed = find(found["contrasts"], levels=["casein", "linseed"])
    assert linseed["p_adjusted"] == pytest.approx(0.000164, abs=5e-7)


@pytest.mark.parametrize("options", [{}, {"against": "J"}, {"auto": True}])
def test_genotype(options):
    tests = fitted("genotype", y="Wt", x="Litter*Mother", **options)["joint_tests"]
    assert [e["l1l2"]["p_value"] for e in tests] == pytest.approx([0.760, 0.0057, 0.120], rel=0.01)


def test_anorexia():
    means = fitted("anorexia", y="Postwt", x=["Prewt", "Treat"])["means"]
    values = {each["level"]: each["value"] for each in means}
    assert values == pytest.approx({"CBT": 85.574, "Cont": 81.477, "FT": 90.137}, abs=5e-4)
    assert find(means, level="CBT")["ci"] == pytest.approx([82.987, 88.162], abs=5e-4)


def test_birthwt():
    slopes = fitted("birthwt", y="bwt", x=["smoke*race", "lwt", "ht", "ui"])["slopes"]
    values = {each["at"]["race"]: each["value"] for each in slopes if each["term"] == "smoke"}
    assert values == pytest.approx({"white": -480.4, "black": -441.1, "other": -13.1}, abs=0.05)
    assert find(slopes, at={"race": "white"})["ci"] == pytest.approx([-745.9, -214.9], abs=0.05)


@pytest.mark.parametrize(
    ("options", "words"), [(LEAST_SQUARES, "0.81 to 0.00"), ({"time_limit": 0.01}, "0.68 to")]
)
def test_leinhardts_interaction_rests_on_two_countries(options, words):
    x = ["log(income)*oil", "region"]
    result = l1l2lab.fit(MODELS / "Leinhardt.csv", y="log(infant)", x=x, **options)
    assert f"Without Libya and Saudi.Arabia, “log(income) × oil: yes” goes from {words}" in str(
        result
    )
    assert "check" not in str(result).partition("Level")[0] and "No check fails" not in str(result)


def test_davis_rests_on_the_swapped_row_which_is_not_blamed_on_a_spread():
    rests = find(fitted("Davis", y="repwt", x="weight*sex")["rests_on"], term="weight × sex: M")
    assert (rests["rows"], round(rests["without"], 3)) == ([13], 0.057)
    found = fitted("Davis", y="repwt", x="weight*sex", sigma=None, auto=True)
    assert found["rows_set_aside"] == [13] and "weighted" not in " ".join(found["remedies"])


def test_spinach():
    options = {"by": "HERBICIDE", "subject": "CURVE", "curve": "logistic", "auto": False}
    result = l1l2lab.fit(outside_file("models/spinach.csv"), y="SLOPE", x="DOSE", **options)
    assert re.search(r"bentazon: EC50 1.35 \(0.63 to 2.8[89]\), n = 3 experiments", str(result))
    assert result.to_dict()["groups"]["diuron"]["across"]["ec50"]["n"] == 2


def test_pbg_is_paired_by_rabbit_and_near_the_mixed_model():
    found = l1l2lab.fit(MODELS / "PBG.csv", subject="Rabbit").to_dict()
    ratio = find(found["comparisons"], parameter="ec50")
    assert ratio["paired"] and ratio["groups"] == ["Placebo", "MDL 72222"]
    assert 1.67 < ratio["ratio"] < 2.74 and ratio["ci"][0] > 1
