"""High-breakdown starts for a fit with errors in x, each with the distances that it is for."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..curves.curve import Box, Curve
from ..curves.descent import quiet
from ..curves.fit import searching
from ..design import Design
from ..fits import fit_lse
from ..linalg import spread_rows
from ..losses import LOSSES
from ..solvers.mm.solve import solve_mm
from ..validation import Floats, InputError
from .distances import Distances, LineDistances, ShapeDistances, neighbours, weighted_sum
from .points import Frame, Points

_MOST_PAIRS = 400
_MOST_SCORED_ROWS = 300
_KEPT = 4


class Posed(NamedTuple):
    """A fit of `distances` to the rows X, from these `starts`, within the `box`."""

    distances: Distances
    X: Floats
    starts: Floats
    box: Box
    fix: Mapping[str, float]


def _unlimited(count: int) -> Box:
    infinite = np.full(count, np.inf)
    return Box(-infinite, infinite, np.zeros(count, dtype=bool), np.empty((0, count)))


@quiet
def posed_line(points: Points) -> Posed:
    """Start from the lines through pairs of rows, scored by their better half.

    One gross value can turn the line upright even under Huber's loss, but not under this score.
    """
    frame = Frame.of_the_bulk(points)
    unit = LineDistances.of(frame, 1.0)
    X = unit.rows(points)
    some = X[np.lexsort((X[:, 1] * X[:, 2], X[:, 0]))]
    if len(some) > _MOST_SCORED_ROWS:
        some = some[spread_rows(len(some), _MOST_SCORED_ROWS)]
    first, second = np.triu_indices(len(some), 1)
    if len(first) > _MOST_PAIRS:
        first, second = np.random.RandomState(0).randint(len(some), size=(2, _MOST_PAIRS))
    u, v = some[:, 1], some[:, 2]
    angles = np.arctan((v[second] - v[first]) / (u[second] - u[first]))
    lines = np.column_stack([v[first] * np.cos(angles) - u[first] * np.sin(angles), angles])
    sizes = np.sort(np.abs(unit.distances(lines, some, 0)[0]), axis=1)
    scores = np.square(sizes[:, : (len(some) + 3) // 2]).sum(axis=1)
    starts = lines[np.argsort(scores, kind="stable")[: min(_KEPT, np.isfinite(scores).sum())]]
    if not len(starts):
        raise InputError("No line runs through two of these rows. Check the columns and the bars.")
    bar = float(np.median(unit.bars(starts[0], X)))
    return Posed(LineDistances.of(frame, bar), X, starts, _unlimited(2), {})


def _rows(points: Points, columns_at: Callable[[Floats], Floats]) -> Floats:
    low, high = neighbours(points)
    factor = np.divide(points.x_sd, high - low, out=np.zeros(len(low)), where=high > low)
    parts = (columns_at(x) for x in (points.x, low, high))
    return np.column_stack([*parts, factor, points.y_sd, points.y])


def _root(bars: Floats) -> Floats:
    return np.median(bars) / bars


@quiet
def posed_linear(points: Points, columns_at: Callable[[Floats], Floats]) -> Posed:
    """Start any other linear model from its fits of y on x, with the bars at MM's slope."""
    design = Design(columns_at(points.x))
    to_coef = design.root_inverse_gram
    X = _rows(points, lambda x: columns_at(x) @ to_coef)
    distances, bars = ShapeDistances.of(weighted_sum(design.p), to_coef, 1.0), points.y_sd
    for _ in range(2):
        rows = Design(X[:, : design.p] * _root(bars)[:, None]), points.y * _root(bars)
        robust = solve_mm(*rows).coef
        bars = distances.bars(robust, X)
    starts = np.array([robust, fit_lse(*rows).coef])
    return Posed(
        replace(distances, bar=float(np.median(bars))), X, starts, _unlimited(design.p), {}
    )


@quiet
def posed_curve(
    points: Points,
    columns_at: Callable[[Floats], Floats],
    curve: Curve,
    fix: Mapping[str, float],
    start: Mapping[str, float],
) -> Posed:
    """Start a curve from its fits of y on x, with the bars at MM's slopes."""
    X, bars = _rows(points, columns_at), points.y_sd
    starts = []
    distances = ShapeDistances.of(curve, np.eye(len(curve.names)), 1.0)
    for _ in range(2):
        search = searching(curve, X[:, :1], points.y, _root(bars), fix, start)
        starts.append(search.solve(LOSSES["mm"]).coef)
        bars = distances.bars(starts[-1], X)
        if not np.isfinite(bars).all():
            raise InputError(
                "The curve has no slope at some x, so a bar on x cannot count there. Filter such "
                "rows, or give them a bar of 0."
            )
    with suppress(InputError):
        starts.append(search.solve(LOSSES["lse"]).coef)
    box = replace(search.whole.box, nodes=np.empty((0, len(curve.names))))
    return Posed(replace(distances, bar=float(np.median(bars))), X, np.array(starts), box, fix)
