import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

import l1l2lab
from l1l2core import InputError
from l1l2lab.report.figures.fits import overview_plot

from ...support import FIXTURES, MODELS


def series(freq, period, n=120, swing=6.0):
    t, noise = np.arange(n), np.random.default_rng(0).normal(0, 0.5, n)
    level = 50 + 0.1 * t + swing / 2 * np.sin(2 * np.pi * t / period) + noise
    return pd.DataFrame({"date": pd.date_range("2015-01-01", periods=n, freq=freq), "level": level})


def test_co2_has_a_yearly_cycle_and_a_slope_per_year():
    result = l1l2lab.fit(MODELS / "co2.csv")
    assert result.to_dict()["season"]["swing"] == pytest.approx(6.24, abs=0.2)
    assert not result.to_dict()["shapes"]
    assert "co2 rises by 1.2" in str(result) and "per year" in str(result)


def test_co2_with_two_harmonics_is_the_known_fit():
    options = {"x": "month^2", "y": "co2", "season": "year", "auto": False, "sigma": 1e6}
    found = l1l2lab.fit(MODELS / "co2.csv", **options).to_dict()
    per_year = np.array(found["coef"]["l1l2"][:3]) * 365.2425 ** np.arange(3)
    assert per_year == pytest.approx([314.77, 0.8137, 0.01277], rel=1e-3)
    assert found["season"]["swing"] == pytest.approx(6.24, abs=0.02)


@pytest.mark.parametrize(
    ("freq", "period", "name"), [("MS", 12, "year"), ("D", 7, "week"), ("h", 24, "day")]
)
def test_a_cycle_is_found_and_a_spike_is_flagged_against_it(freq, period, name):
    table = series(freq, period)
    trough = int((table.level - 0.1 * np.arange(120))[40:70].idxmin())
    table.loc[trough, "level"] += 6  # That is no higher than the peaks.
    found = l1l2lab.fit(table).to_dict()
    assert found["season"]["name"] == name and len(found["flagged_rows"]) == 1
    assert found["season"]["swing"] == pytest.approx(6, abs=0.4)


def test_a_cycle_that_is_left_fails_a_check_and_none_passes_it():
    for swing, is_ok in ((6, False), (0, True)):
        checks = l1l2lab.fit(series("MS", 12, swing=swing), auto=False).to_dict()["checks"]
        assert [each["ok"] for each in checks if each["name"] == "season"] == [is_ok]


def test_a_given_period_is_fitted_as_statsmodels_does():
    table = series("D", 9.5).assign(date=np.arange(120.0)).rename(columns={"date": "x"})
    angles = np.outer(table.x, [1, 2]) * 2 * np.pi / 9.5
    waves = [wave(angles[:, k]) for k in (0, 1) for wave in (np.sin, np.cos)]
    peer = sm.OLS(table.level, np.column_stack([np.ones(120), table.x, *waves])).fit()
    result = l1l2lab.fit(table, season=9.5, auto=False)
    assert result.coef.lse.to_numpy() == pytest.approx(peer.params.to_numpy())
    (trend,) = [e for e in overview_plot(result._fits.first, "none").series if "Trend" in e.name]
    assert trend.y == pytest.approx(50 + 0.1 * trend.x, abs=0.3)


@pytest.mark.parametrize(
    ("period", "words"), [("month", "no period"), (-3, "no period"), ("year", "two cycles")]
)
def test_a_period_that_cannot_be_fitted_is_refused(period, words):
    with pytest.raises(InputError, match=words):
        l1l2lab.fit(series("D", 7), season=period)


def test_each_group_gets_its_cycle():
    table = pd.concat([series("MS", 12, swing=s).assign(site=g) for g, s in (("a", 4), ("b", 9))])
    result = l1l2lab.fit(table.reset_index(drop=True), by="site")
    found = result.to_dict()["groups"]
    assert "No difference of slopes shows" in str(result)
    assert [found[g]["season"]["swing"] for g in "ab"] == pytest.approx([4, 9], abs=0.4)


def test_a_saved_season_opens():
    found = l1l2lab.fit(FIXTURES / "analysis-v5-season.json").to_dict()
    assert found["season"]["swing"] == pytest.approx(6, abs=0.4)


@pytest.mark.parametrize("seed", range(5))
def test_a_drift_over_two_weeks_of_close_readings_is_no_weekly_cycle(seed):
    drift = lfilter([0.6], [1, -0.8], np.random.default_rng(seed).normal(size=180))
    table = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=180, freq="2h"), "y": drift})
    assert not l1l2lab.fit(table)._fits.first.model.encoding.seasons


def test_a_weak_yearly_cycle_is_found_beside_a_strong_daily_one():
    hours = np.arange(0, 24 * 800, 3)
    y = 10 * np.sin(2 * np.pi * hours / 24) ** 3 + np.sin(2 * np.pi * hours / 24 / 365.25)
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(hours, "h")
    table = pd.DataFrame({"date": dates, "y": np.random.default_rng(0).normal(y)})
    seasons = l1l2lab.fit(table)._fits.first.model.encoding.seasons
    assert {each.name for each in seasons} == {"day", "year"}
