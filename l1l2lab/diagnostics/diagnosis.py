"""Running the checks, and applying their remedies."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import l1l2core as core

from ..common.phrases import listed, opening
from ..common.progress import counted
from ..common.stages import Immutable, batch_stage, stage
from ..models.analysis import Analysis, analyse
from ..models.data.together import in_batches_of_a_kind
from ..models.fit_set import FitSet
from ..spec.remedies import choices_in
from ..spec.spec import Spec
from .checks.bars import BarsCheck
from .checks.check import Check, Outcome, not_judged, passed
from .checks.curves import DeterminedCheck, KnotCheck, ResponseCheck
from .checks.drift import SerialCheck
from .checks.flags import AgreementCheck, CountCheck, PullCheck, TailsCheck, shifts_without_flags
from .checks.groups import GroupsCheck
from .checks.labels import ClusterCheck
from .checks.limit import LimitCheck
from .checks.replicates import MisfitCheck, PairCheck, misfits
from .checks.residuals import RoundingCheck, SkewCheck, SpreadCheck
from .checks.seasons import SeasonCheck
from .checks.shape import CurveCheck
from .checks.symptoms import symptoms_of_each

# In the order in which remedies are applied: each fault can fake those after it.
CHECKS: list[Check] = [
    LimitCheck(),
    GroupsCheck(),
    SeasonCheck(),
    CurveCheck(),
    ResponseCheck(),
    KnotCheck(),
    ClusterCheck(),
    SpreadCheck(),
    SkewCheck(),
    PairCheck(),
    PullCheck(),
    CountCheck(),
    AgreementCheck(),
    TailsCheck(),
    MisfitCheck(),
    SerialCheck(),
    BarsCheck(),
    RoundingCheck(),
    DeterminedCheck(),
]
# These need no ranking of the shapes, which takes a hundred times as long.
QUICK_CHECKS: list[Check] = [
    LimitCheck(),
    SeasonCheck(),
    CurveCheck(is_quick=True),
    ResponseCheck(),
    KnotCheck(),
    SpreadCheck(is_quick=True),
    PairCheck(),
    PullCheck(),
    AgreementCheck(),
    MisfitCheck(),
    SerialCheck(is_quick=True),
    BarsCheck(),
    RoundingCheck(),
    DeterminedCheck(),
]
# What they look for, in words, and the checks of which any one judges it.
QUICK_TOPICS = {
    "outliers": ("pull", "agreement"),
    "lack of fit": ("curve", "misfit"),
    "drift": ("serial",),
    "a changing spread": ("spread",),
}

_MOST_REMEDIES = 10
# A fit without the outliers needs its memory beside the first, so above this it is only offered.
_MOST_CELLS_REFITTED = 8_000_000
# Normal noise leaves one row in 4,000 worth a look. This is three times as many.
_LOOKS_BY_CHANCE = 3 / 4000


class Diagnosis(Immutable):
    def __init__(self, outcomes: list[Outcome], waiting: bool) -> None:
        self.outcomes, self.failures = outcomes, [each for each in outcomes if not each.ok]
        self.failed = tuple(each.name for each in self.failures)
        self.remedies = [each.remedy for each in self.failures if each.remedy]
        self.faults = [each.fault for each in self.failures]
        doubts = {doubt for each in self.failures for doubt in each.doubts}
        self.doubts_intervals, self.doubts_flags = "intervals" in doubts, "flags" in doubts
        self.waiting = waiting
        self.judged = {each.name for each in outcomes if each.judged}


@stage()
def diagnose(analysis: Analysis) -> Diagnosis:
    if not analysis.is_quick:
        return _diagnose(analysis, CHECKS)
    quick, names = quick_diagnosis(analysis), {each.name for each in QUICK_CHECKS}
    skipped = (each for each in CHECKS if each.name not in names and each.is_for(analysis))
    why = "a large screen gets only the quick checks unless the details are asked for"
    return Diagnosis(quick.outcomes + [not_judged(each, why) for each in skipped], quick.waiting)


def quick_diagnosis(analysis: Analysis) -> Diagnosis:
    """Return what those checks find that are quick enough to run on every group of a screen."""
    return quick_diagnoses([analysis])[0]


@batch_stage
def quick_diagnoses(analyses: Sequence[Analysis]) -> list[Diagnosis]:
    """Return each `quick_diagnosis`. The tests behind them are made a batch at a time."""
    if len(analyses) == 1:
        return [_diagnose(analyses[0], QUICK_CHECKS)]

    def test(some: list[Analysis]) -> None:
        symptoms_of_each(some, is_quick=True)
        misfits(some)
        shifts_without_flags([each for each in some if each.may_be_pulled])

    in_batches_of_a_kind(analyses, test, "Testing the residuals")
    return [_diagnose(each, QUICK_CHECKS) for each in counted(analyses, "Checking the groups")]


def diagnosis_in(fits: FitSet, analysis: Analysis) -> Diagnosis:
    """Return the diagnosis that a view of all groups shows for this one."""
    return quick_diagnosis(analysis) if fits.is_screen else diagnose(analysis)


def _diagnose(analysis: Analysis, checks: list[Check]) -> Diagnosis:
    outcomes: list[Outcome] = []
    failures: dict[str, Outcome] = {}
    is_blocked, spare = False, len(analysis.model.y) - analysis.data.p
    for check in (each for each in checks if each.is_for(analysis)):
        is_explained, groups = check.follows_from in failures, failures.get("groups")
        is_faked = groups and (
            check.needs_one_group or (check.acts_on_flags and "flags" in groups.doubts)
        )
        if is_explained or is_faked or (check.waits and is_blocked):
            outcome = not_judged(check, "an earlier check must be mended first")
        elif found := check.test(analysis):
            outcome = found
        else:
            enough = spare >= check.spare_rows and not (check.topic and analysis.data.noiseless)
            outcome = passed(check) if enough else not_judged(check)
        is_blocked |= "flags" in outcome.doubts and not check.blocks_no_later_check
        if outcome.name != check.name:
            outcome = replace(outcome, name=check.name, fault=outcome.fault or check.fault)
        outcomes.append(outcome)
        if not outcome.ok:
            failures[check.name] = outcome
    return Diagnosis(outcomes, is_blocked)


def verdict(analysis: Analysis) -> str:
    """Return what can be said when no check fails, and no more."""
    unjudged = {each.name for each in diagnose(analysis).outcomes if not each.judged}
    topics = dict.fromkeys(each.topic for each in CHECKS if each.topic and each.name in unjudged)
    rows = analysis.flagged_rows
    if not (topics or len(rows) or has_rows_worth_a_look(analysis)):
        if analysis.model.is_of_treatments:
            return "All checks pass: spread, rounding and outliers."
        return "All checks pass: shape, spread, independence, rounding and outliers."
    is_short = len(analysis.model.y) - analysis.data.p < Check.spare_rows
    if is_short and not len(rows):
        return "There are too few rows to check this fit."
    sentences = ["No check fails."]
    if len(rows):
        what = "is an outlier" if len(rows) == 1 else "are outliers"
        sentences.append(f"{opening(analysis.model.row_names(rows, 6))} {what}.")
        sentences.append(f"The robust fit allows for {'it' if len(rows) == 1 else 'them'}.")
    if topics:
        sentences.append(f"These rows cannot be checked for {listed(list(topics), 'or')}.")
    return " ".join(sentences)


def has_rows_worth_a_look(analysis: Analysis) -> bool:
    """Return whether more rows are worth a look than noise alone would give."""
    return len(analysis.worth_a_look) > _LOOKS_BY_CHANCE * len(analysis.model.y)


def may_apply(remedied: Spec, spec: Spec, keeps_the_shape: bool = False) -> bool:
    """Return whether a remedy changes something, and nothing that the user has settled.

    The terms of several predictors stay as they were given.
    """
    added = set(choices_in(remedied)) - set(choices_in(spec))
    if remedied == spec or added & set(spec.declined):
        return False
    # Rows of one subject are alike, so a subject that differs would pass for outliers or a spread.
    has_levels = any(term.form == "category" for term in spec.formula.terms)
    if has_levels and spec.errors.cluster and added & {"outliers", "spread"}:
        return False
    # No curve follows the foot of every culture, and what it misses there is no outlier.
    if spec.formula.job == "growth" and "outliers" in added:
        return False
    is_same_shape = remedied.formula.automatic_shape == spec.formula.automatic_shape
    return is_same_shape or not (keeps_the_shape or len(spec.formula.terms) > 1)


def with_all_remedies(analysis: Analysis, keeps_the_shape: bool = False) -> Analysis:
    """Apply the first remedy on offer and check again, until none is left."""
    for _ in range(_MOST_REMEDIES):
        for remedy in diagnose(analysis).remedies:
            spec = remedy(analysis.spec)
            is_too_large = spec.selection.left_out and analysis.model.X.size > _MOST_CELLS_REFITTED
            if not is_too_large and may_apply(spec, analysis.spec, keeps_the_shape):
                with suppress(core.InputError):
                    analysis = analyse(analysis.table, replace(spec, suspects=None), analysis)
                    break
        else:
            break
    return analysis
