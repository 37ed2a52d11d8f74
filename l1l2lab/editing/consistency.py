"""What must give way when the model changes.

A σ belongs to one response, and a remedy to one model. They are dropped with a note, and Undo
brings them back.
"""

from dataclasses import replace

from l1l2core.curves.catalogue import CURVES

from ..common.phrases import listed
from ..spec.formula import Bars, Formula, Term
from ..spec.remedies import choices_in, without_found_weights, without_remedies
from ..spec.spec import Injection, Spec

_DECIDE_THE_ROWS = (
    "formula",
    "selection",
    "group_models",
    "injection",
    "marks",
    "guard",
    "columns",
)


def reconciled(old: Spec, new: Spec, names_weights: bool = False) -> tuple[Spec, list[str]]:
    """Return the `new` spec without what belongs to the `old` one alone, and notes on that.

    `names_weights` says that the weights were just named, even if they are the same as before.
    """
    notes: list[str] = []
    new = _with_the_users_choices(old, new)
    # Weights that were found suit one pair of columns, and give way to any that the user gives.
    if new.auto and _weighted_part(old.formula) != _weighted_part(new.formula):
        old, new = without_found_weights(old), without_found_weights(new)
    if any(getattr(old, part) != getattr(new, part) for part in _DECIDE_THE_ROWS):
        new = replace(new, suspects=None)
    has_new_remedies = _remedies_in(new) != _remedies_in(old)
    edited = new.formula if has_new_remedies else _with_edits_by_hand(old.formula, new.formula)
    before, formula = old.formula.by_hand, edited.by_hand
    if edited != new.formula or (before, old.by) != (formula, new.by):
        names_weights = names_weights or formula.weights != before.weights
        formula = _consistent(old, formula, names_weights, notes)
        if has_new_remedies:
            new = replace(new, formula=formula.with_remedies_of(edited))
        else:
            new = _with_another_model(old, new, formula, keeps_the_shape=edited == new.formula)
        had_remedies = without_remedies(old) != old
        if had_remedies and not new.auto and _remedies_in(new) != _remedies_in(old):
            notes.append("What was chosen to suit the old model is dropped.")
        new = _for_the_columns(old, new, names_weights, notes)
    else:
        new = _for_the_injection(old, new, notes)
    if new.sigma is not None and new.formula.response_label != old.formula.response_label:
        notes.append(
            f"σ was set in the units of “{old.formula.response_label}”, so it is automatic again."
        )
        new = replace(new, sigma=None)
    return new, notes


def _with_the_users_choices(old: Spec, new: Spec) -> Spec:
    """Note what the user has taken over, undone, or asked for again among the automatic choices."""
    is_edited = {
        "job": old.formula.job != new.formula.job,
        "bars": old.formula.bars != new.formula.bars,
        "blank": old.formula.subtract_blank != new.formula.subtract_blank,
        "spread": _weights(old.formula) != _weights(new.formula),
        "groups": old.by != new.by,
    }
    is_removed = {
        "bars": not new.formula.bars.y,
        "spread": not new.formula.weights,
        "groups": new.by is None,
    }
    found = [kind for kind in new.found if not (kind in old.found and is_edited[kind])]
    # What is said about particular groups needs them to stay.
    if new.questions.against or (new.formula.curve and new.formula.curve.share):
        found = [kind for kind in found if kind != "groups"]
    declined = set(new.declined) - (set(choices_in(new)) - set(choices_in(old)))
    if old.auto and new.auto:
        declined |= {kind for kind in is_removed if is_edited[kind] and is_removed[kind]}
    columns = [(each.formula.response, _predictors(each.formula)) for each in (old, new)]
    if columns[0] != columns[1]:
        declined -= set(old.declined)
        new = replace(new, is_unclear=False)
    return replace(new, found=tuple(found), declined=tuple(sorted(declined)))


def _remedies_in(spec: Spec) -> tuple[object, ...]:
    formula, selection = spec.formula, spec.selection
    own = [each.formula for each in spec.group_models]
    return formula.automatic, formula.spread, selection.left_out, selection.clipped, own


def _with_edits_by_hand(old: Formula, new: Formula) -> Formula:
    """Take the mark off each automatic value that the user has changed. It is theirs now."""
    untouched = (mark for mark in new.automatic if new.value_of(mark) == old.value_of(mark))
    return replace(new, automatic=tuple(untouched))


def _with_another_model(old: Spec, new: Spec, formula: Formula, keeps_the_shape: bool) -> Spec:
    """Drop the remedies. Other groups, a blank or error bars leave the shape as it was found."""
    before = old.formula.by_hand
    is_alike = replace(formula, subtract_blank=before.subtract_blank, bars=before.bars) == before
    if keeps_the_shape and is_alike:
        formula = formula.with_automatic(*old.formula.automatic_shape)
        formula = replace(formula, tied=old.formula.tied)
    return replace(without_remedies(new), formula=formula)


def _for_the_injection(old: Spec, new: Spec, notes: list[str]) -> Spec:
    """When an injection is taken out, undo the remedies if it may have called for them."""
    if new.injection.active:
        is_remedied = (_remedies_in(new), new.errors) != (_remedies_in(old), old.errors)
        return replace(new, remedied_after_injection=True) if is_remedied else new
    if new.remedied_after_injection and without_remedies(new) != new:
        notes.append("What was chosen to suit the altered data is undone.")
        new = without_remedies(new)
    return replace(new, remedied_after_injection=False)


def _consistent(old: Spec, formula: Formula, names_weights: bool, notes: list[str]) -> Formula:
    """Return the formula with no column in two roles, and with predictors that suit its curve."""
    before = old.formula.by_hand
    if swapped := _with_the_axes_swapped(before, formula):
        notes.append("The two columns have changed places, each with its errors.")
        formula, names_weights = swapped, True
    elif old.auto and _predictors(before) == _predictors(formula) == [formula.response]:
        notes.append("The two columns have changed places.")
        formula = replace(formula, terms=(Term(before.response),))
    terms = tuple(term for term in formula.terms if term.column != formula.response)
    if terms != formula.terms:
        notes.append(f"“{formula.response}” is now the response, so it is no longer a predictor.")
    if formula.curve and not before.curve and terms == before.terms:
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
    if formula.weights == formula.response != before.response and not names_weights:
        notes.append(
            f"“{formula.response}” is now the response, so it no longer gives the weights."
        )
        formula = replace(formula, weights=None, weight_power=1)
    return _with_suitable_bars(before, formula, names_weights, notes)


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
    before: Formula, formula: Formula, names_weights: bool, notes: list[str]
) -> Formula:
    """Return the formula with bars that are of its own columns, and with bars or weights alone."""
    bars = formula.bars
    if formula.weights and bars.y is not None:
        if bars.y != before.bars.y:
            notes.append("The error bars take the place of the weights.")
            return replace(formula, weights=None, weight_power=1)
        notes.append("The weights take the place of the error bars.")
        return replace(formula, bars=Bars())
    if bars != before.bars or names_weights:
        return formula
    if formula.response != before.response:
        bars = replace(bars, y=None)
    if _predictors(formula) != _predictors(before) and formula.terms:
        bars = replace(bars, x=None)
    if bars != formula.bars:
        notes.append("The error bars were for another column, so they are dropped.")
    return replace(formula, bars=bars)


def _weights(formula: Formula) -> tuple[object, ...]:
    return formula.weights, formula.weight_power


def _weighted_part(formula: Formula) -> tuple[object, ...]:
    return formula.response, _predictors(formula), _weights(formula), formula.bars


def _predictors(formula: Formula) -> list[str]:
    return [term.column for term in formula.terms]


def _for_the_columns(old: Spec, new: Spec, names_weights: bool, notes: list[str]) -> Spec:
    """Drop what was given in the old response's units, or for the old predictors."""
    before, formula = old.formula.by_hand, new.formula.by_hand
    asked = new.questions
    dropped = []
    if formula.response_label not in (before.response_label, old.formula.response_label):
        if new.injection.active:
            dropped.append(f"what was injected in “{before.response_label}”")
        if new.least_effect:
            dropped.append(f"the least effect of “{before.response_label}”")
        if formula.weights and not names_weights:
            notes.append(
                f"The weights from “{formula.weights}” still apply. Check that they suit this "
                "response."
            )
        new = replace(new, injection=Injection(), least_effect=0.0, remedied_after_injection=False)
    if formula.response != before.response and asked.unknowns:
        dropped.append(f"the typed readings of “{before.response}”")
        asked = replace(asked, unknowns=())
    if _predictors(formula) != _predictors(before) and asked.cases:
        dropped.append("the cases to predict at")
        asked = replace(asked, cases=())
    if dropped:
        notes.append(f"Dropped, since the columns have changed: {listed(dropped)}.")
    return replace(new, questions=asked)
