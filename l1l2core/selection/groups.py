"""Groups as an explanation: each shifts the common shape, scales it, or has its own parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, stdtr

from ..validation import Floats, Indices, Mask
from . import tuning
from .noise import Form, Plane, Rows, Score, scored
from .planes import GROUP_FORMS, linear_plane

WAYS = ("shift", "scale", "shift and scale", "own")


class Grouping(NamedTuple):
    """The rows differ by the levels of `column`, whose `codes` they have, in one of the `WAYS`."""

    column: str
    codes: Indices
    way: str


def can_be_grouped(parameters: int, rows: int) -> bool:
    return parameters <= min(tuning.MOST_REFITTED, rows / 2)


def grouped_plane(
    rows: Rows, plane: Plane, form: int, grouping: Grouping, forms: Sequence[Form]
) -> Plane | None:
    """Return a plane on which the groups can differ, or None if that takes too many parameters.

    A curve is taken to be linear in its parameters about its fit to all rows, under `form`.
    """
    f, J = plane.f[form], plane.J[form]
    ones = np.ones_like(f)
    varied = {"shift": [ones], "scale": [f], "shift and scale": [ones, f], "own": J}[grouping.way]
    members = grouping.codes == np.unique(grouping.codes)[1:, None]
    if not can_be_grouped(len(J) + len(varied) * len(members), len(f)):
        return None
    X = np.vstack([J, *(members * column for column in varied)]).T
    return linear_plane(rows, X, plane.logged, f, forms, is_near=False)


def grouped_score(
    rows: Rows, plane: Plane, alone: Score, column: str, codes: Indices, ways: Sequence[str] = WAYS
) -> tuple[Grouping, Score] | None:
    """Return the way in which these groups best differ under one shape, and its score."""
    found = []
    forms = list(dict.fromkeys([*GROUP_FORMS, plane.forms[alone.form]]))
    for way in ways:
        grouping = Grouping(column, codes, way)
        if wider := grouped_plane(rows, plane, alone.form, grouping, forms):
            score = scored(rows, wider, max(wider.J.shape[1], alone.parameters))
            found.append((grouping, score._replace(value=score.value + tuning.MARGIN)))
    return min(found, key=lambda each: each[1].value, default=None)


def best_column(rows: Rows, planes: list[Plane], columns: Mapping[str, Indices]) -> str | None:
    """Return the column whose groups improve most on the best of these shapes, if any does enough.

    Drift takes no part, since within each group it would pass for the group's own level.
    """
    rows = replace(rows, follows=None)
    scores = [scored(rows, plane) for plane in planes] if columns else []
    best, found = min((score.value for score in scores), default=0.0), None
    for column, codes in columns.items():
        for plane, alone in zip(planes, scores, strict=True):
            grouped = grouped_score(rows, plane, alone, column, codes)
            if grouped is None or grouped[1].value >= best:
                continue
            if alone.deviance - grouped[1].deviance > tuning.LEAST_GROUP_GAIN * len(rows.y):
                best, found = grouped[1].value, column
    return found


def gather_in_a_group(codes: Indices, is_stray: Mask) -> bool:
    """Return whether some group holds more of the strays than chance would put there."""
    sizes, strays = np.bincount(codes), np.bincount(codes, is_stray)
    chance = bdtrc(np.maximum(strays - 1, 0), sizes, is_stray.mean())[strays > 2]
    return bool((len(sizes) * chance < tuning.CLUSTER_LEVEL).any())


def slopes_within(codes: Indices, x: Floats, residual: Floats) -> bool:
    """Return whether the residuals of a pooled fit rise or fall with x within most groups."""
    slopes = []
    for code in np.unique(codes):
        own_x, own = x[codes == code], residual[codes == code]
        if np.ptp(own_x) > 0:
            slopes.append(np.corrcoef(own_x, own.argsort().argsort())[0, 1])
    if len(slopes) < 3:
        return False
    t = abs(np.mean(slopes)) * len(slopes) ** 0.5 / max(np.std(slopes, ddof=1), 1e-12)
    is_clear = 2 * stdtr(len(slopes) - 1, -t) < tuning.CLUSTER_LEVEL
    return bool(is_clear and abs(np.mean(slopes)) > tuning.LEAST_TREND_WITHIN)
