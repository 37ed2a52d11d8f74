"""A small picture of each shape for the Shape box, drawn through the user's own points."""

import numpy as np

from l1l2core.curves.catalogue import CURVES
from l1l2core.linalg import spread_sample
from l1l2core.selection.design import lives_on_log_scale, on_its_scale
from l1l2core.selection.ranking import Contest
from l1l2core.validation import Floats

WIDTH = 104
HEIGHT = 52
_MOST_POINTS = 60
_MOST_PANELS = 3


def through_the_points(contest: Contest, name: str, is_log: bool) -> str:
    """Return an SVG of the rows and of this shape's fit to them, in black on nothing."""
    grid, curve = contest.curve_of(name)
    y = contest.rows.y
    t = on_its_scale(contest.x, is_log)
    levels, first = np.unique(contest.x, return_index=True)
    along = np.interp(grid, levels, t[first])
    if is_log:
        along = np.where(grid >= levels[levels > 0][0], np.log(grid.clip(1e-300)), along)
    low, high = np.quantile(y, [0.02, 0.98], method="nearest")
    frame = (t.min(), t.max()), (low, high if high > low else low + 1)
    return _svg(_placed(along, curve, *frame), _circles(t, y, *frame))


def _circles(x: Floats, y: Floats, across: tuple[float, float], up: tuple[float, float]) -> str:
    dots = _placed(spread_sample(x, _MOST_POINTS), spread_sample(y, _MOST_POINTS), across, up)
    return "".join(f"<circle cx='{a}' cy='{b}' r='1.4' opacity='0.6'/>" for a, b in dots)


def scatter(predictors: list[Floats], y: Floats) -> str:
    """Return an SVG of y against each of the first few predictors, side by side."""
    shown, circles = predictors[:_MOST_PANELS], ""
    for at, x in enumerate(shown):
        is_whole = ~np.isnan(x + y)
        if is_whole.sum() < 2:
            continue
        x, own = x[is_whole].clip(-1e100, 1e100), y[is_whole].clip(-1e100, 1e100)
        t = on_its_scale(x, lives_on_log_scale(x))
        place = at + (0.85 if len(shown) > 1 else 1) * (t - t.min()) / (np.ptp(t) or 1)
        circles += _circles(
            place, own, (0, len(shown)), (own.min(), own.min() + (np.ptp(own) or 1))
        )
    return _svg([], circles)


def typical(name: str) -> str:
    """Return an SVG of a named curve as it typically looks, or of a line."""
    x = y = np.linspace(0, 1, 40)
    if name in CURVES:
        doses = 10 ** (3 * x - 2) if CURVES[name].on_doses else 10 * x
        y = CURVES[name].predict(doses[:, None], np.array(CURVES[name].example, float))
    return _svg(_placed(x, y, (0.0, 1.0), (y.min(), y.max())))


def _placed(
    x: Floats, y: Floats, across: tuple[float, float], up: tuple[float, float]
) -> list[tuple[float, float]]:
    a = 3 + (WIDTH - 6) * (x - across[0]) / (across[1] - across[0])
    b = HEIGHT - 6 - (HEIGHT - 12) * ((y - up[0]) / (up[1] - up[0])).clip(-5, 5)
    shown = np.isfinite(a + b)
    return list(zip(a[shown].round(1).tolist(), b[shown].round(1).tolist(), strict=True))


def _svg(line: list[tuple[float, float]], more: str = "") -> str:
    path = " ".join(f"{a},{b}" for a, b in line)
    return (
        f"<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {WIDTH} {HEIGHT}'>{more}"
        f"<polyline points='{path}' fill='none' stroke='black' stroke-width='2'/></svg>"
    )
