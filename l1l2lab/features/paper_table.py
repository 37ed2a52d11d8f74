"""The table for a paper: each estimate with its standard error, interval, p-value and n."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from unicodedata import name

import numpy as np

from ..common.phrases import estimate, interval, listed, number, p_value, percent, plural
from ..diagnostics.diagnosis import diagnosis_in
from ..models.analysis import Analysis
from ..models.data.together import complete_together
from ..models.estimates import estimates
from ..models.fit_set import FitSet
from ..report.document import Detail, Section, Subject
from ..report.downloads.csv_cells import summary_csv
from ..report.sentences.curves import spoken
from ..report.tables.summary import Cell, Summary
from ..spec.fits import marked_if_unconverged
from .comparisons.sentences import parameter_words
from .effects.resting import resting_sentences
from .effects.sections import (
    adjustment_sentence,
    effect_label,
    multiplicity_sentence,
    pairing_sentence,
    reported,
)
from .effects.sentences import redundancy_sentences
from .subjects.across import across, compared_across
from .subjects.sections import across_notes, comparison_label

_KINDS = {
    "mean": "Mean",
    "difference": "Difference",
    "slope": "Slope",
    "coefficient": "Coefficient",
}
_TEX = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "},
    **{"−": "$-$", "×": r"$\times$", "†": r"\dag{}", "“": "``", "”": "''", "–": "--"},
    **{"∞": r"$\infty$", "≥": r"$\geq$", "≤": r"$\leq$", "µ": r"$\mu$", "λ": r"$\lambda$"},
    **{letter: f"$\\{name(letter).split()[-1].lower()}$" for letter in "αβγδεζηθικμνξπρστυφχψω"},
    **{letter: f"$\\{name(letter).split()[-1].title()}$" for letter in "ΓΔΘΞΠΣΦΨΩ"},
    **{letter: f"$_{digit}$" for digit, letter in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}


class _Entry(NamedTuple):
    label: str
    value: float
    error: float
    low: float
    high: float
    p_value: float
    n: str
    is_in_doubt: bool = False


def _counts(n: tuple[int, ...]) -> str:
    return ", ".join(map(str, n[::-1]))


def _of_one_fit(fits: FitSet, level: str) -> Iterator[_Entry]:
    analysis = fits.fits[level]
    model, is_in_doubt = analysis.model, diagnosis_in(fits, analysis).doubts_intervals

    def named(label: str) -> str:
        return marked_if_unconverged(
            f"{level}: {label}" if level else label, analysis.l1l2.converged
        )

    for e in reported(analysis, *_KINDS) if model.has_levels else ():
        label = named(f"{_KINDS[e.kind]}, {effect_label(model, e)}")
        yield _Entry(label, e.value, e.error, e.low, e.high, e.p_value, _counts(e.n), is_in_doubt)
    for each in () if model.has_levels else estimates(analysis):
        is_estimated = each.kind == "fitted" and each.is_determined
        label = spoken(each.term) if model.curve or each.kind == "derived" else each.term
        yield _Entry(
            named(f"{label} (fixed)" if each.kind == "fixed" else label),
            each.value if each.is_determined else np.nan,
            each.standard_error if is_estimated else np.nan,
            each.low,
            each.high,
            each.p_value if is_estimated and model.is_linear else np.nan,
            str(len(model.y)),
            is_in_doubt,
        )


def _entries(fits: FitSet) -> list[_Entry]:
    if not across(fits):
        complete_together(fits.fits.values(), with_intervals=True)
        return [entry for level in fits.fits for entry in _of_one_fit(fits, level)]
    found = []
    for e in (*across(fits), *compared_across(fits)):
        whose = e.treatments[0] if len(e.treatments) == 1 else comparison_label(e)
        label = ", ".join(filter(None, [parameter_words(fits, e.name), whose]))
        error = e.error * abs(e.value) if e.is_logged else e.error  # by the delta method
        found.append(
            _Entry(label, e.value, error, e.low, e.high, e.p_value, _counts(e.n), bool(e.unsure))
        )
    return found


def unused_sentence(fits: FitSet) -> str:
    """Return how many rows were used, and count the others by their cause."""
    causes: Counter[str] = Counter()
    for each in fits.fits.values():
        for fault in each.model.faults:
            causes[f"without a usable “{fault.column.name}”"] += len(fault.positions)
        causes.update(_set_aside(each))
    causes["filtered out"] = fits.rows.n_filtered
    causes["that could not be read"] = len(fits.table.skipped)
    causes["in no group"] = len(fits.ungrouped)
    total = len(fits.table.rows) + len(fits.table.skipped)
    causes["in a group that could not be fitted"] = total - fits.n_used - causes.total()
    text = f"{fits.n_used:,} of {plural(total, 'row')} were used."
    parts = [f"{count:,} {cause}" for cause, count in causes.items() if count > 0]
    return f"{text} Left out: {listed(parts)}." if parts else text


def _set_aside(analysis: Analysis) -> Iterator[str]:
    selection = analysis.spec.selection
    by_hand, at_a_limit = set(selection.excluded), set(selection.clipped)
    for row in analysis.table.rows[analysis.model.excluded].tolist():
        if row in by_hand:
            yield "excluded by hand"
        else:
            yield "at the response's limit" if row in at_a_limit else "as outlying"


def _note(fits: FitSet, entries: list[_Entry]) -> str:
    first = fits.first
    said = [f"Robust estimates (Huber's M-estimator) for {first.model.formula.response_label}."]
    if across(fits):
        said += [each.removesuffix(" Report these intervals.") for each in across_notes(fits)]
    else:
        said += [
            adjustment_sentence(first.model),
            pairing_sentence(first),
            multiplicity_sentence(first),
        ]
        said += redundancy_sentences(first.model) if fits.by is None else []
        if first.model.inputs.cluster:
            said.append(f"The errors are clustered by “{first.model.inputs.cluster}”.")
            said += ["n is their number."] if first.model.has_levels else []
        if any(each.is_in_doubt for each in entries):
            said.append("† The interval is in doubt, because a check has failed.")
        said += resting_sentences(first) if fits.by is None else []
    if fits.applied.injection.active:
        said.append("Errors were injected on purpose.")
    return " ".join(filter(None, [*said, unused_sentence(fits)]))


def paper_table(fits: FitSet) -> Summary:
    entries = _entries(fits)
    rows: list[list[Cell]] = [
        [
            each.label,
            estimate(each.value, each.low, each.high),
            number(each.error, 2),
            interval(each.low, each.high) + (" †" if each.is_in_doubt else ""),
            p_value(each.p_value),
            each.n,
        ]
        for each in entries
    ]
    header = [
        "Quantity",
        "Estimate",
        "Standard error",
        f"{percent(fits.applied.level)} interval",
        "p",
        "n",
    ]
    return Summary(header, rows, note=_note(fits, entries), name="for-a-paper")


def paper_csv(fits: FitSet) -> bytes:
    """Return the table with every digit. The note is in the last column of the first row."""
    entries, level = _entries(fits), percent(fits.applied.level)
    header = ["Quantity", "Estimate", "Standard error", f"{level} from", f"{level} to", "p", "n"]
    rows: list[list[Cell]] = [[*each[:-1], "†" if each.is_in_doubt else "", ""] for each in entries]
    rows[0][-1] = _note(fits, entries)
    return summary_csv(Summary([*header, "Doubt", "Note"], rows))


def paper_latex(fits: FitSet) -> str:
    """Return the table for LaTeX. It needs no package for Latin and Greek letters."""

    def line(cells: list[str]) -> str:
        return " & ".join(map(_in_tex, cells)) + r" \\"

    table = paper_table(fits)
    header, *rows = table.cells()
    return "\n".join(
        [
            r"\begin{table}",
            rf"\caption{{{_in_tex(table.note)}}}",
            r"\centering",
            r"\begin{tabular}{lrrrrr}",
            r"\hline",
            line(header),
            r"\hline",
            *map(line, rows),
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    )


def _in_tex(text: str) -> str:
    text = re.sub(r"(?<![\w.])-(?=\d)", "−", text)
    return "".join(_TEX.get(letter, letter) for letter in text)


def _blocks(subject: Subject) -> list[Summary]:
    is_wanted = subject.detail is Detail.FULL and (
        subject.fits.subjects or not subject.fits.is_screen
    )
    return [paper_table(subject.fits)] if is_wanted else []


PAPER_TABLE = Section("A table for the paper", _blocks)
