"""Whether the residuals of a curve in several predictors still follow one of them, or a pair."""

from itertools import combinations
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.special import fdtrc

from ...linalg import spans
from ...validation import Floats
from .residuals import CURVE_FALSE_ALARMS, LEAST_CURVE

# A low degree finds a gentle bend best, and a high one finds a wave or a step.
_DEGREES = (2, 4, 8)
_FEWEST_SPARE_ROWS, _MOST_PAIRED = 4, 6


def bend_tests(J: Floats, X: Floats, root: Floats, residual: Floats) -> dict[tuple[int, ...], bool]:
    """Return, for each column of X or pair that can be tested, whether the residuals follow it.

    `J` is the weighted Jacobian, and `root` the weights. Each test is an F test of extra columns.
    """
    basis = _span_of(J)
    residual = residual / (np.abs(residual).max() or 1.0)
    residual = residual - basis @ (residual @ basis)
    places = [_evened(column) for column in X.T]
    extras: list[tuple[tuple[int, ...], Any]] = [
        ((j,), chebvander(place, degree)) for j, place in enumerate(places) for degree in _DEGREES
    ]
    for i, j in combinations(range(min(len(places), _MOST_PAIRED)), 2):
        extras.append(((i, j), (places[i] * places[j])[:, None]))
    p_values: dict[tuple[int, ...], float] = {}
    for columns, extra in extras:
        p_value = _added_p_value(basis, extra * root[:, None], residual)
        if p_value is not None:
            p_values[columns] = min(p_value, p_values.get(columns, 1.0))
    ranked = sorted(p_values, key=p_values.__getitem__)
    return {columns: p_values[columns] <= CURVE_FALSE_ALARMS / len(extras) for columns in ranked}


def _span_of(columns: Floats) -> Floats:
    Q, rank = spans(columns)
    return Q[:, : int(rank)]


def _evened(column: Floats) -> Floats:
    """Return each value's rank among the distinct ones, from −1 to 1, so that none is far out."""
    levels, rank = np.unique(column, return_inverse=True)
    return 2 * rank / max(len(levels) - 1, 1) - 1


def _added_p_value(basis: Floats, extra: Floats, residual: Floats) -> float | None:
    """Return None if `extra` adds nothing to the basis, or leaves too few rows to judge it."""
    wider = _span_of(np.column_stack([basis, extra]))
    added, spare = wider.shape[1] - basis.shape[1], len(wider) - wider.shape[1]
    if added < 1 or spare < _FEWEST_SPARE_ROWS:
        return None
    gained = float(np.square(residual @ wider).sum())
    left = max(float(residual @ residual) - gained, 1e-300)
    if gained < LEAST_CURVE**2 * left:  # This is too slight to matter, however many the rows.
        return 1.0
    return float(fdtrc(added, spare, gained / added / (left / spare)))
