"""Seeded designs, noise and outliers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..validation import (
    Floats,
    InputError,
    as_count,
    as_floats,
    as_size,
    as_vector,
    require_choice,
    row_labels,
    warn_if_unpaired,
)

DESIGNS = ("gaussian", "polynomial", "high-leverage")
CONTAMINATIONS = ("normal", "laplace", "adversarial")
PAPER_SIZES = {"normal": 5.0, "laplace": 5.0, "adversarial": 50.0}


@dataclass(frozen=True, eq=False)
class Contaminated:
    """This holds a response with errors added: y = the given one + noise z + sparse outliers e."""

    y: Floats
    z: Floats
    e: Floats


def random_stream(seed: int, *purpose: int) -> np.random.RandomState:
    """Return a random generator that depends only on the seed and on the `purpose`.

    It is a RandomState because NumPy freezes those streams, so a seed in a link keeps its meaning.
    """
    sequence = np.random.SeedSequence(as_count(seed, "seed"), spawn_key=purpose)
    return np.random.RandomState(np.random.MT19937(sequence))


def make_design(n: int, p: int, kind: str = "gaussian", *, seed: int = 0) -> Floats:
    """Return a design matrix. The same seed always gives the same one.

    Parameters
    ----------
    n, p : int
    kind : "gaussian", "polynomial" or "high-leverage"
        Independent N(0, 1) entries, as in the paper; the powers 0 … p − 1 of n even steps over
        [−1, 1]; or Gaussian with the last n / 20 rows moved ten standard deviations out.
    seed : int

    Returns
    -------
    (n, p) ndarray

    Examples
    --------
    >>> make_design(3, 2, "polynomial").tolist()
    [[1.0, -1.0], [1.0, 0.0], [1.0, 1.0]]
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
    """Add normal noise to y, and outliers to k random rows.

    Parameters
    ----------
    X : (n, p) array_like
    y : (n,) array_like
    noise : float
        Its standard deviation.
    k : int
        Raising it keeps the outliers already there.
    kind : "normal", "laplace" or "adversarial"
    size : float, optional
        The sd of the outliers (5). Adversarial ones are `size` (50) times the row's sum in X.
    seed : int

    Returns
    -------
    Contaminated
        The new `y`, and its parts: the noise `z` and the outliers `e`.

    Examples
    --------
    >>> int((contaminate(make_design(20, 2), np.zeros(20), k=3).e != 0).sum())
    3
    """
    warn_if_unpaired(row_labels(X), y)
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
