"""Many curves at once: a batch gives each group the numbers that it gets alone."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, least_squares

import l1l2lab
from benchmarks.curves import DESIGNS
from l1l2core import InputError, stacks
from l1l2core.curves.catalogue import CURVES
from l1l2core.curves.errors import _plan
from l1l2lab.diagnostics.checks.replicates import common_misfit
from l1l2lab.diagnostics.diagnosis import quick_diagnosis
from l1l2lab.editing.auto import with_remedies
from l1l2lab.editing.changes import changed
from l1l2lab.models.analysis import Analysis
from l1l2lab.models.estimates import estimates
from l1l2lab.pipeline import fit_set
from l1l2lab.reading.frames import frame_table
from l1l2lab.reading.options import ReadOptions
from l1l2lab.report.renderers.json import json_fields
from l1l2lab.spec.formula import CurveChoice, Formula, Term
from l1l2lab.spec.spec import Spec
from tests.watchers import watched

from ...support import FIXTURES, outside_file

DOSES = np.geomspace(0.01, 30, 8).repeat(2)


def ragged(name, groups, random):
    """Groups of several designs, with missing wells, slipped decimals and flat truths."""
    truth, levels = np.array(DESIGNS[name][0], float), DESIGNS[name][1]
    parts = []
    for group in range(groups):
        x = levels.repeat(random.choice([2, 2, 2, 3])) * random.choice([1.0, 1.0, 1.1])
        f = CURVES[name].predict(x[:, None], truth)
        if random.random() < 0.2:
            f[:] = f.mean()
        y = random.normal(f, 0.03 * np.abs(f).max())
        if random.random() < 0.4:
            y[random.integers(len(y))] *= 10
        if random.random() < 0.3:
            y[random.integers(len(y))] = np.nan
        weights = random.uniform(0.5, 2, len(y))
        parts.append(pd.DataFrame({"g": f"g{group}", "x": x, "y": y, "w": weights}))
    return pd.concat(parts, ignore_index=True)


def fitted(frame, name="logistic", by="g", fix=(), weights=None, **more):
    formula = Formula("y", (Term("x"),), curve=CurveChoice(name, fix), weights=weights)
    return fit_set(frame_table(frame, "frame", ReadOptions()), Spec(formula, by=by, **more))


def screen(curves, **more):
    """One group for each row of responses to the `DOSES`."""
    names = np.repeat([f"g{at:04d}" for at in range(len(curves))], len(DOSES))
    frame = pd.DataFrame({"g": names, "x": np.tile(DOSES, len(curves)), "y": np.ravel(curves)})
    return fitted(frame, **more)


def flagged_values(analysis):
    return sorted(analysis.data.y[analysis.outliers.flagged])


def logistic(ec50, hill=1.2, top=100):
    return 5 + (top - 5) / (1 + (np.reshape(ec50, (-1, 1)) / DOSES) ** hill)


@pytest.mark.parametrize("name", list(CURVES))
@settings(max_examples=3, phases=[Phase.explicit, Phase.generate])
@given(seed=st.integers(1, 2**32), kind=st.sampled_from(["plain", "weighted", "fixed", "sigma"]))
@example(seed=1, kind="plain")
def test_a_batch_gives_the_numbers_of_one_curve_at_a_time(name, seed, kind):
    random = np.random.default_rng(seed)
    frame = ragged(name, 10, random)
    more = {
        "plain": {},
        "weighted": {"weights": "w"},
        "fixed": {"fix": ((CURVES[name].names[0], float(DESIGNS[name][0][0])),)},
        "sigma": {"sigma": 2.0},
    }[kind]
    together = fitted(frame.sample(frac=1, random_state=seed % 2**31), name, **more)
    assert len(together.fits) == 10
    for level, each in together.fits.items():
        alone = fitted(frame[frame.g == level], name, by=None, **more).first
        assert each.sigma == pytest.approx(alone.sigma, rel=1e-9)
        assert each.own_response_p == pytest.approx(alone.response_p, rel=1e-6)
        assert flagged_values(each) == flagged_values(alone)
        np.testing.assert_allclose(each.data.mm.coef, alone.data.mm.coef, rtol=1e-9)
        for key, fit in alone.fits.items():
            np.testing.assert_allclose(each.fits[key].coef, fit.coef, rtol=1e-9)
            assert each.fits[key].converged == fit.converged
        if each.responds == alone.responds:  # Among groups, a weak response needs more.
            numbers = [[row[2:] for row in estimates(one)] for one in (each, alone)]
            np.testing.assert_allclose(*numbers, rtol=1e-6)


@pytest.mark.parametrize("unit", [1, 3, 0.7, 11, 1e-3, 0.37, 1.9, 250])
def test_the_end_of_a_profile_does_not_turn_on_a_rounding_error(unit):
    """This walk's first step is as long as a step may be. Each unit rounds it differently."""
    frame = ragged("two-decays", 10, np.random.default_rng(1)).query("g == 'g8'").dropna()
    x, y = frame.x.to_numpy(), unit * frame.y.to_numpy()
    alone = fitted(frame.assign(y=y), "two-decays", by=None).first
    profiler = alone.uncertainty["l1l2"].profiled
    size = profiler.search.unit
    t, tau = profiler.plane.quantile(0.95), profiler.plane.scale / size
    scale, rises, _ = _plan(profiler, t, tau, np.eye(5))

    def loss(plateau):
        def residual(p):
            return (y - plateau - p[0] * np.exp(-p[1] * x) - p[2] * np.exp(-p[3] * x)) / size

        start = alone.l1l2.coef[1:]
        return least_squares(residual, start, loss="huber", f_scale=scale, x_scale=start).cost

    least = loss(alone.l1l2.coef[0])
    end = brentq(lambda plateau: loss(plateau) - least - rises[0], 8 * unit, 12 * unit)
    assert alone.limits()[0, 1] == pytest.approx(end, rel=1e-3)


def test_the_size_of_a_batch_changes_no_number(monkeypatch):
    random = np.random.default_rng(1)
    curves = random.normal(logistic(random.uniform(0.1, 3, 150)), 3)
    curves[::4, 5] *= 10
    whole = screen(curves)
    monkeypatch.setattr(stacks, "MOST_ROWS", 7 * len(DOSES))
    for each, other in zip(whole.fits.values(), screen(curves).fits.values(), strict=True):
        np.testing.assert_allclose(each.limits(), other.limits(), rtol=1e-9)
        assert each.flagged_rows.tolist() == other.flagged_rows.tolist()


def test_a_group_that_fails_gets_its_reason_and_the_others_go_on():
    random, x = np.random.default_rng(2), np.linspace(0, 5, 12)
    parts = {f"g{at:02d}": (x, random.normal(3 + 9 * np.exp(-x), 0.1)) for at in range(20)}
    parts |= {"constant": (x, 0 * x), "short": (x[:2], x[:2])}
    # This one fails in the midst of the search, and not before it.
    parts["g10 late"] = (x + 1e6, parts["g10"][1])
    frame = pd.concat(pd.DataFrame({"g": g, "x": x, "y": y}) for g, (x, y) in parts.items())
    fits = fitted(frame.reset_index(drop=True), "decay")
    assert "constant" in fits.groups["constant"] and "too few" in fits.groups["short"]
    assert "overflows" in fits.groups["g10 late"]
    rates = [each.l1l2.coef[2] for each in fits.fits.values()]
    np.testing.assert_allclose(rates, np.ones(20), rtol=0.1)


def test_flat_curves_seldom_respond_and_clear_ones_do_with_true_intervals():
    random = np.random.default_rng(3)
    ec50 = np.exp(random.uniform(np.log(0.1), np.log(3), 200))
    flat = random.normal(50, 3, (400, len(DOSES)))
    flat[200:, -1] *= 10
    found = list(screen([*random.normal(logistic(ec50), 3), *flat]).fits.values())
    responds = np.array([each.responds for each in found])
    assert responds[:200].mean() >= 0.97
    assert responds[200:400].mean() <= 0.02 and responds[400:].mean() <= 0.02
    low, high = np.array([each.limits()[2] for each in found[:200]]).T
    assert np.mean((low <= ec50) & (ec50 <= high)) >= 0.9
    assert all(np.isinf(each.limits()).all() for each in found if not each.responds)


def test_a_response_that_would_show_alone_needs_more_among_flat_groups():
    curves = np.random.default_rng(4).normal(50, 3, (600, len(DOSES)))
    found = screen(curves).fits.values()
    lucky = [each for each in found if each.response_p <= 0.01]
    assert len(lucky) >= 3 and not any(each.responds for each in found)
    assert "too weak a response among so many groups" in quick_diagnosis(lucky[0]).faults


def test_a_sure_but_small_change_is_no_response_under_a_least_effect():
    curves = np.random.default_rng(5).normal(
        np.vstack([logistic([1] * 5, top=t) for t in (9, 60)]), 0.2
    )
    assert all(each.responds for each in screen(curves).fits.values())
    found = list(screen(curves, least_effect=10).fits.values())
    assert [each.responds for each in found] == [False] * 5 + [True] * 5
    assert found[0].effect == pytest.approx(np.ptp(logistic(1, top=9)), abs=0.4)
    assert quick_diagnosis(found[0]).faults == ["the change is below the least effect"]


def test_exactly_the_four_active_samples_of_a_real_screen_respond():
    options = {"y": "resp", "x": "conc", "by": "spid", "curve": "logistic", "least_effect": 10}
    groups = l1l2lab.fit(outside_file("measured", "tox21_24.csv"), **options)._fits.fits
    responding = [level[-6:] for level, each in groups.items() if each.responds]
    assert len(groups) == 24 and responding == ["111084", "112105", "113161", "113162"]


def test_a_screen_notes_a_growing_spread_and_a_line_that_bends():
    random = np.random.default_rng(6)
    truth = logistic(np.ones(40))
    growing = screen(truth * random.normal(1, 0.08, truth.shape)).fits.values()
    even = screen(random.normal(truth, 3)).fits.values()
    counts = [
        sum("the spread changes" in quick_diagnosis(each).faults for each in found)
        for found in (growing, even)
    ]
    assert counts[0] >= 10 and counts[1] <= 2
    t = np.arange(20.0)
    traces = [random.normal(t - bend * t**2, 0.1) for bend in [0.0] * 5 + [0.02] * 5]
    frame = pd.DataFrame(
        {"g": np.arange(10).repeat(20), "x": np.tile(t, 10), "y": np.ravel(traces)}
    )
    table = frame_table(frame, "frame", ReadOptions())
    lines = fit_set(table, Spec(Formula("y", (Term("x"),)), by="g")).fits.values()
    assert ["curve" in quick_diagnosis(each).failed for each in lines] == [False] * 5 + [True] * 5
    assert all(each.responds for each in lines)


def test_progress_is_reported_and_a_watcher_can_stop_the_work():
    curves, seen = np.random.default_rng(7).normal(logistic(np.ones(12)), 3), []
    with watched(lambda *told: seen.append(told)):
        assert all(isinstance(each, Analysis) for each in screen(curves).groups.values())
    assert ("Fitting the groups", 0, 12) in seen and all(done <= total for _, done, total in seen)

    def stop(what, done, total):
        if what == "Fitting the groups":
            raise KeyboardInterrupt

    with watched(stop), pytest.raises(KeyboardInterrupt):
        screen(curves)


def test_more_groups_than_the_limit_are_refused(monkeypatch):
    monkeypatch.setenv("L1L2_MAX_GROUPS", "10")
    with pytest.raises(InputError, match=r"11 groups in “g”.*L1L2_MAX_GROUPS"):
        screen(logistic(np.ones(11)))


def test_the_least_effect_leaves_with_its_response():
    first = screen(np.random.default_rng(8).normal(logistic(np.ones(2)), 3) + 9, least_effect=10)
    logged = replace(first.spec.formula, response_form="log")
    second, notes = changed(first, replace(first.spec, formula=logged))
    assert second.spec.least_effect == 0 and "least effect" in notes[0]


def test_remedies_for_many_groups_leave_out_the_slipped_wells_that_pull():
    random = np.random.default_rng(9)
    curves = random.normal(logistic(np.ones(60)), 3)
    curves[:30, 9] *= 10
    fits = screen(curves)
    pulled = [level for level, each in fits.fits.items() if "pull" in quick_diagnosis(each).failed]
    after = with_remedies(fits)
    assert len(pulled) >= 5 and len(after.fits) == 60
    for level in pulled:
        each = after.fits[level]
        assert each.data.excluded_y.max() > 300 and "pull" not in quick_diagnosis(each).failed


def test_a_saved_screen_opens_with_its_least_effect():
    groups = l1l2lab.fit(FIXTURES / "analysis-v4-screen.json")._fits.fits
    assert all(each.response_p < 1e-6 for each in groups.values())
    assert [each.responds for each in groups.values()] == [False] * 5 + [True] * 5


def test_replicates_that_share_errors_show_over_many_groups():
    random = np.random.default_rng(10)
    independent = random.normal(logistic(np.ones(40)), 2)
    shared = independent + random.normal(0, 3, (40, 8)).repeat(2, axis=1)
    assert common_misfit(screen(independent).fits.values()) == ""
    assert "of 40 groups" in common_misfit(screen(shared).fits.values())


def test_no_cache_holds_a_screens_rows_once_it_is_gone():
    fits = screen(np.random.default_rng(11).normal(50, 3, (10, len(DOSES))))
    first, second = (each.data.search.whole for each in list(fits.fits.values())[:2])
    assert first.box is second.box
    held = [weakref.ref(first.box), weakref.ref(first.X)]
    del fits, first, second
    gc.collect()
    assert [each() for each in held] == [None, None]


@pytest.mark.parametrize("count", [3, 60])
def test_a_typed_formula_finds_each_groups_own_peak(count):
    random, x = np.random.default_rng(0), np.linspace(0, 10, 30)
    centres, widths = random.uniform([[1], [0.4]], [[9], [2]], (2, count))
    heights = random.choice([-10, 10, 30], count)
    y = random.normal(
        1 + heights[:, None] * np.exp(-(((x[:, None] - centres) / widths).T ** 2)), 0.3
    )
    frame = pd.DataFrame({"g": np.arange(count).repeat(30), "x": np.tile(x, count), "y": y.ravel()})
    typed = "a + h*exp(-((x - c)/w)^2)"
    together = list(fitted(frame, typed).fits.values())
    assert [each.l1l2.coef[2] for each in together] == pytest.approx(centres, abs=0.15)
    for at in (1, count - 2):
        alone = fitted(frame[frame.g == at], typed, by=None).first
        assert together[at].l1l2.coef == pytest.approx(alone.l1l2.coef, rel=1e-5)


def test_a_large_screens_json_ranks_the_shapes_only_with_details():
    curves = np.random.default_rng(0).normal(logistic(np.geomspace(0.1, 3, 49)), 3)
    fits = screen(curves)
    quick, full = (json_fields(fits, [], each)["groups"]["g0007"] for each in (False, True))
    assert quick["shapes"] is None and full["shapes"][0]["behind"] == 0
    judged = [{each["name"]: each["judged"] for each in own["checks"]} for own in (quick, full)]
    assert judged[0].keys() == judged[1].keys() and judged[1]["curve"] and not judged[0]["curve"]
    assert all(quick[name] == full[name] for name in ("coef", "se", "ci", "flagged_rows"))


def test_an_exact_group_with_few_rows_can_share_a_parameter():
    random, x = np.random.default_rng(0), np.arange(1.0, 9)
    parts = [pd.DataFrame({"g": g, "x": x, "y": random.normal(1 + 2 * x, 0.1)}) for g in "abc"]
    frame = pd.concat([*parts, pd.DataFrame({"g": "exact", "x": x, "y": 5.0})], ignore_index=True)
    found = l1l2lab.fit(frame, y="y", x="x", by="g", curve="a + b*x^c", share="c").groups
    assert found.c["a"] == pytest.approx(1, abs=0.1)
