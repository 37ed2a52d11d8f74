"""The few rows that a coefficient rests on: without them, it halves or doubles.

Any coefficient moves without its most helpful rows. So a move counts only if it is longer than
clean data of the same design would give, and only once a refit has shown it.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..design import Design
from ..fits import fit_l1l2
from ..losses import LOSSES
from ..solutions import L1L2Fit
from ..validation import Floats, Indices, InputError

_MOST_ROWS, _SPARE_ROWS_FOR_ONE = 3, 6
_CANDIDATES, _DRAWS = 30, 3000
_CLEAR = 2.0  # A coefficient of fewer standard errors is no conclusion to begin with.
_LEAST_MOVE = 2.5  # in standard errors
_BY_CHANCE = 0.03  # of clean tables, shared among the coefficients
_TO_HIDE = 1.5  # Any coefficient could be hidden, so that takes a move so much longer.
# One more row is named if it lengthens the move so much, unless this share is gone already.
_MUCH_MORE, _GONE = 1.3, 0.85
# A move to first order must reach this share of what is needed, to be worth a refit.
_PROMISING = 0.6


class Resting(NamedTuple):
    """Without the rows at these `positions`, the coefficients are `without`."""

    column: int
    positions: Indices
    without: Floats


def resting_rows(design: Design, fit: L1L2Fit, errors: Floats, columns: list[int]) -> list[Resting]:
    """Return those of the `columns` whose coefficient rests on a few rows. σ is held."""
    most = min(_MOST_ROWS, (design.n - design.p) // _SPARE_ROWS_FOR_ONE)
    leverage, found = float(design.leverage.max()), list[Resting]()
    noise = LOSSES["l1l2"].scores(fit, design.p).scale
    # No rows can move a coefficient by more than this, in the unit of the residuals.
    reach = most * leverage**0.5 * np.abs(fit.b).max() / max(1 - most * leverage, 1e-9)
    for j, way in product(columns if most else (), (1, -1)):
        # With `way` at 1 the rows make the coefficient, and at −1 they hide it.
        direction = way * np.sign(fit.coef[j])
        target = direction * design.root_inverse_gram[j]
        size = abs(fit.coef[j])
        error = errors[j]
        needed = (
            max(_LEAST_MOVE * error, size / 2) if way > 0 else max(2 * _LEAST_MOVE * error, size)
        )
        is_a_conclusion = error > 0 and (way < 0 or size > _CLEAR * error)
        if not (is_a_conclusion and reach * np.linalg.norm(target) > _PROMISING * needed):
            continue
        weights = design.basis @ (design.whitener @ target)
        pulls = weights * fit.b / (1 - design.leverage).clip(1e-9)
        rows = np.union1d(_largest(pulls), _largest(np.abs(weights)))
        moves, order = _greedy(
            _residual_maker(design, rows), weights[rows], fit.b[rows][None], most
        )
        if moves.max() > _PROMISING * needed and all(each.column != j for each in found):
            # The rows in question may themselves have widened an error that allows for a spread.
            unit = min(error, noise * float(np.linalg.norm(target))) * (1 if way > 0 else _TO_HIDE)
            usual = unit * _clean_moves(design, weights, most, _BY_CHANCE / len(columns))
            found += _refitted(design, fit, j, direction, rows[order[0]], np.maximum(usual, needed))
    return found


def _largest(values: Floats) -> Indices:
    count = min(_CANDIDATES, len(values))
    return np.argpartition(values, -count)[-count:]


def _residual_maker(design: Design, rows: Indices) -> Floats:
    Q = design.basis[rows] @ design.whitener
    return np.eye(len(rows)) - Q @ Q.T


def _greedy(maker: Floats, weights: Floats, residuals: Floats, most: int) -> tuple[Floats, Indices]:
    """For each row of `residuals`, leave out the most helpful rows in turn, as least squares would.

    Return how far the coefficient has fallen after each, and the rows.
    """
    count, each = len(residuals), np.arange(len(residuals))
    M = np.tile(maker, (count, 1, 1))
    w = np.tile(weights, (count, 1))
    r = residuals.copy()
    moves, order = np.empty((count, most)), np.empty((count, most), np.intp)
    for step in range(most):
        spare = np.einsum("bii->bi", M)
        # A row that alone determines a coefficient cannot be left out.
        gains = np.where(spare > 1e-6, w * r / spare.clip(1e-6), -np.inf)
        order[:, step] = i = gains.argmax(axis=1)
        moves[:, step] = gains[each, i]
        passed_on = M[each, i] / spare[each, i].clip(1e-6)[:, None]
        r, w = r - passed_on * r[each, i][:, None], w - passed_on * w[each, i][:, None]
        M = M - passed_on[:, :, None] * M[each, i][:, None, :]
    return moves.cumsum(axis=1), order


def _clean_moves(design: Design, weights: Floats, most: int, chance: float) -> Floats:
    """Return the move, in standard errors, that normal noise exceeds by this chance, by count."""
    rows = _largest(np.abs(weights))
    rows = rows[np.argsort(np.abs(weights[rows]))]  # The draws must not follow the file's order.
    maker = _residual_maker(design, rows)
    values, vectors = np.linalg.eigh(maker)
    noise = np.random.default_rng(0).standard_normal((_DRAWS, len(rows)))
    residuals = noise @ (vectors * np.sqrt(values.clip(0))) @ vectors.T
    moves = _greedy(maker, weights[rows] / np.linalg.norm(weights), residuals, most)[0]
    return np.quantile(moves, 1 - chance, axis=0)


def _refitted(
    design: Design, fit: L1L2Fit, j: int, direction: float, rows: Indices, bars: Floats
) -> list[Resting]:
    """Return the fewest of the first rows whose refit passes its bar, and any that add much."""
    reached, found = 0.0, []
    for count, bar in enumerate(bars.tolist(), start=1):
        try:
            X, residual = (np.delete(each, rows[:count], 0) for each in (design.X, fit.residual))
            shift = fit_l1l2(X, residual, fit.sigma)
        except InputError:
            break
        move = -direction * shift.coef[j]
        is_gone = reached > _GONE * abs(fit.coef[j])
        if shift.converged and move > max(bar, _MUCH_MORE * reached) and not is_gone:
            reached, found = move, [Resting(j, np.sort(rows[:count]), fit.coef + shift.coef)]
    return found
