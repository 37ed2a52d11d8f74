"""An analysis in one screen, for a terminal and for a notebook."""

from ...analysis.analysis import Analysis
from ...analysis.checks.diagnosis import diagnose, verdict
from ...analysis.groups import fitted_groups
from ..sentences.analysis import (
    applied_sentence,
    cautions,
    data_sentence,
    doubt_sentence,
    headline,
    look_sentences,
    selection_sentences,
    shape_sentence,
    sigma_sentence,
    unexplained_drops,
)
from ..sentences.guarantees import guarantee_sentences
from ..sentences.guesses import guesses, with_options
from ..tables import estimates
from ..tables.groups import comparisons_table, differences, groups_table
from ..tables.questions import asked_tables
from .blocks import Block, Line


def one_screen(analysis: Analysis, notes: list[str]) -> list[Block]:
    if analysis.settings.by is None:
        return _one_fit(analysis, notes)
    blocks: list[Block] = [
        groups_table(analysis),
        *(Line("info", text) for text in differences(analysis)),
    ]
    if compared := comparisons_table(analysis):
        blocks.append(compared)
    for level, each in fitted_groups(analysis).items():
        blocks += [
            Line("headline", f"\n== {analysis.settings.by}: {level} =="),
            *_one_fit(each, []),
        ]
    return blocks + [Line("quiet", note) for note in notes]


def _one_fit(analysis: Analysis, notes: list[str]) -> list[Block]:
    model = analysis.model
    blocks = answer(analysis)
    for turn, check in enumerate(diagnose(analysis).failures):
        remedy = (
            f" Remedy (--auto): {check.button[0].lower() + check.button[1:]}."
            if check.remedy
            else ""
        )
        blocks.append(
            Line("quiet" if turn else "warning", "Also: " * bool(turn) + check.text + remedy)
        )
    blocks += [Line("warning", warning) for warning in cautions(analysis)]
    blocks += [
        Line("warning" if g.doubtful else "info", with_options(g)) for g in guesses(analysis)
    ]
    blocks += [estimates.coefficients(analysis), *asked_tables(analysis).values()]
    flagged, doubt = analysis.flagged_rows, doubt_sentence(analysis, "flags")
    lines = [
        f"Outliers at a {analysis.settings.fdr * 100:g}% false-discovery rate: "
        f"{model.row_names(flagged) if len(flagged) else 'none'}.{doubt}",
        *guarantee_sentences(analysis),
        f"{data_sentence(analysis)} {sigma_sentence(analysis)}.",
        *notes,
        *selection_sentences(analysis),
        *(f"Dropped row {row}: {reason}." for row, reason in unexplained_drops(analysis, 20)),
    ]
    return blocks + [Line("quiet", line) for line in lines]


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
    return blocks + [Line("info", text) for text in look_sentences(analysis)]
