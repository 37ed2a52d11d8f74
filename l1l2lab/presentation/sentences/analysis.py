"""Sentences on what was fitted, to which data, and what to beware of."""

import re

import numpy as np

from l1l2core.curves.formula import numbered_names

from ...analysis.analysis import Analysis
from ...analysis.checks.diagnosis import diagnose, has_rows_worth_a_look
from ...analysis.checks.shape import shape_words
from ...analysis.fits import fit_label
from ...analysis.model import STAND_IN
from ...analysis.phrases import justified, number, opening, plural, quoted, row_list
from ...analysis.settings import Formula, Injection
from .curves import BEST_FOUND, curve_answer, curve_equation, needed_reaches

_MOST_TERMS = 6
REFIT_CAVEAT = "These intervals ignore that the data chose the rows, so they can be too narrow."


def fit_labels(analysis: Analysis) -> dict[str, str]:
    return {name: fit_label(name, fit.converged) for name, fit in analysis.drawn_fits.items()}


def sigma_sentence(analysis: Analysis) -> str:
    settings = analysis.settings
    if settings.sigma is not None:
        return f"σ = {number(analysis.sigma)}, set by hand"
    noise = number(analysis.sample.noise, 4)
    if analysis.sample.noise_is_floored:
        return f"σ = {number(analysis.sigma)}, raised to suit the steps in which y is recorded"
    return (
        f"σ = {number(analysis.sigma)}, {settings.multiple:g} × the estimated noise sd of {noise}"
    )


def injection_sentence(injection: Injection) -> str:
    parts = [f"noise of sd {number(injection.noise)}"] if injection.noise else []
    if injection.count:
        parts.append(
            f"{plural(injection.count, f'{injection.kind} outlier')} of size "
            f"{number(injection.size)}"
        )
    if injection.wrong_x:
        parts.append(f"{plural(injection.wrong_x, 'x value')} ten times too large")
    if injection.planted:
        parts.append(f"an error in {row_list(row for row, _ in injection.planted)}")
    return f"injected: {' and '.join(parts)}" if parts else "nothing injected"


def weights_phrase(formula: Formula) -> str:
    return {1: "“{}”", -1: "1 / “{}”", -2: "1 / “{}”²"}[formula.weight_power].format(
        formula.weights
    )


def unexplained_drops(analysis: Analysis, most: int) -> list[tuple[int, str]]:
    """The dropped rows, other than the unknowns and a plate's unused wells."""
    model, name = analysis.model, analysis.model.only_predictor
    if name is None or not (analysis.settings.questions.file_unknowns or model.table.plate):
        return model.dropped(most)
    measured = np.isnan(model.table[name].values) & ~np.isnan(
        model.table[model.formula.response].values
    )
    unknown = set(model.table.rows[measured].tolist())
    return [each for each in model.dropped(most + len(unknown)) if each[0] not in unknown][:most]


def data_sentence(analysis: Analysis) -> str:
    model, injected = analysis.model, analysis.settings.injection
    absent = {
        "without x"
        if analysis.settings.questions.file_unknowns and not unexplained_drops(analysis, 3000)
        else "dropped": model.n_dropped,
        "filtered out": model.n_filtered,
        "set aside": len(model.aside),
    }
    missing = ", ".join(f"{count:,} {why}" for why, count in absent.items() if count)
    return (
        f"{analysis.table.name}: "
        f"{plural(len(model.y), 'row')}{f' ({missing})' if missing else ''}, "
        f"{plural(len(model.names), 'coefficient' if model.is_linear else 'parameter')}, "
        f"response “{model.formula.response_label}”"
        + (f", weighted by {weights_phrase(model.formula)}" if model.formula.weights else "")
        + (f", less a blank of {number(model.blank, 4)}" if model.formula.subtract_blank else "")
        + (", with guard weights" if model.guard is not None else "")
        + (f"; {injection_sentence(injected)}." if injected.active else ".")
    )


def unit_sentences(analysis: Analysis) -> list[str]:
    """The unit and origin of each time in the model, which its coefficient depends on."""
    formula, found = analysis.model.formula, []
    for name in (formula.response, *analysis.model.encoding.terms):
        column = analysis.table[name]
        if column.kind == "date" and name not in analysis.model.encoding.levels:
            per = f", so its slope is per {column.unit.split()[0].removesuffix('s')}"
            found.append(f"“{name}” is in {column.unit}{per * (name != formula.response)}.")
    return found


def selection_sentences(analysis: Analysis) -> list[str]:
    """Every row that the user filtered, excluded or corrected."""
    selection = analysis.settings.selection
    table = analysis.table
    found = []
    if selection.where:
        found.append(f"Kept the rows with {'; '.join(map(str, selection.where))}.")
    if selection.excluded:
        found.append(f"Excluded by hand: {row_list(selection.excluded, 200)}.")
    for each in selection.corrections:
        at = int(table.positions([each.row])[0])
        old, new = (t[each.column].shown(at) or "empty" for t in (table, analysis.model.table))
        found.append(f"Corrected “{each.column}” in row {each.row} from {old} to {new}.")
    return found


def remedy_phrases(analysis: Analysis) -> list[str]:
    """What was done about failed checks."""
    remedies, found = analysis.settings.remedies, []
    if remedies.clipped:
        found.append(
            f"set aside {plural(len(remedies.clipped), 'row')} at or next to the response's limit"
        )
    if remedies.curve:
        found.append(f"fitted {shape_words(remedies.curve)} in place of the line")
    if remedies.logged:
        found.append(f"took the log of {quoted(remedies.logged)}")
    if remedies.raised:
        found.append(f"added a higher power of {quoted(dict.fromkeys(remedies.raised))}")
    if spread := remedies.spread:
        slopes = zip(remedies.spread_terms, spread.direction, strict=True)
        used = [name for name, slope in slopes if slope]
        driver = (
            f"“{used[0]}”" if len(used) == 1 and analysis.model.is_linear else "the fitted value"
        )
        shift = spread.offset - spread.low
        base = "v" if shift == 0 else f"(v {'+' if shift > 0 else '−'} {number(abs(shift), 3)})"
        what = f"{'the size of ' * spread.folded}{driver}" + ", negated" * (
            not spread.folded and len(used) == 1 and min(spread.direction) < 0
        )
        found.append(f"weighted by a fitted spread, sd ∝ {base}^{spread.power:.2g} with v = {what}")
    if remedies.left_out:
        found.append(f"left out {analysis.model.row_names(remedies.left_out)}, flagged as outliers")
    errors = {
        "sandwich": "used sandwich errors",
        "serial": "used errors that allow for serial correlation",
        "clustered": f"clustered the errors by “{remedies.cluster}”",
    }
    return found + ([errors[remedies.errors]] if remedies.errors in errors else [])


def cautions(analysis: Analysis) -> list[str]:
    """What a reader of the coefficients must know, beside the checks."""
    found = []
    for name, fit in analysis.fits.items():
        if not fit.converged:
            found.append(
                f"The {fit_label(name)} fit did not converge. Do not rely on its coefficients."
            )
        elif analysis.model.is_linear and not fit.unique:
            found.append(
                f"The {fit_label(name)} fit is not unique: other coefficients fit equally well."
            )
    if not analysis.sample.mm.converged:
        found.append(
            "The high-breakdown fit did not converge, and the outlier test and checks start from "
            "it."
        )
    if analysis.sample.noiseless:
        found.append(
            "Most rows lie exactly on the ℓ1 fit, so the estimated noise is zero. The automatic σ "
            "is then at rounding level, and intervals and the outlier test mean little."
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
            f"“{analysis.model.remedies.cluster}” alone, "
            "whose own error cannot be told from the effect. Measure it in more than one."
        )
    if analysis.model.stands_in:
        found.append(
            f"Responses beyond ±1e150 were fitted as ±{STAND_IN:g}. That changes least "
            "squares alone."
        )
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


def look_sentences(analysis: Analysis) -> list[str]:
    """Return the rows that are worth a look, unless a failed check names them or doubts them."""
    found = diagnose(analysis)
    if found.doubts_flags or "agreement" in found.failed or not has_rows_worth_a_look(analysis):
        return []
    rows = analysis.worth_a_look
    verb, them = ("is", "it") if len(rows) == 1 else ("are", "them")
    return [
        f"{opening(analysis.model.row_names(rows, 6))} {verb} worth a look: the high-breakdown fit "
        f"all but ignores {them}, although the outlier test does not flag {them}."
    ]


def _far_row_sentences(analysis: Analysis) -> list[str]:
    model, found = analysis.model, []
    far = model.distances.far
    if len(far) and diagnose(analysis).waiting:
        return []  # whether they agree is judged under the right shape
    endings = {
        True: "disagree{s} with the rest. The three fits guard against errors in y only, and may "
        "follow; the high-breakdown fit does not.",
        False: "agree{s} with the rest, as far as the rest can tell. The fit leans on {them}.",
    }
    if not analysis.outliers.flagged[far].any():
        return []  # far rows that agree are no warning
    for disagrees, ending in endings.items():
        if len(rows := model.rows[far[analysis.outliers.flagged[far] == disagrees]]):
            s, them = ("s", "it") if len(rows) == 1 else ("", "them")
            found.append(
                f"{row_list(rows).capitalize()} lie{s} far out in the predictors and "
                + ending.format(s=s, them=them)
            )
    return found


def doubt_sentence(analysis: Analysis, what: str) -> str:
    """Empty, unless a failed check undermines the "intervals" or the "flags"."""
    found = diagnose(analysis)
    doubted = found.doubts_flags if what == "flags" else found.doubts_intervals
    return f" The {what} are in doubt, because a check has failed." if doubted else ""


def outlier_sentence(analysis: Analysis, listed: int) -> str:
    count = int(analysis.outliers.flagged.sum())
    return (
        f"{count:,} of {plural(len(analysis.model.y), 'row')} flagged at a false-discovery rate of "
        f"{analysis.settings.fdr * 100:g}%, judged from the high-breakdown fit and assuming "
        "normal noise."
        + doubt_sentence(analysis, "flags")
        + (f" The {listed} most extreme are listed." if count > listed else "")
    )


def equation(analysis: Analysis, name: str = "l1l2", most: int | None = _MOST_TERMS) -> str:
    """It has enough digits to give the predictions when it is typed into a spreadsheet."""
    model, fit = analysis.model, analysis.fits[name]
    text = (
        _linear_equation(analysis, name, most)
        if model.is_linear
        else curve_equation(analysis, name)
    )
    return f"{model.formula.response_label} = {text}" + " (not converged)" * (not fit.converged)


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
    return text + " + …" * (model.names[:most] != model.names)


def headline(analysis: Analysis) -> str:
    return equation(analysis) if analysis.model.is_linear else curve_answer(analysis)


def shape_sentence(analysis: Analysis) -> str:
    """Empty for a linear model."""
    curve = analysis.model.curve
    return f"{curve.title}: {equation(analysis)}. {BEST_FOUND}" if curve else ""


def applied_sentence(analysis: Analysis) -> str:
    applied = remedy_phrases(analysis)
    return f"Remedies: {'; '.join(applied)}." if applied else ""
