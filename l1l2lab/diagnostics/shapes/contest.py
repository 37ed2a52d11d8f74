"""Fitting the shapes that compete, from plain values alone."""

import pickle
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from l1l2core import InputError
from l1l2core.curves.catalogue import curve_for
from l1l2core.lazy import lazy
from l1l2core.noise.rounding import recording_step
from l1l2core.selection.candidates import (
    COMMON,
    LINE,
    LOGS,
    POLYNOMIALS,
    Candidate,
    curve_candidate,
    linear_candidate,
    robust_line,
)
from l1l2core.selection.design import on_its_scale
from l1l2core.selection.noise import Rows
from l1l2core.selection.ranking import Contest, Ranking, ranked
from l1l2core.validation import Floats, Indices, Mask

from ...common.stages import stage
from ...models.model import chosen_curve
from ...reading.table import Table
from ...spec.formula import CurveChoice
from .experiment import Experiment


class OwnShape(NamedTuple):
    """The user's model, where it is none of the listed shapes or has fixed parameters.

    `start` holds a typed formula's parameters, or a linear model's fitted values.
    """

    name: str
    X: Floats
    curve: CurveChoice | None
    start: Floats | None


@dataclass(frozen=True, eq=False)
class ContestInputs:
    """All that a ranking is made from. Few remedies change it, so it is seldom made twice."""

    positions: Indices
    predictors: dict[str, Floats]
    y: Floats
    root: Floats
    follows: Mask | None
    groupings: dict[str, Indices]
    design: Experiment
    has_one_x: bool
    step: float  # in which y is recorded. With one x it is found anew, so that no shape has a say.
    bar: float  # the usual error bar on y, or 0
    may_log_y: bool
    own: OwnShape | None
    compared: tuple[str, ...]

    @lazy
    def _content(self) -> bytes:
        return pickle.dumps([getattr(self, each.name) for each in fields(self)])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ContestInputs) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)


@dataclass(frozen=True, eq=False)
class RankedShapes:
    """The `ranking` of the rows at these `positions`. There is a `contest` for one predictor."""

    positions: Indices
    ranking: Ranking
    contest: Contest | None = None


@stage(keep=256)
def rank_shapes(table: Table, inputs: ContestInputs) -> RankedShapes:
    """Rank the shapes. The `table` only holds the results, for all models made from it."""
    y, step = inputs.y, inputs.step
    x = next(iter(inputs.predictors.values()))
    if inputs.has_one_x:
        line = robust_line(x, Rows.of(y, np.ones(len(y)), 0.0))
        step = 0.0 if line is None else recording_step(y, y - line, 2)
    rows = Rows.of(y, inputs.root, step, inputs.follows)
    # A shape earns nothing by passing closer to the points than their error bars warrant.
    rows = replace(rows, floor=max(rows.floor, inputs.bar))
    own = _own_shapes(inputs, rows)
    if not inputs.has_one_x:
        return RankedShapes(
            inputs.positions, ranked(own, {each.name: each.alone for each in own}, None)
        )
    contest = Contest(x, rows, inputs.may_log_y, inputs.groupings, own)
    if inputs.compared:
        contest.add_curves(COMMON)
    return RankedShapes(inputs.positions, _ranking_of(contest, inputs.design), contest)


@np.errstate(all="ignore")
def _own_shapes(inputs: ContestInputs, rows: Rows) -> list[Candidate]:
    """Fit the shape that the user has chosen, and those that were given to compare."""
    own, predictors, found = inputs.own, inputs.predictors, []
    if own and own.curve:
        with suppress(InputError):  # A group may be too small without what it shares.
            curve = chosen_curve(own.curve, tuple(predictors))
            found.append(
                curve_candidate(own.name, curve, own.X, rows, dict(own.curve.fix), own.start)
            )
    elif own:
        found.append(linear_candidate(own.name, rows, own.X, start=own.start))
    for shape in inputs.compared:
        if shape == LINE and not inputs.has_one_x:
            plain = np.column_stack([np.ones(len(rows.y)), *predictors.values()])
            found.append(linear_candidate(LINE, rows, plain))
        elif shape not in (own and own.name, LINE, *POLYNOMIALS, *LOGS):
            with suppress(InputError):  # `require_comparable` has told the user why.
                found.append(compared_candidate(shape, predictors, rows))
    return list({each.name: each for each in found}.values())


def compared_candidate(shape: str, values: dict[str, Floats], rows: Rows) -> Candidate:
    curve = curve_for(shape, tuple(values))
    name = curve.name if curve.layout else shape
    return curve_candidate(name, curve, np.column_stack(list(values.values())), rows)


@stage(keep=2)
def with_curves(found: RankedShapes, design: Experiment, names: tuple[str, ...]) -> RankedShapes:
    """Return the ranking with these named curves fitted too, although they had no chance to win."""
    assert found.contest
    contest = found.contest.copy()
    contest.add_curves(list(names))
    return RankedShapes(found.positions, _ranking_of(contest, design), contest)


def _ranking_of(contest: Contest, design: Experiment) -> Ranking:
    scale = None if design.is_dilution else on_its_scale(contest.x, design.is_log)
    return contest.guarded_ranking(scale, design.expected)
