"""The groups side by side, and whether they differ."""

import numpy as np

from ...common.phrases import number, p_value, percent
from ...diagnostics.diagnosis import diagnose, diagnosis_in
from ...features.comparisons.pairs import MOST_PAIRED_GROUPS, comparisons, differs, slopes_test
from ...features.comparisons.sentences import comparison_sentences, pair_words, parameter_words
from ...models.analysis import Analysis
from ...models.estimates import estimates
from ...models.fit_set import FitSet
from ...models.parameters import Estimate
from ..sentences.analysis import unit_sentences
from ..sentences.curves import with_interval
from .estimates import doubt
from .summary import Cell, Summary


def groups_table(fits: FitSet) -> Summary:
    """Return one row a group, and a column a term."""
    terms = list(dict.fromkeys(term for each in fits.fits.values() for term in _shown(each)))
    rows: list[list[Cell]] = []
    notes = [f"ℓ1□ℓ2 with {percent(fits.applied.level)} intervals."]
    for level, analysis in fits.groups.items():
        if isinstance(analysis, str):
            rows.append([level, "–", *("–" for _ in terms), f"Not fitted: {analysis}"])
            continue
        mark, footnote = doubt(analysis)
        cells = dict.fromkeys(terms, "–")
        for each in estimates(analysis):
            if each.kind == "fixed":
                cells[each.term] = f"{number(each.value)} (fixed)"
            elif each.term in _shown(analysis):
                cells[each.term] = with_interval(Estimate(each.value, each.low, each.high)) + mark
        rows.append([level, len(analysis.model.y), *cells.values(), _checks(analysis)])
        notes += [*unit_sentences(analysis), footnote]
    header = [str(fits.by), "Rows", *terms, "Checks"]
    return Summary(header, rows, note=" ".join(filter(None, dict.fromkeys(notes))))


def _shown(analysis: Analysis) -> list[str]:
    """Return the terms, and the derived values by which people know the curve."""
    curve = analysis.model.curve
    return [*analysis.model.names, *(curve.leading if curve else ())]


def _checks(analysis: Analysis) -> str:
    faults = list(diagnose(analysis).faults)
    if not analysis.l1l2.converged:
        faults.append("not converged")
    return "; ".join(faults) or "no check fails"


def comparisons_table(fits: FitSet, most: int | None = None) -> Summary | None:
    """Return every comparison of the groups' curves or the first `most`, or None without any."""
    found, level = comparisons(fits)[:most], f"{percent(fits.applied.level)}"
    if fits.is_screen and all(np.isnan(each.p_value) for each in found):
        return None  # The sentences say why nothing can be compared.
    rows: list[list[Cell]] = []
    for each in found:
        verdict = "differs" if differs(each, fits) else "no difference shows"
        if any(diagnosis_in(fits, fits.fits[name]).doubts_intervals for name in each.groups):
            verdict += ", but a check fails"
        cells = [with_interval(each.estimate), p_value(each.p_adjusted), verdict]
        if np.isnan(each.p_value):
            cells = ["–", "–", "not determined"]
        rows.append([parameter_words(fits, each.parameter), pair_words(each), *cells])
    note = "The p-values are adjusted for their number (Holm). Each interval is for its pair alone."
    if len(fits.fits) > MOST_PAIRED_GROUPS and fits.applied.questions.against is None:
        note += " Among so many groups, each is compared with one, and the lowest with the highest."
    if len(found) < len(comparisons(fits)):
        note += f" These are the first {len(found):,} of {len(comparisons(fits)):,}."
    header = ["Parameter", "Groups", f"Estimate ({level} interval)", "Adjusted p-value", "Verdict"]
    return Summary(header, rows, note=note) if rows else None


def _slopes_sentences(fits: FitSet) -> list[str]:
    if (found := slopes_test(fits)) is None:
        return []
    f, p = found
    verdict = "The slopes differ" if p < 1 - fits.applied.level else "No difference of slopes shows"
    text = f"{verdict} (Welch's test, F = {number(f, 3)}, p-value {p_value(p)})."
    if any(diagnosis_in(fits, each).doubts_intervals for each in fits.fits.values()):
        text += " That is in doubt: a check fails."
    return [text]


def differences(fits: FitSet) -> list[str]:
    return comparison_sentences(fits) or _slopes_sentences(fits)
