"""Proofs by branch and bound over boxes of δ, for few coefficients.

For a direction d with w = Ad, and any τ ≥ 0, a reachable move has Σ min(w·D(v), τ − |w|) ≤ kτ.
On a box each term lies above a line, so the reachable part of the box lies in a half-space.
"""

import numpy as np

from ...validation import Floats, Mask
from .enclosure import Enclosure, linear_bounds
from .frame import LEAST_SIGMA, Frame, weakest_push

_BATCH_CELLS, _FEWEST_BOXES = 2**15, 4
_MOST_BOXES = 400_000
_MOST_COLUMNS, _MOST_CELLS = 12, 200_000
# A range of σ loosens a proof about as much as a move of every fitted value by this share of it.
_SIGMA_SIDE = 0.5
# The turns of d toward the imbalance that is hardest to rule out, in radians.
_TURNS = (0.35, 0.2, 0.1, 0.05)
_NEWTON_STEPS = 2
_MOST_CUBES, _CUBE_GROWTH = 12, 3.0
# A box is small when its longest side is below this share of its cube's radius, or, in a climb,
# of its own top.
_SMALLEST_BOX = 1e-4
# More small boxes than this are taken to hold reachable moves.
_MANY_SMALL = 32


def boxes_serve(frame: Frame) -> bool:
    """Return whether the problem is small enough for boxes to be worth a try."""
    return frame.A.shape[1] <= _MOST_COLUMNS and frame.A.size <= _MOST_CELLS


class Boxes:
    """This holds the boxes that are not yet ruled out, each with the d that served it best.

    `A` is the frame's matrix, and may be rotated.

    σ is one more side of a box: `sigmas` holds its two ends for each.
    """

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
        self.frame = frame
        self.k = k
        self.A = A
        self.inside = inside
        self.low = low
        self.high = high
        self.d = d
        self.sigmas = np.tile(frame.sigmas, (len(d), 1))
        self.batch = max(_FEWEST_BOXES, _BATCH_CELLS // len(A))
        # Once it has freed a large block, glibc keeps the memory of one step for the next.
        # Otherwise page faults can double the time of a step, which its charge does not allow for.
        np.empty(2**21)

    @property
    def can_go_on(self) -> bool:
        return 0 < len(self.d) < _MOST_BOXES

    def step(self, priority: Floats, floor: float = -np.inf) -> Mask:
        """Shrink or rule out the boxes of highest priority, and halve those that are left.

        Return which boxes were kept as they were. They come first, and the halves follow.
        """
        chosen = np.zeros(len(priority), dtype=bool)
        chosen[np.argpartition(-priority, min(self.batch, len(priority)) - 1)[: self.batch]] = True
        chosen &= self.high[:, 0] > floor
        low = self.low[chosen]
        high = self.high[chosen]
        d = self.d[chosen]
        low[:, 0] = np.maximum(low[:, 0], floor)
        low, high, d, sigmas = self._shrink(low, high, d, self.sigmas[chosen], floor > -np.inf)
        sigma_side = np.diff(sigmas) * _SIGMA_SIDE * len(self.A) ** 0.5
        sides = np.hstack([high - low, sigma_side])
        longest = sides.argmax(axis=1)[:, None] == np.arange(sides.shape[1])
        halved, sigma_halved = longest[:, :-1], longest[:, -1]
        middle, middle_sigma = (low + high) / 2, sigmas.mean(axis=1)
        lower_sigmas, upper_sigmas = sigmas.copy(), sigmas.copy()
        lower_sigmas[sigma_halved, 1] = middle_sigma[sigma_halved]
        upper_sigmas[sigma_halved, 0] = middle_sigma[sigma_halved]
        rest = ~chosen & (self.high[:, 0] > floor)
        self.low = np.vstack([self.low[rest], low, np.where(halved, middle, low)])
        self.high = np.vstack([self.high[rest], np.where(halved, middle, high), high])
        self.sigmas = np.vstack([self.sigmas[rest], lower_sigmas, upper_sigmas])
        self.d = np.vstack([self.d[rest], d, d])
        self.frame.budget.charge(90_000 + 3 * self.d.size)
        return rest

    def _shrink(
        self, low: Floats, high: Floats, d: Floats, sigmas: Floats, climbing: bool
    ) -> tuple[Floats, Floats, Floats, Floats]:
        slopes = np.empty(0)
        best, best_margin = d, np.full(len(d), -np.inf)
        # Each pass ends by turning d through this angle. A pass marked None takes Newton's d.
        turns: list[float | None] = [*_TURNS, 0.0]
        if climbing:
            turns += [None] * _NEWTON_STEPS
        # A row costs more under a range of σ, and where the arrays outgrow the cache.
        n, row_work = len(self.A), 19 if self.frame.sigmas[0] == 1 else 26
        box_work = 750 + n * row_work * (1 + (n / 70_000) ** 2)
        for turn in turns:
            if turn is None:
                d = self._newton(slopes)
            value, gradient, slopes, possible = self._half_spaces(low, high, d, sigmas)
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
            low, high, d, sigmas, best, best_margin, corner, slopes = (
                each[left] for each in (low, high, d, sigmas, best, best_margin, corner, slopes)
            )
            self.frame.budget.charge(105_000 + 4 * self.A.size + len(left) * box_work)
            if len(low) == 0 or not self.frame.budget.before():
                break
            if turn:
                d = self._turned(d, corner, sigmas, turn)
        return low, high, best, sigmas

    def row_ranges(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Return the least and the greatest move of each row's fitted value, in each box."""
        return self._row_moves(low, high)[1:3]

    def _row_moves(self, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return each row's move at the centre of each box, its two ends, and its rounding."""
        centre, radius = (low + high) / 2 @ self.A.T, (high - low) / 2 @ np.abs(self.A).T
        rounding = 1e-14 * (np.abs(centre) + radius)
        first, last = centre - radius - rounding, centre + radius + rounding
        if self.inside:
            first, last = np.maximum(first, self.inside.low), np.minimum(last, self.inside.high)
        return centre, first, last, rounding

    def _half_spaces(
        self, low: Floats, high: Floats, d: Floats, sigmas: Floats
    ) -> tuple[Floats, Floats, Floats, Mask]:
        """Return, for each box, a half-space that holds all of its reachable moves.

        The first two results define it: value + gradient·(δ − centre) ≤ 0. The third is each row's
        slope. The fourth says whether the box meets the rows' known ranges at all.
        """
        A = self.A
        r = self.frame.r
        k = self.k
        blur = self.frame.blur
        centre, first, last, rounding = self._row_moves(low, high)
        possible = np.asarray((first <= last).all(axis=1))
        least_sigma = np.maximum(sigmas[:, :1], LEAST_SIGMA)

        def push(z: Floats) -> Floats:
            if self.frame.sigmas[0] == 1:  # This is the same, and several times quicker.
                return z.clip(-1, 1)
            return weakest_push(z, least_sigma, sigmas[:, 1:])

        w = d @ A.T
        size, sign = np.abs(w) + 1e-300, np.copysign(1.0, w)
        # In z = ±(v − r), every term is |w| × min(push(z), cap). It is flat up to −σ and concave
        # beyond, so it lies above its chord from there.
        ends = sign * (first - r) - blur, sign * (last - r) - blur
        z = sign * (centre - r) - blur
        start, stop = np.maximum(np.minimum(*ends), -least_sigma), np.maximum(*ends)
        ranked = np.partition(size * (push(z) + 1), -k, axis=1)
        tau = (ranked[:, -k] + ranked[:, :-k].max(axis=1, initial=0)) / 2
        cap = np.minimum(tau[:, None], 2 * size) / size - 1
        at_start = np.minimum(push(start), cap)
        rise = np.maximum(np.minimum(push(stop), cap) - at_start, 0)
        slopes = rise / np.maximum(stop - start, 1e-100) * (z > -least_sigma)
        terms = at_start + slopes * (z - start) - self.frame.slack - slopes * rounding
        return np.einsum("ij,ij->i", size, terms) - k * tau, (slopes * w) @ A, slopes, possible

    def _turned(self, d: Floats, corner: Floats, sigmas: Floats, angle: float) -> Floats:
        sigma = np.maximum(sigmas.mean(axis=1, keepdims=True), LEAST_SIGMA)
        push, w = ((corner @ self.A.T - self.frame.r) / sigma).clip(-1, 1), d @ self.A.T
        useful = np.abs(w) + w * push
        wrong = np.argpartition(useful, -self.k, axis=1)[:, -self.k :]
        np.put_along_axis(push, wrong, -np.sign(np.take_along_axis(w, wrong, 1)), 1)
        imbalance = push @ self.A
        across = imbalance - d * (imbalance * d).sum(axis=1, keepdims=True)
        self.frame.budget.charge(55_000 + 9 * w.size)
        return _unit(d + angle * _unit(across))

    def _newton(self, slopes: Floats) -> Floats:
        """Return the d whose half-space is level, and so lowers only the top of the box."""
        p = self.A.shape[1]
        hessians = (self.A.T * slopes[:, None]) @ self.A
        damping = 1e-6 * np.trace(hessians, axis1=1, axis2=2)[:, None, None] + 1e-30
        self.frame.budget.charge(40_000 + 1500 * len(slopes) + 2 * slopes.size * p)
        return _unit(np.linalg.inv(hessians + damping * np.eye(p))[:, 0])


def _unit(rows: Floats) -> Floats:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-100)


def cube(frame: Frame, k: int, radius: float, until: float) -> Enclosure | None:
    """Return an enclosure from a cube whose whole surface is ruled out, or None if none is found.

    The reachable moves are connected, so they all lie inside such a cube.
    """
    p = frame.A.shape[1]
    faces = np.vstack([np.eye(p), -np.eye(p)])
    for _ in range(_MOST_CUBES):
        low, high = (radius * np.where(faces == 0, side, faces) for side in (-1, 1))
        boxes = Boxes(frame, k, frame.A, low, high, faces, None)
        attempt_ends = frame.budget.share(0.6, until)
        while boxes.can_go_on and frame.budget.before(attempt_ends):
            sizes = (boxes.high - boxes.low).max(axis=1)
            if np.count_nonzero(sizes < _SMALLEST_BOX * radius) > _MANY_SMALL:
                break
            boxes.step(-sizes)  # the smallest first, so that a hopeless cube fails soon
        if len(boxes.d) == 0:
            reach = radius * np.abs(frame.A).sum(axis=1) * (1 + 1e-12)
            return Enclosure(radius * p**0.5, -reach, reach)
        if not frame.budget.before(until):
            break
        radius *= _CUBE_GROWTH
    return None


class Climb:
    """A Climb lowers the bound on c·δ. Its boxes are rotated so that c is their first axis."""

    def __init__(self, frame: Frame, k: int, inside: Enclosure, c: Floats, bound: float) -> None:
        p = len(c)
        self.axes = np.linalg.qr(np.column_stack([c, np.eye(p)]))[0].T
        self.axes[0] = c
        ends = linear_bounds(frame, k, inside, np.vstack([self.axes, -self.axes]), frame.budget.end)
        ends[0] = min(ends[0], bound)
        self.boxes = Boxes(
            frame, k, frame.A @ self.axes.T, -ends[None, p:], ends[None, :p], np.eye(p)[:1], inside
        )
        self.floor = -np.inf

    @property
    def is_done(self) -> bool:
        """Return whether further steps are of no use.

        That is so when no box is left above the floor, when there are too many boxes, or when the
        highest is so small that it holds the true end.
        """
        low, high = self.boxes.low, self.boxes.high
        if not 0 < len(high) <= _MOST_BOXES:
            return True
        top = high[:, 0].argmax()
        return bool(
            high[top, 0] <= self.floor
            or (high[top] - low[top]).max() < _SMALLEST_BOX * abs(high[top, 0])
        )

    def step(self, floor: float) -> float:
        """Work on the highest boxes once, and return the new bound on c·δ.

        Nothing at or below `floor` is searched, so the bound never falls below that.
        """
        self.floor = max(self.floor, floor)
        tops = self.boxes.high[:, 0]
        if (tops > self.floor).any():
            self.boxes.step(tops, self.floor)
        return float(self.boxes.high[:, 0].max(initial=self.floor))

    def summit(self) -> tuple[Floats, Floats]:
        """Return the centre of the highest box and its d, both in the frame's axes."""
        top = self.boxes.high[:, 0].argmax()
        centre = (self.boxes.low[top] + self.boxes.high[top]) / 2
        return centre @ self.axes, self.boxes.d[top] @ self.axes
