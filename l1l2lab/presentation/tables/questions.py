"""The tables of predictions, unknowns, standards and joint tests."""

import numpy as np

from ...analysis.analysis import Analysis
from ...analysis.fits import fit_label
from ...analysis.phrases import number, p_value
from ...analysis.questions.cases import Cases, is_outside, parse_cases, predict
from ...analysis.questions.parameters import derived
from ...analysis.questions.unknowns import Calibration, unknowns
from ...reading.table import Column
from ...reading.values.time_units import time_text
from .estimates import MOST_LISTED, doubt
from .summary import Cell, Summary


def _cell(column: Column, value: float) -> Cell:
    if column.kind == "text":
        return column.levels[int(value)]
    return (
        time_text(value, column.unit)
        if column.kind == "date" and np.isfinite(value)
        else float(value)
    )


def predictions(analysis: Analysis, cases: Cases) -> Summary:
    """Each line repeats its inputs, as they were understood."""
    model, count = analysis.model, min(map(len, cases.values()), default=1)
    limits = {name: predict(analysis, name, cases, count).tolist() for name in analysis.fits}
    outside, (mark, footnote) = is_outside(model, cases, count), doubt(analysis)
    rows: list[list[Cell]] = [
        [
            *(_cell(model.table[name], values[i]) for name, values in cases.items()),
            fit_label(name, fit.converged),
            *limits[name][i],
            "outside the data" * bool(outside[i]),
        ]
        for i in range(count)
        for name, fit in analysis.fits.items()
    ]
    middle = "Mean" if model.formula.response_form == "linear" else "Median"
    header = [
        *cases,
        "Fit",
        model.formula.response,
        f"{middle} from{mark}",
        "to",
        f"New observation from{mark}",
        "to",
        "Note",
    ]
    return Summary(header, rows, 6, footnote)


def unknowns_table(analysis: Analysis) -> Summary:
    model, (mark, footnote) = analysis.model, doubt(analysis)
    column = model.table[str(model.only_predictor)]
    rows: list[list[Cell]] = [
        [
            each.name or str(i),
            each.y,
            each.replicates,
            *(_cell(column, v) for v in (each.x, each.low, each.high)),
            number(each.cv, 2),
            each.remark,
        ]
        for i, each in enumerate(unknowns(analysis), start=1)
    ]
    x = column.name + " (not converged)" * (not analysis.l1l2.converged)
    header = [
        "Unknown",
        model.formula.response,
        "Replicates",
        x,
        f"{analysis.settings.level:.0%} from{mark}",
        "to",
        "CV (%)",
        "Note",
    ]
    return Summary(header, rows, 4, footnote)


def standards(analysis: Analysis) -> Summary:
    """Each standard read back off the curve. Its recovery is that over its known value."""
    model, calibration = analysis.model, Calibration(analysis)
    column = model.table[calibration.name]
    label = "well" if model.table.plate else analysis.settings.label
    rows: list[list[Cell]] = []
    for i, at in enumerate(model.used[: 2 * MOST_LISTED].tolist()):
        known, found = float(column.values[at]), calibration.x_at(float(analysis.sample.y[i]))
        recovery = 100 * found / known if known and column.kind == "number" else np.nan
        names: list[Cell] = [int(model.rows[i]), *([model.table[label].shown(at)] if label else [])]
        observed = float(model.unfitted(analysis.sample.y[i]))
        rows.append([*names, _cell(column, known), observed, _cell(column, found), recovery])
    header = [
        "Row",
        *([label] if label else []),
        column.name,
        model.formula.response,
        "Read back",
        "Recovery (%)",
    ]
    return Summary(header, rows, 4, f"The first {len(rows)} rows." * (len(rows) < len(model.y)))


def joint_terms(analysis: Analysis) -> dict[str, slice]:
    """The terms of several columns, and the interactions."""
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
        f"Joint test, {fit_label(name, fit.converged)}",
        "Question",
        "Columns",
        "F",
        f"p-value{mark}",
    ]
    return Summary(header, rows, note=footnote) if rows else None


def asked_tables(analysis: Analysis) -> dict[str, Summary]:
    tables, cases = {}, analysis.settings.questions.cases
    derived(analysis)  # a bad line fails here
    if joint := joint_tests(analysis):
        tables["Joint tests"] = joint
    if cases:
        tables["Predictions"] = predictions(analysis, parse_cases(analysis.model, cases))
    if unknowns(analysis):
        tables["Unknowns"] = unknowns_table(analysis)
        tables["The standards, read back"] = standards(analysis)
    return tables
