"""The lessons' answers. Each checks its claim against the drawn lines, or says what to move."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from l1l2core import fit_l1l2
from l1l2core.validation import Floats, Indices

from ..common.phrases import plural
from ..spec.fits import name_in_a_sentence
from .lessons import SIDE, SIGMAS, TRUE_LINE, Lesson

# These distances are in the board's units, of which it is ten high.
_SAME = 0.02  # A point this close to a line lies on it.
_APART = 0.3  # Lines this far apart are plainly two.
_FAR = 1.5  # A point or a line this far from the truth is plainly off it.
_SMALL_SIGMA = "So small a σ makes ℓ1□ℓ2 much like ℓ1."
_LARGE_SIGMA = "So large a σ makes ℓ1□ℓ2 much like least squares."
_ROBUST = ("l1l2", "l1")
# This names the fit by ℓ1□ℓ2 that allows for errors in x.
BOTH = "both"
ACROSS = np.linspace(0, SIDE, 101)


class Answer(NamedTuple):
    holds: bool
    text: str


@dataclass(frozen=True)
class Shown:
    """What the board shows. `heights` holds each fit at `ACROSS`, and `residuals` at the points.

    m(X) lies between the two numbers of `survives`. `undecided` names fits that others tie with.
    """

    lesson: Lesson
    x: Floats
    y: Floats
    sigma: float
    heights: dict[str, Floats]
    residuals: dict[str, Floats]
    survives: tuple[int, int]
    undecided: tuple[str, ...] = ()
    unconverged: tuple[str, ...] = ()

    @property
    def offsets(self) -> Floats:
        return self.y - self.lesson.truth_at(self.x)

    def further_than(self, distance: float) -> Indices:
        """Return the points that lie so far from the truth."""
        return np.flatnonzero(np.abs(self.offsets) > distance)

    def gap(self, key: str, other: str | None = None) -> float:
        """Return the widest gap on the board between a fit and the truth, or an `other` fit."""
        target = self.heights[other] if other else self.lesson.truth_at(ACROSS)
        return float(np.abs(self.heights[key] - target).max())

    @property
    def beyond_sigma(self) -> Indices:
        return np.flatnonzero(np.abs(self.residuals["l1l2"]) > self.sigma)

    @property
    def gaps_in_words(self) -> str:
        return (
            f"The gap to the truth reaches {self.gap('lse'):.2f} for least squares, "
            f"{self.gap('l1l2'):.2f} for ℓ1□ℓ2 and {self.gap('l1'):.2f} for ℓ1."
        )


def _not_yet(text: str) -> Answer:
    return Answer(False, f"Change the board first. {text}")


def _one_stray(drawn: Shown, least_gap: float) -> Answer | None:
    """Return what to move until one far point pulls least squares alone, or None once it does."""
    strays = drawn.further_than(_FAR)
    if len(strays) > 1:
        return _not_yet(f"{len(strays)} points are far off. Press Reset, and move only one.")
    if not len(strays):
        return _not_yet("No point is far off. Drag the rightmost point down to the bottom.")
    if drawn.gap("lse") < least_gap:
        if strays[0] == drawn.x.argmax():
            return _not_yet("Least squares is still close. Drag the rightmost point further off.")
        return _not_yet("The stray pulls little there. Press Reset, and drag the rightmost point.")
    if drawn.gap("lse") < 2 * drawn.gap("l1"):
        return _not_yet("ℓ1 is over half as far off as least squares. Press Reset.")
    if drawn.gap("lse") < 2 * drawn.gap("l1l2") or strays[0] not in drawn.beyond_sigma:
        return _not_yet("At this σ, ℓ1□ℓ2 takes much of the stray for noise. Slide σ left.")
    return None


def _outlier(drawn: Shown) -> Answer:
    return _one_stray(drawn, 1.0) or Answer(
        True,
        f"It ruins least squares, whose pull grows with the distance. {drawn.gaps_in_words} Once "
        "a point is outside ±σ, the robust lines feel only which side it is on.",
    )


def _noise(drawn: Shown) -> Answer:
    if len(drawn.further_than(_FAR)):
        return _not_yet("A point is an outlier now. Bring it back near the truth, or press Reset.")
    if len(drawn.beyond_sigma) > len(drawn.x) / 5:
        return _not_yet(f"{_SMALL_SIGMA} Slide σ right.")
    if drawn.gap("l1") < max(drawn.gap("l1l2"), drawn.gap("lse")) + 0.1:
        return _not_yet(
            "ℓ1 is lucky here, as it is in some samples. Drag a point on its line away from the "
            "truth, or press Reset."
        )
    on_the_line = int(np.sum(np.abs(drawn.residuals["l1"]) < _SAME))
    return Answer(
        True,
        f"ℓ1. It passes through {plural(on_the_line, 'point')}, and inherits their noise. "
        f"{drawn.gaps_in_words} Over many samples of normal noise, ℓ1 has about 1.5 times the "
        "variance of least squares. ℓ1□ℓ2 averages the points inside ±σ, and loses little.",
    )


def _sigma(drawn: Shown) -> Answer:
    if drawn.gap("l1", "lse") < _APART:
        return _not_yet("ℓ1 and least squares agree here. Drag a point far from the others.")
    X = np.column_stack([np.ones(len(drawn.x)), drawn.x])
    intercept, slope = fit_l1l2(X, drawn.y, SIGMAS[0]).coef
    if np.abs(intercept + slope * ACROSS - drawn.heights["l1"]).max() > _APART / 2:
        return _not_yet("Several lines all but tie for ℓ1. Nudge a point on its line sideways.")
    return Answer(
        True,
        "Between ℓ1 and least squares. A small σ calls nearly every residual an outlier, and the "
        "fit nears ℓ1. Once σ exceeds every residual, it is exactly least squares. Now "
        f"{len(drawn.beyond_sigma)} of {len(drawn.x)} points lie beyond σ, and the solid line is "
        f"up to {drawn.gap('l1l2', 'l1'):.2f} from ℓ1 and {drawn.gap('l1l2', 'lse'):.2f} from "
        "least squares.",
    )


def _wrong_count(drawn: Shown) -> int:
    # The theorem counts a point as wrong however little it is off.
    return len(drawn.further_than(1e-9))


def _exact(drawn: Shown) -> Answer:
    wrong, m = _wrong_count(drawn), drawn.survives[0]
    if wrong == 0:
        return _not_yet("All points lie on the truth. Drag one or two off it.")
    if wrong > m or drawn.gap("l1") > 1e-6:
        return _not_yet(
            f"With these x, ℓ1 is sure to be exact with {plural(m, 'wrong point')}, and the board "
            f"has {wrong}. Press Reset, and drag only the stray ones, straight up or down."
        )
    return Answer(
        True,
        f"ℓ1 finds the true line exactly, however far off the strays are, because {wrong} ≤ "
        f"m(X) = {m}. ℓ1□ℓ2 is up to {drawn.gap('l1l2'):.2f} from it, and closes in as σ shrinks.",
    )


def _breakdown(drawn: Shown) -> Answer:
    wrong, (lowest, highest) = _wrong_count(drawn), drawn.survives
    is_broken = min(drawn.gap(key) for key in _ROBUST) > _FAR and not drawn.undecided
    if wrong <= highest:
        return _not_yet(
            f"It has {plural(wrong, 'wrong point')}, and m(X) is {highest}. Drag "
            "the rightmost point that is still on the truth down beside the others."
        )
    if not is_broken or lowest < highest:
        return _not_yet(
            f"More than m(X) = {highest} are wrong, so nothing is proven, but the fit has not "
            f"clearly broken. {drawn.gaps_in_words} Drag the wrong ones into the lower right "
            "corner, or add one more there."
        )
    return Answer(
        True,
        f"It breaks the fit. These x have m(X) = {highest}, and {wrong} of {len(drawn.x)} points "
        f"are wrong. The robust lines leave the truth to follow them. {drawn.gaps_in_words}",
    )


def _leverage(drawn: Shown) -> Answer:
    lone = int(np.abs(drawn.x - np.median(drawn.x)).argmax())
    off = abs(float(drawn.offsets[lone]))
    if drawn.survives[1] > 0:
        return _not_yet(
            f"No point outweighs all the rest now, so m(X) is {drawn.survives[1]}, and the pull "
            f"of any one on the robust lines has a limit. {drawn.gaps_in_words} Drag a point to "
            "the right edge again."
        )
    if off < _FAR:
        return _not_yet("The lone point is near the truth. Drag it up or down.")
    all_follow = all(abs(drawn.residuals[key][lone]) < off / 3 for key in (*_ROBUST, "lse"))
    if not all_follow:
        return _not_yet("The lone point is not far enough out. Drag it further from the others.")
    if drawn.gap("mm") > off / 3:
        return _not_yet(
            "MM is off too. Drag the lone point further from the truth, or press Reset."
        )
    return Answer(
        True,
        "Only MM. The lone point outweighs all the rest on the slope, so m(X) = 0 and the three "
        "fits follow it: they guard against errors in y, not in x. MM looks for the line that "
        f"suits most points, and stays within {drawn.gap('mm'):.2f} of the truth.",
    )


def _band(drawn: Shown) -> Answer:
    if not drawn.lesson.keeps_its_band(drawn.x, drawn.y):
        return _not_yet("The promise is for two moved points, and is void now. Press Reset.")
    return Answer(
        True,
        "Never out of the band. It is proven for any two responses, changed by any amount, with σ "
        "held fixed and x trusted. Move a third, and the promise is void.",
    )


def _curve(drawn: Shown) -> Answer:
    return _one_stray(drawn, 0.6) or Answer(
        True,
        f"Yes: least squares bends to the point, and the robust curves stay. {drawn.gaps_in_words} "
        "But curves are found by a search, so nothing is proven about them.",
    )


def _noisy_x(drawn: Shown) -> Answer:
    slopes = {key: float(each[-1] - each[0]) / SIDE for key, each in drawn.heights.items()}
    truth, steepest = TRUE_LINE[1], max(slopes[key] for key in (*_ROBUST, "lse"))
    if steepest > truth - 0.05:
        return _not_yet(
            "A usual line is as steep as the truth. Drag a high point left, or press Reset."
        )
    if abs(slopes[BOTH] - truth) > 0.8 * (truth - steepest):
        return _not_yet(
            f"The line with errors in x has a slope of {slopes[BOTH]:.2f}, which is hardly closer. "
            "Moving points on purpose is no longer noise. Press Reset."
        )
    return Answer(
        True,
        f"No, they are too flat. The true slope is {truth:g}; least squares has "
        f"{slopes['lse']:.2f}, ℓ1□ℓ2 {slopes['l1l2']:.2f} and ℓ1 {slopes['l1']:.2f}. Noise spreads "
        "the points sideways, and a fit of heights takes that for a weaker slope. The line that "
        f"allows for errors in x measures across itself, and has {slopes[BOTH]:.2f}.",
    )


_ANSWERS: dict[str, Callable[[Shown], Answer]] = {
    "outlier": _outlier,
    "noise": _noise,
    "sigma": _sigma,
    "exact": _exact,
    "breakdown": _breakdown,
    "leverage": _leverage,
    "band": _band,
    "curve": _curve,
    "noisy-x": _noisy_x,
}


def answer(
    lesson: Lesson, drawn: Shown | None, at_sigma: Callable[[float], Shown]
) -> Answer | None:
    """Return the lesson's answer, if it has one. Without `drawn`, nothing could be fitted.

    `at_sigma` fits the same points with another σ, to tell whether σ or the points are at fault.
    """
    if lesson.key not in _ANSWERS:
        return None
    if drawn is None:
        return _not_yet("Nothing can be fitted to these points. Press Reset.")
    said = _judged(drawn)
    if said.holds or drawn.sigma == lesson.sigma or not _judged(at_sigma(lesson.sigma)).holds:
        return said
    if drawn.sigma < lesson.sigma:
        return _not_yet(f"{_SMALL_SIGMA} Slide σ right, to {lesson.sigma:g}.")
    return _not_yet(f"{_LARGE_SIGMA} Slide σ left, to {lesson.sigma:g}.")


def _judged(drawn: Shown) -> Answer:
    if drawn.unconverged:
        key = drawn.unconverged[0]
        name = name_in_a_sentence("l1l2" if key == BOTH else key)
        return _not_yet(f"The fit by {name} did not converge. Move a point, or press Reset.")
    return _ANSWERS[drawn.lesson.key](drawn)
