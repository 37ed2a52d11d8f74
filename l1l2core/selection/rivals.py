"""The contest of shapes. It sorts the rows first, so their order cannot matter."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..curves.catalogue import CURVES
from ..curves.search import CurveSearch, quiet
from ..linalg import nonzero_size, spread_rows, typical_size
from ..validation import Floats, Indices, InputError, Mask
from .scoring import Rows, Score, curve_score, linear_score

# By how much a rival must beat the present shape, beyond the price of its parameters.
MARGIN, _DRIFT_MARGIN = 5.0, 6.0
# Short, rounded and stray-ridden data all show false bends more often than the deviance allows.
_SHORT_MARGIN, _ROUNDED_MARGIN, _STRAY_MARGIN = 24.0, 6.0, 2.0
_MURKY_MARGIN = 12.0  # for a rival that itself needs many strays, and so could pick its rows
CLOSE = 4.0
MOST_ROWS = 400
_WORTH_A_LOOK = 5.0  # the gain in deviance of a flexible fit, without which no curve is searched
_COMMON = ("power", "saturation", "decay", "growth", "logistic", "sigmoid")
_RARE, _RARITY = ("peak", "lorentzian", "sine", "two-decays"), 4.0
_SMOOTH_FROM = 12  # distinct x
_FAR_GAP, _MOST_FAR = 0.25, 0.25  # of the range of x, and of the rows
_MOST_MISPLACED, _JUMP = 0.15, 12  # of the rows, and in typical residuals
UNNAMED = "smooth"


class Rival(NamedTuple):
    name: str
    score: Score
    parameters: int


@dataclass(frozen=True, eq=False)
class Contest:
    """`better` beat the `present` shape, the best first. `far` is a gap in x that they rest on."""

    x: Floats
    present: Score
    better: list[Rival]
    others: list[Rival]
    far: tuple[float, float] | None = None


def contest_rows(key: Floats, y: Floats, most: int = MOST_ROWS) -> Indices:
    """Sorted by `key`, and thinned."""
    order = np.arange(len(y)) if len(y) < 200_000 else spread_rows(len(y), 100_000)
    order = order[np.lexsort((y[order], key[order]))]
    return order if len(order) < 1.5 * most else order[spread_rows(len(order), most)]


def prepared(y: Floats, root: Floats, step: float, may_drift: bool) -> Rows:
    middle = float(np.median(y))
    reach = 1e4 * nonzero_size(y - middle)
    # Rounding leaves a sawtooth in the residuals. Noise of one step fills it in.
    dither = step * (np.random.RandomState(0).random_sample(len(y)) - 0.5)
    dither[np.abs(dither) >= np.abs(y) * (y.min() > 0)] *= y.min() <= 0
    y = y.clip(middle - reach, middle + reach) + dither
    return Rows(y, root, max(step / 4, 1e-9 * np.ptp(y)), may_drift, step > 0.03 * np.ptp(y))


def beats(rival: Rival, present: Score, parameters: int, rows: Rows) -> bool:
    """The present shape wins ties, and a rival that is no larger pays for one parameter more."""
    margin = MARGIN + max(rows.price(parameters + 1) - rows.price(rival.parameters), 0.0)
    margin += _DRIFT_MARGIN * (bool(present.drift) + bool(rival.score.drift))
    margin += (
        _SHORT_MARGIN / len(rows.y)
        + _ROUNDED_MARGIN * rows.rounded
        + _STRAY_MARGIN * (rival.score.strays > 0)
    )
    margin += _MURKY_MARGIN * (rival.score.strays > _MOST_FAR)
    return rival.score.value + margin < present.value


def _flexible(x: Floats) -> dict[str, Floats]:
    """Designs that could follow most curves."""
    levels, at = np.unique(x, return_inverse=True)
    t, rank = (x - x.mean()) / np.ptp(x), at / (len(levels) - 1)
    designs = {
        "parabola": np.vander(t, 3),
        "cubic": np.vander(t, 4),
        "ranks": np.vander(rank, min(4, len(levels) - 1)),
    }
    for count in (6, 10, 16) if len(levels) >= _SMOOTH_FROM else ():
        bumps = np.exp(
            -0.5 * np.square((rank[:, None] - np.linspace(0, 1, count - 2)) * (count - 3))
        )
        designs |= (
            {f"{UNNAMED}{count}": np.column_stack([np.vander(t, 2), bumps])}
            if 2 * count <= len(levels)
            else {}
        )
    return {name: X for name, X in designs.items() if X.shape[1] <= min(len(levels), len(x) - 3)}


def _linear_rivals(x: Floats, rows: Rows, may_log_y: bool) -> list[Rival]:
    found = [Rival(name, linear_score(rows, X), X.shape[1]) for name, X in _flexible(x).items()]
    axes = {"x": x} | ({"log x": np.log(x)} if x[0] > 0 and x[-1] > 2 * x[0] else {})
    for name, values in axes.items():
        X = np.vander(values - values.mean(), 2)
        found += [Rival(name, linear_score(rows, X), 2)] if name != "x" else []
        if may_log_y and rows.y.min() > 0:
            found.append(
                Rival("log y" if name == "x" else "log both", linear_score(rows, X, True), 2)
            )
    return found


def _curve_rivals(x: Floats, rows: Rows, names: Sequence[str], rarity: float) -> list[Rival]:
    found = []
    for name in names:
        if len(CURVES[name].names) > min(len(np.unique(x)), len(x) - 2):
            continue
        with suppress(InputError):  # outside its domain
            search = CurveSearch(CURVES[name], x[:, None], rows.y, rows.root)
            surface = replace(search.whole, y=rows.y, root=rows.root / search.unit)
            if name == "growth" and search.robust_starts[0, 1] < 0:
                continue  # people know that as a decay
            if name == "sine" and search.robust_starts[0, 2] > np.ptp(x):
                continue  # less than a period is a bend, not a wave
            score = curve_score(rows, surface, search.robust_starts[0])
            found.append(Rival(name, score._replace(value=score.value + rarity), search.p))
    return found


@quiet
def contest(
    x: Floats,
    rows: Rows,
    present: Score,
    parameters: int,
    may_log_y: bool,
    search: bool | None = None,
) -> Contest:
    """`x` is sorted. By default, curves are searched only if a flexible fit gains enough."""
    rivals = _linear_rivals(x, rows, may_log_y)
    gains = [
        present.deviance - r.score.deviance - max(r.parameters - parameters - 2, 0) * 2.5
        for r in rivals
    ]
    if max(gains, default=0.0) > _WORTH_A_LOOK if search is None else search:
        rivals += _curve_rivals(x, rows, _COMMON, 0.0)
        best = min(rivals, key=lambda rival: rival.score.value)
        if (
            best.name.startswith((UNNAMED, "cubic", "parabola", "ranks"))
            or best.score.drift
            or (best.name == "decay" and len(x) > 11)
        ):
            rivals += _curve_rivals(x, rows, _RARE, _RARITY)
    # A shape with a meaning wins over a polynomial that is no better, and both over a smoother.
    handicaps = {"parabola": 1.0, "cubic": CLOSE}
    ranked = sorted(
        (
            Rival(
                UNNAMED if r.name.startswith((UNNAMED, "ranks")) else r.name, r.score, r.parameters
            )
            for r in rivals
        ),
        key=lambda r: (
            r.score.value + (2 * CLOSE if r.name == UNNAMED else handicaps.get(r.name, 0.0))
        ),
    )
    better = [rival for rival in ranked if beats(rival, present, parameters, rows)]
    return Contest(x, present, better, ranked)


@quiet
def line_contest(x: Floats, rows: Rows, start: Floats, may_log_y: bool) -> Contest:
    """Against a straight line, whose robust fitted values are `start`."""
    X = np.vander(x - x.mean(), 2)
    line = min(
        linear_score(rows, X, start=start), linear_score(rows, X), key=lambda score: score.value
    )
    far = _far_rows(x, rows.y - line.fitted)
    misplaced = _misplaced_rows(x, rows.y, rows.y - line.fitted)
    if (near := ~(far | misplaced)).all():
        return contest(x, rows, line, 2, may_log_y)
    rest = replace(rows, y=rows.y[near], root=rows.root[near])
    plain = linear_score(rest, np.vander(x[near] - x[near].mean(), 2))
    if contest(x[near], rest, plain, 2, may_log_y).better:
        return contest(x, rows, line, 2, may_log_y)
    if (misplaced & ~far).any():
        return Contest(x, line._replace(drift=plain.drift), [], [])
    # Any curve would rest on the far rows alone, so its kind does not matter.
    cut = int(np.flatnonzero(np.diff(near))[-1])
    found = contest(x, rows, line, 2, may_log_y, search=False)
    return replace(found, far=(float(x[cut]), float(x[cut + 1])))


def _far_and_off(x: Floats, residual: Floats) -> Mask:
    away = x - np.median(x)
    return (np.abs(away) > 5 * typical_size(away)) & (np.abs(residual) > 6 * typical_size(residual))


def _misplaced_rows(x: Floats, y: Floats, residual: Floats) -> Mask:
    """A wrong x leaves y among the other rows' values, where a curve would carry it beyond them."""
    far = _far_and_off(x, residual)
    if not 0 < far.mean() <= _MOST_MISPLACED or len(np.unique(x[~far])) < _SMOOTH_FROM:
        return np.zeros_like(far)
    low, high = np.quantile(y[~far], [0.1, 0.9])
    on_line = x[np.abs(residual) <= 6 * typical_size(residual)]
    beyond = far | (x < on_line.min()) | (x > on_line.max())
    # A curve that turns back leaves the line by degrees.
    jumps = np.abs(residual[beyond]).min() > _JUMP * typical_size(residual)
    return beyond & (jumps and low < np.median(y[far]) < high)


def _far_rows(x: Floats, residual: Floats) -> Mask:
    """One tight cluster beyond a wide gap, or else a few rows that lie far out and off the line."""
    gaps = np.diff(x)
    beyond = np.arange(len(x)) > gaps.argmax()
    far = beyond if 2 * beyond.sum() < len(x) else ~beyond
    if not (
        gaps.max() > _FAR_GAP * np.ptp(x)
        and np.ptp(x[far]) < gaps.max() / 2
        and far.mean() <= _MOST_FAR
    ):
        far = _far_and_off(x, residual)
        far &= len(np.unique(x[far])) <= max(3, len(x) / 30) and far.mean() <= 0.1
    return far & (len(np.unique(x[~far])) >= 6)
