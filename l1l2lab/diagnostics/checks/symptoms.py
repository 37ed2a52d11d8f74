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
from l1l2core.validation import Floats

from ...models.analysis import Analysis
from ...models.model import Model
from ...spec.spec import Term
from ..shapes.noise import growing_spread

_MOST_BENDS = 30


def symptoms(analysis: Analysis, is_quick: bool = False) -> tuple[Symptoms, Term | None]:
    """Return the symptoms in the residuals, and the term along which they bend, if any.

    A bend along a number predictor is tested by adding its next power as an extra column. A curve
    is tested only for serial correlation.
    """
    return analysis.data.memo.get(
        f"symptoms {is_quick}", analysis.spec.fdr, lambda: _symptoms(analysis, is_quick)
    )


def _symptoms(analysis: Analysis, is_quick: bool) -> tuple[Symptoms, Term | None]:
    model, sample = analysis.model, analysis.data
    if not model.is_linear:
        J = sample.tangent(sample.mm)[0].X
        serial = serial_correlation(J, sample.mm.residual, analysis.outliers.flagged)
        return Symptoms(serial=serial, tested=frozenset({"serial"})), None
    data = weighted_rows(analysis)
    if not can_be_judged(data, sample.mm):
        return Symptoms(), None
    growing = growing_spread(analysis, is_quick)
    terms, extra = next_powers(model)
    found = check_shape(
        data, extra, sample.step, growing.spread if growing and growing.wins else None
    )
    return found, None if found.curve is None else terms[found.curve]


def weighted_rows(analysis: Analysis) -> Weighted:
    model, mm = analysis.model, analysis.data.mm
    flagged = analysis.outliers.flagged
    return Weighted(model.X, analysis.data.y, model.precision, mm.coef, mm.residual, flagged)


def next_powers(model: Model) -> tuple[list[Term], Callable[[Floats], Floats]]:
    """Return the number terms, and a function that gives the next power of each for rows of X."""
    terms = [term for term in model.formula.terms if term.form != "category"][:_MOST_BENDS]
    columns = [model.encoding.blocks[term.column].start for term in terms]
    centres = np.median(spread_sample(model.X)[:, columns], axis=0)
    if not model.formula.intercept:
        centres = np.zeros_like(centres)

    def of(rows: Floats) -> Floats:
        centred = rows[:, columns] - centres
        sizes = np.abs(centred).max(axis=0, initial=1e-300)
        return (centred / sizes) ** np.array([term.degree + 1 for term in terms])

    return terms, of
