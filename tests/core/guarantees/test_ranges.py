from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from l1l2core import (
    Design,
    InputError,
    coefficient_ranges,
    fit_l1l2,
    guard_weights,
    leverage_constants,
)
from l1l2core.budget import Budget
from l1l2core.guarantees.ranges.frame import Frame
from l1l2core.guarantees.ranges.signs import sign_counts
from l1l2core.guarantees.ranges.threat import Threat
from tests.support import awkward_design, awkward_response, classic, noisy_line, with_intercept


def brute_force(design, y, k, sigma, random):
    """The coefficients after every choice of rows, sent far either way and to a random value."""
    found, outliers = [], fit_l1l2(design, y, sigma).s
    for rows in combinations(range(design.n), k):
        for values in (*product((-1e6, 1e6), repeat=k), random.normal(size=k) * 3 * sigma):
            changed = y.copy()
            changed[list(rows)] += values
            # A start at the present fit is quick, and ends ties elsewhere than the witnesses do.
            if (fit := fit_l1l2(design, changed, sigma, start=outliers + changed - y)).converged:
                found.append(fit.coef)
    return np.array(found)


def assert_witnesses_replay(X, y, ranges, rows=None):
    for j, side in np.ndindex(ranges.reached.shape):
        witness = ranges.witness(j, side)
        coef = fit_l1l2(X, witness, ranges.sigma).coef
        assert np.count_nonzero(witness != y) <= ranges.k
        assert (coef if rows is None else rows @ coef)[j] == pytest.approx(
            ranges.reached[j, side], abs=1e-12
        )


@pytest.mark.parametrize("first_seed", range(0, 300, 50))
@pytest.mark.slow
def test_no_change_of_k_responses_leaves_a_proven_range(first_seed):
    finite = 0
    for seed in range(first_seed, first_seed + 50):
        random, k = np.random.default_rng(seed), 1 + (seed % 4 == 0)
        p = random.integers(1, 4)
        design = Design(awkward_design(random, 10 if k == 2 else random.integers(p + 4, 18), p))
        y, sigma = awkward_response(random, design.X), random.choice([None, 0.01, 0.5, 3.0])
        ranges = coefficient_ranges(design, y, k, sigma, random.choice([0.01, 0.03, 0.1]))
        found = np.vstack([brute_force(design, y, k, ranges.sigma, random), ranges.reached.T])
        assert ((ranges.proven[:, 0] <= found) & (found <= ranges.proven[:, 1])).all(), seed
        assert_witnesses_replay(design, y, ranges)
        finite += np.isfinite(ranges.proven).all()
    assert finite >= 5


def test_a_tie_is_proven_for_every_minimiser_and_not_only_the_solvers():
    X, y = classic("telef")
    ranges, corner = coefficient_ranges(X, y, 4), np.array([-115.3, 1.9515])
    push = (y - X @ corner).clip(-ranges.sigma, ranges.sigma)
    balance = lsq_linear(X[:4].T, -push[4:] @ X[4:], (-ranges.sigma, ranges.sigma), method="bvls")
    assert balance.cost < 1e-18 and ranges.proven[0, 0] <= corner[0] < ranges.reached[0, 0]


@pytest.mark.parametrize(("k", "air_flow"), [(1, (0.685, 1.017)), (2, (0.149, 1.183))])
def test_stackloss_closes_on_an_independent_trial(k, air_flow):
    ranges = coefficient_ranges(*classic("stackloss"), k, time_limit=60)
    # The trial's ends were reached too, so ours may lie further out and never further in.
    assert ranges.reached[1, 0] <= air_flow[0] + 0.002
    assert ranges.reached[1, 1] >= air_flow[1] - 0.002
    X, y = classic("stackloss")
    for side in (0, 1):
        changed = ranges.witness(1, side)
        assert (changed != y).sum() <= k
        assert fit_l1l2(X, changed, ranges.sigma).coef[1] == pytest.approx(ranges.reached[1, side])
    assert (np.diff(ranges.proven) <= 1.02 * np.diff(ranges.reached)).all()


def test_many_columns_are_proven_without_boxes():
    random = np.random.default_rng(0)
    X, y = random.normal(size=(1200, 15)), random.normal(size=1200)
    ranges = coefficient_ranges(X, y, 3, time_limit=60)
    ratios = np.diff(ranges.proven) / np.diff(ranges.reached)
    assert ratios.min() >= 1 and ratios.max() < 1.1


def test_fitted_values_a_clock_and_an_overload():
    x, y = noisy_line(0)
    y[5], grid = 9.9e37, np.array([0.0, 20, 60])
    plain = coefficient_ranges(with_intercept(x), y, 3, at=with_intercept(grid))
    assert_witnesses_replay(with_intercept(x), y, plain, with_intercept(grid))
    clock = coefficient_ranges(
        with_intercept(1.7e12 + 1000 * x), y * 1e-12, 3, at=with_intercept(1.7e12 + 1000 * grid)
    )
    np.testing.assert_allclose(clock.proven * 1e12, plain.proven, atol=0.02)


def test_beyond_m_nothing_is_proven_and_k_zero_is_the_fit():
    X, y = classic("stackloss")
    seen = []
    broken = coefficient_ranges(X, y, 4, progress=seen.append)
    assert np.isinf(broken.proven).all() and np.abs(broken.reached).max() > 1e3
    assert seen == sorted(seen) and all(0 <= share <= 1 for share in seen)
    np.testing.assert_allclose(coefficient_ranges(X, y, 0).proven.T, [fit_l1l2(X, y).coef] * 2)
    with pytest.raises(InputError, match="k must be"):
        coefficient_ranges(X, y, 22)


@pytest.mark.parametrize(("name", "survives"), [("stackloss", 2), ("starsCYG", 0)])
def test_the_first_slopes_sign(name, survives):
    X, y = classic(name)
    fit = fit_l1l2(X, y)
    sign = sign_counts(Threat(Frame(Design(X), y, fit, Budget(60))))[1]
    assert (sign.survives, sign.turned_by) == (survives, survives + 1)
    assert fit_l1l2(X, sign.turning.applied_to(y), fit.sigma).coef[1] * fit.coef[1] < 0


DOUBLINGS = with_intercept(2.0 ** np.arange(8))
GUARDED = {"starsCYG": 14, "hbk": 14, "hills": 8, "aircraft": 4, "stackloss": 4, "telef": 7}


@pytest.mark.parametrize(
    ("X", "count"),
    [
        *((classic(name)[0], m) for name, m in GUARDED.items()),
        (DOUBLINGS, 2),
        (DOUBLINGS.repeat(3, 0), 7),
    ],
)
def test_the_guard_evens_the_leverage_and_raises_m(X, count):
    weights = guard_weights(X)
    Q = np.linalg.qr(X * weights[:, None])[0]
    np.testing.assert_allclose(np.square(Q).sum(axis=1), X.shape[1] / len(X), rtol=0.01)
    assert weights.max() == 1 and leverage_constants(Q).m_lower == count


@pytest.mark.parametrize("seed", range(40))
def test_the_guard_never_lowers_m_on_dummies_and_repeated_rows(seed):
    random = np.random.default_rng(seed)
    X = awkward_design(random, 20, random.integers(1, 5))
    weights = guard_weights(X)
    assert 0 < weights.min() <= weights.max() == 1
    assert leverage_constants(X * weights[:, None]).m_lower >= leverage_constants(X).m_lower
