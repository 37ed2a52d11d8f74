"""The mean and the t interval of the subjects' own values, and the treatments compared by them.

The subjects are the replicates, and their rows are not. A value such as an EC50 is averaged on the
log scale.
"""

from collections import Counter
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from l1l2core.inference.multiple import holm
from l1l2core.validation import Floats

from ...common.stages import stage
from ...models.fit_set import FitSet
from ...models.group_estimates import form_of
from ...question.names import CONTROL
from ..comparisons.pairs import MOST_PAIRED_GROUPS, are_ratios, own_values


class Across(NamedTuple):
    """One value of one treatment, or the second of two `treatments` beside the first.

    If it `is_logged`, a comparison is a ratio, and `error` is that of the logarithm. `n` counts the
    subjects of each treatment, and `unsure` lists those whose own rows leave the value open.
    """

    name: str
    treatments: tuple[str, ...]
    is_logged: bool
    value: float
    low: float
    high: float
    error: float
    p_value: float
    n: tuple[int, ...]
    unsure: tuple[str, ...] = ()
    is_paired: bool = False


class _Sample(NamedTuple):
    """The subjects' values on the scale of the averaging. A logged value has lost its `sign`."""

    values: dict[str, float]
    sign: float
    unsure: tuple[str, ...]


@stage()
def counted_groups(fits: FitSet) -> list[str]:
    """Return the groups that have the usual model, so that their values mean the same."""
    forms = Counter(form_of(each) for each in fits.fits.values())
    usual = max(forms, key=forms.__getitem__, default=None)
    return [level for level, each in fits.fits.items() if form_of(each) == usual]


@stage()
def _samples(fits: FitSet) -> dict[str, dict[str, _Sample]]:
    """Return, for each value and each treatment, what the subjects gave."""
    if not (fits.subjects and (levels := counted_groups(fits))):
        return {}
    analyses, found = [fits.fits[level] for level in levels], dict[str, dict[str, _Sample]]()
    treatments = sorted(
        dict.fromkeys(fits.subjects[level].treatment for level in levels),
        key=lambda each: (each != fits.applied.questions.against, not CONTROL.fullmatch(each)),
    )
    for name, each in own_values(analyses).items():
        given = np.flatnonzero(np.isfinite(each.value))
        pairs = np.column_stack([given[:1].repeat(len(given)), given])
        is_logged = len(given) > 0 and are_ratios(name, each, analyses[0].model, pairs).all()
        is_logged = is_logged and abs(np.sign(each.value[given]).sum()) == len(given)
        values = np.log(np.abs(each.value)) if is_logged else each.value
        found[name] = {}
        for treatment in treatments:
            own = {
                fits.subjects[levels[g]].subject: g
                for g in given.tolist()
                if fits.subjects[levels[g]].treatment == treatment
            }
            found[name][treatment] = _Sample(
                {subject: float(values[g]) for subject, g in own.items()},
                float(np.sign(each.value[given[0]])) if is_logged else 0.0,
                tuple(subject for subject, g in own.items() if not each.is_determined[g]),
            )
    return found


def _deviations(sample: _Sample, subjects: list[str]) -> tuple[float, Floats]:
    """Return the mean, and each subject's share of its standard error. One alone has no error."""
    n = len(sample.values)
    mean = sum(sample.values.values()) / n if n else np.nan
    off = np.array([sample.values.get(each, mean) - mean for each in subjects])
    return mean, off / (n * (n - 1)) ** 0.5 if n > 1 else np.full(1, np.nan)


def _summed_up(name: str, samples: dict[str, _Sample], level: float) -> Across:
    """Return one treatment's mean, or the difference of two.

    Subtracting each subject's two shares gives the paired error where all have both treatments,
    and Welch's where none has.
    """
    subjects = sorted({subject for each in samples.values() for subject in each.values})
    means, shares = zip(*(_deviations(each, subjects) for each in samples.values()), strict=True)
    n, sign = (
        tuple(len(each.values) for each in samples.values()),
        next(iter(samples.values())).sign,
    )
    centre, off, df = means[0], shares[0], max(min(n) - 1.0, 1.0)
    if len(samples) == 2:
        centre, off, sign = means[1] - means[0], shares[1] - shares[0], abs(sign)
        variances = np.array([each @ each for each in shares])
        if sum(n) == len(subjects) and variances.sum() > 0:
            df = 1 / (np.square(variances / variances.sum()) / (np.array(n) - 1)).sum()
    error = float(np.linalg.norm(off)) if min(n) > 1 else np.nan
    ends = centre + np.array([0, -1, 1]) * np.array([0.0, error, error]) * stdtrit(
        df, (1 + level) / 2
    )
    ends = sign * np.exp(ends.clip(max=700)) if sign else ends
    low, high = np.sort(ends[1:]).tolist()
    has_a_test = len(samples) == 2 or not sign
    p = float(2 * stdtr(df, -abs(centre) / np.maximum(error, 1e-300))) if has_a_test else np.nan
    unsure = tuple(dict.fromkeys(subject for each in samples.values() for subject in each.unsure))
    is_paired = len(n) == 2 and min(n) == len(subjects)
    return Across(
        name, tuple(samples), bool(sign), float(ends[0]), low, high, error, p, n, unsure, is_paired
    )


@stage()
def across(fits: FitSet) -> list[Across]:
    """Return each value of each treatment, the most telling value first."""
    return [
        _summed_up(name, {treatment: sample}, fits.applied.level)
        for name, samples in _samples(fits).items()
        for treatment, sample in samples.items()
    ]


@stage()
def compared_across(fits: FitSet) -> list[Across]:
    """Return the treatments compared in each value. The p-values allow for that value's pairs."""
    found = []
    for name, samples in _samples(fits).items():
        pairs = list(combinations(samples, 2))
        if fits.applied.questions.against in samples or len(samples) > MOST_PAIRED_GROUPS:
            pairs = pairs[: len(samples) - 1]
        own = [
            _summed_up(name, {each: samples[each] for each in pair}, fits.applied.level)
            for pair in pairs
        ]
        adjusted = holm(np.array([each.p_value for each in own])).tolist()
        found += [each._replace(p_value=p) for each, p in zip(own, adjusted, strict=True)]
    return found
