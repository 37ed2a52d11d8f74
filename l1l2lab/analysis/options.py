"""The options of `l1l2 fit` and `l1l2lab.fit`, and the settings that they stand for."""

import re
from dataclasses import dataclass, replace

from ..reading.table import Table
from .defaults import default_formula, term_for
from .settings import Formula, Injection, Settings, Term

_TERM = re.compile(r"(?P<form>log|category)\((?P<inner>.+)\)|(?P<base>.+)\^(?P<degree>[0-9]{1,3})")


@dataclass(frozen=True)
class FitOptions:
    """An option that is not given leaves the default, or a saved analysis, as it is."""

    y: str | None = None
    x: tuple[str, ...] = ()
    weights: str | None = None
    no_intercept: bool = False
    sigma: float | None = None
    errors: str | None = None
    cluster: str | None = None
    auto: bool = False


def settings_for(
    table: Table, options: FitOptions, saved: Settings | None
) -> tuple[Settings, list[str]]:
    """The settings, and notes on what was chosen or changed without being asked for."""
    settings, notes = _changed(table, options, saved) if saved else _first_settings(table, options)
    if options.sigma is not None:
        settings = replace(settings, sigma=options.sigma)
    if options.errors or options.cluster:
        cluster = options.cluster and table[options.cluster].name
        errors = "clustered" if cluster else options.errors or ""
        settings = replace(
            settings, remedies=replace(settings.remedies, errors=errors, cluster=cluster)
        )
    return settings, notes


def _first_settings(table: Table, options: FitOptions) -> tuple[Settings, list[str]]:
    weights = options.weights and table[options.weights].name
    terms = tuple(_term(table, text) for text in options.x)
    intercept = not options.no_intercept
    if not terms:
        formula, notes = default_formula(table, options.y, intercept=intercept, weights=weights)
        return Settings(formula), notes
    free = tuple(c for c in table.columns if c.name not in {term.column for term in terms})
    response = (
        options.y or default_formula(replace(table, columns=free), weights=weights)[0].response
    )
    return Settings(Formula(table[response].name, terms, intercept, weights)), []


def _changed(table: Table, options: FitOptions, saved: Settings) -> tuple[Settings, list[str]]:
    """Each option changes what it names. Whatever else has to give way gets a note."""
    old, notes = saved.formula, []
    response = table[options.y].name if options.y else old.response
    weights = table[options.weights].name if options.weights else old.weights
    terms = tuple(_term(table, text) for text in options.x)
    if not terms:
        terms = tuple(term for term in old.terms if term.column != response)
        if terms != old.terms:
            notes.append(f"“{response}” is now the response, so it is no longer a predictor.")
    if response != old.response:
        if weights and not options.weights:
            weights = None
            notes.append(f"The weights were those of “{old.response}”, and are no longer used.")
        if saved.sigma is not None and options.sigma is None:
            notes.append(f"σ was set in the units of “{old.response}”, so it is automatic again.")
        if saved.injection.active or saved.suspects:
            notes.append(f"What was injected or suspect in “{old.response}” is not carried over.")
        saved = replace(saved, sigma=None, injection=Injection(), suspects=None)
    formula = Formula(response, terms, old.intercept and not options.no_intercept, weights)
    return replace(saved, formula=formula), notes


def _term(table: Table, text: str) -> Term:
    """A column's name, log(NAME), category(NAME) or NAME^DEGREE. A real name always wins."""
    match = None if text in table.names() else _TERM.fullmatch(text)
    if match is None:
        return term_for(table, text)
    if match["form"]:
        return Term(table[match["inner"]].name, match["form"])
    return Term(table[match["base"]].name, degree=int(match["degree"]))
