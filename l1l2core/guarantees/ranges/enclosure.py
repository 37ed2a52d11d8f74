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
# Below this σ, too few rows lie within it to hold the fit in a ball.
_LEAST_BALL_SIGMA = 0.01
# A ball that lets the fitted values move by more than this, in the mean square, says too little.
_FARTHEST_L1_MOVE = 1.0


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
    """Return a ball that holds every reachable move, or None if none is proven.

    On its surface, the rows within σ push back harder than any k rows can pull.
    """
    least_sigma, lengths = frame.sigmas[0], frame.lengths
    if least_sigma < _LEAST_BALL_SIGMA:
        return None
    # Each row pushes hardest, and has least room to push harder, at the least σ.
    push = np.minimum(np.abs(frame.r) / least_sigma, 1.0)
    slack = frame.slack / least_sigma
    room = (1 - push - slack).clip(0)
    imbalance = _largest_imbalance(frame) + slack * float(lengths.sum())
    pulls = (1 + push) * lengths
    radius = _GROWTH * (float(top_sum(pulls, k)) + imbalance)
    for _ in range(_MOST_RADII):
        if not frame.budget.before(until) or radius == 0:
            return None
        # Up to its reach, a row pushes back by at least this share of its move.
        secant = np.minimum(room / np.maximum(radius * lengths, 1e-300), 1.0)
        stiffness = _stiffness(frame, secant)
        pull = float(top_sum(pulls + secant * radius * lengths**2, k)) + imbalance
        if stiffness * radius > pull:
            return Enclosure.of_ball(frame, pull / stiffness)
        if stiffness <= 0 or secant.max() < 1:  # from here on, both sides stay as they are
            return None
        radius = max(_GROWTH * radius, 1.05 * pull / stiffness)
    return None


def _stiffness(frame: Frame, slopes: Floats) -> float:
    """Return the least of Σ slope·v² over the moves of length 1."""
    n, p = frame.A.shape
    frame.budget.charge(60_000 + 27 * n + (0.06 * n + 30) * p**2)
    return float(np.linalg.eigvalsh(weighted_gram(frame.A.T, slopes))[0]) - 1e-12


def _largest_imbalance(frame: Frame) -> float:
    """Return the longest sum of the rows' pushes on the unmoved fit, over the range of σ.

    The sum is linear in 1/σ until σ passes a residual, so it is longest at one of those or an end.
    """
    least_sigma = frame.sigmas[0]
    r = frame.r
    A = frame.A
    at_top = r.clip(-1, 1) @ A
    if least_sigma == 1:
        return float(np.linalg.norm(at_top))
    passed = np.flatnonzero((np.abs(r) > least_sigma) & (np.abs(r) < 1))
    passed = passed[np.argsort(-np.abs(r[passed]))]
    within = np.where(np.abs(r) < 1, r, 0.0) @ A
    # As σ falls, each row that it passes goes from pushing by r / σ to pushing by its sign.
    start = np.zeros((1, A.shape[1]))
    left_within = np.vstack([start, r[passed, None] * A[passed]]).cumsum(axis=0)
    now_beyond = np.vstack([start, np.sign(r[passed, None]) * A[passed]]).cumsum(axis=0)
    sigmas = np.append(np.abs(r[passed]), least_sigma)[:, None]
    sums = (within - left_within) / sigmas + (at_top - within) + now_beyond
    return float(max(np.linalg.norm(at_top), np.linalg.norm(sums, axis=1).max()))


def l1_ball(frame: Frame, k: int, until: float) -> Enclosure | None:
    """Return a ball that the ℓ1 fit cannot leave, or None if none is proven.

    The proof needs a table that is long beside k.

    A row with residual r > 0 resists a move v by v·sign(v − r). While |v| ≤ R, that is at least
    −v + (v − r)(v + R) / R. Rows near the fit are given this bound, and the others just −v.
    """
    n, p = frame.A.shape
    sizes = np.abs(frame.r) + frame.slack
    # A residual within rounding of zero has no sure sign, and is given the same bound both ways.
    is_zero = sizes <= 2 * frame.slack
    signs = np.where(is_zero, 0.0, np.sign(frame.r))
    radius = max(float(top_sum(frame.lengths, k)), 1e-4 * n**0.5)
    for _ in range(2 * _MOST_RADII):
        if radius > _FARTHEST_L1_MOVE * n**0.5 or not frame.budget.before(until):
            return None
        reach = radius * frame.lengths + 1e-100
        is_near = is_zero | (sizes < reach / (1.5 * p))
        curvature = np.where(is_near, 1 / reach, 0.0)
        slope = -signs * np.where(is_near, sizes * curvature, 1.0)
        loss = np.where(is_zero, 2 * sizes, is_near * sizes)
        resistance = _stiffness(frame, curvature) * radius**2
        resistance -= float(np.linalg.norm(slope @ frame.A)) * radius + float(loss.sum())
        # A wrong row's resistance, of at most R, turns into a pull of at most R.
        if resistance > 2 * float(top_sum(reach, k)):
            return Enclosure.of_ball(frame, radius)
        radius *= _GROWTH
    return None


def linear_bounds(
    frame: Frame, k: int, inside: Enclosure, directions: Floats, until: float
) -> Floats:
    """Return an upper bound on c·δ for each c among the `directions`.

    Where the budget runs out, or σ can be too small, the bound is that of the ball `inside`.

    Each push is a chord plus a bounded rest. The chords make a linear system for δ.
    """
    low = inside.low
    high = inside.high
    r = frame.r
    A = frame.A
    bounds = inside.radius * np.linalg.norm(directions, axis=1) * (1 + 1e-12)
    if frame.sigmas[0] < _LEAST_BALL_SIGMA or not frame.budget.before(until):
        return bounds
    least, most = frame.weakest_push(low - r), -frame.weakest_push(r - high)
    slope = _chord_slopes(frame, low, high)
    # The rest is extreme at the ends or at a kink.
    kinks = {side * (sigma + frame.blur) for side in (-1, 1) for sigma in frame.sigmas}
    kinks |= {side * (frame.sigmas[0] - frame.blur) for side in (-1, 1)}
    under, over = np.full(len(r), np.inf), np.full(len(r), -np.inf)
    for v in (low, high, *((r + kink).clip(low, high) for kink in kinks)):
        under = np.minimum(under, frame.weakest_push(v - r) - slope * v)
        over = np.maximum(over, -frame.weakest_push(r - v) - slope * v)
    middle, spread = (under + over) / 2, (over - under) / 2 + frame.slack
    hessian = weighted_gram(A.T, slope)
    solved = directions @ np.linalg.pinv(hessian, 1e-10, hermitian=True)
    unsolved = (
        np.linalg.norm(solved @ hessian - directions, axis=1)
        + 1e-13 * np.linalg.norm(solved, axis=1)
    ) * inside.radius
    frame.budget.charge(350_000 + 44 * len(r) * len(kinks) + 0.1 * A.size * A.shape[1])
    size = max(1, _BATCH_CELLS // len(r))
    for start in range(0, len(directions), size):
        if not frame.budget.before(until):
            break
        part = slice(start, start + size)
        w = solved[part] @ A.T
        sizes = np.abs(w)
        wrong = top_sum(sizes + np.maximum(w * least, w * most), k)
        bounds[part] = np.minimum(
            bounds[part], sizes @ spread - w @ middle + wrong + unsolved[part]
        )
        frame.budget.charge(32_000 + 1.3 * A.size + w.size * (4.5 + 0.03 * A.shape[1]))
    return bounds


def _chord_slopes(frame: Frame, low: Floats, high: Floats) -> Floats:
    """Return the slope of each row's push across its range, at the middle σ."""
    sigma = sum(frame.sigmas) / 2
    rise = (high - frame.r).clip(-sigma, sigma) - (low - frame.r).clip(-sigma, sigma)
    return rise / sigma / np.maximum(high - low, 1e-300)


def refined(frame: Frame, k: int, inside: Enclosure, until: float) -> Enclosure:
    """Bound each row's move by `linear_bounds`, for as long as that narrows them."""
    n = len(frame.r)
    while n <= _MOST_ROWS_REFINED and frame.budget.before(until):
        bounds = linear_bounds(frame, k, inside, np.vstack([frame.A, -frame.A]), until)
        before = inside
        low = np.maximum(-bounds[n:], before.low)
        high = np.minimum(bounds[:n], before.high)
        inside = Enclosure(before.radius, low, high)
        if (inside.high - inside.low).sum() >= _WORTH_REPEATING * (before.high - before.low).sum():
            break
    return inside
