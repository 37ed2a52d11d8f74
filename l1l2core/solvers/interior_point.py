"""A primal–dual interior-point method that brings the ℓ1 fit close to its vertex.

Problem:    maximise yᵀd subject to Aᵀd = 0 and −1 ≤ d ≤ 1, the dual of min ‖y − Ag‖₁.
Path:       y − Ag = r⁺ − r⁻ with r⁺(1 − d) = r⁻(1 + d) = μ, and μ → 0.
Reference:  Mehrotra's predictor–corrector, as in Portnoy and Koenker (1997).
"""

import numpy as np
from numpy.typing import NDArray

from ..checks import Floats
from ..linalg import Cholesky, row_blocks

_SIDES = np.array([[-1.0], [1.0]])
_TO_BOUNDARY = 0.9995


def interior_point(
    columns: Floats, y: Floats, target: float, single: bool
) -> tuple[Floats, Floats, int]:
    """Follow the path until μ ≤ `target`. `columns` is Aᵀ, and y is of order one.

    `single` forms the normal matrix in single precision for as long as it stays definite: twice
    as fast, and each step repairs what the last one left of Aᵀd = 0.
    Returns the residual, the dual point and the number of iterations.
    """
    m = len(y)
    # d = 0 is feasible. A start from the pilot's signs saves a step, but can jam on heavy tails.
    slack = np.ones((2, m))  # 1 − d and 1 + d
    parts = np.maximum(-_SIDES * y, 0.0) + 0.4  # r⁺ and r⁻
    iteration, rough = 0, columns.astype(np.float32) if single else columns
    while (
        (gap := np.vdot(slack, parts)) > 2 * m * target and iteration < 60 and slack.min() > 1e-60
    ):
        iteration += 1
        inverse_slack = 1 / slack
        ratio = parts * inverse_slack
        weight = 1 / (ratio[0] + ratio[1])
        try:
            factor = Cholesky(weighted_gram(rough, weight))
        except np.linalg.LinAlgError:
            if rough is columns:
                break
            rough = columns
            continue
        residual, dual = parts[0] - parts[1], slack[1] - 1

        move = _SIDES * _dual_move(columns, factor, weight, dual, residual)
        change = -parts - ratio * move
        dual_step, primal_step = _longest(move * inverse_slack), _longest(change / parts)
        predicted = np.vdot(slack + dual_step * move, parts + primal_step * change)

        centring = (predicted / gap) ** 3 * gap / (2 * m)
        aim = (centring - move * change) * inverse_slack
        move = _SIDES * _dual_move(columns, factor, weight, dual, residual - aim[0] + aim[1])
        change = aim - parts - ratio * move
        slack += _longest(move * inverse_slack) * move
        parts += _longest(change / parts) * change
    return parts[0] - parts[1], (slack[1] - slack[0]) / 2, iteration


def weighted_gram(columns: NDArray[np.floating], weight: Floats) -> Floats:
    p, m = columns.shape
    gram, root = np.zeros((p, p)), np.sqrt(weight, dtype=columns.dtype)
    for rows in row_blocks(m, p):
        block = columns[:, rows] * root[rows]
        gram += block @ block.T
    return gram


def _dual_move(
    columns: Floats, factor: Cholesky, weight: Floats, dual: Floats, wanted: Floats
) -> Floats:
    return weight * (wanted - factor.solve(columns @ (weight * wanted + dual)) @ columns)


def _longest(relative_change: Floats) -> float:
    """The longest step, up to 1, that keeps every variable positive."""
    return _TO_BOUNDARY / max(-float(relative_change.min()), _TO_BOUNDARY)
