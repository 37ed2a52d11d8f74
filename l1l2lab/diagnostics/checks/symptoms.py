"""What the residuals of an analysis show, worked out once for several checks."""

from collections.abc import Callable

import numpy as np

from l1l2core.inference.checks.residuals import (
    Symptoms,
    Weighted,
    can_be_judged,
    check_shape,
    serial_correlation,
)
from l1l2core.linalg import spread_sample
from l1l2core.noise.spread import Spread
from l1l2core.validation import Floats

from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.data.base import FitData
from ...models.model import Model
from ...spec.formula import Term
from ..shapes.noise import growing_spread

_MOST_BENDS = 30


def symptoms(analysis: Analysis, is_quick: bool = False) -> tuple[Symptoms, Term | None]:
    """Return the symptoms in the residuals, and the term along which they bend, if any.

    A bend along a number predictor is tested by adding its next power as an extra column. A curve
    is tested only for serial correlation.
    """
    growing = growing_spread(analysis, is_quick) if analysis.model.is_linear else None
    spread = growing.spread if growing and growing.wins else None
    return _symptoms(analysis.data, analysis.spec.fdr, spread)


@stage(keep=2)
def _symptoms(data: FitData, fdr: float, spread: Spread | None) -> tuple[Symptoms, Term | None]:
    model, mm, flagged = data.model, data.mm, data.outliers(fdr).flagged
    if not model.is_linear:
        serial = serial_correlation(data.tangent(mm)[0].X, mm.residual, flagged)
        return Symptoms(serial=serial, tested=frozenset({"serial"})), None
    rows = Weighted(model.X, data.y, model.precision, mm.coef, mm.residual, flagged)
    if not can_be_judged(rows, mm):
        return Symptoms(), None
    terms, extra = _next_powers(model)
    found = check_shape(rows, extra, data.step, spread)
    return found, None if found.curve is None else terms[found.curve]


def _next_powers(model: Model) -> tuple[list[Term], Callable[[Floats], Floats]]:
    """Return the number terms, and a function that gives the next power of each for rows of X."""
    numbers = (term for term in model.formula.terms if term.form != "category")
    terms = [term for term in numbers if model.encoding.has_columns(term.column)][:_MOST_BENDS]
    columns = [model.encoding.blocks[term.column].start for term in terms]
    centres = np.median(spread_sample(model.X)[:, columns], axis=0)
    if not model.formula.intercept:
        centres = np.zeros_like(centres)

    def of(rows: Floats) -> Floats:
        centred = rows[:, columns] - centres
        sizes = np.abs(centred).max(axis=0, initial=1e-300)
        return (centred / sizes) ** np.array([term.degree + 1 for term in terms])

    return terms, of
