"""The CSV downloads of the results: numbers as numbers, each line with its group's name."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...common.phrases import percent
from ...diagnostics.diagnosis import diagnosis_in
from ...features.agreement.bias import ranked_line
from ...features.screening.table import group_numbers
from ...models.analysis import Analysis
from ...models.data.together import complete_together
from ...models.estimates import Estimated, estimates
from ...models.fit_set import FitSet
from ...models.row_results import unused_rows
from ..tables.summary import Cell, Summary
from .csv_cells import summary_csv


def stacked_csv(fits: FitSet, table_of: Callable[[Analysis], Summary | None]) -> bytes:
    """Return the groups' tables as one. What is doubtful of a group gets a column."""
    tables = {level: table for level, each in fits.fits.items() if (table := table_of(each))}
    lines: list[dict[str, Cell]] = []
    for level, table in tables.items():
        header = _plain_header(table)
        is_in_doubt = diagnosis_in(fits, fits.fits[level]).doubts_intervals
        for row in table.rows:
            line: dict[str, Cell] = {} if fits.by is None else {"Group": level}
            line |= dict(zip(header, row, strict=True))
            if fits.table.plate:
                line["File"] = fits.table.name
            if is_in_doubt:
                line["Doubt"] = "The intervals are in doubt, because a check has failed."
            if not fits.fits[level].l1l2.converged:
                line["Convergence"] = "The ℓ1□ℓ2 fit did not converge."
            lines.append(line)
    return _lines_csv(lines)


def _plain_header(table: Summary) -> list[str]:
    """Return names that stand alone and differ, such as "Mean to" for "to" after "Mean from"."""
    names: list[str] = []
    for name in table.header:
        name = name.removesuffix(" †").removesuffix(" (not converged)")
        if name == "to" and names and names[-1].endswith(" from"):
            name = names[-1].removesuffix("from") + "to"
        while name in (*names, "Group", "Doubt", "Convergence"):
            name += " (2)"
        names.append(name)
    return names


def _lines_csv(lines: list[dict[str, Cell]]) -> bytes:
    """Return a table with every column that some line has."""
    header = list(dict.fromkeys(name for line in lines for name in line))
    return summary_csv(Summary(header, [[line.get(name, "") for name in header] for line in lines]))


def coefficients_csv(fits: FitSet) -> bytes:
    complete_together(fits.fits.values(), with_intervals=True)
    return stacked_csv(fits, _coefficients)


def _coefficients(analysis: Analysis) -> Summary:
    rows: list[list[Cell]] = []
    for key in analysis.fits:
        for each in estimates(analysis, key):
            value = each.value if each.is_determined else np.nan
            numbers = value, each.standard_error, each.low, each.high, each.p_value
            rows.append([each.term, analysis.label(key), *numbers, _note(analysis, each)])
    if analysis.model.formula.agreement and (line := ranked_line(analysis)):
        for term, value, ends in zip(
            analysis.model.names, line.coef.tolist(), line.limits.tolist(), strict=True
        ):
            rows.append([term, "Passing–Bablok", value, np.nan, *ends, np.nan, ""])
    terms = list(dict.fromkeys(row[0] for row in rows))
    rows.sort(key=lambda row: terms.index(row[0]))
    level = percent(analysis.spec.level)
    header = ["Term", "Fit", "Estimate", "Standard error", f"{level} from", "to", "p-value", "Note"]
    return Summary(header, rows)


def _note(analysis: Analysis, estimated: Estimated) -> str:
    model, notes = analysis.model, []
    if estimated.kind != "fitted":
        notes.append(f"{estimated.kind.capitalize()}.")
    if not estimated.is_determined:
        notes.append("Not determined: an empty end of the interval is open.")
    for name in model.encoding.terms if model.is_linear else ():
        unit = analysis.table[name].unit
        if unit and estimated.term in model.names[model.encoding.blocks[name]]:
            notes.append(f"“{name}” is in {unit}.")
    return " ".join(notes)


def groups_csv(fits: FitSet, places: list[int] | None = None) -> bytes:
    """Return one line a group, or for those at these `places`, with each value and its interval."""
    table = group_numbers(fits)
    rows = table.rows if places is None else [table.rows[at] for at in places]
    return summary_csv(replace(table, rows=rows))


def unused_csv(fits: FitSet) -> bytes:
    """Return each row that no fit uses, with the reason. With rows.csv, that makes all rows."""
    lines: list[dict[str, Cell]] = []
    for each in unused_rows(fits):
        line: dict[str, Cell] = {"Row": each.row}
        if fits.by is not None:
            line["Group"] = each.group
        if fits.table.plate:
            line["Well"] = fits.first.model.wells([each.row])[0]
        lines.append(line | {"Why it was dropped": each.reason})
    return _lines_csv(lines)
