"""Settings as older formats stored them, brought up to date. docs/formats.md lists the changes."""

import re
from dataclasses import asdict, replace
from typing import Any, NamedTuple, get_type_hints

from l1l2core.curves.trees.formula import numbered_names

from ..common.phrases import listed, quoted
from ..editing.auto import with_own_remedies
from ..models.fit_set import FitSet
from ..report.sentences.data import injection_sentence
from ..spec.formula import Automatic, Formula
from ..spec.spec import Errors, GroupModel, Injection, Spec
from .records import restored

Stored = dict[str, Any]


class Migrated(NamedTuple):
    """Today's `spec`, and `notes` for its user on what is not as it was."""

    spec: Spec
    notes: list[str]
    lacks_group_remedies: bool = False


def migrated(settings: Stored, version: int) -> Migrated:
    """Return the settings of a saved analysis of this format version as today's spec."""
    if version >= 5:
        return Migrated(restored(Spec, settings), [])
    settings = dict(settings)
    if version <= 3:
        settings["formula"] = _with_own_names(_with_response_form(settings["formula"]))
    had_other_flags = settings.pop("flags_of_format_3", version <= 3)
    settings.pop("response_level", None)  # Nothing could set it.
    remedies, shelved = settings.pop("remedies", {}), settings.pop("shelved", [])
    spec = _with_remedies(restored(Spec, settings), remedies)
    # Which remedies were chosen before an injection began was on the shelf alone.
    before = [each["remedies"] for each in shelved if each["injection"] == asdict(Injection())]
    spec = replace(spec, remedied_after_injection=spec.injection.active and remedies not in before)
    notes = list(filter(None, map(_shelved_sentence, shelved)))
    formulas = [spec.formula, *(each.formula for each in spec.group_models)]
    if had_other_flags and any(each.curve for each in formulas):
        notes.append(
            "An earlier release saved this without the curve's outliers. They were worked out by "
            "today's rules, and may differ."
        )
    lacks_group_remedies = bool(spec.by and remedies.get("in_groups"))
    if lacks_group_remedies:
        notes.append(
            "An earlier release saved only that each group has its own remedies. They were worked "
            "out by today's rules for the same shape, and may differ."
        )
    return Migrated(spec, notes, lacks_group_remedies)


def with_group_remedies(fits: FitSet) -> FitSet:
    """Work out the remedies of the groups, which format 2 did not store."""
    levels = fits.fits.keys() - {each.level for each in fits.spec.group_models}
    return with_own_remedies(fits, sorted(levels), keeps_the_shape=True)


def _with_remedies(spec: Spec, remedies: Stored) -> Spec:
    """Up to format 4, remedies were stored apart from the formula that they changed."""
    own = dict(remedies.get("by_group", ()))
    common = spec.formula.without_columns(spec.by_columns)
    errors = _errors(remedies)
    models = tuple(
        GroupModel(
            str(level),
            _remedied(common, each),
            replace(_errors(each), is_automatic=_errors(each) != errors),
        )
        for level, each in own.items()
    )
    rows = {
        name: restored(
            tuple[int, ...],
            [row for each in (remedies, *own.values()) for row in each.get(name, ())],
        )
        for name in ("left_out", "clipped")
    }
    selection = replace(spec.selection, **rows)
    formula = _remedied(spec.formula, remedies)
    return replace(spec, formula=formula, errors=errors, selection=selection, group_models=models)


def _errors(remedies: Stored) -> Errors:
    return restored(
        Errors, {"kind": remedies.get("errors", "classical"), "cluster": remedies.get("cluster")}
    )


def _remedied(formula: Formula, remedies: Stored) -> Formula:
    marks = [Automatic("power", name) for name in remedies.get("raised", ())]
    if remedies.get("curve") and not formula.curve:
        marks.append(Automatic("curve", str(remedies["curve"])))
    for name in remedies.get("logged", ()):
        marks.append(
            Automatic("log_response")
            if name == formula.response
            else Automatic("log_predictor", name)
        )
    if remedies.get("constant_cv") and formula.agreement and not formula.agreement.constant_cv:
        marks.append(Automatic("constant_cv"))
    fitted = {
        name: remedies[name] for name in ("spread", "spread_terms", "tied") if name in remedies
    }
    hints = get_type_hints(Formula)
    values = {name: restored(hints[name], value, name) for name, value in fitted.items()}
    return replace(formula.with_automatic(*marks), **values)


def _shelved_sentence(entry: Stored) -> str:
    """Up to format 4, what belonged to an earlier model was kept for its return."""
    formula = restored(Formula, entry["formula"])
    injection = restored(Injection, entry["injection"])
    curve, bars, kept = formula.curve, formula.bars, []
    if curve:
        kept.append(f"the curve “{curve.shape}”")
        kept += [f"{name} fixed at {value:.15g}" for name, value in curve.fix]
        kept += [f"{name} starting at {value:.15g}" for name, value in curve.start]
        kept += [f"{name} shared" for name in curve.share]
    kept += [f"error bars “{bar}” on {axis}" for axis, bar in (("y", bars.y), ("x", bars.x)) if bar]
    if entry["sigma"] is not None:
        kept.append(f"σ = {entry['sigma']:.15g}")
    if entry.get("least_effect"):
        kept.append(f"a least effect of {entry['least_effect']:.15g}")
    if injection.active:
        kept.append(f"{injection_sentence(injection)} (seed {injection.seed})")
    for name, words in (("cases", "predictions at"), ("unknowns", "the readings")):
        if entry[name]:
            kept.append(f"{words} {quoted(entry[name])}")
    if _with_remedies(Spec(formula), entry["remedies"]) != Spec(formula):
        kept.append("remedies, which the checks offer again")
    if not kept:
        return ""
    predictors = quoted(term.column for term in formula.terms) or "no predictor"
    groups = f" for each “{entry['by']}”" if entry["by"] else ""
    return (
        f"This work also held settings for an earlier model, “{formula.response_label}” on "
        f"{predictors}{groups}: {listed(kept)}. They are not in use and will not be saved again, "
        "so note them down if you need them."
    )


def _with_response_form(formula: Stored) -> Stored:
    """Up to format 2, a log was the only transform of the response."""
    rest = {key: value for key, value in formula.items() if key != "log_response"}
    if formula.get("log_response"):
        rest["response_form"] = "log"
    return rest


def _with_own_names(formula: Stored) -> Stored:
    """Up to format 3, x2 in a formula was the second predictor, even if the first was called x2."""
    curve = formula.get("curve")
    if not curve:
        return formula
    columns = [term["column"] for term in formula["terms"]]
    places = numbered_names(curve["shape"])
    if all(columns.index(word) == place for word, place in places.items() if word in columns):
        return formula
    names = {word: columns[place] for word, place in places.items() if place < len(columns)}
    shape = re.sub(r"[\w.]+", lambda word: names.get(word[0], word[0]), curve["shape"])
    return formula | {"curve": curve | {"shape": shape}}
