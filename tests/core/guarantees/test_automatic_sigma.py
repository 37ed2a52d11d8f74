"""Proofs under the automatic σ, against changed responses that `fit_l1l2` refits."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from l1l2core import Design, fit_l1, fit_l1l2
from l1l2core.budget import Budget
from l1l2core.guarantees.ranges.automatic import AutomaticSigma
from l1l2core.guarantees.ranges.coefficients import ranges_of
from l1l2core.guarantees.ranges.enclosure import l1_ball
from l1l2core.guarantees.ranges.frame import Frame
from l1l2core.guarantees.ranges.threat import Threat
from l1l2core.noise.rounding import recording_step
from l1l2core.noise.step_limit import most_changes, step_limit
from tests.support import awkward_design, awkward_response, seeds, with_intercept


def threat_to(X, y, seconds):
    design = Design(X)
    frame = Frame(design, y, fit_l1l2(design, y), Budget(seconds))
    return Threat(frame, AutomaticSigma(y, fit_l1(design, y), np.ones(len(y))))


def every_change(y, fitted, k, random):
    """Every choice of rows: far either way, onto the fit, and a little off it."""
    for rows in map(list, combinations(range(len(y)), k)):
        nearby = random.normal(size=k) * 3 * np.median(np.abs(y - fitted))
        for offsets in (*product((-1e6, 1e6), repeat=k), np.zeros(k), nearby):
            changed = y.copy()
            changed[rows] = fitted[rows] + offsets
            yield changed


@pytest.mark.slow
@pytest.mark.parametrize("first_seed", [0, 25])
def test_no_change_takes_sigma_or_a_coefficient_beyond_what_is_proven(first_seed):
    finite = 0
    for seed in range(first_seed, first_seed + 25):
        random, k = np.random.default_rng(seed), 1 + (seed % 5 == 0)
        p = random.integers(1, 4 - (k == 2))
        X = awkward_design(random, 12 if k == 2 else random.integers(p + 8, 22), p)
        y = awkward_response(random, X)
        threat = threat_to(X, y, 0.3)
        span = threat.rule.span(threat.frame, k, threat.frame.budget.end)
        if span is None:
            continue
        proven = ranges_of(threat_to(X, y, 0.3), k, np.eye(p)).proven
        for changed in every_change(y, threat.frame.fit.fitted, k, random):
            fit = fit_l1l2(X, changed)
            assert span[0] <= fit.sigma <= span[1], seed
            if fit.converged:
                assert ((proven[:, 0] <= fit.coef) & (fit.coef <= proven[:, 1])).all(), seed
        finite += np.isfinite(proven).all()
    assert finite >= 5


@pytest.mark.parametrize(("n", "p", "k"), [(40_000, 2, 200), (30_000, 4, 30)])
def test_long_tables_are_proven_without_boxes(n, p, k):
    random = np.random.default_rng(0)
    X, y = with_intercept(random.uniform(-1, 1, (n, p - 1))), random.normal(size=n)
    threat = threat_to(X, y, 60)
    l1 = threat.frame.around(threat.rule.l1, 1.0, (0.0, 0.0))
    inside, covering = l1_ball(l1, k, l1.budget.end), threat.covering(k, l1.budget.end)
    low, high = covering.frame.unit * np.array(covering.frame.sigmas)
    proven = ranges_of(threat_to(X, y, 1.5), k, np.eye(p)[1:2]).proven[0]
    # The rows that raise the slope most, and those that raise and lower σ most.
    for ranking in (-np.abs(X[:, 1]) + X[:, 1] * np.sign(y), np.abs(y), -np.abs(y)):
        rows = np.argsort(ranking)[:k]
        for values in (1e6 * np.sign(X[rows, 1]), 0.0):
            changed = y.copy()
            changed[rows] = values
            fit = fit_l1l2(X, changed)
            assert np.linalg.norm(fit_l1(X, changed).fitted - l1.fit.fitted) <= inside.radius
            assert low <= fit.sigma <= high < 2 * low and proven[0] <= fit.coef[1] <= proven[1]


@given(seeds, st.sampled_from([1e-3, 1 / 3, 0.5, 1.0, 25.0]), st.integers(1, 6))
@settings(max_examples=100)
def test_no_change_fakes_a_recording_step_beyond_its_limit(seed, step, k):
    random = np.random.default_rng(seed)
    y = step * np.round(random.normal(size=20) * random.choice([0.3, 1, 3, 100]))
    limit = step_limit(y, k, 1e-9)
    assert np.isfinite(limit) or k > most_changes(y)
    for fake in (2 * step, 1.0, 10 * step, 1e12):
        changed = y.copy()
        changed[random.choice(20, k, replace=False)] = fake * random.integers(1, 4, k)
        assert recording_step(changed, changed - np.median(changed), 1) <= limit


@pytest.mark.parametrize("step", [0.05, 0.2, 0.25, 1.0, 5.0])
def test_a_true_step_survives_the_rounding_of_a_subtraction(step):
    random = np.random.default_rng(0)
    before = step * random.integers(1000, 2000, 60)
    y = before + step * np.round(1 + 0.5 * random.normal(size=60)) - before
    assert fit_l1l2(np.ones((60, 1)), y).sigma == pytest.approx(step)


@pytest.mark.parametrize("digits", range(7))
def test_the_last_digit_of_an_exact_line_is_its_step(digits):
    x = np.arange(20.0)
    y = (103 + 700 * x + np.isin(x, [2, 7, 11, 16])) / 10**digits
    assert fit_l1l2(with_intercept(x), y).sigma == pytest.approx(10.0**-digits)


def test_wrong_values_on_a_wide_grid_do_not_pass_for_the_recording_step():
    y = np.array([*[1.0, 2, 3] * 5, *(1e12 * np.arange(1, 6))])
    assert fit_l1l2(np.ones((20, 1)), y).sigma < 10
