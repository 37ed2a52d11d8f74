"""What a table's layout asks for beyond its formula: groups, unknowns, and a blank."""

from dataclasses import replace

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Mask

from ..reading.layout.naming import CONTROL
from ..reading.plates.contents import BLANK
from ..reading.plates.wells import SAMPLE
from ..reading.results import main_value_name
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


def blank_wells(table: Table) -> Mask:
    """Return the rows of the wells that the layout of a run calls blank."""
    if table.plate or SAMPLE not in table.names("text"):
        return np.zeros(len(table.rows), dtype=bool)
    samples = table[SAMPLE]
    return np.isin(
        samples.values, [at for at, name in enumerate(samples.levels) if BLANK.fullmatch(name)]
    )


def blank_level(table: Table, formula: Formula, keep: Mask) -> float:
    """Return the median response of the kept rows whose one predictor is 0.

    Among the results of a run, it is that of the blank wells if there are any.
    """
    y, wells = table[formula.response].values, blank_wells(table)
    blanks = np.zeros_like(keep)
    if main_value_name(table):
        blanks = keep & ~np.isnan(y) & wells
    elif wells.any() and any(is_time(table[term.column]) for term in formula.terms):
        raise InputError(
            "The blank wells of a run have a rate of their own. Fit the traces as they are, and "
            "subtract the blank in the next fit, of their results."
        )
    if len(formula.terms) == 1 and not blanks.any():
        blanks = keep & ~np.isnan(y) & (table[formula.terms[0].column].values == 0)
    if not blanks.any():
        raise InputError(
            "There is no blank to subtract. Mark some wells as blank, or give rows with x = 0."
        )
    return float(np.median(y[blanks]))
