"""A calibration's answer, which is its unknowns."""

from ...common.phrases import estimate
from ...models.analysis import Analysis
from ...spec.fits import marked_if_unconverged
from .unknowns import in_words, unknowns

_MOST_NAMED = 4


def unknowns_answer(analysis: Analysis) -> str:
    """Return words such as "Nitrate: River A 7.6; River B 32.5", or nothing in another job."""
    model = analysis.model
    if model.formula.job != "calibration" or not (found := unknowns(analysis)):
        return ""
    column, parts = model.table[str(model.only_predictor)], []
    if len(found) > _MOST_NAMED:
        text = f"{len(found):,} unknowns are read off the standards"
        return marked_if_unconverged(text, analysis.l1l2.converged)
    for each in found:
        amount = estimate(each.amount.x, each.low, each.high)
        if each.disputed:
            amount = "unclear, since its readings disagree"
        elif each.amount.side:
            amount = in_words(column, each.amount)
        parts.append(f"{each.name} = {amount}" if each.name else amount)
    return marked_if_unconverged(f"{column.name}: {'; '.join(parts)}", analysis.l1l2.converged)
