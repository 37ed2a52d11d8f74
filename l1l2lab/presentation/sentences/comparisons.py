"""Sentences on how the groups' curves differ."""

import math

from ...analysis.analysis import Analysis
from ...analysis.checks.curves import undetermined
from ...analysis.checks.diagnosis import diagnose
from ...analysis.groups import fitted_groups
from ...analysis.phrases import p_value, plural, quoted
from ...analysis.questions.comparisons import Comparison, comparisons, differs
from .curves import spoken, with_interval

_MOST_NAMED = 6


def comparison_sentences(pooled: Analysis) -> list[str]:
    """Return the verdict on the parameter that people compare, then on any other that differs."""
    by_parameter: dict[str, list[Comparison]] = {}
    for each in comparisons(pooled):
        by_parameter.setdefault(each.parameter, []).append(each)
    said = []
    for turn, (name, found) in enumerate(by_parameter.items()):
        made = [each for each in found if not math.isnan(each.p_value)]
        if made and (turn == 0 or differs(made[0], pooled)):
            said.append(_verdict(pooled, made))
        if turn == 0 and len(made) < len(found):
            said.append(_not_compared(pooled, name))
    return said


def is_in_doubt(pooled: Analysis, comparison: Comparison) -> bool:
    groups = fitted_groups(pooled)
    return any(diagnose(groups[level]).doubts_intervals for level in comparison.groups)


def pair_words(comparison: Comparison) -> str:
    first, second = comparison.groups
    return f"“{second}” {'over' if comparison.is_ratio else 'less'} “{first}”"


def _verdict(pooled: Analysis, made: list[Comparison]) -> str:
    """`made` are the comparisons of one parameter, with the one to speak of first."""
    largest, name = made[0], spoken(made[0].parameter)
    differing = [each for each in made if differs(each, pooled)]
    if len(made) == 1:
        opening = f"{name} differs:" if differing else f"No difference in {name} shows:"
    elif not differing:
        opening = f"No difference in {name} shows in {len(made):,} pairs. The largest:"
    elif odd := _odd_one_out(made, differing):
        others = plural(len(differing), "group")
        opening = f"{name} of “{odd}” differs from that of the other {others}. The largest:"
    else:
        opening = f"{name} differs in {len(differing):,} of {len(made):,} pairs. The largest:"
    text = (
        f"{opening} {pair_words(largest)} is {with_interval(largest.estimate)}, adjusted p-value "
        f"{p_value(largest.p_adjusted)}."
    )
    if is_in_doubt(pooled, largest):
        text += " That is in doubt: a check fails."
    return text


def _odd_one_out(made: list[Comparison], differing: list[Comparison]) -> str | None:
    """Return the group that differs from every other, if no other pair differs."""
    in_all = set.intersection(*(set(each.groups) for each in differing))
    compared = {level for each in made for level in each.groups}
    if len(in_all) == 1 and len(differing) == len(compared) - 1 and len(made) > len(differing):
        return in_all.pop()
    return None


def _not_compared(pooled: Analysis, name: str) -> str:
    levels = [
        level
        for level, each in fitted_groups(pooled).items()
        if each.model.curve and undetermined(each)[each.model.names.index(name)]
    ]
    which = quoted(levels[:_MOST_NAMED])
    if len(levels) > _MOST_NAMED:
        which += f" and {len(levels) - _MOST_NAMED:,} more"
    return f"{spoken(name)} cannot be compared for {which}: it is not determined."
