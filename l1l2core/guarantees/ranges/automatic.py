"""How far k wrong responses can move the automatic σ.

That σ is a multiple of a middle |residual| of the ℓ1 fit. The ℓ1 fit is the case σ = 0 of the
proofs in this package, so each untouched residual has a range. The k wrong rows can shift the
middle by at most k ranks among those ranges. σ's floors, for recording steps and for rounding,
are bounded apart.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ...design import Design
from ...fits import fit_l1
from ...linalg import EPS, spread_sample, typical_size
from ...noise.scale import NORMAL_QUARTILE, PAPER_MULTIPLE, automatic_noise
from ...noise.step_limit import step_limit
from ...solutions import Fit
from ...validation import Floats
from .boxes import Boxes, boxes_serve, cube
from .enclosure import Enclosure, l1_ball
from .frame import Frame

# Splitting ends once the bound is within this factor of what one ℓ1 fit in its box would give.
_CLOSE_ENOUGH = 1.06
_MOST_NARROWED_CELLS = 60_000
_BOXES_AN_AXIS = 16


@dataclass(frozen=True, eq=False)
class AutomaticSigma:
    """This is the rule that gives σ for any response.

    `recorded` is the present response, and `l1` is its ℓ1 fit.

    The rows that are fitted have been multiplied by `root_weights`, and `recorded` has not.
    """

    recorded: Floats
    l1: Fit
    root_weights: Floats
    multiple: float = PAPER_MULTIPLE
    whole: "AutomaticSigma | None" = None  # the rule for all rows, where some are absent here

    def sigma_for(self, design: Design, y: Floats) -> float:
        """Return the σ that an analysis would take for the weighted response `y`."""
        l1, weights = fit_l1(design, y), self.root_weights
        # Dividing the weights out again would break the ties among the untouched rows.
        recorded = np.where(y == self.recorded * weights, self.recorded, y / weights)
        return self.multiple * automatic_noise(recorded, weights, l1.residual, l1.fitted, design.p)

    def span(self, present: Frame, k: int, until: float) -> tuple[float, float] | None:
        """Return bounds on σ under any k changes, or None if there is no proof."""
        if not self.l1.converged:
            return None
        y = present.y
        # Where the noise is zero, σ is too small a unit for the search.
        unit = max(present.unit, 1e-6 * typical_size(y - np.median(spread_sample(y))))
        found = _middle_residual(present.around(self.l1, unit, (0.0, 0.0)), k, until)
        if found is None:
            return None
        least_middle, greatest_middle, reach = (unit * each for each in found)
        low = least_middle / NORMAL_QUARTILE
        high = max(greatest_middle / NORMAL_QUARTILE, self._rounding_floor(y, k, reach))
        if np.isfinite(high):
            # A recording step puts a floor of step / this under the noise.
            whole = self.whole or self
            to_step = PAPER_MULTIPLE / float(whole.root_weights.min())
            high = step_limit(whole.recorded, k, high * to_step) / to_step
        if not np.isfinite(high):
            return None
        return self.multiple * low * (1 - 1e-9), self.multiple * high * (1 + 1e-9)

    def _rounding_floor(self, y: Floats, k: int, reach: float) -> float:
        """Return a bound on `rounding_scale`, where no fitted value moves by more than `reach`."""
        size = float(np.abs(self.l1.fitted).max()) + reach
        # A fit that is zero throughout takes its size from the least response that is not.
        nonzero = np.abs(y[y != 0])
        least = np.partition(nonzero, k)[k] if len(nonzero) > k else np.inf
        return max(64 * EPS * max(size, float(least)), 1e-300)


def is_narrowed(frame: Frame) -> bool:
    """Return whether the table is small enough for boxes to narrow the bounds on σ."""
    return boxes_serve(frame) and frame.A.size <= _MOST_NARROWED_CELLS


def _middle_residual(frame: Frame, k: int, until: float) -> tuple[float, float, float] | None:
    """Return bounds on the middle |residual| of ℓ1, and on the move of any fitted value."""
    inside = l1_ball(frame, k, until)
    use_boxes = is_narrowed(frame)
    if inside is None and use_boxes:
        inside = cube(frame, k, frame.design.n**0.5 / 2, frame.budget.share(0.6, until))
    if inside is None:
        return None
    lows, highs = _middle_between(frame, k, inside.low[None], inside.high[None])
    middle = float(lows[0]), float(highs[0])
    if use_boxes:
        middle = _narrowed(frame, k, inside, middle, until)
    return *middle, float(inside.high.max())


def _narrowed(
    frame: Frame, k: int, inside: Enclosure, middle: tuple[float, float], until: float
) -> tuple[float, float]:
    """Narrow the bounds on the middle, by splitting first the boxes where it can be highest."""
    corners = inside.radius * np.array(list(product((-1.0, 1.0), repeat=frame.design.p)))
    outward = corners / np.linalg.norm(corners[0])
    boxes = Boxes(frame, k, frame.A, corners.clip(max=0), corners.clip(0), outward, inside)
    boxes.batch = min(boxes.batch, _BOXES_AN_AXIS * frame.design.p)
    low, high = middle
    lows, highs = np.full(len(corners), low), np.full(len(corners), high)
    while frame.budget.before(until) and boxes.can_go_on:
        worst = int(highs.argmax())
        centre = (boxes.low[[worst]] + boxes.high[[worst]]) / 2 @ frame.A.T
        if high <= _CLOSE_ENOUGH * _middle_between(frame, k, centre, centre)[1][0]:
            break
        kept = boxes.step(highs)
        count = np.count_nonzero(kept)
        first, last = boxes.row_ranges(boxes.low[count:], boxes.high[count:])
        new_lows, new_highs = _middle_between(frame, k, first, last)
        lows, highs = np.append(lows[kept], new_lows), np.append(highs[kept], new_highs)
        if len(lows):
            low, high = max(low, float(lows.min())), min(high, float(highs.max()))
    return low, high


def _middle_between(frame: Frame, k: int, first: Floats, last: Floats) -> tuple[Floats, Floats]:
    """Return bounds on the middle that `median_noise` takes, for each of a batch of boxes.

    In a box, each row's fitted value moves by between `first` and `last`.
    """
    absent = frame.absent
    n, p = frame.design.n + absent.rows, frame.design.p + absent.columns
    below, above = first - frame.r - frame.slack, last - frame.r + frame.slack
    smallest = np.maximum(np.maximum(below, -above), 0.0)
    largest = np.maximum(-below, above)
    upper_rank = p + (n - p) // 2
    lower_rank = p + (n - p - 1) // 2
    low = _ranked(smallest, lower_rank - k - absent.rows)
    lower_middle = _ranked(largest, lower_rank + k - absent.exact)
    # Of two middle values, the upper counts only where it is within ten times the lower.
    upper_middle = np.minimum(_ranked(largest, upper_rank + k - absent.exact), 10 * lower_middle)
    frame.budget.charge(40_000 + 19 * first.size)
    return low, (lower_middle + upper_middle) / 2


def _ranked(sizes: Floats, rank: int) -> Floats:
    if rank < 0:
        return np.zeros(len(sizes))
    if rank >= sizes.shape[1]:
        return np.full(len(sizes), np.inf)
    return np.partition(sizes, rank, axis=1)[:, rank]
