"""The shapes that compete, each fitted to the same rows."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..curves.catalogue import CURVES
from ..curves.curve import Curve
from ..curves.search import CurveSearch
from ..curves.starts import median_scale
from ..design import Design
from ..solvers.mm.solve import solve_mm
from ..validation import Floats, InputError
from . import tuning
from .noise import Plane, Rows, Score, scored
from .planes import curve_plane, linear_plane

LINE = "line"
# This stands for "none of these", and is never applied.
SMOOTH = "smooth"
POLYNOMIALS = {"parabola": 2, "cubic": 3}
# Each says whether it takes the logarithm of x, and of y.
LOGS = {"log x": (True, False), "log y": (False, True), "log both": (True, True)}
COMMON = ("power", "saturation", "decay", "growth", "logistic", "sigmoid")
RARE = ("peak", "lorentzian", "sine", "two-decays", "logistic5")
# Each has the least share of the rows that must lie on either side of its knot. Fewer could be
# strays at one end.
KNOTTED = {"broken-line": 0.12, "step": 0.22}


class Expected(NamedTuple):
    """What a design leads one to expect. A `favoured` shape wins a tie; an `unusual` one pays.

    Any shape but the `usual` ones, if they are given, is picked only where none of those will do.
    """

    favoured: tuple[str, ...] = ()
    unusual: tuple[str, ...] = RARE
    usual: tuple[str, ...] = ()
    is_monotone: bool = False
    always_tried: tuple[str, ...] = ()  # Few rows can hide these curves from the linear shapes.


ANYTHING = Expected()
ON_DOSES = Expected(("logistic", "saturation"), (*RARE, "decay", "sigmoid", "log x"))
OVER_TIME = Expected(
    ("decay", "growth", "log y", "two-decays", "sigmoid"),
    ("peak", "lorentzian", "sine", "logistic", "logistic5"),
)
# Where x was found and not set, a law of scaling is likelier than a mechanism.
OBSERVED = Expected(("power", *LOGS), (*RARE, "saturation", "logistic"))
DOSE_RESPONSE = ON_DOSES._replace(
    usual=(*ON_DOSES.favoured, "logistic5"), always_tried=ON_DOSES.favoured
)
ON_LOG_DOSES = Expected(("sigmoid",), usual=("sigmoid",), always_tried=("sigmoid",))
CALIBRATION = Expected(
    (*ON_DOSES.favoured, "log x", *POLYNOMIALS),
    (*RARE, "decay", "sigmoid"),
    is_monotone=True,
    always_tried=ON_DOSES.favoured,
)

# A curve's name promises a feature, such as a half-life. Each says if that lies among the x.
_IN_VIEW: dict[str, Callable[[Mapping[str, float], float, float], bool]] = {
    "saturation": lambda p, low, high: p["km"] <= tuning.FARTHEST_KM * high,
    "decay": lambda p, low, high: p["rate"] * (high - low) >= np.log(2),
    "two-decays": lambda p, low, high: p["rate2"] * (high - low) >= np.log(2),
    "logistic": lambda p, low, high: low <= p["ec50"] <= high,
    "logistic5": lambda p, low, high: low <= p["ec50"] <= high,
    "sigmoid": lambda p, low, high: low <= p["midpoint"] <= high,
    "gompertz": lambda p, low, high: low <= p["midpoint"] <= high,
    "peak": lambda p, low, high: low <= p["centre"] <= high,
    "lorentzian": lambda p, low, high: low <= p["centre"] <= high,
    "sine": lambda p, low, high: p["period"] <= high - low,
}


@dataclass(frozen=True, eq=False)
class Candidate:
    """A shape with its score when groups are ignored. `at` gives its value at any one x.

    A shape that is not `determined` rests on a limit of its search or on a feature beyond the x, or
    leaves its key parameter loose.
    """

    name: str
    plane: Plane
    alone: Score
    at: Callable[[Floats], Floats] | None = None
    determined: bool = True

    def handicap(self, expected: Expected) -> float:
        """Return by how much the shape must beat the line, where the design expects these."""
        if self.name == LINE:
            return 0.0
        handicap = tuning.MARGIN
        if self.name in (SMOOTH, *KNOTTED, *expected.unusual):
            handicap += tuning.RARITY
        if self.is_foreign(expected):
            handicap += tuning.FOREIGN
        if not self.determined or self.alone.is_stray.mean() > tuning.MANY_STRAYS:
            handicap += tuning.MARGIN
        return handicap

    def is_foreign(self, expected: Expected) -> bool:
        return bool(expected.usual) and self.is_listed and self.name not in (LINE, *expected.usual)

    @property
    def is_listed(self) -> bool:
        return self.name in (LINE, *POLYNOMIALS, *LOGS, *COMMON, *RARE, *KNOTTED)

    def is_the_same_as(self, other: "Candidate") -> bool:
        """Return whether two shapes are one curve written in two ways, and so deserve one score."""
        ours, theirs = self.alone, other.alone
        if ours.parameters != theirs.parameters or other.plane.logged:
            return False
        gap = np.abs(ours.fitted - theirs.fitted).max()
        is_as_close = abs(ours.deviance - theirs.deviance) < tuning.SAME_DEVIANCE
        return bool(is_as_close and gap < tuning.SAME_CURVE * np.ptp(ours.fitted))

    def drops_a_level(self, x: Floats) -> bool:
        """Return whether the shape must call all replicates of some x strays."""
        _, at, counts = np.unique(x, return_inverse=True, return_counts=True)
        return bool(((np.bincount(at, self.alone.is_stray) == counts) & (counts > 1)).any())

    def swings(self, x: Floats, expected: Expected = ANYTHING) -> bool:
        """Return whether, between two neighbouring x, the shape goes well beyond both.

        Where the shape must be monotone, any turn among the x counts.
        """
        if self.at is None:
            return False
        levels = np.unique(x)
        ends = self.at(levels)
        if expected.is_monotone and np.diff(ends).min() < 0 < np.diff(ends).max():
            return True
        between = levels[:-1] + np.diff(levels) * np.linspace(0.1, 0.9, 5)[:, None]
        inside = self.at(between.ravel()).reshape(between.shape)
        above = inside.max(axis=0) - np.maximum(ends[:-1], ends[1:])
        below = np.minimum(ends[:-1], ends[1:]) - inside.min(axis=0)
        return not max(above.max(), below.max()) <= tuning.SWING * np.ptp(ends)


def linear_candidate(
    name: str, rows: Rows, X: Floats, logged: bool = False, start: Floats | None = None
) -> Candidate:
    """Fit a linear shape, and where robust fitted values are known, from that `start` too."""
    planes = [linear_plane(rows, X, logged)]
    # A second fit is needed only where the two starts lie in different valleys.
    if start is not None and _differ(rows, planes[0].f[0], start):
        planes.append(linear_plane(rows, X, logged, start))
    found = (Candidate(name, plane, scored(rows, plane)) for plane in planes)
    return min(found, key=lambda each: each.alone.value)


def _differ(rows: Rows, fitted: Floats, other: Floats) -> bool:
    return bool(np.abs(fitted - other).max() > np.median(np.abs(rows.y - other)))


def robust_line(x: Floats, rows: Rows) -> Floats | None:
    """Return the fitted values of MM's line, which rows far out in x cannot carry off."""
    X = np.vander((x - x.mean()) / np.ptp(x), 2)
    try:
        return X @ solve_mm(Design(X * rows.root[:, None]), rows.y * rows.root).coef
    except InputError:
        return None


def polynomial(name: str, x: Floats, rows: Rows, start: Floats | None = None) -> Candidate:
    """Fit the line, a polynomial or a line in logarithms, by its name."""
    log_x, log_y = LOGS.get(name, (False, False))
    t = np.log(x) if log_x else x

    def design(values: Floats) -> Floats:
        scaled = ((np.log(values) if log_x else values) - t.mean()) / np.ptp(t)
        return np.vander(scaled, POLYNOMIALS.get(name, 1) + 1)

    found = linear_candidate(name, rows, design(x), log_y, start)
    fitted = np.log(found.alone.fitted) if log_y else found.alone.fitted
    coef = np.linalg.lstsq(design(x), np.nan_to_num(fitted))[0]

    def at(values: Floats) -> Floats:
        return np.exp(design(values) @ coef) if log_y else design(values) @ coef

    return Candidate(name, found.plane, found.alone, at)


def linear_rivals(x: Floats, rows: Rows, may_log_y: bool) -> Iterator[Candidate]:
    """Yield the linear shapes but the line that these rows allow, then the best smooth curve."""
    levels, place = np.unique(x, return_inverse=True)
    most = min(len(levels), len(x) - 3)
    for name, degree in POLYNOMIALS.items():
        if degree < most:
            yield polynomial(name, x, rows)
    can_log_x = levels[0] > 0 and levels[-1] > tuning.LEAST_SPAN_FOR_LOG_X * levels[0]
    for name, (log_x, log_y) in LOGS.items():
        if (can_log_x or not log_x) and (not log_y or (may_log_y and rows.y.min() > 0)):
            yield polynomial(name, x, rows)
    designs = _smooth_designs(x, place / (len(levels) - 1), len(levels))
    smooth = [linear_candidate(SMOOTH, rows, X) for X in designs if 2 < X.shape[1] <= most]
    if smooth:
        yield min(smooth, key=lambda each: each.alone.value)


def _smooth_designs(x: Floats, rank: Floats, levels: int) -> Iterator[Floats]:
    """Yield designs that can follow most curves, since they work on the ranks of x."""
    yield np.vander(rank, min(4, levels - 1))
    for count in tuning.SMOOTH_PARAMETERS:
        if levels >= max(2 * count, tuning.FEWEST_LEVELS_TO_SMOOTH):
            centres = np.linspace(0, 1, count - 2)
            bumps = np.exp(-0.5 * np.square((rank[:, None] - centres) * (count - 3)))
            yield np.column_stack([np.vander((x - x.mean()) / np.ptp(x), 2), bumps])


def curve_candidate(
    name: str,
    curve: Curve,
    X: Floats,
    rows: Rows,
    fix: Mapping[str, float] = {},
    theta: Floats | None = None,
) -> Candidate:
    """Fit a curve, from `theta` if that is known. An InputError says why it cannot be fitted."""
    search = CurveSearch(curve, X, rows.y, rows.root, fix)
    start = search.robust_starts[0] if theta is None else theta
    surface = search.whole.take(np.argsort(search.order))
    plane, thetas = curve_plane(rows, surface, start)
    score = scored(rows, plane)
    best = thetas[score.form]
    if X.shape[1] > 1:
        return Candidate(name, plane, score)
    values = dict(zip(curve.names, best.tolist(), strict=True))
    usual = dict(zip(CURVES.get(curve.name, curve).names, best.tolist(), strict=True))
    in_view = _IN_VIEW.get(curve.name, lambda *_: True)(usual, X.min(), X.max())
    # A falling exponential is known as a decay.
    if curve.name == "growth" and values["rate"] < 0:
        in_view = False
    if curve.knot_kind:
        before = np.mean(X[~score.is_stray, 0] < values["knot"])
        in_view = min(before, 1 - before) >= KNOTTED[curve.name]
    determined = in_view and not (surface.box.edges(best) * search.free).any()
    if curve.key in curve.logged and curve.key not in fix:
        error = _errors(rows, plane, score)[
            np.count_nonzero(search.free[: curve.names.index(curve.key)])
        ]
        determined = determined and error < tuning.LOOSEST_KEY * abs(values[curve.key])
    return Candidate(name, plane, score, partial(_curve_at, curve, best), determined)


def _errors(rows: Rows, plane: Plane, score: Score) -> Floats:
    """Return rough standard errors of a curve's free parameters."""
    root = rows.root / plane.sd[score.form]
    J = plane.J[score.form] * root
    sizes = np.linalg.norm(J, axis=1).clip(1e-300)
    noise = median_scale(((rows.y - score.fitted) * root)[None], len(J), 0.0)[0, 0]
    inverse = np.linalg.pinv(np.nan_to_num(J / sizes[:, None]), 1e-14)
    return noise * np.linalg.norm(inverse, axis=0) / sizes


def _curve_at(curve: Curve, theta: Floats, x: Floats) -> Floats:
    return curve.predict(x[:, None], theta)


def named_curve(name: str, x: Floats, rows: Rows) -> Candidate | None:
    """Fit a named curve, or return None where the rows are too few or outside its domain."""
    count, levels = len(CURVES[name].names), len(np.unique(x))
    # A rare shape that can pass through nearly every point says nothing by doing so.
    most = min(levels - 2, len(x) // 2 - 1) if name in RARE else min(levels, len(x) - 2)
    if count > most or (name in KNOTTED and levels < tuning.FEWEST_LEVELS_FOR_A_KNOT):
        return None
    try:
        found = curve_candidate(name, CURVES[name], x[:, None], rows)
    except InputError:
        return None
    return found if found.determined or name not in KNOTTED else None
