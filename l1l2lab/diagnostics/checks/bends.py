"""The check of the shape where there is no ranking of named shapes, as with several predictors."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from l1l2core.curves.descent import quiet
from l1l2core.inference.checks.bends import bend_tests
from l1l2core.linalg import spread_sample
from l1l2core.selection import tuning
from l1l2core.selection.candidates import linear_candidate
from l1l2core.validation import Floats

from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.data.base import FitData
from ...models.model import Model
from ...spec.formula import Automatic, Term
from ...spec.remedies import with_bend
from ..shapes.noise import growing_spread
from ..shapes.rankings import may_log_y
from ..shapes.rows import rows_of, thinned
from .check import Check, Outcome, not_judged
from .symptoms import symptoms

_SAMPLE_ROWS = 5000
_HIGHEST_REMEDY_DEGREE = 3


def bend_outcome(check: Check, analysis: Analysis) -> Outcome:
    tests = _tests(analysis.data, analysis.spec.fdr)
    names = list(analysis.model.encoding.terms)
    bent = [columns for columns, follows in tests.items() if follows]
    if bent:
        along = " and ".join(f"“{names[j]}”" for j in bent[0])
        if len(bent[0]) > 1:
            along += " together"
        text = (
            f"The residuals follow {along}, so the formula does not describe the data. Add a term "
            "for that, or fit a narrower range."
        )
        against = bent[0][0] if len(bent[0]) == 1 else "fitted"
        return Outcome(text, doubts=("intervals", "flags"), against=against)
    if not all((j,) in tests for j in range(len(names))):
        return not_judged(check)
    return Outcome("The residuals bend along no predictor.", ok=True)


@stage()
def _tests(data: FitData, fdr: float) -> dict[tuple[int, ...], bool]:
    model = data.model
    if data.noiseless:
        return {}
    kept = np.flatnonzero(~data.outliers(fdr).flagged)
    rows = spread_sample(kept.astype(float), _SAMPLE_ROWS).astype(np.intp)
    J = data.tangent(data.mm)[0].X
    return bend_tests(J[rows], model.X[rows], model.precision[rows], data.mm.residual[rows])


class _Change(NamedTuple):
    """Another design `X` for the same rows, and the automatic value that gives it, if one may."""

    X: Floats
    mark: Automatic | None
    words: str
    button: str
    logs_y: bool = False


def linear_bend_outcome(analysis: Analysis) -> Outcome | None:
    """Let the next power of the predictor that bends compete with its log and that of y."""
    bent, growing = symptoms(analysis)[1], growing_spread(analysis)
    if not (bent or (growing and growing.wins and may_log_y(analysis))):
        return None
    best = _best_change(analysis.data, bent, may_log_y(analysis))
    if best is None:
        return None
    subject = "The noise grows with the response"
    against: int | str = "fitted"
    if bent:
        subject = f"The relation with “{bent.column}” curves"
        against = analysis.model.encoding.blocks[bent.column].start
    text = f"{subject}: {best.words} explains the data better."
    if best.mark is None:
        text = f"{subject}, and the fit does not follow it. Choose another form of it on Data."
    remedy = partial(with_bend, mark=best.mark) if best.mark else None
    return Outcome(text, remedy, best.button, ("intervals", "flags"), against)


@stage()
@quiet
def _best_change(data: FitData, bent: Term | None, may_log: bool) -> _Change | None:
    model = data.model
    at = thinned(
        data,
        model.used,
        data.y,
        max(tuning.MOST_NOISE_ROWS, tuning.ROWS_A_PARAMETER * data.p),
    )
    root = model.precision[at] if model.formula.gives_weights else np.ones(len(at))
    rows = rows_of(data, model.used[at], data.y[at], root)
    X = model.X[at]
    if X.shape[1] >= tuning.MOST_REFITTED:
        return _changes(model, X, bent, False)[0] if bent else None
    present = linear_candidate("", rows, X, start=X @ data.mm.coef).alone.value
    best, bar = None, present - tuning.MARGIN
    for change in _changes(model, X, bent, may_log and rows.y.min() > 0):
        value = linear_candidate("", rows, change.X, change.logs_y).alone.value
        if value < bar:
            best, bar = change, value
    return best


def _changes(model: Model, X: Floats, bent: Term | None, may_log: bool) -> list[_Change]:
    formula = model.formula.by_hand
    changes = []
    if may_log and model.formula.response_form == "linear":
        mark = Automatic("log_response")
        words = f"the log of “{formula.response}”"
        changes.append(_Change(X, mark, words, "Fit the log of the response", logs_y=True))
    if bent is None:
        return changes
    j = model.encoding.blocks[bent.column].start
    is_free = Term(bent.column) in (replace(term, seasons=()) for term in formula.terms)
    centred = X[:, j] - X[:, j].mean() if formula.intercept else X[:, j]
    may_raise = is_free and bent.degree < _HIGHEST_REMEDY_DEGREE
    raised = Automatic("power", bent.column) if may_raise else None
    button = "Add a square term" if bent.degree == 1 else "Add the next power"
    wider = np.column_stack([X, centred ** (bent.degree + 1)])
    changes.append(_Change(wider, raised, "its next power", button))
    can_log = bent == Term(bent.column) and model.values(bent.column).min() > 0
    if is_free and can_log and not formula.interactions:
        logged = X.copy()
        logged[:, j] = np.log(X[:, j])
        mark = Automatic("log_predictor", bent.column)
        changes.append(_Change(logged, mark, "its logarithm", "Use the log of that predictor"))
    return changes
