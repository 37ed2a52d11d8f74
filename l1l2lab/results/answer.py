"""What every output opens with: the equation, its intervals and the verdict."""

from ..analysis.analysis import Analysis
from . import summaries, wording
from .markup import Block, Line
from .phrases import justified
from .verdict import ALL_PASSED, failed_checks

_MOST_TERMS = 6


def equation(analysis: Analysis, name: str = "l1l2") -> str:
    model, fit, spread = analysis.model, analysis.fits[name], analysis.uncertainty[name]
    reaches = (spread.quantile(analysis.settings.level) * spread.standard_error).tolist()
    text = ""
    for j, term in enumerate(model.names[:_MOST_TERMS]):
        digits = justified(float(fit.coef[j]), reaches[j])
        sign = "−" if digits.startswith("-") else "+"
        text += f" {sign} {digits.lstrip('-')}" if j else f"{sign.strip('+')}{digits.lstrip('-')}"
        if j or not model.formula.intercept:
            text += f" × [{term}]" if ": " in term else f" × {term}"
    more = " + …" * (len(model.names) > _MOST_TERMS)
    return f"{model.formula.response_label} = {text}{more}" + " (not converged)" * (
        not fit.converged
    )


def applied_sentence(analysis: Analysis) -> str:
    applied = wording.remedy_phrases(analysis)
    return f"Remedies: {'; '.join(applied)}." if applied else ""


def answer(analysis: Analysis) -> list[Block]:
    blocks: list[Block] = [
        Line("headline", equation(analysis)),
        summaries.intervals(analysis, "l1l2", full=False),
    ]
    if applied := applied_sentence(analysis):
        blocks.append(Line("info", applied))
    return blocks if failed_checks(analysis) else [*blocks, Line("good", ALL_PASSED)]
