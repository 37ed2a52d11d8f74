"""The top of the Fit page: the equation, its intervals, the verdict and the remedies."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import streamlit as st

from l1l2core import InputError

from ...common.phrases import plural
from ...diagnostics.checks.check import Outcome
from ...diagnostics.diagnosis import diagnose, verdict
from ...editing.auto import has_a_remedy, with_one_shape, with_remedies
from ...editing.changes import changed
from ...models.analysis import Analysis, analyse
from ...models.data.curves import SharedData
from ...models.fit_set import FitSet
from ...report.figures import residuals
from ...report.sentences.analysis import (
    applied_sentence,
    cautions,
    equation,
    headline,
    note_sentences,
    shape_sentence,
)
from ...report.sentences.curves import no_theorems
from ...report.sentences.data import inactive_sentences, sigma_sentence
from ...report.sentences.explanations import design_sentence
from ...report.tables import estimates
from ...spec.spec import Remedies, Spec
from .. import show
from ..controls import button, fold
from ..state import Session
from .files.door import way_back_to_data
from .files.upload import guesses_panel
from .jobs import job_answer

_MOST_PREVIEWED_CELLS = 50_000


def answer_panel(session: Session) -> None:
    fits, analysis = session.fits(), session.analysis()
    text, quiet = headline(analysis), [design_sentence(fits), shape_sentence(analysis)]
    if analysis.model.formula.has_x_errors and analysis.model.is_linear:
        quiet.append(no_theorems(analysis))
    if fits.by is not None:
        if not fits.is_screen:  # There the group's name is a heading.
            text = f"{session.level()}: {text}"
        whom = f"“{session.level()}”" if session.spec.sigma is None else "all groups"
        quiet.append(f"For {whom}, {sigma_sentence(analysis)}.")
    show.notice("headline equation", text)
    is_in_the_headline = analysis.model.formula.agreement is not None
    with st.container():
        if not is_in_the_headline:
            show.table(estimates.intervals(analysis, "l1l2", full=False), "answer")
        job_answer(session)
    with st.container(key="verdict", gap="xsmall"):
        _findings(session, analysis)
    if fits.is_screen:  # What holds for the whole file stands by the table.
        show.notices("info", note_sentences(analysis))
    else:
        show.notices("info", note_sentences(analysis) + inactive_sentences(fits))
        guesses_panel(session)
        way_back_to_data(session)
        quiet += session.notes_of_a_change
    show.notices("warning", cautions(analysis))
    show.notices("quiet", quiet)


def _findings(session: Session, analysis: Analysis) -> None:
    """Show the first finding in full, and fold the others."""
    failed = diagnose(analysis).failures

    def others() -> None:
        for outcome in failed[1:]:
            _finding(session, analysis, outcome)

    if failed:
        _finding(session, analysis, failed[0])
    else:
        show.notice("good", verdict(analysis))
    if len(failed) > 1:
        fold(plural(len(failed) - 1, "more finding"), "more_findings", others)
    if not failed and _some_group_has_a_remedy(session):
        _mend_button(session, "Apply each group's remedies")
    if applied := applied_sentence(analysis):
        show.notice("info", applied)
    if session.spec.remedies != Remedies():
        button("Undo the remedies", lambda: session.change(remedies=Remedies()))


def _some_group_has_a_remedy(session: Session) -> bool:
    fits = session.fits()
    if fits.is_screen:  # Only the group that is open has had every check.
        return has_a_remedy(fits, session.analysis())
    return fits.by is not None and any(diagnose(each).remedies for each in fits.fits.values())


def _mend_button(session: Session, label: str) -> None:
    button(
        label, lambda: session.apply_found(lambda fits: with_remedies(fits).spec), type="primary"
    )


def _fit_each(session: Session, column: str) -> None:
    def find(fits: FitSet) -> Spec:
        grouped, _ = changed(fits, replace(fits.spec, by=column, remedies=Remedies()))
        return with_one_shape(grouped).spec

    session.apply_found(find)


def _finding(session: Session, analysis: Analysis, outcome: Outcome) -> None:
    show.notice("warning check", outcome.text)
    found = diagnose(analysis)
    is_first = outcome is found.failures[0]
    with st.container(horizontal=True, gap="xsmall"):
        if session.fits().by is not None:  # One group's remedy would not suit the others.
            if is_first and _some_group_has_a_remedy(session):
                _mend_button(session, "Apply each group's remedies")
        else:
            if outcome.by:
                each = partial(_fit_each, session, outcome.by)
                button("Fit each group", each, f"by_{outcome.name}", type="primary")
            if outcome.remedy:
                apply = partial(session.change, remedies=outcome.remedy)
                button(outcome.button, apply, f"remedy_{outcome.name}")
            has_more = found.waiting or len(found.remedies) > 1 or not outcome.remedy
            if is_first and found.remedies and has_more and not outcome.by:
                _mend_button(session, "Apply all remedies")
    # With groups the shape is chosen for all together, so one group's preview could be untrue.
    # Beside "Fit each group", the preview of another remedy would pass for that one's.
    is_foreseen = (
        outcome.remedy and not outcome.by and (session.fits().by is None or outcome.name != "curve")
    )
    show.notices("quiet preview", [_preview(analysis, outcome)] if is_foreseen else [])
    show.chart(residuals.check_picture(analysis, outcome), f"check_{outcome.name}")


def _preview(analysis: Analysis, outcome: Outcome) -> str:
    """Return the answer as it would be. It is for the automatic σ, so that moving σ keeps it."""

    def compute() -> str:
        assert outcome.remedy
        spec = replace(analysis.spec, remedies=outcome.remedy, suspects=None, sigma=None)
        with suppress(InputError):
            return f"With this remedy: {equation(analyse(analysis.table, spec, analysis))}"
        return ""

    if analysis.model.X.size > _MOST_PREVIEWED_CELLS or isinstance(analysis.data, SharedData):
        return ""
    return analysis.data.memo.get(f"preview {outcome.name}", outcome.remedy, compute)
