"""The derivatives of a batch of curves by their parameters, and what a descent needs of them.

Where groups share parameters, each row depends on its own group's few alone. Those derivatives are
kept in blocks, so their room grows with the rows and not with rows × groups.
"""

import numpy as np
import scipy

from ..linalg import solve_gram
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
