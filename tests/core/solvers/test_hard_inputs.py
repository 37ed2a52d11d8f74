"""Inputs on which other libraries are silently wrong, and inputs that must be refused."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from l1l2core import (
    Design,
    InputError,
    confidence_intervals,
    fit_l1,
    fit_l1l2,
    fit_lse,
    flag_outliers,
    leverage_constants,
)
from tests.support import assert_l1_optimal, assert_lemma_4_3, noisy_line, seeds, with_intercept


def fit_paper(X, y, sigma=None):
    return fit_l1l2(X, y, sigma, "forward-backward")


ROBUST = (fit_l1, fit_l1l2, fit_paper)
every_fit = pytest.mark.parametrize("fit", [*ROBUST, fit_lse])
robust_fit = pytest.mark.parametrize("fit", ROBUST)


@every_fit
@given(seeds)
def test_a_millisecond_clock_changes_no_fitted_value(fit, seed):
    x, y = noisy_line(seed)
    plain, clock = fit(with_intercept(x), y), fit(with_intercept(1.7e12 + 1000 * x), y)
    assert clock.converged
    np.testing.assert_allclose(clock.fitted, plain.fitted, atol=1e-8)
    assert 1000 * clock.coef[1] == pytest.approx(plain.coef[1], rel=1e-9)


@robust_fit
@given(seeds, st.integers(0, 39), st.sampled_from([9.9e37, -9.9e37, 1e150]))
def test_an_overload_code_counts_only_by_its_sign(fit, seed, row, code):
    x, y = noisy_line(seed)
    mild, wild = (
        fit(with_intercept(x), np.where(x == row, v, y)) for v in (np.sign(code) * 1e4, code)
    )
    assert wild.converged
    np.testing.assert_allclose(wild.coef, mild.coef, atol=1e-9)


@every_fit
@given(seeds, st.sampled_from([1e-12, 1e12, 1e-100, 1e100, 1e-200]))
def test_the_fits_scale_with_y(fit, seed, factor):
    x, y = noisy_line(seed)
    scaled = fit(with_intercept(x), y * factor)
    assert scaled.converged
    np.testing.assert_allclose(scaled.coef / factor, fit(with_intercept(x), y).coef, rtol=1e-8)


@every_fit
@given(seeds, st.sampled_from([1e-200, 1e-9, 1e9, 1e200]))
def test_the_units_of_a_column_do_not_matter(fit, seed, factor):
    x, y = noisy_line(seed)
    np.testing.assert_allclose(
        fit(with_intercept(x * factor), y).fitted, fit(with_intercept(x), y).fitted, atol=1e-8
    )


@every_fit
@given(st.sampled_from([0.0, 5.0, -0.1, 1e9]), st.sampled_from([0.0, 2.0, 1 / 3]))
def test_constant_y_and_exact_lines(fit, level, slope):
    X = with_intercept(np.arange(40.0))
    result = fit(X, X @ [level, slope])
    assert result.converged and result.unique and np.isfinite(result.gap)
    np.testing.assert_allclose(result.coef, [level, slope], atol=1e-13 * (abs(level) + 10))
    assert not flag_outliers(X, result).any()
    assert np.isfinite(confidence_intervals(X, result)).all()


@robust_fit
@given(
    st.integers(0, 39),
    st.sampled_from([50.0, -1e6, 9.9e37]),
    st.sampled_from([(3, 2), (0, 0), (0.1, 1 / 3)]),
)
def test_an_exact_line_with_one_outlier(fit, row, size, line):
    X = with_intercept(np.arange(40.0))
    y = X @ line + size * (np.arange(40) == row)
    result = fit(X, y)
    assert result.converged
    if line != (0, 0) or size < 1e30:  # zeros and one value have no scale but that value's
        np.testing.assert_allclose(result.coef, line, atol=1e-7)
    assert np.flatnonzero(flag_outliers(X, result)).tolist() == [row]


@every_fit
@given(seeds)
def test_a_cubic_in_x_up_to_12000(fit, seed):
    x = np.linspace(0, 12_000, 50)
    y = 1e-9 * x**3 + np.random.default_rng(seed).standard_t(2, 50)
    raw, tame = (fit(np.vander(values, 4), y) for values in (x, x / 6000 - 1))
    assert raw.converged
    np.testing.assert_allclose(np.vander(x, 4) @ raw.coef, tame.fitted, atol=1e-7)


@given(seeds, st.integers(1, 200))
def test_heavy_ties_and_repeated_rows(seed, copies):
    random = np.random.default_rng(seed)
    X = np.tile(with_intercept(np.arange(12) % 4), (copies, 1))
    y = np.tile(random.integers(0, 3, 12), copies).astype(float)
    assert_l1_optimal(X, y, fit_l1(X, y))
    assert_lemma_4_3(X, y, fit_l1l2(X, y))


@given(seeds, st.sampled_from([100, 3000]))
def test_groups_whose_responses_are_mostly_zero(seed, n):
    random = np.random.default_rng(seed)
    levels = np.append(np.arange(4), np.minimum(random.geometric(0.6, n) - 1, 3))
    X = with_intercept(np.eye(4)[levels, 1:])
    y = np.array([0.0, 3, -3, -2])[levels] + 100 * (random.random(n + 4) < 0.15)
    assert_l1_optimal(X, y, fit_l1(X, y))
    assert_lemma_4_3(X, y, fit_l1l2(X, y))


@given(seeds, st.integers(1, 20))
def test_the_median_of_an_even_count_is_not_unique(seed, half):
    y = np.random.default_rng(seed).normal(size=2 * half + 1)
    odd, even = fit_l1(np.ones((len(y), 1)), y), fit_l1(np.ones((len(y) - 1, 1)), y[1:])
    assert odd.unique and odd.coef[0] == pytest.approx(np.median(y))
    assert not even.unique and even.coef[0] == pytest.approx(np.sort(y[1:])[half - 1])


@given(seeds, st.integers(1, 8))
def test_one_more_row_than_coefficients(seed, p):
    random = np.random.default_rng(seed)
    X, y = random.normal(size=(p + 1, p)), random.normal(size=p + 1)
    assert_l1_optimal(X, y, fit_l1(X, y))
    assert_lemma_4_3(X, y, fit_l1l2(X, y))
    for fit in (fit_l1, fit_l1l2, fit_lse):
        assert np.isfinite(confidence_intervals(X, fit(X, y))).all()
        assert not flag_outliers(X, fit(X, y)).any()


@pytest.mark.parametrize("fit", [fit_l1l2, fit_paper])
@given(seeds, st.integers(-6, 6))
def test_sigma_over_twelve_decades(fit, seed, exponent):
    x, y = noisy_line(seed)
    y[5] += 40
    assert_lemma_4_3(with_intercept(x), y, fit(with_intercept(x), y, 10.0**exponent))


@robust_fit
def test_an_overload_that_the_fit_must_follow_is_right_or_says_so(fit):
    x, y = noisy_line(0)
    X = np.column_stack([np.ones(40), x, x == 7])
    wild = fit(X, np.where(x == 7, 9.9e37, y))
    np.testing.assert_allclose(wild.coef[:2], fit(X, y).coef[:2], rtol=1e-7)
    # Algorithm 1 moves by about σ a step, so it cannot get there, and must say so.
    assert wild.converged == (fit is not fit_paper)
    assert wild.converged == (wild.coef[2] == pytest.approx(9.9e37))


@every_fit
@given(seeds, st.sampled_from([1.0, 1e6]))
def test_collinear_columns_are_named(fit, seed, offset):
    a, b, c, y = np.random.default_rng(seed).normal(size=(4, 30)) + offset
    with pytest.raises(InputError, match=r"“a”, “c” and “total” are collinear.*Drop"):
        fit(pd.DataFrame({"a": a, "b": b, "c": c, "total": 0.1 * a + c}), y)


@pytest.mark.parametrize(
    "call", [*ROBUST, fit_lse, lambda X, y: (leverage_constants(X), fit_lse(X, y))]
)
@pytest.mark.parametrize(
    ("X", "y", "cause"),
    [
        (np.eye(3), np.ones(3), "n ≤ p"),
        (np.empty((0, 2)), [], "n ≤ p"),
        ([[1, 0], [1, 0], [1, 0]], [1, 2, 3], "Column 1 is all zeros"),
        ([[1, 2], [1, 2], [1, 2]], [1, 2, 3], "Columns 0 and 1 are collinear"),
        ([[1], [np.nan], [3]], [1, 2, 3], r"X\[1, 0\] = nan"),
        ([[1], [2], [3]], [1, 2, -np.inf], r"y\[2\] = -inf"),
        ([[1], [2], [3]], [1, 2, 1e300], "squares overflow"),
        ([[1], [2], [3]], [1, 2], "one value for each row"),
        ([1, 2, 3], [1, 2, 3], "must be 2-D"),
        ([["a"], ["b"]], [1, 2], "array of numbers"),
        ([[1j], [2], [3]], [1, 2, 3], "real numbers"),
        ([[1], [2], [3]], np.ma.masked_equal([1, 2, 3], 2), "masked"),
    ],
)
def test_bad_data_are_refused_with_the_cause(call, X, y, cause):
    with pytest.raises(ValueError, match=cause):
        call(X, y)


@given(st.one_of(st.floats(max_value=0), st.sampled_from([np.nan, np.inf, "1"])))
def test_sigma_must_be_positive(sigma):
    with pytest.raises(InputError, match=r"sigma.*positive"):
        fit_l1l2([[1], [2]], [1, 2], sigma)


@pytest.mark.parametrize(
    "option", [{"gamma": 2}, {"relaxation": 0}, {"relaxation": 1.1}, {"method": "irls"}]
)
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        fit_l1l2([[1], [2]], [1, 2], **option)


@every_fit
def test_inputs_are_left_alone(fit):
    x, y = noisy_line(0)
    X = with_intercept(x)
    fit(X, y)
    assert y.flags.writeable and X.flags.writeable
    assert (y == noisy_line(0)[1]).all() and (X[:, 1] == x).all()


@pytest.mark.parametrize("fit", [fit_l1, fit_l1l2, fit_lse])
@pytest.mark.parametrize("wrap", [lambda X: X, Design])
def test_pandas_rows_in_another_order_get_a_warning_and_are_paired_by_position(fit, wrap, recwarn):
    x, y = noisy_line(0)
    X, y = pd.DataFrame(with_intercept(x)), pd.Series(y)
    fit(wrap(X), y), fit(wrap(X), y[::-1].to_numpy()), fit(X.to_numpy(), y[::-1])
    assert not recwarn
    with pytest.warns(UserWarning, match="paired by position"):
        assert fit(wrap(X), y[::-1]).coef[1] == pytest.approx(-2, abs=0.1)
