"""The paper's Algorithm 1.

Problem:    minimise σ‖s‖₁ + ½‖(I − H)(y − s)‖₂² over s, with H the hat matrix.
Steps:      0 < γ < 2 and 0 < λ ≤ 1.
Recursion:  s ← s + λ (soft(s − γ (I − H)(s − y), γσ) − s),
            where soft(ξ, t) = sign(ξ) max(|ξ| − t, 0) = ξ − clip(ξ, ±t).
Reference:  Flores and Briceño-Arias, arXiv:1310.7637, section 5.

The iterate is stored as y − s, which stays small when y and s both hold 9.9e37.
"""

from collections.abc import Callable

import numpy as np

from ..design import Design
from ..linalg import EPS
from ..validation import Floats

_TOLERANCE = 1e-12


def forward_backward(
    design: Design,
    y: Floats,
    cleaned: Floats,
    sigma: float,
    *,
    gamma: float,
    relaxation: float,
    max_iter: int,
    observe: Callable[[Floats, Floats, Floats], None] | None = None,
) -> tuple[Floats, int, bool]:
    """Run Algorithm 1, starting from y − s = `cleaned`.

    Return the coordinates, the number of steps, and whether they converged.
    """
    coordinates, noise = np.zeros(design.p), cleaned
    s = y - cleaned
    for iteration in range(max_iter + 1):
        # (I − H)(y − s) is carried along, so rounding is relative to the noise and not to y.
        shift = design.project(noise)
        coordinates = coordinates + shift
        noise = design.residual(noise, shift)
        if observe:
            observe(coordinates, s, noise)
        move = gamma * noise - (s + gamma * noise).clip(-gamma * sigma, gamma * sigma)
        size = min(sigma, np.abs(noise).max())
        floor = min(_TOLERANCE * sigma, EPS * np.abs(cleaned).max()) if size < sigma else 0.0
        converged = bool(np.abs(move).max() <= gamma * (_TOLERANCE * size + floor))
        if converged or iteration == max_iter:
            break
        move *= relaxation
        s, noise = s + move, noise - move
    return coordinates, iteration, converged
