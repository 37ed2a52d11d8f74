"""The test of a term that has several columns, such as a category or an interaction."""

from typing import Any

from ..common.phrases import number, p_value
from ..models.analysis import Analysis
from ..report.document import Section
from ..report.tables.estimates import doubt
from ..report.tables.summary import Cell, Summary


def joint_terms(analysis: Analysis) -> dict[str, slice]:
    """Return the columns of each term that has several, and of each interaction."""
    encoding = analysis.model.encoding
    return {
        name: at
        for name, at in encoding.blocks.items()
        if at.stop - at.start > 1 or name not in encoding.terms
    }


def joint_tests(analysis: Analysis, name: str = "l1l2") -> Summary | None:
    fit = analysis.fits[name]
    spread = analysis.uncertainty[name]
    mark, footnote = doubt(analysis)
    rows: list[list[Cell]] = []
    for term, columns in joint_terms(analysis).items():
        f, p = spread.joint_test(fit.coef, columns)
        question = (
            "Does it matter at all?"
            if term in analysis.model.encoding.terms
            else "Do the slopes differ?"
        )
        rows.append([term, question, columns.stop - columns.start, number(f, 4), p_value(p)])
    header = [
        f"Joint test, {analysis.label(name)}",
        "Question",
        "Columns",
        "F",
        f"p-value{mark}",
    ]
    return Summary(header, rows, note=footnote) if rows else None


def _tests(analysis: Analysis) -> list[dict[str, Any]]:
    found = []
    for term, columns in joint_terms(analysis).items():
        test: dict[str, Any] = {"term": term, "df": columns.stop - columns.start}
        for key, fit in analysis.fits.items():
            f, p = analysis.uncertainty[key].joint_test(fit.coef, columns)
            test[key] = {"F": f, "p_value": p}
        found.append(test)
    return found


JOINT_TESTS = Section(
    "Joint tests",
    blocks=lambda subject: [joint_tests(subject.analysis)],
    fields=lambda subject: {"joint_tests": _tests(subject.analysis)},
    place=None,
)
