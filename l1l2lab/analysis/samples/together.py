"""Working out in advance, a batch at a time, what the table of groups needs of their curves."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from l1l2core import InputError
from l1l2core.curves.batch import Batch, batches
from l1l2core.curves.errors import profile_together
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
        found = whole_uncertainties([each.sample for each in some], _HUBER, sigmas, kinds)
        level, responding = some[0].settings.level, [not each.is_flat for each in some]
        profilers = [
            each.profiled for each, wanted in zip(found, responding, strict=True) if wanted
        ]
        if lacking := [each for each in profilers if level not in each.known]:
            profile_together(lacking, level)
        if with_spreads and any(responding):
            whole_spreads([each.sample for each in some if not each.is_flat])

    curves = [each for each in analyses if _can_be_batched(each.sample)]
    _in_batches(curves, [each.sample for each in curves], work, "Finding the intervals")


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
