"""Least squares with errors on both axes: York's line, and Deming's where the bars are constant.

The sum of squares is not convex in the slope. But at each angle the best offset is a weighted mean,
so the angles are scanned, and the root of the derivative is found beside the best (York 2004).
"""

import math
from functools import cache

import numpy as np
import scipy

from ..linalg import norm, row_blocks
from ..validation import Floats
from .points import Frame, Points

_STEP = np.pi / 24
# None of these is upright, where a row with no bar on x would have no variance.
_ANGLES = _STEP * (np.arange(24) - 11.5)
_COS, _SIN = np.cos(_ANGLES), np.sin(_ANGLES)
_SQUARED = np.array([_COS**2, _SIN**2])
_PRODUCTS = np.array([_SIN**2, -2 * _COS * _SIN, _COS**2])
_LINNET_TURNS = 30


def york_line(points: Points) -> Floats:
    """Return the intercept and the slope that minimise Σ (y − a − bx)² / (y_sd² + b² x_sd²)."""
    frame = Frame.of_all(points)
    placed = frame.placed(points)
    u, v = placed.x, placed.y
    variances = np.array([placed.y_sd, placed.x_sd])
    variances = np.square(variances / variances.max())
    variances[0] += 1e-140
    moments = np.array([np.ones(len(u)), u, v, u * u, u * v, v * v])
    of_the_growth = moments * (variances[1] - variances[0])

    @cache
    def at(angle: float) -> tuple[float, float]:
        """Return the best offset at this angle, and half the derivative of its sum of squares."""
        cos, sin = math.cos(angle), math.sin(angle)
        weight = 1 / np.dot((cos * cos, sin * sin), variances)
        total, su, sv, suu, suv, svv = (moments @ weight).tolist()
        offset = (sv * cos - su * sin) / total
        along = suv * (cos * cos - sin * sin) + (svv - suu) * cos * sin
        along -= offset * (sv * sin + su * cos)
        # The bars' own length changes with the angle too.
        total, su, sv, suu, suv, svv = (of_the_growth @ (weight * weight)).tolist()
        squares = svv * cos * cos - 2 * suv * cos * sin + suu * sin * sin
        squares += offset * (offset * total - 2 * (sv * cos - su * sin))
        return offset, -along - squares * cos * sin

    start = float(_ANGLES[_squares_by_angle(moments, variances).argmin()])
    way = -1.0 if at(start)[1] > 0 else 1.0
    end = start + way * _STEP
    for _ in _ANGLES:  # A valley narrower than a step can hide the turn of the derivative.
        if way * at(end)[1] >= 0:
            end = scipy.optimize.brentq(
                lambda angle: at(angle)[1], start, end, xtol=1e-16, maxiter=500
            )
            break
        start, end = end, end + way * _STEP
    return frame.coefficients(at(end)[0], end)


def _squares_by_angle(moments: Floats, variances: Floats) -> Floats:
    sums = np.zeros((6, len(_ANGLES)))
    for rows in row_blocks(variances.shape[1], len(_ANGLES)):
        sums += moments[:, rows] @ (1 / (variances[:, rows].T @ _SQUARED))
    across = sums[2] * _COS - sums[1] * _SIN
    return (sums[3:] * _PRODUCTS).sum(axis=0) - across * across / sums[0]


def along_the_line(points: Points, coef: Floats) -> tuple[float, float]:
    """Return the weighted mean of the rows' estimated true x, and the length of their deviations.

    The weights are 1 over the bars squared, so the length is 1 over the slope's standard error.
    """
    bars, true_x = points.bars_at(coef[1]), points.true_x(coef)
    weight = np.square(bars.min() / bars)
    centre = float(weight @ true_x / weight.sum())
    return centre, norm((true_x - centre) / bars)


def york_root(points: Points, coef: Floats) -> Floats:
    """Return R with RRᵀ York's covariance of the intercept and the slope, from the bars alone."""
    centre, length = along_the_line(points, coef)
    return np.array([[1 / norm(1 / points.bars_at(coef[1])), -centre / length], [0.0, 1 / length]])


def with_linnets_bars(points: Points) -> Points:
    """Return the points with bars in proportion to their estimated true level (Linnet 1990).

    The given bars must be in proportion to (x + y) / 2, and in one ratio.
    """
    level = (points.x + points.y) / 2
    ratio = float(points.x_sd[0] / points.y_sd[0])
    found = points
    for _ in range(_LINNET_TURNS):
        intercept, slope = york_line(found)
        off = (points.y - intercept - slope * points.x) / (1 + (slope * ratio) ** 2)
        x, y = points.x + slope * ratio**2 * off, points.y - off
        share = (x + ratio**2 * y) / (1 + ratio**2) / level
        if not share.min() > 0:  # The line puts some row below zero, which has no CV.
            break
        previous, found = (
            found,
            Points(points.x, points.y, points.x_sd * share, points.y_sd * share),
        )
        if np.allclose(previous.y_sd, found.y_sd, rtol=1e-9, atol=0):
            break
    return found


def jackknife_root(points: Points) -> Floats:
    """Return R with RRᵀ the jackknife's covariance of Deming's intercept and slope.

    The bars must be in one ratio. Each line without one row then comes from the sums of all rows,
    so the work is linear in the rows.
    """
    n, ratio = len(points.x), float(points.x_sd[0] / points.y_sd[0])
    weight = np.square(points.y_sd.min() / points.y_sd)
    x_mean, y_mean = (float(weight @ each / weight.sum()) for each in (points.x, points.y))
    unit = float(np.abs(points.x - x_mean).max())
    u, v = (points.x - x_mean) / unit, (points.y - y_mean) * ratio / unit
    rest = np.maximum(weight.sum() - weight, 1e-300)
    lost = weight * weight.sum() / rest
    suu, suv, svv = (weight @ each - lost * each for each in (u * u, u * v, v * v))
    slopes = np.tan(np.arctan2(2 * suv, suu - svv) / 2)
    heights = -weight / rest * (v - slopes * u) * unit / ratio
    slopes /= ratio
    lines = np.column_stack([heights - slopes * x_mean, slopes])
    lines -= lines.mean(axis=0)
    return np.asarray(np.linalg.qr(lines, mode="r")).T * ((n - 1) / n) ** 0.5
