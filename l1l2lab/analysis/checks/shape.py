"""The check of the shape: rival explanations compete, and the winner is offered."""

from dataclasses import replace

import numpy as np

from l1l2core.curves.catalogue import CURVES
from l1l2core.curves.search import quiet
from l1l2core.linalg import typical_size
from l1l2core.selection.rivals import (
    CLOSE,
    MARGIN,
    UNNAMED,
    Contest,
    Rival,
    beats,
    contest,
    contest_rows,
    line_contest,
    prepared,
)
from l1l2core.selection.scoring import Rows, Score, curve_score, linear_score
from l1l2core.validation import Floats, Indices

from ..analysis import Analysis
from ..curves import CurveSample, SharedSample
from ..model import Model
from ..phrases import number
from ..settings import Formula, Remedies, Term
from .bends import bend_outcome
from .check import Check, Outcome, not_judged
from .labels import likeliest_grouping
from .symptoms import symptoms

_HIGHEST_REMEDY_DEGREE = 3
_WORDS = {
    "parabola": "a parabola",
    "cubic": "a cubic",
    "log x": "a line in log x",
    "log y": "a line in log y",
    "log both": "a line in log y and log x",
    UNNAMED: "a smooth curve",
}
_BOTH = ("intervals", "flags")


def shape_words(name: str) -> str:
    return CURVES[name].words if name in CURVES else _WORDS.get(name, name)


def _may_log_y(analysis: Analysis) -> bool:
    """Not while anything is given in the response's own units."""
    settings = analysis.settings
    given = settings.formula.weights or settings.sigma or settings.injection.active
    return analysis.model.formula.response_form == "linear" and not given


def _is_plain_line(formula: Formula) -> bool:
    plain = len(formula.terms) == 1 and formula.terms[0] == Term(formula.terms[0].column)
    return plain and formula.intercept and formula.response_form == "linear" and not formula.curve


def shape_contest(analysis: Analysis) -> Contest | None:
    """For one number predictor. Rows that a remedy left out take part, since a curve may suit
    them.
    """
    model, sample = analysis.model, analysis.sample
    if model.only_predictor is None or len(model.y) - sample.p < 3 or sample.noiseless:
        return None
    if sample.is_flat and typical_size(sample.y - np.median(sample.y)) == 0:
        return None  # Most rows lie exactly on the flat line, so there is no noise to judge by.
    return sample.memo.get("contest", _may_log_y(analysis), lambda: _contest(analysis))


def _contest(analysis: Analysis) -> Contest | None:
    model, sample, name = analysis.model, analysis.sample, str(analysis.model.only_predictor)
    x, y, X, positions = model.values(name), sample.y, model.X, model.used
    if (back := np.isin(model.table.rows[model.aside], model.remedies.left_out)).any():
        x = np.append(x, model.values(name, model.aside[back]))
        y = np.append(y, sample.aside_y[back])
        positions = np.append(positions, model.aside[back])
        X = np.vstack([X, model.encode_rows(model.aside[back])])
    at = contest_rows(x, y)
    x, X, levels = x[at], X[at], len(np.unique(x[at]))
    if levels <= sample.p or np.ptp(y[at]) == 0 or np.abs(x).max() > 1e50:
        return None
    root = model.precision_at({name: x}, X) if model.formula.weights else np.ones(len(x))
    step = sample.step * (sample.step > 0.1 * sample.noise)
    rows, start = prepared(y[at], root, step, levels == len(x)), analysis.fitted_at(X, "mm")
    if _is_plain_line(model.formula):
        return _allowing_for_labels(
            line_contest(x, rows, start, _may_log_y(analysis)), rows, model, positions[at]
        )
    with np.errstate(all="ignore"):
        J = model.shape.jacobian(X, sample.mm.coef)[
            :, [each not in model.fixed for each in model.names]
        ]
        if isinstance(sample, CurveSample) and not isinstance(sample, SharedSample):
            surface = replace(sample.search.whole, X=X, y=rows.y, root=root / sample.search.unit)
            present = curve_score(rows, surface, sample.mm.coef)
        else:
            present = linear_score(rows, J, start=start)
    found = contest(
        x, rows, present, sample.p, False, search=True if model.remedies.curve else None
    )
    return _allowing_for_labels(found, rows, model, positions[at])


def _allowing_for_labels(found: Contest, rows: Rows, model: Model, positions: Indices) -> Contest:
    """Clusters can line up as a curve. If they outlast the best one, each row's evidence counts
    less.
    """
    named = [rival for rival in found.better if rival.name != UNNAMED] or found.better
    grouping = named and likeliest_grouping(model, positions, rows.y - named[0].score.fitted)
    if not grouping:
        return found
    bar = grouping.rows_as_one * (MARGIN + rows.price(1))
    return replace(
        found, better=[r for r in found.better if found.present.value - r.score.value > bar]
    )


def shape_remedy(analysis: Analysis, name: str) -> Remedies:
    """What was done under the wrong shape is undone."""
    applied = analysis.settings.remedies
    x = str(analysis.model.only_predictor)
    y = analysis.model.formula.response
    return Remedies(
        errors=applied.errors,
        cluster=applied.cluster,
        clipped=applied.clipped,
        curve=name if name in CURVES else None,
        raised=(x,) * {"parabola": 1, "cubic": 2}.get(name, 0),
        logged={"log x": (x,), "log y": (y,), "log both": (x, y)}.get(name, ()),
    )


def _reading(found: Contest, rival: Rival) -> tuple[str, Floats, Floats]:
    words = shape_words(rival.name)
    return words[0].upper() + words[1:], found.x, rival.score.fitted


class CurveCheck(Check):
    name, fault, topic = "curve", "the shape does not suit the data", "shape"
    passed = "No other shape explains the data better."

    def test(self, analysis: Analysis) -> Outcome | None:
        model, found = analysis.model, shape_contest(analysis)
        if found is None:
            return self._without_a_contest(analysis)
        if found.better and found.far:
            return _two_readings(analysis, found)
        if found.better:
            return _winner(analysis, found)
        if len(model.y) > len(found.x) and model.is_linear:  # a slight bend needs more rows to show
            return _several_predictors(analysis)
        return _close_rival(analysis, found) if model.remedies.picks_the_shape else None

    def _without_a_contest(self, analysis: Analysis) -> Outcome | None:
        model = analysis.model
        has_numbers = any(term.form != "category" for term in model.formula.terms)
        if model.only_predictor is not None or not has_numbers:
            return not_judged(self)
        if not model.is_linear:
            return bend_outcome(self, analysis)
        if "curve" not in symptoms(analysis)[0].tested:
            return not_judged(self)
        return _several_predictors(analysis)


def _winner(analysis: Analysis, found: Contest) -> Outcome:
    best, name, model = found.better[0], analysis.model.only_predictor, analysis.model
    readings = [best]
    if best.name == UNNAMED:
        text = (
            f"The relation with “{name}” curves in a way that none of our shapes follows, so this "
            "fit does not describe it. Type a formula, or fit a narrower range."
        )
        return Outcome(text, doubts=_BOTH, against=0, readings=(_reading(found, best),))
    present = "a straight line" if _is_plain_line(model.formula) else "this shape"
    text = (
        f"The relation with “{name}” curves: {shape_words(best.name)} explains the data better "
        f"than {present}."
    )
    if second := _as_good(found, best, best.score, analysis):
        readings.append(second[0])
        text += (
            f" So does {shape_words(second[0].name)}; more rows near {number(second[1], 2)} "
            "would decide."
        )
    drawn = tuple(_reading(found, each) for each in readings)
    chosen = not _is_plain_line(analysis.settings.formula) or analysis.settings.guard
    if chosen or not _is_plain_line(model.formula):
        return Outcome(
            text + " The shape that you chose is kept." * bool(chosen),
            doubts=_BOTH if model.is_linear else ("intervals",),
            readings=drawn,
        )
    return Outcome(
        text,
        shape_remedy(analysis, best.name),
        f"Fit {shape_words(best.name)}",
        _BOTH,
        readings=drawn,
    )


def _as_good(
    found: Contest, best: Rival | None, score: Score, analysis: Analysis
) -> tuple[Rival, float] | None:
    """A rival about as likely that reads differently, and the x at which it differs most."""
    name = best.name if best else analysis.model.remedies.curve
    X = analysis.model.encoding.encode({str(analysis.model.only_predictor): found.x}, len(found.x))
    for rival in found.others:
        if rival.name not in (name, UNNAMED) and rival.score.value < score.value + CLOSE:
            gap = np.abs(rival.score.fitted - score.fitted)
            room = 0.03 * np.ptp(score.fitted) if best else analysis.reach_at(X)
            if np.mean(gap > room) > 0.1:
                return rival, float(found.x[(gap / np.maximum(room, 1e-3 * gap.max())).argmax()])
    return None


def _close_rival(analysis: Analysis, found: Contest) -> Outcome | None:
    if (second := _as_good(found, None, found.present, analysis)) is None:
        return None
    text = (
        f"The shape is not certain: {shape_words(second[0].name)} explains the data about as "
        f"well, and reads differently near {number(second[1], 2)}. More rows there would decide."
    )
    return Outcome(text, doubts=("intervals",), readings=(_reading(found, second[0]),))


def _two_readings(analysis: Analysis, found: Contest) -> Outcome:
    assert found.far
    text = (
        f"There are two readings: the rows far out in “{analysis.model.only_predictor}” do not "
        "belong with the rest, or the relation curves to meet them. Rows between "
        f"{number(found.far[0], 3)} and {number(found.far[1], 3)} would decide."
    )
    return Outcome(text, doubts=("intervals",), readings=(_reading(found, found.better[0]),))


def _several_predictors(analysis: Analysis) -> Outcome | None:
    """The next power of the predictor that bends competes with its log and that of the response."""
    symptom, bent = symptoms(analysis)
    if not (bent or (symptom.spread and _may_log_y(analysis))):
        return None
    found = analysis.sample.memo.get(
        "rivals", (bent, _may_log_y(analysis)), lambda: _best_change(analysis, bent)
    )
    if found is None:
        return None
    remedy, words, button = found
    subject = (
        f"The relation with “{bent.column}” curves" if bent else "The noise grows with the response"
    )
    if remedy is None:
        text = (
            f"{subject}, and the fit does not follow it. Try another form of it, or a narrower "
            "range."
        )
    else:
        text = f"{subject}: {words} explains the data better."
    against = analysis.model.encoding.blocks[bent.column].start if bent else "fitted"
    return Outcome(text, remedy, button, _BOTH, against)


@quiet
def _best_change(analysis: Analysis, bent: Term | None) -> tuple[Remedies | None, str, str] | None:
    model, sample, formula = analysis.model, analysis.sample, analysis.settings.formula
    key = model.values(bent.column) if bent else sample.mm.fitted / model.precision
    at = contest_rows(key, sample.y, max(2000, 10 * sample.p))
    drifts = bent is not None and len(np.unique(key[at])) == len(at)
    root = model.precision[at] if formula.weights else np.ones(len(at))
    rows = prepared(sample.y[at], root, sample.step * (sample.step > 0.1 * sample.noise), drifts)
    X = model.X[at]
    present = linear_score(rows, X, start=analysis.fitted_at(X, "mm"))
    base = replace(analysis.settings.remedies, left_out=(), spread=None, spread_terms=())
    rivals: list[tuple[Rival, Remedies | None, str, str]] = []

    def enter(
        X: Floats, remedy: Remedies | None, words: str, button: str, logged: bool = False
    ) -> None:
        rivals.append(
            (Rival(words, linear_score(rows, X, logged), X.shape[1]), remedy, words, button)
        )

    if _may_log_y(analysis) and rows.y.min() > 0:
        enter(
            X,
            replace(base, logged=(*base.logged, formula.response), raised=()),
            f"the log of “{formula.response}”",
            "Fit the log of the response",
            True,
        )
    if bent:
        j, free = model.encoding.blocks[bent.column].start, Term(bent.column) in formula.terms
        power = (X[:, j] - X[:, j].mean() * formula.intercept) ** (bent.degree + 1)
        raised = (
            replace(base, raised=(*base.raised, bent.column))
            if free and bent.degree < _HIGHEST_REMEDY_DEGREE
            else None
        )
        enter(
            np.column_stack([X, power]),
            raised,
            "its next power",
            "Add a square term" if bent.degree == 1 else "Add the next power",
        )
        if (
            bent == Term(bent.column)
            and free
            and model.values(bent.column).min() > 0
            and not formula.interactions
        ):
            logged = X.copy()
            logged[:, j] = np.log(X[:, j])
            enter(
                logged,
                replace(base, logged=(*base.logged, bent.column)),
                "its logarithm",
                "Use the log of that predictor",
            )
    winners = [each for each in rivals if beats(each[0], present, sample.p, rows)]
    return min(winners, key=lambda each: each[0].score.value)[1:] if winners else None
