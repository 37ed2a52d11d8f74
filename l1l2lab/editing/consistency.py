"""What must give way when the model changes, and how it comes back.

A σ belongs to one response, and a remedy to one model. When that changes they go on the shelf in
the settings, and they are taken down again when it returns.
"""

from collections.abc import Callable
from dataclasses import replace

from l1l2core.curves.catalogue import CURVES

from ..spec.spec import Bars, Formula, Injection, Remedies, Shelved, Spec, Term

_MOST_SHELVED = 12


def reconciled(old: Spec, new: Spec, names_weights: bool = False) -> tuple[Spec, list[str]]:
    """Return the `new` settings without what belongs to the `old` ones alone, and notes on that.

    `names_weights` says that the weights were just named, even if they are the same as before.
    """
    notes: list[str] = []
    new = _with_errors_in_every_group(old, new)
    rows_matter = ("formula", "selection", "remedies", "injection", "marks", "guard", "columns")
    if any(getattr(old, part) != getattr(new, part) for part in rows_matter):
        new = replace(new, suspects=None)
    if (old.formula, old.by) == (new.formula, new.by):
        return _for_the_injection(old, new, notes), notes
    if swapped := _with_the_axes_swapped(old.formula, new.formula):
        notes.append("The two columns have changed places, each with its errors.")
        new, names_weights = replace(new, formula=swapped), True
    names_weights = names_weights or new.formula.weights != old.formula.weights
    new = replace(new, formula=_consistent(old, new.formula, names_weights, notes))
    new = replace(new, formula=_with_suitable_bars(old, new.formula, names_weights, notes))
    new = _for_the_response(old, new, names_weights, notes)
    new = _for_the_predictors(old, new, notes)
    new = _for_the_model(old, new, notes)
    return replace(new, shelved=_shelf_with(old)), notes


def _for_the_injection(old: Spec, new: Spec, notes: list[str]) -> Spec:
    """Shelve the remedies when an injection starts, and go back to them when it is taken out."""
    if new.injection.active and not old.injection.active:
        return replace(new, shelved=_shelf_with(old))
    if new.injection.active or not old.injection.active:
        return new
    back = _latest(old, lambda each: _slot(each) == _slot(new))
    remedies = back.remedies if back else Remedies()
    if remedies != new.remedies:
        notes.append("The remedies that were chosen on the altered data are undone.")
    return replace(new, remedies=remedies)


def _with_errors_in_every_group(old: Spec, new: Spec) -> Spec:
    """Pass a new choice of errors on to the groups, whose own remedies would hide it."""
    chosen = new.remedies
    if (chosen.errors, chosen.cluster) == (old.remedies.errors, old.remedies.cluster):
        return new
    return replace(new, remedies=chosen.with_errors(chosen.errors, chosen.cluster))


def _consistent(old: Spec, formula: Formula, names_weights: bool, notes: list[str]) -> Formula:
    """Return the formula with no column in two roles, and with predictors that suit its curve."""
    terms = tuple(term for term in formula.terms if term.column != formula.response)
    if terms != formula.terms:
        notes.append(f"“{formula.response}” is now the response, so it is no longer a predictor.")
    if formula.curve and not old.formula.curve and terms == old.formula.terms:
        # The curve takes the place of a polynomial or a log, and a named one takes one predictor.
        plain = tuple(Term(term.column) for term in terms if term.form != "category")
        if len(terms) > 1 and plain and formula.curve.shape in CURVES:
            plain = (next((term for term in plain if term.column not in old.by_columns), plain[0]),)
            notes.append(
                f"A curve has one predictor, so “{plain[0].column}” is used. Choose another if "
                "that is wrong."
            )
        terms = plain
    present = {term.column for term in terms}
    pairs = tuple(pair for pair in formula.interactions if present >= set(pair))
    formula = replace(formula, terms=terms, interactions=pairs)
    if formula.weights == formula.response != old.formula.response and not names_weights:
        notes.append(
            f"“{formula.response}” is now the response, so it no longer gives the weights."
        )
        formula = replace(formula, weights=None, weight_power=1)
    return formula


def _with_the_axes_swapped(old: Formula, new: Formula) -> Formula | None:
    """Return the other way round a line with errors in x, if its x has become the response."""
    if not old.has_x_errors or old.terms != (Term(new.response),) or old.bars.x == 0 or old.curve:
        return None
    terms = (Term(old.response),)
    if new.terms not in (old.terms, terms) or (new.bars, new.agreement) != (
        old.bars,
        old.agreement,
    ):
        return None
    agreement = old.agreement and replace(old.agreement, sd_ratio=1 / old.agreement.sd_ratio)
    bars = replace(old.bars, y=old.bars.x, x=old.bars.y)
    return replace(new, terms=terms, bars=bars, agreement=agreement)


def _with_suitable_bars(
    old: Spec, formula: Formula, names_weights: bool, notes: list[str]
) -> Formula:
    """Return the formula with bars that are of its own columns, and with bars or weights alone."""
    before, bars = old.formula, formula.bars
    if formula.weights and bars.y is not None:
        if bars.y != before.bars.y:
            notes.append("The error bars take the place of the weights.")
            return replace(formula, weights=None, weight_power=1)
        notes.append("The weights take the place of the error bars.")
        return replace(formula, bars=Bars())
    if bars != before.bars or names_weights:
        return formula
    if formula.response != before.response:
        back = _latest(old, lambda each: each.formula.response == formula.response)
        bars = replace(bars, y=back.formula.bars.y if back and not formula.weights else None)
    if _predictors(formula) != _predictors(before) and formula.terms:
        back = _latest(old, lambda each: _predictors(each.formula) == _predictors(formula))
        bars = replace(bars, x=back.formula.bars.x if back else None)
    if bars != formula.bars:
        notes.append("Error bars belong to their column, and leave or return with it.")
    return replace(formula, bars=bars)


def _predictors(formula: Formula) -> list[str]:
    return [term.column for term in formula.terms]


def _for_the_response(old: Spec, new: Spec, names_weights: bool, notes: list[str]) -> Spec:
    """Set aside what is in the old response's units, and bring back what is in the new one's."""
    before, formula = old.formula, new.formula
    if formula.response_label == before.response_label:
        return new
    if old.sigma is not None:
        notes.append(
            f"σ was set in the units of “{before.response_label}”, so it is automatic again."
        )
    if old.injection.active:
        notes.append(f"What was injected in “{before.response_label}” is set aside with it.")
    if formula.weights and not names_weights:
        notes.append(
            f"The weights from “{formula.weights}” still apply. Check that they suit this response."
        )
    if old.least_effect:
        notes.append(f"The least effect was for “{before.response_label}”, and is set aside.")
    new = replace(new, sigma=None, injection=Injection(), least_effect=0.0)
    back = _latest(old, lambda each: each.formula.response_label == formula.response_label)
    if back and (back.sigma is not None or back.injection.active):
        notes.append(f"The σ and the injection that “{formula.response_label}” had are back.")
        new = replace(new, sigma=back.sigma, injection=back.injection)
    if back and back.least_effect:
        notes.append(f"The least effect that “{formula.response_label}” had is back.")
        new = replace(new, least_effect=back.least_effect)
    if formula.response != before.response:
        if old.questions.unknowns:
            notes.append(f"The typed readings of “{before.response}” are set aside with it.")
        back = _latest(old, lambda each: each.formula.response == formula.response)
        new = replace(new, questions=replace(new.questions, unknowns=back.unknowns if back else ()))
    return new


def _for_the_predictors(old: Spec, new: Spec, notes: list[str]) -> Spec:
    """Set aside the cases that were typed for other predictors, and bring back those for these."""
    if _predictors(old.formula) == _predictors(new.formula):
        return new
    if old.questions.cases:
        notes.append("The cases to predict at were for other predictors, and are set aside.")
    back = _latest(old, lambda each: _predictors(each.formula) == _predictors(new.formula))
    return replace(new, questions=replace(new.questions, cases=back.cases if back else ()))


def _for_the_model(old: Spec, new: Spec, notes: list[str]) -> Spec:
    """Set aside the remedies that were fitted to the old model, and bring back the new one's."""
    if (old.formula, old.by) == (new.formula, new.by) or new.remedies.fitted != old.remedies.fitted:
        return new
    applied = new.remedies
    kept = Remedies(errors=applied.errors, cluster=applied.cluster)
    # Groups, a blank or error bars leave the shape as it was found.
    blank, bars = old.formula.subtract_blank, old.formula.bars
    if replace(new.formula, subtract_blank=blank, bars=bars) == old.formula:
        kept = replace(
            kept,
            curve=applied.curve,
            raised=applied.raised,
            logged=applied.logged,
            tied=applied.tied,
        )
    if applied != kept:
        notes.append("The remedies were fitted to the old model, and are set aside with it.")
    back = _latest(old, lambda each: (each.formula, each.by) == (new.formula, new.by))
    if back and back.remedies.fitted not in (kept.fitted, Remedies()):
        notes.append("The remedies that this model had are back.")
        kept = back.remedies
        if (kept.errors, kept.cluster) != (applied.errors, applied.cluster):
            kept = kept.with_errors(applied.errors, applied.cluster)
    return replace(new, remedies=kept)


def _slot(model: Spec | Shelved) -> tuple[object, ...]:
    """Return the place on the shelf. Altered data have their own, and so replace nothing."""
    return model.formula, model.by, model.injection.active


def _latest(spec: Spec, suits: Callable[[Shelved], bool]) -> Shelved | None:
    return next(filter(suits, reversed(spec.shelved)), None)


def _shelf_with(old: Spec) -> tuple[Shelved, ...]:
    """Return the shelf with what the `old` model had, in place of what it had before."""
    asked = old.questions
    entry = Shelved(
        old.formula,
        old.by,
        old.sigma,
        old.injection,
        old.remedies,
        asked.cases,
        asked.unknowns,
        old.least_effect,
    )
    is_empty = entry == Shelved(old.formula, old.by) and not old.formula.curve
    is_empty = is_empty and old.formula.bars == Bars()
    if is_empty and not old.shelved:
        return ()
    others = [each for each in old.shelved if _slot(each) != _slot(old)]
    return (*others, entry)[-_MOST_SHELVED:]
