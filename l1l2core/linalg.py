"""Small dense kernels.

Matrix-sized work goes through NumPy alone: NumPy and SciPy each bring a BLAS thread pool,
and alternating between the two makes them fight for the cores.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dtrcon

from .validation import Floats, Indices, Mask

EPS = float(np.finfo(np.float64).eps)
# From this many columns on, factorisations cost more than passes over the rows.
WIDE = 48
_CACHED_ELEMENTS = 2**17
# Seeding a generator takes longer than a short fit does.
_FIRST_DRAWS = np.random.RandomState(0).random_sample(4096)


def row_blocks(n: int, p: int) -> Iterator[slice]:
    """Return slices of rows, each small enough to stay in cache while it is used several times."""
    size = max(1024, _CACHED_ELEMENTS // max(p, 4))
    return (slice(start, start + size) for start in range(0, n, size))


def rows_where(n: int, p: int, holds: Callable[[slice], Mask]) -> Indices:
    """Return the indices of the rows that pass the test `holds`, made a block at a time."""
    return np.concatenate([rows.start + holds(rows).nonzero()[0] for rows in row_blocks(n, p)])


@lru_cache(maxsize=8)
def _spread_positions(count: int) -> Floats:
    return (np.arange(count) + 0.99 * np.random.default_rng(0).random(count)) / count


def spread_rows(n: int, count: int) -> Indices:
    """Return one row index from each of `count` equal stretches of the n rows.

    Its place in the stretch is random but seeded, since a fixed stride could follow a season.
    """
    return (n * _spread_positions(count)).astype(np.intp)


def seeded_draws(count: int) -> Floats:
    """Return the same uniform draws from 0 to 1 every time."""
    if count <= len(_FIRST_DRAWS):
        return _FIRST_DRAWS[:count].copy()
    return np.random.RandomState(0).random_sample(count)


def spread_sample(values: Floats, count: int = 400) -> Floats:
    return values if len(values) < 2 * count else values[spread_rows(len(values), count)]


def take_rows(matrix: Floats, rows: Indices) -> Floats:
    # `take` is the quicker, but first copies a matrix that is not in row order.
    return matrix.take(rows, axis=0) if matrix.flags.c_contiguous else matrix[rows]


def typical_size(values: Floats) -> float:
    """Return a quick median of |values|, which on long data is taken from a sample.

    It is meant for choices that steer a solver but not its answer.
    """
    sample = np.abs(spread_sample(values))
    sample.sort()  # quicker than a partition where values tie
    return float(sample[(len(sample) - 1) // 2])


def typical_sizes(values: Floats) -> Floats:
    """Return the `typical_size` along the last axis."""
    sample = np.abs(spread_sample(values.T).T)
    sample.sort()
    return sample[..., (sample.shape[-1] - 1) // 2]


def median(values: Floats) -> Floats:
    """Return the median along the last axis, which is kept. NumPy's is slow on short arrays."""
    ordered, n = np.sort(values), values.shape[-1]
    return ordered[..., (n - 1) // 2, None] / 2 + ordered[..., n // 2, None] / 2


def nonzero_size(values: Floats) -> float:
    """Return `typical_size`, or where that is 0, the typical size of the nonzero values.

    The latter is capped at a million times the smallest of them. Return 0 if all values are 0.
    """
    if size := typical_size(values):
        return size
    sizes = np.abs(values[values != 0])
    return min(typical_size(sizes), 1e6 * float(sizes.min())) if len(sizes) else 0.0


def norm(values: Floats) -> float:
    """Return the Euclidean norm, safe from underflow and overflow."""
    with np.errstate(over="ignore"):
        squares = float(values @ values)
    if 1e-280 < squares < np.inf:
        return squares**0.5
    largest = float(np.abs(values).max(initial=0.0))
    return largest * float(np.linalg.norm(values / largest)) if largest > 0 else 0.0


def spans(columns: Floats, least: float = 1e-13) -> tuple[Floats, Indices]:
    """Return an orthonormal basis and the rank of each matrix. Columns beyond the rank are 0."""
    sizes = np.abs(columns).max(axis=-2, keepdims=True)
    Q, lengths, _ = np.linalg.svd(columns / np.where(sizes > 0, sizes, 1.0), full_matrices=False)
    is_spanned = lengths > least * lengths[..., :1]
    return Q * is_spanned[..., None, :], is_spanned.sum(axis=-1)


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Return each matrix of a batch times its vector."""
    return (matrices @ vectors[..., None])[..., 0]


def one_norm(values: Floats) -> float:
    return float(sum(np.abs(values[rows]).sum() for rows in row_blocks(len(values), 1)))


def weighted_gram(columns: NDArray[np.floating], weight: Floats) -> Floats:
    """Return AᵀWA, where `columns` is Aᵀ. The products are taken in the precision of `columns`."""

    def part(rows: slice) -> Floats:
        block = columns[:, rows] * np.sqrt(weight[rows], dtype=columns.dtype)
        return block @ block.T

    first, *rest = row_blocks(*columns.T.shape)
    return sum(map(part, rest), part(first).astype(np.float64, copy=False))


def blocked_qr(X: Floats, scale: Floats | float = 1.0) -> Floats:
    """Return the triangular QR factor of X with its columns scaled, without copying all of X."""
    triangle = np.empty((0, X.shape[1]))
    for rows in row_blocks(len(X), 4 * X.shape[1]):
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, X[rows] * scale]), mode="r"))
    return triangle


def inverse(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.inv(matrix), dtype=np.float64)


def solve_gram(H: Floats, pull: Floats, ridge: Floats | float) -> Floats:
    """Solve a batch of normal equations. H is used up.

    The columns are scaled alike, so that the ridge treats them alike.
    """
    diagonal = np.einsum("bii->bi", H)
    lengths = np.sqrt(diagonal)
    lengths[~(lengths > 0)] = np.inf
    pull = pull / lengths
    if H.shape[1] == 1:
        return pull / (1 + ridge) / lengths
    if H.shape[1] == 2 and isinstance(ridge, float):
        return _solve_pair(H[:, 0, 1] / lengths[:, 0] / lengths[:, 1], pull, 1 + ridge) / lengths
    H /= lengths[:, None]
    H /= lengths[..., None]
    zero_unless_finite(H)
    diagonal[:] = 1 + ridge
    try:
        return np.linalg.solve(H, pull[..., None])[..., 0] / lengths
    except np.linalg.LinAlgError:
        diagonal[np.linalg.slogdet(H)[0] == 0] += 1e-9
        return np.linalg.solve(H, pull[..., None])[..., 0] / lengths


def _solve_pair(off: Floats, pull: Floats, diagonal: float) -> Floats:
    """Solve two equations by elimination, which on a long batch is far quicker than LAPACK."""
    zero_unless_finite(off)
    share, found = off / diagonal, np.empty_like(pull)
    pivot = diagonal - share * off
    pivot[pivot == 0] = 1e-9
    found[:, 1] = (pull[:, 1] - share * pull[:, 0]) / pivot
    found[:, 0] = pull[:, 0] / diagonal - share * found[:, 1]
    return found


def zero_unless_finite(values: Floats) -> None:
    if not (is_finite := np.isfinite(values)).all():
        values[~is_finite] = 0.0


def is_definite(matrices: Floats, least: float) -> Mask:
    """Return whether each matrix, scaled to a diagonal of 1, has no eigenvalue below `least`."""
    diagonal = np.einsum("bii->bi", matrices)
    lengths = np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    scaled = matrices / lengths[:, None] / lengths[..., None]
    return np.linalg.eigvalsh(scaled)[:, 0] > least


class Cholesky:
    """This factors a positive definite matrix as L Lᵀ, and keeps Lᵀ as `upper`."""

    def __init__(self, matrix: Floats) -> None:
        # The transpose of a symmetric matrix is itself, and LAPACK reads it without reordering.
        self.upper: Floats = np.asarray(np.linalg.cholesky(matrix.T).T, dtype=np.float64)

    @classmethod
    def damped(cls, matrix: Floats, toward: Floats) -> "Cholesky":
        """Factor `matrix` plus about the least multiple of `toward` that makes it definite."""
        for damping in (0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-5):
            try:
                factor = cls(matrix + damping * toward if damping else matrix)
                if damping or (factor.upper.diagonal() ** 2 > 1e-14 * toward.diagonal()).all():
                    return factor
            except np.linalg.LinAlgError:
                continue
        return cls(toward)

    def rcond(self, lengths: Floats) -> float:
        """Estimate 1 / the condition number of L, with its rows divided by `lengths`."""
        return float(dtrcon(self.upper / lengths)[0])

    def is_sound(self, lengths: Floats) -> bool:
        """Return whether the factored matrix is clearly of full rank.

        It is taken to be part of a Gram matrix whose columns have these `lengths`.
        """
        # The condition number alone would miss a matrix that is tiny throughout.
        return bool((self.upper.diagonal() > 1e-5 * lengths).all()) and self.rcond(lengths) > 1e-5

    def whiten(self, vector: Floats) -> Floats:
        return dtrsv(self.upper, vector, trans=1)

    def solve(self, vector: Floats) -> Floats:
        return dtrsv(self.upper, self.whiten(vector))


def accurate_product(left: Floats, right: Floats) -> Floats:
    """Return left @ right with about 20 more correct bits than usual (Ozaki's splitting).

    The leading parts of both factors are so short that their product is exact.
    """
    spare_bits = (55 + int(np.ceil(np.log2(left.shape[1])))) // 2

    def leading_part(matrix: Floats, largest: Floats) -> Floats:
        shift = np.ldexp(1.0, np.frexp(largest)[1] + spare_bits)
        return (matrix + shift) - shift

    left_head = leading_part(left, (np.abs(left) @ np.ones(left.shape[1]))[:, None])
    right_head = leading_part(right, np.abs(right).max(axis=0))
    return left_head @ right_head + (left_head @ (right - right_head) + (left - left_head) @ right)
