"""Proofs for any number of coefficients: a ball around the fit, and bounds that follow from it."""

from dataclasses import dataclass

import numpy as np

from ...linalg import weighted_gram
from ...validation import Floats
from .frame import Frame, top_sum

_GROWTH, _MOST_RADII = 1.3, 25
_BATCH_CELLS = 2**18
# Each row's own range costs a pass over all rows.
_MOST_ROWS_REFINED = 6000
_WORTH_REPEATING = 0.97


@dataclass(frozen=True, eq=False)
class Enclosure:
    """Every reachable move has ‖δ‖ ≤ `radius`, and `low` ≤ v ≤ `high` in each row."""

    radius: float
    low: Floats
    high: Floats

    @classmethod
    def of_ball(cls, frame: Frame, radius: float) -> "Enclosure":
        reach = radius * frame.lengths * (1 + 1e-12)
        return cls(radius, -reach, reach)


def ball(frame: Frame, k: int, until: float) -> Enclosure | None:
    """A sphere on which the rows within σ push back harder than any k rows can pull."""
    b = frame.r.clip(-1, 1)
    room, lengths = (1 - np.abs(b) - frame.slack).clip(0), frame.lengths
    imbalance = float(np.linalg.norm(b @ frame.A)) + frame.slack * float(lengths.sum())
    pulls = (1 + np.abs(b)) * lengths
    radius = _GROWTH * (float(top_sum(pulls, k)) + imbalance)
    for _ in range(_MOST_RADII):
        if not frame.clock.before(until) or radius == 0:
            return None
        # Up to its reach, a row pushes back by at least this share of its move.
        secant = np.minimum(room / np.maximum(radius * lengths, 1e-300), 1.0)
        stiffness = float(np.linalg.eigvalsh(weighted_gram(frame.A.T, secant))[0]) - 1e-12
        pull = float(top_sum(pulls + secant * radius * lengths**2, k)) + imbalance
        if stiffness * radius > pull:
            return Enclosure.of_ball(frame, pull / stiffness)
        if stiffness <= 0 or secant.max() < 1:  # from here on, both sides stay as they are
            return None
        radius = max(_GROWTH * radius, 1.05 * pull / stiffness)
    return None


def linear_bounds(
    frame: Frame, k: int, inside: Enclosure, directions: Floats, until: float
) -> Floats:
    """Upper bounds on c·δ for each of the `directions`; the ball's own where time runs out.

    Each push is a chord plus a bounded rest. The chords make a linear system for δ.
    """
    low, high, r, A = inside.low, inside.high, frame.r, frame.A
    bounds = inside.radius * np.linalg.norm(directions, axis=1) * (1 + 1e-12)
    if not frame.clock.before(until):
        return bounds
    least, most = (low - r).clip(-1, 1), (high - r).clip(-1, 1)
    slope = (most - least) / np.maximum(high - low, 1e-300)
    # The rest is extreme at the ends or at a kink.
    kinks = [(r + side).clip(low, high) for side in (-1, 1)]
    rests = [least - slope * low, *((v - r).clip(-1, 1) - slope * v for v in kinks)]
    under, over = np.minimum.reduce(rests), np.maximum.reduce(rests)
    middle, spread = (under + over) / 2, (over - under) / 2 + frame.slack
    hessian = weighted_gram(A.T, slope)
    solved = directions @ np.linalg.pinv(hessian, 1e-10, hermitian=True)
    unsolved = (
        np.linalg.norm(solved @ hessian - directions, axis=1)
        + 1e-13 * np.linalg.norm(solved, axis=1)
    ) * inside.radius
    size = max(1, _BATCH_CELLS // len(r))
    for start in range(0, len(directions), size):
        if not frame.clock.before(until):
            break
        part = slice(start, start + size)
        w = solved[part] @ A.T
        sizes = np.abs(w)
        wrong = top_sum(sizes + np.maximum(w * least, w * most), k)
        bounds[part] = np.minimum(
            bounds[part], sizes @ spread - w @ middle + wrong + unsolved[part]
        )
    return bounds


def refined(frame: Frame, k: int, inside: Enclosure, until: float) -> Enclosure:
    """Bound each row's move by `linear_bounds`, for as long as that narrows them."""
    n = len(frame.r)
    while n <= _MOST_ROWS_REFINED and frame.clock.before(until):
        bounds = linear_bounds(frame, k, inside, np.vstack([frame.A, -frame.A]), until)
        before, inside = (
            inside,
            Enclosure(
                inside.radius,
                np.maximum(-bounds[n:], inside.low),
                np.minimum(bounds[:n], inside.high),
            ),
        )
        if (inside.high - inside.low).sum() >= _WORTH_REPEATING * (before.high - before.low).sum():
            break
    return inside
