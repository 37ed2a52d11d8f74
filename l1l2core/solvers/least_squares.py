"""Least squares from the normal equations of a well-conditioned basis, refined once."""

import numpy as np
from numpy.typing import ArrayLike

from ..design import Design
from ..linalg import norm, row_blocks
from ..solutions import LseFit
from ..validation import Floats


class DesignWithResponse(Design):
    """This Design also computes Xᵀy, while XᵀX has the rows in cache.

    That saves one of three passes over X.
    """

    def __init__(self, X: ArrayLike, y: ArrayLike) -> None:
        self._response = y
        super().__init__(X)

    def _gram_as_given(self) -> Floats:
        self.y = self.paired(self._response)
        gram, self._pull = np.zeros((self.p, self.p)), np.zeros(self.p)
        for rows in row_blocks(self.n, self.p):
            gram += self.X[rows].T @ self.X[rows]
            self._pull += self.y[rows] @ self.X[rows]
        return gram

    def project_response(self) -> Floats:
        return self.factor.solve(self._pull) if self.basis is self.X else self.project(self.y)


def refine(design: Design, y: Floats, coordinates: Floats) -> LseFit:
    fitted = np.empty(design.n)
    residual = np.empty(design.n)
    pull = np.zeros(design.p)
    for rows in row_blocks(design.n, design.p):
        block = design.basis[rows]
        np.subtract(y[rows], np.matmul(block, coordinates, out=fitted[rows]), out=residual[rows])
        pull += residual[rows] @ block
    step, objective = design.factor.solve(pull), norm(residual)
    # A smaller correction is not worth a pass to carry it into the residual.
    if norm(design.factor.whiten(pull)) > 1e-13 * objective:
        pull = np.zeros(design.p)
        for rows in row_blocks(design.n, design.p):
            change = design.basis[rows] @ step
            fitted[rows] += change
            residual[rows] -= change
            pull += residual[rows] @ design.basis[rows]
        objective = norm(residual)
    explainable = norm(design.factor.whiten(pull)) / (objective or 1)
    return LseFit(
        coef=design.coefficients(coordinates + step),
        residual=residual,
        fitted=fitted,
        dual=residual,
        objective=objective,
        gap=objective * (1 - max(0.0, 1 - explainable**2) ** 0.5),
        converged=True,
        iterations=1,
        unique=True,
    )
