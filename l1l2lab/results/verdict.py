"""The checks as plain sentences, each with what to do about it."""

from dataclasses import dataclass

import numpy as np

from ..analysis.analysis import Analysis
from ..analysis.diagnosis import CHECKS, Diagnosis, diagnose
from ..analysis.settings import Remedies
from .phrases import number, plural, row_list

FAULTS = {
    "curve": "the relation curves",
    "spread": "the spread changes",
    "pull": "outliers still pull the fit",
    "count": "more rows are flagged than the design is sure to survive",
    "serial": "neighbouring rows are correlated",
    "tails": "the noise has heavy tails",
    "rounding": "the response is coarsely rounded or tied",
}
_PASSED = {
    "curve": "No curve shows in the residuals.",
    "spread": "No change of spread shows.",
    "pull": "No outliers pull the fit by more than the noise explains.",
    "count": "The flagged rows are not known to exceed what the design survives.",
    "serial": "No correlation of neighbouring rows is left to allow for.",
    "tails": "No heavy tails show.",
    "rounding": "The response is not coarsely rounded.",
}
ALL_PASSED = "All checks pass: shape, spread, independence, rounding and outliers."


@dataclass(frozen=True)
class Check:
    """`button` names the `remedy`, where there is one."""

    name: str
    ok: bool
    text: str
    remedy: Remedies | None = None
    button: str = ""


def checks(analysis: Analysis) -> list[Check]:
    found = diagnose(analysis)
    listed = []
    for name in CHECKS:
        if name in found.failed:
            remedy = found.remedies.get(name)
            button = _button(name, remedy, analysis) if remedy else ""
            listed.append(Check(name, False, _failure(name, found, analysis), remedy, button))
        elif name in found.waiting:
            text = f"Whether {FAULTS[name]} is judged once the failed checks are mended."
            listed.append(Check(name, True, text))
        else:
            listed.append(Check(name, True, _PASSED[name]))
    return listed


def failed_checks(analysis: Analysis) -> list[Check]:
    return [check for check in checks(analysis) if not check.ok]


def _button(name: str, remedy: Remedies, analysis: Analysis) -> str:
    """No user's text, since a button's label is read as Markdown."""
    if name in ("pull", "count"):
        return f"Leave out {plural(int(analysis.outliers.flagged.sum()), 'flagged row')}"
    if name == "curve":
        bent = diagnose(analysis).bent
        return "Add a square term" if bent and bent.degree == 1 else "Add the next power"
    if name == "serial":
        return "Allow for the correlation"
    fitted = remedy.spread != analysis.settings.remedies.spread
    return "Weight by the fitted spread" if fitted else "Use sandwich errors"


def _failure(name: str, found: Diagnosis, analysis: Analysis) -> str:
    model, flagged = analysis.model, analysis.model.rows[analysis.outliers.flagged]
    if name == "curve":
        assert found.bent
        advice = "" if name in found.remedies else " Try a logarithm, or a narrower range."
        return (
            f"The relation with “{found.bent.column}” curves, and the fit does not follow "
            f"it.{advice}"
        )
    if name == "spread":
        assert found.shape.trend
        trend = found.shape.trend
        driver = "the fitted value" if trend.column is None else f"“{model.names[trend.column]}”"
        mended = analysis.errors in ("sandwich", "clustered")
        return (
            f"The spread of the noise {'grows' if trend.sign > 0 else 'shrinks'} with "
            f"{'the size of ' * trend.folded}{driver}, so "
            + ("the intervals allow for it but the flags" if mended else "the intervals and flags")
            + " may be wrong."
        )
    if name == "pull":
        assert found.shift is not None
        error = np.maximum(analysis.uncertainty["l1l2"].standard_error, 1e-300)
        moved = np.abs(found.shift).clip(max=1e300 * error.clip(max=1)) / error
        moved[0] /= 1 + model.formula.intercept  # a slope that moves as much says more
        j = int(moved.argmax())
        now = float(analysis.l1l2.coef[j])
        return (
            f"Outliers still pull the fit: without {row_list(flagged)}, “{model.names[j]}” "
            f"goes from {number(now, 3)} to about {number(now + found.shift[j], 3)}."
        )
    if name == "count":
        constants = model.certificate(0)
        most = "at most " * (constants.m_lower < constants.m_upper)
        return (
            f"{plural(len(flagged), 'row')} flagged, but this design is sure to survive "
            f"{most or 'only '}{constants.m_upper:,} wrong, so the guarantees do not cover the fit."
        )
    if name == "serial":
        return (
            f"Neighbouring rows have similar errors (correlation {found.shape.serial:.2f}), as "
            "from drift or shared preparation, so the intervals are too narrow."
        )
    if name == "tails":
        return (
            "The noise has heavy tails rather than a few wrong rows: keep the flagged rows, and "
            "prefer the robust fits to least squares."
        )
    return (
        f"“{model.formula.response}” is recorded in steps of {number(analysis.sample.step, 4)}, "
        "coarse beside its noise. σ, the flags and ℓ1's interval allow for that, but ℓ1 moves only "
        "in whole steps: prefer ℓ1□ℓ2, or record more digits."
    )
