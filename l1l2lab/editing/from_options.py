"""The spec that the options of `l1l2 fit` and `l1l2lab.fit` stand for."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from typing import Any

from l1l2core import InputError
from l1l2core.curves.catalogue import CURVES
from l1l2core.validation import as_between, as_count, as_size

from ..diagnostics.shapes.rankings import listed_name
from ..models.computed import with_computed
from ..question.bench import with_unknowns
from ..question.conditions import conditions_of_groups
from ..question.defaults import default_formula
from ..question.expressions import (
    parse_bar,
    parse_condition,
    parse_correction,
    parse_range,
    parse_response,
    parse_terms,
    parse_values,
    parse_weights,
)
from ..question.fit_options import FitOptions
from ..question.guess import Question, Unclear, guessed_formula
from ..question.results import for_results
from ..question.window import with_window
from ..reading.plates.lists import are_neighbours, well_at
from ..reading.results import main_value_name
from ..reading.table import Table
from ..spec.figure import FigureStyle
from ..spec.formula import Agreement, Bars, CurveChoice, Formula
from ..spec.remedies import as_asked, declining, with_errors
from ..spec.spec import Errors, Injection, Questions, Selection, Spec
from .consistency import reconciled
from .edits import spelled_as_its_level, with_given_season, with_shape, with_subject


def spec_for(table: Table, options: FitOptions, saved: Spec | None) -> tuple[Spec, list[str]]:
    """Return the spec, and notes on what was chosen or changed without being asked for."""
    _refuse_contradictions(options)
    columns = tuple(map(_as_equation, options.column))
    as_read, table = table, with_computed(table, columns, Selection())
    selection = _selection(table, options, Selection())
    are_results = bool(main_value_name(table))
    if saved:
        spec, notes = _changed_model(table, options, saved)
    elif are_results:
        spare = _spare_columns(as_read, table, options)
        y = options.y or next(reversed(spare), main_value_name(table))
        options = for_results(table, replace(options, y=y))
        spec, notes = _first_model(table, options, selection)
    elif columns:
        spec, notes = _first_model(table, _for_computed(as_read, table, options), selection)
    else:
        spec, notes = _first_model(table, options, selection)
    if options.share and not spec.by and (options.is_plain or saved):
        raise InputError("--share gives all groups one value. Name the groups with --by.")
    if options.cluster and options.errors not in (None, "clustered"):
        notes.append(f"--errors {options.errors} has no effect here: --cluster takes its place.")
    spec = replace(
        spec,
        selection=_selection(table, options, spec.selection),
        columns=(*spec.columns, *columns),
        questions=_questions(table, options, spec.questions),
        sigma=spec.sigma if options.sigma is None else options.sigma,
        fdr=spec.fdr if options.fdr is None else options.fdr,
        without_flagged=options.without_outliers or spec.without_flagged,
        suspects=_rows_among(table, options.suspect) or spec.suspects,
        level=spec.level if options.level is None else options.level,
        time_limit=spec.time_limit if options.time_limit is None else options.time_limit,
        label=table[options.label].name if options.label else spec.label,
        guard=options.guard or spec.guard,
        show_mm=options.show_mm or spec.show_mm,
    )
    spec = _with_errors(table, options, _with_the_season(table, options, spec))
    spec = _with_its_mode(options, spec, is_new=saved is None)
    if options.window is not None:
        spec = _with_the_window(table, spec, options)
    if options.sigma_multiple is not None:
        spec = replace(
            spec, sigma=None, multiple=as_between(options.sigma_multiple, "σ's multiple", 0)
        )
    if options.least_effect is not None:
        spec = replace(spec, least_effect=as_size(options.least_effect, "The least effect"))
    if not (saved or are_results or options.invert):
        spec = with_unknowns(table, spec)
    return spec, notes


def _refuse_contradictions(options: FitOptions) -> None:
    if options.weights and options.sd is not None:
        raise InputError("--weights and --sd both give the weights. Choose one of them.")
    if options.sigma is not None and options.sigma_multiple is not None:
        raise InputError("σ cannot be both set and automatic. Drop one (--sigma-multiple).")
    if options.auto and options.no_auto:
        raise InputError("The fit cannot be both automatic and plain. Drop one (--no-auto).")


def first_spec(table: Table, is_plain: bool = False) -> tuple[Spec, list[str]]:
    """Return the spec with which a page opens a table. An unclear question is left to be asked."""
    try:
        return spec_for(table, FitOptions(no_auto=is_plain), None)
    except Unclear as unclear:
        y, x = unclear.questions[0]
        return replace(spec_for(table, FitOptions(y=y, x=x), None)[0], is_unclear=True), []


def answered(table: Table, spec: Spec, question: Question) -> Spec:
    """Return an unclear spec with this question. What was done to its rows and columns stays."""
    new = spec_for(table, FitOptions(y=question.response, x=question.predictors), None)[0]
    return replace(
        new, selection=spec.selection, columns=spec.columns, label=spec.label or new.label
    )


def _with_its_mode(options: FitOptions, spec: Spec, is_new: bool) -> Spec:
    """Return the spec as automatic or plain. A saved one stays as it is, unless an option says."""
    if options.is_plain:
        return replace(as_asked(spec), auto=False)
    if options.auto or is_new:
        spec = replace(spec, auto=True)
    spec = reduce(declining, options.decline, spec)
    return declining(spec, "shape") if options.curve == "line" else spec


def _rows_among(table: Table, rows: tuple[int, ...]) -> tuple[int, ...]:
    """Return the rows in order, or refuse one that the table lacks."""
    table.positions(rows)
    return tuple(sorted(set(rows)))


def injection_for(options: FitOptions, old: Injection) -> Injection:
    given: dict[str, Any] = {
        "count": options.inject_outliers,
        "size": options.inject_size,
        "kind": options.inject_kind,
        "noise": options.inject_noise,
        "wrong_x": options.inject_wrong_x,
        "seed": options.seed,
    }
    return replace(old, **{name: value for name, value in given.items() if value is not None})


def _with_the_season(table: Table, options: FitOptions, spec: Spec) -> Spec:
    period = options.season
    return spec if period is None else with_given_season(table, spec, _as_level(period))


def _with_the_window(table: Table, spec: Spec, options: FitOptions) -> Spec:
    """Return the spec with the window. It replaces a saved one, and leaves `--where` be."""
    spec = with_window(table, spec, options.window)
    asked = (parse_condition(table, text) for text in options.where)
    where = tuple(dict.fromkeys([*spec.selection.where, *asked]))
    return replace(spec, selection=replace(spec.selection, where=where))


def _as_level(given: Any) -> str:
    """Return a group's name as the groups spell it, where 2.0 is "2"."""
    return given if isinstance(given, str) else str(given).removesuffix(".0")


def _as_equation(given: Any) -> str:
    return given if isinstance(given, str) else " = ".join(given)


def _for_computed(as_read: Table, table: Table, options: FitOptions) -> FitOptions:
    """Name the columns that the options leave open, since a computed one follows from the rest.

    The last that has no other use is the response, on the predictors that the file has of itself.
    """
    spare = _spare_columns(as_read, table, options)
    own = default_formula(as_read)[0]
    if not options.is_plain:
        with suppress(Unclear):
            own = guessed_formula(as_read)[0]
    y = options.y or (spare[-1] if spare else own.response)
    x = tuple(term.column for term in own.terms if term.column not in (y, *options.by))
    return replace(options, y=y, x=options.x or x)


def _spare_columns(as_read: Table, table: Table, options: FitOptions) -> list[str]:
    """Return the computed columns that the options have no use for."""
    others = *options.by, options.weights, options.sd, options.x_sd
    uses = " ".join([*options.x, *(each for each in others if isinstance(each, str))])
    return [
        name
        for name in table.names()[len(as_read.columns) :]
        if not re.search(rf"(?<!\w){re.escape(name)}(?!\w)", uses)
    ]


def _selection(table: Table, options: FitOptions, old: Selection) -> Selection:
    excluded = (as_count(row, "A row to exclude", -(2**62)) for row in options.exclude)
    selection = replace(
        old,
        where=(*old.where, *(parse_condition(table, text) for text in options.where)),
        excluded=tuple(sorted({*old.excluded, *excluded})),
    )
    for text in options.correct:
        new = spelled_as_its_level(table, selection.corrections, parse_correction(table, text))
        selection = selection.with_correction(new)
    return selection


def _with_errors(table: Table, options: FitOptions, spec: Spec) -> Spec:
    if options.cluster:
        spec = with_errors(spec, Errors("clustered", table[options.cluster].name))
    elif options.errors:
        spec = with_errors(spec, Errors(options.errors))
    return with_subject(table, spec, table[options.subject].name) if options.subject else spec


def _questions(table: Table, options: FitOptions, asked: Questions) -> Questions:
    derived = tuple(map(_as_equation, options.derive))
    return Questions(
        cases=tuple(map(str, options.predict)) or asked.cases,
        unknowns=tuple(map(_as_line, options.invert)) or asked.unknowns,
        file_unknowns=options.unknowns or asked.file_unknowns,
        derived=derived or asked.derived,
        dilution=table[options.dilution].name if options.dilution else asked.dilution,
        x_intercept=options.x_intercept or asked.x_intercept,
        compared=tuple(map(listed_name, options.compare)) or asked.compared,
        bias_at=tuple(as_between(each, "--bias-at", -math.inf) for each in options.bias_at)
        or asked.bias_at,
        against=asked.against if options.against is None else _as_level(options.against),
        options=asked.options,
        limits=asked.limits if options.limits is None else options.limits,
    )


def figure_style(options: FitOptions, style: FigureStyle) -> FigureStyle:
    """Return the style with what the options name. It is for the axes of the final fit."""
    return replace(
        style,
        x_title=options.x_title or style.x_title,
        y_title=options.y_title or style.y_title,
        log_axes=options.log_axis or style.log_axes,
        fits=options.draw or style.fits,
        equation=style.equation and not options.no_equation,
        means=options.means or style.means,
        width=options.width or style.width,
        x_range=style.x_range if options.x_range is None else parse_range(options.x_range),
        y_range=style.y_range if options.y_range is None else parse_range(options.y_range),
        legend=options.legend or style.legend,
        panels=options.panels or style.panels,
    )


def _as_line(unknown: Any) -> str:
    """Return one reading, or a list of replicates, as a user would type it."""
    if isinstance(unknown, str):
        return unknown
    readings = unknown if hasattr(unknown, "__iter__") else [unknown]
    return "; ".join(f"{float(value):.17e}" for value in readings)


def _named_parts(table: Table, options: FitOptions, old: Formula | None = None) -> dict[str, Any]:
    """Return the fields of the formula that the options name, other than its curve."""
    parts: dict[str, Any] = {}
    if options.no_intercept:
        parts["intercept"] = False
    if options.job:
        parts["job"] = options.job
    if options.subtract_blank:
        parts["subtract_blank"] = True
    if options.y:
        parts["response"], parts["response_form"] = parse_response(table, options.y)
    if options.x:
        parts["terms"], parts["interactions"] = parse_terms(table, options.x)
    if options.weights:
        parts["weights"], parts["weight_power"] = parse_weights(table, options.weights)
    if bars := _named_bars(table, options):
        parts["bars"] = replace(old.bars if old else Bars(), **bars)
    if agreement := _agreement(options, old.agreement if old else None):
        parts["agreement"] = agreement
    return parts


def _named_bars(table: Table, options: FitOptions) -> dict[str, Any]:
    given = {"y": options.sd, "x": options.x_sd}
    bars: dict[str, Any] = {
        axis: parse_bar(table, bar) for axis, bar in given.items() if bar is not None
    }
    if options.trust_sd:
        bars["trusted"] = True
    return bars


def _agreement(options: FitOptions, old: Agreement | None) -> Agreement | None:
    agreement = old or (Agreement() if options.agreement else None)
    if options.sd_ratio is None and not options.constant_cv:
        return agreement
    if agreement is None:
        raise InputError("--sd-ratio and --constant-cv say how two methods err. Add --agreement.")
    ratio = agreement.sd_ratio if options.sd_ratio is None else options.sd_ratio
    return Agreement(
        as_between(ratio, "--sd-ratio", 0), options.constant_cv or agreement.constant_cv
    )


def _with_curve_options(curve: CurveChoice | None, options: FitOptions) -> CurveChoice | None:
    named: dict[str, Any] = {
        "fix": parse_values(options.fix),
        "start": parse_values(options.start),
        "share": options.share,
    }
    given = {name: value for name, value in named.items() if value}
    if curve:
        return replace(curve, **given)
    if given:
        raise InputError(
            f"--{next(iter(given))} is for a curve's parameters. Choose one with --curve."
        )
    return None


def _first_model(table: Table, options: FitOptions, selection: Selection) -> tuple[Spec, list[str]]:
    """Return the formula and the groups for a table that has no spec yet."""
    # A column that picks or names rows is no default predictor.
    with_a_role = *options.by, options.label, options.cluster, options.subject
    taken = {table[name].name for name in with_a_role if name}
    taken |= {each.column for each in selection.where if each.comparison == "="}
    if options.by and not options.x:
        taken |= conditions_of_groups(table, options.by)
    formula, notes = _first_formula(table, options, taken)
    if options.by:
        return Spec(formula).grouped_by([table[name].name for name in options.by]), notes
    # Whoever names the predictors has said what the model is, and a warning offers the groups.
    are_blocks = not table.plate and table.groups != "file" and table.groups == table.names()[0]
    if (are_blocks and options.x) or table.groups in taken:
        return Spec(formula), notes
    return Spec(formula, by=table.groups or None), notes


def _first_formula(table: Table, options: FitOptions, taken: set[str]) -> tuple[Formula, list[str]]:
    parts = _named_parts(table, options)
    is_line = options.curve in (None, "line")
    parts["curve"] = _with_curve_options(
        None if is_line else CurveChoice(str(options.curve)), options
    )
    if "response" in parts and "terms" in parts:
        return Formula(**parts), []
    taken = {*taken, *(term.column for term in parts.get("terms", ()))} - {parts.get("response")}
    # Weights such as 1/x leave x a predictor.
    weights = None if parts.get("weight_power", 1) < 0 else parts.get("weights")
    taken |= set(parts.get("bars", Bars()).columns) - {parts.get("response")}
    free = replace(table, columns=tuple(c for c in table.columns if c.name not in taken))
    response = parts.get("response")
    formula, notes = default_formula(
        free, response, intercept=not options.no_intercept, weights=weights
    )
    columns = [] if options.x else [term.column for term in formula.terms]
    if len(columns) > 3 and well_at(formula.response) and are_neighbours(columns):
        raise InputError(
            f"“{formula.response}” and the other columns are wells, and one is not fitted on its "
            "neighbours. Say which cells are x and which the readings (--cells), or name x (--x)."
        )
    # A typed formula says itself how many predictors it has.
    is_typed = parts["curve"] and listed_name(parts["curve"].shape) not in CURVES
    if not (options.is_plain or (response and is_typed)):
        rest = tuple(c for c in free.columns if c.name == response or c.name != weights)
        formula, notes = guessed_formula(replace(free, columns=rest), response, options.x)
    if options.x:
        return replace(formula, **parts), []
    spec, more = reconciled(Spec(formula), Spec(replace(formula, **parts)), True)
    return spec.formula, notes + [note for note in more if "curve" in note]


def _changed_model(table: Table, options: FitOptions, saved: Spec) -> tuple[Spec, list[str]]:
    """Return the saved spec with the formula and the groups that the options name."""
    if options.sigma is not None:  # The old σ is replaced anyway, and needs no note.
        saved = replace(saved, sigma=None)
    parts = _named_parts(table, options, saved.formula)
    curve = saved.formula.curve
    wanted = saved
    dropped = []
    if options.curve is not None:
        wanted = with_shape(saved, "" if options.curve == "line" else options.curve)
        if curve and (curve.fix or curve.share) and options.curve != "line":
            dropped.append("--curve starts afresh: what the saved curve fixed or shared is free.")
        curve = None if options.curve == "line" else CurveChoice(options.curve)
    elif curve is None and (options.fix or options.start or options.share):
        curve = _curve_of_the_groups(saved)
    parts["curve"] = _with_curve_options(curve, options)
    wanted = replace(wanted, formula=replace(wanted.formula, **parts))
    if options.by:
        wanted = wanted.grouped_by([table[name].name for name in options.by])
    spec, notes = reconciled(saved, wanted, names_weights=bool({"weights", "bars"} & set(parts)))
    if options.x and spec.formula.response in [term.column for term in parts["terms"]]:
        raise InputError(
            f"“{spec.formula.response}” is the response, so it cannot be a predictor too."
        )
    return spec, dropped + notes


def _curve_of_the_groups(spec: Spec) -> CurveChoice | None:
    """Return the curve that remedies have chosen, if it is the same for all groups."""
    curves = {each.formula.curve for each in spec.group_models}
    return curves.pop() if len(curves) == 1 else None
