"""The MM estimator: a cross-check that survives wrong x. It is not convex, so nothing is proven."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import getitem

import numpy as np
from numpy.typing import ArrayLike

from ...design import Design, as_design
from ...fits import fit_l1
from ...lazy import lazy
from ...linalg import EPS, nonzero_size, row_blocks, spread_sample, typical_size, typical_sizes
from ...noise.rounding import recording_step
from ...solutions import MMFit
from ...stacks import stack
from ...validation import Floats, Indices, InputError
from ..l1.batch import solve_l1_many
from ..l1.solve import L1Solution
from ..pilot import Start, pilot_fit
from .bisquare import M_REACH, S_REACH, Descended, Problems, closeness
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
        return _solve([design], [y], counts)[0]
    order = _sorting(design, y)
    (fit,) = _solve(
        [design.reordered(order)], [y[order]], None if counts is None else counts[order]
    )
    return _unsorted(fit, order)


def solve_mm_many(designs: Sequence[Design], ys: Sequence[Floats]) -> list[MMFit]:
    """Return the `solve_mm` of each of several short problems of one shape."""
    orders = list(map(_sorting, designs, ys))
    fits = _solve(
        list(map(Design.reordered, designs, orders)), list(map(getitem, ys, orders)), None
    )
    return list(map(_unsorted, fits, orders))


def _sorting(design: Design, y: Floats) -> Indices:
    order = y.argsort()
    if np.diff(y[order]).all():
        return order
    sizes = np.abs(design.X).max(axis=0)
    return np.lexsort((design.X @ (np.cos(np.arange(design.p)) / sizes), y))


def _unsorted(fit: MMFit, order: Indices) -> MMFit:
    back = np.empty_like(order)
    back[order] = np.arange(len(order))
    return replace(
        fit, residual=fit.residual[back], fitted=fit.fitted[back], weights=fit.weights[back]
    )


@dataclass(frozen=True, eq=False)
class _Posed:
    """One problem as the search sees it: y is `centred` on the fit `origin`, and in `unit`s.

    A is the basis @ `to_basis`, and `size` is that of the terms whose rounding a residual holds.
    """

    design: Design
    y: Floats
    origin: Floats
    centred: Floats
    A: Floats
    to_basis: Floats

    @lazy
    def size(self) -> float:
        rounded = self.design.resolution(self.origin) / EPS / 8
        return typical_size(self.y) + typical_size(self.centred) + rounded

    @lazy
    def unit(self) -> float:
        return self.size or nonzero_size(self.y) or 1.0

    def residual(self, point: Floats, is_exact: bool = False) -> Floats:
        """Return the residuals. Those of an exact fit are 0 where they are only rounding."""
        design, residual = self.design, self.centred - self.unit * (self.A @ point)
        if is_exact:
            coordinates = np.abs(self.origin) + self.unit * np.abs(self.to_basis) @ np.abs(point)
            for rows in row_blocks(design.n, design.p):
                rounding = _ROUNDING * (np.abs(design.basis[rows]) @ coordinates + self.size)
                residual[rows][np.abs(residual[rows]) <= 2 * rounding] = 0.0
        return residual

    def scale(self, point: Floats, s_scale: float) -> float:
        """Return the S-estimate's scale, but 0 for an exact fit, and at least half a step of y."""
        is_exact = s_scale <= _ROUNDING
        step = recording_step(self.y, self.residual(point, is_exact), self.design.p)
        return max(0.0 if is_exact else s_scale, step / 2 / self.unit)

    def fit(self, point: Floats, scale: float, steps: int, converged: bool) -> MMFit:
        residual = self.residual(point, is_exact=scale == 0)
        if scale:
            weights = closeness(residual, M_REACH * scale * self.unit) ** 2
        else:
            weights = (residual == 0).astype(float)
        coordinates = self.origin + self.unit * (self.to_basis @ point)
        return MMFit(
            coef=self.design.coefficients(coordinates),
            residual=residual,
            fitted=self.design.fitted(self.y, residual, coordinates),
            scale=float(scale * self.unit),
            weights=weights,
            converged=bool(converged),
            iterations=int(steps),
        )


@np.errstate(divide="ignore", invalid="ignore")
def _solve(designs: Sequence[Design], ys: Sequence[Floats], counts: Floats | None) -> list[MMFit]:
    origins, centred = zip(*map(_origin, designs, ys, solve_l1_many(designs, ys)), strict=True)
    A, to_basis = _standardised(stack([design.basis for design in designs]))
    posed = list(map(_Posed, designs, ys, origins, centred, A, to_basis))
    unit = np.array([[each.unit] for each in posed])
    problems = Problems(
        A,
        stack(centred).clip(-_FARTHEST * unit, _FARTHEST * unit) / unit,
        np.broadcast_to(1.0, designs[0].n) if counts is None else counts,
        _ROUNDING,
    )
    point, s_scale, steps, converged = _s_estimates(problems)
    scale = np.array(list(map(_Posed.scale, posed, point, s_scale)))
    if len(noisy := np.flatnonzero(scale)):
        last = problems.of(noisy).descend(point[noisy], scale[noisy], 1e-10)
        point[noisy] = last.point
        steps[noisy] += last.steps
        converged[noisy] &= last.converged
    return list(map(_Posed.fit, posed, point, scale, steps, converged))


def _origin(design: Design, y: Floats, l1: L1Solution) -> Start:
    """Return the coordinates and residual of the fit from which the MM search measures y.

    It is the ℓ1 fit, which gives each rare group its median. If that did not converge, or a far
    value has carried it off, it is the pilot fit.
    """
    if l1.converged and typical_size(l1.residual) <= 10 * nonzero_size(y):
        return l1.coordinates, l1.residual
    return pilot_fit(design, y)


def _standardised(bases: Floats) -> tuple[Floats, Floats]:
    """Return each A and T, where A = basis @ T is the basis standardised by medians.

    The columns are scaled, and centred if one is constant, so that far rows leave the bulk its
    digits.
    """
    (count, _, p), first = bases.shape, bases[:, 0]
    sample = np.sort(spread_sample(bases.swapaxes(0, 1)), axis=0)
    centre, to_basis = np.zeros((count, p)), np.tile(np.eye(p), (count, 1, 1))
    may_be_constant = (sample[0] == sample[-1]) & (first != 0)
    for j in np.flatnonzero(may_be_constant.any(axis=0)):
        at = may_be_constant[:, j] & (bases[..., j] == first[:, j, None]).all(axis=1)
        centre[at] = np.where(np.arange(p) == j, 0.0, sample[len(sample) // 2, at])
        to_basis[at, j] -= centre[at] / first[at, j, None]
    A = bases - centre[:, None]
    sizes = typical_sizes(A.mT).copy()
    for at, j in np.argwhere(sizes == 0):
        sizes[at, j] = nonzero_size(A[at, :, j])
    A /= sizes[:, None]
    return A.clip(-_FARTHEST, _FARTHEST, out=A), to_basis / sizes[:, None]


def _s_estimates(problems: Problems) -> Descended:
    count, n, p = problems.A.shape
    found = Descended(
        np.zeros((count, p)), np.zeros(count), np.zeros(count, np.intp), np.ones(count, bool)
    )
    is_exact = ((problems.y == 0) @ problems.counts) * 2 >= problems.counts.sum() + p
    if is_exact.all():
        return found
    noisy = np.flatnonzero(~is_exact)
    problems = problems.of(noisy)
    starts = best_starts(problems)[:, : 3 if n * p <= _REFINE_SEVERAL else 1]
    each, tried = np.arange(len(noisy)), starts.shape[1]
    ends = problems.of(each.repeat(tried)).descend(starts.reshape(-1, p), None, 1e-5)
    best = ends.of(each * tried + ends.scale.reshape(-1, tried).argmin(axis=1))
    found.put(noisy, best)
    for at, start in _rescues(problems, best.point, best.scale):
        found.put(noisy[[at]], problems.of(each[[at]]).descend(start[None], None, 1e-5))
    return found


def _rescues(problems: Problems, point: Floats, scale: Floats) -> Iterator[tuple[int, Floats]]:
    """Yield each problem whose fit wholly disregards a group, and its point with that one fitted.

    The group is fitted at its median, which lowers the scale.
    """
    residual = problems.residual(point)
    gram = problems.gram((np.abs(residual) < S_REACH * scale[:, None]).astype(float))
    diagonal = np.einsum("bii->bi", gram)
    lengths = np.where(diagonal > 0, np.sqrt(diagonal), 1.0)[..., None]
    values, vectors = np.linalg.eigh(gram / lengths / lengths.mT)
    for at in np.flatnonzero(values[:, 0] < 1e-12).tolist():
        free = vectors[at][:, values[at] < 1e-12] / lengths[at]
        moves = problems.A[at] @ free
        moves[np.abs(moves) < 1e-9 * np.abs(moves).max()] = 0.0
        try:
            shift = fit_l1(moves, residual[at]).coef
        except InputError:
            continue
        yield at, point[at] + free @ shift
