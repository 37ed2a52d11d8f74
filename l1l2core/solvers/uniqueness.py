"""Whether a robust fit is the only minimiser."""

import numpy as np
from scipy.optimize import nnls

from ..checks import Floats, Indices
from ..design import Design


def is_unique(design: Design, pinned_gram: Floats, edge: Indices, signs: Floats) -> bool:
    """True when no direction leaves the objective flat.

    Along a flat direction the pinned rows, given by their Gram matrix, keep their residuals,
    and the residual of each `edge` row moves only toward its sign.
    """
    values, vectors = np.linalg.eigh(design.whitener.T @ pinned_gram @ design.whitener)
    free = vectors[:, values <= 1e-11 * max(values[-1], 1e-3)]
    if free.shape[1] == 0:
        return True
    limits = (design.basis[edge] @ (design.whitener @ free)) * signs[:, None]
    if len(edge) <= free.shape[1] or np.linalg.svd(limits, compute_uv=False)[-1] < 1e-9:
        return False
    # Stiemke's lemma: the cone is {0} exactly when positive weights cancel its constraints.
    return bool(nnls(limits.T, -limits.sum(axis=0))[1] < 1e-9)
