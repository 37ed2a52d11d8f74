"""The exact ℓ1 fits of many short problems at once, by a simplex method with an axis for them.

Each pivot leaves a vertex along its steepest edge, and stops at the weighted median (Barrodale and
Roberts). A fit counts as solved only if its dual certifies it. The caller solves any other alone.
"""

import numpy as np

from ...validation import Floats, Indices, Mask
from .solve import tilt_of
from .vertex import DUAL_TOLERANCE

# A problem whose columns are nearer to collinear than this is left to the careful solver.
_LEAST_LENGTH = 1e-7


def solve_l1_batch(columns: Floats, y: Floats) -> tuple[Floats, Mask]:
    """Return the coefficients of y (batch, n) on `columns` (batch, p, n), and which are solved.

    Among equally good fits, each is the one that `fit_l1` takes. Callers silence overflow.
    """
    count, p, n = columns.shape
    sizes = np.sqrt(np.einsum("bpn,bpn->bp", columns, columns))
    columns = columns / sizes[..., None]
    vertex, is_sound = _first_vertex(columns, y)
    coef, is_solved = np.zeros((count, p)), np.zeros(count, dtype=bool)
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
    return coef / sizes, is_solved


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
