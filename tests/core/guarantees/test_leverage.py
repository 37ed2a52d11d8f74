import numpy as np
import pytest
from hypothesis import given

from l1l2core import Design, fit_l1, leverage_constants, make_design, worst_attack
from l1l2core.budget import Budget
from l1l2core.guarantees.leverage import cones, constants, moments, row_bounds
from l1l2core.guarantees.leverage.bracket import Bracket
from l1l2core.guarantees.leverage.support import coefficient_sensitivity, support_constant
from l1l2core.inference.checks.far_rows import robust_distances
from tests.support import (
    CLASSIC,
    awkward_design,
    classic,
    highs_l1,
    seeds,
    true_constants,
    vertex_values,
    with_intercept,
)

PUBLISHED = {
    "stackloss": ([0.80258, 0.63824, 0.50580], 3),
    "aircraft": ([0.54609, 0.41267, 0.30711], 1),
    "starsCYG": ([0.88606, 0.77333, 0.66061], 4),
    "telef": ([0.90230, 0.81034, 0.72414], 5),
    "hills": ([0.73932, 0.63449, 0.54736], 3),
    "engel": ([0.94864, 0.92389, 0.90248], 36),
}


@pytest.fixture
def no_enumeration(monkeypatch):
    monkeypatch.setattr(constants, "enumeration_seconds", lambda *_: np.inf)


def small_design(seed):
    random = np.random.default_rng(seed)
    p = int(random.integers(1, 5))
    return awkward_design(random, p + int(random.integers(1, 13)), p)


def assert_contains(bracket, truth, m):
    assert (bracket.lower <= truth.clip(0) + 1e-13).all() and (truth <= bracket.upper + 1e-9).all()
    assert bracket.m_lower <= m <= bracket.m_upper
    sizes = np.sort(np.abs(bracket.witness))[::-1]
    assert sizes[: bracket.m_upper + 1].sum() >= (0.5 - 1e-9) * sizes.sum()


@pytest.mark.parametrize("name", CLASSIC)
def test_classic_constants(name):
    first_three, m = PUBLISHED[name]
    bracket = leverage_constants(classic(name)[0])
    assert bracket.m_lower == bracket.m_upper == m
    np.testing.assert_allclose(bracket.lower[1:4], first_three, atol=5e-6)
    np.testing.assert_allclose(bracket.lower, bracket.upper, atol=1e-9)


@pytest.mark.parametrize("name", CLASSIC)
def test_branch_and_bound_finds_the_classic_m(name, no_enumeration):
    bracket = leverage_constants(classic(name)[0], 60)
    assert bracket.m_lower == bracket.m_upper == PUBLISHED[name][1]


@pytest.mark.parametrize("first_seed", range(0, 400, 100))
@pytest.mark.slow
def test_the_bracket_holds_the_truth_at_any_time_limit(first_seed, monkeypatch):
    for seed in range(first_seed, first_seed + 100):
        X = small_design(seed)
        truth, m = true_constants(X)
        exact = leverage_constants(X)
        assert_contains(exact, truth, m)
        assert exact.m_lower == exact.m_upper
        assert_contains(leverage_constants(X, 0.01), truth, m)
        with monkeypatch.context() as patch:
            patch.setattr(constants, "enumeration_seconds", lambda *_: np.inf)
            for limit in (1e-6, 0.01, 0.1):
                assert_contains(leverage_constants(X, limit), truth, m)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_each_proof_alone_is_valid_and_says_something(seed):
    X = awkward_design(np.random.default_rng(seed), 100, 2 + seed % 2)
    truth, m = true_constants(X)

    def always():
        return True

    def exact_rows(bracket):
        row_bounds.tighten_exactly(bracket, np.ones(100), 100, always)
        assert bracket.cap[1] == pytest.approx(1 - truth[1], abs=1e-8)

    def by_cones(bracket):
        cones.branch_and_bound(bracket, bracket.budget.allow(1.0))
        assert bracket.m_lower == m

    for prove in (
        lambda bracket: row_bounds.lewis_caps(bracket, always),
        lambda bracket: row_bounds.tighten_in_batches(bracket, np.ones(100), always),
        lambda bracket: moments.prove_by_moments(bracket, always),
        exact_rows,
        by_cones,
    ):
        bracket = Bracket(Design(X), Budget(60))
        prove(bracket)
        assert (bracket.cap + bracket.margin >= 1 - truth).all()
        assert m < 10 or bracket.m_lower > 0


@pytest.mark.parametrize("n", [2, 3, 40, 41, 100_000])
def test_a_tie_at_one_half_is_not_survived(n):
    bracket = leverage_constants(np.full((n, 1), 0.1))
    assert bracket.m_lower == bracket.m_upper == (n - 1) // 2


@pytest.mark.parametrize("sizes", [(1, 20, 20), (6, 9, 30), (5000, 7000, 30_000)])
def test_with_dummies_the_smallest_level_decides(sizes):
    levels = np.repeat(np.arange(3), sizes)
    bracket = leverage_constants(with_intercept(np.eye(3)[levels, 1:]))
    assert bracket.m_lower == bracket.m_upper == (min(sizes) - 1) // 2
    assert bracket.kappa == sum(sizes) - min(sizes)
    assert bracket.sparse_recovery_limit == (min(sizes) - 1) // 2


def test_the_constants_depend_on_the_range_alone():
    x = np.arange(40.0)
    clock = leverage_constants(with_intercept(1.7e12 + 1000 * x))
    assert_contains(clock, *true_constants(with_intercept(x)))
    assert clock.m_lower == clock.m_upper and clock.kappa == 1


def test_progress_narrows_to_the_result():
    seen = []
    bracket = leverage_constants(
        make_design(200, 20), 0.5, progress=lambda *state: seen.append(state)
    )
    assert seen[-1] == (1.0, bracket.m_lower, bracket.m_upper)
    assert all(low <= bracket.m_lower and bracket.m_upper <= high for _, low, high in seen)


@pytest.mark.parametrize("name", CLASSIC)
def test_theorem_3_6_recovery_holds_up_to_m_and_no_further(name):
    X, _ = classic(name)
    f, bracket = np.arange(1.0, X.shape[1] + 1), leverage_constants(X)
    survived, fatal = (
        worst_attack(X, bracket.m_lower + more, constants=bracket) for more in (0, 1)
    )
    assert survived.share < 0.5 <= fatal.share + 1e-12
    for size in (1e3, -1e6):
        np.testing.assert_allclose(fit_l1(X, X @ f + size * survived.e).coef, f, rtol=1e-7)
        broken = fit_l1(X, X @ f + size * fatal.e)
        if name == "telef":  # c₆ is exactly ½: the true fit ties with a broken one
            assert not broken.unique
        else:
            assert highs_l1(X, size * fatal.e) < np.abs(size * fatal.e).sum() * (1 - 1e-6)
            assert np.abs(broken.fitted - X @ f).max() > abs(size) / 100


@given(seeds)
def test_the_constant_of_a_given_support_is_exact(seed):
    X = small_design(seed)
    rows = np.random.default_rng(seed).permutation(len(X))[:3]
    truth = 1 - vertex_values(X)[:, rows].sum(axis=1).max()
    assert truth - 1e-7 <= support_constant(Design(X), rows, 60) <= max(truth, 0)


@pytest.mark.parametrize("time_limit", [0, 60])
def test_coefficient_sensitivity_against_highs(time_limit):
    X, _ = classic("stackloss")
    least = np.array([1 / highs_l1(np.delete(X, j, axis=1), X[:, j]) for j in range(4)])
    found = coefficient_sensitivity(Design(X), time_limit)
    assert (found >= least).all() and (found <= least * (1 + 1e-6 if time_limit else 5)).all()


def far_rows(X):
    return robust_distances(X).far


def test_the_four_giant_stars_are_far_out():
    assert (far_rows(classic("starsCYG")[0]) + 1).tolist() == [11, 20, 30, 34]
    assert far_rows(make_design(100, 2, "high-leverage")).tolist() == [95, 96, 97, 98, 99]


@pytest.mark.parametrize("n", [50_000, 57_000, 117_000])
def test_a_far_row_in_a_seasonal_column_is_found_at_any_length(n):
    month = np.arange(n) % 12 + 1.0
    month[100] = 9999
    assert far_rows(month[:, None]).tolist() == [100]


@pytest.mark.parametrize(("n", "p"), [(20, 1), (47, 1), (60, 4), (512, 128), (20_000, 5)])
def test_gaussian_designs_have_no_far_rows(n, p):
    assert not any(len(far_rows(make_design(n, p, seed=seed))) for seed in range(20))
