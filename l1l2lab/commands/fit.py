"""`l1l2 fit`."""

import json
import math
import re
import sys
from argparse import Namespace
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from l1l2core import InputError, confidence_intervals

from ..analysis.analysis import Analysis, Settings, analyse
from ..analysis.defaults import default_formula, term_for
from ..analysis.model import Formula, Term
from ..reading.options import ReadOptions
from ..reading.reader import enforce_file_size, read_table
from ..reading.table import Table
from ..results import summaries, wording
from ..storage.saved import is_saved_analysis, load_analysis, save_analysis

_TERM = re.compile(r"(?P<form>log|category)\((?P<inner>.+)\)|(?P<base>.+)\^(?P<degree>[0-9]{1,3})")
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def run(arguments: Namespace) -> None:
    analysis, notes = _analyse(arguments)
    constants = analysis.model.certificate(arguments.time_limit)
    if arguments.report:
        from ..results.report import html_report  # Plotly is slow to import

        arguments.report.write_text(html_report(analysis), encoding="utf-8")
    if arguments.save:
        arguments.save.write_bytes(save_analysis(analysis))
    if arguments.json:
        print(json.dumps(_finite(_as_json(analysis, notes)), indent=2))
        return
    flagged = analysis.model.rows[analysis.outliers.flagged]
    lines = [
        wording.data_sentence(analysis),
        *notes,
        *(f"Dropped row {row}: {reason}." for row, reason in analysis.model.dropped(20)),
        f"{wording.sigma_sentence(analysis)}.\n",
        summaries.coefficients(analysis).text() + "\n",
        f"Outliers at a {analysis.settings.fdr * 100:g}% false-discovery rate: "
        f"{wording.row_list(flagged) if len(flagged) else 'none'}.",
        (f"m(X) = {constants.m_lower}. " if constants.m_lower == constants.m_upper else "")
        + wording.survival_sentence(constants, analysis.model.rows),
        *(f"Warning: {warning}" for warning in wording.warnings(analysis)),
    ]
    print(_CONTROLS.sub("?", "\n".join(lines)))


def _analyse(arguments: Namespace) -> tuple[Analysis, list[str]]:
    path: Path = arguments.file
    for output in (arguments.report, arguments.save):
        if output and output.exists() and path.exists() and output.samefile(path):
            raise InputError(f"{output} is the input file. Choose another name for the output.")
    if str(path) == "-":
        content = sys.stdin.buffer.read()
    else:
        enforce_file_size(path.stat().st_size)
        content = path.read_bytes()
    saved = load_analysis(content) if is_saved_analysis(content) else None
    notes: list[str] = []
    if saved:
        table, settings = saved.table, saved.settings
    else:
        chosen: dict[str, Any] = {
            field.name: getattr(arguments, field.name, None) for field in fields(ReadOptions)
        }
        options = replace(ReadOptions(**chosen), numbers=tuple(arguments.number or ()))
        table = read_table(content, path.name, options).table
    if not saved or arguments.x or arguments.y or arguments.weights or arguments.no_intercept:
        formula, notes = _formula(table, arguments)
        settings = replace(saved.settings, formula=formula) if saved else Settings(formula)
    if arguments.sigma is not None:
        settings = replace(settings, sigma=arguments.sigma)
    return analyse(table, settings, saved), [*table.notes, *notes]


def _formula(table: Table, arguments: Namespace) -> tuple[Formula, list[str]]:
    weights = arguments.weights and table[arguments.weights].name
    terms = tuple(_term(table, text) for text in arguments.x or ())
    intercept = not arguments.no_intercept
    if not terms:
        return default_formula(table, arguments.y, intercept=intercept, weights=weights)
    free = tuple(c for c in table.columns if c.name not in {term.column for term in terms})
    response = (
        arguments.y or default_formula(replace(table, columns=free), weights=weights)[0].response
    )
    return Formula(table[response].name, terms, intercept, weights), []


def _term(table: Table, text: str) -> Term:
    """A column's name, log(NAME), category(NAME) or NAME^DEGREE. A real name always wins."""
    match = None if text in table.names() else _TERM.fullmatch(text)
    if match is None:
        return term_for(table, text)
    if match["form"]:
        return Term(table[match["inner"]].name, match["form"])
    return Term(table[match["base"]].name, degree=int(match["degree"]))


def _as_json(analysis: Analysis, notes: list[str]) -> dict[str, Any]:
    model, fits, constants = analysis.model, analysis.fits, analysis.model.certificate(0)
    level = analysis.settings.level
    return {
        "n_used": len(model.y),
        "n_dropped": model.n_dropped,
        "response": model.formula.response,
        "sigma": analysis.sigma,
        "terms": model.names,
        "coef": {name: fit.coef.tolist() for name, fit in fits.items()},
        "se": {
            name: spread.standard_error.tolist() for name, spread in analysis.uncertainty.items()
        },
        "ci": {
            name: confidence_intervals(model.design, fit, level).tolist()
            for name, fit in fits.items()
        },
        "converged": {name: fit.converged for name, fit in fits.items()},
        "m_lower": constants.m_lower,
        "m_upper": constants.m_upper,
        "flagged_rows": model.rows[analysis.outliers.flagged].tolist(),
        "dropped": [{"row": row, "reason": reason} for row, reason in model.dropped()],
        "notes": notes,
        "warnings": wording.warnings(analysis),
    }


def _finite(value: Any) -> Any:
    """JSON has no infinity: such numbers become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
