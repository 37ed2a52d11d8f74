"""An analysis in one screen, for a terminal and for a notebook."""

from ..analysis.analysis import Analysis
from ..analysis.groups import fitted_groups
from . import summaries, survival, wording
from .answer import answer
from .bench_tables import groups_table, slopes_sentence
from .guesses import guesses, with_options
from .markup import Block, Line
from .phrases import row_list
from .questions import asked_tables
from .verdict import failed_checks


def digest(analysis: Analysis, notes: list[str]) -> list[Block]:
    if analysis.settings.by is None:
        return _one_fit(analysis, notes)
    blocks: list[Block] = [groups_table(analysis), Line("info", slopes_sentence(analysis))]
    for level, each in fitted_groups(analysis).items():
        blocks += [
            Line("headline", f"\n== {analysis.settings.by}: {level} =="),
            *_one_fit(each, []),
        ]
    return blocks + [Line("quiet", note) for note in notes]


def _one_fit(analysis: Analysis, notes: list[str]) -> list[Block]:
    model, constants = analysis.model, analysis.model.certificate(0)
    blocks = answer(analysis)
    for check in failed_checks(analysis):
        remedy = f" Remedy (--auto): {check.button.lower()}." if check.remedy else ""
        blocks.append(Line("warning", check.text + remedy))
    blocks += [Line("warning", warning) for warning in wording.warnings(analysis)]
    blocks += [
        Line("warning" if g.doubtful else "info", with_options(g)) for g in guesses(analysis)
    ]
    blocks += [summaries.coefficients(analysis), *asked_tables(analysis).values()]
    flagged, doubt = analysis.flagged_rows, wording.doubt_sentence(analysis, "flags")
    lines = [
        f"Outliers at a {analysis.settings.fdr * 100:g}% false-discovery rate: "
        f"{row_list(flagged) if len(flagged) else 'none'}.{doubt}",
        (f"m(X) = {constants.m_lower}. " if constants.m_lower == constants.m_upper else "")
        + wording.survival_sentence(constants, model.rows),
        *(survival.sign_sentence(analysis, j) for j in survival.spoken_terms(analysis)),
        survival.conditions(analysis),
        f"{wording.data_sentence(analysis)} {wording.sigma_sentence(analysis)}.",
        *notes,
        *wording.selection_sentences(analysis),
        *(f"Dropped row {row}: {reason}." for row, reason in model.dropped(20)),
    ]
    return blocks + [Line("quiet", line) for line in lines]
