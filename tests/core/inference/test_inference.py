import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.outliers_influence import OLSInfluence

from l1l2core import (
    Design,
    InputError,
    confidence_intervals,
    fit_l1,
    fit_l1l2,
    fit_lse,
    fit_mm,
    flag_outliers,
    uncertainty,
)
from l1l2core.fits import fit_all
from l1l2core.inference.errors import explained_share
from l1l2core.inference.outliers import outlier_test, outlier_tests
from l1l2core.losses import LOSSES
from tests.support import CLASSIC, FAULTS, classic, with_intercept


@pytest.mark.parametrize("share", [0, 0.1])
@pytest.mark.parametrize(("n", "runs"), [(40, 300), (300, 200)])
@pytest.mark.slow
def test_coverage_false_alarms_and_power(n, runs, share):
    random, k = np.random.default_rng(n), int(share * n)
    covered, alarms, found = [], 0, 0
    for _ in range(runs):
        design = Design(with_intercept(random.normal(size=(n, 2))))
        y = random.normal(size=n)
        y[:k] += 10 * random.choice([-1, 1], k)
        fits = *fit_all(design, y, None).values(), fit_l1l2(design, y, 1e-3)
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
    assert explained_share(LOSSES["lse"], fit, y, X[:, 0], 1.0) == pytest.approx(peer.rsquared)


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
    assert explained_share(LOSSES["l1"], fit_l1(X, y), y, X[:, 0], 1.0) == pytest.approx(
        1 - fit_l1(X, y).objective / np.abs(y - np.median(y)).sum()
    )
    assert explained_share(LOSSES["l1l2"], fit_l1l2(X, y, 1e9), y, X[:, 0], 1e9) == pytest.approx(
        sm.OLS(y, X).fit().rsquared
    )


def test_the_statistic_is_the_externally_studentised_residual():
    random = np.random.default_rng(3)
    X, y = with_intercept(random.normal(size=(25, 2))), random.normal(size=25)
    y[7] += 12
    test = outlier_test(Design(X), fit_mm(X, y), 0.01)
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


@pytest.mark.parametrize("fit", [fit_l1, fit_l1l2, fit_lse, fit_mm])
@pytest.mark.parametrize(("name", "rows"), [("hbk", range(1, 11)), ("starsCYG", (11, 20, 30, 34))])
def test_wrong_rows_cannot_mask_each_other(name, rows, fit):
    X, y = classic(name)
    assert (np.flatnonzero(flag_outliers(X, fit(X, y))) + 1).tolist() == list(rows)


def test_sandwich_errors_match_statsmodels_hc3():
    X, y = classic("engel")
    ours = uncertainty(X, fit_lse(X, y), errors="sandwich").standard_error
    np.testing.assert_allclose(ours, sm.OLS(y, X).fit(cov_type="HC3").bse, rtol=1e-8)


def test_clustered_errors_are_the_jackknife_over_clusters():
    X, y = classic("engel")
    labels, fit = np.arange(len(y)) % 9, fit_lse(X, y)
    shifts = [fit_lse(X[labels != g], y[labels != g]).coef - fit.coef for g in range(9)]
    spread = uncertainty(X, fit, clusters=[f"plate {label}" for label in labels])
    np.testing.assert_allclose(spread.standard_error**2, 8 / 9 * np.square(shifts).sum(axis=0))
    assert spread.df == 8
    with pytest.raises(InputError, match="one label for each"):
        uncertainty(X, fit, errors="clustered")


@pytest.mark.parametrize("fit", [fit_l1l2, fit_l1, fit_lse])
@pytest.mark.parametrize("errors", ["sandwich", "serial", "clustered"])
@pytest.mark.slow
def test_each_kind_of_error_covers_on_its_kind_of_noise(errors, fit):
    random, x = np.random.default_rng(1), np.linspace(-1, 1, 240)
    design, clusters = Design(with_intercept(x)), np.arange(240) // 10
    noise = {
        "sandwich": lambda: x**2 * random.normal(size=240) + 0.3 * random.normal(size=240),
        "serial": lambda: np.convolve(random.normal(size=279), 0.7 ** np.arange(40), "valid"),
        "clustered": lambda: random.normal(size=24)[clusters] + random.normal(size=240),
    }[errors]
    options = {"errors": errors, "clusters": clusters if errors == "clustered" else None}
    fits = [fit(design, noise()) for _ in range(400)]
    covered = np.mean([confidence_intervals(design, f, **options)[1].prod() < 0 for f in fits])
    assert 0.91 <= covered <= 0.985


@pytest.mark.slow
def test_mm_intervals_cover_despite_a_wrong_x():
    random, covered = np.random.default_rng(0), []
    for _ in range(300):
        x = random.uniform(1, 10, 60)
        y, X = x + random.normal(size=60), with_intercept(x * np.where(np.arange(60) < 3, 10, 1))
        low, high = confidence_intervals(X, fit_mm(X, y))[1]
        covered.append(low < 1 < high)
    assert 0.91 <= np.mean(covered) <= 0.98


def fault(name):
    x, y = pd.read_csv(FAULTS / name).to_numpy(float).T
    return with_intercept(x), y


@pytest.mark.parametrize("unit", [1, 0.1, 0.0625, 10])
def test_rounded_readings_keep_their_slope_and_get_no_flag(unit):
    X, y = fault("rounded.csv")
    fit = fit_l1l2(X, y * unit)
    assert fit.sigma == pytest.approx(unit) and not flag_outliers(X, fit).any()
    for each in (fit, fit_mm(X, y * unit)):
        assert each.coef[1] / unit == pytest.approx(0.02, abs=0.002)


@pytest.mark.parametrize("copies", [1, 50])
def test_l1s_interval_on_tied_scores_holds_zero(copies):
    X, y = (np.repeat(part, copies, axis=0) for part in fault("l1_ties.csv"))
    low, high = confidence_intervals(X, fit_l1(X, y))[1]
    assert low < 0 < high and "ties" in uncertainty(X, fit_l1(X, y)).method


@pytest.mark.parametrize("slope", [0, 1, 2, 10])
@pytest.mark.parametrize("copies", [1, 3])
def test_an_exact_line_of_whole_numbers_is_not_taken_for_rounding(slope, copies):
    x = np.repeat(np.arange(20.0), copies)
    y = 3 + slope * x
    y[[4, 11, 15]] += [50, -30, 50]
    fit = fit_l1l2(with_intercept(x), y)
    np.testing.assert_allclose(fit.coef, [3, slope], atol=1e-9)
    assert np.flatnonzero(flag_outliers(with_intercept(x), fit)).tolist() == [4, 11, 15]


def test_set_values_as_the_response_are_not_taken_for_rounding():
    y = np.repeat(np.arange(1.0, 9), 3)
    x = y + 0.01 * np.random.default_rng(0).normal(size=24)
    assert fit_l1l2(with_intercept(x), y).sigma < 0.05


@given(seed=st.integers(0, 2**32), n=st.integers(8, 40), wrong=st.integers(0, 3))
def test_a_batch_of_outlier_tests_agrees_with_the_single_test(seed, n, wrong):
    random = np.random.default_rng(seed)
    bases = np.linalg.qr(random.normal(size=(5, n, 3)))[0]
    y = random.normal(size=(5, n))
    y[:, :wrong] += random.uniform(3, 30, (5, wrong))
    fits = list(map(fit_mm, bases, y))
    residual, fitted = np.array([(each.residual, each.fitted) for each in fits]).swapaxes(0, 1)
    suspects = np.abs(residual) > 3 * (1 + 3 / n) * np.array([[each.scale] for each in fits])
    tests = outlier_tests(bases, residual, fitted, 0.01, np.zeros((5, 1)), suspects)
    for test, basis, fit in zip(tests, bases, fits, strict=True):
        alone = outlier_test(Design(basis), fit, 0.01, 0.0)
        assert test.flagged.tolist() == alone.flagged.tolist()
        np.testing.assert_allclose(test.t, alone.t, rtol=1e-7)
        assert test.noise == pytest.approx(alone.noise) and (test.df == alone.df).all()
