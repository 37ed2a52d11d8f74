"""Seeded designs, noise and outliers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..validation import Floats, InputError, as_count, as_floats, as_size, as_vector, require_choice

DESIGNS = ("gaussian", "polynomial", "high-leverage")
CONTAMINATIONS = ("normal", "laplace", "adversarial")
PAPER_SIZES = {"normal": 5.0, "laplace": 5.0, "adversarial": 50.0}


@dataclass(frozen=True, eq=False)
class Contaminated:
    """y = the given response + noise z + sparse outliers e."""

    y: Floats
    z: Floats
    e: Floats


def random_stream(seed: int, *purpose: int) -> np.random.RandomState:
    """RandomState, because NumPy freezes its streams: a seed in a link keeps its meaning."""
    sequence = np.random.SeedSequence(as_count(seed, "seed"), spawn_key=purpose)
    return np.random.RandomState(np.random.MT19937(sequence))


def make_design(n: int, p: int, kind: str = "gaussian", *, seed: int = 0) -> Floats:
    """An n × p design.

    "gaussian" has independent N(0, 1) entries, as in the paper. "polynomial" has the powers
    0 … p − 1 of n even steps over [−1, 1]. "high-leverage" is Gaussian with its last n / 20
    rows moved ten standard deviations out.
    """
    p = as_count(p, "p", 1)
    n = as_count(n, "n, which must exceed p,", p + 1)
    require_choice(kind, "The design", DESIGNS)
    if kind == "polynomial":
        return np.vander(np.linspace(-1, 1, n), p, increasing=True)
    X = random_stream(seed, 0).standard_normal((n, p))
    if kind == "high-leverage":
        X[-max(1, n // 20) :] += 10
    return X


def contaminate(
    X: ArrayLike,
    y: ArrayLike,
    *,
    noise: float = 0.0,
    k: int = 0,
    kind: str = "normal",
    size: float | None = None,
    seed: int = 0,
) -> Contaminated:
    """Add normal noise of sd `noise` to y, and outliers to k random rows.

    "normal" and "laplace" outliers have sd `size` (5 by default); "adversarial" ones are
    `size` (50) times the row's sum in X. Raising k keeps the outliers already there.
    """
    X = as_floats(X, "X")
    if X.ndim != 2:
        raise InputError(f"X must be 2-D, but has shape {X.shape}.")
    n = len(X)
    y, k = as_vector(y, n), as_count(k, "The number of outliers", 0, n)
    require_choice(kind, "The kind of outlier", CONTAMINATIONS)
    size = PAPER_SIZES[kind] if size is None else as_size(size, "The outlier size")
    z = as_size(noise, "The noise sd") * random_stream(seed, 1).standard_normal(n)
    e = draw_outliers(X, k, kind, size, random_stream(seed, 2))
    return Contaminated(y + z + e, z, e)


def draw_outliers(
    X: Floats, k: int, kind: str, size: float, random: np.random.RandomState
) -> Floats:
    rows, e = random.permutation(len(X))[:k], np.zeros(len(X))
    if kind == "normal":
        e[rows] = size * random.standard_normal(k)
    elif kind == "laplace":
        e[rows] = random.laplace(scale=size / 2**0.5, size=k)
    else:
        e[rows] = size * X[rows].sum(axis=1)
    return e
