"""The test of a category, of an interaction, and of each term in one.

Each is tested after all other terms that do not contain it, so no renaming of a level changes it.
"""

from typing import Any

from ..common.phrases import number, p_value
from ..models.analysis import Analysis
from ..report.document import Section
from ..report.tables.estimates import doubt
from ..report.tables.summary import Cell, Summary
from .effects.values import effects, joint_test


def joint_terms(analysis: Analysis) -> dict[str, slice]:
    """Return the columns of each term that its own coefficients do not test."""
    encoding = analysis.model.encoding
    # A test of the one fit's columns would not be paired.
    paired = {each.term for each in effects(analysis) if each.is_paired}
    return {
        name: at
        for name, at in encoding.blocks.items()
        if encoding.has_columns(name)
        and name not in paired
        and not encoding.seasons
        and (at.stop - at.start > 1 or name not in encoding.terms or encoding.partners(name))
    }


def _question(analysis: Analysis, term: str) -> str:
    if term in analysis.model.encoding.terms:
        return "Does it matter at all?"
    if analysis.model.is_of_treatments:
        return "Does the effect of one depend on the other?"
    return "Do the slopes differ?"


def joint_tests(analysis: Analysis, name: str = "l1l2") -> Summary | None:
    mark, footnote = doubt(analysis)
    rows: list[list[Cell]] = []
    for term, columns in joint_terms(analysis).items():
        f, p = joint_test(analysis, term, name)
        count = columns.stop - columns.start
        rows.append([term, _question(analysis, term), count, number(f, 4), p_value(p)])
    header = [
        "Joint test" if name == "l1l2" else f"Joint test, {analysis.label(name)}",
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
        for key in analysis.fits:
            f, p = joint_test(analysis, term, key)
            test[key] = {"F": f, "p_value": p}
        found.append(test)
    return found


JOINT_TESTS = Section(
    "Joint tests",
    blocks=lambda subject: [joint_tests(subject.analysis)],
    fields=lambda subject: {"joint_tests": _tests(subject.analysis)},
    place=None,
)
