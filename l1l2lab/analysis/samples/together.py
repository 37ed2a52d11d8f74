"""Working out in advance, a batch at a time, what the table of groups needs of their curves."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from l1l2core import InputError
from l1l2core.curves.batch import Batch, batches
from l1l2core.curves.errors import CurveUncertainty, profile_together
from l1l2core.losses import LOSSES

from ..analysis import Analysis, sigma_of
from ..progress import report
from ..settings import Settings
from .batches import (
    RESPONSE_FDR,
    own_responses,
    whole_fits,
    whole_outliers,
    whole_spreads,
    whole_uncertainties,
)
from .curves import CurveSample
from .sample import Sample

_HUBER = LOSSES["l1l2"]


def fit_together(samples: Iterable[Sample], settings: Settings) -> None:
    """Make each curve's fits, its outlier test and its test against a flat line."""

    def work(some: list[CurveSample]) -> None:
        searches = [each.search for each in some]
        _ = Batch(searches).automatic_sigma
        whole_fits(some, LOSSES["l1"])
        whole_fits(some, _HUBER, [sigma_of(each, settings) for each in some])
        if untested := [each for each in some if "response" not in vars(each)]:
            whole_outliers(untested, RESPONSE_FDR)
            found = own_responses(untested, [each.search for each in untested])
            for each, response in zip(untested, found, strict=True):
                each.response = response
        whole_outliers(some, settings.fdr)

    curves = [each for each in samples if _can_be_batched(each)]
    _in_batches(curves, curves, work, "Fitting the groups")


def find_intervals_together(analyses: Iterable[Analysis], with_spreads: bool) -> None:
    """Find the intervals of each curve that responds, and if wanted the spread of its noise."""

    def work(some: list[Any]) -> None:
        sigmas, kinds = [each.sigma for each in some], [each.errors for each in some]
        _profile(some, whole_uncertainties([each.sample for each in some], _HUBER, sigmas, kinds))
        if with_spreads:
            whole_spreads([each.sample for each in some if not each.is_flat])

    curves = [each for each in analyses if _can_be_batched(each.sample)]
    _in_batches(curves, [each.sample for each in curves], work, "Finding the intervals")


def complete_together(analyses: Iterable[Analysis], with_intervals: bool) -> None:
    """Make the fits that the table of groups does without, for a view that shows them all."""

    def work(some: list[Any]) -> None:
        samples, kinds = [each.sample for each in some], [each.errors for each in some]
        for loss in (LOSSES["l1"], LOSSES["lse"]):
            whole_fits(samples, loss)
            if with_intervals:
                _profile(some, whole_uncertainties(samples, loss, [None] * len(some), kinds))

    curves = [each for each in analyses if _can_be_batched(each.sample)]
    _in_batches(curves, [each.sample for each in curves], work, "Making the other fits")


def _profile(analyses: list[Analysis], found: list[CurveUncertainty]) -> None:
    level = analyses[0].settings.level
    lacking = [
        own.profiled
        for each, own in zip(analyses, found, strict=True)
        if not each.is_flat and level not in own.profiled.known
    ]
    profile_together(lacking, level)


def _can_be_batched(sample: Sample) -> bool:
    """Return whether this is an ordinary curve with rows that it can be fitted to."""
    if type(sample) is not CurveSample:
        return False
    with suppress(InputError):
        return sample.search is not None
    return False


def _in_batches(
    items: Sequence[Any], samples: Sequence[Any], work: Callable[[list[Any]], None], what: str
) -> None:
    done = 0
    for places in batches([each.search for each in samples]):
        report(what, done, len(items))
        _attempt(work, [items[at] for at in places])
        done += len(places)


def _attempt(work: Callable[[list[Any]], None], items: list[Any]) -> None:
    """Do the work, and where it fails, in halves. A group that fails alone says why when read."""
    try:
        work(items)
    except InputError:
        if len(items) > 1:
            _attempt(work, items[: len(items) // 2])
            _attempt(work, items[len(items) // 2 :])
