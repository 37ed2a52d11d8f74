"""The contest of shapes. It sorts the rows first, so their order cannot matter."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...curves.catalogue import CURVES
from ...curves.search import CurveSearch, quiet
from ...linalg import nonzero_size, spread_rows
from ...validation import Floats, Indices, InputError
from .scoring import Rows, Score, curve_score, linear_score

# By how much a rival must beat the present shape, beyond the price of its parameters.
MARGIN, _DRIFT_MARGIN = 3.0, 6.0
_MURKY_MARGIN = 12.0  # for a rival that itself needs many strays, and so could pick its rows
CLOSE = 4.0
MOST_ROWS = 400
_WORTH_A_LOOK = 5.0  # the gain in deviance of a flexible fit, without which no curve is searched
_COMMON = ("power", "saturation", "decay", "growth", "logistic", "sigmoid")
_RARE, _RARITY = ("peak", "lorentzian", "sine", "two-decays"), 2.0
_SMOOTH_FROM = 12  # distinct x
_FAR_GAP, _MOST_FAR = 0.25, 0.25  # of the range of x, and of the rows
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
    return Rows(y, root, max(step / 4, 1e-9 * np.ptp(y)), may_drift)


def beats(rival: Rival, present: Score, parameters: int, rows: Rows) -> bool:
    """The present shape wins ties, and a rival that is no larger pays for one parameter more."""
    margin = MARGIN + max(rows.price(parameters + 1) - rows.price(rival.parameters), 0.0)
    margin += _DRIFT_MARGIN * (bool(present.drift) + bool(rival.score.drift))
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
            score = curve_score(rows, surface, search.robust_starts[0])
            found.append(Rival(name, score._replace(value=score.value + rarity), search.p))
    return found


@quiet
def contest(
    x: Floats, rows: Rows, present: Score, parameters: int, may_log_y: bool, thorough: bool = False
) -> Contest:
    """`x` is sorted. Unless `thorough`, curves are searched only if a flexible fit gains enough."""
    rivals = _linear_rivals(x, rows, may_log_y)
    gains = [
        present.deviance - r.score.deviance - max(r.parameters - parameters - 2, 0) * 2.5
        for r in rivals
    ]
    if thorough or max(gains, default=0.0) > _WORTH_A_LOOK:
        rivals += _curve_rivals(x, rows, _COMMON, 0.0)
        best = min(rivals, key=lambda rival: rival.score.value)
        if (
            best.name.startswith((UNNAMED, "cubic", "parabola", "ranks"))
            or best.score.drift
            or best.name == "decay"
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
    found, near = contest(x, rows, line, 2, may_log_y), _without_far_cluster(x)
    if not found.better or near is None:
        return found
    rest = replace(rows, y=rows.y[near], root=rows.root[near])
    X = np.vander(x[near] - x[near].mean(), 2)
    plain = linear_score(rest, X)
    if contest(x[near], rest, plain, 2, may_log_y).better:
        return found
    cut = near.stop if near.stop < len(x) else near.start
    return replace(found, far=(float(x[cut - 1]), float(x[cut])))


def _without_far_cluster(x: Floats) -> slice | None:
    """The rows on the crowded side of a wide gap, if those beyond it are few and close together."""
    gaps = np.diff(x)
    cut, gap = int(gaps.argmax()) + 1, gaps.max()
    near, far = (slice(0, cut), slice(cut, len(x)))[:: 1 if 2 * cut > len(x) else -1]
    apart = gap > _FAR_GAP * np.ptp(x) and np.ptp(x[far]) < gap / 2
    return (
        near
        if apart and len(x[far]) <= _MOST_FAR * len(x) and len(np.unique(x[near])) >= 6
        else None
    )
