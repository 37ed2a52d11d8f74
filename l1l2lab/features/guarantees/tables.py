"""The tables of signs, ranges and the theorems' bounds."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from l1l2core.guarantees.bounds import ErrorBounds
from l1l2core.guarantees.ranges.coefficients import Ranges
from l1l2core.guarantees.ranges.signs import Sign

from ...common.phrases import number
from ...models.analysis import Analysis
from ...models.fit_set import FitSet
from ...report.tables.estimates import term_columns
from ...report.tables.summary import Cell, Summary
from ...spec.fits import fit_label, marked_if_unconverged
from ...spec.remedies import remedies_change_the_fit
from .claims import claims
from .sentences import conditions
from .worst_case import signs


def signs_table(analysis: Analysis) -> Summary:
    rows: list[list[Cell]] = [
        [name, sign.survives, sign.turned_by or "none found"]
        for name, sign in zip(claims(analysis).names, signs(analysis), strict=True)
    ]
    header = [
        "Term",
        "Wrong responses that its sign survives (proven)",
        "Fewest found that turn it",
    ]
    if analysis.estimates_sigma:
        header.append(f"Survived with σ held at {number(analysis.sigma)} (proven)")
        for row, sign in zip(rows, signs(analysis), strict=True):
            row.append(sign.survives_held)
    return Summary(header, rows, note=conditions(analysis))


def group_signs_table(fits: FitSet, term: str, known: dict[str, list[Sign]]) -> Summary:
    """Return one row a group, with the counts of this term's sign. `known` has newer ones."""
    rows: list[list[Cell]] = []
    for level, analysis in fits.groups.items():
        if isinstance(analysis, str):
            rows.append([level, "not fitted", "–", "–"])
        elif not analysis.model.has_theorems or term not in claims(analysis).names:
            rows.append([level, "has no such term", "–", "–"])
        else:
            j = claims(analysis).names.index(term)
            sign = (known.get(level) or signs(analysis))[j]
            value = number(float(claims(analysis).values[j]), 3)
            value = marked_if_unconverged(value, analysis.l1l2.converged)
            count = sign.survives or sign.survives_held
            shown = f"{count:,} with σ held" if count > sign.survives else count
            rows.append([level, value, shown, sign.turned_by or "none found"])
    header = [str(fits.by), term, "Wrong responses survived (proven)", "Fewest found that turn it"]
    note = ""
    if any(remedies_change_the_fit(each.spec) for each in fits.fits.values()):
        note = "These counts hold as long as each group's model stays as it is."
    return Summary(header, rows, note=note)


def ranges_table(analysis: Analysis, found: Ranges) -> Summary:
    def span(ends: list[float], outward: int) -> str:
        """Write a range, rounded so that a proven one only grows and a reached one only shrinks."""
        if not all(map(math.isfinite, ends)):
            return "not proven"
        return " to ".join(
            number(rounded(end, outward * side), 4) for end, side in zip(ends, (-1, 1), strict=True)
        )

    rows: list[list[Cell]] = [
        [
            name,
            float(found.value[j]),
            span(found.reached[j].tolist(), -1),
            span(found.proven[j].tolist(), 1),
        ]
        for j, name in enumerate(claims(analysis).names)
    ]
    header = [
        "Term",
        fit_label("l1l2", found.converged),
        f"Reached with {found.k:,}",
        "Cannot leave (proven)",
    ]
    note = ""
    if analysis.estimates_sigma and not np.isfinite(found.proven).all():
        note = "No proof is in reach while σ is automatic. Choose a smaller k, or set σ by hand."
    return Summary(header, rows, 4, note)


def rounded(value: float, way: int, digits: int = 4) -> float:
    """Round up if `way` is positive, and else down, so that a guarantee stays one."""
    rounding = ROUND_CEILING if way > 0 else ROUND_FLOOR
    return float(Context(prec=digits, rounding=rounding).create_decimal(value))


def bounds_table(result: ErrorBounds) -> Summary:
    both = (result.l1l2, result.l1)
    rows: list[list[Cell]] = [
        ["Actual error", *(bound.error for bound in both)],
        ["Proven bound (a guarantee)", *(bound.proven for bound in both)],
        ["Printed bound (not a guarantee)", *(bound.printed for bound in both)],
    ]
    if result.c_support > max(result.c_k + 1e-6, 0.5):
        rows.insert(2, ["Proven for these very rows", *(bound.sharper for bound in both)])
    rows.append(["Corollary 4.6 (a guarantee)", result.corollary, "–"])
    labels = fit_label("l1l2", result.l1l2.converged), fit_label("l1", result.l1.converged)
    return Summary(["‖X(fit − fₙ)‖₁", *labels], rows, 5)


def coefficient_bounds(analysis: Analysis, result: ErrorBounds) -> Summary:
    columns = {"fₙ": result.reference}
    for name, bound in (("l1l2", result.l1l2), ("l1", result.l1)):
        label = fit_label(name, bound.converged)
        columns |= {f"{label} error": bound.coef_error, f"{label} bound": bound.coef_bound}
    table = term_columns(analysis, columns)
    return Summary(table.header, table.rows, 4)
