"""From a point near the ℓ1 optimum to an exact vertex with its dual certificate."""

from dataclasses import dataclass

import numpy as np

from ... import linalg
from ...checkpoints import checkpoint
from ...linalg import Cholesky, nonzero_size, row_blocks, typical_size, weighted_gram
from ...validation import Floats, Indices

DUAL_TOLERANCE = 1e-10
# A difference this small, relative to its terms, is a tie.
CANCELLATION = 1e-11


@dataclass(frozen=True)
class Vertex:
    """A Vertex is an ℓ1 fit that passes through `rows`: p of them, or more where they tie."""

    coordinates: Floats
    dual: Floats
    rows: Indices
    pivots: int
    optimal: bool


def independent_rows(columns: Floats, order: Indices) -> tuple[Indices, Floats]:
    """Return the first p linearly independent rows in `order`, and the inverse of their matrix."""
    p = len(columns)
    rows = order[:p]
    square = columns[:, rows].T
    try:
        inverse = linalg.inverse(square)
        if np.abs(inverse * np.abs(square).max(axis=1)).max() < 1e7:
            return rows, inverse
    except np.linalg.LinAlgError:
        pass
    # Gram–Schmidt, a block at a time: the rows needed usually come early in the order.
    for threshold in (1e-6, 1e-12, 1e-24):
        chosen, free = [], np.eye(p)
        for block in row_blocks(len(order), 4 * p):
            candidates = columns[:, order[block]]
            rest = free @ (candidates / np.maximum(np.abs(candidates).max(axis=0), 1e-300))
            while (useful := np.einsum("ij,ij->j", rest, rest) > threshold).any():
                first = int(useful.argmax())
                chosen.append(order[block][first])
                if len(chosen) == p:
                    return np.array(chosen), linalg.inverse(columns[:, chosen].T)
                unit = rest[:, first] / np.linalg.norm(rest[:, first])
                rest -= np.outer(unit, unit @ rest)
                free -= np.outer(unit, unit @ free)
    raise AssertionError("a checked design has p independent rows")


def tied_vertex(
    columns: Floats, y: Floats, tied: Indices, dual: Floats, floor: float
) -> Vertex | None:
    """Certify, without pivoting, a fit that passes through all of the many `tied` rows."""
    room = np.zeros(len(y))
    room[tied] = 1 - np.abs(dual[tied])
    gram = weighted_gram(columns, room)
    if np.linalg.eigvalsh(gram)[0] <= 1e-10 * gram.trace():
        return None
    factor = Cholesky(gram)
    coordinates = factor.solve(columns @ (room * y))
    coordinates += factor.solve(columns @ (room * (y - coordinates @ columns)))
    residual = _snapped(y, coordinates @ columns, floor)
    if residual[tied].any():
        return None
    dual = np.where(residual == 0, dual, np.sign(residual))
    for _ in range(2):
        dual -= room * (factor.solve(columns @ dual) @ columns)
    return Vertex(coordinates, dual, tied, 0, True) if np.abs(dual).max() <= 1 else None


def simplex(
    columns: Floats,
    y: Floats,
    order: Indices,
    floor: float,
    *,
    outside_pull: Floats | float = 0.0,
    patient: bool = True,
) -> Vertex:
    """Pivot to the minimum of ‖y − Ag‖₁ from the vertex of the first rows in `order`.

    Each step frees one row and goes to the lowest point on that edge (Barrodale and Roberts,
    1973). Ties follow an infinitesimal random change of y, so the method cannot cycle.
    Residuals below `floor` are zero. `outside_pull` c adds −cᵀg to the objective.
    """
    p, m = columns.shape
    rows, inverse = independent_rows(columns, order)
    rows = rows.copy()
    # Around a fit of 0 the caller's floor is 0, but rounding in the pivots would still break ties.
    floor = max(floor, 1e-13 * nonzero_size(y))
    residual = _snapped(y, _solve(columns, rows, inverse, y) @ columns, floor)
    jitter: Floats = np.random.default_rng(0).standard_normal(size=(m,))
    jitter -= (inverse @ jitter[rows]) @ columns
    optimal = False
    for pivots in range(500 + 50 * p if patient else 40 + 3 * p):
        checkpoint()
        residual[rows] = jitter[rows] = 0.0
        signs = np.sign(np.where(residual == 0, jitter, residual))
        pull = columns @ signs + outside_pull
        basic_dual = -pull @ inverse
        excess = np.abs(basic_dual) - 1
        if optimal := bool(excess.max() <= DUAL_TOLERANCE):
            break
        edge_lengths = np.sqrt(np.einsum("ij,ij->j", inverse, inverse))
        leaving = int(((excess - DUAL_TOLERANCE) / edge_lengths).argmax())
        edge = inverse[:, leaving].copy()
        change = (-np.sign(basic_dual[leaving]) * edge) @ columns
        entering = _lowest_point(residual, jitter, signs, change, excess[leaving])
        if entering is None:
            break
        residual = _snapped(residual, residual[entering] / change[entering] * change, floor)
        jitter -= jitter[entering] / change[entering] * change
        rows[leaving] = entering
        if pivots % 50 == 49:
            inverse = linalg.inverse(columns[:, rows].T)
        else:
            weights = columns[:, entering] @ inverse
            edge /= weights[leaving]
            inverse -= edge[:, None] * weights
            inverse[:, leaving] = edge
    signs[rows] = 0.0
    for _ in range(2):
        signs[rows] -= (columns @ signs + outside_pull) @ inverse
    return Vertex(_solve(columns, rows, inverse, y), signs, rows, pivots, optimal)


def _solve(columns: Floats, rows: Indices, inverse: Floats, y: Floats) -> Floats:
    coordinates = inverse @ y[rows]
    return coordinates + inverse @ (y[rows] - coordinates @ columns[:, rows])


def _snapped(values: Floats, change: Floats, floor: float) -> Floats:
    difference = values - change
    difference[np.abs(difference) <= floor + CANCELLATION * typical_size(change)] = 0.0
    return difference


def _lowest_point(
    residual: Floats, jitter: Floats, signs: Floats, change: Floats, descent: float
) -> int | None:
    """Return the row at whose zero the objective stops falling along an edge, or else None."""
    closing = (signs * change > 1e-11).nonzero()[0]
    distance = residual[closing] / change[closing]
    nearest = distance <= np.partition(distance, 24)[24] if len(distance) > 100 else slice(None)
    for subset in (nearest, slice(None)):
        rows = closing[subset]
        rows = rows[np.lexsort((jitter[rows] / change[rows], distance[subset]))]
        last = np.abs(change[rows]).cumsum().searchsorted(descent / 2 - DUAL_TOLERANCE / 4)
        if last < len(rows):
            return int(rows[last])
    return None
