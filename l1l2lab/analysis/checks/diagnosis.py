"""Running the checks, and applying their remedies."""

from contextlib import suppress
from dataclasses import replace

import l1l2core as core

from ..analysis import Analysis, analyse
from .check import Check, Outcome
from .curves import DeterminedCheck, GrowingSpreadCheck, MisfitCheck
from .flags import CountCheck, PullCheck, TailsCheck
from .residuals import CurveCheck, RoundingCheck, SerialCheck, SpreadCheck

# In the order in which remedies are applied: each fault can fake those after it.
CHECKS: list[Check] = [
    CurveCheck(),
    GrowingSpreadCheck(),
    MisfitCheck(),
    SpreadCheck(),
    PullCheck(),
    CountCheck(),
    SerialCheck(),
    TailsCheck(),
    RoundingCheck(),
    DeterminedCheck(),
]
ALL_PASSED = "All checks pass: shape, spread, independence, rounding and outliers."
_MOST_REMEDIES = 8


class Diagnosis:
    def __init__(self, outcomes: list[Outcome]) -> None:
        self.outcomes, self.failures = outcomes, [each for each in outcomes if not each.ok]
        self.failed = tuple(each.name for each in self.failures)
        self.remedies = [each.remedy for each in self.failures if each.remedy]
        self.faults = [each.fault for each in self.failures]
        doubts = {doubt for each in self.failures for doubt in each.doubts}
        self.doubts_intervals, self.doubts_flags = "intervals" in doubts, "flags" in doubts
        self.waiting = not all(each.judged for each in outcomes)


def diagnose(analysis: Analysis) -> Diagnosis:
    inputs = analysis.settings.fdr, analysis.settings.remedies
    return analysis.memo.get("diagnosis", inputs, lambda: _diagnose(analysis))


def _diagnose(analysis: Analysis) -> Diagnosis:
    outcomes, misshapen = [], False
    for check in (each for each in CHECKS if analysis.model.is_linear in each.for_linear):
        outcome = passed = Outcome(check.passed, ok=True)
        if not check.rests_on_flags:
            outcome = check.test(analysis) or passed
            misshapen |= "flags" in outcome.doubts
        elif analysis.outliers.flagged.any():
            text = f"Whether {check.fault} is judged once the failed checks are mended."
            waiting = Outcome(text, ok=True, judged=False)
            outcome = waiting if misshapen else check.test(analysis) or passed
        outcomes.append(replace(outcome, name=check.name, fault=check.fault))
    return Diagnosis(outcomes)


def with_all_remedies(analysis: Analysis) -> Analysis:
    """Apply the first remedy on offer and check again, until none is left."""
    for _ in range(_MOST_REMEDIES):
        for remedies in diagnose(analysis).remedies:
            with suppress(core.InputError):
                settings = replace(analysis.settings, remedies=remedies, suspects=None)
                analysis = analyse(analysis.table, settings, analysis)
                break
        else:
            break
    return analysis
