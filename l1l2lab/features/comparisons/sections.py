"""Whether the groups differ, in sentences and as a table of pairs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...common.phrases import number, p_value, percent
from ...diagnostics.diagnosis import diagnosis_in
from ...models.fit_set import FitSet
from ...report.document import Block, Section, Subject, lines, named
from ...report.sentences.curves import with_interval
from ...report.tables.summary import Cell, Summary
from .pairs import MOST_PAIRED_GROUPS, Comparison, comparisons, differs, slopes_test
from .sentences import comparison_sentences, is_in_doubt, pair_words, parameter_words


def comparisons_table(fits: FitSet, most: int | None = None) -> Summary | None:
    """Return every comparison of the groups' curves or the first `most`, or None without any."""
    found, level = comparisons(fits)[:most], f"{percent(fits.applied.level)}"
    if fits.is_screen and all(np.isnan(each.p_value) for each in found):
        return None  # The sentences say why nothing can be compared.
    rows: list[list[Cell]] = []
    for each in found:
        verdict = "differs" if differs(each, fits) else "no difference shows"
        if is_in_doubt(fits, each):
            verdict += ", but a check fails"
        cells = [with_interval(each.estimate), p_value(each.p_adjusted), verdict]
        if np.isnan(each.p_value):
            cells = ["–", "–", "not determined"]
        rows.append([parameter_words(fits, each.parameter), pair_words(each), *cells])
    note = "The p-values are adjusted for their number (Holm). Each interval is for its pair alone."
    if len(fits.fits) > MOST_PAIRED_GROUPS and fits.control is None:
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


def _are_shown(fits: FitSet) -> bool:
    """Return whether the comparisons are shown. In a screen they are many, and need a control."""
    return not fits.is_screen or fits.control is not None


def _blocks(subject: Subject) -> Iterator[Block | None]:
    if subject.fits.fits and _are_shown(subject.fits):
        yield from lines("info", differences(subject.fits))
        yield named("comparisons", comparisons_table(subject.fits))


def _fields(subject: Subject) -> dict[str, Any]:
    found = comparisons(subject.fits)
    return {"comparisons": list(map(_comparison, found))} if found else {}


def _comparison(each: Comparison) -> dict[str, Any]:
    return {
        "parameter": each.parameter,
        "groups": list(each.groups),
        "ratio" if each.is_ratio else "difference": each.estimate.value,
        "ci": [each.estimate.low, each.estimate.high],
        "p_value": each.p_value,
        "p_adjusted": each.p_adjusted,
    }


def _methods(subject: Subject) -> str:
    if not _are_shown(subject.fits):
        return ""
    if comparisons(subject.fits):
        return "The groups' values were compared by t tests, adjusted together by Holm's rule."
    if slopes_test(subject.fits):
        return "The slopes were compared by Welch's test, from each group's own standard errors."
    return ""


COMPARISONS = Section("Comparisons", _blocks, _fields, _methods, place=None)
