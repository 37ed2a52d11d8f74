"""Data and independent solvers that the tests share."""

import os
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy.linalg import null_space
from scipy.optimize import linprog

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "l1l2lab" / "examples"
FIXTURES = ROOT / "tests" / "fixtures"
FAULTS = FIXTURES / "faults"
MODELS = FIXTURES / "models"
CLASSIC = ("stackloss", "aircraft", "starsCYG", "telef", "hills", "engel")
HOSTILE = ("<img src=x onerror=window.hit=1>", "![a](b)", "$x$", "=1+1")
seeds = st.integers(0, 2**32 - 1)


def outside_file(*parts):
    path = ROOT.parent.joinpath("shared", "data", *parts)
    if not path.exists():
        pytest.skip(f"the outside reference file {'/'.join(parts)} is not beside the checkout")
    return path


def missing_tool(reason):
    """Skip on a user's machine; fail in CI, which must install everything."""
    (pytest.fail if os.environ.get("L1L2_TEST_STRICT") else pytest.skip)(reason)


def classic(name):
    data = np.loadtxt(EXAMPLES / f"{name}.csv", delimiter=",", skiprows=1)
    return with_intercept(data[:, :-1]), data[:, -1]


def with_intercept(x):
    return np.column_stack([np.ones(len(x)), x])


def noisy_line(seed):
    x = np.arange(40.0)
    return x, 3 + 2 * x + np.random.default_rng(seed).normal(size=40)


def highs_l1(X, y):
    result = linprog(-y, A_eq=X.T, b_eq=np.zeros(X.shape[1]), bounds=(-1, 1))
    assert result.status == 0
    return -result.fun


def assert_l1_optimal(X, y, fit):
    """Weak duality: a feasible d with dᵀy = ‖y − Xg‖₁ proves g optimal."""
    assert fit.converged
    assert np.abs(fit.dual).max() <= 1
    assert (np.abs(fit.dual @ X) <= 1e-9 * np.abs(X).sum(axis=0)).all()
    objective = np.abs(y - X @ fit.coef).sum()
    assert objective == pytest.approx(fit.dual @ y, rel=1e-9, abs=1e-11 * np.abs(y).sum())


def assert_lemma_4_3(X, y, fit):
    assert fit.converged
    rounding = 1e-10 * np.abs(y).max()
    np.testing.assert_allclose(fit.b + fit.s, y - X @ fit.coef, rtol=0, atol=rounding)
    np.testing.assert_allclose(
        fit.b, np.clip(y - X @ fit.coef, -fit.sigma, fit.sigma), atol=rounding
    )
    assert (np.abs(fit.b @ X) <= 1e-8 * fit.sigma * np.abs(X).sum(axis=0)).all()


def awkward_design(random, n, p):
    """Full rank, and often degenerate: ties, dummies, repeated rows, heavy tails."""
    kinds = (
        lambda: random.normal(size=(n, p)),
        lambda: random.integers(-2, 3, (n, p)).astype(float),
        lambda: random.standard_cauchy((n, p)),
        lambda: np.vander(np.linspace(0, 1, n), p, increasing=True),
        lambda: np.eye(p)[np.minimum(random.geometric(0.5, n) - 1, p - 1)],
        lambda: random.normal(size=(p + 2, p))[random.integers(p + 2, size=n)],
    )
    while True:
        X = kinds[random.integers(len(kinds))]()
        if random.random() < 0.6:
            X[:, 0] = 1
        if np.linalg.matrix_rank(X) == p:
            return X


def awkward_response(random, X):
    n, clean = len(X), X @ random.integers(-3, 4, X.shape[1])
    outliers = 100.0 * (random.random(n) < 0.15)
    kinds = (
        clean + random.normal(size=n),
        clean + random.standard_cauchy(n),
        clean + outliers,
        clean + outliers + 1e-7 * random.normal(size=n),
        np.round(clean + random.normal(size=n)),
        random.integers(0, 4, n).astype(float),
    )
    return kinds[random.integers(len(kinds))]


def vertex_values(X):
    """|Xg| / ‖Xg‖₁ for every g that vanishes on p − 1 independent rows, one at a time."""
    n, p = X.shape
    planes = (
        null_space(X[list(rows)]) if rows else np.ones((1, 1))
        for rows in combinations(range(n), p - 1)
    )
    values = np.abs([X @ plane[:, 0] for plane in planes if plane.shape[1] == 1])
    return values / values.sum(axis=1, keepdims=True)


def true_constants(X):
    """c_0 … c_n and m(X)."""
    shares = np.sort(vertex_values(X), axis=1)[:, ::-1].cumsum(axis=1).max(axis=0)
    constants = 1 - np.append(0, shares)
    return constants, int((constants > 0.5 + 1e-12).sum()) - 1


def hostile_csv(rows=30):
    """Markup and formulas as names, as categories and in a stray cell; row 4 is an outlier."""
    random = np.random.default_rng(0)
    lines = [f"{HOSTILE[3]},{HOSTILE[0]},{HOSTILE[1]},{HOSTILE[2]}"]
    for i, (a, b, noise) in enumerate(random.normal(size=(rows, 3))):
        y = HOSTILE[0] if i == 9 else -3 * a + noise + 50 * (i == 2)
        lines.append(f"{HOSTILE[i % 4]},{a},{b},{y}")
    return "\n".join(lines).encode()
