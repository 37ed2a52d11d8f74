"""What the residuals of an analysis show, worked out once for several checks."""

from collections.abc import Callable, Sequence

import numpy as np

from l1l2core.inference.checks.residuals import (
    ShapeTest,
    Symptoms,
    Weighted,
    can_be_judged,
    check_shapes,
    serial_correlations,
)
from l1l2core.linalg import median, spread_sample
from l1l2core.noise.spread import Spread
from l1l2core.validation import Floats

from ...common.stages import batch_stage
from ...models.analysis import Analysis
from ...models.data.base import FitData
from ...models.model import Model
from ...spec.formula import Term
from ..shapes.noise import growing_spreads

_MOST_BENDS = 30


Found = tuple[Symptoms, Term | None]


def symptoms(analysis: Analysis, is_quick: bool = False) -> Found:
    """Return the symptoms in the residuals, and the term along which they bend, if any.

    A bend along a number predictor is tested by adding its next power as an extra column. A curve
    is tested only for serial correlation.
    """
    return symptoms_of_each([analysis], is_quick)[0]


def symptoms_of_each(analyses: Sequence[Analysis], is_quick: bool) -> list[Found]:
    """Return the `symptoms` of several analyses, which are all linear or all curves."""
    datasets, fdrs = [each.data for each in analyses], [each.spec.fdr for each in analyses]
    if not datasets[0].model.is_linear:
        return _of_curves(datasets, fdrs)
    growing = growing_spreads(analyses, is_quick)
    spreads = [each.spread if each and each.wins else None for each in growing]
    return _of_linear_models(datasets, fdrs, spreads, is_quick=is_quick)


@batch_stage
def _of_curves(datasets: Sequence[FitData], fdrs: Sequence[float]) -> list[Found]:
    curves = [
        (data.tangent(data.mm)[0].X, data.mm.residual, data.outliers(fdr).flagged)
        for data, fdr in zip(datasets, fdrs, strict=True)
    ]
    tested = frozenset({"serial"})
    return [(Symptoms(serial=each, tested=tested), None) for each in serial_correlations(curves)]


@batch_stage
def _of_linear_models(
    datasets: Sequence[FitData],
    fdrs: Sequence[float],
    spreads: Sequence[Spread | None],
    *,
    is_quick: bool,
) -> list[Found]:
    """`is_quick` only keeps two results apart in the cache, since their spreads can differ."""
    tests, terms = {}, {}
    for data, fdr, spread in zip(datasets, fdrs, spreads, strict=True):
        model, mm = data.model, data.mm
        flagged = data.outliers(fdr).flagged
        rows = Weighted(model.X, data.y, model.precision, mm.coef, mm.residual, flagged)
        if can_be_judged(rows, mm):
            terms[data], extra = _next_powers(model)
            tests[data] = ShapeTest(rows, extra, data.step, spread)
    found = {
        data: (own, None if own.curve is None else terms[data][own.curve])
        for data, own in zip(tests, check_shapes(list(tests.values())), strict=True)
    }
    return [found.get(data, (Symptoms(), None)) for data in datasets]


def _next_powers(model: Model) -> tuple[list[Term], Callable[[Floats], Floats]]:
    """Return the number terms, and a function that gives the next power of each for rows of X."""
    numbers = (term for term in model.formula.terms if term.form != "category")
    terms = [term for term in numbers if model.encoding.has_columns(term.column)][:_MOST_BENDS]
    columns = [model.encoding.blocks[term.column].start for term in terms]
    centres = median(spread_sample(model.X)[:, columns].T)[:, 0]
    if not model.formula.intercept:
        centres = np.zeros_like(centres)

    def of(rows: Floats) -> Floats:
        centred = rows[:, columns] - centres
        sizes = np.abs(centred).max(axis=0, initial=1e-300)
        return (centred / sizes) ** np.array([term.degree + 1 for term in terms])

    return terms, of
