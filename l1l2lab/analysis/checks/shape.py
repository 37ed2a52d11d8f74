"""The check of the shape: the ranking's pick is offered where it beats the present shape."""

import numpy as np

from l1l2core.curves.catalogue import CURVES
from l1l2core.selection import tuning
from l1l2core.selection.candidates import LINE, SMOOTH
from l1l2core.selection.ranking import Ranking
from l1l2core.validation import Floats

from ..analysis import Analysis
from ..explaining.envelope import interval_at
from ..explaining.rankings import (
    YOURS,
    Explained,
    explained,
    is_plain_line,
    present_shape,
    remedies_for,
    tied_with,
)
from ..phrases import number, opening
from .bends import bend_outcome, linear_bend_outcome
from .check import Check, Outcome, not_judged
from .labels import likeliest_grouping
from .symptoms import symptoms

_WORDS = {
    LINE: "a straight line",
    "parabola": "a parabola",
    "cubic": "a cubic",
    "log x": "a line in log x",
    "log y": "a line in log y",
    "log both": "a line in log y and log x",
    SMOOTH: "a smooth curve",
    YOURS: YOURS,
}
_BOTH = ("intervals", "flags")


def shape_words(name: str) -> str:
    return CURVES[name].words if name in CURVES else _WORDS.get(name, f"“{name}”")


class CurveCheck(Check):
    name = "curve"
    fault = "the shape does not suit the data"
    topic = "shape"
    passed = "No other shape explains the data better."

    def test(self, analysis: Analysis) -> Outcome | None:
        model, found = analysis.model, explained(analysis)
        if found is None or present_shape(analysis) not in found.ranking.scores:
            return self._without_a_ranking(analysis)
        if outcome := _against_the_ranking(analysis, found):
            return outcome
        if found.contest is None:
            return self._without_a_ranking(analysis)
        is_thinned = len(model.y) > len(found.positions)
        if is_thinned and model.is_linear:  # A slight bend needs more rows to show.
            return linear_bend_outcome(analysis)
        return None

    def _without_a_ranking(self, analysis: Analysis) -> Outcome | None:
        model = analysis.model
        if all(term.form == "category" for term in model.formula.terms):
            return not_judged(self)
        if not model.is_linear:
            return bend_outcome(self, analysis)
        if model.only_predictor is not None or "curve" not in symptoms(analysis)[0].tested:
            return not_judged(self)
        return linear_bend_outcome(analysis)


def _against_the_ranking(analysis: Analysis, found: Explained) -> Outcome | None:
    ranking, name = found.ranking, present_shape(analysis)
    if ranking.far and name == LINE:
        return _two_readings(analysis, found)
    present, pick = ranking[name], ranking.pick
    # The line has its margin in the ranking already. Another shape keeps its place in a tie.
    bar = (
        present.value - (0.0 if name == LINE else tuning.MARGIN) - _doubt_of_labels(analysis, found)
    )
    fits_closer = ranking.scores[pick.name].deviance < ranking.scores[name].deviance - tuning.MARGIN
    is_beaten = ranking.shapes[0].value < bar and pick.value < present.value
    is_beaten = is_beaten and (name == LINE or fits_closer)
    if is_beaten and _goes_most_of_the_way(ranking, name):
        return _winner(analysis, found)
    if ranking.smooth < min(bar, pick.value) and _smooth_reads_differently(analysis, found):
        text = (
            f"The relation with “{analysis.model.only_predictor}” curves in a way that none of our "
            "shapes follows. Type a formula under Shape, or filter to a narrower range."
        )
        is_picked = analysis.settings.remedies.picks_the_shape
        doubts = ("intervals",) if is_picked else _BOTH
        return Outcome(text, doubts=doubts, readings=_readings(found, SMOOTH))
    return _winner(analysis, found) if is_beaten else None


def _smooth_reads_differently(analysis: Analysis, found: Explained) -> bool:
    """Return whether the smooth curve leaves the intervals, which would then not be true of it."""
    assert found.contest
    model, x = analysis.model, found.contest.x
    smooth = found.contest.candidates[SMOOTH].alone.fitted
    if model.formula.response_form != model.chosen.response_form:
        smooth = model.formula.transform(smooth)
    low, high = interval_at(analysis, {str(model.only_predictor): x}, len(x), "l1l2")
    return bool(np.mean((smooth < low) | (smooth > high)) > tuning.MOST_OUTSIDE)


def _goes_most_of_the_way(ranking: Ranking, name: str) -> bool:
    """Return whether the named shapes gain enough of what a smooth curve does to be applied."""
    gain = ranking[name].value - ranking.shapes[0].value
    return gain >= tuning.SHARE_OF_THE_SMOOTH_GAIN * (ranking[name].value - ranking.smooth)


def _doubt_of_labels(analysis: Analysis, found: Explained) -> float:
    """Return how much more a shape must win by where clusters of rows could line up as a curve."""
    ranking = found.ranking
    if found.contest is None or ranking.grouping or ranking.pick.name == present_shape(analysis):
        return 0.0
    residual = found.contest.rows.y - ranking.scores[ranking.pick.name].fitted
    labels = likeliest_grouping(analysis.model, found.positions, residual)
    if labels is None:
        return 0.0
    return (labels.rows_as_one - 1) * (tuning.MARGIN + found.contest.rows.price(1))


def _readings(found: Explained, name: str) -> tuple[tuple[str, Floats, Floats], ...]:
    """Return a shape's label and its curve, to draw over the data."""
    if found.contest is None:
        return ()
    x, y = found.contest.curve_of(name)
    return ((opening(shape_words(name)), x, y),)


def _winner(analysis: Analysis, found: Explained) -> Outcome:
    model, name = analysis.model, found.ranking.pick.name
    words, readings = shape_words(name), _readings(found, name)
    present = "a straight line" if is_plain_line(model.formula) else "this shape"
    text = f"{opening(words)} explains the data better than {present}."
    if model.only_predictor and name != LINE:
        text = (
            f"The relation with “{model.only_predictor}” curves: {words} explains the data better "
            f"than {present}."
        )
    if not is_plain_line(model.formula) or analysis.settings.guard:
        if not model.remedies.picks_the_shape:
            text += " The shape that you chose is kept."
        doubts = _BOTH if model.is_linear else ("intervals",)
        return Outcome(f"{text} Choose under Shape.", doubts=doubts, readings=readings)
    remedy = remedies_for(analysis, name, tied_with(found.ranking, name))
    # A button's label is read as Markdown, and a formula is the user's text.
    button = f"Fit {words}" if name in CURVES or name in _WORDS else "Fit that formula"
    return Outcome(text, remedy, button, _BOTH, readings=readings)


def _two_readings(analysis: Analysis, found: Explained) -> Outcome:
    assert found.ranking.far
    low, high = (number(end, 3) for end in found.ranking.far)
    text = (
        f"There are two readings: the rows far out in “{analysis.model.only_predictor}” do not "
        f"belong with the rest, or the relation curves to meet them. Rows between {low} and {high} "
        "would decide. Exclude the far rows, or choose a curve under Shape."
    )
    readings = _readings(found, found.ranking.shapes[1].name)
    return Outcome(text, doubts=("intervals",), readings=readings)
