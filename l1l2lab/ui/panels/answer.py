"""The top of the Fit page: the equation, its intervals, the verdict and the remedies."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import streamlit as st

from l1l2core import InputError
from l1l2core.curves.catalogue import CURVES

from ...common.phrases import plural
from ...common.stages import stage
from ...diagnostics.checks.check import Outcome
from ...diagnostics.checks.shape import shape_words
from ...diagnostics.diagnosis import diagnose
from ...diagnostics.shapes.across_groups import ranking_of_groups
from ...editing.auto import has_a_remedy, with_one_shape, with_remedies
from ...editing.changes import changed
from ...features.effects.figures import with_and_without
from ...features.effects.resting import RESTS_ON, both_fits
from ...features.effects.sections import MEANS
from ...models.analysis import Analysis, analyse
from ...models.data.base import FitData
from ...models.data.curves import SharedData
from ...models.fit_set import FitSet
from ...report.document import Finding, Line, Subject
from ...report.figures.interactive import plotly_figure
from ...report.sections import answer
from ...report.sentences.analysis import (
    equation,
)
from ...report.sentences.curves import no_theorems
from ...report.sentences.data import inactive_sentences, sigma_sentence
from ...report.sentences.explanations import design_sentence
from ...spec.remedies import Remedy, without_remedies
from ...spec.spec import Spec
from .. import show
from ..controls import button, fold
from ..sections import draw_features, draw_lines, draw_section, notes_on_reopening, subject_of
from ..state import Session
from .features import FEATURE_CONTROLS, agreement_controls
from .files.door import way_back_to_data
from .files.upload import guesses_panel
from .groups import control_choice

_MOST_PREVIEWED_CELLS = 50_000


def answer_panel(session: Session) -> None:
    fits, analysis = session.fits(), session.analysis()
    subject = subject_of(session)
    _headline(subject)
    with st.container():
        if draw_section(subject, RESTS_ON):
            fold("Show both fits", "both_fits", lambda: _both_fits(analysis))
        if analysis.model.formula.agreement:  # Its intervals are in the headline.
            agreement_controls(session)
        else:
            draw_section(subject, MEANS)
            draw_section(subject, answer.INTERVALS)
        draw_features(session, subject, "answer", FEATURE_CONTROLS)
        if analysis.model.has_levels and fits.by is None:
            control_choice(session)
    with st.container(key="verdict", gap="xsmall"):
        _findings(session, subject)
    draw_lines(subject, answer.NOTES)
    quiet = [] if fits.spec.auto else [design_sentence(fits)]  # The question says it better.
    if analysis.model.formula.has_x_errors and analysis.model.is_linear:
        quiet.append(no_theorems(analysis))
    if fits.by is not None:
        whom = f"“{session.level()}”" if session.spec.sigma is None else "all groups"
        quiet.append(f"For {whom}, {sigma_sentence(analysis)}.")
    if not fits.is_screen:  # There, what holds for the whole file stands by the table.
        show.notices("info", inactive_sentences(fits) + notes_on_reopening(session))
        guesses_panel(session)
        way_back_to_data(session)
        quiet += session.notes_of_a_change
    draw_lines(subject, answer.CAUTIONS)
    draw_lines(subject, answer.SHAPE)
    show.notices("quiet", quiet)


def _both_fits(analysis: Analysis) -> None:
    show.table(both_fits(analysis))
    show.chart(plotly_figure(with_and_without(analysis), 440), "both_fits_chart")


def _headline(subject: Subject) -> None:
    # In a screen the group's name is a heading already.
    name = f"{subject.level}: " if subject.level and not subject.fits.is_screen else ""
    (line,) = answer.HEADLINE.blocks_of(subject)
    assert isinstance(line, Line)
    show.notice(line.kind, name + line.text)


def _findings(session: Session, subject: Subject) -> None:
    """Show the first finding in full, and fold the others."""
    failed = [each for each in answer.FINDINGS.blocks_of(subject) if isinstance(each, Finding)]

    def others() -> None:
        for finding in failed[1:]:
            _finding(session, subject.analysis, finding)

    draw_section(subject, answer.VERDICT)
    if failed:
        _finding(session, subject.analysis, failed[0])
    if len(failed) > 1:
        fold(plural(len(failed) - 1, "more finding"), "more_findings", others)
    if not failed and _some_group_has_a_remedy(session):
        _remedies_button(session, _for_the_groups(session))
    draw_section(subject, answer.REMEDIES)
    if not session.spec.auto and without_remedies(session.spec) != session.spec:
        button("Back to the plain fit", lambda: session.apply(without_remedies(session.spec)))


def _some_group_has_a_remedy(session: Session) -> bool:
    fits = session.fits()
    if fits.spec.auto:  # Whatever may be applied has been.
        return False
    if fits.is_screen:  # Only the group that is open has had every check.
        return has_a_remedy(fits, session.analysis())
    return fits.by is not None and any(diagnose(each).remedies for each in fits.fits.values())


def _for_the_groups(session: Session) -> str:
    """Return what the groups' remedies will do. A label is Markdown, so it names no column."""
    fits = session.fits()
    analyses = [session.analysis()] if fits.is_screen else fits.fits.values()
    offers = [each for one in analyses for each in diagnose(one).failures if each.remedy]
    if any(each.name == "curve" for each in offers):
        ranking = ranking_of_groups(fits)
        name = ranking.pick.name if ranking else ""
        words = shape_words(name, fits.first.model.formula) if name in CURVES else "the best shape"
        return f"Fit {words} to each group"
    if len({each.name for each in offers}) > 1 or not offers:
        return "Mend what the checks found in each group"
    first = offers[0]
    action = "Leave out the outliers" if first.name in ("pull", "count") else first.button
    return f"{action}, where a group needs it"


def _remedies_button(session: Session, label: str) -> None:
    button(
        label, lambda: session.apply_found(lambda fits: with_remedies(fits).spec), type="primary"
    )


def _apply(session: Session, remedy: Remedy) -> None:
    session.apply(remedy(session.spec))


def _fit_each(session: Session, column: str) -> None:
    def find(fits: FitSet) -> Spec:
        grouped, _ = changed(fits, without_remedies(fits.spec).grouped_by([column]))
        return grouped.spec if grouped.spec.auto else with_one_shape(grouped).spec

    session.apply_found(find)


def _finding(session: Session, analysis: Analysis, finding: Finding) -> None:
    outcome, is_first = finding.outcome, finding.is_first
    show.notice("warning check", outcome.text)
    found = diagnose(analysis)
    with st.container(horizontal=True, gap="xsmall"):
        if session.fits().by is not None:  # One group's remedy would not suit the others.
            if is_first and _some_group_has_a_remedy(session):
                _remedies_button(session, _for_the_groups(session))
        else:
            if outcome.by:
                each = partial(_fit_each, session, outcome.by)
                button("Fit each group", each, f"by_{outcome.name}", type="primary")
            if outcome.remedy:
                apply = partial(_apply, session, outcome.remedy)
                button(outcome.button, apply, f"remedy_{outcome.name}")
            has_more = found.waiting or len(found.remedies) > 1 or not outcome.remedy
            if is_first and found.remedies and has_more and not (outcome.by or session.spec.auto):
                _remedies_button(session, "Mend all that the checks found")
    # With groups the shape is chosen for all together, so one group's preview could be untrue.
    # Beside "Fit each group", the preview of another remedy would pass for that one's.
    is_foreseen = (
        outcome.remedy and not outcome.by and (session.fits().by is None or outcome.name != "curve")
    )
    show.notices("quiet preview", [_preview(analysis, outcome)] if is_foreseen else [])
    show.chart(finding.picture.draw(), finding.picture.name)


def _preview(analysis: Analysis, outcome: Outcome) -> str:
    """Return the answer as it would be. It is for the automatic σ, so that moving σ keeps it."""
    assert outcome.remedy
    if analysis.model.X.size > _MOST_PREVIEWED_CELLS or isinstance(analysis.data, SharedData):
        return ""
    spec = replace(analysis.spec, suspects=None, sigma=None)
    return _equation_with(analysis.data, spec, outcome.remedy(spec))


@stage(keep=4)
def _equation_with(data: FitData, spec: Spec, remedied: Spec) -> str:
    with suppress(InputError):
        before = Analysis(data, spec)
        return f"The answer would be: {equation(analyse(before.table, remedied, before))}"
    return ""
