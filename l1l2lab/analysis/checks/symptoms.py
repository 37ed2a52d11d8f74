"""What the residuals of an analysis show, worked out once for several checks."""

import numpy as np

from l1l2core.inference.checks.residuals import Symptoms, check_shape, serial_correlation
from l1l2core.linalg import spread_sample
from l1l2core.validation import Floats

from ..analysis import Analysis
from ..settings import Term

_MOST_BENDS = 30


def symptoms(analysis: Analysis) -> tuple[Symptoms, Term | None]:
    """Return the symptoms in the residuals, and the term along which they bend, if any."""
    return analysis.sample.memo.get(
        "symptoms", analysis.settings.fdr, lambda: find_symptoms(analysis)
    )


def find_symptoms(analysis: Analysis, format_2: bool = False) -> tuple[Symptoms, Term | None]:
    """Work out afresh the symptoms in the residuals, and the term along which they bend, if any.

    A bend along a number predictor is tested by adding its next power as an extra column. A curve
    is tested only for serial correlation.
    """
    model, sample = analysis.model, analysis.sample
    if not model.is_linear:
        J = sample.tangent(sample.mm)[0].X
        serial = serial_correlation(J, sample.mm.residual, analysis.outliers.flagged)
        return Symptoms(serial=serial, tested=frozenset({"serial"})), None
    terms = [term for term in model.formula.terms if term.form != "category"][:_MOST_BENDS]
    columns = [model.encoding.blocks[term.column].start for term in terms]
    centres = np.median(spread_sample(model.X)[:, columns], axis=0)
    if not model.formula.intercept:
        centres = np.zeros_like(centres)

    def next_powers(rows: Floats) -> Floats:
        centred = rows[:, columns] - centres
        sizes = np.abs(centred).max(axis=0, initial=1e-300)
        return (centred / sizes) ** np.array([term.degree + 1 for term in terms])

    shape = check_shape(
        model.X,
        sample.y,
        model.precision,
        sample.mm,
        analysis.outliers.flagged,
        next_powers,
        sample.step,
        format_2,
    )
    return shape, None if shape.curve is None else terms[shape.curve]
