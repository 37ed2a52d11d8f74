"""Sentences on what was fitted, and what to beware of."""

import re

import numpy as np

from l1l2core.curves.trees.formula import numbered_names

from ...common.phrases import (
    estimate,
    justified,
    listed,
    number,
    opening,
    percent,
    plural,
    quoted,
)
from ...diagnostics.checks.curves import undetermined
from ...diagnostics.checks.shape import shape_words
from ...diagnostics.diagnosis import diagnose, has_rows_worth_a_look
from ...features.agreement.sentences import agreement_answer, differences_sentence
from ...features.calibration.answer import unknowns_answer
from ...features.chaining.units import shown_unit
from ...features.effects.sentences import effects_answer
from ...features.effects.values import has_effects
from ...features.error_bars.sentences import carrying_sentences
from ...features.trends import has_a_trend, trend_answer
from ...models.analysis import Analysis
from ...models.model import STAND_IN
from ...spec.fits import fit_label, marked_if_unconverged
from ...spec.spec import Spec
from .curves import blank_sentences, curve_answer, curve_equation, needed_reaches, search_sentence

_MOST_TERMS = 6
REFIT_CAVEAT = "These intervals ignore that the data chose the rows, so they can be too narrow."


def fit_labels(analysis: Analysis) -> dict[str, str]:
    return {name: analysis.title(name) for name in analysis.drawn_fits}


def unit_sentences(analysis: Analysis) -> list[str]:
    """Return what the coefficients' meaning depends on: a time's unit, a log's base, a scale."""
    formula, found = analysis.model.formula, []
    for name in (formula.response, *analysis.model.encoding.terms):
        column = analysis.table[name]
        if column.kind == "date" and name not in analysis.model.encoding.levels:
            text = f"“{name}” is in {column.unit}"
            if name != formula.response:
                text += f", so its slope is per {column.unit.split()[0].removesuffix('s')}"
            found.append(f"{text}.")
    if "log" in (formula.response_form, *(term.form for term in formula.terms)):
        found.append("Here log is the natural logarithm, ln.")
    curve = analysis.model.curve
    if curve and curve.layout and formula.response_form != "linear":
        text = f"The curve's values are on the scale of {formula.response_label}"
        if curve.key in ("ec50", "km", "half", "midpoint"):
            text += f", so its half-way point is not where “{formula.response}” is half-way"
        found.append(f"{text}.")
    return found


def remedy_phrases(analysis: Analysis) -> list[str]:
    """Return what was done about failed checks."""
    spec, formula = analysis.spec, analysis.spec.formula
    found = []
    marked: dict[str, list[str]] = {}
    for mark in formula.automatic:
        marked.setdefault(mark.setting, []).append(mark.name or formula.response)
    if clipped := spec.selection.clipped:
        is_late = formula.asks_for_a_rate
        where = "at the end of the trace" if is_late else "at or next to the response's limit"
        found.append(f"set aside {plural(len(clipped), 'row')} {where}")
    found += [
        f"fitted {shape_words(name, formula)} in place of the line"
        for name in marked.get("curve", ())
    ]
    logs = ("log_predictor", "log10_predictor", "log_response")
    if logged := [name for setting in logs for name in marked.get(setting, [])]:
        found.append(f"took the log of {quoted(logged)}")
    if "power" in marked:
        found.append(f"added a higher power of {quoted(dict.fromkeys(marked['power']))}")
    if "season" in marked:
        seasons = (
            each for each in analysis.model.encoding.seasons if each.name in marked["season"]
        )
        found += [
            f"fitted {each.words} by {plural(each.harmonics, 'harmonic')}" for each in seasons
        ]
    if formula.spread:
        found.append(_spread_phrase(analysis))
    if "constant_cv" in marked:
        found.append("took the errors of both methods to have a constant CV")
    if spec.selection.left_out and len(
        rows := np.intersect1d(spec.selection.left_out, analysis.flagged_rows)
    ):
        found.append(f"left out {analysis.model.row_names(rows)}, flagged as outliers")
    errors = {
        "sandwich": "used sandwich errors",
        "levels": "let each level have its own spread",
        "serial": "used errors that allow for serial correlation",
        "wandering": "used errors that allow for serial correlation, up to a random walk",
        "clustered": f"clustered the errors by “{spec.errors.cluster}”",
    }
    if spec.errors.kind in errors:
        found.append(errors[spec.errors.kind])
    return found


def _spread_phrase(analysis: Analysis) -> str:
    formula = analysis.spec.formula
    spread = formula.spread
    assert spread
    slopes = zip(formula.spread_terms, spread.direction, strict=True)
    used = [name for name, slope in slopes if slope]
    driver = f"“{used[0]}”" if len(used) == 1 and analysis.model.is_linear else "the fitted value"
    if spread.folded:
        driver = f"the size of {driver}"
    elif analysis.model.is_linear and _is_negated(analysis, spread.direction, len(used)):
        driver += ", negated"
    shift = spread.offset - spread.low
    sign = "+" if shift > 0 else "−"
    base = f"(v {sign} {number(abs(shift), 3)})" if shift else "v"
    return f"weighted by a fitted spread, sd ∝ {base}^{spread.power:.2g} with v = {driver}"


def _is_negated(analysis: Analysis, direction: tuple[float, ...], terms: int) -> bool:
    """Return whether a spread's driver is the negative of its term, or of the fitted value."""
    if terms == 1 or len(direction) != analysis.data.p:
        return min(direction) < 0
    return bool(np.cov(analysis.model.X @ direction, analysis.fitted())[0, 1] < 0)


def cautions(analysis: Analysis) -> list[str]:
    """Return what a reader of the coefficients must know, beside the checks."""
    found = []
    for name, fit in analysis.fits.items():
        words = {"l1l2": "robust", "lse": "least-squares"}.get(name) or fit_label(name)
        if not fit.converged:
            found.append(f"The {words} fit did not converge. Do not rely on its coefficients.")
        # Ties are common in ℓ1, which is not the answer.
        elif name != "l1" and analysis.model.has_theorems and not fit.unique:
            found.append(f"The {words} fit is not unique: other coefficients fit equally well.")
    if not analysis.data.mm.converged:
        found.append(
            "The cross-check fit did not converge, and the outlier test and checks start from it."
        )
    if analysis.data.noiseless and analysis.data.known_noise(analysis.errors) is None:
        found.append(
            "Most rows lie exactly on the fit, so the estimated noise is zero. The intervals and "
            "the outlier test then mean little."
        )
    if blind := [
        name
        for name, error in zip(
            analysis.model.names, analysis.uncertainty["l1l2"].standard_error, strict=True
        )
        if np.isnan(error)
    ]:
        found.append(
            f"There is no interval for {quoted(blind[:6])}: it rests on one "
            f"“{analysis.spec.errors.cluster}” alone, "
            "whose own error cannot be told from the effect. Measure it in more than one."
        )
    if analysis.model.stands_in:
        found.append(
            f"Responses beyond ±1e150 were fitted as ±{STAND_IN:g}. That changes least "
            "squares alone."
        )
    found += carrying_sentences(analysis)
    return found + _misleading_names(analysis) + _far_row_sentences(analysis)


def _misleading_names(analysis: Analysis) -> list[str]:
    """Warn of each name in a typed formula that may not mean what its writer thinks."""
    model = analysis.model
    if model.curve is None or model.curve.layout:
        return []
    others = set(model.table.names()) - {model.formula.response}
    found = [
        f"“{name}” is fitted as a parameter, although a column has that name. To use the column, "
        "make it a predictor (--x). Otherwise rename the parameter."
        for name in model.names
        if name in others
    ]
    predictors = model.curve.predictors
    for word, place in numbered_names(model.curve.formula).items():
        meant = predictors[place] if word not in predictors else word
        if word != meant and word in model.table.names():
            found.append(
                f"“{word}” in the formula stands for the predictor “{meant}”, and not for the "
                f"column “{word}”. Call the predictor by its own name, or choose other columns."
            )
        elif word != meant and re.search(rf"(?<!\w){re.escape(meant)}(?!\w)", model.curve.formula):
            found.append(
                f"“{word}” and “{meant}” in the formula are both the predictor. If “{meant}” is "
                "meant as a parameter, rename it."
            )
    return found


def note_sentences(analysis: Analysis) -> list[str]:
    """Return what is worth knowing although no check fails on it."""
    notes = [each.note for each in diagnose(analysis).outcomes if each.note]
    return _look_sentences(analysis) + notes + blank_sentences(analysis)


def _look_sentences(analysis: Analysis) -> list[str]:
    """Return the rows that are worth a look, unless a failed check names them or doubts them."""
    found = diagnose(analysis)
    if found.doubts_flags or "agreement" in found.failed or not has_rows_worth_a_look(analysis):
        return []
    rows = analysis.worth_a_look
    verb = "is" if len(rows) == 1 else "are"
    return [
        f"{opening(analysis.model.row_names(rows, 6))} {verb} worth a look: far from the others' "
        f"fit, but not so far as to be {'an outlier' if len(rows) == 1 else 'outliers'}."
    ]


def _far_row_sentences(analysis: Analysis) -> list[str]:
    model, found = analysis.model, []
    far = model.distances.far
    if model.formula.has_x_errors:  # These fits guard against a wrong x themselves.
        return []
    if len(far) and diagnose(analysis).waiting:
        return []  # whether they agree is judged under the right shape
    endings = {
        True: "disagree{s} with the rest. The robust fit resists only errors in y, and may follow "
        "{them}. The cross-check fit does not.",
        False: "agree{s} with the rest, as far as the rest can tell. The fit leans on {them}.",
    }
    if not analysis.outliers.flagged[far].any():
        return []  # far rows that agree are no warning
    for disagrees, ending in endings.items():
        if len(rows := model.rows[far[analysis.outliers.flagged[far] == disagrees]]):
            s, them = ("s", "it") if len(rows) == 1 else ("", "them")
            found.append(
                f"{opening(model.row_names(rows))} lie{s} far out in the predictors and "
                + ending.format(s=s, them=them)
            )
    return found


def doubt_sentence(analysis: Analysis, what: str) -> str:
    """Return a sentence if a failed check undermines the "intervals" or the "flags"."""
    found = diagnose(analysis)
    doubted = found.doubts_flags if what == "flags" else found.doubts_intervals
    return f" The {what} are in doubt, because a check has failed." if doubted else ""


def outliers_in_brief(analysis: Analysis) -> str:
    flagged, rate = analysis.flagged_rows, analysis.spec.fdr
    names = analysis.model.row_names(flagged) if len(flagged) else "none"
    at_a_rate = "" if rate == Spec.fdr else f", of which {percent(rate)} may be false"
    return f"Outliers{at_a_rate}: {names}.{doubt_sentence(analysis, 'flags')}"


def outlier_sentence(analysis: Analysis, most: int) -> str:
    count = int(analysis.outliers.flagged.sum())
    return (
        f"{count:,} of {plural(len(analysis.model.y), 'row')} flagged as outliers. With normal "
        f"noise, about {analysis.spec.fdr * 100:g}% of such flags are false."
        + doubt_sentence(analysis, "flags")
        + (f" The {most} most extreme are listed." if count > most else "")
    )


def equation(analysis: Analysis, name: str = "l1l2", most: int | None = _MOST_TERMS) -> str:
    """Return the equation, with enough digits to give the predictions in a spreadsheet."""
    model, fit = analysis.model, analysis.fits[name]
    text = (
        _linear_equation(analysis, name, most)
        if model.is_linear
        else curve_equation(analysis, name)
    )
    return marked_if_unconverged(f"{model.formula.response_label} = {text}", fit.converged)


def _linear_equation(analysis: Analysis, name: str, most: int | None) -> str:
    model = analysis.model
    reaches = needed_reaches(analysis, name)
    text = ""
    for j, term in enumerate(model.names[:most]):
        digits = justified(float(analysis.fits[name].coef[j]), reaches[j])
        sign = "−" if digits.startswith("-") else "+"
        text += f" {sign} {digits.lstrip('-')}" if j else f"{sign.strip('+')}{digits.lstrip('-')}"
        if j or not model.formula.intercept:
            text += f" × [{term}]" if ": " in term else f" × {term}"
    return text if model.names[:most] == model.names else f"{text} + …"


def headline(analysis: Analysis) -> str:
    if analysis.model.formula.agreement:
        return agreement_answer(analysis)
    if amounts := unknowns_answer(analysis):
        return amounts
    model, choice = analysis.model, analysis.model.formula.curve
    if model.has_levels or (has_effects(model) and len(model.names) > _MOST_TERMS):
        return effects_answer(analysis)
    if has_a_trend(analysis):
        return trend_answer(analysis)
    is_described = choice and choice.is_descriptive and not undetermined(analysis).any()
    return curve_answer(analysis) if choice and not is_described else equation(analysis, most=None)


def shape_sentence(analysis: Analysis) -> str:
    """Return what the headline leaves unsaid of the shape: its name, or its equation."""
    if analysis.model.formula.agreement:
        return f"{equation(analysis)}. {differences_sentence(analysis)}"
    curve = analysis.model.curve
    if curve and headline(analysis) == equation(analysis, most=None):
        return f"{curve.title}. {search_sentence(analysis)}"
    if curve:
        return f"{curve.title}: {equation(analysis)}. {search_sentence(analysis)}"
    if unknowns_answer(analysis):
        return f"Standard line: {equation(analysis)}."
    is_plain_trend = has_a_trend(analysis) and analysis.model.is_straight_line
    if is_plain_trend:
        return f"{equation(analysis)}."
    return _slope_sentence(analysis) if analysis.model.is_straight_line else ""


def _slope_sentence(analysis: Analysis) -> str:
    model, (low, high) = analysis.model, analysis.limits()[1]
    y, x = model.formula.response_label, model.names[1]
    value = estimate(float(analysis.l1l2.coef[1]), low, high)
    slope = f"{value} {shown_unit(model, x)}".rstrip()
    if np.isnan(low) or diagnose(analysis).doubts_intervals:
        return f"The slope is {slope}."
    if low <= 0 <= high:
        return f"The slope is {slope}, and could be 0: no rise or fall of “{y}” with “{x}” shows."
    return f"The slope is {slope}: “{y}” {'rises' if low > 0 else 'falls'} as “{x}” rises."


def applied_sentence(analysis: Analysis) -> str:
    applied = remedy_phrases(analysis)
    return (
        f"Changed to suit the data: {'; '.join(applied)}.{tied_sentence(analysis)}"
        if applied
        else ""
    )


def tied_sentence(analysis: Analysis) -> str:
    """Return, after a space, the shapes that the data cannot tell from the one that was picked."""
    words = [shape_words(name, analysis.model.formula) for name in analysis.spec.formula.tied]
    if not words:
        return ""
    return (
        f" {opening(listed(words, 'or'))} would fit about as well. Values read off the "
        "curve have wider intervals to allow for that. The curve's own estimates do not."
    )
