"""What a table's layout asks for beyond its formula: the unknowns among its standards."""

from dataclasses import replace

import numpy as np

from ..reading.layout.naming import CONTROL
from ..reading.table import Table
from ..reading.time_columns import is_time
from ..reading.values.spelling import is_word
from ..spec.formula import Formula
from ..spec.spec import Spec
from . import names
from .columns import holds_standards, is_mostly_empty, is_set

_MOST_UNASKED = 1000  # More rows without x than this are likelier gaps than unknowns.


def with_unknowns(table: Table, spec: Spec) -> Spec:
    """Return a spec that reads off the unknowns, if they share the table with standards."""
    formula = spec.formula
    if (
        len(formula.terms) != 1
        or (x := table[formula.terms[0].column]).kind != "number"
        or formula.terms[0].form == "category"
    ):
        return spec
    unknown = np.isnan(x.values) & ~np.isnan(table[formula.response].values)
    job = "" if "job" in spec.found else formula.job
    if not (
        holds_standards(x, table[formula.response])
        and (table.plate or table.groups or unknown.sum() <= _MOST_UNASKED)
        and (job == "calibration" or (not job and _are_standards(table, formula)))
    ):
        return spec
    labels = [
        c.name
        for c in table.columns
        if c.kind == "text"
        and names.SAMPLE.search(c.name)
        and not np.isnan(c.values[unknown]).all()
    ]
    dilution = next(
        (name for name in table.names("number") if names.DILUTION.fullmatch(name)), None
    )
    if table.plate and not labels:
        return spec
    questions = replace(
        spec.questions, file_unknowns=True, dilution=spec.questions.dilution or dilution
    )
    return replace(spec, questions=questions, label=spec.label or next(iter(labels), None))


def _are_standards(table: Table, formula: Formula) -> bool:
    """Return whether the rows without x are unknowns. Gaps in a measured x or a time are not."""
    x = table[formula.terms[0].column]
    words = [text for text in x.strays.values() if is_word(text) and text[:1] not in "<>≤≥#"]
    gaps = np.isnan(x.values)
    if len(words) == gaps.sum() and all(map(CONTROL.search, words)):
        return False
    if names.AMOUNT.search(x.name) or is_mostly_empty(x, table) or (words and table.reshaped):
        return True
    # Unknowns follow the standards, or stand before them. A gap in their midst is a lost value.
    is_one_block = np.count_nonzero(np.diff(gaps)) == 1
    return not is_time(x) and (
        bool(names.READING.search(formula.response)) or (is_one_block and is_set(x))
    )
