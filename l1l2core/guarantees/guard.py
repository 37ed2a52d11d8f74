"""Weights from X alone that even out the rows' leverage, and so raise m(X)."""

import numpy as np
from numpy.typing import ArrayLike

from ..checkpoints import checkpoint
from ..design import Design, as_design
from ..linalg import Cholesky, inverse, row_blocks, weighted_gram
from ..validation import Floats, InputError, as_between
from .leverage.constants import LeverageConstants, leverage_constants

_MOST_STEPS = 200
_EVEN = 1e-4  # the excess of the largest leverage over the mean at which all count as equal
# Equal leverage is out of reach where a subspace holds too many rows: their weights would sink
# for ever. So the weights kept are the last that cut the largest leverage's excess to this share.
_PROGRESS = 0.98
# The search ends after this many steps without such progress.
_PATIENCE = 15
_LEAST_WEIGHT = 1e-8


def guard_weights(X: ArrayLike | Design, *, time_limit: float = 1.0) -> Floats:
    """Return weights that give every row the same leverage (Forster's radial isotropy).

    Fit ``X * w[:, None]`` and ``y * w``. The weights do not depend on y, so every guarantee holds
    for that problem. Its noise has no one spread: use ``errors="sandwich"`` for its intervals.

    Parameters
    ----------
    X : (n, p) array_like or Design
    time_limit : float
        Seconds of work for each of the two searches that compare m(X) with and without the weights.

    Returns
    -------
    (n,) ndarray
        Positive, and the largest is 1. All are 1 if weighting would lower m(X).

    Examples
    --------
    >>> X = np.column_stack([np.ones(8), 2.0 ** np.arange(8)])
    >>> w = guard_weights(X)
    >>> leverage_constants(X).m_lower, leverage_constants(X * w[:, None]).m_lower
    (0, 2)
    """
    design, time_limit = as_design(X), as_between(time_limit, "time_limit", 0)
    found = guarded(design, time_limit)
    if found is not None:
        weights, constants = found
        # Where the brackets overlap, the upper ends are the better estimates, and the steadier.
        if constants.m_upper >= leverage_constants(design, time_limit).m_upper:
            return weights
    return np.ones(design.n)


def guarded(design: Design, seconds: float) -> tuple[Floats, LeverageConstants] | None:
    """Return weights that even out the leverage, and the constants of the weighted design.

    Return None if the weighted design cannot be used, as when its columns are collinear.
    """
    weights = _even_leverage(design)
    try:
        return weights, leverage_constants(design.basis * weights[:, None], seconds)
    except InputError:
        return None


def price(design: Design, weights: Floats) -> Floats:
    """Return the factor by which these weights multiply each least-squares standard error.

    The noise is taken to have the same sd in every row.
    """
    Q, to_coef = design.basis @ design.whitener, design.root_inverse_gram
    to_coef = to_coef / np.abs(to_coef).max(axis=1, keepdims=True)
    bread = to_coef @ inverse(weighted_gram(Q.T, weights**2))
    variances = (bread @ weighted_gram(Q.T, weights**4) * bread).sum(axis=1)
    return np.sqrt(variances / np.square(to_coef).sum(axis=1))


def _even_leverage(design: Design) -> Floats:
    """Return weights that even out the rows' leverage, found by repeating w ← w / √leverage."""
    Q, present = design.basis @ design.whitener, design.leverage > 0
    weights, leverage = np.ones(design.n), design.leverage[present]
    best = weights.copy()
    least_excess = np.inf
    found_at = 0
    for step in range(_MOST_STEPS):
        checkpoint()
        excess = leverage.max() / leverage.mean() - 1
        if excess < _PROGRESS * least_excess:
            best = weights.copy()
            least_excess = excess
            found_at = step
        if excess < _EVEN or step > found_at + _PATIENCE:
            break
        weights[present] /= np.sqrt(leverage)
        weights[present] = np.maximum(weights[present] / weights[present].max(), _LEAST_WEIGHT)
        try:
            whitener = inverse(Cholesky(weighted_gram(Q.T, weights**2)).upper)
        except np.linalg.LinAlgError:
            break
        lengths = [np.square(Q[rows] @ whitener).sum(axis=1) for rows in row_blocks(*Q.shape)]
        leverage = (np.concatenate(lengths) * weights**2)[present]
    return best
