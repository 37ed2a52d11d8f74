"""Two methods compared: their lines, the bias at each level, and their differences."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...common.phrases import number, percent
from ...models.analysis import Analysis
from ...models.estimates import estimates
from ...models.parameters import Estimate
from ...report.document import Block, Chart, Section, Subject, named
from ...report.sentences.curves import with_interval
from ...report.tables.estimates import doubt
from ...report.tables.summary import Cell, Summary
from .bias import bias_at, bias_levels, differences, has_constant_cv, ranked_line
from .sentences import assumed_errors

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


_REPORTED = ("l1l2", "lse")


def method_lines(analysis: Analysis) -> Summary | None:
    """Return the lines that reviewers ask for, each with the bias at the named levels."""
    if analysis.model.formula.agreement is None:
        return None
    levels, (mark, footnote) = bias_levels(analysis), doubt(analysis)
    rows: list[list[Cell]] = []
    for key in _REPORTED:
        intercept, slope = (Estimate(e.value, e.low, e.high) for e in estimates(analysis, key)[:2])
        found = slope, intercept, *(bias_at(analysis, level, key) for level in levels)
        rows.append([analysis.title(key), *map(with_interval, found)])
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


def _blocks(subject: Subject) -> Iterator[Block | None]:
    if table := method_lines(subject.analysis):
        yield Chart("differences", partial(_differences_chart, subject.analysis))
        yield named("methods", table)


def _differences_chart(analysis: Analysis) -> "Figure":
    from .figure import differences_figure  # Plotly is slow to import.

    return differences_figure(analysis)


def _fields(subject: Subject) -> dict[str, Any]:
    analysis = subject.analysis
    return {"agreement": _agreement(analysis)} if analysis.model.formula.agreement else {}


def _agreement(analysis: Analysis) -> dict[str, Any]:
    def of_the_differences(in_per_cent: bool) -> dict[str, Any]:
        mean, sd, limits = differences(analysis, in_per_cent)
        return {
            "bias": mean.value,
            "bias_ci": [mean.low, mean.high],
            "sd": sd,
            "limits": list(limits),
        }

    line = ranked_line(analysis)
    biases = {level: bias_at(analysis, level) for level in bias_levels(analysis)}
    return {
        "passing_bablok": line and {"coef": line.coef.tolist(), "ci": line.limits.tolist()},
        **of_the_differences(in_per_cent=False),
        "per_cent": of_the_differences(in_per_cent=True) if has_constant_cv(analysis) else None,
        "bias_at": [
            {"level": level, "bias": bias.value, "ci": [bias.low, bias.high]}
            for level, bias in biases.items()
        ],
    }


def _methods(subject: Subject) -> str:
    analysis = subject.analysis
    if not analysis.model.formula.agreement:
        return ""
    return (
        f"{analysis.label('lse')}'s line ({analysis.uncertainty['lse'].method}) and Passing and "
        "Bablok's are given for comparison, with Bland and Altman's limits of agreement."
    )


METHODS_COMPARED = Section(
    "The two methods", _blocks, _fields, _methods, asked_by=lambda spec: spec.formula.agreement
)
