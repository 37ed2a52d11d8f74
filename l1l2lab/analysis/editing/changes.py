"""The one way to change an analysis: it gives a valid one, or is refused and changes nothing."""

from l1l2core import InputError

from ..fit_set import FitSet, fit_set
from ..settings import Settings
from .asides import QUESTIONS, asked_for
from .giving_way import reconciled


def changed(before: FitSet, wanted: Settings) -> tuple[FitSet, list[str]]:
    """Return the fits for the `wanted` settings, and notes on what had to give way to them."""
    settings, notes = reconciled(before.settings, wanted)
    after = fit_set(before.source, settings, before)
    require_applied(after, before)
    _ = after.first  # This refuses groups of which none can be fitted.
    return after, notes


def require_applied(after: FitSet, before: FitSet | None, with_questions: bool = True) -> None:
    """Refuse what was asked for anew and does not apply. What was there `before` may wait."""
    earlier = asked_for(before.settings) if before else set()
    for aside in after.asides:
        if aside.is_only_noted or (aside.part in QUESTIONS and not with_questions):
            continue
        if aside.part in ("curve", "standards"):
            may_wait = before is not None and _curve_may_wait(before, after.settings)
        else:
            may_wait = (aside.part, aside.item) in earlier
        if not may_wait:
            raise InputError(aside.reason)


def require_curve(after: FitSet, before: FitSet | None) -> None:
    """Refuse a change that stops the curve. A page can wait for the next; a command cannot."""
    for aside in after.asides:
        if aside.part == "curve" and not (before and aside in before.asides):
            raise InputError(aside.reason)


def _curve_may_wait(before: FitSet, new: Settings) -> bool:
    """Return whether the same curve is between two sets of columns or marks.

    Otherwise the change itself, such as one more row excluded, is what cannot be fitted.
    """
    old = before.settings
    if new.formula.curve not in (old.formula.curve, None):
        return False
    was_waiting = any(aside.part in ("curve", "standards") for aside in before.asides)
    has_other_columns = (old.formula.terms, old.by) != (new.formula.terms, new.by)
    return was_waiting or has_other_columns or old.marks != new.marks
