"""Whether a robust fit is the only minimiser."""

import numpy as np
import scipy

from ..design import Design
from ..linalg import blocked_qr, row_blocks, spread_rows, take_rows
from ..validation import Floats, Indices


def is_unique(design: Design, pinned_gram: Floats, edge: Indices, signs: Floats) -> bool:
    """Return whether the fit is the only minimiser: no direction leaves the objective flat.

    Along a flat direction the pinned rows, given by their Gram matrix, keep their residuals,
    and the residual of each `edge` row moves only toward its sign.
    """
    values, vectors = np.linalg.eigh(design.whitener.T @ pinned_gram @ design.whitener)
    free = vectors[:, values <= 1e-11 * max(values[-1], 1e-3)]
    if free.shape[1] == 0:
        return True
    if len(edge) <= free.shape[1]:
        return False
    directions, limits = design.whitener @ free, np.empty((len(edge), free.shape[1]))
    for part in row_blocks(len(edge), design.p):
        limits[part] = (take_rows(design.basis, edge[part]) @ directions) * signs[part, None]
    full_rank = np.linalg.svd(blocked_qr(limits), compute_uv=False)[-1] >= 1e-9
    return bool(full_rank) and _pin_all(limits)


def _pin_all(limits: Floats) -> bool:
    """Return whether only v = 0 has limits @ v ≥ 0, for `limits` of full rank.

    A linear programme on some of the rows proposes a v, and rows that refuse it join them.
    """
    lengths = np.sqrt(np.einsum("ij,ij->i", limits, limits))
    # What a row that cannot move holds is rounding, and must not count as a limit.
    limits /= np.where(lengths > 1e-9 * lengths.max(), lengths, np.inf)[:, None]
    count, ascent = 20 * limits.shape[1], limits.sum(axis=0)
    chosen, refusing = np.zeros(len(limits), dtype=bool), np.arange(len(limits))
    while len(refusing):
        chosen[refusing[spread_rows(len(refusing), count)]] = True
        rows = limits[chosen]
        v = scipy.optimize.linprog(-ascent, A_ub=-rows, b_ub=np.zeros(len(rows)), bounds=(-1, 1)).x
        if v is None:
            break
        if np.abs(v).max() < 0.5:
            return True
        refusing = ((limits @ v < -1e-9) & ~chosen).nonzero()[0]
    return False
