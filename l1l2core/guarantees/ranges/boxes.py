"""Proofs by branch and bound over boxes of δ, for few coefficients.

For a direction d with w = Ad, and any τ ≥ 0, a reachable move has Σ min(w·D(v), τ − |w|) ≤ kτ.
On a box each term lies above a line, so the reachable part of the box lies in a half-space.
"""

import numpy as np

from ...validation import Floats, Mask
from .enclosure import Enclosure, linear_bounds
from .frame import Frame

_BATCH_CELLS, _FEWEST_BOXES = 2**15, 4
_MOST_BOXES = 400_000
# The turns of d toward the imbalance that is hardest to rule out, in radians.
_TURNS = (0.35, 0.2, 0.1, 0.05)
_NEWTON_STEPS = 2
_MOST_CUBES, _CUBE_GROWTH = 12, 3.0
# Many boxes this small, beside their cube, are taken to hold reachable moves.
_SMALLEST_BOX, _MANY_SMALL = 1e-4, 32


class Boxes:
    """The boxes not yet ruled out, each with the d that served it best. `A` may be rotated."""

    def __init__(
        self,
        frame: Frame,
        k: int,
        A: Floats,
        low: Floats,
        high: Floats,
        d: Floats,
        inside: Enclosure | None,
    ) -> None:
        self.frame, self.k, self.A, self.inside = frame, k, A, inside
        self.low, self.high, self.d = low, high, d
        self.batch = max(_FEWEST_BOXES, _BATCH_CELLS // len(A))

    def step(self, priority: Floats, floor: float = -np.inf) -> None:
        """Shrink or rule out the boxes of highest priority, and halve those that are left."""
        chosen = np.zeros(len(priority), dtype=bool)
        chosen[np.argpartition(-priority, min(self.batch, len(priority)) - 1)[: self.batch]] = True
        chosen &= self.high[:, 0] > floor
        low, high, d = self.low[chosen], self.high[chosen], self.d[chosen]
        low[:, 0] = np.maximum(low[:, 0], floor)
        low, high, d = self._shrink(low, high, d, floor > -np.inf)
        longest = (high - low).argmax(axis=1)[:, None] == np.arange(low.shape[1])
        middle = (low + high) / 2
        rest = ~chosen & (self.high[:, 0] > floor)
        self.low = np.vstack([self.low[rest], low, np.where(longest, middle, low)])
        self.high = np.vstack([self.high[rest], np.where(longest, middle, high), high])
        self.d = np.vstack([self.d[rest], d, d])

    def _shrink(
        self, low: Floats, high: Floats, d: Floats, climbing: bool
    ) -> tuple[Floats, Floats, Floats]:
        slopes = np.empty(0)
        best, best_margin = d, np.full(len(d), -np.inf)
        for turn in (*_TURNS, 0.0, *[None] * (_NEWTON_STEPS if climbing else 0)):
            if turn is None:
                d = self._newton(slopes)
            value, gradient, slopes, possible = self._half_spaces(low, high, d)
            reach = np.abs(gradient) * (high - low) / 2
            margin = value - reach.sum(axis=1)
            best = np.where((margin > best_margin)[:, None], d, best)
            best_margin = np.maximum(margin, best_margin)
            # What the other axes cannot make up limits each axis.
            allowed = -margin[:, None] / np.maximum(np.abs(gradient), 1e-100) * (1 + 1e-12)
            corner = np.where(gradient > 0, low, high)
            low, high = (
                np.where(gradient < 0, np.maximum(low, high - allowed), low),
                np.where(gradient > 0, np.minimum(high, low + allowed), high),
            )
            left = possible & ~(margin > 0)
            low, high, d, best, best_margin, corner, slopes = (
                each[left] for each in (low, high, d, best, best_margin, corner, slopes)
            )
            if len(low) == 0 or not self.frame.clock.before():
                break
            if turn:
                d = self._turned(d, corner, turn)
        return low, high, best

    def _half_spaces(
        self, low: Floats, high: Floats, d: Floats
    ) -> tuple[Floats, Floats, Floats, Mask]:
        """Reachable moves have value + gradient·(δ − centre) ≤ 0. Also each row's slope, and
        whether the box meets the rows' known ranges at all."""
        A, r, k = self.A, self.frame.r, self.k
        centre, radius = (low + high) / 2 @ A.T, (high - low) / 2 @ np.abs(A).T
        rounding = 1e-14 * (np.abs(centre) + radius)
        first, last, possible = (
            centre - radius - rounding,
            centre + radius + rounding,
            np.ones(len(d), bool),
        )
        if self.inside:
            first, last = np.maximum(first, self.inside.low), np.minimum(last, self.inside.high)
            possible &= (first <= last).all(axis=1)
        w = d @ A.T
        size, sign = np.abs(w) + 1e-300, np.copysign(1.0, w)
        # In z = ±(v − r), every term is |w| × clip(z, −1, cap), which rises with z.
        ends = sign * (first - r), sign * (last - r)
        z, start, stop = sign * (centre - r), np.maximum(np.minimum(*ends), -1), np.maximum(*ends)
        ranked = np.partition(size * (z.clip(-1, 1) + 1), -k, axis=1)
        tau = (ranked[:, -k] + ranked[:, :-k].max(axis=1, initial=0)) / 2
        cap = np.minimum(tau[:, None], 2 * size) / size - 1
        at_start = np.minimum(start, cap)
        rise = np.maximum(np.minimum(stop, cap) - at_start, 0)
        slopes = rise / np.maximum(stop - start, 1e-100) * (z > -1)
        terms = at_start + slopes * (z - start) - self.frame.slack - slopes * rounding
        return np.einsum("ij,ij->i", size, terms) - k * tau, (slopes * w) @ A, slopes, possible

    def _turned(self, d: Floats, corner: Floats, angle: float) -> Floats:
        push, w = (corner @ self.A.T - self.frame.r).clip(-1, 1), d @ self.A.T
        useful = np.abs(w) + w * push
        wrong = np.argpartition(useful, -self.k, axis=1)[:, -self.k :]
        np.put_along_axis(push, wrong, -np.sign(np.take_along_axis(w, wrong, 1)), 1)
        imbalance = push @ self.A
        across = imbalance - d * (imbalance * d).sum(axis=1, keepdims=True)
        return _unit(d + angle * _unit(across))

    def _newton(self, slopes: Floats) -> Floats:
        """The d whose half-space is level, and so lowers the top of the box alone."""
        p = self.A.shape[1]
        hessians = (self.A.T * slopes[:, None]) @ self.A
        damping = 1e-6 * np.trace(hessians, axis1=1, axis2=2)[:, None, None] + 1e-30
        return _unit(np.linalg.inv(hessians + damping * np.eye(p))[:, 0])


def _unit(rows: Floats) -> Floats:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-100)


def cube(frame: Frame, k: int, radius: float, until: float) -> Enclosure | None:
    """A cube whose whole surface is ruled out. The reachable moves are connected, so lie inside."""
    p = frame.A.shape[1]
    faces = np.vstack([np.eye(p), -np.eye(p)])
    for _ in range(_MOST_CUBES):
        low, high = (radius * np.where(faces == 0, side, faces) for side in (-1, 1))
        boxes, attempt_ends = (
            Boxes(frame, k, frame.A, low, high, faces, None),
            frame.clock.share(0.6, until),
        )
        while len(boxes.d) and len(boxes.d) < _MOST_BOXES and frame.clock.before(attempt_ends):
            sizes = (boxes.high - boxes.low).max(axis=1)
            if np.count_nonzero(sizes < _SMALLEST_BOX * radius) > _MANY_SMALL:
                break
            boxes.step(-sizes)  # the smallest first, so that a hopeless cube fails soon
        if len(boxes.d) == 0:
            reach = radius * np.abs(frame.A).sum(axis=1) * (1 + 1e-12)
            return Enclosure(radius * p**0.5, -reach, reach)
        if not frame.clock.before(until):
            break
        radius *= _CUBE_GROWTH
    return None


class Climb:
    """Lowers the bound on c·δ. Its boxes are rotated so that c is their first axis."""

    def __init__(self, frame: Frame, k: int, inside: Enclosure, c: Floats, bound: float) -> None:
        p = len(c)
        self.axes = np.linalg.qr(np.column_stack([c, np.eye(p)]))[0].T
        self.axes[0] = c
        ends = linear_bounds(frame, k, inside, np.vstack([self.axes, -self.axes]), frame.clock.end)
        ends[0] = min(ends[0], bound)
        self.boxes = Boxes(
            frame, k, frame.A @ self.axes.T, -ends[None, p:], ends[None, :p], np.eye(p)[:1], inside
        )
        self.floor = -np.inf

    @property
    def is_done(self) -> bool:
        """No box is left, or too many; or the highest is so small that it holds the true end."""
        low, high = self.boxes.low, self.boxes.high
        if not 0 < len(high) <= _MOST_BOXES:
            return True
        top = high[:, 0].argmax()
        return bool(
            high[top, 0] <= self.floor
            or (high[top] - low[top]).max() < _SMALLEST_BOX * abs(high[top, 0])
        )

    def step(self, floor: float) -> float:
        """The new bound. Nothing at or below `floor` is searched, so it never falls below that."""
        self.floor = max(self.floor, floor)
        tops = self.boxes.high[:, 0]
        if (tops > self.floor).any():
            self.boxes.step(tops, self.floor)
        return float(self.boxes.high[:, 0].max(initial=self.floor))

    def summit(self) -> tuple[Floats, Floats]:
        """The centre of the highest box and its d, in the frame's axes."""
        top = self.boxes.high[:, 0].argmax()
        return (self.boxes.low[top] + self.boxes.high[top]) / 2 @ self.axes, self.boxes.d[
            top
        ] @ self.axes
