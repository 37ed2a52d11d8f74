"""The CSV downloads of the results: numbers as numbers, each line with its group's name."""

from collections.abc import Callable

import numpy as np

from ...analysis.analysis import Analysis
from ...analysis.checks.diagnosis import diagnose
from ...analysis.fit_set import FitSet
from ...analysis.phrases import percent
from ...analysis.questions.agreement import ranked_line
from ...analysis.questions.estimates import Estimated, estimates
from ...analysis.questions.row_results import unused_rows
from ..sentences.analysis import doubt_sentence
from ..tables.groups import group_note
from ..tables.summary import Cell, Summary
from .csv_cells import summary_csv


def stacked_csv(fits: FitSet, table_of: Callable[[Analysis], Summary | None]) -> bytes:
    """Return the groups' tables as one. What is doubtful of a group gets a column."""
    tables = {level: table for level, each in fits.fits.items() if (table := table_of(each))}
    lines: list[dict[str, Cell]] = []
    for level, table in tables.items():
        header = _plain_header(table)
        for row in table.rows:
            line: dict[str, Cell] = {} if fits.by is None else {"Group": level}
            line |= dict(zip(header, row, strict=True))
            if fits.table.plate:
                line["File"] = fits.table.name
            if doubt := doubt_sentence(fits.fits[level], "intervals"):
                line["Doubt"] = doubt.strip()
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


def _lines_csv(lines: list[dict[str, Cell]], last: tuple[str, ...] = ()) -> bytes:
    """Return a table with every column that some line has, and those in `last` at the end."""
    names = dict.fromkeys(name for line in lines for name in line if name not in last)
    header = [*names, *last]
    return summary_csv(Summary(header, [[line.get(name, "") for name in header] for line in lines]))


def coefficients_csv(fits: FitSet) -> bytes:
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
    level = f"{percent(analysis.settings.level)}"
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


def groups_csv(fits: FitSet) -> bytes:
    """Return one line a group, with each term and derived value of ℓ1□ℓ2 and its interval."""
    lines: list[dict[str, Cell]] = []
    for level, analysis in fits.groups.items():
        if isinstance(analysis, str):
            lines.append(
                {"group": level, "rows": 0, "responds": "", "note": f"Not fitted: {analysis}"}
            )
            continue
        line: dict[str, Cell] = {"group": level, "rows": len(analysis.model.y)}
        line["responds"] = {True: "true", False: "false", None: ""}[analysis.responds]
        for each in estimates(analysis):
            name = each.term
            while name in (*line, "flagged", "note"):
                name += " (2)"
            line[name] = each.value if each.is_determined else np.nan
            line |= {f"{name}_low": each.low, f"{name}_high": each.high}
        note = group_note(analysis)
        if diagnose(analysis).doubts_intervals:
            note += "; the intervals are in doubt"
        lines.append(line | {"flagged": len(analysis.flagged_rows), "note": note})
    return _lines_csv(lines, last=("flagged", "note"))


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
