"""An analysis in one screen, for a terminal and for a notebook."""

from ..analysis.analysis import Analysis
from . import summaries, wording
from .markup import Block, Line


def digest(analysis: Analysis, notes: list[str]) -> list[Block]:
    model, constants = analysis.model, analysis.model.certificate(0)
    flagged = model.rows[analysis.outliers.flagged]
    lines = [
        wording.data_sentence(analysis),
        *notes,
        *(f"Dropped row {row}: {reason}." for row, reason in model.dropped(20)),
        f"{wording.sigma_sentence(analysis)}.",
    ]
    return [
        *(Line("quiet", line) for line in lines),
        summaries.coefficients(analysis),
        Line(
            "quiet",
            f"Outliers at a {analysis.settings.fdr * 100:g}% false-discovery rate: "
            f"{wording.row_list(flagged) if len(flagged) else 'none'}.",
        ),
        Line(
            "quiet",
            (f"m(X) = {constants.m_lower}. " if constants.m_lower == constants.m_upper else "")
            + wording.survival_sentence(constants, model.rows),
        ),
        *(Line("warning", warning) for warning in wording.warnings(analysis)),
    ]
