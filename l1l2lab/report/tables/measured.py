"""The tables of three jobs: a lab report, two methods compared, and a calibration's validation."""

import numpy as np

from ...common.phrases import number, percent, plus_minus
from ...features.agreement.bias import bias_at, bias_levels, ranked_line
from ...features.agreement.sentences import assumed_errors
from ...features.calibration.read_back import levels_read_back
from ...features.detection.limits import detection
from ...features.error_bars.sentences import chi_squared_sentence, source_of_errors
from ...models.analysis import Analysis
from ...models.estimates import estimates
from ...models.parameters import Estimate, derived_with_errors
from ..sentences.curves import with_interval
from .estimates import doubt
from .summary import Cell, Summary

_REPORTED = ("l1l2", "lse")


def lab_values(analysis: Analysis) -> Summary | None:
    """Return each value ± its standard error, if there are error bars."""
    if analysis.model.bar is None:
        return None
    mark, footnote = doubt(analysis)
    rows: dict[str, list[Cell]] = {}
    for key in _REPORTED:
        terms = [each for each in estimates(analysis, key) if each.kind != "derived"]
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
    header = [f"Value ± standard error{mark}", *map(analysis.label, _REPORTED)]
    note = " ".join([chi_squared_sentence(analysis), source_of_errors(analysis), footnote])
    whole = [row for row in rows.values() if len(row) == len(header)]
    return Summary(header, whole, note=note.strip())


def method_lines(analysis: Analysis) -> Summary | None:
    """Return the lines that reviewers ask for, each with the bias at the named levels."""
    if analysis.model.formula.agreement is None:
        return None
    levels, (mark, footnote) = bias_levels(analysis), doubt(analysis)
    rows: list[list[Cell]] = []
    for key in _REPORTED:
        intercept, slope = (Estimate(e.value, e.low, e.high) for e in estimates(analysis, key)[:2])
        found = slope, intercept, *(bias_at(analysis, level, key) for level in levels)
        rows.append([analysis.label(key), *map(with_interval, found)])
    notes = [f"{percent(analysis.spec.level)} intervals.", assumed_errors(analysis), footnote]
    if line := ranked_line(analysis):
        cells = [
            with_interval(Estimate(float(line.coef[j]), *line.limits[j].tolist())) for j in (1, 0)
        ]
        biases = (number(float(line.coef @ (1, level)) - level, 2) for level in levels)
        rows.append(["Passing–Bablok", *cells, *biases])
        if np.isnan(line.limits).any():
            notes.append("Passing–Bablok's intercept has no interval where x has both signs.")
    else:
        notes.append("Passing–Bablok needs two methods that rise together.")
    header = [
        "Line",
        f"Slope{mark}",
        f"Intercept{mark}",
        *(f"Bias at {number(x)}{mark}" for x in levels),
    ]
    return Summary(header, rows, note=" ".join(filter(None, notes)))


def limits_table(analysis: Analysis) -> Summary | None:
    """Return the limits and the residual sd. Where there are none, the note says why."""
    if (found := detection(analysis)) is None:
        return None
    header = ["Decision limit", "Detection limit", "Quantification limit", "Residual sd"]
    if np.isnan(found.noise):
        return Summary(header, [[np.nan] * 4], note=found.method)
    mark, footnote = doubt(analysis)
    model = analysis.model
    header = [name + mark for name in header]
    if model.weighted:
        header[-1] = f"Residual sd at the lowest standard{mark}"
    units = f"The limits are in the units of “{model.only_predictor}”."
    return Summary(
        header, [[*found.limits, found.noise]], 4, f"{found.method} {units} {footnote}".strip()
    )


def has_levels(analysis: Analysis) -> bool:
    """Return whether a calibration is being validated, and has standards to read back."""
    model, name = analysis.model, analysis.model.only_predictor
    if analysis.spec.questions.limits is None or name is None:
        return False
    return model.table[name].kind == "number" and len(np.unique(model.values(name))) > 2


def levels_table(analysis: Analysis) -> Summary | None:
    """Return each level's recovery and CV."""
    if not has_levels(analysis):
        return None
    name = str(analysis.model.only_predictor)
    rows: list[list[Cell]] = [
        [each.known, each.rows, each.x, round(each.recovery, 1), float(f"{each.cv:.2g}")]
        for each in levels_read_back(analysis)
    ]
    header = [name, "Replicates", "Read back", "Recovery (%)", "CV (%)"]
    return Summary(
        header,
        rows,
        4,
        f"Each row that is not flagged is read back off the {analysis.label('l1l2')} fit.",
    )
