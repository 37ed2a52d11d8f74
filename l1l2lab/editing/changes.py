"""The one way to change an analysis: it gives a valid one, or is refused and changes nothing."""

from dataclasses import replace

from l1l2core import InputError

from ..models.fit_set import FitSet
from ..pipeline import fit_set
from ..reading.table import Table
from ..spec.figure import AXES, AxisStyle, FigureStyle
from ..spec.remedies import as_asked
from ..spec.spec import Spec
from .auto import explained
from .axes import following_their_columns, quantities
from .consistency import reconciled


def changed(before: FitSet, wanted: Spec) -> tuple[FitSet, list[str]]:
    """Return the fits for the `wanted` spec, and notes on what had to give way to them."""
    spec, notes = reconciled(before.spec, wanted)
    after = fitted(before.source, spec, before)
    require_applied(after, before)
    _ = after.first  # This refuses groups of which none can be fitted.
    after, more = with_axes_restyled(after, before)
    return after, notes + more


def fitted(source: Table, spec: Spec, before: FitSet | None = None) -> FitSet:
    """Fit a spec. If it is automatic and asks a new question, that gets its best explanation."""
    is_new = before is None or _question(spec) != _question(before.spec)
    is_restored = before and before.spec.remedied_after_injection and not spec.injection.active
    if spec.auto and not spec.is_unclear and (is_new or is_restored):
        return explained(source, spec, before)
    return fit_set(source, spec, before)


def _question(spec: Spec) -> tuple[object, ...]:
    """Return what an explanation is for. A move of σ, an injection or an edited row holds it."""
    asked = as_asked(spec)
    rows = asked.selection.where, asked.marks, asked.columns
    # The control is a category's baseline, and a fitted spread is written in the terms that gives.
    baseline = asked.questions.against if spec.formula.spread and not spec.by else None
    return (
        asked.formula,
        (asked.by, asked.subject, baseline),
        rows,
        asked.auto,
        asked.declined,
        asked.is_unclear,
    )


def with_axes_restyled(after: FitSet, before: FitSet) -> tuple[FitSet, list[str]]:
    """Move each typed title, range and log scale to where its column now is, with notes."""
    old = before.spec.figure
    is_plain = all(old.of_axis(axis) == AxisStyle() for axis in AXES)
    if is_plain or not (before.fits and after.fits):
        return after, []
    shown = (quantities(list(each.fits.values()), each.applied) for each in (before, after))
    figure, notes = following_their_columns(old, after.spec.figure, *shown)
    return fit_set(after.source, replace(after.spec, figure=figure), after), notes


def require_applied(after: FitSet, before: FitSet | None) -> None:
    """Refuse what was asked for anew and does not apply. What was there `before` may wait."""
    for item in after.inactive:
        if item.is_only_noted:
            continue
        if item.path in ("curve", "standards"):
            may_stay_inactive = before is not None and _curve_may_stay_inactive(before, after.spec)
        elif item.path == "axis":
            old = before.spec.figure if before else FigureStyle()
            may_stay_inactive = _axis_may_stay_inactive(str(item.value), old, after.spec.figure)
        else:
            may_stay_inactive = before is not None and item.is_in(before.spec)
        if not may_stay_inactive:
            raise InputError(item.reason)


def require_curve(after: FitSet, before: FitSet | None) -> None:
    """Refuse a change that stops the curve. A page can wait for the next; a command cannot."""
    for item in after.inactive:
        if item.path == "curve" and not (before and item in before.inactive):
            raise InputError(item.reason)


def _axis_may_stay_inactive(axis: str, old: FigureStyle, new: FigureStyle) -> bool:
    """Return whether the axis has got no new range or log scale, so that the data are the cause."""
    was, now = old.of_axis(axis), new.of_axis(axis)
    return now.range in (was.range, None) and now.is_log <= was.is_log


def _curve_may_stay_inactive(before: FitSet, new: Spec) -> bool:
    """Return whether the same curve is between two sets of columns or marks.

    Otherwise the change itself, such as one more row excluded, is what cannot be fitted.
    """
    old = before.spec
    if new.formula.by_hand.curve not in (old.formula.by_hand.curve, None):
        return False
    was_waiting = any(item.path in ("curve", "standards") for item in before.inactive)
    has_other_columns = (old.formula.by_hand.terms, old.by) != (new.formula.by_hand.terms, new.by)
    return was_waiting or has_other_columns or old.marks != new.marks
