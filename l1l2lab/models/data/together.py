"""Working out in advance, a batch at a time, what the table of groups needs of their fits."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeGuard, TypeVar

import numpy as np

from l1l2core import InputError
from l1l2core.checkpoints import checkpoint
from l1l2core.curves.batch import Batch, batches
from l1l2core.curves.errors import CurveUncertainty, profile_together
from l1l2core.losses import LOSSES, Loss
from l1l2core.stacks import alike

from ...common.progress import report
from ..analysis import Analysis
from .base import FitData, fits_of, is_plainly_linear, linear_outlier_tests
from .batches import fits_at, fits_by, outlier_tests, spreads, uncertainties
from .curves import RESPONSE_FDR, CurveData, curve_tangents, response_tests

_HUBER = LOSSES["l1l2"]
Data = TypeVar("Data", bound=FitData)
Work = Callable[[list[CurveData]], None]


def fit_together(analyses: Iterable[Analysis]) -> None:
    """Make each group's robust fits, and a curve's outlier test and test against a flat line."""
    analysis_of = {each.data: each for each in analyses}

    def work(some: list[CurveData]) -> None:
        problems = [each.problem for each in some]
        fits_by(problems, LOSSES["l1"])
        _ = Batch([each.search for each in some]).automatic_sigma
        fits_at(problems, [analysis_of[each].sigma for each in some], loss=_HUBER)
        outlier_tests(problems, fdr=RESPONSE_FDR)
        varied = [each for each in some if np.ptp(each.y) > 0]
        response_tests(varied, [each.search for each in varied])
        outlier_tests(problems, fdr=analysis_of[some[0]].spec.fdr)

    def work_on_lines(some: list[FitData]) -> None:
        fits_of(some, [None] * len(some), loss=LOSSES["l1"])
        fits_of(some, [analysis_of[each].sigma for each in some], loss=_HUBER)

    _in_batches(analysis_of, work, "Fitting the groups")
    _lines_in_batches(analysis_of, work_on_lines, "Fitting the groups")


def find_intervals_together(analyses: Iterable[Analysis], with_spreads: bool) -> None:
    """Find the intervals of each curve that responds, and if wanted the spread of its noise."""
    analysis_of = {each.data: each for each in analyses}

    def work(some: list[CurveData]) -> None:
        _uncertainties([analysis_of[each] for each in some], _HUBER)
        if with_spreads:
            spreads([each.problem for each in some if not analysis_of[each].is_flat])

    _in_batches(analysis_of, work, "Finding the standard errors")
    _profile(analysis_of, _HUBER)


def complete_together(analyses: Iterable[Analysis], with_intervals: bool) -> None:
    """Make the fits that the table of groups does without, for a view that shows them all."""
    analysis_of = {each.data: each for each in analyses}
    losses = LOSSES["l1"], LOSSES["lse"]

    def work(some: list[CurveData]) -> None:
        for loss in losses:
            fits_by([each.problem for each in some], loss)
            if with_intervals:
                _uncertainties([analysis_of[each] for each in some], loss)

    _in_batches(analysis_of, work, "Making the other fits")
    for loss in losses if with_intervals else ():
        _profile(analysis_of, loss)


def in_batches_of_a_kind(
    analyses: Iterable[Analysis], work: Callable[[list[Analysis]], None], what: str
) -> None:
    """Do some work on batches of curves and of lines, once they have their tangents and flags."""
    analysis_of = {each.data: each for each in analyses}

    def on_curves(some: list[CurveData]) -> None:
        curve_tangents(some, [each.mm for each in some], of_mm=True)
        own = [analysis_of[each] for each in some]
        fits = {each: analysis_of[each].l1l2 for each in some if analysis_of[each].may_be_pulled}
        curve_tangents(list(fits), list(fits.values()), of_mm=False)
        work(own)

    def on_lines(some: list[FitData]) -> None:
        own = [analysis_of[each] for each in some]
        linear_outlier_tests(some, [each.spec.fdr for each in own])
        work(own)

    _in_batches(analysis_of, on_curves, what)
    _lines_in_batches(analysis_of, on_lines, what)


def _uncertainties(analyses: list[Analysis], loss: Loss) -> list[CurveUncertainty]:
    problems = [each.data.problem for each in analyses if isinstance(each.data, CurveData)]
    rules = [(each.sigma if loss.has_sigma else None, each.errors) for each in analyses]
    return uncertainties(problems, rules, loss=loss)


def _profile(analysis_of: dict[FitData, Analysis], loss: Loss) -> None:
    def work(some: list[CurveData]) -> None:
        own = [analysis_of[each] for each in some]
        level = own[0].spec.level
        found = [_uncertainties([each], loss)[0].profiled for each in own if not each.is_flat]
        profile_together([each for each in found if level not in each.known], level)

    _in_batches(analysis_of, work, "Finding the intervals", any_size=True)


def _can_be_batched(data: FitData) -> TypeGuard[CurveData]:
    """Return whether this is an ordinary curve with rows that it can be fitted to."""
    if type(data) is not CurveData:
        return False
    checkpoint()
    with suppress(InputError):
        return data.search is not None
    return False


def _in_batches(datasets: Iterable[FitData], work: Work, what: str, any_size: bool = False) -> None:
    curves = list(filter(_can_be_batched, datasets))
    _work_on(curves, batches([each.search for each in curves], any_size), work, what)


def _lines_in_batches(
    datasets: Iterable[FitData], work: Callable[[list[FitData]], None], what: str
) -> None:
    lines = list(filter(is_plainly_linear, datasets))
    _work_on(lines, alike([None] * len(lines), [len(each.model.y) for each in lines]), work, what)


def _work_on(
    datasets: list[Data], parts: Iterable[list[int]], work: Callable[[list[Data]], None], what: str
) -> None:
    done = 0
    for places in parts:
        report(what, done, len(datasets))
        _attempt(work, [datasets[at] for at in places])
        done += len(places)
    report(what, done, len(datasets))


def _attempt(work: Callable[[list[Data]], None], datasets: list[Data]) -> None:
    """Do the work, and where it fails, in halves. A group that fails alone says why when read."""
    try:
        work(datasets)
    except InputError:
        if len(datasets) > 1:
            _attempt(work, datasets[: len(datasets) // 2])
            _attempt(work, datasets[len(datasets) // 2 :])
