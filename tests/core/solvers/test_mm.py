import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from l1l2core import confidence_intervals, fit_mm
from l1l2core.solvers.mm import bisquare
from tests.support import (
    awkward_design,
    awkward_response,
    classic,
    noisy_line,
    seeds,
    with_intercept,
)

# From robustbase 0.95's lmrob.
SCALES = {"aircraft": 5.8932, "hbk": 0.78917, "starsCYG": 0.47146, "telef": 0.2129}


@pytest.mark.parametrize("name", SCALES)
def test_the_scale_is_lmrobs_and_the_fit_solves_its_equation(name):
    X, y = classic(name)
    fit = fit_mm(X, y)
    assert fit.converged and fit.scale == pytest.approx(SCALES[name], rel=1e-3)
    residual = y - X @ fit.coef
    weights = np.maximum(1 - (residual / fit.scale / 4.685061) ** 2, 0) ** 2
    np.testing.assert_allclose(fit.weights, weights, atol=1e-9)
    assert (np.abs(weights * residual @ X) < 1e-8 * fit.scale * np.abs(X).sum(axis=0)).all()
    assert (fit_mm(X, y).coef == fit.coef).all()


@given(seeds, st.sampled_from([(60, 2), (200, 6), (5000, 4)]))
def test_a_third_of_the_rows_can_be_wrong_in_x(seed, shape):
    random, (n, p) = np.random.default_rng(seed), shape
    X = with_intercept(random.normal(size=(n, p - 1)))
    y = X.sum(axis=1) + 0.1 * random.normal(size=n)
    X[: n // 3, 1] += 30
    np.testing.assert_allclose(fit_mm(X, y).coef, 1, atol=0.1)


@given(seeds, st.sampled_from([1e-200, 1e-12, 1e100]))
def test_units_and_a_clock_change_nothing(seed, factor):
    x, y = noisy_line(seed)
    plain = fit_mm(with_intercept(x), y)
    other = fit_mm(with_intercept(1.7e12 + 1000 * x), y * factor)
    assert other.converged and other.scale / factor == pytest.approx(plain.scale, rel=1e-4)
    np.testing.assert_allclose(other.fitted / factor, plain.fitted, atol=1e-4)


@given(seeds, st.integers(0, 39), st.sampled_from(["x", "y", "clock"]), st.sampled_from([1, -1]))
def test_an_overload_or_a_stopped_clock_is_disregarded(seed, row, place, sign):
    x, y = noisy_line(seed)
    rest = fit_mm(with_intercept(np.delete(x, row)), np.delete(y, row))
    x = 1.7e12 + x if place == "clock" else x
    (y if place == "y" else x)[row] = 0 if place == "clock" else sign * 9.9e37
    fit = fit_mm(with_intercept(x), y)
    assert fit.converged and fit.weights[row] == 0
    assert fit.coef[1] == pytest.approx(rest.coef[1], abs=0.01)


@given(seeds)
def test_an_exact_fit_has_scale_zero_despite_wrong_x_and_y(seed):
    random = np.random.default_rng(seed)
    X = with_intercept(random.normal(size=(30, 2)))
    y = X @ [1, 2, 3]
    X[:4, 1] += 100
    y[4:8] += 50
    fit = fit_mm(X, y)
    np.testing.assert_allclose(fit.coef, [1, 2, 3], atol=1e-10)
    assert fit.scale == 0 and fit.weights.tolist() == [0] * 8 + [1] * 22


@pytest.mark.parametrize("n", [90, 40_000])
def test_rare_groups_keep_their_own_level_when_x_is_wrong(n):
    random = np.random.default_rng(0)
    group = np.append(np.repeat(np.arange(1, 7), 3), np.zeros(n - 18, int))
    X = np.column_stack([np.eye(7)[group], 5 + random.normal(size=n)])
    y = 10 * group + 4 * X[:, 7] + 0.1 * random.normal(size=n)
    X[-n // 10 :, 7] *= 10
    np.testing.assert_allclose(fit_mm(X, y).coef, [*range(0, 70, 10), 4], atol=0.4)


@given(seeds, st.integers(1, 5), st.sampled_from([1, 3, 30]))
def test_awkward_data_give_a_finite_fit_and_intervals(seed, p, spare_rows):
    random = np.random.default_rng(seed)
    X = awkward_design(random, p + spare_rows, p)
    fit = fit_mm(X, y := awkward_response(random, X))
    np.testing.assert_allclose(fit.fitted + fit.residual, y, atol=1e-8)
    assert fit.converged and not np.isnan(confidence_intervals(X, fit)).any()


def test_a_fit_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(bisquare, "_MOST_STEPS", 1)
    assert not fit_mm(*classic("hills")).converged
