"""The fit of values beyond a limit, against its definition."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import approx_fprime, minimize
from scipy.stats import norm

from l1l2core import InputError, fit_l1, fit_l1l2
from l1l2core.censored import completed
from l1l2core.shapes import LINEAR
from tests.support import seeds

C = 1.96


def drawn(seed, n=60, share=0.4):
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(n), rng.uniform(0, 10, n)])
    y = X @ [1, 0.5] + rng.normal(size=n)
    limit = np.quantile(y, share)
    return X, np.maximum(y, limit), -1.0 * (y < limit)


def complete(X, y, sides, **more):
    start, free = fit_l1(X, y).coef, np.ones(X.shape[1], dtype=bool)
    return completed(LINEAR, X, y, sides, np.ones(len(y)), start, free, **more)


def test_the_scores_balance_with_each_limit_at_its_mean_pull():
    X, y, sides = drawn(1, n=25)
    y[np.argmax(X[:, 1])] += 40
    z = y - X @ complete(X, y, sides, known_noise=1.0).coef
    scores = z.clip(-C, C)
    for at in np.flatnonzero(sides):
        pulled = quad(lambda u: np.clip(u, -C, C) * norm.pdf(u), -12, z[at], points=[-C])[0]
        scores[at] = pulled / norm.cdf(z[at])
    np.testing.assert_allclose(scores @ X, 0, atol=1e-3)


def test_on_normal_noise_it_agrees_with_tobit_regression():
    X, y, sides = drawn(2, n=3000, share=0.5)

    def loss(theta):
        z = (y - X @ theta[:2]) / np.exp(theta[2])
        return -np.where(sides < 0, norm.logcdf(z), norm.logpdf(z) - theta[2]).sum()

    tobit, found = minimize(loss, [0, 1, 0]), complete(X, y, sides)
    hessian = approx_fprime(tobit.x, lambda theta: approx_fprime(theta, loss, 1e-4), 1e-4)
    errors = np.sqrt(np.linalg.inv(hessian).diagonal())
    assert (np.abs([*found.coef, np.log(found.noise)] - tobit.x) < errors).all()
    basis, R = np.linalg.qr(X)
    root = np.linalg.solve(R, found.censoring.widening(basis)) * found.noise
    np.testing.assert_allclose(np.linalg.norm(root, axis=1), errors[:2], rtol=0.1)


@given(seeds, st.floats(0.05, 0.6), st.sampled_from([1e-6, 1, -1e5]))
@settings(max_examples=25)
def test_the_filled_values_lie_beyond_their_limits_and_give_the_fit(seed, share, unit):
    X, y, sides = drawn(seed, share=share)
    found = complete(X, y, sides)
    assert found.converged and (found.y[sides < 0] <= y[sides < 0] + 1e-12).all()
    np.testing.assert_array_equal(found.y[sides == 0], y[sides == 0])
    np.testing.assert_allclose(fit_l1l2(X, found.y, C * found.noise).coef, found.coef, atol=0.02)
    order = np.random.default_rng(seed).permutation(len(y))
    other = complete(X[order], unit * y[order], np.sign(unit) * sides[order])
    np.testing.assert_allclose(other.y / unit, found.y[order], atol=1e-3)


def test_a_limit_far_below_the_fit_and_a_gross_reading_pull_by_sigma_alone():
    X, y, sides = drawn(3)
    first, second = np.argsort(X[:, 1])[-2:]
    sides[first], fits = -1, []
    for size in (50, 1e30):
        y[[first, second]] = -size, size
        fits.append(complete(X, y, sides).coef)
    np.testing.assert_allclose(*fits, rtol=1e-3)


def test_too_few_measured_values_are_refused():
    with pytest.raises(InputError, match="18 of the 20"):
        complete(*drawn(4, n=20, share=0.9))
