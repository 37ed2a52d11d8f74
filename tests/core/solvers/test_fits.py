import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize

from l1l2core import Design, fit_candes_randall, fit_l1, fit_l1l2, fit_lse
from l1l2core.losses import LOSSES
from l1l2core.many import fit_many
from l1l2core.solvers.l1.batch import solve_l1_batch
from tests.support import (
    CLASSIC,
    assert_l1_optimal,
    assert_lemma_4_3,
    awkward_design,
    awkward_response,
    classic,
    highs_l1,
    outside_file,
    seeds,
)

NIST_DEGREES = {"Filip": 10, "Norris": 1, "Pontius": 2} | {f"Wampler{i}": 5 for i in range(1, 6)}


@pytest.mark.parametrize("name", CLASSIC)
class TestClassicData:
    def test_l1_matches_highs(self, name):
        X, y = classic(name)
        fit = fit_l1(X, y)
        assert fit.objective == pytest.approx(highs_l1(X, y), rel=1e-9)
        assert np.count_nonzero(fit.residual == 0) >= X.shape[1]
        assert_l1_optimal(X, y, fit)

    @pytest.mark.parametrize("start", ["pilot", "zeros"])
    def test_both_methods_agree_and_meet_lemma_4_3(self, name, start):
        X, y = classic(name)
        first = None if start == "pilot" else np.zeros(len(y))
        newton, paper = (
            fit_l1l2(X, y, None, m, start=first) for m in ("newton", "forward-backward")
        )
        np.testing.assert_allclose(paper.coef, newton.coef, rtol=1e-7)
        for fit in (newton, paper):
            assert_lemma_4_3(X, y, fit)
            assert fit.objective == pytest.approx(fit.b @ y - fit.b @ fit.b / 2, rel=1e-9)
            assert 0 <= fit.gap <= 1e-12 * fit.objective

    def test_proposition_4_4_large_sigma_is_least_squares(self, name):
        X, y = classic(name)
        coef = np.linalg.lstsq(X, y)[0]
        fit = fit_l1l2(X, y, 1.001 * np.abs(y - X @ coef).max())
        np.testing.assert_allclose(fit.coef, coef, rtol=1e-8)
        assert not fit.s.any() and fit.unique

    def test_small_sigma_is_l1(self, name):
        X, y = classic(name)
        assert np.abs(fit_l1l2(X, y, 1e-8).residual).sum() == pytest.approx(
            highs_l1(X, y), rel=1e-7
        )


@pytest.mark.parametrize("name", [*NIST_DEGREES, "Longley", "NoInt1", "NoInt2"])
def test_least_squares_has_nists_digits(name):
    path = outside_file("nist", f"{name}.dat")
    certified = np.array(re.findall(r"^\s+B\d+\s+(\S+)", path.read_text(), re.MULTILINE), float)
    y, *x = np.loadtxt(path, skiprows=60).T
    X = np.column_stack([np.ones(len(y))] * (name == "Longley") + x)
    digits = 5 if name == "Wampler5" else 7
    degree = NIST_DEGREES.get(name)
    for design in (
        (np.vander(x[0], degree + 1, True), X ** np.arange(degree + 1)) if degree else (X,)
    ):
        np.testing.assert_allclose(fit_lse(design, y).coef, certified, rtol=10.0**-digits)


def test_least_squares_on_a_nearly_singular_polynomial():
    """The integers are exact, and the noise is a 9th difference, which no octic can see."""
    X = np.vander(np.arange(30.0, 60.0), 9, increasing=True)
    coef, noise = np.arange(1.0, 10), np.zeros(30)
    noise[10:20] = np.diff(np.eye(10), 9, axis=0)[0]
    np.testing.assert_allclose(fit_lse(X, X @ coef + noise).residual, noise, atol=1)
    np.testing.assert_allclose(fit_lse(X, noise).residual, noise, atol=1e-9)


@pytest.mark.parametrize("spare_rows", [1, 5, 40, 400, 6000])
@given(seed=seeds, p=st.integers(1, 7))
def test_every_fit_is_optimal_on_awkward_data(spare_rows, seed, p):
    random = np.random.default_rng(seed)
    X = awkward_design(random, p + spare_rows, p)
    y = awkward_response(random, X)
    assert_l1_optimal(X, y, fit_l1(X, y))
    for sigma in (None, 1e-6, 0.01, 1.0, 1e6):
        assert_lemma_4_3(X, y, fit_l1l2(X, y, sigma))


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("shift", [0.0, 3.0])
def test_wide_designs(ties, shift):
    random = np.random.default_rng(0)
    X = random.normal(size=(300, 64)) + shift
    y = random.normal(size=300) + (random.random(300) < 0.25) * 50 * X.sum(axis=1)
    X, y = (X.round(), y.round()) if ties else (X, y)
    assert fit_l1(X, y).objective == pytest.approx(highs_l1(X, y), rel=1e-9)
    assert_lemma_4_3(X, y, fit_l1l2(X, y, 1.96))


@given(seeds)
def test_l1_is_called_unique_exactly_when_it_is(seed):
    random = np.random.default_rng(seed)
    X, y = random.integers(0, 4, (10, 2)) + np.eye(10, 2), random.integers(0, 4, 10).astype(float)
    X[:, 0] = 1
    fit = fit_l1(X, y)
    # The extent of the optimal set along a generic direction, by HiGHS.
    bounds = [(None, None)] * 2 + [(0, None)] * 20
    cost = np.append([1, np.pi], np.zeros(20))
    limit = {"A_ub": [np.append([0, 0], np.ones(20))], "b_ub": [fit.objective + 1e-10]}
    equal = {"A_eq": np.hstack([X, np.eye(10), -np.eye(10)]), "b_eq": y}
    extent = -sum(linprog(sign * cost, bounds=bounds, **limit, **equal).fun for sign in (1, -1))
    assert fit.unique == (extent < 1e-5)


@pytest.mark.parametrize(("n", "draws"), [(100, 400), (2000, 100), (40_000, 6)])
def test_l1_on_groups_gives_lower_medians_and_knows_when_they_are_unique(n, draws):
    for seed in range(draws):
        random = np.random.default_rng(seed)
        p = random.integers(2, 11)
        groups, X = np.arange(n) % p, np.eye(p)[np.arange(n) % p]
        if seed % 2:
            X[:, 0] = 1
        y = (random.integers(0, 2, n), random.poisson(0.7, n), random.normal(size=n))[seed % 3]
        lower, upper = (
            [np.quantile(y[groups == group], 0.5, method=side) for group in range(p)]
            for side in ("lower", "higher")
        )
        fit = fit_l1(X, y)
        assert fit.converged and fit.unique == (lower == upper)
        np.testing.assert_allclose(fit.fitted[:p], lower, atol=1e-12)


def test_l1l2_on_tied_groups_is_unique_unless_one_is_split_evenly():
    for seed in range(100):
        random = np.random.default_rng(seed)
        X, y = np.eye(5)[np.arange(50) % 5], random.integers(0, 2, 50)
        split_evenly = (y @ X == 5).any()
        X[:, 0] = 1
        assert fit_l1l2(X, y, 0.1).unique != split_evenly


def test_a_flat_l1l2_objective_is_not_unique():
    X, y = np.ones((4, 1)), np.array([0.0, 0, 10, 10])
    assert not fit_l1l2(X, y, 1.0).unique
    assert fit_l1l2(X, y, 6.0).unique


@pytest.mark.parametrize(("gamma", "relaxation"), [(1.0, 1.0), (1.9, 0.5), (0.3, 1.0)])
def test_history_is_the_papers_recursion(gamma, relaxation):
    X, y = classic("stackloss")
    s, complement = np.linspace(-1, 1, 21), np.eye(21) - X @ np.linalg.pinv(X)
    fit = fit_l1l2(
        X, y, 2.0, "forward-backward", gamma=gamma, relaxation=relaxation, start=s, history=True
    )
    best = fit_l1l2(X, y, 2.0).objective
    for iterate in fit.history:
        np.testing.assert_allclose(iterate.s, s, atol=1e-9)
        assert iterate.objective - iterate.gap <= best + 1e-9 <= iterate.objective + 2e-9
        xi = s - gamma * complement @ (s - y)
        s = s + relaxation * (np.sign(xi) * np.maximum(np.abs(xi) - gamma * 2.0, 0) - s)
    assert fit.converged and len(fit.history) == fit.iterations + 1


@pytest.mark.parametrize("method", ["newton", "forward-backward"])
def test_a_fit_cut_short_says_so_and_its_gap_holds(method):
    X, y = classic("telef")
    short = fit_l1l2(X, y, 0.2, method, start=np.zeros(24), max_iter=1)
    assert not short.converged
    assert 0 < short.objective - fit_l1l2(X, y, 0.2).objective <= short.gap


@pytest.mark.parametrize(("n", "p"), [(40, 2), (200, 50)])
def test_automatic_sigma_is_not_biased_low(n, p):
    random = np.random.default_rng(0)
    sigmas = [fit_l1l2(random.normal(size=(n, p)), random.normal(size=n)).sigma for _ in range(150)]
    assert 0.97 < np.mean(sigmas) / 1.96 < 1.08


@pytest.mark.parametrize(("r", "radius"), [(2, 6.0), (np.inf, 1.5)])
def test_candes_randall_matches_a_general_solver(r, radius):
    X, y = classic("stackloss")
    Q, n = np.linalg.qr(X)[0], 21
    centred = y - Q @ (Q.T @ y)

    def room(v):
        g, b, t = np.split(v, [4, 4 + n])
        s = centred - Q @ g - b
        return np.concatenate([t - s, t + s, radius**2 - (np.array([b @ b]) if r == 2 else b**2)])

    constraints = [{"type": "ineq", "fun": room}, {"type": "eq", "fun": lambda v: v[4 : 4 + n] @ Q}]
    start = np.concatenate([np.zeros(4 + n), np.abs(centred)])
    best = minimize(
        lambda v: v[-n:].sum(),
        start,
        method="SLSQP",
        constraints=constraints,
        options={"maxiter": 500, "ftol": 1e-10},
    )
    fit = fit_candes_randall(X, y, radius, r)
    assert fit.converged and fit.objective == pytest.approx(best.fun, rel=1e-5)
    np.testing.assert_allclose(fit.residual, y - X @ fit.coef, atol=1e-9)


@given(seed=st.integers(0, 2**32), p=st.integers(1, 5), copies=st.integers(1, 3))
def test_a_batch_of_l1_fits_agrees_with_the_single_solver_also_on_ties(seed, p, copies):
    random = np.random.default_rng(seed)
    X = random.normal(size=(8, 8, p)).repeat(copies, axis=1)
    y = random.standard_t(2, X.shape[:2])
    with np.errstate(all="ignore"):
        coef, is_solved, _ = solve_l1_batch(X.transpose(0, 2, 1), y)
    assert is_solved.all()
    for own, rows, responses in zip(coef, X, y, strict=True):
        np.testing.assert_allclose(own, fit_l1(rows, responses).coef, rtol=1e-8, atol=1e-10)


@given(seed=st.integers(0, 2**32), p=st.integers(1, 4), digits=st.sampled_from([0, 9]))
def test_many_short_fits_carry_certificates_that_prove_them_optimal(seed, p, digits):
    random = np.random.default_rng(seed)
    designs = [Design(random.normal(size=(n, p)).repeat(2, axis=0)) for n in [6, 7] * 6]
    ys = [(3 * random.standard_t(2, each.n)).round(digits) for each in designs]
    sigmas = random.uniform(0.1, 4, len(ys)).tolist()
    l1s, hubers = (fit_many(LOSSES[key], designs, ys, sigmas) for key in ("l1", "l1l2"))
    for design, y, sigma, l1, huber in zip(designs, ys, sigmas, l1s, hubers, strict=True):
        residual = y - design.X @ huber.coef
        np.testing.assert_allclose(residual.clip(-sigma, sigma) @ design.X, 0, atol=1e-8)
        np.testing.assert_allclose(huber.b + huber.s, residual, atol=1e-9)
        np.testing.assert_allclose(l1.dual @ design.X, 0, atol=1e-6)
        assert np.abs(l1.dual).max() <= 1
        assert l1.dual @ y == pytest.approx(np.abs(y - design.X @ l1.coef).sum(), abs=1e-6)
