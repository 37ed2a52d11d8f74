"""The answer of one fit, and what casts doubt on it."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from ...diagnostics.checks.check import Outcome
from ...diagnostics.checks.curves import knot_p
from ...diagnostics.diagnosis import diagnose, verdict
from ...features.effects.resting import resting
from ...models.analysis import Analysis
from ...models.estimates import term_estimates
from ...models.parameters import derived, x_intercept
from ..document import Block, Chart, Detail, Finding, Line, Section, Subject, lines, named
from ..sentences.analysis import (
    applied_sentence,
    cautions,
    equation,
    headline,
    note_sentences,
    remedy_phrases,
    shape_sentence,
    tied_sentence,
)
from ..tables.estimates import intervals

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def _headline_fields(subject: Subject) -> dict[str, Any]:
    analysis, model = subject.analysis, subject.analysis.model
    columns = [analysis.table[name] for name in (model.formula.response, *model.encoding.terms)]
    return {
        "response": model.formula.response_label,
        "equation": equation(analysis, most=None),
        "units": {column.name: column.unit for column in columns if column.unit},
        "sigma": analysis.sigma,
    }


def _estimate_fields(subject: Subject) -> dict[str, Any]:
    analysis = subject.analysis
    curve = analysis.model.curve
    terms = {key: term_estimates(analysis, key) for key in analysis.fits}
    return {
        "terms": analysis.model.names,
        "coef": {key: [each.value for each in terms[key]] for key in terms},
        "se": {key: [each.standard_error for each in terms[key]] for key in terms},
        "ci": {key: [[each.low, each.high] for each in terms[key]] for key in terms},
        "converged": {key: fit.converged for key, fit in analysis.fits.items()},
        "curve": {"name": curve.name, "formula": curve.formula} if curve else None,
        "responds": analysis.responds,
        **({"knot_p_value": knot_p(analysis)} if curve and curve.knot_kind else {}),
        "derived": {
            name: {"value": each.value, "ci": [each.low, each.high]}
            for name, each in (x_intercept(analysis) | derived(analysis)).items()
        },
    }


def _intervals(subject: Subject) -> Iterator[Block | None]:
    if not subject.analysis.model.has_levels:  # There, the means and their differences say more.
        yield named("answer", intervals(subject.analysis, "l1l2", full=False))


def _verdict(subject: Subject) -> Iterator[Block]:
    found = diagnose(subject.analysis)
    if not found.failures:
        # Green says that the shape and the outliers were tested and passed.
        has_its_shape = "curve" in found.judged or subject.analysis.model.is_of_treatments
        is_tested = has_its_shape and bool({"pull", "agreement"} & found.judged)
        if not resting(subject.analysis):
            yield Line("good" if is_tested else "info", verdict(subject.analysis))


def _remedies(subject: Subject) -> Iterator[Block]:
    """An automatic answer has said its choices in plain words, so here they are only detail."""
    if not subject.fits.spec.auto:
        yield Line("info", applied_sentence(subject.analysis))
    elif subject.detail > Detail.BRIEF:
        yield Line("quiet", applied_sentence(subject.analysis))
    else:
        yield Line("quiet", tied_sentence(subject.analysis).strip())


def _findings(subject: Subject) -> Iterator[Block]:
    for at, outcome in enumerate(diagnose(subject.analysis).failures):
        picture = Chart(f"check_{outcome.name}", partial(_picture, subject.analysis, outcome))
        yield Finding(outcome, at == 0, picture)


def _picture(analysis: Analysis, outcome: Outcome) -> "Figure":
    from ..figures.residuals import check_picture  # Plotly is slow to import.

    return check_picture(analysis, outcome)


def _check_fields(subject: Subject) -> dict[str, Any]:
    found = diagnose(subject.analysis)
    return {
        "checks": [
            {"name": c.name, "ok": c.ok, "judged": c.judged, "text": c.text} for c in found.outcomes
        ],
        "in_doubt": {"ci": found.doubts_intervals, "flagged_rows": found.doubts_flags},
    }


HEADLINE = Section(
    blocks=lambda subject: [Line("headline equation", headline(subject.analysis))],
    fields=_headline_fields,
)
INTERVALS = Section(blocks=_intervals, fields=_estimate_fields)
SHAPE = Section(blocks=lambda subject: [Line("quiet", shape_sentence(subject.analysis))])
REMEDIES = Section(
    blocks=_remedies,
    fields=lambda subject: {"remedies": remedy_phrases(subject.analysis)},
)
VERDICT = Section(blocks=_verdict)
NOTES = Section(blocks=lambda subject: lines("info", note_sentences(subject.analysis)))
FINDINGS = Section(blocks=_findings, fields=_check_fields)
CAUTIONS = Section(blocks=lambda subject: lines("warning", cautions(subject.analysis)))
