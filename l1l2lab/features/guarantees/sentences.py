"""Sentences on how far wrong responses can move each coefficient."""

import numpy as np

from l1l2core.guarantees.attacks import Attack, attack_along
from l1l2core.guarantees.bounds import ErrorBounds
from l1l2core.guarantees.leverage.constants import LeverageConstants
from l1l2core.guarantees.ranges.signs import Sign

from ...common.phrases import listed, number, opening, plural, quoted, row_list
from ...models.analysis import Analysis
from ...models.model import MOST_SEARCHED_ROWS
from ...report.sentences.analysis import equation
from ...report.sentences.curves import no_theorems
from ...spec.remedies import remedies_change_the_fit
from .claims import MOST_SENTENCES, claims, has_several_slopes
from .worst_case import GuardOffer, bounded_count, frail_signs, is_weighted_by_response, signs

_NOT_SEARCHED = (
    f"Above {MOST_SEARCHED_ROWS:,} rows, wrong responses are not searched for. Filter the rows."
)
_WEIGHTED_BY_RESPONSE = (
    "The weights come from the response, so a wrong response changes its own weight, and nothing "
    "is proven. Take the weights from another column, or fit the response as it is."
)

FOR_THIS_MODEL = "The proof is for this model; wrong responses could also change which is chosen."


def conditions(analysis: Analysis) -> str:
    """Return what the counts and ranges assume, or why there are none."""
    model = analysis.model
    if is_weighted_by_response(analysis):
        return _WEIGHTED_BY_RESPONSE
    if not model.is_searchable:
        return _NOT_SEARCHED
    text = "This is proven for the robust fit"
    if analysis.spec.sigma is not None:
        text += f" with σ set to {number(analysis.sigma)}"
    elif not analysis.estimates_sigma:
        text += " with σ from the error bars"
    names = list(model.encoding.terms)
    trusted = quoted(names) if len(names) == 1 else "the predictors"
    if model.formula.subtract_blank:
        trusted += " and the blank"
    is_one = len(names) == 1 and not model.formula.subtract_blank
    text += f", if {trusted} {'is' if is_one else 'are'} right."
    if analysis.spec.auto or remedies_change_the_fit(analysis.spec):
        text += f" {FOR_THIS_MODEL}"
    return text


def model_sentence(analysis: Analysis) -> str:
    """Return the model that the counts are for."""
    model = analysis.model
    text = f"The count is for the model {equation(analysis)}"
    if len(model.excluded):
        text += f", without {model.row_names(model.table.rows[model.excluded], 6)}"
    return f"{text}, with weights." if model.weighted else f"{text}."


def held_sentence(analysis: Analysis, sign: Sign) -> str:
    """Return the count for a held σ, where that is more than is proven for the automatic one."""
    if not 0 < sign.survives < sign.survives_held:
        return ""
    return f"If σ is kept at {number(analysis.sigma)}, any {sign.survives_held:,} may be wrong."


def _subject(analysis: Analysis, j: int) -> str:
    name = claims(analysis).names[j]
    model = analysis.model
    is_the_slope = j == 1 and model.only_predictor and model.names == ["intercept", name]
    return "the slope" if is_the_slope else f"“{name}”"


def sign_sentence(analysis: Analysis, j: int, sign: Sign, with_rows: bool = True) -> str:
    """Say what the sign of one of the `claims` survives. What is proven comes first."""
    model, subject = analysis.model, _subject(analysis, j)
    if not sign.has_sign:
        return f"{opening(subject)} is zero, so it has no sign to survive."
    way = "positive" if claims(analysis).values[j] > 0 else "negative"
    count = sign.survives or sign.survives_held
    text = f"{opening(subject)} is {way}, but not proven to stay so if a response is wrong."
    if count:
        kept = [f"σ is kept at {number(analysis.sigma)}"] if count > sign.survives else []
        if remedies_change_the_fit(analysis.spec):
            kept.append("the model stays as it is")
        text = (
            f"Even if any {_in_words(count)} of the {len(model.y):,} responses were wrong, "
            f"{subject} would stay {way}{', as long as ' if kept else ''}{listed(kept)}."
        )
    if sign.turning is None:
        return text
    rows = model.row_names(sorted(model.rows[sign.turning.rows].tolist()), 6)
    turned_by = len(sign.turning.rows)
    if turned_by == 1 and not count:
        estimate = subject if subject == "the slope" else f"the estimate of {subject}"
        return (
            f"{opening(estimate)} is {way}, but one wrong response can turn it, if it falls in "
            f"{rows}."
        )
    turn = "One wrong response" if turned_by == 1 else f"{turned_by:,} wrong responses"
    # Wrong responses that also raise σ can do what as many cannot while it is held.
    turn += " can turn it while σ is automatic" if turned_by <= count else " can turn it"
    if not with_rows:
        return f"{text} {turn}."
    falls = "it falls" if turned_by == 1 else "they fall"
    return f"{text} {turn}, if {falls} in {rows}."


def _in_words(count: int) -> str:
    return "one" if count == 1 else f"{count:,}"


def sign_sentences(analysis: Analysis) -> list[str]:
    found, spoken = signs(analysis), claims(analysis).spoken
    counted = [
        f"{sign_sentence(analysis, j, found[j])} {held_sentence(analysis, found[j])}".strip()
        for j in spoken
    ]
    has_more = has_several_slopes(analysis) and spoken and spoken[-1] + 1 < analysis.data.p
    return counted + (_frail_sentences(analysis, spoken[-1] + 1) if has_more else [])


def brief_sign_sentences(analysis: Analysis) -> list[str]:
    """Count for the main conclusion alone, and name any other sign that one row can turn."""
    if has_several_slopes(analysis):
        return _frail_sentences(analysis, int(analysis.model.formula.intercept))
    found, (first, *others) = signs(analysis), claims(analysis).spoken
    frail = [j for j in others if found[j].turned_by == 1 and not found[j].survives_held]
    counted = [sign_sentence(analysis, j, found[j]) for j in (first, *frail)]
    return [*counted, conditions(analysis)] if found[first].survives_held else counted


def _frail_sentences(analysis: Analysis, first: int) -> list[str]:
    frail = [(j, sign) for j, sign in frail_signs(analysis).items() if j >= first]
    return [sign_sentence(analysis, j, sign) for j, sign in frail[:MOST_SENTENCES]]


def guard_sentence(offer: GuardOffer) -> str:
    return (
        f"Giving far rows less weight raises the wrong responses that the fit withstands, m(X), "
        f"from {offer.before:,} to {offer.after:,}. The price, if the noise is even: standard "
        f"errors up to about {offer.price - 1:.0%} larger."
    )


def survival_sentence(analysis: Analysis, constants: LeverageConstants) -> str:
    """Return what m(X) proves about the fit as the user runs it, and nothing more."""
    text = _design_sentence(constants, analysis.model.rows)
    if constants.m_lower and is_weighted_by_response(analysis):
        return f"{text} That holds only for the present weights, which come from the response."
    if (count := bounded_count(analysis, constants.m_lower)) < constants.m_lower:
        return (
            f"{text} That holds for ℓ1, and for a σ that you set. With σ automatic only "
            f"{count:,} is proven: so many responses tie that wrong ones could pass for their "
            "recording step, and raise σ."
        )
    return text


def _design_sentence(constants: LeverageConstants, rows: np.ndarray) -> str:
    low = constants.m_lower
    high = constants.m_upper
    n = len(rows)
    which = row_list(rows[attack_along(constants.witness, high + 1).rows], 8)
    if high == 0:
        return (
            f"No wrong response is sure to be survived: an error in {which} alone can break the "
            "fit."
        )
    breaks = f"these {high + 1:,} can break it: {which}."
    survives = (
        f"Any {low:,} of these {n:,} responses can be arbitrarily wrong and the fit stays bounded"
    )
    if low == high:
        return f"{survives}; {breaks}"
    bracket = f"m(X) lies between {low:,} and {high:,}."
    if low == 0:
        return f"{bracket} No guarantee is proven yet; {breaks}"
    return f"{bracket} {survives}; {breaks}"


def attack_sentence(attack: Attack, rows: np.ndarray) -> str:
    which = f"{plural(len(attack.rows), 'wrong row')} ({row_list(rows[attack.rows], 4)})"
    if attack.is_tie:
        return (
            f"{which}: a tie. A broken fit is as good as the true one, so a solver may give either."
        )
    if attack.share > 0.5:
        return f"{which}: every fit follows them, without limit."
    return f"{which}, the worst attack found: the robust errors level off."


def applies_sentence(analysis: Analysis, result: ErrorBounds) -> str:
    """Say whether the theorems apply, and if not, why."""
    constants, k = analysis.certificate, result.k
    if analysis.suspects is None:
        wrong = f"{plural(k, 'injected outlier')}; fₙ is least squares before they went in."
    elif k:
        wrong = f"Suspect: {row_list(analysis.suspects)}. fₙ is least squares without them."
    else:
        wrong = (
            "No row is suspect, so fₙ is least squares on all rows. Name rows above, or inject "
            "outliers."
        )
    if result.applies:
        return f"{wrong} The theorems apply, because k = {k:,} ≤ m(X)."
    if k > constants.m_upper:
        why = (
            f"The theorems do not apply: k = {k:,} exceeds m(X), so some set of {k:,} rows can "
            "break the fit."
        )
    else:
        why = (
            f"The theorems are not known to apply: only k ≤ {constants.m_lower:,} is proven so "
            "far. Search longer."
        )
    if result.c_support > 0.5:
        why += " These particular rows cannot, so they have a proven bound of their own."
    return f"{wrong} {why}"


def guarantee_sentences(analysis: Analysis) -> list[str]:
    if not analysis.model.has_theorems:
        return [no_theorems(analysis)]
    constants = analysis.certificate
    exact = f"m(X) = {constants.m_lower}. " if constants.m_lower == constants.m_upper else ""
    return [
        exact + survival_sentence(analysis, constants),
        *sign_sentences(analysis),
        conditions(analysis),
    ]
