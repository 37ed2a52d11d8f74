"""Sentences on how the groups' curves differ."""

import math

import numpy as np

from ...common.phrases import interval, p_value, plural, quoted
from ...diagnostics.diagnosis import diagnosis_in
from ...models.fit_set import FitSet
from ...models.parameters import Estimate
from ...report.sentences.curves import spoken, with_interval
from .pairs import Comparison, compared, comparisons, differs

_MOST_NAMED = 6


def comparison_sentences(fits: FitSet) -> list[str]:
    """Return the verdict on the value that people compare, then on any other that differs."""
    by_parameter: dict[str, list[Comparison]] = {}
    for each in comparisons(fits):
        by_parameter.setdefault(each.parameter, []).append(each)
    said = _not_compared(fits)
    for turn, (name, found) in enumerate(by_parameter.items()):
        made = [each for each in found if not math.isnan(each.p_value)]
        is_partial = turn == 0 and len(made) < len(found)
        if is_partial:
            said += _undetermined_groups(fits, name)
        if made and (turn == 0 or (differs(made[0], fits) and not made[0].follows)):
            said.append(("Among the other groups: " if is_partial else "") + _verdict(fits, made))
    return said


def _not_compared(fits: FitSet) -> list[str]:
    """Name the groups that could not be compared with the control."""
    control = fits.control
    accounted_for = {control, *(each.groups[1] for each in comparisons(fits))}
    others = [level for level in fits.fits if level not in accounted_for]
    if control is None or not others:
        return []
    return [
        f"{quoted(others, _MOST_NAMED)} cannot be compared with “{control}”. Both must be fitted "
        "with the same terms, and have some parameter of their own."
    ]


def is_in_doubt(fits: FitSet, comparison: Comparison) -> bool:
    found = (diagnosis_in(fits, fits.fits[level]) for level in comparison.groups)
    return any(each.doubts_intervals for each in found)


def parameter_words(fits: FitSet, name: str) -> str:
    model = fits.first.model
    is_a_slope = model.is_linear and name in model.names and name != "intercept"
    return f"Slope on “{name}”" if is_a_slope else spoken(name)


def pair_words(comparison: Comparison) -> str:
    first, second = comparison.groups
    return f"“{second}” {'÷' if comparison.is_ratio else '−'} “{first}”"


def _verdict(fits: FitSet, made: list[Comparison]) -> str:
    """`made` are the comparisons of one parameter, with the one to speak of first."""
    largest, name = made[0], parameter_words(fits, made[0].parameter)
    differing = [each for each in made if differs(each, fits)]
    if len(made) == 1:
        opening = f"{name} differs:" if differing else f"{name} shows no clear difference:"
    elif not differing:
        opening = f"{name} shows no clear difference in {len(made):,} pairs. The largest:"
    elif control := fits.control:
        groups = f"{len(differing):,} of {plural(len(made), 'group')}"
        opening = f"{name} differs from “{control}” in {groups}. The largest:"
    elif odd := _odd_one_out(made, differing):
        others = plural(len(differing), "group")
        opening = f"{name} of “{odd}” differs from that of the other {others}. The largest:"
    else:
        opening = f"{name} differs in {len(differing):,} of {len(made):,} pairs. The largest:"
    return f"{opening} {_with_numbers(fits, largest)}"


def _with_numbers(fits: FitSet, comparison: Comparison) -> str:
    (first, second), (value, low, high) = comparison.groups, comparison.estimate
    size, way = comparison.estimate, "higher for"
    if comparison.is_ratio:
        way = "times as high for"
    elif value < 0:
        size, way = Estimate(-value, -high, -low), "lower for"
    text = (
        f"it is {with_interval(size)} {way} “{second}” {'as' if comparison.is_ratio else 'than'} "
        f"for “{first}”, adjusted p-value {p_value(comparison.p_adjusted)}."
    )
    if is_in_doubt(fits, comparison):
        text += " That is in doubt: a check fails."
    return text


def _odd_one_out(made: list[Comparison], differing: list[Comparison]) -> str | None:
    """Return the group that differs from every other, if no other pair differs."""
    in_all = set.intersection(*(set(each.groups) for each in differing))
    levels = {level for each in made for level in each.groups}
    if len(in_all) == 1 and len(differing) == len(levels) - 1 and len(made) > len(differing):
        return in_all.pop()
    return None


def _undetermined_groups(fits: FitSet, name: str) -> list[str]:
    """Say which groups lack a value, and where an open interval shows a difference all the same."""
    levels, values = compared(fits)
    both_ends = np.column_stack([values[name].low, values[name].high]).tolist()
    limits = dict(zip(levels, both_ends, strict=True))
    lacking = [levels[g] for g in np.flatnonzero(~values[name].is_determined).tolist()]
    said: list[str] = []
    rest = []
    for level in lacking:
        low, high = limits[level]
        apart = [other for other, ends in limits.items() if ends[1] < low or ends[0] > high]
        if apart and len(said) < _MOST_NAMED:
            said.append(
                f"{spoken(name)} of “{level}” is {interval(low, high)}, beyond the whole interval "
                f"of {quoted(apart, _MOST_NAMED)}. It is not determined, so the size of that "
                "difference is not."
            )
        else:
            rest.append(level)
    if (control := fits.control) in rest:
        said.append(f"{spoken(name)} is not determined in “{control}”. Choose another control.")
    elif rest:
        named = quoted(rest, _MOST_NAMED)
        said.append(f"{spoken(name)} cannot be compared for {named}: it is not determined.")
    return said
