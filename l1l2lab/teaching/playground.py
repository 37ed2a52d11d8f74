"""Everything the playground draws, computed here so that the browser needs no solver."""

from functools import lru_cache
from time import thread_time
from typing import Any

import numpy as np

from l1l2core import Design, InputError, coefficient_ranges, fit_mm, leverage_constants
from l1l2core.curves.catalogue import CURVES
from l1l2core.curves.search import CurveSearch
from l1l2core.fits import ESTIMATORS, fit_all
from l1l2core.losses import LOSSES
from l1l2core.solutions import AnyFit, CurveFit
from l1l2core.validation import Floats

from ..analysis.fits import fit_kind, fit_label
from ..analysis.phrases import plural
from ..presentation.figures.style import GREY, NOISE, OUTLIER, TRUTH
from .lessons import TRUE_LINE, Lesson, Points

SIDE = 10.0
FEWEST_POINTS = 3
MOST_POINTS = 60
SIGMAS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1.1, 1.5, 2.0, 3.0, 4.0, 6.0, 10.0)
_CURVE_REACH = 4.0
_BAND_CPU_SECONDS = 0.8


def checked_points(values: Any, fewest: int = FEWEST_POINTS) -> Points:
    """Return the points that a browser or a link sent, or refuse them if they are not valid."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the points are not pairs of numbers") from None
    if array.shape[1:] != (2,) or not fewest <= len(array) <= MOST_POINTS:
        raise InputError(f"there must be {fewest} to {MOST_POINTS} points")
    if not ((array >= 0) & (array <= SIDE)).all():
        raise InputError(f"a point lies outside 0 to {SIDE:g}")
    return tuple((x, y) for x, y in array.tolist())


@lru_cache(maxsize=256)
def _survival(x: tuple[float, ...]) -> str:
    constants = leverage_constants(np.column_stack([np.ones(len(x)), x]))
    m = constants.m_lower
    if m < constants.m_upper:
        return f"m(X) is between {m} and {constants.m_upper}."
    if m == 0:
        return "m(X) = 0: a single wrong y can break the robust lines."
    return f"m(X) = {m}: the robust lines are sure to survive {plural(m, 'wrong y value')}."


@lru_cache(maxsize=64)
def _band(points: Points, sigma: float, k: int) -> list[list[float]]:
    """Return rows of x, low and high for the band that k wrong responses cannot make the fit leave.

    The chords between the rows are proven too, since the upper edge is convex.
    """
    x, y = np.array(points).T
    grid = np.linspace(-1, SIDE + 1, 13)
    X, rows = (np.column_stack([np.ones(len(each)), each]) for each in (x, grid))
    # Every visitor gets this band, so a proof that a busy moment cut short is tried again.
    for seconds in (1.0, 4.0, 16.0):
        started = thread_time()
        ranges = coefficient_ranges(X, y, k, sigma, seconds, at=rows)
        tight = (np.ptp(ranges.proven, axis=1) <= 1.01 * np.ptp(ranges.reached, axis=1)).all()
        if tight or thread_time() - started > _BAND_CPU_SECONDS:
            break
    return np.column_stack([grid, ranges.proven.clip(-100 * SIDE, 100 * SIDE)]).tolist()


def prove_band(lesson: Lesson, sigma: float) -> None:
    """Compute the lesson's band, if it has one, so that `scene` later finds it in the cache."""
    if lesson.wrong_rows:
        _band(lesson.points, sigma, lesson.wrong_rows)


def _band_lesson(points: Points, sigma: float, lesson: Lesson) -> dict[str, Any]:
    moved = sum(now != then for now, then in zip(points, lesson.points, strict=False))
    k = lesson.wrong_rows
    holds = moved <= k and [x for x, _ in points] == [x for x, _ in lesson.points]
    verdict = (
        "the solid line cannot leave the band" if holds else "the band no longer holds. Press Reset"
    )
    return {
        "band": _band(lesson.points, sigma, k),
        "survival": f"{plural(moved, 'point')} moved, {k} allowed: {verdict}.",
    }


def _line(name: str, label: str, coef: Floats) -> dict[str, Any]:
    return {
        "name": name,
        "label": label,
        "colour": fit_kind(name).colour,
        "dash": fit_kind(name).dash,
        "coef": coef.tolist(),
    }


def _curve_fits(shape: str, x: Floats, y: Floats, sigma: float) -> dict[str, Any]:
    search = CurveSearch(CURVES[shape], x[:, None], y)
    return {key: search.solve(LOSSES[key], sigma) for key in ESTIMATORS}


def _path(fit: AnyFit) -> list[list[float]] | None:
    """Return points along a fitted curve, or None for a line, which needs only its coefficients."""
    if not isinstance(fit, CurveFit):
        return None
    grid = np.linspace(0, (SIDE + 1) ** 0.5, 60) ** 2
    return np.column_stack([grid, fit.predict(grid)]).round(3).tolist()


def scene(points: Points, sigma: float, my_line: Points | None, lesson: Lesson) -> dict[str, Any]:
    """Return all that the playground draws. `my_line` is two points on the visitor's own line."""
    drawing: dict[str, Any] = {
        "points": points,
        "sigma": sigma,
        "mine": my_line,
        "truth": TRUE_LINE if lesson.shows_truth else None,
        "limits": {"side": SIDE, "fewest": FEWEST_POINTS, "most": MOST_POINTS},
        "colours": {"point": GREY, "b": NOISE, "s": OUTLIER, "truth": TRUTH},
        "fits": [],
        "checks": [],
    }
    x, y = np.array(points).T
    if np.ptp(x) < 1e-6:
        return drawing | {
            "survival": "All the points share one x, so no line fits. Move one sideways."
        }
    design = Design(np.column_stack([np.ones(len(x)), x]))
    try:
        fits = _curve_fits(lesson.curve, x, y, sigma) if lesson.curve else fit_all(design, y, sigma)
    except InputError as error:
        return drawing | {"survival": str(error)}
    if lesson.shows_mm:
        mm = fit_mm(design, y)
        drawing["checks"] = [_line("mm", fit_label("mm", mm.converged), mm.coef)]
    reach = max(
        _CURVE_REACH, *(float(np.ceil(np.abs(fit.residual).max())) for fit in fits.values())
    )
    # A loss is straight beyond its bend, so only the part within needs points.
    bends = {"l1l2": (min(sigma, reach), 11), "l1": (1e-6, 2), "lse": (reach, 19)}
    for name, fit in fits.items():
        loss, (bend, count) = fit_kind(name).loss, bends[name]
        grid = np.array([-reach, *np.linspace(-bend, bend, count), reach])
        at_points = loss.rho(fit.residual, sigma), loss.psi(fit.residual, sigma)
        mine = None
        if my_line:
            (x0, y0), (x1, y1) = my_line
            mine = float(loss.rho(y - y0 - (y1 - y0) / (x1 - x0) * (x - x0), sigma).sum())
        label = fit_label(name, fit.converged)
        if not getattr(fit, "unique", True):
            label += " (not unique)"
        drawing["fits"].append(
            {
                **_line(name, label, fit.coef),
                "path": _path(fit),
                "curve": np.round([grid, loss.rho(grid, sigma), loss.psi(grid, sigma)], 4).tolist(),
                "dots": np.round([fit.residual, *at_points], 4).tolist(),
                "loss": float(at_points[0].sum()),
                "myLoss": mine,
            }
        )
    b = fits["l1l2"].residual.clip(-sigma, sigma)
    drawing["fitted"] = fits["l1l2"].fitted.tolist()
    if lesson.curve:
        return drawing | {
            "b": b.tolist(),
            "survival": "A curve has no m(X): these are the best fits found.",
        }
    if lesson.wrong_rows:
        return drawing | {"b": b.tolist()} | _band_lesson(points, sigma, lesson)
    return drawing | {"b": b.tolist(), "survival": _survival(tuple(sorted(x.tolist())))}
