"""The check of the shape: the ranking's pick is offered where it beats the present shape."""

from functools import partial

import numpy as np

from l1l2core.curves.catalogue import CURVES
from l1l2core.selection import tuning
from l1l2core.selection.candidates import LINE, SMOOTH
from l1l2core.selection.ranking import Ranking
from l1l2core.validation import Floats

from ...common.phrases import number, opening
from ...models.analysis import Analysis
from ...models.model import chosen_curve
from ...spec.formula import Formula
from ...spec.remedies import with_ranked_shape
from ..shapes.contest import RankedShapes
from ..shapes.envelope import interval_at
from ..shapes.rankings import (
    YOURS,
    present_shape,
    ranked_shapes,
    tied_with,
    unranked_labels,
)
from .bends import bend_outcome, linear_bend_outcome
from .check import Check, Outcome, not_judged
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


def shape_words(name: str, formula: Formula | None = None) -> str:
    """Return a shape's name in a sentence, in the words of this formula's job."""
    if name in CURVES and formula:
        return chosen_curve(formula.worded(name), ()).words
    return CURVES[name].words if name in CURVES else _WORDS.get(name, f"“{name}”")


class CurveCheck(Check):
    name = "curve"
    fault = "the shape does not suit the data"
    topic = "a wrong shape"
    for_treatments = False
    passed = "No other shape explains the data better."

    def test(self, analysis: Analysis) -> Outcome | None:
        if self.is_quick:
            return self._by_a_bend(analysis)
        # No named shape has a season, so only the trend is judged.
        if analysis.model.encoding.seasons:
            return linear_bend_outcome(analysis)
        model, found = analysis.model, ranked_shapes(analysis)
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

    def _by_a_bend(self, analysis: Analysis) -> Outcome | None:
        """Judge a linear model by its next power. A curve needs the ranking, or replicates."""
        if not analysis.model.is_linear:
            return not_judged(self, "the shapes are ranked when a group is opened")
        if analysis.model.only_predictor is None:
            return self._without_a_ranking(analysis)
        found, bent = symptoms(analysis, is_quick=True)
        if bent is not None:
            text = f"The relation with “{bent.column}” curves. Fit a curve, or a narrower range."
            return Outcome(text, doubts=_BOTH)
        return None if "curve" in found.tested else not_judged(self)

    def _without_a_ranking(self, analysis: Analysis) -> Outcome | None:
        model = analysis.model
        if all(term.form == "category" for term in model.formula.terms):
            return not_judged(self)
        if model.only_predictor is not None:
            return not_judged(self)
        if not model.is_linear:
            return bend_outcome(self, analysis)
        if "curve" not in symptoms(analysis)[0].tested:
            return not_judged(self)
        return linear_bend_outcome(analysis)


def _against_the_ranking(analysis: Analysis, found: RankedShapes) -> Outcome | None:
    ranking, name = found.ranking, present_shape(analysis)
    if ranking.far and name == LINE:
        return _two_readings(analysis, found)
    is_beaten = _is_beaten(analysis, found)
    if is_beaten and _goes_most_of_the_way(ranking, name):
        return _winner(analysis, found)
    needs_smooth = ranking.smooth < min(_bar(analysis, found), ranking.pick.value)
    if needs_smooth and _smooth_reads_differently(analysis, found):
        text = (
            f"The relation with “{analysis.model.only_predictor}” curves in a way that none of our "
            "shapes follows. Type a formula as the shape (--curve), or filter to a narrower range."
        )
        is_picked = analysis.model.formula.automatic_shape
        doubts = ("intervals",) if is_picked else _BOTH
        return Outcome(text, doubts=doubts, readings=_readings(found, SMOOTH))
    return _winner(analysis, found) if is_beaten else None


def _smooth_reads_differently(analysis: Analysis, found: RankedShapes) -> bool:
    """Return whether the smooth curve leaves the intervals, which would then not be true of it."""
    assert found.contest
    model, x = analysis.model, found.contest.x
    smooth = found.contest.candidates[SMOOTH].alone.fitted
    if model.formula.response_form != model.formula.by_hand.response_form:
        smooth = model.formula.transform(smooth)
    low, high = interval_at(analysis, {str(model.only_predictor): x}, len(x), "l1l2")
    return bool(np.mean((smooth < low) | (smooth > high)) > tuning.MOST_OUTSIDE)


def _goes_most_of_the_way(ranking: Ranking, name: str) -> bool:
    """Return whether the named shapes gain enough of what a smooth curve does to be applied."""
    gain = ranking[name].value - ranking.shapes[0].value
    return gain >= tuning.SHARE_OF_THE_SMOOTH_GAIN * (ranking[name].value - ranking.smooth)


def _bar(analysis: Analysis, found: RankedShapes) -> float:
    """Return the score that a rival must get below. The line's margin is in the scores already."""
    name = present_shape(analysis)
    bar = found.ranking[name].value - (0.0 if name == LINE else tuning.MARGIN)
    if found.ranking.pick.name != name and (labels := unranked_labels(analysis, found)):
        # So many rows tell as much as one, and a rival needs that many times the evidence.
        bar -= (labels.rows_as_one - 1) * (tuning.MARGIN + np.log(len(found.positions)))
    return bar


def _is_beaten(analysis: Analysis, found: RankedShapes) -> bool:
    ranking, name = found.ranking, present_shape(analysis)
    pick = ranking.pick
    if ranking.shapes[0].value >= _bar(analysis, found) or pick.value >= ranking[name].value:
        return False
    # A curve is not faulted for a simpler shape that wins on its price alone.
    gain = ranking.scores[name].deviance - ranking.scores[pick.name].deviance
    return name == LINE or gain > tuning.MARGIN


def _readings(found: RankedShapes, name: str) -> tuple[tuple[str, Floats, Floats], ...]:
    """Return a shape's label and its curve, to draw over the data."""
    if found.contest is None:
        return ()
    x, y = found.contest.curve_of(name)
    return ((opening(shape_words(name)), x, y),)


def _winner(analysis: Analysis, found: RankedShapes) -> Outcome:
    model, name = analysis.model, found.ranking.pick.name
    words, readings = shape_words(name, model.formula), _readings(found, name)
    present = "a straight line" if model.formula.is_plain_line else "this shape"
    text = f"{opening(words)} explains the data better than {present}."
    if model.only_predictor and name != LINE:
        text = (
            f"The relation with “{model.only_predictor}” curves: {words} explains the data better "
            f"than {present}."
        )
    if model.formula.agreement:
        text += " So no line gives the bias at every level. Filter to a narrower range."
        return Outcome(text, doubts=_BOTH, readings=readings)
    if not model.formula.is_plain_line or analysis.spec.guard:
        if model.only_predictor and not model.formula.automatic_shape:
            text += " The shape that you chose is kept."
        doubts = _BOTH if model.is_linear else ("intervals",)
        return Outcome(
            f"{text} To change it, choose another shape (--curve).",
            doubts=doubts,
            readings=readings,
        )
    remedy = partial(with_ranked_shape, name=name, tied=tied_with(found.ranking, name))
    # A button's label is read as Markdown, and a formula is the user's text.
    button = f"Fit {words}" if name in CURVES or name in _WORDS else "Fit that formula"
    return Outcome(text, remedy, button, _BOTH, readings=readings)


def _two_readings(analysis: Analysis, found: RankedShapes) -> Outcome:
    assert found.ranking.far
    low, high = (number(end, 3) for end in found.ranking.far)
    text = (
        f"There are two explanations: the rows far out in “{analysis.model.only_predictor}” do not "
        f"belong with the rest, or the relation curves to meet them. Rows between {low} and {high} "
        "would decide. Exclude the far rows, or choose a curve (--curve)."
    )
    readings = _readings(found, found.ranking.shapes[1].name)
    return Outcome(text, doubts=("intervals",), readings=readings)
