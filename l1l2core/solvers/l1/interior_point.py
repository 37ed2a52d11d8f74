"""A primal–dual interior-point method that brings the ℓ1 fit close to its vertex.

Problem:    maximise yᵀd subject to Aᵀd = 0 and −1 ≤ d ≤ 1, the dual of min ‖y − Ag‖₁.
Path:       y − Ag = r⁺ − r⁻ with r⁺(1 − d) = r⁻(1 + d) = μ, and μ → 0.
Reference:  Mehrotra's predictor–corrector, as in Portnoy and Koenker (1997).
"""

import numpy as np
from numpy.typing import NDArray

from ...checkpoints import checkpoint
from ...linalg import Cholesky, weighted_gram
from ...validation import Floats

_SIDES = np.array([[-1.0], [1.0]])
_TO_BOUNDARY = 0.9995


def interior_point(
    columns: Floats, y: Floats, gap: float, single: bool, sigma: float = 0.0
) -> tuple[Floats, Floats, int]:
    """Follow the path until the duality gap is `gap`. `columns` is Aᵀ, and y is of order one.

    `single` forms the normal matrix in single precision for as long as it stays definite: twice
    as fast, and each step repairs what the last one left of Aᵀd = 0.
    With `sigma`, the dual's objective loses ½σ‖d‖², and the path leads to the ℓ1□ℓ2 fit.
    Returns the residual, the dual point and the number of iterations.
    """
    # d = 0 is feasible. A start from the pilot's signs saves a step, but can jam on heavy tails.
    slack = np.ones((2, len(y)))  # 1 − d and 1 + d
    parts = np.maximum(-_SIDES * y, 0.0) + 0.4  # r⁺ and r⁻
    iteration = 0
    rough = columns.astype(np.float32) if single else columns
    while (left := np.vdot(slack, parts)) > gap and iteration < 60 and slack.min() > 1e-60:
        checkpoint()
        iteration += 1
        try:
            _advance(columns, rough, slack, parts, left / slack.size, sigma)
        except np.linalg.LinAlgError:
            if rough is columns:
                break
            rough = columns
    residual, dual = parts[0] - parts[1], (slack[1] - slack[0]) / 2
    if sigma:
        residual = residual + sigma * dual
    return residual, dual, iteration


def _advance(
    columns: Floats,
    rough: NDArray[np.floating],
    slack: Floats,
    parts: Floats,
    mu: float,
    sigma: float,
) -> None:
    """Take one predictor–corrector step, which changes `slack` and `parts` in place.

    Changes are held as shares of what they change, which spares memory.
    """
    weight = 1 / (np.add(*(parts / slack)) + sigma)
    factor = Cholesky(weighted_gram(rough, weight))

    def slack_change(wanted: Floats) -> Floats:
        pull = columns @ (weight * wanted + (slack[1] - 1))
        move = weight * (wanted - factor.solve(pull) @ columns)
        change = _SIDES * move
        change /= slack
        return change

    # The predictor aims at μ = 0. Where the slack changes by c, the parts change by −1 − c.
    change = slack_change(parts[0] - parts[1])
    dual_step, primal_step = _longest(change.min()), _longest(-1 - change.max())
    aim = slack * parts
    first, second = np.vdot(aim, change), np.vdot(aim * change, change)
    reached = (dual_step - primal_step) * first - dual_step * primal_step * (first + second)
    shrinkage = 1 - primal_step + reached / (mu * slack.size)

    # The corrector aims at a μ that falls as fast as the predictor could, and offsets its error.
    np.divide(shrinkage**3 * mu, aim, out=aim)
    change *= 1 + change
    aim += change
    change = slack_change(parts[0] * (1 - aim[0]) - parts[1] * (1 - aim[1]))
    aim -= 1 + change
    lengths = _longest(change.min()), _longest(aim.min())
    for values, share, length in zip((slack, parts), (change, aim), lengths, strict=True):
        share *= min(lengths) if sigma else length  # σ ties the two together
        share += 1
        values *= share


def _longest(steepest_fall: float) -> float:
    """Return the longest step, up to 1, that keeps every variable positive."""
    return _TO_BOUNDARY / max(-float(steepest_fall), _TO_BOUNDARY)
