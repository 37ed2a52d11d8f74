"""What each lesson's answer asserts, measured on the drawn lines without the answer's own code."""

import re
from functools import partial

import numpy as np
import pytest

from l1l2lab.teaching.lessons import LESSONS

# For each lesson, the points that its task moves and the heights that they are dragged to.
TASKS = {
    "outlier": {11: 0.3},
    "noise": {1: 3.3},
    "sigma": {10: 2.0},
    "exact": {3: 0.5, 9: 9.5},
    "breakdown": {7: 0.5},
    "leverage": {8: 9.7},
    "band": {0: 9.5, 11: 0.5},
    "curve": {10: 0.3},
    "noisy-x": {6: 5.9},
}
_ACROSS = np.linspace(0, 10, 401)
_GAPS = r"reaches (\S+) for least squares, (\S+) for ℓ1□ℓ2 and (\S+) for ℓ1"


def assert_the_claim(key, text, points, lines, sigma):
    """`lines` holds the corners of each drawn line, by its name."""
    x, y = points.T

    def off(name):
        return y - np.interp(x, *lines[name].T)

    def gap(name, other="truth"):
        return np.abs(
            np.interp(_ACROSS, *lines[name].T) - np.interp(_ACROSS, *lines[other].T)
        ).max()

    stated = partial(_stated, text)
    if "The gap to the truth" in text:
        slack = 0.1 if key == "curve" else 0.006  # A curve is drawn in straight pieces.
        assert stated(_GAPS) == pytest.approx([gap("lse"), gap("l1l2"), gap("l1")], abs=slack)
    if key in ("outlier", "curve"):
        assert np.sum(np.abs(off("truth")) > 1.51) <= 1
        assert gap("lse") > max(0.55, 1.8 * gap("l1"), 1.8 * gap("l1l2"))
    elif key == "noise":
        assert gap("l1") > max(gap("l1l2"), gap("lse"))
        assert stated(r"through (\d+) points") == [np.sum(np.abs(off("l1")) < 0.02)]
    elif key == "sigma":
        assert stated(r"Now (\d+) of (\d+)") == [np.sum(np.abs(off("l1l2")) > sigma), len(x)]
        gaps = [gap("l1l2", "l1"), gap("l1l2", "lse")]
        assert stated(r"up to (\S+) from ℓ1 and (\S+)") == pytest.approx(gaps, abs=0.006)
    elif key == "exact":
        assert gap("l1") < 1e-5
        assert stated(r"because (\d+) ≤ m\(X\) = (\d+)") == [_wrong(off), _survived(x)]
    elif key == "breakdown":
        assert min(gap("l1"), gap("l1l2")) > 1.5
        assert stated(r"m\(X\) = (\d+), and (\d+) of") == [_survived(x), _wrong(off)]
    elif key == "noisy-x":
        names = ("lse", "l1l2", "l1", "both")
        slopes = [np.polyfit(*lines[name].T, 1)[0] for name in names]
        pattern = r"squares has (\S+), ℓ1□ℓ2 (\S+) and ℓ1 (\S+)\. .* has (\S+)\.$"
        assert stated(pattern) == pytest.approx(slopes, abs=0.006)
        assert max(slopes[:3]) < 0.5 - abs(slopes[3] - 0.5)
    elif key == "leverage":
        lone = np.abs(x - np.median(x)).argmax()
        assert _survived(x) == 0 and gap("mm") < min(gap("l1"), gap("l1l2"), gap("lse")) / 2
        assert all(abs(off(name)[lone]) < abs(off("mm")[lone]) for name in ("l1", "l1l2", "lse"))
    else:
        assert np.sum((points != LESSONS["band"].points).any(axis=1)) <= 2


def _stated(text, pattern):
    return [float(each) for each in re.search(pattern, text).groups()]


def _wrong(off):
    return np.sum(np.abs(off("truth")) > 1e-7)


def _survived(x):
    """m(X) by its definition. For a line, the worst direction is zero at one of the points."""
    pulls = -np.sort(-np.abs(x[:, None] - x), axis=1)
    return int((2 * pulls.cumsum(axis=1) < pulls.sum(axis=1)[:, None] - 1e-9).sum(axis=1).min())
