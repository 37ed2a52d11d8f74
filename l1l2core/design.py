"""A checked design matrix with the one factorisation that everything else shares."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .linalg import (
    EPS,
    Cholesky,
    accurate_product,
    blocked_qr,
    inverse,
    row_blocks,
    spread_sample,
    take_rows,
    typical_size,
)
from .validation import (
    CollinearError,
    Floats,
    Indices,
    InputError,
    as_floats,
    as_vector,
    require_finite,
    row_labels,
    warn_if_unpaired,
)

# Reciprocal condition numbers of X with its columns scaled to unit length.
_USABLE_AS_GIVEN = 1e-3
_GRAM_IS_ENOUGH = 1e-6
COLLINEAR = 1e-13


class Design:
    """A Design is X, checked and factorised once. Every function that takes X also takes one.

    Parameters
    ----------
    X : (n, p) array_like
        Of full rank, with n > p. It is not copied, so leave it unchanged meanwhile.
    names : sequence of str, optional
        Label the columns in errors.

    Notes
    -----
    Solvers work in `basis`, a well-conditioned matrix with the range of X: X itself where that
    is safe, else X @ `to_coef`, multiplied out in extended precision.

    Examples
    --------
    >>> design = Design([[1, 0], [1, 1], [1, 2]])
    >>> design.n, design.p
    (3, 2)
    """

    def __init__(self, X: ArrayLike, names: Sequence[str] | None = None) -> None:
        if names is None and hasattr(X, "columns"):
            names = [str(name) for name in X.columns]
        self.labels = row_labels(X)
        self.X = _as_matrix(X)
        self.n, self.p = self.X.shape
        self.basis = self.X
        with np.errstate(all="ignore"):
            self.gram = self._gram_as_given()
        factor, self.rcond = _factor_gram(self.gram)
        if factor is None or self.rcond < _USABLE_AS_GIVEN:
            self._change_basis(factor if self.rcond > _GRAM_IS_ENOUGH else None, names)
            factor = Cholesky(self.gram)
        self.factor = factor
        self.lengths = np.sqrt(self.gram.diagonal()) if self.basis is self.X else np.ones(self.p)

    @classmethod
    def orthonormal(cls, basis: Floats) -> "Design":
        """Return the design of columns that are orthonormal, and so need no factorisation."""
        design = cls.__new__(cls)
        vars(design).update(vars(_of_the_axes(basis.shape[1])))
        design.X = design.basis = _as_matrix(basis)
        design.n = len(basis)
        return design

    def paired(self, values: ArrayLike, name: str = "y") -> Floats:
        """Return `values` as a checked vector, matched to the rows of X by position."""
        vector = as_vector(values, self.n, name)
        warn_if_unpaired(self.labels, values, name)
        return vector

    def reordered(self, order: Indices) -> "Design":
        """Return a design with the rows in this order. It shares the factorisation."""
        other = copy(self)
        other.basis = take_rows(self.basis, order)
        other.X = other.basis if self.basis is self.X else take_rows(self.X, order)
        for name in ("leverage", "_sample_sizes"):
            vars(other).pop(name, None)
        return other

    def _gram_as_given(self) -> Floats:
        return self.X.T @ self.X

    def _change_basis(self, factor: Cholesky | None, names: Sequence[str] | None) -> None:
        if factor is None:
            require_finite(self.X, "X")
            scale = _power_of_two_inverse(np.maximum(self.X.max(axis=0), -self.X.min(axis=0)))
            triangle = blocked_qr(self.X, scale)
            self.rcond = _require_full_rank(triangle, names)
        else:
            scale = _power_of_two_inverse(np.sqrt(self.gram.diagonal()))
            triangle = factor.upper * scale
        to_unit = inverse(triangle)
        self.basis = np.empty((self.n, self.p))
        for rows in row_blocks(self.n, 12 * self.p):  # the product holds several copies of a block
            self.basis[rows] = accurate_product(self.X[rows] * scale, to_unit)
        self.to_coef = scale[:, None] * to_unit
        self.gram = self.basis.T @ self.basis

    @cached_property
    def to_coef(self) -> Floats:
        return np.eye(self.p)

    def coefficients(self, coordinates: Floats) -> Floats:
        return coordinates if self.basis is self.X else self.to_coef @ coordinates

    def project(self, vector: Floats) -> Floats:
        """Return the least-squares coordinates of `vector` in the basis."""
        return self.factor.solve(vector @ self.basis)

    def residual(self, y: Floats, coordinates: Floats, out: Floats | None = None) -> Floats:
        """Return y minus the fitted values at these coordinates.

        The result is written to `out` if that is given. On long data, fresh memory costs as much as
        the product.
        """
        fitted = np.matmul(self.basis, coordinates, out=out)
        return np.subtract(y, fitted, out=fitted)

    def fitted(self, y: Floats, residual: Floats, coordinates: Floats) -> Floats:
        """Return the fitted values.

        They are taken as y − residual, which spares a pass over X. In rows where an outlier would
        drown that difference in rounding, they are computed from the coordinates.
        """
        fitted, reach = np.empty(self.n), 8 * typical_size(y)
        for rows in row_blocks(self.n, 1):
            part = np.subtract(y[rows], residual[rows], out=fitted[rows])
            far = (np.abs(residual[rows]) > reach).nonzero()[0]
            part[far] = take_rows(self.basis[rows], far) @ coordinates
        return fitted

    def gram_of(self, rows: Indices) -> Floats:
        gram = np.zeros_like(self.gram)
        for part in row_blocks(len(rows), self.p):
            block = take_rows(self.basis, rows[part])
            gram += block.T @ block
        return gram

    def without_rounding(self, coordinates: Floats, origin: Floats | float = 0.0) -> Floats:
        """Return the coordinates, with 0 in place of those that are only rounding error.

        Each is judged beside the largest of the coordinates and of those of the `origin`.
        """
        sizes = np.abs(coordinates) * self.lengths
        largest = np.maximum(sizes, np.abs(origin) * self.lengths).max()
        return np.where(sizes <= 1e-13 * largest, 0.0, coordinates)

    def resolution(self, coordinates: Floats) -> float:
        """Return the rounding error of a typical fitted value."""
        return 8 * EPS * typical_size(self._sample_sizes @ np.abs(coordinates))

    @cached_property
    def _sample_sizes(self) -> Floats:
        return np.abs(spread_sample(self.basis, 40))

    @cached_property
    def whitener(self) -> Floats:
        """Return the matrix W for which basis @ W has orthonormal columns."""
        return inverse(self.factor.upper)

    @cached_property
    def root_inverse_gram(self) -> Floats:
        """Return the matrix T for which X @ T has orthonormal columns, so that T Tᵀ = (XᵀX)⁻¹."""
        return self.to_coef @ self.whitener

    @cached_property
    def leverage(self) -> Floats:
        """Return each row's leverage, which is the diagonal of the hat matrix."""
        leverage = np.empty(self.n)
        for rows in row_blocks(self.n, self.p):
            block = self.basis[rows] @ self.whitener
            leverage[rows] = np.einsum("ij,ij->i", block, block)
        return np.minimum(leverage, 1.0, out=leverage)


@lru_cache(maxsize=8)
def _of_the_axes(p: int) -> Design:
    design = Design(np.eye(p + 1, p))
    _ = design.root_inverse_gram
    return design


def as_design(X: ArrayLike | Design) -> Design:
    return X if isinstance(X, Design) else Design(X)


def _as_matrix(X: ArrayLike) -> Floats:
    matrix = as_floats(X, "X")
    if matrix.ndim != 2 or matrix.shape[1] == 0:
        raise InputError(
            f"X must be 2-D with at least one column, but has shape {matrix.shape}. "
            "For one predictor, pass x[:, None]."
        )
    n, p = matrix.shape
    if n <= p:
        raise InputError(
            f"The rows number {n} and the coefficients {p} (n ≤ p), and a fit needs more rows than "
            "coefficients. Add rows or drop predictors."
        )
    return matrix if matrix.flags.forc else np.ascontiguousarray(matrix)


def _factor_gram(gram: Floats) -> tuple[Cholesky | None, float]:
    squares = gram.diagonal()
    if not (squares.min() > 1e-100 and squares.max() < 1e100):
        return None, 0.0
    try:
        factor = Cholesky(gram)
    except np.linalg.LinAlgError:
        return None, 0.0
    return factor, factor.rcond(np.sqrt(squares))


def _power_of_two_inverse(sizes: Floats) -> Floats:
    """Return powers of two near 1 / sizes. Multiplying by them causes no rounding."""
    return np.ldexp(1.0, -np.maximum(np.frexp(sizes)[1], -1000))


def _require_full_rank(triangle: Floats, names: Sequence[str] | None) -> float:
    """Return the reciprocal condition number, or name the first dependent set of columns."""
    lengths = np.linalg.norm(triangle, axis=0)
    unit = triangle / np.where(lengths > 0, lengths, 1.0)

    def smallest_singular_value(count: int) -> float:
        return float(np.linalg.svd(unit[:count, :count], compute_uv=False)[-1])

    rcond = smallest_singular_value(len(unit))
    if rcond > COLLINEAR:
        return rcond
    count = next(j for j in range(1, len(unit) + 1) if smallest_singular_value(j) <= COLLINEAR)
    weights = np.abs(np.linalg.svd(unit[:count, :count])[2][-1])
    columns = np.flatnonzero(weights > 1e-8 * weights.max()).tolist()
    labels = [f"“{names[j]}”" if names else str(j) for j in columns]
    if len(columns) == 1:
        raise CollinearError(f"Column {labels[0]} is all zeros (collinear). Drop it.")
    raise CollinearError(
        f"Columns {', '.join(labels[:-1])} and {labels[-1]} are collinear: one is a combination "
        "of the rest to 13 digits, so their coefficients cannot be told apart. Drop one of them, "
        "or centre a column that varies only in its last digits."
    )
