"""Sentences on a screen: how many groups respond, and what has and has not been checked."""

from collections import Counter

from l1l2core.curves.response import LEVEL as RESPONSE_LEVEL

from ...common.phrases import listed, number, opening, percent, plural
from ...diagnostics.checks.shape import shape_words
from ...diagnostics.diagnosis import QUICK_TOPICS
from ...diagnostics.shapes.experiment import experiment
from ...models.fit_set import FitSet
from .results import GroupResult, group_results


def lead_sentence(fits: FitSet) -> str:
    results, spec = group_results(fits), fits.applied
    total = len(results.groups)
    tested = results.n_tested
    responding = results.n_responding
    if not tested:
        return f"{len(fits.fits):,} of {total:,} groups were fitted."
    verb = "responds" if responding == 1 else "respond"
    size = f" by at least {number(spec.least_effect)}" if spec.least_effect else ""
    text = f"{responding:,} of {total:,} groups {verb}{size}."
    doubtful = results.n_turned_down(RESPONSE_LEVEL)
    by_chance = RESPONSE_LEVEL * (tested - responding)
    if doubtful > by_chance + 3 * by_chance**0.5 + 2:
        text += (
            f" Of {doubtful:,} more, several probably do, but the rows are too few to say which: "
            "measure them again."
        )
    if untested := total - tested - results.n_failed:
        text += f" {untested:,} could not be tested."
    if results.n_failed:
        text += f" {results.n_failed:,} could not be fitted."
    return text


def better_shape_sentence(fits: FitSet, name: str) -> str:
    text = f"{opening(shape_words(name))} suits these groups better than a straight line does."
    if experiment(fits.first.model).is_over_time:
        text += " For initial rates, keep the lines and fit a window of the first times."
    return text


def checked_sentence(fits: FitSet) -> str:
    """Return what the quick checks have judged, and what the groups' rows did not let them."""
    shown = [each for each in group_results(fits).groups if each.values]
    lacking = Counter(topic for each in shown for topic in each.unjudged)
    judged = [topic for topic in QUICK_TOPICS if lacking[topic] < max(len(shown), 1)]
    text = f"The groups were checked only for {listed([*judged, 'rounding'])}."
    gaps = [
        topic if count == len(shown) else f"{topic} in {plural(count, 'group')}"
        for topic, count in lacking.items()
    ]
    return f"{text} The rows did not allow a check for {listed(gaps, 'or')}." if gaps else text


def responds_sentence(fits: FitSet) -> str:
    if not group_results(fits).n_tested:
        return ""
    return (
        "A group responds if its fit does clearly better than a flat line. About "
        f"{percent(RESPONSE_LEVEL)} of those marked as responding may be false alarms."
    )


def short_note(result: GroupResult, most: int | None = None) -> str:
    """Return what is wrong with a group. It is empty, and no praise, if nothing was found."""
    if result.failure:
        return f"Not fitted: {result.failure}"
    notes = [] if result.converged else ["not converged"]
    notes += result.faults[:most]
    if most and len(result.faults) > most:
        notes.append(f"{len(result.faults) - most} more")
    return "; ".join(notes)


def part_sentence(fits: FitSet, count: int, are_strongest: bool) -> str:
    """Return words for a figure that shows only `count` groups, or nothing if that is all."""
    if count == len(fits.fits):
        return ""
    text = f"{count:,} of {len(fits.fits):,} groups"
    return f"{text}, those that respond most" if are_strongest else text
