import numpy as np
import pytest

from l1l2core import (
    InputError,
    error_bounds,
    fit_l1,
    fit_l1l2,
    leverage_constants,
    suspect_split,
    worst_attack,
)
from tests.support import awkward_design, classic, highs_l1


def test_the_counterexample_breaks_the_printed_bounds():
    z = np.repeat([-23.0, 4, 1, 0], [1, 1, 19, 20])
    result = error_bounds(np.ones((41, 1)), z, 100 * np.eye(41)[0], 0.1)
    assert (result.k, result.applies, result.c_k) == (1, True, pytest.approx(40 / 41))
    for bound, table in (
        (result.l1, (41, 33.378, 48.359)),
        (result.l1l2, (37.116, 32.636, 44.469)),
    ):
        assert (bound.error, bound.printed, bound.proven) == pytest.approx(table, abs=5e-4)


@pytest.mark.parametrize("first_seed", range(0, 300, 100))
@pytest.mark.slow
def test_no_proven_bound_is_exceeded_even_under_attack(first_seed):
    applied = 0
    for seed in range(first_seed, first_seed + 100):
        random = np.random.default_rng(seed)
        p = int(random.integers(1, 4))
        X = awkward_design(random, n := p + int(random.integers(4, 18)), p)
        bracket = leverage_constants(X, random.choice([0.01, 5]))
        y = X @ random.normal(size=p) + random.choice([0, 1]) * random.standard_t(2, n)
        k, sigma = max(bracket.m_lower, 1), 10 ** random.uniform(-2, 1)
        e = (
            worst_attack(X, k, constants=bracket).e
            if seed % 3
            else np.eye(n)[random.permutation(n)[:k]].sum(axis=0)
        )
        e = e * random.choice([-1, 1]) * 10 ** random.uniform(0, 8)
        result = error_bounds(X, y, e, sigma, constants=bracket)
        assert result.applies == (result.k <= bracket.m_lower)
        applied += result.applies
        reference = np.linalg.lstsq(X, y)[0]
        for bound, fit in ((result.l1, fit_l1(X, y + e)), (result.l1l2, fit_l1l2(X, y + e, sigma))):
            assert bound.error <= bound.sharper <= bound.proven
            assert (bound.coef_error <= bound.coef_bound).all()
            assert np.abs(X @ (fit.coef - reference)).sum() <= bound.sharper + 1e-8
        assert result.l1l2.error <= result.corollary
    assert applied > 50


def test_the_proven_bound_against_its_definition():
    X, y = classic("stackloss")
    e = np.zeros(21)
    e[[4, 9]] = 30, -50
    result = error_bounds(X, y, e, 2.0)
    reference = np.linalg.lstsq(X, y)[0]
    v = (y - X @ reference) * (e == 0)
    assert result.l1.proven == pytest.approx(
        (np.abs(v).sum() + highs_l1(X, v)) / (2 * 0.63824 - 1), rel=1e-4
    )
    assert result.l1.error == pytest.approx(np.abs(X @ (fit_l1(X, y + e).coef - reference)).sum())
    assert result.l1.sharper < result.l1.proven / 2


def test_beyond_m_the_theorems_give_nothing():
    X, y = classic("stackloss")
    result = error_bounds(X, y, 100 * worst_attack(X, 4, constants=leverage_constants(X)).e, 2.0)
    assert not result.applies
    for bound in (result.l1, result.l1l2):
        assert bound.proven == bound.printed == bound.sharper == np.inf > bound.error


def test_suspect_rows_make_the_reference_least_squares_without_them():
    X, y = classic("stackloss")
    y[3] = 9.9e37
    result = error_bounds(X, *suspect_split(X, y, [3, 20]), 2.0)
    others = np.delete(np.arange(21), [3, 20])
    np.testing.assert_allclose(result.reference, np.linalg.lstsq(X[others], y[others])[0])
    assert result.k == 2 and result.l1.error <= result.l1.proven < 1e4
    with pytest.raises(InputError, match="indices from 0 to 20"):
        suspect_split(X, y, [21])
