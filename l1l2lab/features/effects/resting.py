"""The few rows that a conclusion rests on, by name."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from l1l2core.inference.influence import Resting, resting_rows

from ...common.phrases import justified, listed
from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.model import Model
from ...question.roles import roles_in
from ...report.document import Block, Detail, Line, Section, Subject
from ...report.tables.summary import Cell, Summary


@stage()
def resting(analysis: Analysis) -> list[Resting]:
    """Return the coefficients that rest on a few rows, those that lose most of their size first."""
    model, fit = analysis.model, analysis.l1l2
    if not (model.has_theorems and fit.converged) or analysis.data.noiseless:
        return []
    if model.has_levels and model.inputs.cluster:  # There, a subject is the unit, and no row is.
        return []
    errors = analysis.uncertainty["l1l2"].standard_error
    found = resting_rows(model.design, fit, errors, _conclusions(model))
    return sorted(
        found, key=lambda each: -abs(fit.coef - each.without)[each.column] / errors[each.column]
    )


def _conclusions(model: Model) -> list[int]:
    """Return the coefficients to test. Beside an interaction with a number, one only holds at 0."""
    encoding, places = model.encoding, range(len(model.names))
    return [
        j
        for name, columns in encoding.blocks.items()
        if encoding.levels.keys() >= set(encoding.partners(name))
        for j in places[columns]
    ]


def resting_names(analysis: Analysis, each: Resting) -> str:
    """Return the rows by the names that the table gives them, or else by their numbers."""
    model = analysis.model
    roles = roles_in(model.table, analysis.spec)
    named = (
        name for name, role in roles.items() if role == "name" and model.table[name].kind == "text"
    )
    if (column := analysis.spec.label or next(named, None)) is None:
        return model.row_names(model.rows[each.positions])
    return listed([model.table[column].shown(at) for at in model.used[each.positions].tolist()])


def resting_sentences(analysis: Analysis) -> list[str]:
    errors, changes = analysis.uncertainty["l1l2"].standard_error, dict[str, list[str]]()
    for each in resting(analysis):
        j = each.column
        now, then = (
            justified(float(coef[j]), errors[j]) for coef in (analysis.l1l2.coef, each.without)
        )
        change = f"“{analysis.model.names[j]}” goes from {now} to {then}"
        changes.setdefault(resting_names(analysis, each), []).append(change)
    return [f"Without {names}, {listed(said)}." for names, said in changes.items()]


def both_fits(analysis: Analysis) -> Summary:
    """Return the coefficients with all rows, and without each set that one of them rests on."""
    others = {
        f"Without {resting_names(analysis, each)}": each.without for each in resting(analysis)
    }
    errors = analysis.uncertainty["l1l2"].standard_error
    columns = np.column_stack([analysis.l1l2.coef, *others.values()]).tolist()
    rows: list[list[Cell]] = [
        [name, *(justified(value, error) for value in values)]
        for name, values, error in zip(analysis.model.names, columns, errors, strict=True)
    ]
    return Summary(["Term", "With all rows", *others], rows, name="answer both")


def _blocks(subject: Subject) -> Iterator[Block]:
    if said := resting_sentences(subject.analysis):
        yield Line("warning", " ".join(["This answer rests on a few rows.", *said]))
        if subject.detail > Detail.BRIEF:
            yield both_fits(subject.analysis)


def _fields(subject: Subject) -> dict[str, Any]:
    analysis, model = subject.analysis, subject.analysis.model
    found = [
        {
            "term": model.names[each.column],
            "rows": model.rows[each.positions].tolist(),
            "without": float(each.without[each.column]),
        }
        for each in resting(analysis)
    ]
    return {"rests_on": found} if model.is_linear else {}


RESTS_ON = Section(blocks=_blocks, fields=_fields)
