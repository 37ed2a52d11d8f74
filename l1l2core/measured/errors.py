"""Standard errors and intervals of the fits with errors on both axes."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import stdtr

from ..curves.errors import ErrorRule, curve_uncertainties
from ..inference.errors import KNOWN_DF, Uncertainty
from ..linalg import norm
from ..losses import Loss
from ..shapes import LINEAR
from ..validation import Floats, Mask
from .distances import LineDistances
from .points import Points
from .search import MeasuredFit, MeasuredSearch
from .york import along_the_line, jackknife_root, york_line, york_root

# Where noise makes up nearly all the spread of x, a slope's error grows by at most this factor.
_MOST_DILUTED = 1e3
# Fewer rows than this cannot tell even noise from a constant CV.
_FEWEST_TO_COMPARE = 5


@dataclass(frozen=True, eq=False)
class LineUncertainty(Uncertainty):
    """The slope's interval is even in the line's angle, so it is the same with the axes swapped.

    That is Creasy's (1956). `ratio` is that of the bars on x to those on y.
    """

    ratio: float = field(kw_only=True)

    def limits(self, coef: Floats, level: float) -> Floats:
        limits = super().limits(coef, level)
        if self.ratio > 0:
            steepness = coef[1] * self.ratio
            reach = 2 * self.quantile(level) * self.standard_error[1] * self.ratio
            reach /= 1 + steepness**2
            angles = np.arctan(steepness) + np.array([-0.5, 0.5]) * np.arcsin(min(reach, 1.0))
            limits[1] = np.tan(angles) / self.ratio
            if reach >= 1:
                limits[1] = -np.inf, np.inf
            limits[1, np.abs(angles) >= np.pi / 2] = np.copysign(np.inf, coef[1])
            if np.isinf(limits[1]).any():
                limits[0] = -np.inf, np.inf
        return limits


def measured_uncertainty(
    search: MeasuredSearch,
    loss: Loss,
    fit: MeasuredFit,
    errors: str,
    clusters: Floats | None = None,
    is_trusted: bool = False,
) -> Uncertainty:
    """Return the uncertainty of a fit. If the bars are trusted, it comes from them alone."""
    is_line = isinstance(search.distances, LineDistances)
    if is_line and type(loss) is Loss and errors == "classical":
        return _yorks(search, fit, is_trusted)
    rows, counted = search.search_of(loss)
    rule = ErrorRule(
        errors,
        None if clusters is None else clusters[rows],
        known_noise=search.distances.bar if is_trusted else None,
    )
    found = curve_uncertainties([counted], loss, [fit.inner], [rule])[0]
    scale = found.scale * search.stretch
    if search.shape is not LINEAR:
        return replace(found, scale=scale)
    root = search.distances.derivatives(fit.inner.coef) @ found.cov_factor
    method = found.method.removeprefix("profile intervals, scaled by ")
    if not is_line or type(loss) is Loss:
        return _from_root(method, scale, found.df, fit.coef, root)
    points = search.points.take(rows)
    noise = min(scale, search.noise) if not is_trusted else search.bar
    root = _for_noise_in_x(root, points, fit.coef, noise / search.bar)
    df = found.df
    if errors == "sandwich":
        df = min(df, _rows_that_tell(points, fit.coef, loss.psi(fit.residual[rows], fit.sigma)))
        grown = _under_growing_noise(search, rows, fit.coef)
        if grown is not None and norm(grown[1]) > norm(root[1]):
            root, method = grown, f"{method}, widened since a constant CV is likelier"
    plain = _from_root(method, scale, df, fit.coef, root)
    return LineUncertainty(**vars(plain), ratio=float(np.median(points.x_sd / points.y_sd)))


def _yorks(search: MeasuredSearch, fit: MeasuredFit, is_trusted: bool) -> Uncertainty:
    method, df = "York's, scaled by the scatter", len(fit.residual) - 2.0
    scale = norm(fit.residual) / df**0.5
    if is_trusted:
        method, df = "York's, from the error bars alone", KNOWN_DF
        scale = search.bar
    root = york_root(search.points, fit.coef) * scale / search.bar
    return _from_root(method, scale, df, fit.coef, root)


def jackknife_uncertainty(points: Points, fit: MeasuredFit) -> Uncertainty:
    """Return the uncertainty of Deming's line, as Linnet (1990) gives it."""
    df = len(points.y) - 2.0
    scale = norm(fit.residual) / df**0.5
    return _from_root("jackknife", scale, df, fit.coef, jackknife_root(points))


def _from_root(method: str, scale: float, df: float, coef: Floats, root: Floats) -> Uncertainty:
    error = np.array([norm(row) for row in root])
    t = np.divide(np.abs(coef), error, out=np.where(coef == 0, 0.0, np.inf), where=error != 0)
    return Uncertainty(method, scale, df, error, 2 * stdtr(df, -t), root)


def _rows_that_tell(points: Points, coef: Floats, pulls: Floats) -> float:
    """Return Satterthwaite's degrees of freedom for the slope's sandwich error.

    That error is a sum of squares, and is no surer than the few rows that may make up most of it.
    """
    levers = (points.true_x(coef) - along_the_line(points, coef)[0]) / points.bars_at(coef[1])
    leverage = np.square(levers / norm(levers)) + 1 / len(levers)
    parts = levers * pulls / np.maximum(1 - leverage, 1e-6)
    if not parts.any():
        return np.inf
    # The fourth power of normal noise averages three times the square of its variance.
    return 3 / float(np.sum((parts / norm(parts)) ** 4))


def _under_growing_noise(search: MeasuredSearch, rows: Mask, coef: Floats) -> Floats | None:
    """Return the root of the evenly weighted line's covariance, if the rival's bars are likelier.

    The few high rows then decide the slope, and a sandwich is too small when they happen to agree.
    """
    ordinary = search.ordinary
    if search.rival is None or ordinary.sum() < _FEWEST_TO_COMPARE:
        return None
    even, growing = _scatter(search.points.take(ordinary)), _scatter(search.rival.take(ordinary))
    # Under normal noise, the likelier of two fits has the smaller product of its rows' sds.
    growth = np.log(search.rival.y_sd / search.points.y_sd)[ordinary].mean()
    if growing * np.exp(growth) >= even:
        return None
    points = search.points.take(rows)
    noise = growing * search.rival.take(rows).bars_at(coef[1])
    centre = along_the_line(points, coef)[0]
    levers = points.true_x(coef) - centre
    length = norm(levers)
    slope = levers / length * (noise / length)
    intercept = noise / len(noise) - centre * slope
    return np.linalg.qr(np.column_stack([intercept, slope]))[1].T


def _scatter(points: Points) -> float:
    """Return the scatter about York's line, in bars."""
    intercept, slope = york_line(points)
    distances = (points.y - intercept - slope * points.x) / points.bars_at(slope)
    return norm(distances) / (len(distances) - 2) ** 0.5


def _for_noise_in_x(root: Floats, points: Points, coef: Floats, noise: float) -> Floats:
    """Widen the slope's error, since part of the spread along the line is only noise.

    The tangent plane counts that part as information. `noise` is the scatter, in bars.
    """
    bars = points.bars_at(coef[1])
    centre, spread = along_the_line(points, coef)
    from_noise = noise * norm((points.x_sd / bars) * (points.y_sd / bars))
    factor = 1 / max(1 - min(from_noise / spread, 1.0) ** 2, 1 / _MOST_DILUTED)
    return root + (factor - 1) * np.outer([-centre, 1.0], root[1])
