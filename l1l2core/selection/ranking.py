"""One ranking of shape, groups and noise, and the pick that the design makes among tied shapes."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..curves.descent import quiet
from ..validation import Floats, Indices, Mask
from . import tuning
from .candidates import (
    ANYTHING,
    COMMON,
    KNOTTED,
    LINE,
    POLYNOMIALS,
    RARE,
    SMOOTH,
    Candidate,
    Expected,
    linear_rivals,
    named_curve,
    polynomial,
    robust_line,
)
from .far_rows import far_cluster, misplaced_rows
from .groups import WAYS, Grouping, best_column, grouped_score
from .noise import Rows, Score


class Ranked(NamedTuple):
    """`value` is the score with the shape's handicap. A `sound` shape may win a tie.

    A growing spread counts among the `parameters`, and the groups do not.
    """

    name: str
    value: float
    parameters: int
    sound: bool = True
    swings: bool = False
    is_a_copy: bool = False  # a formula of the user's that is one of the listed shapes


@dataclass(frozen=True, eq=False)
class Ranking:
    """The shapes, the best first. `smooth` is the value of a curve that is none of them.

    `expected` says what the design favours. If it `is_guarded`, the line is put first
    because only a few far rows speak against it. `far` is the gap to them, unless their
    x seems wrong. A `stand_in` is picked in place of a winner that cannot be fitted to all rows.
    """

    shapes: list[Ranked]
    smooth: float = np.inf
    expected: Expected = ANYTHING
    grouping: Grouping | None = None
    scores: Mapping[str, Score] = field(default_factory=dict)
    is_guarded: bool = False
    far: tuple[float, float] | None = None
    stand_in: str = ""

    def __getitem__(self, name: str) -> Ranked:
        return next(each for each in self.shapes if each.name == name)

    def behind(self, shape: Ranked) -> float:
        """Return how far a shape is behind the best. A line that is beaten has lost its margin."""
        line = next((each.value for each in self.shapes if each.name == LINE), None)
        is_beaten_line = shape.value == line and self.shapes[0].value < line
        return shape.value - self.shapes[0].value + (tuning.MARGIN if is_beaten_line else 0.0)

    @property
    def in_order(self) -> list[Ranked]:
        return sorted(self.shapes, key=self.behind)

    @property
    def tied(self) -> list[Ranked]:
        """The shapes that the data cannot tell from the best, which is among them."""
        return [each for each in self.shapes if self.behind(each) < tuning.MARGIN]

    @property
    def pick(self) -> Ranked:
        """The straight line unless it is beaten, and else the tied shape that suits the design."""
        if self.stand_in:
            return self[self.stand_in]
        line = next((each.value for each in self.shapes if each.name == LINE), np.inf)
        better = [each for each in self.shapes if each.value < line and not each.swings]
        if not better:
            return self[LINE] if line < np.inf else self.shapes[0]
        tied = [each for each in better if each.value < better[0].value + tuning.MARGIN]
        return min(tied, key=self._preference)

    def _preference(self, shape: Ranked) -> tuple[object, ...]:
        is_unexpected = shape.name not in self.expected.favoured
        return (
            not shape.sound,
            is_unexpected,
            shape.is_a_copy,
            shape.parameters,
            shape.name in POLYNOMIALS,
            shape.value,
        )


class Contest:
    """The shapes of one predictor, each fitted when it is first needed.

    `columns` holds the codes of each column that may group the rows. `own` are the user's shapes.
    """

    def __init__(
        self,
        x: Floats,
        rows: Rows,
        may_log_y: bool,
        columns: Mapping[str, Indices] = {},
        own: Sequence[Candidate] = (),
    ) -> None:
        self.x = x
        self.rows = rows
        self.columns = columns
        self.may_log_y = may_log_y
        with np.errstate(all="ignore"):
            linear = [
                polynomial(LINE, x, rows, robust_line(x, rows)),
                *linear_rivals(x, rows, may_log_y),
            ]
        self.candidates = {each.name: each for each in (*linear, *own)}
        self._tried = set(self.candidates)
        self._grouped: dict[tuple[str, str], tuple[Grouping, Score] | None] = {}

    def copy(self) -> "Contest":
        """Return a contest that can take more curves, and leaves this one as it is."""
        other = copy(self)
        other.candidates = dict(self.candidates)
        other._tried = set(self._tried)
        other._grouped = dict(self._grouped)
        return other

    @quiet
    def curve_of(self, name: str) -> tuple[Floats, Floats]:
        """Return a shape as it runs through all rows, in points to draw."""
        candidate, levels = self.candidates[name], np.unique(self.x)
        if candidate.at is None:
            order = np.argsort(self.x)
            return self.x[order], candidate.alone.fitted[order]
        steps = max(120 // len(levels), 1)
        grid = np.interp(np.arange(0, len(levels) - 0.999, 1 / steps), range(len(levels)), levels)
        return grid, candidate.at(grid)

    @quiet
    def add_curves(self, names: Sequence[str]) -> None:
        for name in names:
            if name not in self._tried and (found := named_curve(name, self.x, self.rows)):
                self.candidates[name] = found
            self._tried.add(name)

    def _with_groups(self, name: str, column: str) -> tuple[Grouping, Score] | None:
        """Return a shape's best way of grouping. The likeliest shapes try all, the rest theirs."""
        if (name, column) not in self._grouped:
            by_score = sorted(self.candidates.values(), key=lambda each: each.alone.value)
            leaders = [LINE, *(each.name for each in by_score[: tuning.LEADING_SHAPES])]
            ways = list(WAYS)
            if name not in leaders:
                found = (self._with_groups(leader, column) for leader in leaders)
                ways = list(dict.fromkeys(each[0].way for each in found if each))
            each, codes = self.candidates[name], self.columns[column]
            self._grouped[name, column] = grouped_score(
                self.rows, each.plane, each.alone, column, codes, ways
            )
        return self._grouped[name, column]

    def _scores(self, column: str | None) -> dict[str, Score]:
        """Return each shape's score, with the groups of this column where that is better."""
        scores = {}
        for name, each in self.candidates.items():
            scores[name] = each.alone
            grouped = self._with_groups(name, column) if column else None
            if grouped and grouped[1].value < each.alone.value:
                scores[name] = grouped[1]
        return scores

    def _search_what_may_win(self, column: str | None) -> None:
        scores = self._scores(column)
        line = scores[LINE]
        gains = (
            line.deviance
            - each.deviance
            - tuning.GAIN_BY_CHANCE * max(each.parameters - line.parameters - 1, 0)
            for each in scores.values()
        )
        if max(gains) <= tuning.WORTH_A_SEARCH:
            return
        self.add_curves([*COMMON, *KNOTTED])
        scores = self._scores(column)
        best = min(scores, key=lambda name: scores[name].value)
        if best in (SMOOTH, *POLYNOMIALS):
            self.add_curves(RARE)
        elif best in ("decay", "power", "log both", "logistic"):
            self.add_curves(["two-decays", "logistic5"] if best == "logistic" else ["two-decays"])

    @quiet
    def differing_column(self, columns: Mapping[str, Indices], expected: Expected) -> str | None:
        """Return the column whose groups differ most clearly, if any do.

        Groups far apart hide their shape, so they are tried on a smooth curve too.
        """
        named = [each for each in self.candidates.values() if each.name != SMOOTH]
        best = min(named, key=lambda each: each.alone.value + each.handicap(expected))
        shapes = [self.candidates[LINE], best, self.candidates.get(SMOOTH, best)]
        return best_column(self.rows, [each.plane for each in dict.fromkeys(shapes)], columns)

    @quiet
    def ranking(self, expected: Expected = ANYTHING) -> Ranking:
        self.add_curves(expected.always_tried)
        self._search_what_may_win(None)
        if column := self.differing_column(self.columns, expected):
            self._search_what_may_win(column)
        found = ranked(list(self.candidates.values()), self._scores(column), self.x, expected)
        if column is None:
            return found
        if found.pick.name == "logistic5" and self._is_symmetry_enough(found):
            found = replace(found, stand_in="logistic")
        grouped = self._with_groups(found.pick.name, column)
        return replace(
            found,
            grouping=grouped[0] if grouped else Grouping(column, self.columns[column], "shift"),
        )

    def _is_symmetry_enough(self, found: Ranking) -> bool:
        """Return whether the 5PL leads the 4PL only in groups, and is undetermined without them.

        The pick is fitted to all rows as one, where the fifth parameter would only cost the EC50.
        """
        five, four = self.candidates["logistic5"], self.candidates.get("logistic")
        if five.determined or four is None:
            return False
        sound = [each for each in found.shapes if each.name == four.name and each.sound]
        beats_the_line = any(each.value < found[LINE].value for each in sound)
        return beats_the_line and four.alone.value < five.alone.value + tuning.MARGIN

    @quiet
    def guarded_ranking(self, t: Floats | None, expected: Expected = ANYTHING) -> Ranking:
        """Return the ranking, with the line first if the other shapes rest on a few far rows.

        `t` is x on its own scale, or None where the design has put every x in its place.
        """
        found = self.ranking(expected)
        if t is None:
            return self._with_the_top_dose(found)
        if found.grouping or (found.pick.name == LINE and found.smooth > found[LINE].value):
            return found
        residual = self.rows.y - self.candidates[LINE].alone.fitted
        far, misplaced = far_cluster(t), misplaced_rows(self.x, self.rows.y, residual)
        near = ~(far | misplaced)
        if near.all() or self._bends_among(near):
            return found
        shapes = [found[LINE]._replace(value=found.shapes[0].value)]
        shapes += [
            each._replace(value=each.value + tuning.MARGIN)
            for each in found.shapes
            if each.name != LINE
        ]
        gap = None if (misplaced & ~far).any() else _gap(self.x, far)
        return replace(found, shapes=shapes, smooth=np.inf, is_guarded=True, far=gap)

    def _with_the_top_dose(self, found: Ranking) -> Ranking:
        """Put a curve of doses before a line that is first only by calling the top dose a stray.

        That is where a line parts from a curve. The curve must fit all rows as well as the line
        fits the rest, which it cannot if that one reading is really wrong.
        """
        line = found.scores[LINE]
        if found.pick.name != LINE or not line.is_stray[self.x == self.x.max()].all():
            return found
        for shape in found.shapes:
            score = found.scores[shape.name]
            fits_all = score.deviance < line.deviance and not score.is_stray.any()
            if shape.name in found.expected.favoured and shape.sound and fits_all:
                behind = found[LINE]._replace(value=shape.value + 1)
                shapes = [behind if each.name == LINE else each for each in found.shapes]
                return replace(found, shapes=sorted(shapes, key=lambda each: each.value))
        return found

    def _bends_among(self, kept: Mask) -> bool:
        found = Contest(self.x[kept], self.rows.take(kept), self.may_log_y).ranking()
        return found.pick.name != LINE or found.smooth < found[LINE].value


def _gap(x: Floats, far: Mask) -> tuple[float, float]:
    low, high = (x[~far], x[far]) if x[far].min() > x[~far].min() else (x[far], x[~far])
    return float(low.max()), float(high.min())


def ranked(
    candidates: list[Candidate],
    scores: Mapping[str, Score],
    x: Floats | None,
    expected: Expected = ANYTHING,
) -> Ranking:
    """Return the candidates in the order of their `scores`. `x` is the one predictor, if so."""
    shapes: dict[str, Ranked] = {}
    smooth = np.inf
    for each in candidates:
        value = scores[each.name].value + each.handicap(expected)
        if each.name == LINE and scores[LINE].drift >= tuning.NEARLY_A_WALK:
            value -= tuning.MARGIN
        if each.name == SMOOTH:
            smooth = value
        elif np.isfinite(value) or each.name == LINE:
            swings = x is not None and each.swings(x, expected)
            sound = each.determined and not (swings or (x is not None and each.drops_a_level(x)))
            parameters = each.alone.parameters + (1 if scores[each.name].form else 0)
            value += tuning.MARGIN if swings else 0.0
            shapes[each.name] = Ranked(each.name, value, parameters, sound, swings)
    listed = [each for each in candidates if each.name in shapes and each.is_listed]
    for each in candidates:
        same = (other.name for other in listed if each.is_the_same_as(other))
        if each.name in shapes and not each.is_listed and (original := next(same, None)):
            shapes[each.name] = shapes[original]._replace(name=each.name, is_a_copy=True)
    in_order = sorted(shapes.values(), key=lambda each: (each.value, each.is_a_copy))
    return Ranking(in_order, smooth, expected, scores=scores)


def ranked_together(
    contests: Sequence[Contest], expected: Expected, more: Sequence[str] = ()
) -> Ranking:
    """Return the ranking of one shape for several groups, each with parameters of its own.

    `more` names curves to try beside those that the groups' own rankings have tried.
    """
    alone = [contest.ranking() for contest in contests]
    wanted = {shape.name for each in alone for shape in each.shapes}
    for contest in contests:
        contest.add_curves(
            [name for name in (*COMMON, *RARE, *KNOTTED) if name in wanted] + [*more]
        )
    # A group's rows may have groups of their own, whose steps must not pass for a curve.
    scores = [contest.ranking().scores for contest in contests]
    lines = np.array([each[LINE].value for each in scores])
    shapes = []
    for name, first in contests[0].candidates.items():
        if name == SMOOTH or not all(name in contest.candidates for contest in contests):
            continue
        own = [contest.candidates[name] for contest in contests]
        values = np.array([each[name].value for each in scores])
        # Where no bend showed, a curve can gain only by threading the strays, so it gains nothing.
        is_straight = [each.pick.name == LINE and name not in each.scores for each in alone]
        values = np.where(is_straight, np.fmax(values, lines), values)
        if len(own) >= tuning.GROUPS_THAT_OUTVOTE_ONE and np.isfinite(values + lines).all():
            values[(values - lines).argmin()] += np.diff(np.sort(values - lines)[:2])[0]
        value = float(values.sum() + np.median([each.handicap(expected) for each in own]))
        if name != LINE and name not in expected.usual:
            # Gains by chance grow as the root of the number of groups, and more in short ones.
            rows = float(np.median([len(contest.x) for contest in contests]))
            shortness = rows / max(rows - first.alone.parameters - 1, 1)
            value += tuning.MARGIN * (len(own) ** 0.5 - 1) * shortness
        if first.is_foreign(expected):  # Each group lends a rival some gain by chance.
            value += tuning.FOREIGN * (len(own) - 1)
        swings = any(each.swings(one.x, expected) for each, one in zip(own, contests, strict=True))
        sound = 2 * sum(each.determined for each in own) >= len(own) and not swings
        value += tuning.MARGIN if swings else 0.0
        if np.isfinite(value) or name == LINE:
            shapes.append(Ranked(name, value, first.alone.parameters, sound, swings))
    return Ranking(sorted(shapes, key=lambda each: each.value), expected=expected)
