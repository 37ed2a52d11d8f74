"""Designs long enough to start from a sample, checked against the optimality conditions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from l1l2core import Design, fit_l1, fit_l1l2, fit_lse
from l1l2core.linalg import spread_sample
from tests.support import (
    assert_l1_optimal,
    assert_lemma_4_3,
    awkward_design,
    awkward_response,
    seeds,
    with_intercept,
)

N = 40_000


@given(seeds, st.integers(1, 7), st.sampled_from("CF"))
def test_every_fit_is_optimal_on_awkward_data(seed, p, order):
    random = np.random.default_rng(seed)
    X = np.asarray(awkward_design(random, N, p), order=order)
    y = awkward_response(random, X)
    assert_l1_optimal(X, y, fit_l1(X, y))
    for sigma in (None, 0.01, 1.0, 1e6):
        assert_lemma_4_3(X, y, fit_l1l2(X, y, sigma))


@pytest.mark.parametrize("offset", [0.0, 2000.0])
@pytest.mark.parametrize("noise", [1.0, 1e-9])
def test_least_squares_matches_lapack(offset, noise):
    random = np.random.default_rng(0)
    X = with_intercept(offset + random.normal(size=(N, 5)))
    y = X @ np.arange(1.0, 7) + noise * random.normal(size=N)
    fitted = X @ np.linalg.lstsq(X, y)[0]
    for fit in (fit_lse(X, y), fit_lse(Design(X), y)):
        for values in (X @ fit.coef, fit.fitted, y - fit.residual):
            np.testing.assert_allclose(values, fitted, rtol=0, atol=1e-13 * np.abs(y).max())
        assert np.abs(fit.residual @ X).max() <= 1e-12 * (np.abs(fit.residual) @ np.abs(X)).max()


@pytest.mark.parametrize("fit", [fit_l1, fit_l1l2, lambda X, y: fit_l1l2(X, y, 1.0)])
@settings(max_examples=15)
@given(seeds)
def test_overloads_in_a_group_too_rare_for_the_sample_count_by_their_sign(fit, seed):
    random = np.random.default_rng(seed)
    group = random.choice(N, 25, replace=False)
    X, y = with_intercept(np.isin(np.arange(N), group)), random.normal(size=N)
    wrong = np.isin(np.arange(N), group[:10])
    mild, wild = (fit(X, np.where(wrong, value, y)) for value in (1e4, 9.9e37))
    assert wild.converged
    np.testing.assert_allclose(wild.coef, mild.coef, atol=1e-9)


@pytest.mark.parametrize("fit", [fit_l1, fit_l1l2, fit_lse])
@pytest.mark.parametrize(("x_unit", "y_unit"), [(1, 1e-200), (1, 1e100), (1e200, 1), (1e-200, 1)])
def test_units_do_not_matter(fit, x_unit, y_unit):
    random = np.random.default_rng(0)
    x = random.normal(size=N)
    y = 3 + 2 * x + random.standard_t(2, N)
    scaled = fit(with_intercept(x * x_unit), y * y_unit)
    assert scaled.converged
    np.testing.assert_allclose(scaled.fitted / y_unit, fit(with_intercept(x), y).fitted, atol=1e-8)


@pytest.mark.parametrize("share", [0.1, 0.3, 0.8])
def test_a_plane_through_many_rows_is_found_exactly(share):
    random = np.random.default_rng(0)
    X, coef = with_intercept(random.normal(size=(N, 3))), np.array([0.1, 0.0, -2.0, 1 / 3])
    exact = random.random(N) < share
    # More of the other rows lie above than below, so the tied rows carry a heavy dual.
    y = X @ coef + np.where(exact, 0.0, random.normal(share, size=N))
    fit = fit_l1(X, y)
    assert_l1_optimal(X, y, fit)
    np.testing.assert_allclose(fit.coef, coef, atol=1e-13)
    assert fit.unique and not fit.residual[exact].any()


def test_l1_converges_where_its_objective_is_nearly_flat():
    """Every curve that stays between the two levels of a square wave fits almost equally well."""
    X = np.vander(np.linspace(0, 1, N + 1), 6, increasing=True)
    y = (np.arange(N + 1) // 10 % 2).astype(float)
    assert_l1_optimal(X, y, fit_l1(X, y))


@given(st.integers(2, 12), st.integers(1000, 100_000))
def test_a_sample_sees_every_season(period, n):
    counts = np.bincount(spread_sample(np.arange(n) % period), minlength=period)
    assert 0.4 < counts.min() / counts.mean() <= counts.max() / counts.mean() < 1.7
