"""Which of the settings that the user has asked for apply at present.

An inactive setting stays in the spec, and is left out of the fit with a note. So it returns by
itself once it applies again, as a derived value does when its curve comes back.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from l1l2core import InputError
from l1l2core.curves.refusals import named_values

from ..common.phrases import quoted
from ..diagnostics.shapes.rankings import require_comparable
from ..features.calibration.wells import readings_to_read_off
from ..features.predictions.cases import parse_cases
from ..models.analysis import Analysis
from ..models.groups import levels_of, subjects_in
from ..models.model import curve_of
from ..models.parameters import derived_trees
from ..models.portions import Groups
from ..models.rows import corrected
from ..question.filters import matching
from ..reading.plates.wells import KNOWN, has_standards
from ..reading.table import Table
from ..spec.figure import AXES
from ..spec.formula import Agreement, Formula
from ..spec.remedies import without_remedies
from ..spec.spec import Inactive, Questions, Spec
from .axes import objection_to_log, objection_to_range, quantities


def resolve(table: Table, spec: Spec) -> tuple[Spec, list[Inactive]]:
    """Return the spec less what cannot apply to this table and formula, and what that is."""
    inactive = []
    if spec.formula.response in spec.by_columns:
        reason = f"“{spec.formula.response}” is the response. Choose another column for the groups."
        inactive.append(Inactive("by", spec.by, "one fit for each group", reason))
        spec = replace(spec, by=None)
    predictors = [term.column for term in spec.formula.terms]
    if table.plate and KNOWN in predictors and not has_standards(table):
        reason = "The plate has no standards at two concentrations. Mark some."
        inactive.append(Inactive("standards", None, "the standard curve", reason))
        formula = Formula(spec.formula.response, ())
        spec = replace(without_remedies(spec), formula=formula, questions=Questions())
    if spec.questions.dilution not in (None, *table.names()):  # No well is diluted any more.
        spec = replace(spec, questions=replace(spec.questions, dilution=None))
    spec = _with_a_known_control(table, spec, inactive)
    formula = _with_applicable_errors(table, spec, inactive)
    if formula.curve:
        formula = _with_applicable_curve_options(replace(spec, formula=formula), inactive)
    return replace(spec, formula=formula), inactive


def control_choices(table: Table, spec: Spec) -> dict[str, list[str]]:
    """Return the levels that can be the control, for the groups and for each category."""
    found = {}
    if spec.has_a_fit_a_subject:
        found[""] = list(
            dict.fromkeys(each.treatment for each in subjects_in(table, spec).values())
        )
    elif spec.by is not None:
        found[""] = list(levels_of(table, spec))
    is_kept = matching(table, spec.selection.where)
    for term in spec.formula.without_columns(spec.by_columns).terms:
        if term.form == "category":
            codes = np.unique(table[term.column].values[is_kept])
            found[term.column] = list(table[term.column].level_names(codes[~np.isnan(codes)]))
    return found


def _with_a_known_control(table: Table, spec: Spec, inactive: list[Inactive]) -> Spec:
    control = spec.questions.against
    if control is None:
        return spec
    table = corrected(table, spec.selection.corrections)
    levels = [level for each in control_choices(table, spec).values() for level in each]
    if control in levels:
        return spec
    reason = "Groups or treatments are compared with a control. Choose the groups (--by)."
    if levels:
        reason = f"There is no group “{control}”. Choose from: {quoted(levels[:20])}."
    inactive.append(
        Inactive("questions.against", control, f"the comparison with “{control}”", reason)
    )
    return replace(spec, questions=replace(spec.questions, against=None))


def _with_applicable_errors(table: Table, spec: Spec, inactive: list[Inactive]) -> Formula:
    """Return the formula less the errors in x, or the trust in the bars, where they cannot be."""
    formula, bars = spec.formula, spec.formula.bars
    own = formula.without_columns(spec.by_columns)
    has_one_x = len(own.terms) == 1 and own.terms[0].form != "category"
    has_one_x = has_one_x and table[own.terms[0].column].kind != "text"
    if formula.agreement:
        reason = ""
        if not (has_one_x and own.is_plain_line):
            reason = (
                "Two methods are compared by a straight line with an intercept, with one as the "
                "response and the other as the only predictor (--x)."
            )
        elif formula.weights or (bars.x is None) != (bars.y is None):
            reason = (
                "Both methods err, so give error bars on both or on neither, and no weights. For "
                "errors that grow with the level, take a constant CV."
            )
        if reason:
            what = "comparing two methods"
            inactive.append(Inactive("formula.agreement", formula.agreement, what, reason))
            formula = replace(formula, agreement=None)
    if bars.x is not None and (bars.y is None or not has_one_x):
        reason = "Error bars on x are for one number predictor (--x)."
        if bars.y is None:
            reason = "Error bars on x need error bars on y too (--sd): a column, or one number."
        inactive.append(Inactive("formula.bars.x", bars.x, "the error bars on x", reason))
        formula = replace(formula, bars=replace(formula.bars, x=None))
    if bars.trusted and bars.y is None:
        reason = "There are no error bars to trust. Give them on y (--sd)."
        inactive.append(Inactive("formula.bars.trusted", True, "trusting the error bars", reason))
        formula = replace(formula, bars=replace(formula.bars, trusted=False))
    return formula


def _with_applicable_curve_options(spec: Spec, inactive: list[Inactive]) -> Formula:
    formula, choice = spec.formula, spec.formula.curve
    try:
        curve = curve_of(formula.without_columns(spec.by_columns))
    except InputError:  # The fit will meet this too, and the whole curve is then inactive.
        return formula
    assert choice and curve

    def require(part: str, item: Any) -> None:
        if part == "share" and spec.by is None:
            raise InputError("Sharing gives all groups one value. Choose the groups (--by).")
        if part == "share" and formula.has_x_errors:
            raise InputError("Groups cannot share a parameter where x has errors. Fix it instead.")
        named_values(curve, {item: 1.0} if part == "share" else dict([item]), part)

    for part, verb in {"fix": "fixing", "start": "the start of", "share": "sharing"}.items():
        kept = []
        for item in getattr(choice, part):
            if reason := _objection(partial(require, part, item)):
                name = item if part == "share" else item[0]
                inactive.append(Inactive(f"formula.curve.{part}", item, f"{verb} “{name}”", reason))
            else:
                kept.append(item)
        options: dict[str, Any] = {part: tuple(kept)}
        choice = replace(choice, **options)
    return replace(formula, curve=choice)


def without_curve(spec: Spec, error: InputError) -> tuple[Spec, Inactive]:
    """Return the spec of a line in place of a curve that met this error.

    The error is raised again if there is no curve to blame.
    """
    formula = spec.formula
    if not formula.curve:
        raise error
    if "intercept" not in formula.spread_terms:  # That spread was fitted along the curve.
        formula = replace(formula, spread=None, spread_terms=())
    marks = tuple(mark for mark in formula.automatic if mark.setting != "curve")
    line = replace(spec, formula=replace(formula, curve=None, automatic=marks))
    return line, Inactive("curve", None, "the curve, so a line is fitted", str(error))


def answerable(groups: Groups) -> tuple[Groups, list[Inactive]]:
    """Return the groups with only the questions that each can answer, and the inactive ones."""
    found: Groups = dict(groups)
    fitted = {level: each for level, each in groups.items() if isinstance(each, Analysis)}
    lacking: dict[tuple[str, object], tuple[Inactive, list[str]]] = {}
    for level, analysis in fitted.items():
        questions, inactive = _answerable_questions(analysis)
        if questions != analysis.spec.questions:
            spec = replace(analysis.spec, questions=questions)
            found[level] = replace(analysis, spec=spec)
        inactive += [Inactive("", None, *words, True) for words in _ignored_options(analysis)]
        for item in inactive:
            lacking.setdefault((item.what, item.value), (item, []))[1].append(level)
    merged = []
    for item, levels in lacking.values():
        if len(levels) < len(fitted):
            what = f"{item.what}, for {quoted(levels[:6])}"
            item = item._replace(what=what, is_only_noted=True)
        merged.append(item)
    return found, merged


def drawable(spec: Spec, groups: Groups) -> tuple[Spec, list[Inactive]]:
    """Return the spec less the ranges and log scales that cannot be drawn, and those settings."""
    figure, inactive = spec.figure, []
    analyses = [each for each in groups.values() if isinstance(each, Analysis)]
    if not (analyses and (figure.x_range or figure.y_range or figure.log_axes)):
        return spec, []
    shown = quantities(analyses, spec)
    for axis in AXES:
        style = figure.of_axis(axis)
        if reason := objection_to_range(axis, style, shown[axis]):
            inactive.append(
                Inactive("axis", axis, f"the range of the figure's {axis} axis", reason)
            )
            style = replace(style, range=None)
        if reason := objection_to_log(axis, style, shown[axis]):
            inactive.append(
                Inactive("axis", axis, f"the log scale of the figure's {axis} axis", reason)
            )
            style = replace(style, is_log=False)
        figure = figure.with_axis(axis, style)
    return replace(spec, figure=figure) if inactive else spec, inactive


def _answerable_questions(analysis: Analysis) -> tuple[Questions, list[Inactive]]:
    asked, inactive = analysis.spec.questions, []
    if asked == Questions():
        return asked, []

    def kept(part: str, require: Callable[[tuple[str, ...]], object]) -> tuple[str, ...]:
        """Return the lines of `part` that pass, each tried after those that have passed."""
        lines: tuple[str, ...] = getattr(asked, part)
        if not lines or not _objection(partial(require, lines)):
            return lines
        passed: tuple[str, ...] = ()
        for line in lines:
            tried = (*passed, line) if part == "derived" else (line,)
            if reason := _objection(partial(require, tried)):
                inactive.append(
                    Inactive(f"questions.{part}", line, f"“{line.strip()[:60]}”", reason)
                )
            else:
                passed += (line,)
        if passed == lines:  # Each line passes alone, so there are too many.
            require(lines)
        return passed

    def require_readings(lines: tuple[str, ...]) -> None:
        readings_to_read_off(analysis, replace(asked, unknowns=lines, file_unknowns=False))

    questions = replace(
        asked,
        derived=kept("derived", partial(derived_trees, analysis.model)),
        cases=kept("cases", partial(_require_cases, analysis)),
        unknowns=kept("unknowns", require_readings),
        compared=kept("compared", partial(require_comparable, analysis)),
    )
    if asked.file_unknowns and (
        reason := _objection(partial(readings_to_read_off, analysis, questions))
    ):
        what = "reading off the unknowns in the table"
        inactive.append(Inactive("questions.file_unknowns", True, what, reason))
        questions = replace(questions, file_unknowns=False)
    return questions, inactive


def _require_cases(analysis: Analysis, lines: tuple[str, ...]) -> None:
    cases = parse_cases(analysis.model, lines)
    X = analysis.model.encoding.encode(cases, min(map(len, cases.values()), default=1))
    for key in analysis.fits:
        if analysis.model.curve and not np.isfinite(analysis.fitted_at(X, key)).all():
            raise InputError("The curve has no value at one of these cases. Leave it out.")


def _ignored_options(analysis: Analysis) -> Iterator[tuple[str, str]]:
    """Yield each option that means nothing for this model, and why. They are never refused."""
    spec, model = analysis.spec, analysis.model
    if model.formula.bars.trusted and analysis.errors != "classical":
        reason = (
            "The intervals allow for other errors than independent noise, and need the scatter."
        )
        yield "taking the intervals from the bars", reason
    if model.formula.agreement not in (None, Agreement()) and model.bar is not None:
        reason = "The error bars say how the two methods err."
        yield "the ratio of errors and the constant CV", reason
    if spec.guard and not model.has_theorems:
        reason = "Guard weights raise m(X), which only a linear model has."
        if not model.curve:
            reason = "Guard weights raise m(X), which needs an exact x and no value beyond a limit."
        yield "the guard", reason
    if model.curve and not spec.formula.intercept:
        reason = "A curve has no intercept to drop. Fix its constant at 0 instead."
        yield "fitting without an intercept", reason
    for name, _ in model.formula.curve.start if model.formula.curve else ():
        if name in model.fixed:
            yield f"the start of “{name}”", "It is fixed."
    if spec.least_effect and not (model.curve or model.is_straight_line):
        reason = (
            "Only a curve, or a line with an intercept in one plain x, is tested for a response."
        )
        yield "the least effect", reason
    if spec.questions.x_intercept and not model.is_straight_line:
        yield "the x-intercept", "It needs a straight line in one predictor, with an intercept."


def _objection(require: Callable[[], object]) -> str:
    """Return the message with which `require` refuses, or nothing."""
    try:
        require()
    except InputError as error:
        return str(error)
    return ""
