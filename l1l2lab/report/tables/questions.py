"""The tables of predictions, unknowns, standards and joint tests."""

from collections.abc import Sequence

import numpy as np

from l1l2core.selection.ranking import Ranked, Ranking
from l1l2core.selection.tuning import MARGIN

from ...common.phrases import listed, number, opening, p_value, percent
from ...diagnostics.checks.shape import shape_words
from ...diagnostics.shapes.rankings import explained
from ...features.calibration.read_back import standards_read_back
from ...features.calibration.unknowns import in_words, unknowns
from ...features.predictions.cases import predictions
from ...models.analysis import Analysis
from ...reading.table import Column
from ...reading.values.time_units import time_text
from ...spec.fits import marked_if_unconverged
from .estimates import doubt
from .measured import lab_values, levels_table, limits_table, method_lines
from .summary import Cell, Summary, Words

_STRAYS = (
    "A stray lies farther from its replicates than the standards' noise explains. "
    "The CV still counts it."
)


def case_cell(column: Column, value: float) -> Cell:
    """Return a value of this column as a level's name, a date or a number."""
    if column.kind == "text":
        return column.levels[int(value)]
    if column.kind == "date" and np.isfinite(value):
        return time_text(value, column.unit)
    return float(value)


def predictions_table(analysis: Analysis, lines: Sequence[str]) -> Summary:
    """Return the predictions for typed cases. Each line repeats its inputs, as they were read."""
    model, (mark, footnote) = analysis.model, doubt(analysis)
    rows: list[list[Cell]] = []
    for each in predictions(analysis, lines):
        inputs = [case_cell(model.table[name], value) for name, value in each.at.items()]
        label = analysis.label(each.fit)
        rows.append([*inputs, label, each.y, *each.mean, *each.new, each.remark])
    middle = "Mean" if model.formula.response_form == "linear" else "Median"
    header = [*model.encoding.terms, "Fit", model.formula.response]
    header += [f"{middle} from{mark}", "to", f"New observation from{mark}", "to", "Note"]
    return Summary(header, rows, 6, footnote)


def unknowns_table(analysis: Analysis) -> Summary | None:
    model, (mark, footnote) = analysis.model, doubt(analysis)
    if not (found := unknowns(analysis)):
        return None
    column = model.table[str(model.only_predictor)]
    rows: list[list[Cell]] = []
    for i, each in enumerate(found, start=1):
        read_off = [case_cell(column, value) for value in (each.amount.x, each.low, each.high)]
        if each.amount.side or each.disputed:
            amounts = [amount for _, amount in each.disputed] or [each.amount]
            words = list(dict.fromkeys(in_words(column, amount) for amount in amounts))
            read_off[0] = Words(listed(words, "or") if len(words) <= 3 else "several")
        cv = float(f"{each.cv:.2g}")
        rows.append([each.name or str(i), each.y, each.replicates, *read_off, cv, each.remark])
    x = marked_if_unconverged(column.name, analysis.l1l2.converged)
    header = ["Unknown", model.formula.response, "Replicates", x]
    header += [f"{percent(analysis.spec.level)} from{mark}", "to", "CV (%)", "Note"]
    if any(each.strays for each in found):
        footnote = f"{footnote} {_STRAYS}".strip()
    return Summary(header, rows, 4, footnote, ends_in_words=True)


def standards_table(analysis: Analysis) -> Summary:
    """Return each standard read back off the curve. Its recovery is that over its known value."""
    model, found = analysis.model, standards_read_back(analysis)
    column = model.table[str(model.only_predictor)]
    label = "well" if model.table.plate else analysis.spec.label
    labels = [label] if label else []
    rows: list[list[Cell]] = []
    for each in found:
        names = [model.table[name].shown(each.position) for name in labels]
        known, read_back = case_cell(column, each.known), case_cell(column, each.x)
        rows.append([each.row, *names, known, each.observed, read_back, each.recovery])
    header = ["Row", *labels, column.name, model.formula.response, "Read back", "Recovery (%)"]
    note = f"The first {len(rows)} rows." if len(rows) < len(model.y) else ""
    return Summary(header, rows, 4, note)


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


def asked_tables(analysis: Analysis) -> dict[str, Summary]:
    jobs = {
        "For a lab report": lab_values(analysis),
        "The two methods": method_lines(analysis),
        "Limits of detection": limits_table(analysis),
        "Recovery at each level": levels_table(analysis),
    }
    tables = {title: table for title, table in jobs.items() if table}
    if joint := joint_tests(analysis):
        tables["Joint tests"] = joint
    if analysis.spec.questions.compared and (found := explained(analysis)):
        tables["The shapes, ranked"] = ranking_table(found.ranking)
    if cases := analysis.spec.questions.cases:
        tables["Predictions"] = predictions_table(analysis, cases)
    if read_off := unknowns_table(analysis):
        tables["Unknowns"] = read_off
        tables["The standards, read back"] = standards_table(analysis)
    return tables


def ranking_table(ranking: Ranking) -> Summary:
    rows: list[list[Cell]] = [
        [opening(shape_words(each.name)), f"{ranking.behind(each):,.1f}", _standing(ranking, each)]
        for each in ranking.in_order
    ]
    note = (
        "The score is a deviance, with prices for parameters and for a shape that is unusual in "
        f"this design, not determined or swinging. Within {MARGIN:g} is a tie."
    )
    return Summary(["Shape", "Behind the best", "Verdict"], rows, note=note)


def _standing(ranking: Ranking, shape: Ranked) -> str:
    standing = "tied" if shape in ranking.tied else "worse"
    if shape is ranking.shapes[0]:
        standing = "best"
    if shape.swings:
        return f"{standing}; swings between the x"
    return standing if shape.sound else f"{standing}; not determined"
