"""The MM estimator: a cross-check that survives wrong x. It is not convex, so nothing is proven."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...design import Design, as_design
from ...fits import fit_l1
from ...linalg import EPS, nonzero_size, row_blocks, spread_sample, typical_size
from ...noise.rounding import recording_step
from ...solutions import MMFit
from ...validation import Floats, InputError
from ..l1.solve import solve_l1
from ..pilot import Start, pilot_fit
from .bisquare import M_REACH, S_REACH, Problem, closeness
from .starts import best_starts

_ROUNDING = 256 * EPS
# Values beyond this many typical sizes act alike, and their products stay finite.
_FARTHEST = 1e60
# With more cells than this, the tournament's winner is clear and it alone is refined.
_REFINE_SEVERAL = 20_000
# Beyond this there is no room for a sorted copy.
_MOST_SORTED_CELLS = 12_000_000


def fit_mm(X: ArrayLike | Design, y: ArrayLike) -> MMFit:
    """Fit the bisquare at 95% efficiency, from an S-estimate with 50% breakdown.

    Unlike the three convex fits, it can disregard rows whose x is wrong. Its minimum is searched
    from seeded starts: the same rows in any order give the same answer, but it has no certificate.

    Parameters
    ----------
    X : (n, p) array_like or Design
        Used as given: no intercept is added.
    y : (n,) array_like

    Returns
    -------
    MMFit
        `coef`, `fitted`, `residual`, `weights` (from 0 to 1), `converged`, `iterations`, and the
        noise `scale`: 0 for an exact fit, and at least half a step where y is coarsely rounded.

    References
    ----------
    Yohai (1987), Annals of Statistics 15, 642–656.

    Examples
    --------
    >>> x = np.array([0, 1, 2, 3, 4, 5, 6, 70])  # the last should be 7
    >>> y = np.array([1.1, 2.9, 5.1, 7.0, 8.9, 11.1, 12.9, 15.0])
    >>> fit = fit_mm(np.column_stack([np.ones(8), x]), y)
    >>> fit.coef.round(1), np.flatnonzero(fit.weights == 0)
    (array([1., 2.]), array([7]))
    """
    design = as_design(X)
    return solve_mm(design, design.paired(y))


def solve_mm(design: Design, y: Floats, counts: Floats | None = None) -> MMFit:
    """Return the MM fit, in which row i counts `counts[i]` times.

    The rows are sorted first, so their order cannot matter, unless X is too large to copy.
    """
    if design.X.size > _MOST_SORTED_CELLS:
        return _solve(design, y, counts)
    order = y.argsort()
    if not np.diff(y[order]).all():
        sizes = np.abs(design.X).max(axis=0)
        order = np.lexsort((design.X @ (np.cos(np.arange(design.p)) / sizes), y))
    fit = _solve(design.reordered(order), y[order], None if counts is None else counts[order])
    back = np.empty_like(order)
    back[order] = np.arange(design.n)
    return replace(
        fit, residual=fit.residual[back], fitted=fit.fitted[back], weights=fit.weights[back]
    )


def _solve(design: Design, y: Floats, counts: Floats | None) -> MMFit:
    origin, centred = _origin(design, y)
    size = typical_size(y) + typical_size(centred) + design.resolution(origin) / EPS / 8
    unit = size or nonzero_size(y) or 1.0
    A, to_basis = _standardised(design.basis)
    problem = Problem(
        A,
        centred.clip(-_FARTHEST * unit, _FARTHEST * unit) / unit,
        np.broadcast_to(1.0, design.n) if counts is None else counts,
        _ROUNDING,
    )
    point, scale, iterations, converged = _s_estimate(problem)

    def residual_at(point: Floats) -> Floats:
        return centred - unit * (A @ point)

    residual = residual_at(point)
    if exact := scale <= problem.floor:
        coordinates = np.abs(origin) + unit * np.abs(to_basis) @ np.abs(point)
        for rows in row_blocks(design.n, design.p):
            rounding = _ROUNDING * (np.abs(design.basis[rows]) @ coordinates + size)
            residual[rows][np.abs(residual[rows]) <= 2 * rounding] = 0.0
    scale = max(0.0 if exact else scale, recording_step(y, residual, design.p) / 2 / unit)
    if scale:
        del residual  # on long data, the descent needs its room
        point, _, steps, settled = problem.descend(point, scale, 1e-10)
        residual = residual_at(point)
        iterations = iterations + steps
        converged = converged and settled
        weights = closeness(residual, M_REACH * scale * unit) ** 2
    else:
        weights = (residual == 0).astype(float)
    coordinates = origin + unit * (to_basis @ point)
    return MMFit(
        coef=design.coefficients(coordinates),
        residual=residual,
        fitted=design.fitted(y, residual, coordinates),
        scale=float(scale * unit),
        weights=weights,
        converged=bool(converged),
        iterations=iterations,
    )


def _origin(design: Design, y: Floats) -> Start:
    """Return the coordinates and residual of the fit from which the MM search measures y.

    It is the ℓ1 fit, which gives each rare group its median. If that did not converge, or a far
    value has carried it off, it is the pilot fit.
    """
    l1 = solve_l1(design, y)
    if l1.converged and typical_size(l1.residual) <= 10 * nonzero_size(y):
        return l1.coordinates, l1.residual
    return pilot_fit(design, y)


def _standardised(basis: Floats) -> tuple[Floats, Floats]:
    """Return A and T, where A = basis @ T is the basis standardised by medians.

    The columns are scaled, and centred if one is constant, so that far rows leave the bulk its
    digits.
    """
    sample, p = spread_sample(basis), basis.shape[1]
    centre, to_basis = np.zeros(p), np.eye(p)
    for j in np.flatnonzero((sample == sample[0]).all(axis=0) & (sample[0] != 0)):
        if (basis[:, j] == basis[0, j]).all():
            centre = np.where(np.arange(p) == j, 0.0, np.sort(sample, axis=0)[len(sample) // 2])
            to_basis[j] -= centre / basis[0, j]
    A = basis - centre
    sizes = np.array([nonzero_size(column) for column in A.T])
    A /= sizes
    return A.clip(-_FARTHEST, _FARTHEST, out=A), to_basis / sizes


def _s_estimate(problem: Problem) -> tuple[Floats, float, int, bool]:
    zero = np.zeros(problem.A.shape[1])
    if (problem.counts @ (problem.y == 0)) * 2 >= problem.counts.sum() + len(zero):
        return zero, 0.0, 0, True
    count = 3 if problem.A.size <= _REFINE_SEVERAL else 1
    starts = best_starts(problem)[:count]
    found = (problem.descend(start, None, 1e-5) for start in starts)
    best = min(found, key=lambda each: each[1])
    rescued = _rescue_lost_groups(problem, *best[:2])
    return best if rescued is None else problem.descend(rescued, None, 1e-5)


def _rescue_lost_groups(problem: Problem, point: Floats, scale: float) -> Floats | None:
    """Return the point moved so that each wholly disregarded group is fitted at its median.

    That lowers the scale. Return None if there is no such group, or if it cannot be fitted.
    """
    residual = problem.y - problem.A @ point
    gram = problem.gram((np.abs(residual) < S_REACH * scale).astype(float))
    lengths = np.where(gram.diagonal() > 0, np.sqrt(gram.diagonal()), 1.0)
    values, vectors = np.linalg.eigh(gram / np.outer(lengths, lengths))
    free = vectors[:, values < 1e-12] / lengths[:, None]
    if free.size == 0:
        return None
    moves = problem.A @ free
    moves[np.abs(moves) < 1e-9 * np.abs(moves).max()] = 0.0
    try:
        return point + free @ fit_l1(moves, residual).coef
    except InputError:
        return None
