"""The derivatives of a batch of curves by their parameters, and what a descent needs of them.

Where groups share parameters, each row depends on its own group's few alone. Those derivatives are
kept in blocks, so their room grows with the rows and not with rows × groups.
"""

import numpy as np
import scipy

from ..validation import Floats, Indices, Mask


class Slopes:
    """`values` (batch, p, n) holds the derivative of each row by each parameter."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    def weigh_rows(self, root: Floats) -> None:
        self.values *= root[..., None, :]

    def scale_parameters(self, factors: Floats | Mask) -> None:
        self.values *= factors[..., None]

    def pull(self, residual: Floats) -> Floats:
        """Return Jᵀr for each fit of the batch."""
        return (self.values @ residual[..., None])[..., 0]

    def gram(self, weight: Floats) -> Floats:
        """Return JᵀWJ for each fit of the batch."""
        return (self.values * weight[:, None]) @ self.values.transpose(0, 2, 1)

    def times(self, step: Floats) -> Floats:
        """Return how far each row moves when the parameters take this step."""
        return (step[:, None] @ self.values)[:, 0]

    def dense(self) -> Floats:
        return self.values


def solve_normal(J: Floats, weight: Floats, pull: Floats, ridge: Floats | float) -> Floats:
    """Return δ with (J W Jᵀ + ridge) δ = `pull`, for each fit of a batch."""
    return solve_gram(Slopes(J).gram(weight), pull, ridge)


def solve_gram(H: Floats, pull: Floats, ridge: Floats | float) -> Floats:
    """Solve with the columns scaled alike, so that the ridge treats them alike. H is used up."""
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
    H[~np.isfinite(H)] = 0.0
    diagonal[:] = 1 + ridge
    try:
        return np.linalg.solve(H, pull[..., None])[..., 0] / lengths
    except np.linalg.LinAlgError:
        diagonal[np.linalg.slogdet(H)[0] == 0] += 1e-9
        return np.linalg.solve(H, pull[..., None])[..., 0] / lengths


def _solve_pair(off: Floats, pull: Floats, diagonal: float) -> Floats:
    """Solve two equations by elimination, which on a long batch is far quicker than LAPACK."""
    off[~np.isfinite(off)] = 0.0
    share, found = off / diagonal, np.empty_like(pull)
    pivot = diagonal - share * off
    pivot[pivot == 0] = 1e-9
    found[:, 1] = (pull[:, 1] - share * pull[:, 0]) / pivot
    found[:, 0] = pull[:, 0] / diagonal - share * found[:, 1]
    return found


class BlockSlopes(Slopes):
    """`values` (batch, q, n) holds the derivative of each row by its own group's q parameters.

    Row i is in the group `members[i]`, whose parameters lie at `places[group]` among all `count`.
    """

    def __init__(self, values: Floats, members: Indices, places: Indices, count: int) -> None:
        super().__init__(values)
        self.members = members
        self.places = places
        self.count = count
        rows = np.arange(len(members))
        self._by_group = scipy.sparse.csr_array(
            (np.ones(len(rows)), (members, rows)), (len(places), len(rows))
        )

    def _of_rows(self, per_parameter: Floats | Mask) -> Floats | Mask:
        return per_parameter[..., self.places[self.members].T]

    def _group_sums(self, per_row: Floats) -> Floats:
        return (self._by_group @ per_row.T).T

    def scale_parameters(self, factors: Floats | Mask) -> None:
        self.values *= self._of_rows(factors)

    def pull(self, residual: Floats) -> Floats:
        pull = np.zeros((len(self.values), self.count))
        fits = np.arange(len(pull))[:, None]
        for j, at in enumerate(self.places.T):
            np.add.at(pull, (fits, at), self._group_sums(self.values[:, j] * residual))
        return pull

    def gram(self, weight: Floats) -> Floats:
        gram = np.zeros((len(self.values), self.count, self.count))
        fits = np.arange(len(gram))[:, None]
        for i, first in enumerate(self.places.T):
            weighted = self.values[:, i] * weight
            for j, second in enumerate(self.places.T[: i + 1]):
                sums = self._group_sums(weighted * self.values[:, j])
                np.add.at(gram, (fits, first, second), sums)
                if j < i:
                    np.add.at(gram, (fits, second, first), sums)
        return gram

    def times(self, step: Floats) -> Floats:
        return (self.values * self._of_rows(step)).sum(axis=1)

    def dense(self) -> Floats:
        batch, _, n = self.values.shape
        dense = np.zeros((batch, self.count, n))
        dense[:, self.places[self.members].T, np.arange(n)] = self.values
        return dense
