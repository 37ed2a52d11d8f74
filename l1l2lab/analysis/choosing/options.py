"""The options of `l1l2 fit` and `l1l2lab.fit`, and the settings that they stand for."""

from dataclasses import dataclass, replace
from typing import Any

from l1l2core import InputError
from l1l2core.curves.catalogue import CURVES
from l1l2core.validation import as_count

from ...reading.table import Table
from ..settings import (
    CurveChoice,
    Formula,
    Injection,
    Questions,
    Remedies,
    Selection,
    Settings,
    Term,
)
from .bench import with_unknowns
from .defaults import default_formula
from .expressions import (
    parse_condition,
    parse_correction,
    parse_response,
    parse_terms,
    parse_values,
    parse_weights,
)


@dataclass(frozen=True)
class FitOptions:
    """An option that is not given leaves the default, or a saved analysis, as it is."""

    y: str | None = None
    x: tuple[str, ...] = ()
    curve: str | None = None
    fix: tuple[Any, ...] = ()
    start: tuple[Any, ...] = ()
    share: tuple[str, ...] = ()
    derive: tuple[Any, ...] = ()
    weights: str | None = None
    sd: str | None = None
    no_intercept: bool = False
    sigma: float | None = None
    errors: str | None = None
    cluster: str | None = None
    auto: bool = False
    guard: bool = False
    show_mm: bool = False
    where: tuple[str, ...] = ()
    exclude: tuple[int, ...] = ()
    correct: tuple[str, ...] = ()
    by: str | None = None
    label: str | None = None
    predict: tuple[str | float, ...] = ()
    invert: tuple[Any, ...] = ()
    unknowns: bool = False
    dilution: str | None = None
    x_intercept: bool = False
    subtract_blank: bool = False
    x_title: str | None = None
    y_title: str | None = None
    log_axis: tuple[str, ...] = ()
    draw: tuple[str, ...] = ()
    no_equation: bool = False


def settings_for(
    table: Table, options: FitOptions, saved: Settings | None
) -> tuple[Settings, list[str]]:
    """The settings, and notes on what was chosen or changed without being asked for."""
    if options.weights and options.sd:
        raise InputError("--weights and --sd both give the weights. Choose one of them.")
    old = saved.selection if saved else Selection()
    excluded = (as_count(row, "A row to exclude", -(2**62)) for row in options.exclude)
    selection = Selection(
        (*old.where, *(parse_condition(table, text) for text in options.where)),
        tuple(sorted({*old.excluded, *excluded})),
        (*old.corrections, *(parse_correction(table, text) for text in options.correct)),
    )
    named = {
        key: table[name].name
        for key in ("by", "label", "cluster")
        if (name := getattr(options, key))
    }
    if saved:
        settings, notes = _changed(table, options, saved)
    else:
        # A column that picks rows is constant in them, and no default predictor.
        taken = {
            *named.values(),
            *(each.column for each in selection.where if each.comparison == "="),
        }
        formula, notes = _first_formula(table, options, taken)
        # Blocks stay pooled for a program that names its columns, as it always had them.
        chosen = (
            (options.x or options.y)
            and not table.plate
            and table.groups == table.names()[0] != "file"
        )
        settings = Settings(
            formula, by=None if chosen or table.groups in taken else table.groups or None
        )
    if options.share and not (options.by or settings.by):
        raise InputError("--share gives all groups one value. Name the groups with --by.")
    cluster, remedies = named.pop("cluster", None), settings.remedies
    if options.errors or cluster:
        remedies = replace(
            remedies, errors="clustered" if cluster else str(options.errors), cluster=cluster
        )
    asked = settings.questions
    questions = Questions(
        tuple(map(str, options.predict)) or asked.cases,
        tuple(map(_as_line, options.invert)) or asked.unknowns,
        options.unknowns or asked.file_unknowns,
        tuple(each if isinstance(each, str) else " = ".join(each) for each in options.derive)
        or asked.derived,
        table[options.dilution].name if options.dilution else asked.dilution,
        options.x_intercept or asked.x_intercept,
    )
    style = _given(
        x_title=options.x_title,
        y_title=options.y_title,
        log_axes=options.log_axis,
        fits=options.draw,
    )
    figure = replace(
        settings.figure, **style, equation=settings.figure.equation and not options.no_equation
    )
    plain = _given(guard=options.guard, show_mm=options.show_mm, **named)
    plain |= {} if options.sigma is None else {"sigma": options.sigma}
    settings = replace(
        settings,
        selection=selection,
        remedies=remedies,
        questions=questions,
        figure=figure,
        **plain,
    )
    if (
        not saved
        and not options.invert
        and (table.plate or not (options.unknowns and options.label is None and options.x))
    ):
        settings = with_unknowns(table, settings)
    return settings, notes


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value}


def _as_line(unknown: Any) -> str:
    """One reading, or a list of replicates."""
    if isinstance(unknown, str):
        return unknown
    return "; ".join(
        f"{float(value):.17e}" for value in (unknown if hasattr(unknown, "__iter__") else [unknown])
    )


def _named_parts(
    table: Table, options: FitOptions, saved: CurveChoice | None = None
) -> dict[str, Any]:
    """The fields of the formula that the options name."""
    parts: dict[str, Any] = {"intercept": False} if options.no_intercept else {}
    parts |= _given(subtract_blank=options.subtract_blank)
    if options.y:
        parts["response"], parts["response_form"] = parse_response(table, options.y)
    if options.x:
        parts["terms"], parts["interactions"] = parse_terms(table, options.x)
    if options.weights:
        parts["weights"], parts["weight_power"] = parse_weights(table, options.weights)
    if options.sd:
        parts["weights"], parts["weight_power"] = table[options.sd].name, -2
    return parts | _curve_part(options, saved)


def _curve_part(options: FitOptions, saved: CurveChoice | None) -> dict[str, Any]:
    given = _given(
        fix=parse_values(options.fix), start=parse_values(options.start), share=options.share
    )
    if options.curve is not None:
        saved = None if options.curve == "line" else CurveChoice(options.curve)
    if saved is None and given:
        raise InputError(
            f"--{next(iter(given))} is for a curve's parameters. Choose one with --curve."
        )
    return {"curve": saved and replace(saved, **given)} if saved or options.curve else {}


def _first_formula(table: Table, options: FitOptions, taken: set[str]) -> tuple[Formula, list[str]]:
    parts = _named_parts(table, options)
    if "response" in parts and "terms" in parts:
        return Formula(**parts), []
    taken = {*taken, *(term.column for term in parts.get("terms", ()))} - {parts.get("response")}
    # Weights such as 1/x leave x a predictor.
    weights = None if parts.get("weight_power", 1) < 0 and not options.sd else parts.get("weights")
    free = replace(table, columns=tuple(c for c in table.columns if c.name not in taken))
    formula, notes = default_formula(
        free, parts.get("response"), intercept=not options.no_intercept, weights=weights
    )
    if options.x:
        return replace(formula, **parts), []
    settings, more = with_formula(Settings(formula), replace(formula, **parts), True, True)
    return settings.formula, notes + [note for note in more if "curve" in note]


def _changed(table: Table, options: FitOptions, saved: Settings) -> tuple[Settings, list[str]]:
    parts = _named_parts(table, options, saved.formula.curve)
    settings, notes = with_formula(
        saved, replace(saved.formula, **parts), options.sigma is not None, "weights" in parts
    )
    if options.x and settings.formula.terms != parts["terms"]:
        raise InputError(
            f"“{settings.formula.response}” is the response, so it cannot be a predictor too."
        )
    return settings, notes


def with_formula(
    settings: Settings, formula: Formula, new_sigma: bool = False, new_weights: bool = False
) -> tuple[Settings, list[str]]:
    """Change the formula. Whatever else has to give way gets a note."""
    old, notes = settings.formula, []
    terms = tuple(term for term in formula.terms if term.column != formula.response)
    if terms != formula.terms:
        notes.append(f"“{formula.response}” is now the response, so it is no longer a predictor.")
    if formula.curve and not old.curve and terms == old.terms:
        terms, note = _for_a_curve(terms, formula.curve)
        notes += note
    present = {term.column for term in terms}
    pairs = tuple(pair for pair in formula.interactions if present >= set(pair))
    formula = replace(formula, terms=terms, interactions=pairs)
    if formula.weights == formula.response != old.response and not new_weights:
        notes.append(
            f"“{formula.response}” is now the response, so it no longer gives the weights."
        )
        formula = replace(formula, weights=None, weight_power=1)
    if formula.response_label != old.response_label:
        if settings.sigma is not None and not new_sigma:
            notes.append(
                f"σ was set in the units of “{old.response_label}”, so it is automatic again."
            )
        if settings.injection.active or settings.suspects:
            notes.append(
                f"What was injected or suspect in “{old.response_label}” is not carried over."
            )
        if formula.weights and not new_weights:
            notes.append(
                f"The weights from “{formula.weights}” still apply. Check that they suit "
                "this response."
            )
        questions = (
            replace(settings.questions, unknowns=())
            if formula.response != old.response
            else settings.questions
        )
        settings = replace(
            settings, sigma=None, injection=Injection(), suspects=None, questions=questions
        )
    if present != {term.column for term in old.terms} and settings.questions.cases:
        notes.append("The cases to predict at were for other predictors, and are cleared.")
        settings = replace(settings, questions=replace(settings.questions, cases=()))
    kept = Remedies(
        errors=settings.remedies.errors,
        cluster=settings.remedies.cluster,
    )
    if formula != old and settings.remedies != kept:
        notes.append("The remedies were fitted to the old model, and are undone.")
        settings = replace(settings, remedies=kept)
    if (formula.curve and formula.curve.shape) != (old.curve and old.curve.shape):
        settings = replace(settings, questions=replace(settings.questions, derived=()))
    return replace(settings, formula=formula), notes


def _for_a_curve(terms: tuple[Term, ...], curve: CurveChoice) -> tuple[tuple[Term, ...], list[str]]:
    """The curve takes the place of a polynomial or a log, and a named one takes one predictor."""
    plain = tuple(Term(term.column) for term in terms if term.form != "category")
    if len(terms) < 2 or not plain or curve.shape not in CURVES:
        return plain, []
    return plain[:1], [
        f"A curve has one predictor, so “{plain[0].column}” is used. Choose another if that is "
        "wrong."
    ]
