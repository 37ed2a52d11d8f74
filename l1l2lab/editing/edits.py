"""What a click on a row, a well or a shape asks for. Each returns a spec for `changed`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from l1l2core import InputError
from l1l2core.curves.catalogue import CURVES
from l1l2core.linalg import spread_sample
from l1l2core.seasons import harmonics_in_view
from l1l2core.selection.candidates import LINE, LOGS, POLYNOMIALS

from ..models.fit_set import FitSet
from ..models.rows import corrected
from ..models.seasons import season_of
from ..question.bench import with_unknowns
from ..question.defaults import default_formula
from ..question.window import only_x
from ..reading.options import ReadOptions
from ..reading.plates.contents import Contents, differs_by_plate, key_of
from ..reading.plates.wells import (
    DILUTION,
    KNOWN,
    SAMPLE,
    WELL,
    contents_in,
    texts_of_the_rows,
    with_contents,
)
from ..reading.table import Table
from ..reading.values.cells import Context
from ..reading.values.levels import TextCells
from ..spec.formula import Bars, CurveChoice, Formula, Term
from ..spec.remedies import declining, with_errors, without_remedies
from ..spec.spec import Correction, Errors, Spec

_LAYOUT = (SAMPLE, KNOWN, DILUTION)
_FEWEST_CLUSTERS = 3


def with_row_toggled(fits: FitSet, row: int) -> Spec:
    """Exclude a row that is in use, or bring back one that the user or a remedy has left out."""
    selection = fits.spec.selection
    excluded, left_out, clipped = (
        tuple(each for each in rows if each != row)
        for rows in (selection.excluded, selection.left_out, selection.clipped)
    )
    toggled = replace(selection, excluded=excluded, left_out=left_out, clipped=clipped)
    if toggled == selection:
        toggled = replace(selection, excluded=tuple(sorted((*excluded, row))))
    elif excluded == selection.excluded:
        toggled = replace(toggled, kept=tuple(sorted({*selection.kept, row})))
    return replace(fits.spec, selection=toggled)


def spelled_as_its_level(
    table: Table, earlier: Sequence[Correction], new: Correction
) -> Correction:
    """Return the correction with the level that the reader would take its text for.

    So "south" joins "South", unless the column already keeps such spellings apart.
    """
    if not isinstance(new.value, str) or table[new.column].kind != "text":
        return new
    own = tuple(each for each in earlier if each.column == new.column)
    column = corrected(table, own)[new.column]
    # The cell's own level does not count, so that the only cell of a level can be respelled.
    others = np.delete(column.values, table.positions([new.row]))
    levels = list(column.level_names(np.unique(others[~np.isnan(others)])))
    if new.value in levels:
        return new
    texts, options = [*levels, new.value], ReadOptions()
    cells = TextCells(column.name, pa.array(texts, pa.large_string()), options)
    (read,) = cells.columns(Context(options, np.arange(len(texts))))
    *names, name = (read.shown(at) or text for at, text in enumerate(texts))
    return replace(new, value=name) if names == levels else new


def with_correction(fits: FitSet, new: Correction) -> Spec:
    """Correct a cell. On a plate, a cell of the layout marks its well, so the two agree."""
    spec, table = fits.spec, fits.table
    new = spelled_as_its_level(table, spec.selection.corrections, new)
    if table.plate and new.column in _LAYOUT:
        (at,) = table.positions([new.row])
        edits = [new]
        if new.column != DILUTION and new.value is not None:  # A well is one or the other.
            edits.append(Correction(new.row, KNOWN if new.column == SAMPLE else SAMPLE, None))
        text = texts_of_the_rows(corrected(table, tuple(edits)))[at]
        layout, well = layout_of(fits), table[WELL].shown(at)
        # Where all readings have one layout, the corrected row speaks for them all.
        if differs_by_plate(layout):
            well = key_of(table[table.groups].shown(at), well)
        return with_marks(fits, layout | {well: text})
    return replace(spec, selection=spec.selection.with_correction(new))


def layout_of(fits: FitSet) -> Contents:
    """Return what is in each well, as the fit takes it."""
    return contents_in(corrected(fits.table, fits.spec.selection.corrections))


def with_marks(fits: FitSet, contents: Contents) -> Spec:
    """Say what is in the wells. The model stays, and the first standards bring one."""
    spec, table = fits.spec, with_contents(fits.source, contents)
    # The contents hold any corrections of the layout that an older release made.
    corrections = tuple(each for each in spec.selection.corrections if each.column not in _LAYOUT)
    spec = replace(
        spec,
        marks=tuple(sorted(contents_in(table).items())),
        selection=replace(spec.selection, corrections=corrections),
    )
    if not spec.formula.terms:
        spec = replace(spec, formula=default_formula(table)[0])
    return with_unknowns(table, spec)


def with_job(table: Table, spec: Spec, job: str) -> Spec:
    """Say what the analysis is for. A calibration reads off the rows that have no x."""
    found = tuple(kind for kind in spec.found if kind != "job")
    return with_unknowns(table, replace(spec, formula=replace(spec.formula, job=job), found=found))


def with_bars(spec: Spec, **given: Any) -> Spec:
    """Change the error bars. Their column is no predictor, unless it is the only one."""
    formula = spec.formula
    bars = replace(formula.bars, **given)
    if bars.y is None and "y" in given:
        bars = Bars()
    terms = tuple(term for term in formula.terms if term.column not in bars.columns)
    return replace(spec, formula=replace(formula, bars=bars, terms=terms or formula.terms))


def with_straight_line(spec: Spec) -> Spec:
    """Choose the straight line, also in place of a polynomial or of logarithms."""
    spec = declining(spec, "shape") if spec.auto else spec
    if len([term for term in spec.formula.terms if term.column not in spec.by_columns]) != 1:
        return with_shape(spec, "")
    return with_linear_shape(spec, LINE)


def with_linear_shape(spec: Spec, shape: str) -> Spec:
    """Choose a linear shape of one predictor. A transform of y other than a log stays."""
    formula = spec.formula.by_hand
    log_x, log_y = LOGS.get(shape, (False, False))
    form, degree = "log" if log_x else "linear", POLYNOMIALS.get(shape, 1)

    def shaped(term: Term) -> Term:
        if term.form == "category":
            return term
        return Term(term.column, form, degree, () if log_x else term.seasons)

    terms = tuple(map(shaped, formula.terms))
    response_form = "linear" if formula.response_form == "log" else formula.response_form
    formula = replace(
        formula, terms=terms, curve=None, response_form="log" if log_y else response_form
    )
    return _with_formula(spec, formula)


def with_given_season(table: Table, spec: Spec, period: str) -> Spec:
    """Fit a cycle of this period, or with no text none. It starts with up to two harmonics."""
    formula = spec.formula.by_hand
    period = period.strip().lower()
    seasons = list[str]()
    if (name := only_x(spec)) is None or formula.curve:
        raise InputError("A season needs one number predictor, and no curve. Choose such a model.")
    if period:
        season = season_of(table[name], period)
        if not (
            count := harmonics_in_view(spread_sample(table[name].present(), 20_000), season.period)
        ):
            raise InputError(
                f"The rows cannot show {season.words}: that takes two cycles, with three "
                f"different “{name}” in each. Check the period, or record for longer."
            )
        seasons = [period] * min(count, 2)
    terms = (replace(t, seasons=tuple(seasons)) if t.column == name else t for t in formula.terms)
    return _with_formula(spec, replace(formula, terms=tuple(terms)))


def _with_formula(spec: Spec, formula: Formula) -> Spec:
    """Fit the user's formula in place of any shape that a remedy has picked."""
    formulas = [spec.formula, *(each.formula for each in spec.group_models)]
    if formula == spec.formula.by_hand and not any(each.automatic_shape for each in formulas):
        return spec
    return replace(without_remedies(spec), formula=formula)


def with_compared_formula(spec: Spec, formula: str) -> Spec:
    """Fit one of the compared formulas. A typed one that it replaces is compared from now on."""
    present, compared = spec.formula.by_hand.curve, spec.questions.compared
    if present is None or present.shape in (*CURVES, formula):
        return with_shape(spec, formula)
    # It is another formula and no edit of this one, so it takes over nothing that was fixed.
    opened = _with_formula(spec, replace(spec.formula.by_hand, curve=CurveChoice(formula)))
    compared = tuple(dict.fromkeys([*compared, present.shape]))
    return replace(opened, questions=replace(spec.questions, compared=compared))


def with_shape(spec: Spec, shape: str) -> Spec:
    """Choose a curve, or with no text the line.

    What was fixed, started or shared stays while a typed formula is edited. It never passes to
    another named curve.
    """
    formula = spec.formula.by_hand
    curve, present = CurveChoice(shape) if shape.strip() else None, formula.curve
    if curve and present and (present.shape == shape or not {present.shape, shape} & set(CURVES)):
        curve = replace(present, shape=shape)
    return _with_formula(spec, replace(formula, curve=curve))


def with_subject(table: Table, spec: Spec, name: str | None) -> Spec:
    """Say which column names the independent experiments or subjects, or that none does.

    Each gets its own line or curve if its rows allow that. Otherwise they cluster the errors.
    """
    if name == spec.formula.response:
        raise InputError(f"“{name}” is the response. Choose another column for the subjects.")
    groups = [each for each in spec.by_columns if each not in (name, spec.subject)]
    if spec.errors.cluster and spec.errors.cluster in (name, spec.subject):
        spec = with_errors(spec, Errors())
    found = tuple(kind for kind in spec.found if kind != "groups")
    formula = spec.formula.without_columns([name] if name else [])
    spec = replace(spec, subject=name, formula=formula, found=found, given_groups=())
    if name is None:
        return spec.grouped_by(groups)
    if _each_can_be_fitted(table, formula.without_columns(groups), [*groups, name]):
        return spec.grouped_by([*groups, name])
    if len(np.unique(table[name].present())) < _FEWEST_CLUSTERS:
        raise InputError(
            f"“{name}” has too few levels to show how subjects vary. Measure {_FEWEST_CLUSTERS} or "
            "more, or add it as a predictor."
        )
    return with_errors(spec.grouped_by(groups), Errors("clustered", name))


def _each_can_be_fitted(table: Table, formula: Formula, columns: list[str]) -> bool:
    """Return whether the usual group of these columns has rows enough, at several x."""
    if not formula.terms or any(term.form == "category" for term in formula.terms):
        return False
    keys = np.nan_to_num(np.column_stack([table[name].values for name in columns]))
    codes = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    for term in formula.terms:
        settings = np.unique(
            np.column_stack([codes, np.nan_to_num(table[term.column].values)]), axis=0
        )
        if np.median(np.bincount(settings[:, 0].astype(int))) < 2:
            return False
    return bool(np.median(np.bincount(codes)) > 1 + len(formula.terms))
