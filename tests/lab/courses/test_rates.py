import re

import numpy as np
import pandas as pd
import pytest

import l1l2lab
from benchmarks.courses import culture
from l1l2lab.editing.auto import explained
from l1l2lab.editing.from_options import first_spec
from l1l2lab.features.chaining.next_table import next_table
from l1l2lab.report.sentences.analysis import headline

from ...support import FAULTS

HOURS = np.arange(0, 24, 1 / 3)


def derived(found):
    return {name: each["value"] for name, each in found["derived"].items()}


def grown(cells, time=HOURS, **options):
    readings = np.random.default_rng(0).normal(cells + 0.04, 0.003)
    return l1l2lab.fit(pd.DataFrame({"time (h)": time, "OD600": readings}), **options)


def test_strains_that_grow_alike_have_one_rate_and_no_lag():
    result = l1l2lab.fit(FAULTS / "growth_same_rate.csv", by="strain")
    for found in map(derived, result.to_dict()["groups"].values()):
        assert found["growth_rate"] == pytest.approx(0.7, rel=0.05) and found["lag"] == 0
    assert "No difference in Growth rate shows" in str(result)


def test_a_decline_is_left_out_and_named():
    result = l1l2lab.fit(FAULTS / "death_phase.csv")
    assert derived(result.to_dict())["growth_rate"] == pytest.approx(0.6, rel=0.02)
    assert result.coef.l1l2[["floor", "height"]].sum() == pytest.approx(1.19, abs=0.01)
    assert "The culture declines after" in str(result) and "per hour" in str(result)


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
