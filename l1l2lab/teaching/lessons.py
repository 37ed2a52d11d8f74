"""The playground's presets. Each claim here is a test in tests/lab/teaching."""

from dataclasses import dataclass

import numpy as np

Points = tuple[tuple[float, float], ...]
TRUE_LINE = (2.0, 0.5)
_NOISE = (0.3, -0.4, 0.1, 0.5, -0.2, -0.5, 0.2, 0.4, -0.3, 0.0, 0.3, -0.2)


@dataclass(frozen=True)
class Lesson:
    title: str
    points: Points
    question: str
    task: str
    answer: str = ""
    sigma: float = 0.6
    shows_truth: bool = False
    shows_mm: bool = False
    curve: str = ""  # the shape that is fitted in place of a line
    wrong_rows: int = 0  # draws the band that so many wrong responses cannot leave


def _near_line(
    offsets: tuple[float, ...], moved: dict[int, float] | None = None, end: float = 9.3
) -> Points:
    """Return evenly spaced points at `offsets` from the true line. `moved` sets some y outright."""
    x = np.linspace(0.5, end, len(offsets)).round(2)
    y = TRUE_LINE[0] + TRUE_LINE[1] * x + offsets
    for index, value in (moved or {}).items():
        y[index] = value
    return tuple(zip(x.tolist(), y.round(3).tolist(), strict=True))


LESSONS = {
    "play": Lesson(
        "Free play",
        _near_line(_NOISE),
        "Drag any point far from the others.",
        "Least squares follows it. The two robust lines stay.",
    ),
    "outlier": Lesson(
        "1 One outlier",
        _near_line(_NOISE, {11: 4.5}),
        "Can one wrong point ruin a fit of twelve?",
        "Drag the rightmost point down to the bottom.",
        "It ruins least squares, whose pull grows with the distance. The robust lines do not move "
        "at all: once a point is outside ±σ, they feel only which side it is on.",
    ),
    "noise": Lesson(
        "2 The price of ℓ1",
        _near_line((-0.7, 0.6, 0.55, 0.5, -0.75, 0.2, 0.05, -0.3, 0.8, -0.45, -0.55, 0.65, -0.6)),
        "With noise and no outliers, which line is furthest from the truth?",
        "Find the two points that the ℓ1 line passes through, and nudge one.",
        "ℓ1. It hangs on two points and inherits their noise. Over many samples of normal noise "
        "its variance is about 1.5 times that of least squares. ℓ1□ℓ2 averages all the points "
        "inside ±σ and loses only a few percent.",
        sigma=1.1,
        shows_truth=True,
    ),
    "sigma": Lesson(
        "3 Sliding σ",
        _near_line(_NOISE, {1: 5.6, 10: 2.8}),
        "What does σ choose between?",
        "Slide σ from one end to the other and watch the solid line.",
        "A small σ calls nearly every residual an outlier, and the fit is ℓ1. Once σ exceeds "
        "every residual, all is noise and the fit is exactly least squares.",
    ),
    "exact": Lesson(
        "4 Exact recovery",
        _near_line((0.0,) * 12, {3: 8.5, 9: 1.5}),
        "With no noise, how close can a fit get despite two outliers?",
        "Drag the two stray points straight up or down, anywhere.",
        "ℓ1 finds the true line exactly, whatever their size, because 2 ≤ m(X). ℓ1□ℓ2 is off by "
        "an amount that shrinks with σ.",
        shows_truth=True,
    ),
    "breakdown": Lesson(
        "5 Breakdown",
        _near_line((0.0,) * 12, {10: 0.5, 11: 0.5}),
        "These twelve points have m(X) = 2, and two are wrong. What will a third do?",
        "Drag the third point from the right down beside the other two.",
        "It breaks the fit. The three rightmost points can outvote the other nine on the slope, "
        "so the robust lines now leave the truth to follow them.",
        sigma=0.2,
        shows_truth=True,
    ),
    "leverage": Lesson(
        "6 Leverage",
        (*_near_line(tuple(value / 2 for value in _NOISE[:8]), end=2.6), (9.5, 1.0)),
        "One point lies far out in x. Which line resists it?",
        "Drag the lone point up and down, then bring it near the others.",
        "Only MM. The point outweighs all the rest on the slope, so m(X) = 0 and the three fits "
        "follow it: they guard against errors in y, not in x. MM looks for the line that suits "
        "most points, and ignores the others.",
        shows_truth=True,
        shows_mm=True,
    ),
    "band": Lesson(
        "7 The band",
        _near_line(_NOISE),
        "How far can two wrong points move the solid line?",
        "Drag any two points up or down, as far as you like.",
        "Never out of the band. It is proven for any two responses, changed by any amount, with σ "
        "held fixed and x trusted. Move a third, and the promise is void.",
        wrong_rows=2,
    ),
    "curve": Lesson(
        "8 A curve",
        tuple(
            (x, round(9 * x / (1.5 + x) + z / 2, 3))
            for (x, _), z in zip(_near_line(_NOISE), _NOISE, strict=True)
        ),
        "Does the split into b and s work when the shape is a curve?",
        "Drag a point on the plateau down to the bottom.",
        "Yes: least squares bends to the point, and the robust curves stay. But they are found "
        "by a search, so nothing is proven about them.",
        sigma=0.4,
        curve="saturation",
    ),
}
