"""The groups side by side, and whether they differ."""

import numpy as np

from ...analysis.analysis import Analysis
from ...analysis.checks.diagnosis import diagnose
from ...analysis.groups import fitted_groups, groups, with_own_slopes
from ...analysis.phrases import number, p_value
from ...analysis.questions.comparisons import MOST_PAIRED_GROUPS, comparisons, differs
from ...analysis.questions.parameters import Estimate
from ..sentences.analysis import unit_sentences
from ..sentences.comparisons import comparison_sentences, is_in_doubt, pair_words
from ..sentences.curves import spoken, with_interval
from .estimates import doubt
from .summary import Cell, Summary


def groups_table(pooled: Analysis) -> Summary:
    """One row a group, and a column a term."""
    fitted = [each for each in groups(pooled).values() if isinstance(each, Analysis)]
    terms = list(dict.fromkeys(term for each in fitted for term in each.model.names))
    rows: list[list[Cell]] = []
    for level, each in groups(pooled).items():
        if isinstance(each, str):
            rows.append([level, "–", *["–"] * len(terms), f"Not fitted: {each}"])
            continue
        limits = each.limits().tolist()
        cells, mark = {}, doubt(each)[0]
        for term, coef, (low, high) in zip(each.model.names, each.l1l2.coef, limits, strict=True):
            cells[term] = with_interval(Estimate(float(coef), low, high)) + mark
        faults = diagnose(each).faults + ["not converged"] * (not each.l1l2.converged)
        rows.append(
            [
                level,
                len(each.model.y),
                *(cells.get(term, "–") for term in terms),
                "; ".join(faults) or "none fails",
            ]
        )
    notes = [
        f"ℓ1□ℓ2 with {pooled.settings.level:.0%} intervals.",
        *unit_sentences(pooled),
        *{doubt(each)[1] for each in fitted},
    ]
    return Summary(
        [str(pooled.settings.by), "Rows", *terms, "Checks"],
        rows,
        note=" ".join(filter(None, notes)),
    )


def comparisons_table(pooled: Analysis) -> Summary | None:
    """Return every comparison of the groups' curves, or None if there is none."""
    found, level = comparisons(pooled), f"{pooled.settings.level:.0%}"
    rows: list[list[Cell]] = []
    for each in found:
        verdict = "differs" if differs(each, pooled) else "no difference shows"
        if is_in_doubt(pooled, each):
            verdict += ", but a check fails"
        cells = [with_interval(each.estimate), p_value(each.p_adjusted), verdict]
        if np.isnan(each.p_value):
            cells = ["–", "–", "not determined"]
        rows.append([spoken(each.parameter), pair_words(each), *cells])
    note = "The p-values are adjusted for their number (Holm). Each interval is for its pair alone."
    if found and len(fitted_groups(pooled)) > MOST_PAIRED_GROUPS:
        note += " Among so many groups, each is compared with one, and the lowest with the highest."
    header = ["Parameter", "Groups", f"Estimate ({level} interval)", "Adjusted p-value", "Verdict"]
    return Summary(header, rows, note=note) if rows else None


def slopes_sentence(pooled: Analysis) -> str:
    shared = with_own_slopes(pooled)
    if shared is None:
        return ""
    *_, columns = shared.model.encoding.blocks.values()
    f, p = shared.uncertainty["l1l2"].joint_test(shared.l1l2.coef, columns)
    if np.isnan(p):
        return ""
    verdict = (
        "The slopes differ" if p < 1 - pooled.settings.level else "No difference of slopes shows"
    )
    caution = (
        " That test is in doubt: a check of the joint model fails."
        * diagnose(shared).doubts_intervals
    )
    return f"{verdict} (joint test, F = {number(f, 3)}, p-value {p_value(p)}).{caution}"


def differences(pooled: Analysis) -> list[str]:
    return comparison_sentences(pooled) or [text for text in [slopes_sentence(pooled)] if text]
