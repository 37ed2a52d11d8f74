"""The answer across subjects in words, in a table and in the JSON, and the offer of it."""

import shlex
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...common.phrases import (
    justified,
    number,
    p_value,
    percent,
    plural,
    quoted,
)
from ...models.estimates import estimates
from ...models.fit_set import FitSet
from ...question import names
from ...question.roles import likely_subject
from ...report.document import Block, Line, Section, Subject, lines
from ...report.sentences.question import job_of
from ...report.tables.summary import Cell, Summary
from ..comparisons.sentences import parameter_words
from ..effects.values import effects
from .across import Across, across, compared_across, counted_groups

_MOST_SPOKEN = 4


def _with_interval(each: Across) -> str:
    """Write the value and its ends to the same digits, which the nearer end justifies."""
    mark = " †" if each.unsure else ""
    if np.isnan(each.low):
        return f"{number(each.value, 3)} (no interval){mark}"
    reach = min(each.value - each.low, each.high - each.value)
    value, low, high = (
        justified(end, min(reach, abs(end)) if each.is_logged else reach)
        for end in (each.value, each.low, each.high)
    )
    return f"{value} ({low} to {high}){mark}"


def counted(fits: FitSet, n: int) -> str:
    """Return words such as "n = 3 experiments"."""
    is_alive = names.LIVING.fullmatch(str(fits.applied.subject))
    return f"n = {plural(n, 'subject' if is_alive else 'experiment')}"


def across_answer(fits: FitSet) -> str:
    """Return words such as "EC50 1.35 (0.63 to 2.88), n = 3 experiments"."""
    found = across(fits)
    telling = [each for each in found if each.name == found[0].name]
    name = parameter_words(fits, found[0].name)
    if len(telling) > _MOST_SPOKEN:
        return f"{name} of {plural(len(telling), 'treatment')}, each across its own repeats"
    parts = [
        f"{f'{each.treatments[0]}: ' if each.treatments[0] else ''}{name} {_with_interval(each)}, "
        f"{counted(fits, each.n[0])}"
        for each in telling
    ]
    return "; ".join(parts)


def comparison_label(each: Across) -> str:
    first, second = each.treatments
    return f"{second} {'/' if each.is_logged else '−'} {first}"


def _comparison_sentences(fits: FitSet) -> list[str]:
    made = [each for each in compared_across(fits) if not np.isnan(each.p_value)]
    telling = [each for each in made if each.name == across(fits)[0].name]
    said = []
    for each in sorted(telling, key=lambda each: each.p_value)[:_MOST_SPOKEN]:
        first, second = each.treatments
        name = parameter_words(fits, each.name)
        claim = f"{name} of “{second}” is {_with_interval(each)} times that of “{first}”"
        if not each.is_logged:
            claim = f"{name}, “{second}” minus “{first}”, is {_with_interval(each)}"
        verdict = "They differ" if each.p_value < 1 - fits.applied.level else "No difference shows"
        paired = f", paired by “{fits.applied.subject}”" if each.is_paired else ""
        said.append(f"{claim}. {verdict} (p-value {p_value(each.p_value)}{paired}).")
    return said


def across_notes(fits: FitSet) -> list[str]:
    subject = fits.applied.subject
    notes = [f"Each “{subject}” has its own robust fit, and counts once. Report these intervals."]
    if any(each.is_logged for each in across(fits)):
        logged = dict.fromkeys(parameter_words(fits, e.name) for e in across(fits) if e.is_logged)
        notes.append(f"Geometric means: {', '.join(logged)}.")
    if any(each.unsure for each in across(fits)):
        notes.append(f"† The rows of some “{subject}” leave its own value open.")
    return notes


def _warnings(fits: FitSet) -> list[str]:
    said = []
    if lost := [level for level in fits.groups if level not in counted_groups(fits)]:
        said.append(f"{quoted(lost, 6)} could not be fitted like the others, and does not count.")
    if open_fits := [level for level, each in fits.fits.items() if not each.l1l2.converged]:
        said.append(f"The fit of {quoted(open_fits, 6)} did not converge.")
    return said


def across_table(fits: FitSet) -> Summary:
    """Return one row a treatment, then one a comparison, and a column for each value."""
    cells: dict[str, dict[str, str]] = {}
    counts: dict[str, str] = {}
    for each in (*across(fits), *compared_across(fits)):
        label = (
            (each.treatments[0] or "All")
            if len(each.treatments) == 1
            else " vs ".join(each.treatments[::-1])
        )
        mark = "× " if each.is_logged and len(each.treatments) == 2 else ""
        cells.setdefault(label, {})[each.name] = mark + _with_interval(each)
        counts.setdefault(label, ", ".join(map(str, each.n[::-1])))
    values = list(dict.fromkeys(each.name for each in across(fits)))
    rows: list[list[Cell]] = [
        [label, counts[label], *(own.get(name, "–") for name in values)]
        for label, own in cells.items()
    ]
    header = [f"With {percent(fits.applied.level)} intervals", "n"]
    header += [parameter_words(fits, name) for name in values]
    notes = across_notes(fits) + (
        ["× marks a ratio."] if any(e.is_logged for e in compared_across(fits)) else []
    )
    return Summary(header, rows, note=" ".join(notes), name="answer across")


def _blocks(subject: Subject) -> Iterator[Block]:
    if across(fits := subject.fits):
        yield Line("headline", across_answer(fits))
        yield from lines("info", [" ".join(_comparison_sentences(fits))])
        yield from lines("warning", _warnings(fits))
        yield across_table(fits)


def across_fields(fits: FitSet, treatment: str) -> dict[str, Any]:
    own = (each for each in across(fits) if each.treatments == (treatment,))
    found = {e.name: {"value": e.value, "ci": [e.low, e.high], "n": e.n[0]} for e in own}
    return {"across": found}


def _fields(subject: Subject) -> dict[str, Any]:
    found = [
        {
            "parameter": each.name,
            "groups": list(each.treatments),
            "ratio" if each.is_logged else "difference": each.value,
            "ci": [each.low, each.high],
            "p_adjusted": each.p_value,
            "paired": each.is_paired,
        }
        for each in compared_across(subject.fits)
    ]
    return {"comparisons": found} if found else {}


def across_methods(fits: FitSet) -> str:
    if not across(fits):
        return ""
    text = (
        f"Each “{fits.applied.subject}” counted as one replicate. We report the mean of their "
        "values with its t interval, on the log scale for those such as an EC50 or a rate."
    )
    if compared := compared_across(fits):
        test = "t tests that paired any subject with both (Welch's where none had)"
        test = "paired t tests" if all(each.is_paired for each in compared) else test
        text += f" Treatments were compared by {test}, adjusted for each value by Holm's rule."
    return text


def _cluster_fields(subject: Subject) -> dict[str, Any]:
    """Where the subjects cluster the errors, the one fit's intervals are across them already."""
    analysis = subject.analysis
    if (name := analysis.spec.subject_in_use) is None:
        return {}
    n = len(np.unique(analysis.model.values(name)))
    found = {e.term: {"value": e.value, "ci": [e.low, e.high], "n": n} for e in estimates(analysis)}
    for each in effects(analysis):
        if each.is_paired and np.count_nonzero(each.row) == 1:
            j = int(np.abs(each.row).argmax())
            value, *ends = (float(each.row[j]) * v for v in (each.value, each.low, each.high))
            found[analysis.model.names[j]] = {"value": value, "ci": sorted(ends), "n": each.n[0]}
    return {"across": found}


def offered_subject(fits: FitSet) -> str | None:
    """Return a column that may name independent repeats, which the answer does not allow for."""
    spec = fits.applied
    is_allowed_for = spec.subject_in_use or any(e.spec.errors.cluster for e in fits.fits.values())
    if is_allowed_for or not (spec.auto and spec.formula.terms) or job_of(fits) == "calibration":
        return None
    return likely_subject(fits.own_table, spec, or_days=True)


def _offer(subject: Subject) -> Iterator[Block]:
    if name := offered_subject(subject.fits):
        text = f"If each “{name}” is an independent repeat, report the answer across them."
        yield Line("info", text, ("subject", shlex.quote(name)))


ACROSS = Section(blocks=_blocks, fields=_fields)
ACROSS_CLUSTERS = Section(fields=_cluster_fields)
OFFER = Section(blocks=_offer)
