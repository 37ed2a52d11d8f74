"""One scale for rival explanations: the deviance of y in its own units, plus a price a parameter.

A rival is a shape with the best of several accounts of the noise: Student's t, or normal with
stray rows; even, or growing with the signal; or drifting along x.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from ..curves.descent import Surface, solve_normal
from ..curves.spread import student_fits
from ..curves.starts import median_scale
from ..validation import Floats

# sd ∝ (size + share × its largest) ^ power. The size is |f|, or f's distance from its lowest (1)
# or highest (−1) value. Curves try the first few.
_SPREADS = np.array(
    [
        (0, 1, 0),
        (0.5, 0.01, 0),
        (1, 1e-4, 0),
        (1, 0.01, 0),
        (1, 0.15, 0),
        (1, 0.1, 1),
        (2, 0.05, 1),
        (1, 0.1, -1),
        (2, 0.05, -1),
    ]
)
_CURVE_SPREADS = 6
_DRIFTS = np.array([0.3, 0.5, 0.7, 0.85, 0.95, 0.995])
_MOST_STRAYS, _FEWEST_DRIFTING = 0.35, 20
_LOG_STUDENT = float(gammaln(2.5) - gammaln(2) - np.log(4 * np.pi) / 2)


@dataclass(frozen=True, eq=False)
class Rows:
    """Sorted along x, with far values drawn in. No noise is below `floor`."""

    y: Floats
    root: Floats
    floor: float
    may_drift: bool
    rounded: bool

    def price(self, k: int) -> float:
        n = len(self.y)
        return k * math.log(n) * (n / (n - k - 1)) ** 0.5 if n > k + 1 else np.inf


class Score(NamedTuple):
    """`deviance` is before the price, and `strays` the share of rows that lie far off. `drift`
    is the correlation of neighbours, if that won.
    """

    value: float
    deviance: float
    fitted: Floats
    strays: float
    spread_gain: float  # of the best growing spread over even noise
    drift: float = 0.0


def spreads_for(f: Floats) -> Floats:
    """The sd of each form, for one row of fitted values a form."""
    power, share, side = _SPREADS[: len(f)].T[..., None]
    size = np.where(side == 0, np.abs(f), side * f - (side * f).min(axis=1, keepdims=True))
    return (size / size.max(axis=1, keepdims=True).clip(1e-300) + share) ** power


def _refit(J: Floats, e: Floats, weight: Floats) -> Floats:
    step = solve_normal(J, weight, (J @ (weight * e)[..., None])[..., 0], 1e-12)
    return e - (step[:, None] @ J)[:, 0]


def robust_residual(J: Floats, e: Floats, floor: float) -> Floats:
    """Towards ℓ1 and then Cauchy's loss, on the plane of J (batch, k, n)."""
    for power in (1, 1, 1, 1, 2, 2, 2):
        scale = median_scale(e, J.shape[1], floor) * (0.3 if power == 1 else 1.5)
        e = _refit(J, e, 1 / (1 + np.abs(e / scale) ** power))
    return e


def _student(J: Floats, e: Floats, floor: Floats | float) -> tuple[Floats, Floats]:
    """The residuals and the deviance."""
    k, n = J.shape[1:]
    sd = np.fmax(median_scale(e, k, 0.0), floor)
    for _ in range(5):
        weight = 5 / (4 + np.square(e / sd))
        e = _refit(J, e, weight)
        sd = np.fmax(np.sqrt((weight * e * e).sum(axis=1, keepdims=True) / (n - k)), floor)
    return e, (5 * np.log1p(np.square(e / sd) / 4) + 2 * (np.log(sd) - _LOG_STUDENT)).sum(axis=1)


def _with_strays(
    J: Floats, e: Floats, floor: Floats | float, stray: Floats
) -> tuple[Floats, Floats]:
    """By EM. `stray` is the density of a stray row, which is the same for every rival."""
    k, n = J.shape[1:]
    sd, share = np.fmax(median_scale(e, k, 0.0), floor), np.full((len(e), 1), 0.1)
    for turn in range(7):
        good = (1 - share) * np.exp(-0.5 * np.square(e / sd)) / (sd * (2 * np.pi) ** 0.5)
        density = good + share * stray
        if turn < 6:
            weight = good / density
            e, counted = _refit(J, e, weight), weight.sum(axis=1, keepdims=True)
            sd = np.fmax(
                np.sqrt((weight * e * e).sum(axis=1, keepdims=True) / np.maximum(counted - k, 1)),
                floor,
            )
            share = (1 - counted / n).clip(0.2 / n, _MOST_STRAYS)
    return e, -2 * np.log(density).sum(axis=1)


def scored(rows: Rows, J: Floats, f: Floats, sd: Floats, logged: bool = False) -> Score:
    """Of a shape with the fitted values f (batch, n), and the Jacobians J (batch, k, n) there.

    The first of the batch has even noise. With `logged`, J and f are those of log y.
    """
    y, k = np.log(rows.y) if logged else rows.y, J.shape[1]
    root = rows.root / sd
    to_y = root / rows.y if logged else root
    J = J * root[:, None]
    e = (y - f) * root
    floor = rows.floor * np.median(to_y, axis=1, keepdims=True)
    fits = _student(J, e, floor), _with_strays(J, e, floor, 1 / (np.ptp(rows.y) * to_y))
    deviance = np.nan_to_num(
        np.stack([fit[1] for fit in fits]) - 2 * np.log(to_y).sum(axis=1), nan=np.inf, posinf=np.inf
    )
    value = deviance + np.where((sd != sd[:, :1]).any(axis=1), rows.price(k + 1), rows.price(k))
    noise, form = np.unravel_index(value.argmin(), value.shape)
    fitted = y - fits[noise][0][form] / root[form]
    sizes = np.abs(fits[noise][0][form])
    strays = float(np.mean(sizes > 6 * np.median(sizes)))
    best = Score(
        float(value.min()),
        float(deviance[noise, form]),
        np.exp(fitted) if logged else fitted,
        strays,
        float(value[:, 0].min() - value[:, 1:].min(initial=np.inf)),
    )
    if not rows.may_drift or len(y) < _FEWEST_DRIFTING:
        return best
    drift, deviance = _drifting(J[form], fits[0][0][form], floor[form])
    deviance -= 2 * float(np.log(to_y[form]).sum())
    value = deviance + rows.price(k + 1 + bool(np.ptp(sd[form])))
    return (
        best._replace(value=value, deviance=deviance, drift=drift) if value < best.value else best
    )


def _drifting(J: Floats, e: Floats, floor: Floats) -> tuple[float, Any]:
    """The likeliest AR(1), and its deviance."""
    both = np.vstack([J, e])
    whitened = both - _DRIFTS[:, None, None] * np.pad(both[:, :-1], ((0, 0), (1, 0)))
    whitened[:, :, 0] *= np.sqrt(1 - _DRIFTS**2)[:, None]
    deviance = _student(whitened[:, :-1], whitened[:, -1], floor)[1] - np.log(1 - _DRIFTS**2)
    return float(_DRIFTS[deviance.argmin()]), float(deviance.min())


def linear_score(rows: Rows, X: Floats, logged: bool = False, start: Floats | None = None) -> Score:
    """`start` holds robust fitted values, if some are known."""
    y = np.log(rows.y) if logged else rows.y
    J = np.linalg.qr(X / np.abs(X).max(axis=0).clip(1e-300))[0].T[None]
    if start is None:
        constant = np.median(y) * (J[0] @ np.ones(len(y))) @ J[0]
        start = (
            y
            - robust_residual(J * rows.root, ((y - constant) * rows.root)[None], 1e-9 * np.ptp(y))[
                0
            ]
            / rows.root
        )
    f = np.tile(start, (1 if logged else len(_SPREADS), 1))
    J, sd = J.repeat(len(f), axis=0), np.ones_like(f)
    for _ in range(0 if logged else 2):
        # The low end decides the weights, and only a weighted fit gets it right.
        root = rows.root / (sd := spreads_for(f))
        f[1:] = (
            y
            - _student(J[1:] * root[1:, None], ((y - f) * root)[1:], 1e-9 * np.ptp(y))[0] / root[1:]
        )
    return scored(rows, J, f, sd, logged)


def curve_score(rows: Rows, surface: Surface, theta: Floats) -> Score:
    batch = np.tile(theta, (_CURVE_SPREADS, 1))
    for _ in range(2):
        sd = spreads_for(surface.curve.evaluate(batch, surface.X)[0])
        batch = student_fits(replace(surface, root=surface.root / sd), batch, 6).theta
    f, J = surface.curve.evaluate(batch, surface.X, 2)
    # On its limit, a parameter cannot follow the plane.
    J *= (surface.box.edges(batch) == 0)[..., None]
    return scored(rows, J[:, surface.free], f, sd)
