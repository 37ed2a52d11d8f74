"""Each lesson's claim."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from l1l2core import coefficient_ranges
from l1l2lab.teaching.lessons import LESSONS, SIGMAS, TRUE_LINE
from l1l2lab.teaching.playground import scene
from tests.support import with_intercept

PLAIN = LESSONS["play"]
ROBUST = ("l1l2", "l1")


def lines(lesson, moved=None, sigma=None):
    """Each line's height at x = 0 and x = 10, less the true line's, after moving some y."""
    preset = LESSONS[lesson]
    points = tuple((x, (moved or {}).get(i, y)) for i, (x, y) in enumerate(preset.points))
    fits = scene(points, sigma or preset.sigma, None, PLAIN)["fits"]
    return {fit["name"]: np.subtract(fit["coef"], TRUE_LINE) @ [[1, 1], [0, 10]] for fit in fits}


def survival(lesson):
    return scene(LESSONS[lesson].points, 1.0, None, PLAIN)["survival"]


@pytest.mark.parametrize("index", range(12))
def test_in_free_play_least_squares_follows_any_point_furthest(index):
    far = 0.0 if LESSONS["play"].points[index][1] > 5 else 10.0
    before, after = lines("play"), lines("play", {index: far})
    shift = {name: np.abs(after[name] - before[name]).max() for name in before}
    assert shift["lse"] > 2 * max(shift["l1"], shift["l1l2"])


def test_one_outlier_ruins_least_squares_alone():
    before, after = lines("outlier"), lines("outlier", {11: 0.0})
    assert np.abs(after["lse"] - before["lse"]).max() > 1
    for name in ROBUST:
        np.testing.assert_allclose(after[name], before[name], atol=1e-9)


def test_l1_pays_for_noise():
    off = {name: np.abs(line).max() for name, line in lines("noise").items()}
    assert off["l1"] > 2 * max(off["lse"], off["l1l2"])
    x, random = np.array(LESSONS["noise"].points)[:, 0], np.random.default_rng(0)
    samples = (TRUE_LINE[0] + TRUE_LINE[1] * x + 0.55 * random.normal(size=13) for _ in range(800))
    runs = [lines("noise", dict(enumerate(y))) for y in samples]
    variance = {name: np.mean([run[name] ** 2 for run in runs]) for name in off}
    assert 1.35 < variance["l1"] / variance["lse"] < 1.7
    assert variance["l1l2"] / variance["lse"] < 1.05


def test_sigma_slides_from_l1_to_least_squares():
    low, high = lines("sigma", sigma=SIGMAS[0]), lines("sigma", sigma=SIGMAS[-1])
    assert np.abs(low["l1"] - low["lse"]).max() > 0.7
    np.testing.assert_allclose(low["l1l2"], low["l1"], atol=0.05)
    np.testing.assert_allclose(high["l1l2"], high["lse"], atol=1e-9)


@given(st.floats(0, 10), st.floats(0, 10))
def test_recovery_is_exact_without_noise(first, second):
    assert survival("exact").startswith("m(X) = 2")
    for sigma in (0.02, 0.6):
        fits = lines("exact", {3: first, 9: second}, sigma)
        assert np.abs(fits["l1"]).max() < 1e-9 and np.abs(fits["l1l2"]).max() < sigma


def test_breakdown_comes_at_m_plus_one():
    assert survival("breakdown").startswith("m(X) = 2")
    two, three = lines("breakdown"), lines("breakdown", {7: 0.5})
    assert np.abs(two["l1"]).max() < 1e-9 and np.abs(two["l1l2"]).max() < 0.5
    assert all(np.abs(three[name]).max() > 3 for name in ROBUST)


def test_a_leverage_point_fools_all_three():
    assert survival("leverage").startswith("m(X) = 0")
    low, high = lines("leverage"), lines("leverage", {8: 10.0})
    assert all(low[name][1] < -4 and high[name][1] > 2 for name in low)


@pytest.mark.parametrize("height", [0.0, 1.0, 3.0, 10.0])
def test_mm_holds_against_the_leverage_point(height):
    lesson = LESSONS["leverage"]
    (mm,) = scene((*lesson.points[:8], (9.5, height)), 0.6, None, lesson)["checks"]
    x, y = np.array(lesson.points[:8]).T
    np.testing.assert_allclose(mm["coef"], np.polyfit(x, y, 1)[::-1], atol=0.03)


def test_no_line_of_mine_beats_a_fit_at_its_own_loss():
    preset = LESSONS["sigma"]
    for fit in scene(preset.points, 0.6, None, PLAIN)["fits"]:
        a, b = fit["coef"]
        losses = []
        for tilt in (0, 0.2):
            mine = scene(preset.points, 0.6, ((1, a + b), (9, a + 9 * b + tilt)), PLAIN)["fits"]
            losses += [each["myLoss"] for each in mine if each["name"] == fit["name"]]
        assert losses[0] == pytest.approx(fit["loss"]) and losses[1] > fit["loss"]


def test_points_on_one_x_get_a_message():
    assert "no line fits" in scene(((1, 1), (1, 2), (1, 3)), 1.0, None, PLAIN)["survival"]


def test_the_band_is_as_narrow_as_a_long_search_can_make_it():
    lesson, sigma = LESSONS["band"], 0.65
    grid, low, high = np.array(scene(lesson.points, sigma, None, lesson)["band"]).T
    x, y = np.array(lesson.points).T
    X, rows = with_intercept(x), with_intercept(grid)
    reached = coefficient_ranges(X, y, lesson.wrong_rows, sigma, 60, at=rows).reached
    np.testing.assert_allclose(high - low, np.ptp(reached, axis=1), rtol=0.01)
