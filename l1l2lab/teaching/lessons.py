"""The playground's presets. A question sets the scene, and answers.py makes every claim."""

from dataclasses import dataclass

import numpy as np

from l1l2core.validation import Floats

Points = tuple[tuple[float, float], ...]
SIDE = 10.0
SIGMAS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1.1, 1.5, 2.0, 3.0, 4.0, 6.0, 10.0)
TRUE_LINE = (2.0, 0.5)
_NOISE = (0.3, -0.4, 0.1, 0.5, -0.2, -0.5, 0.2, 0.4, -0.3, 0.0, 0.3, -0.2)


def _true_curve(x: Floats) -> Floats:
    return 9 * x / (1.5 + x)


@dataclass(frozen=True)
class Lesson:
    key: str
    title: str
    points: Points
    question: str
    task: str
    sigma: float = 0.6
    shows_truth: bool = True
    shows_mm: bool = False
    curve: str = ""  # the shape that is fitted in place of a line
    noisy_x: bool = False  # adds the line that allows for equal errors on both axes
    wrong_rows: int = 0  # draws the band that so many wrong responses cannot leave

    def truth_at(self, x: Floats) -> Floats:
        return _true_curve(x) if self.curve else TRUE_LINE[0] + TRUE_LINE[1] * x

    def moved_count(self, y: Floats) -> int:
        return sum(now != then for now, (_, then) in zip(y.tolist(), self.points, strict=False))

    def keeps_its_band(self, x: Floats, y: Floats) -> bool:
        """Return whether these points differ from the lesson's only as the band's proof allows."""
        has_the_same_x = x.tolist() == [each for each, _ in self.points]
        return has_the_same_x and self.moved_count(y) <= self.wrong_rows


def _near_line(
    offsets: tuple[float, ...], moved: dict[int, float] | None = None, end: float = 9.3
) -> Points:
    """Return evenly spaced points at `offsets` from the true line. `moved` sets some y outright."""
    x = np.linspace(0.5, end, len(offsets)).round(2)
    y = TRUE_LINE[0] + TRUE_LINE[1] * x + offsets
    for index, value in (moved or {}).items():
        y[index] = value
    return tuple(zip(x.tolist(), y.round(3).tolist(), strict=True))


def _near_curve() -> Points:
    x = np.array(_near_line(_NOISE))[:, 0]
    y = _true_curve(x) + np.array(_NOISE) / 2
    return tuple(zip(x.tolist(), y.round(3).tolist(), strict=True))


def _noisy_both_ways() -> Points:
    """Return pairs of points, pushed apart across the true line as noise on both axes does."""
    x = np.linspace(2.6, 7.4, 7).repeat(2)
    across = np.tile([1.0, -1.0], 7) * np.array([1.0, 1.25, 0.8, 1.3, 0.9, 1.2, 1.05]).repeat(2)
    along = np.tile([0.15, -0.15, -0.15, 0.15], 4)[:14]
    y = TRUE_LINE[0] + TRUE_LINE[1] * (x + along) + across * 0.894
    return tuple(
        zip((x + along - across * 0.447).round(2).tolist(), y.round(2).tolist(), strict=True)
    )


_LESSONS = (
    Lesson(
        "play",
        "Free play",
        _near_line(_NOISE),
        "Drag any point far from the others.",
        "Watch which lines follow it.",
        shows_truth=False,
    ),
    Lesson(
        "outlier",
        "1 One outlier",
        _near_line(_NOISE, {11: 4.5}),
        "Can one wrong point ruin a fit?",
        "Drag the rightmost point down to the bottom.",
    ),
    Lesson(
        "noise",
        "2 The price of ℓ1",
        _near_line((-0.9, 0.55, 0.9, 0.8, -0.85, 0.7, -0.45, -0.75, 0.65, 0.45, -0.9, -0.55, 0.1)),
        "With noise and no outliers, which line is furthest from the truth?",
        "Find a point that the ℓ1 line passes through, and nudge it.",
        sigma=1.5,
    ),
    Lesson(
        "sigma",
        "3 Sliding σ",
        _near_line(_NOISE, {1: 5.6, 10: 2.8}),
        "What does σ choose between?",
        "Slide σ from one end to the other and watch the solid line.",
        shows_truth=False,
    ),
    Lesson(
        "exact",
        "4 Exact recovery",
        _near_line((0.0,) * 12, {3: 8.5, 9: 1.5}),
        "With no noise, how close can a fit get despite outliers?",
        "Drag the stray points straight up or down, anywhere.",
    ),
    # Of twelve even points, the last three would tie exactly with the rest. Of ten, they win.
    Lesson(
        "breakdown",
        "5 Breakdown",
        _near_line((0.0,) * 10, {8: 0.5, 9: 0.5}, end=9.5),
        "The robust lines stay bounded with m(X) wrong points. What will one more do?",
        "Drag the third point from the right down beside the other two.",
        sigma=0.2,
    ),
    Lesson(
        "leverage",
        "6 Leverage",
        (*_near_line(tuple(value / 2 for value in _NOISE[:8]), end=2.6), (9.5, 1.0)),
        "When one point lies far out in x, which line resists it?",
        "Drag the lone point up and down, then bring it near the others.",
        shows_mm=True,
    ),
    Lesson(
        "band",
        "7 The band",
        _near_line(_NOISE),
        "How far can two wrong points move the solid line?",
        "Drag any two points up or down, as far as you like.",
        shows_truth=False,
        wrong_rows=2,
    ),
    Lesson(
        "curve",
        "8 A curve",
        _near_curve(),
        "Does the split into b and s work when the shape is a curve?",
        "Drag a point on the plateau down to the bottom.",
        sigma=0.4,
        curve="saturation",
    ),
    Lesson(
        "noisy-x",
        "9 When x is noisy too",
        _noisy_both_ways(),
        "If x is as noisy as y, do the usual lines find the slope?",
        "Nudge a point, and compare each line with the truth.",
        sigma=2.0,
        noisy_x=True,
    ),
)
LESSONS = {lesson.key: lesson for lesson in _LESSONS}


@dataclass
class Board:
    """The playground. `edits` counts the browser's changes, `resets` the server's."""

    lesson: str = "play"
    points: Points = LESSONS["play"].points
    sigma: float = LESSONS["play"].sigma
    my_line: Points | None = None
    edits: int = 0
    resets: int = 0

    def open(self, lesson: str) -> None:
        self.lesson = lesson
        self.points = LESSONS[lesson].points
        self.sigma = LESSONS[lesson].sigma
        self.resets += 1
