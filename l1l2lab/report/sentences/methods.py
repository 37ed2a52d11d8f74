"""The methods paragraph, for a paper. It describes the ℓ1□ℓ2 fits, which are the ones reported."""

from collections.abc import Callable

import numpy as np

from ...common.phrases import listed, number, percent, plural, quoted
from ...diagnostics.diagnosis import diagnose, verdict
from ...features import listing
from ...features.agreement.sentences import assumed_errors
from ...features.error_bars.sentences import (
    bars_phrase,
    carrying_sentences,
)
from ...features.screening.sentences import checked_sentence
from ...features.subjects.sections import across_methods
from ...models.analysis import Analysis
from ...models.computed import has_summary, name_and_formula
from ...models.fit_set import FitSet
from ...models.groups import shares
from ...models.row_results import measured_without_x
from ...reading.formats.hidden import leaves_out_rows
from ...reading.plates.wells import contents_in
from ..document import Section, Subject
from .analysis import remedy_phrases, tied_sentence, unit_sentences
from .data import injection_sentence, selection_sentences, sigma_sentence, weights_phrase

_ASSUMPTIONS = {
    "classical": "assume independent errors of one spread",
    "sandwich": "assume independent errors",
    "serial": "assume stationary errors in the order of the rows",
    "wandering": "assume errors that add up from row to row, as a random walk",
    "clustered": "assume independent clusters",
    "levels": "assume independent errors of one spread within each level",
}
_ESTIMATOR = (
    "the ℓ1□ℓ2 estimator of Flores and Briceño-Arias (arXiv:1310.7637), which is Huber's "
    "M-estimator with a fixed threshold"
)
_MOST_NAMED_GROUPS = 12
_MOST_VARIANTS = 4


def methods_paragraph(fits: FitSet) -> str:
    sentences = [
        *_fitting(fits),
        *_computed_columns(fits),
        *unit_sentences(fits.first),
        *selection_sentences(fits),
        *_alterations(fits),
        *_censoring(fits),
        *_for_each_group(fits, _x_errors_sentence),
        *_for_each_group(fits, _noise_sentence),
        *_for_each_group(fits, _remedies_sentence),
        *_for_each_group(fits, _errors_sentence),
    ]
    derived = (line.strip() for line in fits.first.spec.questions.derived)
    sentences += [f"We derived {line}." for line in derived if line]
    for section in listing.OF_EACH_FIT:
        sentences += _methods_of(fits, section)
    if fits.by is not None:
        sentences += [section.methods(Subject(fits)) for section in listing.OF_THE_GROUPS]
    sentences += [across_methods(fits), *_outliers(fits)]
    if fits.is_screen:
        sentences.append(checked_sentence(fits))
    else:
        sentences += _for_each_group(fits, _checks_sentence)
    return " ".join(filter(None, sentences))


def _methods_of(fits: FitSet, section: Section) -> list[str]:
    if fits.is_screen:  # All its groups are treated alike, and the first speaks for them.
        return [section.methods(Subject(fits))]
    return _once_or_by_group(
        fits, {level: section.methods(Subject(fits, level)) for level in fits.fits}
    )


def _named(levels: list[str]) -> str:
    return quoted(levels) if len(levels) <= _MOST_NAMED_GROUPS else plural(len(levels), "group")


def _for_each_group(fits: FitSet, sentence_of: Callable[[Analysis], str]) -> list[str]:
    return _once_or_by_group(fits, {level: sentence_of(each) for level, each in fits.fits.items()})


def _once_or_by_group(fits: FitSet, sentences: dict[str, str]) -> list[str]:
    """Return a sentence once if it holds for all groups, and else each with its groups' names."""
    levels_by_sentence: dict[str, list[str]] = {}
    for level, text in sentences.items():
        levels_by_sentence.setdefault(text, []).append(level)
    if len(levels_by_sentence) == 1:
        return list(filter(None, levels_by_sentence))
    variants = [(text, levels) for text, levels in levels_by_sentence.items() if text]
    others = []
    if fits.is_screen and len(variants) > _MOST_VARIANTS:
        variants.sort(key=lambda variant: -len(variant[1]))
        count = sum(len(levels) for _, levels in variants[_MOST_VARIANTS:])
        variants = variants[:_MOST_VARIANTS]
        others = [f"This differs again in {plural(count, 'other group')}."]
    return [f"For {_named(levels)}: {text}" for text, levels in variants] + others


def _fitting(fits: FitSet) -> list[str]:
    first = fits.first
    if fits.by is None:
        size = f"n = {fits.n_used:,}{_weights_clause(first)}"
        return [f"We {_model_phrase(first)} ({size}) by {_ESTIMATOR} ({sigma_sentence(first)})."]
    groups = f"{plural(len(fits.fits), 'group')} of “{fits.by}”"
    if shares(fits.applied):
        opening = f"We fitted the {groups} together, with one level of noise,"
    else:
        opening = f"We fitted each of the {groups} separately"
    sizes = _by_level(fits, lambda each: f"{len(each.model.y):,}")
    found = [
        f"{opening} by {_ESTIMATOR} σ.",
        *_for_each_group(fits, lambda each: f"We {_model_phrase(each)}{_weights_clause(each)}."),
        f"The rows used were {sizes or f'{fits.n_used:,} in all'}.",
    ]
    if len({each.sigma for each in fits.fits.values()}) == 1:
        found.append(f"In all groups, {sigma_sentence(first)}.")
    else:
        sigmas = _by_level(fits, lambda each: number(each.sigma))
        source = "estimated noise sd" if first.estimates_sigma else "error bars"
        found.append(f"Each group's σ came from its own {source}, times {fits.applied.multiple:g}.")
        if sigmas:
            found.append(f"It was {sigmas}.")
    if unfitted := [level for level in fits.groups if level not in fits.fits]:
        found.append(f"{_named(unfitted)} could not be fitted.")
    return found


def _by_level(fits: FitSet, value_of: Callable[[Analysis], str]) -> str:
    """Return a value for each group in words, or nothing if they are too many."""
    if len(fits.fits) > _MOST_NAMED_GROUPS:
        return ""
    return ", ".join(f"{value_of(each)} for “{level}”" for level, each in fits.fits.items())


def _model_phrase(analysis: Analysis) -> str:
    model, formula = analysis.model, analysis.model.formula
    if not (model.curve and formula.curve):
        return f"regressed “{formula.response_label}” on {', '.join(model.names)}"
    clauses = [
        f"fitted “{formula.response_label}” = {model.curve.formula}",
        f"with x = {', '.join(model.encoding.names)}",
        *(f"{name} fixed at {value:g}" for name, value in model.fixed.items()),
    ]
    if formula.curve.share:
        clauses.append(f"{' and '.join(formula.curve.share)} shared between groups")
    return ", ".join([*clauses, "from a search over starting values"])


def _weights_clause(analysis: Analysis) -> str:
    formula = analysis.model.formula
    if bars := bars_phrase(formula):
        return f", with {bars}"
    return f", with inverse-variance weights {weights_phrase(formula)}" if formula.weights else ""


def _computed_columns(fits: FitSet) -> list[str]:
    texts, selection = fits.applied.columns, fits.applied.selection
    found = [
        f"The column “{name}” was computed as {formula}."
        for name, formula in map(name_and_formula, texts)
    ]
    if any(map(has_summary, texts)) and (selection.where or fits.n_excluded or selection.excluded):
        found.append(
            "In a computed column, a summary such as a mean counts rows that were filtered out or "
            "flagged, but no row that was excluded by hand."
        )
    return found


def _censoring(fits: FitSet) -> list[str]:
    models = (each.model for each in fits.fits.values() if each.model.is_censored)
    if not (count := sum(np.count_nonzero(each.sides(each.used)) for each in models)):
        return []
    return [
        f"We fitted {plural(int(count), 'response')} beyond a limit as censored, by Tobit "
        "regression with Huber's loss. The other fits and the checks used values filled in from it."
    ]


def _n_unusable(fits: FitSet) -> int:
    return fits.n_dropped - int(measured_without_x(fits).sum())


def _n_remarked_wells(fits: FitSet) -> int:
    """Return how many wells the user has marked otherwise than the table's own layout does."""
    if fits.applied.marks is None:
        return 0
    old, new = contents_in(fits.source), dict(fits.applied.marks)
    return sum(old.get(well) != new.get(well) for well in old.keys() | new.keys()) if old else 0


def _alterations(fits: FitSet) -> list[str]:
    found = []
    if leaves_out_rows(fits.table.guesses):
        found.append("Rows that are hidden in the sheet were left out.")
    if count := _n_remarked_wells(fits):
        found.append(f"The plate's layout was changed in {plural(count, 'well')}.")
    if dropped := _n_unusable(fits):
        found.append(f"{plural(dropped, 'row')} could not enter the fit.")
    if fits.applied.formula.subtract_blank:
        found.append("The median of the blanks was taken off the response.")
    if fits.applied.injection.active:
        injected = injection_sentence(fits.applied.injection)
        found.append(f"The data were altered on purpose ({injected}).")
    if any(each.model.guard is not None for each in fits.fits.values()):
        found.append("Rows were weighted, from the predictors alone, to even out their leverage.")
    return found


def _x_errors_sentence(analysis: Analysis) -> str:
    if not analysis.model.formula.has_x_errors:
        return ""
    text = (
        "Each residual was divided by √(sd_y² + slope² sd_x²), and the search began from a "
        "high-breakdown fit."
    )
    if analysis.model.formula.agreement:
        text = f"{assumed_errors(analysis)} {text}"
    return " ".join([text, *carrying_sentences(analysis)])


def _noise_sentence(analysis: Analysis) -> str:
    if not analysis.estimates_sigma:
        return ""
    if analysis.data.completion:
        return "The noise sd was estimated with the censored fit, from bounded squared residuals."
    if analysis.data.noise_is_floored:
        return "The estimate of the noise was raised to suit the steps in which y is recorded."
    return (
        "The noise sd is the median absolute residual of the ℓ1 fit, without its p zero "
        "residuals, divided by 0.6745."
    )


def _remedies_sentence(analysis: Analysis) -> str:
    applied = remedy_phrases(analysis)
    return (
        f"After checking the residuals, we {'; '.join(applied)}.{tied_sentence(analysis)}"
        if applied
        else ""
    )


def _errors_sentence(analysis: Analysis) -> str:
    return (
        f"Standard errors and {percent(analysis.spec.level)} intervals "
        f"{_ASSUMPTIONS[analysis.errors]} ({analysis.uncertainty['l1l2'].method})."
    )


def _outliers(fits: FitSet) -> list[str]:
    spec = fits.applied
    count = sum(len(each.flagged_rows) for each in fits.fits.values())
    found = [
        "Outliers were identified from externally studentised residuals, starting from an MM fit, "
        f"by the Benjamini–Hochberg rule at a false-discovery rate of {spec.fdr * 100:g}%, "
        f"assuming normal noise; {plural(count, 'row')} flagged."
    ]
    kept = sum(
        int((each.outliers.flagged & ~each.data.carrying).sum()) for each in fits.fits.values()
    )
    untested = _untested(fits)
    if untested:
        found.append(f"The test did not cover {listed(untested)}.")
    if kept < count:
        removed = plural(count - kept, "flagged row")
        found.append(
            f"We left {removed} out of these fits, and kept {f'{kept:,}' if kept else 'none'}."
        )
    elif untested or any(each.data.carrying.any() for each in fits.fits.values()):
        # Whether a row was flagged when it left is not known, so nothing is claimed of those.
        found += [f"We kept the {plural(kept, 'row')} that it flagged."] if kept else []
    else:
        found.append("No flagged row was removed from these fits.")
    if spec.without_flagged and kept:
        found.append("Fits without the flagged rows are reported separately.")
    return found


def _untested(fits: FitSet) -> list[str]:
    """Return, in words, each kind of row or value that was gone before the test for outliers."""
    selection = fits.applied.selection
    n_excluded = n_clipped = 0
    for each in fits.fits.values():
        excluded = each.table.rows[each.model.excluded]
        unflagged = np.setdiff1d(excluded, each.spec.selection.left_out)
        by_hand = int(np.isin(unflagged, selection.excluded).sum())
        n_excluded, n_clipped = n_excluded + by_hand, n_clipped + len(unflagged) - by_hand
    n_corrected = len({(each.row, each.column) for each in selection.corrections})
    kinds = [
        (n_excluded, "row", "the {} excluded by hand"),
        (fits.rows.n_filtered, "row", "the {} filtered out"),
        (n_clipped, "row", "the {} set aside at the response's limit"),
        (_n_unusable(fits), "row", "the {} that could not enter the fit"),
        (n_corrected, "corrected cell", "the original values of the {}"),
        (_n_remarked_wells(fits), "well", "the first layout of the {}"),
    ]
    found = [words.format(plural(count, noun)) for count, noun, words in kinds if count]
    return [*found, "the hidden rows"] if leaves_out_rows(fits.table.guesses) else found


def _checks_sentence(analysis: Analysis) -> str:
    if failed := diagnose(analysis).faults:
        return f"Checks of the final fit found that {'; '.join(failed)}."
    return verdict(analysis)
