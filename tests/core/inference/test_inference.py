import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.stats.outliers_influence import OLSInfluence

from l1l2core import (
    Design,
    InputError,
    confidence_intervals,
    fit_l1,
    fit_l1l2,
    fit_lse,
    flag_outliers,
    uncertainty,
)
from l1l2core.inference.errors import explained_share
from l1l2core.inference.outliers import outlier_test
from tests.support import CLASSIC, classic, with_intercept


@pytest.mark.parametrize("share", [0, 0.1])
@pytest.mark.parametrize("n", [40, 300])
def test_coverage_false_alarms_and_power(n, share):
    random, k, runs = np.random.default_rng(n), int(share * n), 600
    covered, alarms, found = [], 0, 0
    for _ in range(runs):
        design = Design(with_intercept(random.normal(size=(n, 2))))
        y = random.normal(size=n)
        y[:k] += 10 * random.choice([-1, 1], k)
        fits = fit_l1l2(design, y), fit_l1(design, y), fit_lse(design, y), fit_l1l2(design, y, 1e-3)
        covered.append([confidence_intervals(design, fit).prod(axis=1) < 0 for fit in fits])
        flagged = flag_outliers(design, fits[0])
        alarms, found = alarms + flagged.any(), found + flagged[:k].sum()
    coverage = np.mean(covered, axis=(0, 2))
    assert ((coverage >= 0.92) & (coverage <= 0.98)).all(), coverage
    assert found >= 0.95 * k * runs if k else alarms <= 0.03 * runs


@pytest.mark.parametrize("name", CLASSIC)
def test_least_squares_matches_statsmodels(name):
    X, y = classic(name)
    fit, peer = fit_lse(X, y), sm.OLS(y, X).fit()
    np.testing.assert_allclose(uncertainty(X, fit).standard_error, peer.bse, rtol=1e-9)
    np.testing.assert_allclose(uncertainty(X, fit).p_value, peer.pvalues, rtol=1e-6)
    np.testing.assert_allclose(confidence_intervals(X, fit, 0.9), peer.conf_int(0.1), rtol=1e-8)
    assert explained_share(fit, y, X[:, 0]) == pytest.approx(peer.rsquared)


@pytest.mark.parametrize("name", ["stackloss", "hills", "engel"])
def test_huber_errors_match_rlm_at_its_threshold(name):
    X, y = classic(name)
    peer = sm.RLM(y, X).fit(conv="coefs", tol=1e-12, maxiter=1000)
    fit = fit_l1l2(X, y, 1.345 * peer.scale)
    np.testing.assert_allclose(fit.coef, peer.params, rtol=1e-6)
    np.testing.assert_allclose(uncertainty(X, fit).standard_error, peer.bse, rtol=1e-6)


def test_l1_errors_approach_the_theory():
    random = np.random.default_rng(0)
    X = with_intercept(random.normal(size=50_000))
    error = uncertainty(X, fit_l1(X, random.normal(size=50_000))).standard_error
    np.testing.assert_allclose(error, np.sqrt(np.pi / 2 / 50_000), rtol=0.05)


def test_robust_r_squared():
    X, y = classic("engel")
    assert explained_share(fit_l1(X, y), y, X[:, 0]) == pytest.approx(
        1 - fit_l1(X, y).objective / np.abs(y - np.median(y)).sum()
    )
    assert explained_share(fit_l1l2(X, y, 1e9), y, X[:, 0]) == pytest.approx(
        sm.OLS(y, X).fit().rsquared
    )


def test_the_statistic_is_the_externally_studentised_residual():
    random = np.random.default_rng(3)
    X, y = with_intercept(random.normal(size=(25, 2))), random.normal(size=25)
    y[7] += 12
    test = outlier_test(Design(X), fit_l1(X, y), 0.01)
    assert np.flatnonzero(test.flagged).tolist() == [7]
    assert test.t[7] == pytest.approx(
        OLSInfluence(sm.OLS(y, X).fit()).resid_studentized_external[7]
    )


@pytest.mark.parametrize("fit", [fit_l1, fit_l1l2, fit_lse])
def test_the_misrecorded_telephone_years_are_flagged_from_any_fit(fit):
    X, y = classic("telef")
    assert set(range(64, 70)) <= set(X[flag_outliers(X, fit(X, y)), 1]) <= set(range(63, 71))


def test_a_fit_of_other_data_is_refused():
    X, y = classic("telef")
    with pytest.raises(InputError, match="Pass the X that was fitted"):
        confidence_intervals(X[1:], fit_lse(X, y))
    with pytest.raises(InputError, match="level"):
        confidence_intervals(X, fit_lse(X, y), 95)
