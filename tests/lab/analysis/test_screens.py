"""What a screen says of its groups as a whole: its noise, its shape and its odd members."""

import numpy as np
import pandas as pd
import pytest

import l1l2lab
from l1l2core import InputError
from l1l2core.noise.pooling import moderated
from l1l2lab.diagnostics.diagnosis import diagnose
from l1l2lab.features.screening.results import better_shape, common_warnings, group_results
from l1l2lab.features.screening.sentences import checked_sentence
from l1l2lab.features.screening.view import ScreenView, listed_groups
from tests.screens import dose_screen

from .test_batches import DOSES, fitted, logistic, screen


def single_wells(truths, name):
    random, x = np.random.default_rng(12), np.geomspace(0.01, 100, 10)
    parts = [
        pd.DataFrame({"g": f"g{at:02d}", "x": x, "y": random.normal(truth(x), 1)})
        for at, truth in enumerate(truths)
    ]
    return fitted(pd.concat(parts, ignore_index=True), name)


def test_a_wrong_shape_is_warned_of_without_replicates_and_the_gap_in_the_checks_is_named():
    steep = [lambda x: 100 * x**2 / (x**2 + 1)] * 12
    wrong, right = single_wells(steep, "saturation"), single_wells(steep, "logistic")
    assert "shape does not suit" in common_warnings(wrong)[0] and common_warnings(right) == []
    assert all(each.doubts_intervals for each in group_results(wrong).groups)
    checked, unjudged = checked_sentence(wrong).split("did not allow a check for")
    assert "lack of fit" in unjudged and "lack of fit" not in checked


def test_a_bell_among_flat_curves_is_not_passed_over_in_silence():
    bells = [lambda x: 80 * np.exp(-np.square(np.log(x) / 3))] * 4
    found = group_results(single_wells([*bells, *[lambda x: 0 * x] * 20], "logistic")).groups
    assert all(each.responds or each.faults or len(each.flagged) > 1 for each in found[:4])
    assert not any("varies" in fault for each in found[4:] for fault in each.faults)


def test_a_bend_among_given_terms_is_named_and_left_alike_in_few_and_many_groups():
    random, x = np.random.default_rng(13), np.arange(20.0)
    frame = pd.DataFrame({"g": np.arange(49).repeat(20), "x": np.tile(x, 49)})
    frame["z"] = random.normal(size=len(frame))
    frame["y"] = random.normal(frame.x + 0.05 * frame.x**2, 0.2)
    result = l1l2lab.fit(frame, y="y", x=["x", "z"], by="g", auto=True)
    for each in result._fits.fits.values():
        assert each.model.names == ["intercept", "x", "z"]
        assert "curve" in diagnose(each).failed and diagnose(each).doubts_intervals
    assert "only the quick checks" in result.summary()
    few = l1l2lab.fit(frame[frame.g < 3], y="y", x=["x", "z"], by="g", time_limit=0.01)
    assert all(each.model.names == ["intercept", "x", "z"] for each in few._fits.fits.values())


def test_a_group_named_like_a_value_leaves_each_column_its_own_title():
    frame = pd.DataFrame({"Slope": np.arange(9).repeat(5), "x": np.tile(np.arange(5.0), 9)})
    frame["y"] = np.random.default_rng(14).normal(-frame.Slope * frame.x, 0.1)
    fits = l1l2lab.fit(frame, y="y", x="x", by="Slope")._fits
    assert listed_groups(fits, ScreenView("Slope", descending=False)) == list(range(8, -1, -1))


@pytest.mark.parametrize("lent", [4, 12])
def test_the_pooled_noise_finds_how_alike_the_groups_are(lent):
    random, df = np.random.default_rng(15), np.full(20_000, 3.0)
    variances = 4 * lent / random.chisquare(lent, len(df))
    own = np.sqrt(variances * random.chisquare(df) / df)
    sd, total = moderated(own, df)
    assert total[0] == pytest.approx(3 + lent, rel=0.15)
    # Given its estimate, the true precision has the moderated one as its mean.
    for part in (own < np.median(own), own >= np.median(own)):
        assert np.mean(sd[part] ** 2 / variances[part]) == pytest.approx(1, abs=0.04)


def test_hits_are_found_with_one_well_a_dose_and_a_stray_well_makes_none():
    random = np.random.default_rng(16)
    curves = random.normal([*logistic(random.uniform(0.1, 3, 10)), *np.full((190, 16), 50)], 5)
    curves[10:40, -2] += random.uniform(20, 90, 30)
    curves[:, 1::2] = np.nan
    found = list(screen(curves).fits.values())
    assert sum(each.own_response_p < 1e-4 for each in found[:10]) < 5
    assert all(each.responds for each in found[:10])
    assert sum(each.responds for each in found[10:]) <= 1
    assert all(np.isfinite(each.limits()).any() for each in found[:10])


def test_an_odd_group_does_not_keep_a_screen_from_its_shape():
    odd = pd.DataFrame({"compound": "constant", "dose": DOSES, "y": 100.0})
    fits = l1l2lab.fit(pd.concat([dose_screen(), odd], ignore_index=True), by="compound", auto=True)
    groups = fits.groups
    assert groups.responds.sum() == 4 and "constant" in groups.note["constant"]
    assert all(each.model.curve for each in fits._fits.fits.values())


@pytest.mark.parametrize("count", [60, 90])
def test_a_pooled_screen_is_offered_its_groups_and_loses_no_rows(count):
    table = dose_screen(count)
    plain = l1l2lab.fit(table, y="y", x="dose", auto=False, time_limit=0.01)
    assert diagnose(plain._fits.first).failures[0].by == "compound"
    split = l1l2lab.fit(table, y="y", x="dose", time_limit=0.01)
    assert (len(split.groups), split.groups.responds.sum()) == (count, count // 3)
    assert sum(len(each.model.y) for each in split._fits.fits.values()) == len(table)


def test_growth_is_offered_a_curve_with_a_rate_and_not_one_of_doses():
    random, hours = np.random.default_rng(17), np.arange(0, 24, 0.5)
    wells = {"Time (h)": hours}
    for at, rate in enumerate(np.linspace(0.3, 0.7, 12)):
        wells[f"A{at + 1}"] = random.normal(0.1 + np.exp(-np.exp(-rate * (hours - 8))), 0.005)
    table = pd.DataFrame(wells).melt("Time (h)", var_name="well")
    assert better_shape(l1l2lab.fit(table, by="well", auto=False)._fits) == "gompertz"
    picked = l1l2lab.fit(table, by="well")._fits.fits.values()
    assert {each.model.curve.name for each in picked} == {"gompertz"}


def test_a_filter_keeps_a_value_whose_open_interval_passes_it():
    curves = np.random.default_rng(18).normal(logistic([0.1] * 8 + [150], top=300), 1)
    fits = screen(curves)
    assert not group_results(fits).groups[8].values["ec50"].is_determined
    assert listed_groups(fits, ScreenView(search="EC50 > 5")) == [8]
    assert listed_groups(fits, ScreenView(search="EC50 < 5")) == list(range(8))


def test_rows_beyond_a_fixed_plateau_get_the_true_reason_also_with_a_zero_dose():
    x = np.append(0, DOSES)
    frame = pd.DataFrame({"x": x, "y": 150 + np.cos(9 * x)})
    with pytest.raises(InputError, match="lie beyond it"):
        l1l2lab.fit(frame, curve="logistic", fix={"top": 100, "hill": -1})


def test_a_curve_of_the_logarithm_says_what_its_ec50_means():
    result = l1l2lab.fit(dose_screen(), y="log(y)", x="dose", by="compound", curve="logistic")
    assert "half-way point is not where “y” is half-way" in result.summary()


def test_drifting_blank_wells_are_noticed_and_subtracted_in_the_next_fit():
    random, t, parts = np.random.default_rng(19), np.arange(12.0), []
    for at, amount in enumerate([2, 5, 10, 20, 50, 100, 200, 400] * 2 + [np.nan] * 4):
        rate = 0.1 + np.nan_to_num(amount / (20 + amount))
        trace = {"time": t, "y": random.normal(rate * t, 0.01)}
        sample = "blank" if np.isnan(amount) else ""
        parts.append(pd.DataFrame({"well": f"A{at + 1}", "conc": amount, "sample": sample} | trace))
    traces = pd.concat(parts, ignore_index=True)
    with pytest.raises(InputError, match="in the next fit"):
        l1l2lab.fit(traces, y="y", x="time", by="well", subtract_blank=True)
    rates = l1l2lab.fit(traces, y="y", x="time", by="well").next_data()
    assert "In the blank wells" in l1l2lab.fit(rates, curve="saturation").summary()
    right = l1l2lab.fit(rates, curve="saturation", subtract_blank=True)
    assert right.coef.l1l2.km == pytest.approx(20, rel=0.02)
    assert "In the blank wells" not in right.summary()
