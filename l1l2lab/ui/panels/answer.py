"""The top of the Fit page: the equation, its intervals, the verdict and the remedies."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import streamlit as st

from l1l2core import InputError

from ...analysis.analysis import Analysis, analyse
from ...analysis.checks.check import Outcome
from ...analysis.checks.diagnosis import diagnose, verdict
from ...analysis.editing.changes import changed
from ...analysis.editing.mending import mended, with_one_shape, would_mend
from ...analysis.fit_set import FitSet
from ...analysis.phrases import plural
from ...analysis.samples.curves import SharedSample
from ...analysis.settings import Remedies, Settings
from ...presentation.figures import residuals
from ...presentation.sentences.analysis import (
    applied_sentence,
    cautions,
    equation,
    headline,
    note_sentences,
    shape_sentence,
)
from ...presentation.sentences.curves import no_theorems
from ...presentation.sentences.data import aside_sentences, sigma_sentence
from ...presentation.sentences.explanations import design_sentence
from ...presentation.tables import estimates
from .. import show
from ..controls import button, fold
from ..state import Visitor
from .files.door import way_back_to_data
from .files.upload import guesses_panel
from .jobs import job_answer

_MOST_PREVIEWED_CELLS = 50_000


def answer_panel(guest: Visitor) -> None:
    fits, analysis = guest.fits(), guest.analysis()
    text, quiet = headline(analysis), [design_sentence(fits), shape_sentence(analysis)]
    if analysis.model.formula.has_x_errors and analysis.model.is_linear:
        quiet.append(no_theorems(analysis))
    if fits.by is not None:
        if not fits.is_screen:  # There the group's name is a heading.
            text = f"{guest.level()}: {text}"
        whom = f"“{guest.level()}”" if guest.settings.sigma is None else "all groups"
        quiet.append(f"For {whom}, {sigma_sentence(analysis)}.")
    show.notice("headline equation", text)
    is_in_the_headline = analysis.model.formula.agreement is not None
    with st.container():
        if not is_in_the_headline:
            show.table(estimates.intervals(analysis, "l1l2", full=False), "answer")
        job_answer(guest)
    with st.container(key="verdict", gap="xsmall"):
        _findings(guest, analysis)
    if fits.is_screen:  # What holds for the whole file stands by the table.
        show.notices("info", note_sentences(analysis))
    else:
        show.notices("info", note_sentences(analysis) + aside_sentences(fits))
        guesses_panel(guest)
        way_back_to_data(guest)
        quiet += guest.notes_of_a_change
    show.notices("warning", cautions(analysis))
    show.notices("quiet", quiet)


def _findings(guest: Visitor, analysis: Analysis) -> None:
    """Show the first finding in full, and fold the others."""
    failed = diagnose(analysis).failures

    def others() -> None:
        for outcome in failed[1:]:
            _finding(guest, analysis, outcome)

    if failed:
        _finding(guest, analysis, failed[0])
    else:
        show.notice("good", verdict(analysis))
    if len(failed) > 1:
        fold(plural(len(failed) - 1, "more finding"), "more_findings", others)
    if not failed and _some_group_has_a_remedy(guest):
        _mend_button(guest, "Apply each group's remedies")
    if applied := applied_sentence(analysis):
        show.notice("info", applied)
    if guest.settings.remedies != Remedies():
        button("Undo the remedies", lambda: guest.change(remedies=Remedies()))


def _some_group_has_a_remedy(guest: Visitor) -> bool:
    fits = guest.fits()
    if fits.is_screen:  # Only the group that is open has had every check.
        return would_mend(fits, guest.analysis())
    return fits.by is not None and any(diagnose(each).remedies for each in fits.fits.values())


def _mend_button(guest: Visitor, label: str) -> None:
    button(label, lambda: guest.apply_found(lambda fits: mended(fits).settings), type="primary")


def _fit_each(guest: Visitor, column: str) -> None:
    def find(fits: FitSet) -> Settings:
        grouped, _ = changed(fits, replace(fits.settings, by=column, remedies=Remedies()))
        return with_one_shape(grouped).settings

    guest.apply_found(find)


def _finding(guest: Visitor, analysis: Analysis, outcome: Outcome) -> None:
    show.notice("warning check", outcome.text)
    found = diagnose(analysis)
    is_first = outcome is found.failures[0]
    with st.container(horizontal=True, gap="xsmall"):
        if guest.fits().by is not None:  # One group's remedy would not suit the others.
            if is_first and _some_group_has_a_remedy(guest):
                _mend_button(guest, "Apply each group's remedies")
        else:
            if outcome.by:
                each = partial(_fit_each, guest, outcome.by)
                button("Fit each group", each, f"by_{outcome.name}", type="primary")
            if outcome.remedy:
                apply = partial(guest.change, remedies=outcome.remedy)
                button(outcome.button, apply, f"remedy_{outcome.name}")
            has_more = found.waiting or len(found.remedies) > 1 or not outcome.remedy
            if is_first and found.remedies and has_more and not outcome.by:
                _mend_button(guest, "Apply all remedies")
    # With groups the shape is chosen for all together, so one group's preview could be untrue.
    # Beside "Fit each group", the preview of another remedy would pass for that one's.
    is_foreseen = (
        outcome.remedy and not outcome.by and (guest.fits().by is None or outcome.name != "curve")
    )
    show.notices("quiet preview", [_preview(analysis, outcome)] if is_foreseen else [])
    show.chart(residuals.check_picture(analysis, outcome), f"check_{outcome.name}")


def _preview(analysis: Analysis, outcome: Outcome) -> str:
    """Return the answer as it would be. It is for the automatic σ, so that moving σ keeps it."""

    def compute() -> str:
        assert outcome.remedy
        settings = replace(analysis.settings, remedies=outcome.remedy, suspects=None, sigma=None)
        with suppress(InputError):
            return f"With this remedy: {equation(analyse(analysis.table, settings, analysis))}"
        return ""

    if analysis.model.X.size > _MOST_PREVIEWED_CELLS or isinstance(analysis.sample, SharedSample):
        return ""
    return analysis.sample.memo.get(f"preview {outcome.name}", outcome.remedy, compute)
