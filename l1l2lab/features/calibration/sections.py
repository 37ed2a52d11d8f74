"""The unknowns read off the standard curve, and the standards read back."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...common.phrases import listed, percent, plural
from ...models.analysis import Analysis
from ...report.document import Block, Download, Section, Subject, named
from ...report.tables.estimates import doubt
from ...report.tables.summary import Cell, Summary, Words, case_cell
from ...spec.fits import marked_if_unconverged
from ...spec.spec import Spec
from .read_back import standards_read_back
from .unknowns import Unknown, in_words, unknowns, well_counts

_STRAYS = (
    "A stray is a reading far from its replicates. It is left out of the amount, but still counts "
    "in their CV (the sd as a share of the mean)."
)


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


def _has_unknowns(spec: Spec) -> bool:
    return bool(spec.questions.unknowns or spec.questions.file_unknowns)


def _standards(subject: Subject) -> Iterator[Block]:
    if unknowns(subject.analysis):
        yield standards_table(subject.analysis)


def _fields(subject: Subject) -> dict[str, Any]:
    analysis = subject.analysis
    if not _has_unknowns(analysis.spec):
        return {}
    column = analysis.table[str(analysis.model.only_predictor)]
    return {
        "inverse": [_unknown(analysis, each) for each in unknowns(analysis)],
        "standards": [
            {"row": each.row, "x": case_cell(column, each.x), "recovery": each.recovery}
            for each in standards_read_back(analysis)
        ],
    }


def _unknown(analysis: Analysis, found: Unknown) -> dict[str, Any]:
    def well(row: int | None) -> str | None:
        return analysis.model.wells([row])[0] if analysis.table.plate and row is not None else None

    return {
        "y": found.y,
        "x": found.amount.x,
        "ci": [found.low, found.high],
        "name": found.name,
        "replicates": found.replicates,
        "cv": found.cv,
        "note": found.remark,
        "side": found.amount.side or None,
        "bound": found.amount.bound,
        "left_out": [
            {"row": each.row, "well": well(each.row), "text": each.text, "reason": each.fault}
            for each in found.left_out
        ],
        "values": [
            {"row": each.row, "well": well(each.row), "y": each.value}
            | {"x": amount.x, "side": amount.side or None, "bound": amount.bound}
            for each, amount in found.disputed
        ],
    }


def _methods(subject: Subject) -> str:
    """Return how the unknowns of all groups were read, and what became of their wells."""
    fits = subject.fits
    if not any(map(unknowns, fits.fits.values())):
        return ""
    strays, unread, disputed, beyond = np.sum(list(map(well_counts, fits.fits.values())), axis=0)
    fates = [
        (strays, "well", "left out {} as stray"),
        (unread, "well", "had no usable reading for {}"),
        (disputed, "unknown", "gave no single value for {} whose wells disagreed"),
        (beyond, "unknown", "gave only the side for {} beyond the standards"),
    ]
    told = [words.format(plural(int(count), noun)) for count, noun, words in fates if count]
    sentences = [
        "Each unknown was read from the mean of those of its wells that agreed within the "
        "standards' noise, or from their median where they scattered more."
    ]
    if told:
        sentences.append(f"We {listed(told)}.")
    asked = fits.applied.questions
    if asked.file_unknowns and asked.dilution:
        sentences.append(
            f"Unknowns were multiplied by their dilution factors, in “{asked.dilution}”."
        )
    return " ".join(sentences)


UNKNOWNS = Section(
    "Unknowns",
    blocks=lambda subject: [named("concentrations", unknowns_table(subject.analysis))],
    fields=_fields,
    methods=_methods,
    asked_by=_has_unknowns,
    download=Download("Concentrations", unknowns_table),
)
STANDARDS = Section("The standards, read back", _standards, asked_by=_has_unknowns, place=None)
