"""Covariances that let the spread vary, or let rows of a cluster be correlated.

Both are one-step jackknives, in coordinates where XᵀX is the identity. A row has a `score`, its
pull on the fit, and a `slope`, the rate at which that pull changes with its residual.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..design import Design
from ..linalg import inverse, row_blocks
from ..validation import Floats, Indices, InputError

# With more clusters than this, leaving one out hardly changes the Hessian.
_MOST_REFITTED = 500


def _bread(Q: Floats, slope: Floats) -> Floats:
    """Return the Hessian, with a tiny ridge added.

    Where no row has a slope, the ridge makes the error come out vast instead of undefined.
    """
    return (Q.T * slope) @ Q + 1e-12 * np.eye(Q.shape[1])


def sandwich_meat(design: Design, score: Floats, slope: Floats) -> Floats:
    Q = design.basis @ design.whitener
    to_step, meat = inverse(_bread(Q, slope)), np.zeros((design.p, design.p))
    for rows in row_blocks(design.n, design.p):
        steps = Q[rows] @ to_step
        spare = 1 - slope[rows] * np.einsum("ij,ij->i", steps, Q[rows])
        # A row that alone determines a coefficient shows no noise, so it gets the usual amount.
        steps *= np.where(spare > 1e-6, score[rows] / np.maximum(spare, 1e-6), 1.0)[:, None]
        meat += steps.T @ steps
    return meat


def cluster_codes(clusters: ArrayLike | None, n: int, fewest: int = 3) -> Indices:
    labels = np.asarray(clusters)
    if labels.shape != (n,):
        raise InputError(f"Clustered errors need clusters: one label for each of the {n} rows.")
    labels = labels.astype(str) if labels.dtype == object else labels
    codes = np.unique(labels, return_inverse=True)[1]
    if codes.max() + 1 < fewest:
        raise InputError("Clustered errors need three clusters or more. Choose another column.")
    return codes


def clustered_meat(design: Design, score: Floats, slope: Floats, codes: Indices) -> Floats:
    Q = design.basis @ design.whitener
    bread = _bread(Q, slope)
    pulls = np.column_stack([np.bincount(codes, column * score) for column in Q.T])
    if len(pulls) > _MOST_REFITTED:
        steps = pulls @ inverse(bread)
    else:
        members = np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()[:-1])
        rests = (bread - _bread(Q[rows], slope[rows]) for rows in members)
        steps = np.array(
            [np.linalg.lstsq(rest, pull, 1e-9)[0] for rest, pull in zip(rests, pulls, strict=True)]
        )
    return steps.T @ steps * (1 - 1 / len(steps))


def one_cluster_directions(design: Design, codes: Indices) -> Floats:
    """Return, as columns, the changes of the coefficients that only one cluster would notice.

    No clustered error can be estimated along them.
    """
    Q = design.basis @ design.whitener
    found = [np.empty((design.p, 0))]
    for code in np.flatnonzero(np.bincount(codes, design.leverage) > 1 - 1e-9):
        values, vectors = np.linalg.eigh(Q[codes == code].T @ Q[codes == code])
        found.append(vectors[:, values > 1 - 1e-9])
    return np.hstack(found)


def square_root(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(values.clip(0)) @ vectors.T
