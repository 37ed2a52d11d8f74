"""The fits in one screen, for a terminal and for a notebook."""

import shlex

from l1l2core.curves.catalogue import CURVES

from ...common.progress import counted
from ...diagnostics.checks.check import Outcome
from ...diagnostics.diagnosis import diagnose, verdict
from ...features.guarantees.sentences import conditions, guarantee_sentences, sign_sentences
from ...features.screening.results import better_shape, common_warnings
from ...features.screening.sentences import better_shape_sentence, lead_sentence
from ...features.screening.table import screen_table
from ...models.analysis import Analysis
from ...models.fit_set import WHOLE, FitSet
from ..document import Block, Line
from ..sentences.analysis import (
    applied_sentence,
    cautions,
    doubt_sentence,
    headline,
    note_sentences,
    shape_sentence,
)
from ..sentences.data import (
    data_sentence,
    group_title,
    inactive_sentences,
    selection_sentences,
    sigma_sentence,
    unexplained_drops,
    ungrouped_sentences,
)
from ..sentences.explanations import design_sentence
from ..sentences.guesses import all_guesses, with_options
from ..tables import estimates
from ..tables.groups import comparisons_table, differences, groups_table
from ..tables.questions import asked_tables
from ..tables.summary import Summary

_MOST_DROPS = 20


def one_screen(fits: FitSet, notes: list[str], details: bool = False) -> list[Block]:
    """Return the summary: the answer and what casts doubt on it.

    `details` adds the other fits, m(X) and the design, and a screen's groups in full.
    """
    warnings: list[Block] = [
        *(Line("warning", text) for text in common_warnings(fits)),
        *(Line("warning", text) for text in ungrouped_sentences(fits) + inactive_sentences(fits)),
        *(Line("warning" if g.doubtful else "info", with_options(g)) for g in all_guesses(fits)),
    ]
    if fits.by is None:
        blocks = _one_fit(fits, WHOLE, warnings, details)
    else:
        blocks = [*groups_overview(fits), *warnings]
        if details or not fits.is_screen:
            for level in counted(fits.fits, "Working out each group in full"):
                blocks += [_heading(fits, level), *_one_fit(fits, level, [], details)]
        else:
            for level, tables in answers_asked_for(fits).items():
                blocks += [_heading(fits, level), *tables]
        if not fits.fits:
            return blocks
        blocks.append(Line("quiet", f"\n{data_sentence(fits)}"))
    drops = [f"Dropped row {row}: {why}." for row, why in unexplained_drops(fits, _MOST_DROPS)]
    lines = [*notes, *selection_sentences(fits), *drops]
    if details:
        lines.insert(0, design_sentence(fits))
    elif fits.is_screen:
        lines.append("For each group in full, with every check, add --details.")
    elif any(each.model.has_theorems for each in fits.fits.values()):
        lines.append("For the other fits and m(X), add --details.")
    else:
        lines.append("For the other fits, add --details.")
    return blocks + [Line("quiet", line) for line in lines if line]


def _heading(fits: FitSet, level: str) -> Line:
    return Line("headline", f"\n== {group_title(fits, level)} ==")


def answers_asked_for(fits: FitSet) -> dict[str, list[Summary]]:
    """Return each group's answers to the questions that were put, and nothing without any."""
    asked = fits.applied.questions
    questions = (asked.cases, asked.unknowns, asked.file_unknowns, asked.compared, asked.limits)
    if not (any(questions) or fits.applied.formula.agreement):
        return {}
    found = {}
    for level, analysis in counted(fits.fits.items(), "Answering for each group"):
        if tables := list(asked_tables(analysis).values()):
            found[level] = tables
    return found


def groups_overview(fits: FitSet) -> list[Block]:
    """Return the table of the groups, and how they differ. A screen compares only if asked."""
    blocks: list[Block]
    if not fits.fits and fits.is_screen:
        return [Line("headline", lead_sentence(fits)), groups_table(fits)]
    if fits.is_screen:
        blocks = [Line("headline", lead_sentence(fits)), screen_table(fits)]
        if name := better_shape(fits):
            remedy = f"--curve {name}" if name in CURVES else "--auto"
            blocks.append(
                Line("warning", f"{better_shape_sentence(fits, name)} For that shape: {remedy}.")
            )
        if fits.applied.questions.against is None:
            return blocks
    else:
        blocks = [groups_table(fits)]
    blocks += [Line("info", text) for text in differences(fits)]
    if compared := comparisons_table(fits):
        blocks.append(compared)
    return blocks


def _one_fit(fits: FitSet, level: str, warnings: list[Block], details: bool) -> list[Block]:
    analysis = fits.fits[level]
    blocks = answer(analysis)
    failures = diagnose(analysis).failures
    blocks += [Line("warning", _finding(each, fits)) for each in failures[:1]]
    blocks += [Line("quiet", f"Also: {_finding(each, fits)}") for each in failures[1:]]
    blocks += [Line("warning", warning) for warning in cautions(analysis)]
    blocks += warnings
    if details or analysis.spec.show_mm:
        blocks.append(estimates.coefficients(analysis))
    blocks += asked_tables(analysis).values()
    flagged = analysis.flagged_rows
    outliers = analysis.model.row_names(flagged) if len(flagged) else "none"
    lines = [
        f"Outliers at a {analysis.spec.fdr * 100:g}% false-discovery rate: {outliers}."
        + doubt_sentence(analysis, "flags"),
    ]
    # The guard is asked for because of what it proves, so that is not folded.
    if details or analysis.spec.guard:
        lines += guarantee_sentences(analysis)
    elif analysis.model.has_theorems:  # What the conclusion survives is part of the answer.
        lines += [*sign_sentences(analysis), conditions(analysis)]
    lines.append(f"{data_sentence(fits, level)} {sigma_sentence(analysis)}.")
    return blocks + [Line("quiet", line) for line in lines]


def _finding(outcome: Outcome, fits: FitSet) -> str:
    text = outcome.text
    if outcome.by and fits.by is None:
        text += f" To fit each: --by {shlex.quote(outcome.by)}."
    if outcome.remedy:
        text += f" Remedy (--auto): {outcome.button[0].lower() + outcome.button[1:]}."
    return text


def answer(analysis: Analysis) -> list[Block]:
    blocks: list[Block] = [
        Line("headline", headline(analysis)),
        estimates.intervals(analysis, "l1l2", full=False),
    ]
    if shape := shape_sentence(analysis):
        blocks.append(Line("quiet", shape))
    if applied := applied_sentence(analysis):
        blocks.append(Line("info", applied))
    if not diagnose(analysis).failures:
        blocks.append(Line("good", verdict(analysis)))
    return blocks + [Line("info", text) for text in note_sentences(analysis)]
