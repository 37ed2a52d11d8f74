"""Passing and Bablok's (1983) line: a shifted median of the slopes between all pairs of rows.

Turned by 45°, to u = x + y and v = y − x, that is the plain median of the pairs' slopes. The slopes
below t are the pairs whose order by u differs from their order by v − t·u. So they can be counted
without being listed, and the memory grows only with the rows.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..checkpoints import checkpoint
from ..validation import Floats, Indices, InputError

# The slopes among this many rows are listed outright.
_MOST_LISTED = 400
_SAMPLED_PAIRS = 20_000
_STRADDLING = 0.05
# Sums tie within this share of their terms, which allows for a file written to 15 digits, plus this
# share of their spread, for values from which a large offset has been taken.
_ROUNDING, _SHIFTED_ROUNDING = 3e-14, 1e-11


class PassingBablok(NamedTuple):
    """The intercept and the slope, and their `limits` (2, 2), which may be infinite or NaN."""

    coef: Floats
    limits: Floats


def passing_bablok(x: Floats, y: Floats, level: float = 0.95) -> PassingBablok:
    n, slopes = len(x), _Slopes(x, y)
    count = slopes.count
    if count == 0:
        raise InputError("No two rows give a slope. The two methods must rise together.")
    reach = round(float(ndtri((1 + level) / 2)) * (n * (n - 1) * (2 * n + 5) / 18) ** 0.5)
    slope = slopes.middle(count)
    ends = np.array([slopes.middle(count - reach), slopes.middle(count + reach)])
    if not np.isfinite(slope):
        raise InputError("Most pairs of rows have no slope. The two methods must rise together.")
    intercept, *intercepts = np.median(
        y - np.outer([slope, *np.nan_to_num(ends, posinf=0, neginf=0)], x), axis=1
    )
    # The recipe turns the line about x = 0, and says nothing where that lies among the data.
    if min(np.mean(x < 0), np.mean(x > 0)) > _STRADDLING:
        intercepts = [np.nan, np.nan]
    elif not np.isfinite(ends).all():
        intercepts = [-np.inf, np.inf]
    return PassingBablok(np.array([intercept, slope]), np.array([sorted(intercepts), ends]))


def _inversions(order: Indices) -> int:
    """Return how many pairs of a permutation are out of order, by a radix sort that counts."""
    count, places = 0, np.arange(len(order))
    for bit in reversed(range((len(order) - 1).bit_length())):
        # The values that agree in their higher bits lie together, from the place that those spell.
        starts, is_one = places >> (bit + 1) << (bit + 1), (order >> bit) & 1
        ones_before = is_one.cumsum() - is_one
        ones_before -= ones_before[starts]
        count += int(ones_before.sum() - ones_before @ is_one)
        moved = np.where(is_one, starts + (1 << bit) + ones_before, places - ones_before)
        order, unsorted = np.empty_like(order), order
        order[moved] = unsorted
    return count


class _Slopes:
    """The turned slopes of all pairs of rows that differ in u, by their angles."""

    def __init__(self, x: Floats, y: Floats) -> None:
        # A pair of slope −1, or of equal rows, ties in u. In binary it does so only up to rounding,
        # which depends on the units, so sums that close are made equal.
        order = np.argsort(x + y)
        u, v = (x + y)[order], (y - x)[order]
        sizes = (np.abs(x) + np.abs(y))[order]
        gaps, spread = np.diff(u), u[3 * len(u) // 4] - u[len(u) // 4]
        is_new = np.append(True, gaps > _ROUNDING * sizes[1:] + _SHIFTED_ROUNDING * spread)
        self._ranks = is_new.cumsum()
        u, v = u[is_new][self._ranks - 1], v[np.lexsort((v, self._ranks))]
        self.u, self.v = u - u[len(u) // 2], v - v[len(u) // 2]
        # By so much can rounding move the turned slope between neighbours.
        steps = gaps[is_new[1:]]
        self._blur = _ROUNDING * float(np.median(sizes) / np.median(steps)) if len(steps) else 0.0
        ties = np.diff(np.flatnonzero(is_new), append=len(u))
        self.count = (len(u) * (len(u) - 1) - int(ties @ (ties - 1))) // 2
        # For each angle that was tried, the count of the slopes below it.
        self._below = {-np.pi / 2: 0, np.pi / 2: self.count}
        self._listed: tuple[int, Floats] = 0, np.empty(0)

    @cached_property
    def _sample(self) -> Floats:
        pairs = np.random.RandomState(0).randint(len(self.u), size=(2, _SAMPLED_PAIRS))
        return self._angles(pairs.min(axis=0), pairs.max(axis=0))

    def _angles(self, first: Indices, second: Indices) -> Floats:
        run, rise = self.u[second] - self.u[first], self.v[second] - self.v[first]
        return np.arctan2(rise[run > 0], run[run > 0])

    def middle(self, count: int) -> float:
        """Return the slope, in x and y, that would be the median of so many from the lowest up."""
        if count < 1 or count // 2 >= self.count:
            return -np.inf if count < 1 else np.inf
        angle = (self._ranked((count - 1) // 2) + self._ranked(count // 2)) / 2
        turned = np.tan(angle)
        # Slopes of exactly 0, 1 and ∞ are common in rounded data, and decide what is said of them.
        if abs(turned - (plain := np.clip(turned.round(), -1, 1))) <= self._blur:
            turned = plain
        return float((1 + turned) / (1 - turned)) if turned < 1 else np.inf

    def _order_at(self, angle: float) -> Indices:
        if abs(angle) == np.pi / 2:
            return np.argsort(-np.sign(angle) * self._ranks, kind="stable")
        return np.argsort(self.v - np.tan(angle) * self.u, kind="stable")

    def _ranked(self, rank: int) -> float:
        """Return the angle of this rank, from 0. Its bracket narrows until few rows swap in it."""
        for turn in range(400):
            checkpoint()
            first, listed = self._listed
            if first <= rank < first + len(listed):
                return float(listed[rank - first])
            low = max(angle for angle, count in self._below.items() if count <= rank)
            high = min(angle for angle, count in self._below.items() if count > rank)
            between = self._below[high] - self._below[low]
            if high - low < 1e-14:  # Many slopes tie here.
                break
            if min(len(self.u), 2 * between) <= 4 * _MOST_LISTED and self._list(low, high):
                first, listed = self._listed
                return float(listed[min(rank - first, len(listed) - 1)])
            angle = self._guess(low, high, (rank + 0.5 - self._below[low]) / between, turn)
            self._below[angle] = _inversions(self._order_at(angle))
        return 0.0 if low <= 0 <= high else (low + high) / 2

    def _guess(self, low: float, high: float, share: float, turn: int) -> float:
        """Return an angle near that `share` of the slopes in the bracket, but toward its middle."""
        inside = self._sample[(self._sample > low) & (self._sample < high)]
        between = self._below[high] - self._below[low]
        share += np.sign(0.5 - share) * min(0.25, 1.5 / min(len(inside) or between, between) ** 0.5)
        guess = np.quantile(inside, share) if len(inside) else low + share * (high - low)
        # Ties defeat a guess, so every third turn halves the bracket.
        return float(guess) if turn % 3 < 2 and low < guess < high else (low + high) / 2

    def _list(self, low: float, high: float) -> bool:
        """List the angles in a bracket, unless too many rows swap places in it."""
        before = self._order_at(low)
        after = np.argsort(self._order_at(high))[before]
        passes = after < np.maximum.accumulate(after)
        is_passed = after > np.minimum.accumulate(after[::-1])[::-1]
        moving = np.flatnonzero(passes | is_passed)
        if len(moving) > _MOST_LISTED:
            return False
        before, after = before[moving], after[moving]
        first, second = np.nonzero((after[:, None] > after) & (moving[:, None] < moving))
        angles = np.sort(self._angles(before[first], before[second]))
        self._listed = self._below[low], angles
        return len(angles) > 0
