import re

import numpy as np
import pandas as pd
import pytest

import l1l2lab
from benchmarks.courses import culture
from l1l2core import InputError
from l1l2lab.editing.auto import explained
from l1l2lab.editing.from_options import first_spec
from l1l2lab.features.chaining.next_table import next_table
from l1l2lab.features.comparisons.pairs import comparisons, differs
from l1l2lab.report.sentences.analysis import headline
from l1l2lab.spec.remedies import declining

from ...support import FAULTS
from .tables import HOURS, cultures


def derived(found):
    return {name: each["value"] for name, each in found["derived"].items()}


def grown(cells, time=HOURS, **options):
    readings = np.random.default_rng(0).normal(cells + 0.04, 0.003)
    return l1l2lab.fit(pd.DataFrame({"time (h)": time, "OD600": readings}), **options)


def test_strains_that_grow_alike_have_one_rate_and_no_lag():
    result = l1l2lab.fit(FAULTS / "growth_same_rate.csv", by="strain")
    for found in map(derived, result.to_dict()["groups"].values()):
        assert found["growth_rate"] == pytest.approx(0.7, rel=0.05) and found["lag"] == 0
    assert "Growth rate shows no clear difference" in str(result)


def test_a_decline_is_left_out_and_named():
    result = l1l2lab.fit(FAULTS / "death_phase.csv")
    assert derived(result.to_dict())["growth_rate"] == pytest.approx(0.6, rel=0.02)
    assert result.coef.l1l2[["floor", "height"]].sum() == pytest.approx(1.19, abs=0.01)
    assert "The culture declines once “hours” passes" in str(result) and "per hour" in str(result)


def test_no_lag_is_negative():
    lag = l1l2lab.fit(FAULTS / "no_lag.csv").to_dict()["derived"]["lag"]
    assert lag["value"] == lag["ci"][0] == 0


def test_a_slow_culture_has_a_rate_and_a_flat_one_has_zero():
    slow = grown(culture("logistic", HOURS, 0.12, 0, 0.02, 1.5))
    assert derived(slow.to_dict())["growth_rate"] == pytest.approx(0.12, rel=0.1)
    assert derived(grown(0 * HOURS, job="growth").to_dict())["growth_rate"] == 0
    assert derived(grown(np.exp(-HOURS / 5), job="growth").to_dict())["growth_rate"] == 0


def test_a_clock_that_starts_late_changes_nothing():
    cells = culture("Baranyi", HOURS, 0.7, 3, 0.02, 1.0)
    early, late = (derived(grown(cells, HOURS + start).to_dict()) for start in (0, 1000))
    assert late == pytest.approx(early, rel=1e-5)


def test_every_culture_of_a_plate_passes_on_a_rate():
    rates = l1l2lab.fit(FAULTS / "strains.csv", layout=FAULTS / "strains_layout.csv").next_data()
    groups = l1l2lab.fit(rates, curve="logistic", auto=False).to_dict()["groups"]
    ec50 = [groups[name]["coef"]["l1l2"][2] for name in ("WT", "ΔacrB", "marR", "gyrA")]
    assert ec50 == pytest.approx([2, 0.5, 8, 4], rel=0.3)
    assert rates.growth_rate.notna().all()


def test_initial_rates_give_km_with_its_unit():
    rates = next_table(l1l2lab.fit(FAULTS / "progress.csv", job="rate")._fits)
    analysis = explained(rates, first_spec(rates)[0]).first
    assert analysis.l1l2.coef[1] == pytest.approx(10, rel=0.1)
    assert ") per s; Km" in headline(analysis) and ") µM" in headline(analysis)


def test_a_tensile_test_gives_its_modulus():
    strain = np.linspace(0, 5, 200)
    stress = 200 * np.minimum(strain, 1.2) + 8 * np.maximum(strain - 1.2, 0)
    table = pd.DataFrame({"strain": strain, "stress": np.random.default_rng(0).normal(stress, 1.5)})
    rate = derived(l1l2lab.fit(table, job="rate").to_dict())["initial_rate"]
    assert rate == pytest.approx(200, rel=0.04)


@pytest.mark.parametrize("curve", [None, "progress"])
def test_each_trace_starts_at_its_own_first_reading(curve):
    t = np.tile(np.arange(0, 61.0, 2), 2)
    signal = np.random.default_rng(0).normal(20 * (1 - np.exp(-0.01 * t)), 0.02)
    cuvette = np.repeat(["a", "b"], 31)
    table = pd.DataFrame({"cuvette": cuvette, "t": t + 1000 * (cuvette == "b"), "y": signal})
    groups = l1l2lab.fit(table, by="cuvette", job="rate", curve=curve).to_dict()["groups"]
    rates = [derived(each)["initial_rate"] for each in groups.values()]
    assert rates == pytest.approx([0.2, 0.2], rel=0.03)


def test_growth_over_timestamps_is_stated_per_hour():
    stamps = pd.Timestamp("2025-03-01 10:00") + pd.to_timedelta(np.arange(72) * 20, "min")
    said = str(grown(culture("logistic", HOURS, 0.7, 0, 0.02, 1.0), stamps))
    assert re.search(r"Growth rate 0\.(69|70)\d* \(.*\) per hour", said)


def test_a_flat_trace_has_a_rate_near_zero():
    table = pd.DataFrame({"t": HOURS, "y": np.random.default_rng(0).normal(1, 0.01, len(HOURS))})
    low, high = l1l2lab.fit(table, job="rate").to_dict()["derived"]["initial_rate"]["ci"]
    assert -0.001 < low < high < 0.001


def of_groups(result, name):
    return {level: derived(each)[name] for level, each in result.to_dict()["groups"].items()}


@pytest.mark.parametrize("kind", ["Baranyi", "Gompertz"])
@pytest.mark.parametrize("blank", ["Blank", "Medium only"])
def test_a_named_blank_gives_the_rate_and_the_lag(kind, blank):
    result = l1l2lab.fit(cultures(kind=kind, blank=blank))
    rates, lags = {"WT": 0.7, "mutant": 0.5, blank: 0}, of_groups(result, "lag")
    assert of_groups(result, "growth_rate") == pytest.approx(rates, rel=0.04)
    assert [lags["WT"], lags["mutant"]] == pytest.approx([3, 2], abs=0.3)
    assert "is taken off every reading" in str(result) and "(per h)" in str(result)
    assert f"“{blank}” less" not in str(result)


def test_a_blank_is_found_beside_one_culture_and_in_a_long_table():
    table = cultures(kind="Gompertz")
    one = table.drop(columns="mutant").rename(columns={"WT": "OD600"})
    assert derived(l1l2lab.fit(one).to_dict())["growth_rate"] == pytest.approx(0.7, rel=0.04)
    long = table.melt("Time (h)", var_name="strain", value_name="OD600")
    assert of_groups(l1l2lab.fit(long), "growth_rate")["WT"] == pytest.approx(0.7, rel=0.04)


def test_a_blank_that_grows_late_is_read_before_it_does():
    table = cultures()
    table["Blank"] += culture("logistic", HOURS, 0.7, 0, 1e-5, 1.0)
    assert l1l2lab.fit(table)._fits.first.model.blank == pytest.approx(0.06, abs=0.003)


@pytest.mark.parametrize("other", [0.2, 0.01])
def test_blanks_that_disagree_are_not_subtracted(other):
    table = cultures().assign(**{"Blank 2": lambda each: each.Blank - 0.06 + other})
    assert l1l2lab.fit(table)._fits.first.model.blank == 0


def test_the_blank_can_be_left_in():
    fits = l1l2lab.fit(cultures())._fits
    assert explained(fits.source, declining(fits.spec, "blank")).first.model.blank == 0


def test_without_a_blank_the_answer_says_what_that_costs():
    cells = culture("Baranyi", HOURS, 0.7, 3, 0.02, 1.0)
    assert "the medium alone, named “Blank”" in str(grown(cells))
    with pytest.raises(InputError, match="the medium alone"):
        grown(cells, job="growth", subtract_blank=True)
    # The first reading holds the cells too, so without it there is no culture to fit.
    assert "growth_rate" not in str(grown(cells, subtract_blank=True))


def test_named_traces_are_compared_with_a_flat_one():
    t, random = np.arange(0, 300, 10.0), np.random.default_rng(0)
    rates = {"Control": 0.008, "Drug A": 0.002, "No enzyme": 0.0}
    traces = {k: random.normal(2 * (1 - np.exp(-t * v / 2)), 0.002) for k, v in rates.items()}
    result = l1l2lab.fit(pd.DataFrame({"Time (s)": t} | traces), job="rate")
    assert of_groups(result, "initial_rate") == pytest.approx(rates, rel=0.04, abs=3e-5)
    assert "Initial rate differs in 3 of 3 pairs" in str(result)


@pytest.mark.parametrize("blank", ["Blank", "LB only", "blank (LB)"])
@pytest.mark.parametrize("strains", [["WT"], ["WT", "mutant"]])
def test_one_blank_stands_beside_one_culture_or_beside_replicates(blank, strains):
    table, random = cultures(blank=blank), np.random.default_rng(1)
    copies = [" 1", " 2", " 3"] if strains[1:] else [""]
    traces = {name + k: random.normal(table[name], 0.002) for name in strains for k in copies}
    found = l1l2lab.fit(table[["Time (h)"]].assign(**traces, **{blank: table[blank]})).to_dict()
    wild_type = derived(found["groups"]["WT"] if strains[1:] else found)
    assert [wild_type["growth_rate"], wild_type["lag"]] == pytest.approx([0.7, 3], rel=0.1)


def test_a_named_curve_has_its_blank_too():
    result = l1l2lab.fit(cultures(kind="Gompertz"), curve="gompertz-culture")
    assert of_groups(result, "growth_rate")["WT"] == pytest.approx(0.7, rel=0.04)


def test_a_filter_chooses_the_blank_of_its_medium():
    long = cultures().melt("Time (h)", var_name="strain", value_name="OD600")
    both = pd.concat([long.assign(medium="M9"), long.assign(medium="LB", OD600=long.OD600 + 0.06)])
    for table, where in ((both, "medium=M9"), (long, "strain=WT")):
        model = l1l2lab.fit(table, where=[where])._fits.first.model
        assert model.blank == pytest.approx(0.06, abs=0.002)
    with pytest.raises(InputError, match="Filter to one medium"):
        l1l2lab.fit(both, job="growth", subtract_blank=True)


def test_a_culture_that_grows_is_no_blank_whatever_its_name():
    result = l1l2lab.fit(cultures().rename(columns={"WT": "Medium only"}))
    assert result._fits.first.model.blank == pytest.approx(0.06, abs=0.002)
    assert "“mutant” − “Medium only”" in str(result)


def test_a_reaction_of_two_strains_is_no_growth():
    random = np.random.default_rng(0)
    tops = {"WT": 1.0, "mutant": 0.6}
    traces = {k: random.normal(top * -np.expm1(-HOURS / 5), 0.005) for k, top in tops.items()}
    assert "Time course" in str(l1l2lab.fit(pd.DataFrame({"Time (h)": HOURS} | traces)))


def test_two_flat_traces_that_share_a_parameter_do_not_differ():
    t, random = np.tile(np.arange(30.0), 3), np.random.default_rng(0)
    y = random.normal(np.repeat([1, 0, 0], 30) * -np.expm1(-t / 60), 0.005)
    table = pd.DataFrame({"well": np.repeat(["a", "b", "c"], 30), "t": t, "y": y})
    fits = l1l2lab.fit(table, by="well", curve="progress", share=["slowing"])._fits
    flat = [each for each in comparisons(fits) if each.groups == ("b", "c")]
    assert flat and not any(differs(each, fits) for each in flat)


@pytest.mark.parametrize("seed", range(4))
def test_a_start_that_is_zero_by_definition_shows_no_spread(seed):
    t = np.repeat([0, 0.5, 1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24], 3)
    y = np.random.default_rng(seed).normal(-90 * np.expm1(-t / 4), 1.2).round(1) * (t > 0)
    assert "count for less" not in str(l1l2lab.fit(pd.DataFrame({"Time (h)": t, "release": y})))
