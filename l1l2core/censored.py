"""Responses that are only known to lie below a limit, or above one.

Dropping such rows selects on y, and flattens a slope. Here each pulls on the fit as a reading would
on average, given that it lies beyond its limit: Tobit regression with Huber's ψ. That fit fills in
a value for each, which every other fit and check can use as a reading. The errors are then widened,
since those values tell less than readings would.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import log_ndtr, ndtr, ndtri_exp

from .checkpoints import checkpoint
from .linalg import typical_size
from .noise.scale import PAPER_MULTIPLE, median_noise
from .shapes import Shape
from .validation import Floats, InputError, Mask

_C = PAPER_MULTIPLE
_ROOT_2_PI = (2 * np.pi) ** 0.5
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
# The noise is Huber's Proposal 2 with this bound, on the rows that are not grossly off.
_K, _GROSS = 1.5, 3.5
_MOST_ROUNDS = 60
_GOLDEN = (5**0.5 - 1) / 2
_LEAST_INFORMATION = 1e-12


@dataclass(frozen=True, eq=False)
class Censoring:
    """What each row tells of the fit, as a share of a reading, and its distance `z` in noise sd."""

    information: Floats
    z: Floats
    n_measured: int

    def widening(self, basis: Floats) -> Floats:
        """Return the factor on the errors of complete data, for orthonormal columns of the design.

        The noise is estimated too, and where rows are censored its error moves the fit.
        """
        weighted = basis * self.information[:, None]
        with_noise = self.z @ weighted
        of_noise = self.information @ np.square(self.z) + self.n_measured
        values, vectors = np.linalg.eigh(
            basis.T @ weighted - np.outer(with_noise, with_noise) / of_noise
        )
        return vectors / np.sqrt(values.clip(_LEAST_INFORMATION, 1)) @ vectors.T


@dataclass(frozen=True, eq=False)
class Completed:
    """`y` has a value beyond its limit for each censored row, and gives the fit `coef`."""

    y: Floats
    coef: Floats
    noise: float
    censoring: Censoring
    converged: bool


def completed(
    shape: Shape,
    X: Floats,
    y: Floats,
    sides: Floats,
    root: Floats,
    start: Floats,
    free: Mask,
    known_noise: float | None = None,
) -> Completed:
    """Fit y, which holds the limit where `sides` is −1 for below or 1 for above, and complete it.

    `root` weights the rows. The descent is from `start`, a robust fit with the limits as readings.
    """
    is_measured, p = sides == 0, int(free.sum())
    if is_measured.sum() <= p:
        raise InputError(
            f"{(~is_measured).sum():,} of the {len(y):,} responses are only known to lie beyond a "
            f"limit. This fit needs at least {p + 1} that were measured."
        )

    def residual(coef: Floats) -> Floats:
        return (y - shape.predict(X, coef)) * root

    coef, converged = start, False
    least = 1e-10 * (typical_size(y * root) or 1.0)
    noise = known_noise or max(median_noise(residual(coef)[is_measured], 0), least)
    for _ in range(_MOST_ROUNDS):
        checkpoint()
        coef = _descended(shape, X, y, sides, root / noise, coef, free)
        before, noise = noise, known_noise or _noise(residual(coef), sides, p, noise, least)
        if converged := abs(noise / before - 1) < 1e-4:
            break
    z = residual(coef) / noise
    J = shape.jacobian(X, coef)[:, free] * root[:, None]
    filled = shape.predict(X, coef) + _typical(z, sides, X, J) * noise / root
    t = (-sides * z).clip(-_GROSS, 30)
    hazard = _density(t) / ndtr(t)
    information = np.where(is_measured, 1.0, hazard * (t + hazard))
    censoring = Censoring(information, z.clip(-_GROSS, _GROSS), int(is_measured.sum()))
    return Completed(np.where(is_measured, y, filled), coef, noise, censoring, converged)


def _density(z: Floats | float) -> Floats:
    return np.exp(-np.square(z) / 2) / _ROOT_2_PI


def _pull(t: Floats) -> Floats:
    """Return minus the mean of ψ over standard normal noise below t. It is C from t = −C down."""
    t = t.clip(-_C)
    end = np.minimum(t, _C)
    return (_C * (ndtr(-_C) + ndtr(-t) - ndtr(-end)) + _density(end) - _density(_C)) / ndtr(t)


def _scores(z: Floats, sides: Floats) -> Floats:
    scores, at = z.clip(-_C, _C), sides != 0
    scores[at] = sides[at] * _pull(-sides[at] * z[at])
    return scores


def _descended(
    shape: Shape, X: Floats, y: Floats, sides: Floats, root: Floats, coef: Floats, free: Mask
) -> Floats:
    """Return the fit near `coef` at which the scores balance, by damped Gauss–Newton steps."""
    fitted, damping = shape.predict(X, coef), 1e-6
    for _ in range(200):
        z, J = (y - fitted) * root, shape.jacobian(X, coef)[:, free] * root[:, None]
        scores, sizes = _scores(z, sides), np.maximum(np.abs(J).max(axis=0), 1e-140)
        # A reading has the weight ψ(z) / z. A row that is well beyond its limit has hardly any.
        weights = _C / np.maximum(np.abs(z), _C)
        weights = np.where(sides * z < 0, np.abs(scores) * (np.abs(scores) + np.abs(z)), weights)
        weighted = J / sizes * np.sqrt(weights)[:, None]
        _, lengths, directions = np.linalg.svd(weighted, full_matrices=False)
        gradient = directions @ (scores @ J / sizes)
        while damping < 1e12:
            step, tried = gradient / (np.square(lengths) + damping), coef.copy()
            tried[free] += step @ directions / sizes
            with np.errstate(all="ignore"):
                moved = shape.predict(X, tried)
                if _rise(z, (fitted - moved) * root, sides) <= 0:
                    break
            damping = max(10 * damping, 1e-9)
        else:
            return coef
        coef, fitted = tried, moved
        damping /= 100
        if step @ gradient < 1e-10:
            break
    return coef


def _rise(z: Floats, change: Floats, sides: Floats) -> float:
    """Return how much the loss rises as z changes. Unlike the loss, no gross value drowns this."""
    along = (_scores(z + change * (node + 1) / 2, sides) @ change for node in _NODES)
    return float(_WEIGHTS @ list(along)) / 2


def _noise(r: Floats, sides: Floats, p: int, noise: float, least: float) -> float:
    """Return the sd at which the bounded squares have the sum that normal noise would give."""
    is_measured, is_near = sides == 0, (np.abs(r) < _GROSS * noise) | (sides * r < 0)
    if (is_near & is_measured).sum() > max(p + 2, is_measured.sum() / 2):
        r, sides = r[is_near], sides[is_near]
    usual = float(_bounded_square_below(np.array([40.0]))[0])

    def excess(log_noise: float) -> float:
        z = r / np.exp(log_noise)
        censored = _bounded_square_below(-(sides * z)[sides != 0]).sum()
        return np.square(z[sides == 0].clip(-_K, _K)).sum() + censored - (len(r) - p) * usual

    low, high = np.log(least), np.log(max(np.abs(r).max(), least)) + 10
    if excess(low) <= 0 or excess(high) >= 0:
        return least
    return float(np.exp(scipy.optimize.brentq(excess, low, high)))


def _bounded_square_below(t: Floats) -> Floats:
    """Return the mean of min(z², K²) over standard normal z below t."""

    def squares(end: Floats | float) -> Floats:
        return ndtr(end) - end * _density(end)

    t = t.clip(-_K)
    end = np.minimum(t, _K)
    outside = ndtr(-_K) + ndtr(t) - ndtr(end)
    return (squares(end) - squares(-_K) + _K * _K * outside) / ndtr(t)


def _typical(z: Floats, sides: Floats, X: Floats, J: Floats) -> Floats:
    """Return z with the censored rows spread beyond their limits as normal noise would be.

    Nothing is random: neighbours take quantiles that are far apart. These are then moved so that
    together they pull on the fit exactly as their scores do.
    """
    at = np.flatnonzero(sides)
    at = at[np.lexsort((z[at], *X[at].T[::-1]))]
    t, towards = -sides[at] * z[at], J[at] * sides[at, None]
    ranks = ((np.arange(len(at)) * _GOLDEN + 0.5) % 1).argsort().argsort()
    drawn = np.minimum(ndtri_exp(np.log((ranks + 0.5) / len(at)) + log_ndtr(t.clip(-30))), t)
    towards = towards / np.maximum(np.abs(J).max(axis=0), 1e-140)
    for _ in range(20):
        lacking = (drawn.clip(-_C, _C) + _pull(t)) @ towards
        is_free = (np.abs(drawn) < _C) & (drawn < t)
        moves = np.linalg.lstsq(towards[is_free].T, -lacking, rcond=1e-6)[0]
        drawn[is_free] = np.minimum(drawn[is_free] + moves.clip(-1, 1), t[is_free])
        if np.abs(moves).max(initial=0) < 1e-9:
            break
    z = z.copy()
    z[at] = -sides[at] * drawn
    return z
