"""The role of each column in an analysis, and its job."""

from collections.abc import Iterable
from itertools import product

import numpy as np

from l1l2core.selection.design import is_dilution_series, seems_observed
from l1l2core.validation import Floats

from ..reading.layout.naming import may_name_a_blank
from ..reading.table import Column, Table
from ..reading.time_columns import is_time
from ..reading.values.time_units import scale_and_origin
from ..spec.formula import Bars, Formula
from ..spec.jobs import JOBS
from ..spec.spec import Spec
from . import names
from .blanks import medium_in
from .columns import is_an_id, is_set, uncertainty_of
from .log_doses import log_base
from .window import only_x

# Fewer subjects than this cannot show how subjects vary.
FEWEST_SUBJECTS = 5
_MOST_UNGROUPED = 0.25
_MOST_SUBJECTS_A_ROW = 0.75
_FEWEST_HOURS = 3
_LEAST_DENSITY, _MOST_DENSITY = 0.1, 4.0
# A line makes a tenth of its rise in 0.2 of the time that it needs for a half.
_SLOW_START = 0.25
_MOST_READ = 20_000


def roles_in(table: Table, spec: Spec) -> dict[str, str]:
    """Return what each column does in this analysis."""
    formula = spec.formula
    roles = {c.name: "name" if _names_the_rows(c, table) else "unused" for c in table.columns}
    clusters = [spec.errors.cluster, *(each.errors.cluster for each in spec.group_models)]
    in_use: dict[str, Iterable[str | None]] = {
        "name": [spec.label],
        "subject": clusters,
        "error": formula.weighting_columns,
        "predictor": [term.column for term in formula.terms],
        "group": spec.by_columns,
        "response": [formula.response],
    }
    for role, columns in (*in_use.items(), ("subject", [spec.subject_in_use])):
        roles |= {name: role for name in columns if name in roles}
    return roles


def naming_column(table: Table) -> str | None:
    """Return the first column of text in which each row has a name of its own."""
    texts = (each for each in table.columns if each.kind == "text")
    return next((each.name for each in texts if _names_the_rows(each, table)), None)


def _names_the_rows(column: Column, table: Table) -> bool:
    if column.kind == "text":
        return len(column.levels) == len(table.rows) and not names.NOTE.search(column.name)
    return column.kind == "number" and is_an_id(column, table)


def guessed_job(table: Table, spec: Spec) -> str:
    formula, asked = spec.formula.without_columns(spec.by_columns), spec.questions
    if formula.terms and all(term.form == "category" for term in formula.terms):
        return "treatments"
    if (name := only_x(spec)) is None or formula.agreement:
        return "relation"
    column, curve = table[name], formula.by_hand.curve
    for job in ("growth", "rate"):
        if curve and curve.shape in JOBS[job].curves:
            return job
    if asked.file_unknowns or asked.unknowns or asked.limits:
        return "time" if is_time(column) else "calibration"
    x = column.present()
    if is_time(column):
        # The years of schooling or the ages of a survey's rows are no course in time.
        is_a_trait = column.kind == "number" and names.TRAIT.search(name) and not is_set(column)
        if is_a_trait and (np.diff(x) < 0).mean() > 0.25:
            return "relation"
        return "growth" if _is_of_cultures(table, column, formula, spec) else "time"
    if len(x) == 0 or seems_observed(x):
        return "relation"
    is_a_dose = names.DOSE.search(f"{name} {column.unit}".strip())
    is_read = names.READING.search(formula.response) and not table.plate
    if names.STANDARD.search(name) or (is_read and "conc" in name.lower() and not log_base(column)):
        return "calibration"
    # Where the name says nothing, a dilution series speaks for itself.
    is_unnamed = names.GENERIC.fullmatch(name) and not column.unit
    is_molar = log_base(column) and x.max() < 0
    return "dose" if is_a_dose or is_molar or (is_unnamed and is_dilution_series(x)) else "relation"


def _is_of_cultures(table: Table, time: Column, formula: Formula, spec: Spec) -> bool:
    """Return whether optical densities rise over hours. Those of wells or strains need no name."""
    y, x = table[formula.response].values, time.values
    is_read = ~np.isnan(x + y)
    if formula.by_hand.curve or formula.response_form != "linear" or not is_read.any():
        return False
    # Where the first readings are subtracted, the cells at the start are gone with the blank.
    if formula.subtract_blank and medium_in(table, formula, spec.selection.where) is None:
        return False
    x, y = x[is_read], y[is_read]
    words = f"{time.name} {time.unit}"
    hour = next((size for unit, size in names.IN_AN_HOUR if unit.search(words)), np.inf)
    hour = 3600 / scale_and_origin(time.unit)[0] if time.kind == "date" else hour
    first, top = np.median(y[x <= np.quantile(x, 0.05)]), np.quantile(y, 0.9)
    if top <= 2 * first or np.ptp(x) < _FEWEST_HOURS * hour:
        return False
    if names.DENSITY.search(formula.response):
        return True
    is_dense = _LEAST_DENSITY < top < _MOST_DENSITY
    return bool(is_dense and _are_wells_or_strains(table, formula.response) and _speeds_up(x, y))


def _are_wells_or_strains(table: Table, response: str) -> bool:
    if not (table.groups and names.UNNAMED.fullmatch(response)):
        return bool(names.STRAIN.fullmatch(response))
    levels = table[table.groups].levels
    is_named = any(names.STRAIN.search(each) or may_name_a_blank(each) for each in levels)
    return table.groups == "well" or is_named


def _speeds_up(x: Floats, y: Floats) -> bool:
    """Return whether the mean trace gathers speed at first, as a reaction's does not."""
    times, at, counts = np.unique(x, return_inverse=True, return_counts=True)
    means = np.bincount(at, y) / counts
    rise = means[: means.argmax() + 1] - means[0]
    tenth, half = (times[np.flatnonzero(rise <= share * rise[-1])[-1]] for share in (0.1, 0.5))
    return bool(tenth - times[0] > _SLOW_START * (half - times[0]))


def guessed_bars(table: Table, formula: Formula) -> Bars:
    """Return the columns that give the errors of y and of x, unless a row would be lost to them."""
    used = [formula.response, *(term.column for term in formula.terms)]
    is_fitted = ~np.isnan(sum(table[name].values for name in used))
    bars: dict[str, str] = {}
    for column in table.columns:
        of = None if column.name in used else uncertainty_of(column, table)
        if of is not None and (column.values[is_fitted] > 0).all() and not column.codes:
            bars.setdefault(of.name, column.name)
    if formula.response not in bars:
        return Bars()
    return Bars(bars[formula.response], bars.get(used[1]) if len(used) == 2 else None)


def may_be_split_by(column: Column, x: Column) -> bool:
    """Return whether each level of a column may get its own fit.

    Replicates belong together, whoever measured them.
    """
    is_lacking = np.isnan(column.values[~np.isnan(x.values)]).mean() > _MOST_UNGROUPED
    return not (
        is_lacking or names.REPLICATE.fullmatch(column.name) or names.PERSON.search(column.name)
    )


def names_many_subjects(column: Column) -> bool:
    count = len(np.unique(column.values[:_MOST_READ]))
    return count >= FEWEST_SUBJECTS and bool(names.SUBJECT.fullmatch(column.name))


def likely_subject(table: Table, spec: Spec, or_days: bool = False) -> str | None:
    """Return a column that is named like experiments or subjects, many of which have several rows.

    Days are less sure to be repeats, and so count only where the user is asked.
    """
    formula = spec.formula
    used = {formula.response, *(term.column for term in formula.terms)} - set(spec.by_columns)
    patterns = [names.SUBJECT, names.REPEAT, *([names.DAY] if or_days else [])]
    for pattern, column in product(patterns, table.columns):
        if pattern.fullmatch(column.name) and column.name not in used and not column.problem:
            values = column.values[:_MOST_READ]
            count = len(np.unique(values))
            if (
                1 < count <= _MOST_SUBJECTS_A_ROW * len(values)
                and not np.isnan(column.values).any()
            ):
                return column.name
    return None
