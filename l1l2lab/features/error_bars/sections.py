"""Each value ± its standard error, and χ², where there are error bars."""

from typing import Any

import numpy as np

from ...common.phrases import number, plus_minus
from ...models.analysis import Analysis
from ...models.estimates import term_estimates
from ...models.parameters import derived_with_errors
from ...report.document import Section, Subject, named
from ...report.tables.estimates import doubt
from ...report.tables.summary import Cell, Summary
from .chi_squared import chi_squared
from .sentences import chi_squared_sentence, source_of_errors

_REPORTED = ("l1l2", "lse")


def lab_values(analysis: Analysis) -> Summary | None:
    """Return each value ± its standard error, if there are error bars."""
    if analysis.model.bar is None:
        return None
    mark, footnote = doubt(analysis)
    rows: dict[str, list[Cell]] = {}
    for key in _REPORTED:
        terms = term_estimates(analysis, key)
        for each in terms:
            error = each.standard_error if each.is_determined else np.inf
            cell = (
                f"{number(each.value)} (fixed)"
                if each.kind == "fixed"
                else plus_minus(each.value, error)
            )
            rows.setdefault(each.term, [each.term]).append(cell)
        if all(each.is_determined for each in terms):
            for name, found in derived_with_errors(analysis, key).items():
                rows.setdefault(f" {name}", [name]).append(plus_minus(*found))
    header = [f"Value ± standard error{mark}", *map(analysis.title, _REPORTED)]
    note = " ".join([chi_squared_sentence(analysis), source_of_errors(analysis), footnote])
    whole = [row for row in rows.values() if len(row) == len(header)]
    return Summary(header, whole, note=note.strip())


def _fields(subject: Subject) -> dict[str, Any]:
    analysis, fields = subject.analysis, dict[str, Any]()
    if found := chi_squared(analysis):
        fields["chi2"] = {"value": found.value, "df": found.df, "p_value": found.p_value}
        fields["notes"] = [source_of_errors(analysis)]
    if analysis.model.formula.has_x_errors:
        fields["carrying_rows"] = analysis.model.rows[analysis.data.carrying].tolist()
    return fields


def _methods(subject: Subject) -> str:
    analysis = subject.analysis
    if analysis.model.bar is None:
        return ""
    if subject.fits.is_screen:  # The sentence is for all groups, and so holds no result.
        return source_of_errors(analysis)
    return f"{source_of_errors(analysis)} {chi_squared_sentence(analysis)}"


LAB_VALUES = Section(
    "For a lab report",
    blocks=lambda subject: [named("lab", lab_values(subject.analysis))],
    fields=_fields,
    methods=_methods,
    place="answer",
)
