"""The exact ℓ1 fits of many short problems at once, by a simplex method with an axis for them.

Each pivot leaves a vertex along its steepest edge, and stops at the weighted median (Barrodale and
Roberts). A fit counts as solved only if its dual certifies it. Any other is solved alone.
"""

from collections.abc import Sequence

import numpy as np

from ...design import Design
from ...linalg import times, typical_sizes
from ...validation import Floats, Indices, Mask
from .solve import L1Solution, solve_l1, tilt_of
from .vertex import DUAL_TOLERANCE

# A problem whose columns are nearer to collinear than this is left to the careful solver.
_LEAST_LENGTH = 1e-7
# So is one whose residuals or coefficients are smaller than this beside the terms of its fit.
CLEAR_OF_ROUNDING = 1e-8
# On more rows or columns than this, the solver of a single problem is the quicker.
_MOST_ROWS, _MOST_COLUMNS = 300, 6


def is_short(n: int, p: int) -> bool:
    return n <= _MOST_ROWS and p <= _MOST_COLUMNS


def solve_l1_many(designs: Sequence[Design], ys: Sequence[Floats]) -> list[L1Solution]:
    """Return the `solve_l1` of each of several problems of one shape."""
    found: dict[int, L1Solution] = {}
    if len(designs) > 1 and is_short(designs[0].n, designs[0].p):
        found = _plain_solutions(np.array([design.basis for design in designs]), np.array(ys))
    return [found.get(at) or solve_l1(designs[at], ys[at]) for at in range(len(designs))]


@np.errstate(all="ignore")
def _plain_solutions(bases: Floats, y: Floats) -> dict[int, L1Solution]:
    """Return by their places the solutions that meet just p rows, and have no coefficient of 0."""
    coef, is_solved, pivots = solve_l1_batch(bases.mT, y)
    p = coef.shape[1]
    residual, terms = y - times(bases, coef), np.abs(bases * coef[:, None])
    sizes = terms.sum(axis=2)
    is_met = np.abs(residual) <= CLEAR_OF_ROUNDING * (sizes + typical_sizes(sizes)[:, None])
    is_solved &= is_met.sum(axis=1) == p
    is_solved &= terms.max(axis=1).min(axis=1) > CLEAR_OF_ROUNDING * sizes.max(axis=1)
    places = np.flatnonzero(is_solved)
    bases, is_met = bases[places], is_met[places]
    residual = np.where(is_met, 0.0, residual[places])
    dual, corners = np.sign(residual), bases[is_met].reshape(-1, p, p)
    on_the_vertex = -np.linalg.solve(corners.mT, bases.mT @ dual[..., None])[..., 0]
    dual[is_met] = on_the_vertex.ravel()
    is_unique = np.abs(on_the_vertex).max(axis=1) < 1 - 10 * DUAL_TOLERANCE
    return {
        at: L1Solution(coef[at], own, own_dual, int(pivots[at]), True, bool(unique))
        for at, own, own_dual, unique in zip(
            places.tolist(), residual, dual, is_unique, strict=True
        )
    }


def solve_l1_batch(columns: Floats, y: Floats) -> tuple[Floats, Mask, Indices]:
    """Return the fits of y (batch, n) on `columns` (batch, p, n), which are solved, and the pivots.

    Among equally good fits, each is the one that `fit_l1` takes. Callers silence overflow.
    """
    count, p, n = columns.shape
    sizes = np.sqrt(np.einsum("bpn,bpn->bp", columns, columns))
    columns = columns / sizes[..., None]
    vertex, is_sound = _first_vertex(columns, y)
    coef, is_solved = np.zeros((count, p)), np.zeros(count, dtype=bool)
    pivots = np.zeros(count, np.intp)
    live, tilt = np.flatnonzero(is_sound), tilt_of(slice(0, n), n)
    for _ in range(4 * p + n):
        if len(live) == 0:
            break
        own = columns[live]
        rows = vertex[live]
        each = np.arange(len(live))
        corner = own.transpose(0, 2, 1)[each[:, None], rows].transpose(0, 2, 1)
        try:
            inverse = np.linalg.inv(corner)
        except np.linalg.LinAlgError:
            live = live[np.linalg.slogdet(corner)[0] != 0]
            continue
        # Row j of the edges is how the fit moves when it leaves row j of the vertex alone.
        edges, met = inverse @ own, y[live[:, None], rows][:, None]
        residual = y[live] - (met @ edges)[:, 0]
        residual[each[:, None], rows] = 0.0
        signs = np.sign(residual)
        dual = (edges @ signs[..., None])[..., 0]
        tilted = dual - edges @ tilt
        leaving = np.abs(tilted).argmax(axis=1)
        pull = tilted[each, leaving]
        is_optimal = np.abs(pull) <= 1 + DUAL_TOLERANCE
        coef[live] = (met @ inverse)[:, 0]
        is_solved[live] = is_optimal & (np.abs(dual).max(axis=1) <= 1 + DUAL_TOLERANCE)
        goes_on = np.abs(pull) > 1 + DUAL_TOLERANCE
        if goes_on.any():
            edge = edges[each, leaving] * np.sign(pull)[:, None]
            edge[each[:, None], rows] = 0.0
            entering = _weighted_median(residual, edge, np.abs(pull) - 1)
            vertex[live[goes_on], leaving[goes_on]] = entering[goes_on]
        live = live[goes_on]
        pivots[live] += 1
    return coef / sizes, is_solved, pivots


def _first_vertex(columns: Floats, y: Floats) -> tuple[Indices, Mask]:
    """Return p independent rows with small residuals, and whether each problem has such rows."""
    count, p, _ = columns.shape
    each, rest = np.arange(count), columns.copy()
    preference = 1 / (1.0 + np.abs(y).argsort(kind="stable").argsort()) ** 4
    vertex, is_sound = np.empty((count, p), np.intp), np.asarray(np.isfinite(y).all(axis=1))
    for j in range(p):
        squares = np.einsum("bpn,bpn->bn", rest, rest)
        is_new = squares > np.maximum(1e-6 * squares.max(axis=1, keepdims=True), _LEAST_LENGTH**2)
        vertex[:, j] = row = np.where(is_new, squares * preference, -1.0).argmax(axis=1)
        is_sound &= is_new[each, row]
        direction = rest[each, :, row] / np.sqrt(squares[each, row])[:, None]
        rest -= direction[..., None] * (direction[:, None] @ rest)
    return vertex, is_sound


def _weighted_median(residual: Floats, edge: Floats, descent: Floats) -> Indices:
    """Return the row along each edge at which the loss, falling at the rate `descent`, turns."""
    is_ahead = (residual * edge >= 0) & (edge != 0)
    order = np.where(is_ahead, residual / edge, np.inf).argsort(kind="stable")
    rises = is_ahead * np.abs(edge) * np.where(residual == 0, 1.0, 2.0)
    each = np.arange(len(order))
    has_turned = rises[each[:, None], order].cumsum(axis=1) >= descent[:, None]
    return order[each, has_turned.argmax(axis=1)]
