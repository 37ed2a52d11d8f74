"""An analysis in one screen, for a terminal and for a notebook."""

from ..analysis.analysis import Analysis
from . import summaries, wording
from .answer import answer
from .markup import Block, Line
from .phrases import row_list
from .verdict import failed_checks


def digest(analysis: Analysis, notes: list[str]) -> list[Block]:
    model, constants = analysis.model, analysis.model.certificate(0)
    blocks = answer(analysis)
    for check in failed_checks(analysis):
        remedy = f" Remedy (--auto): {check.button.lower()}." if check.remedy else ""
        blocks.append(Line("warning", check.text + remedy))
    blocks += [Line("warning", warning) for warning in wording.warnings(analysis)]
    blocks.append(summaries.coefficients(analysis))
    flagged, doubt = analysis.flagged_rows, wording.doubt_sentence(analysis, "flags")
    lines = [
        f"Outliers at a {analysis.settings.fdr * 100:g}% false-discovery rate: "
        f"{row_list(flagged) if len(flagged) else 'none'}.{doubt}",
        (f"m(X) = {constants.m_lower}. " if constants.m_lower == constants.m_upper else "")
        + wording.survival_sentence(constants, model.rows),
        f"{wording.data_sentence(analysis)} {wording.sigma_sentence(analysis)}.",
        *notes,
        *wording.selection_sentences(analysis),
        *(f"Dropped row {row}: {reason}." for row, reason in model.dropped(20)),
    ]
    return blocks + [Line("quiet", line) for line in lines]
