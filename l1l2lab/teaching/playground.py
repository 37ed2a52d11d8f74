"""Everything the playground draws, computed here so that the browser needs no solver."""

from functools import lru_cache
from typing import Any, TypeGuard

import numpy as np

from l1l2core import Design, InputError, coefficient_ranges, fit_mm, leverage_constants
from l1l2core.curves.catalogue import CURVES
from l1l2core.curves.search import CurveSearch
from l1l2core.fits import ESTIMATORS, fit_all
from l1l2core.losses import LOSSES
from l1l2core.measured.points import Points as BothNoisy
from l1l2core.measured.search import MeasuredSearch
from l1l2core.measured.starts import posed_line
from l1l2core.shapes import LINEAR
from l1l2core.solutions import AnyFit, CurveFit
from l1l2core.validation import Floats

from ..common.phrases import plural
from ..report.figures.style import GREY, NOISE, OUTLIER, TRUTH
from ..spec.fits import fit_kind, fit_label
from .answers import ACROSS, BOTH, Shown, answer
from .lessons import SIDE, Lesson, Points

FEWEST_POINTS = 3
MOST_POINTS = 60
_CURVE_REACH = 4.0
_BAND_SECONDS = 1.0
# The steps are finest near 0, where a saturation curve bends most.
_PATH = np.linspace(0, (SIDE + 1) ** 0.5, 60) ** 2
_LABELS = {"l1l2": "ℓ1□ℓ2 (Huber)", "mm": "Cross-check (MM)"}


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
def _bracket(x: tuple[float, ...]) -> tuple[int, int]:
    constants = leverage_constants(np.column_stack([np.ones(len(x)), x]))
    return constants.m_lower, constants.m_upper


def _survival(drawn: Shown) -> str:
    lesson, (m, most) = drawn.lesson, drawn.survives
    if lesson.curve:
        return "A curve has no m(X): these are the best fits found."
    if lesson.noisy_x:
        return "m(X) takes x as exact, so nothing is proven here."
    if lesson.wrong_rows:
        verdict = "the band no longer holds. Press Reset"
        if lesson.keeps_its_band(drawn.x, drawn.y):
            verdict = "the solid line cannot leave the band"
        moved = plural(lesson.moved_count(drawn.y), "point")
        return f"{moved} moved, {lesson.wrong_rows} allowed: {verdict}."
    if most == 0:
        return "m(X) = 0: a single wrong y value can carry the robust lines off without limit."
    if m < most:
        return f"The robust lines stay bounded with m(X) wrong y values. It is {m} to {most}."
    return (
        f"m(X) = {m}: with up to {plural(m, 'wrong y value')}, however far off, the robust lines "
        "stay bounded. They can still tilt."
    )


@lru_cache(maxsize=64)
def _band(points: Points, sigma: float, k: int) -> list[list[float]]:
    """Return rows of x, low and high for the band that k wrong responses cannot make the fit leave.

    The chords between the rows are proven too, since the upper edge is convex.
    """
    x, y = np.array(points).T
    grid = np.linspace(-1, SIDE + 1, 13)
    X, rows = (np.column_stack([np.ones(len(each)), each]) for each in (x, grid))
    ranges = coefficient_ranges(X, y, k, sigma, _BAND_SECONDS, at=rows)
    return np.column_stack([grid, ranges.proven.clip(-100 * SIDE, 100 * SIDE)]).tolist()


def prove_band(lesson: Lesson, sigma: float) -> None:
    """Compute the lesson's band, if it has one, so that `scene` later finds it in the cache."""
    if lesson.wrong_rows:
        _band(lesson.points, sigma, lesson.wrong_rows)


def _style(name: str) -> dict[str, Any]:
    if name == BOTH:
        return {"name": name, "label": "Errors in x too", "colour": "#9467BD", "dash": "dashdot"}
    kind = fit_kind(name)
    return {"name": name, "label": kind.label, "colour": kind.colour, "dash": kind.dash}


def _fits(lesson: Lesson, x: Floats, y: Floats, sigma: float) -> dict[str, Any]:
    if np.ptp(x) < 1e-6:
        raise InputError("All the points share one x, so no line fits. Move one sideways.")
    if lesson.curve:
        search = CurveSearch(CURVES[lesson.curve], x[:, None], y)
        return {key: search.solve(LOSSES[key], sigma) for key in ESTIMATORS}
    design = Design(np.column_stack([np.ones(len(x)), x]))
    fits: dict[str, Any] = dict(fit_all(design, y, sigma))
    if lesson.shows_mm:
        fits["mm"] = fit_mm(design, y)
    if lesson.noisy_x:
        if np.ptp(y) < 1e-6:
            raise InputError("All the points share one y. Move one up or down.")
        points = BothNoisy(x, y, np.ones(len(x)), np.ones(len(x)))
        fits[BOTH] = MeasuredSearch(points, posed_line(points), LINEAR).solve(LOSSES["l1l2"], sigma)
    return fits


def _is_bent(fit: AnyFit) -> TypeGuard[CurveFit]:
    return isinstance(fit, CurveFit) and fit.shape is not LINEAR


def _heights(fit: AnyFit, x: Floats) -> Floats:
    return fit.predict(x) if _is_bent(fit) else fit.coef[0] + fit.coef[1] * x


def _line(name: str, fit: AnyFit) -> dict[str, Any]:
    """Return a fit as it is drawn. A curve has a `path`, and a line needs only its `coef`."""
    path = None
    if _is_bent(fit):
        path = np.column_stack([_PATH, fit.predict(_PATH)]).round(3).tolist()
    return _style(name) | {"coef": fit.coef.tolist(), "path": path}


def _loss_panel(name: str, drawn: Shown, my_line: Points | None) -> dict[str, Any]:
    """Return a fit's loss and influence, as curves and at the points, and its loss on my line."""
    loss = fit_kind(name).loss
    sigma = drawn.sigma
    residual = drawn.residuals[name]
    largest = max(np.abs(drawn.residuals[key]).max() for key in ESTIMATORS)
    reach = max(_CURVE_REACH, float(np.ceil(largest)))
    # A loss is straight beyond its bend, so only the part within needs points.
    bend, count = {"l1l2": (min(sigma, reach), 11), "l1": (1e-6, 2), "lse": (reach, 19)}[name]
    grid = np.array([-reach, *np.linspace(-bend, bend, count), reach])
    mine = None
    if my_line:
        (x0, y0), (x1, y1) = my_line
        mine = float(loss.rho(drawn.y - y0 - (y1 - y0) / (x1 - x0) * (drawn.x - x0), sigma).sum())
    curve, dots = ([r, loss.rho(r, sigma), loss.psi(r, sigma)] for r in (grid, residual))
    return {
        "curve": np.round(curve, 4).tolist(),
        "dots": np.round(dots, 4).tolist(),
        "loss": float(dots[1].sum()),
        "myLoss": mine,
    }


def _drawn(lesson: Lesson, x: Floats, y: Floats, sigma: float, fits: dict[str, Any]) -> Shown:
    is_counted = not (lesson.curve or lesson.wrong_rows or lesson.noisy_x)
    return Shown(
        lesson,
        x,
        y,
        sigma,
        heights={key: _heights(fit, ACROSS) for key, fit in fits.items()},
        residuals={key: fit.residual for key, fit in fits.items()},
        survives=_bracket(tuple(sorted(x.tolist()))) if is_counted else (0, 0),
        undecided=tuple(key for key, fit in fits.items() if not getattr(fit, "unique", True)),
        unconverged=tuple(key for key, fit in fits.items() if not fit.converged),
    )


def _frame(lesson: Lesson, sigma: float) -> dict[str, Any]:
    """Return what no drag changes. The legend is of that kind, or it would move the chart."""
    names = [*ESTIMATORS, "mm"] if lesson.shows_mm else list(ESTIMATORS)
    if lesson.noisy_x:
        names.append(BOTH)
    along = _PATH if lesson.curve else np.array([-1, SIDE + 1])
    truth = np.column_stack([along, lesson.truth_at(along)]).round(3).tolist()
    return {
        "sigma": sigma,
        "truth": truth if lesson.shows_truth else None,
        "band": _band(lesson.points, sigma, lesson.wrong_rows) if lesson.wrong_rows else None,
        "keys": [
            _style(name) | {"label": _LABELS.get(name) or _style(name)["label"]} for name in names
        ],
        "limits": {"side": SIDE, "fewest": FEWEST_POINTS, "most": MOST_POINTS},
        "colours": {"point": GREY, "b": NOISE, "s": OUTLIER, "truth": TRUTH},
        "lesson": lesson.key,
    }


def scene(points: Points, sigma: float, my_line: Points | None, lesson: Lesson) -> dict[str, Any]:
    """Return all that the playground draws. `my_line` is two points on the user's own line."""
    drawing = _frame(lesson, sigma) | {"points": points, "mine": my_line}
    x, y = np.array(points).T
    try:
        fits = _fits(lesson, x, y, sigma)
    except InputError as error:
        drawn = None
        drawing |= {"fits": [], "checks": [], "remarks": [], "survival": str(error)}
    else:
        drawn = _drawn(lesson, x, y, sigma, fits)
        remarks = [f"{_style(key)['label']} has not converged." for key in drawn.unconverged]
        remarks += [f"{fit_label(key)} is not unique: other lines tie." for key in drawn.undecided]
        drawing |= {
            "fits": [
                _line(key, fits[key]) | _loss_panel(key, drawn, my_line) for key in ESTIMATORS
            ],
            "checks": [_line(key, fit) for key, fit in fits.items() if key not in ESTIMATORS],
            "remarks": remarks,
            "survival": _survival(drawn),
            "fitted": fits["l1l2"].fitted.tolist(),
            "b": fits["l1l2"].residual.clip(-sigma, sigma).tolist(),
        }

    def at_sigma(other: float) -> Shown:
        return _drawn(lesson, x, y, other, _fits(lesson, x, y, other))

    said = answer(lesson, drawn, at_sigma)
    return drawing | {"answer": said._asdict() if said else None}
