"""Correlation between neighbouring rows: a test for it, and errors that allow for it."""

import numpy as np
import scipy
from scipy.linalg import solve_toeplitz

from ..design import Design
from ..validation import Floats, Indices

_HIGHEST_ORDER = 12
# This lies between Akaike's and Schwarz's penalties: too low an order gives too narrow an interval.
_ORDER_PENALTY = 3.0
# Beyond this many rows, the fit takes a negligible share of the correlation with it.
_CORRECT_BELOW = 20_000


def _neighbours(Q: Floats, lag: int) -> Floats:
    """Return the mean of the rows `lag` before and after each row, with zeros beyond the ends."""
    if lag == 0:
        return Q
    total = np.zeros_like(Q)
    total[..., lag:, :] += Q[..., :-lag, :]
    total[..., :-lag, :] += Q[..., lag:, :]
    return total / 2


def lag_one(Q: Floats, rank: Indices, residual: Floats) -> tuple[Floats, Floats]:
    """Return for each fit of a batch the correlation of neighbouring residuals, and its z.

    The correlation that fitting Q alone would give them is taken off.

    Q is orthonormal. The mean and variance are exact for normal noise, as in Durbin and Watson.
    """
    n = Q.shape[1]
    free, shifted = n - rank, _neighbours(Q, 1)
    inner = Q.mT @ shifted
    mean = -np.einsum("bii->b", inner) / free
    squares = (n - 1) / 2 - 2 * np.square(shifted).sum(axis=(1, 2))
    squares += np.square(inner).sum(axis=(1, 2))
    variance = 2 * (squares - free * mean**2) / (free * (free + 2))
    products = np.vecdot(residual[:, 1:], residual[:, :-1])
    excess = products / np.maximum(np.vecdot(residual, residual), 1e-300) - mean
    return excess, excess / np.sqrt(np.maximum(variance, 1e-12))


def serial_inflation(design: Design, score: Floats) -> tuple[Floats, float]:
    """Return the covariance that allows for serial correlation, and its degrees of freedom.

    The covariance is in units of the classical one.

    The scores are taken as an autoregression, whose order a penalised likelihood picks.
    """
    n, p = design.n, design.p
    Q = design.basis @ design.whitener
    lags = range(min(_HIGHEST_ORDER, max(1, n // 25)) + 1)
    seen = np.array([score[lag:] @ score[: n - lag] for lag in lags])
    if seen[0] == 0:
        return np.eye(p), float(n - p)
    seen /= seen[0]
    order = min(lags[1:], key=lambda q: n * np.log(_innovation(seen[: q + 1])) + q * _ORDER_PENALTY)
    seen = seen[: order + 1]
    # Fitting removes the slow part of the noise. Find the covariances that would leave `seen`.
    truth = seen.copy()
    for _ in range(8 if n < _CORRECT_BELOW else 0):
        spread = _times_covariance(truth, Q)
        inner, lost = Q.T @ spread, np.zeros(order + 1)
        for lag in range(order + 1):
            shifted = _neighbours(Q, lag)
            lost[lag] = 2 * (shifted * spread).sum() - (Q.T @ shifted * inner).sum()
        corrected = (seen * (n - p) + lost) / (n - np.arange(order + 1))
        if not _is_stationary(corrected, n):
            break
        truth = corrected
    meat = Q.T @ _times_covariance(truth, Q)
    widening = max(1.0, float(np.linalg.eigvalsh(meat)[-1]) / truth[0])
    return meat, max(2.0, (n - p) / (2 * widening - 1) / order**0.5)


def wandering_meat(design: Design, residual: Floats) -> Floats:
    """Return the covariance, in units of the classical one, if the errors are a random walk.

    Each step moves all later rows. A stray row's two steps are clipped, since it moves none.
    """
    steps = np.abs(np.diff(residual))
    variance = np.square(steps.clip(max=5 * np.median(steps) or np.inf)).mean()
    later = (design.basis @ design.whitener)[::-1].cumsum(axis=0)
    return variance * later.T @ later


def _innovation(covariances: Floats) -> float:
    weights = solve_toeplitz(covariances[:-1], covariances[1:])
    return max(float(covariances[0] - weights @ covariances[1:]), 1e-300)


def _is_stationary(covariances: Floats, n: int) -> bool:
    weights = solve_toeplitz(covariances[:-1], covariances[1:])
    return bool(np.abs(np.roots([1, *-weights])).max(initial=0) < 1 - 1 / n)


def _times_covariance(covariances: Floats, Q: Floats) -> Floats:
    """Return ΓQ, where Γ is the covariance matrix of an autoregression.

    `covariances` are that autoregression's first ones, from lag 0 on.
    """
    n = len(Q)
    size = scipy.fft.next_fast_len(8 * n if n < _CORRECT_BELOW else 2 * n)
    weights = solve_toeplitz(covariances[:-1], covariances[1:])
    spectrum = _innovation(covariances) / np.abs(scipy.fft.rfft([1, *-weights], size)) ** 2
    return np.column_stack(
        [scipy.fft.irfft(spectrum * scipy.fft.rfft(q, size), size)[:n] for q in Q.T]
    )
