"""Sentences on a screen: how many groups respond, and what has and has not been checked."""

from ...analysis.checks.diagnosis import QUICK_TOPICS
from ...analysis.checks.shape import shape_words
from ...analysis.fit_set import FitSet
from ...analysis.phrases import number, opening, percent
from ...analysis.questions.screen import GroupResult, group_results


def lead_sentence(fits: FitSet) -> str:
    results, settings = group_results(fits), fits.applied
    total, tested, responding = len(results.groups), results.n_tested, results.n_responding
    if not tested:
        return (
            f"{len(fits.fits):,} of {total:,} groups were fitted, and none tested for a response."
        )
    verb = "responds" if responding == 1 else "respond"
    least = "no least effect"
    if settings.least_effect:
        least = f"a least effect of {number(settings.least_effect)}"
    text = (
        f"{responding:,} of {total:,} groups {verb}, at a {percent(settings.response_level)} "
        f"false-discovery rate and with {least}."
    )
    if untested := total - tested - results.n_failed:
        text += f" {untested:,} could not be tested."
    if results.n_failed:
        text += f" {results.n_failed:,} could not be fitted."
    return text


def better_shape_sentence(name: str) -> str:
    return f"{opening(shape_words(name))} suits these groups better than a straight line does."


def checked_sentence() -> str:
    return f"Each group was checked only for {QUICK_TOPICS}."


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
