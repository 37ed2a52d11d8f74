"""The top of the Fit page: the equation, its intervals, the verdict and the remedies."""

from contextlib import suppress
from dataclasses import replace

import streamlit as st

from l1l2core import InputError

from ...analysis.analysis import Analysis, analyse
from ...analysis.checks.check import Outcome
from ...analysis.checks.diagnosis import diagnose, verdict
from ...analysis.curves import SharedSample
from ...analysis.groups import fitted_groups, mended
from ...analysis.phrases import plural
from ...analysis.settings import Remedies
from ...presentation.figures import residuals
from ...presentation.sentences.analysis import (
    applied_sentence,
    cautions,
    equation,
    headline,
    look_sentences,
    shape_sentence,
)
from ...presentation.tables import estimates
from ...presentation.tables.groups import comparisons_table, differences, groups_table
from .. import show
from ..page import action, fold
from ..state import Visitor
from .upload import guesses_panel

_MOST_PREVIEWED_CELLS = 50_000


def answer_panel(guest: Visitor, analysis: Analysis) -> None:
    show.notice("headline equation", headline(analysis))
    show.table(estimates.intervals(analysis, "l1l2", full=False), "answer")
    with st.container(key="verdict", gap="xsmall"):
        _findings(guest, analysis)
    show.notices("info", look_sentences(analysis))
    guesses_panel(guest, analysis)
    show.notices("warning", cautions(analysis))
    show.notices("quiet", [shape_sentence(analysis)])


def groups_panel(guest: Visitor, whole: Analysis) -> Analysis:
    """The table of groups, if there are any. Returns the analysis to show in detail."""
    if whole.settings.by is None:
        st.empty()
        return whole
    with st.container():
        fitted = fitted_groups(whole)
        show.table(groups_table(whole), "groups")
        show.notices("info", differences(whole))
        if compared := comparisons_table(whole):
            for _ in fold("All comparisons", "comparisons_fold"):
                show.table(compared, "comparisons")
        level = st.selectbox("Details for", list(fitted), key="group", width=260)
    return fitted.get(level or "", whole)


def _findings(guest: Visitor, analysis: Analysis) -> None:
    """The first finding in full, and the others folded."""
    failed = diagnose(analysis).failures
    if not failed:
        show.notice("good", verdict(analysis))
    else:
        _finding(guest, analysis, failed[0], first=True)
    for _ in (
        fold(f"{plural(len(failed) - 1, 'more finding')}", "more_findings")
        if len(failed) > 1
        else ()
    ):
        for outcome in failed[1:]:
            _finding(guest, analysis, outcome, first=False)
    if applied := applied_sentence(analysis):
        show.notice("info", applied)
        st.button("Undo the remedies", on_click=action(_apply, guest, Remedies()))


def _apply(guest: Visitor, remedies: Remedies) -> None:
    guest.try_change(remedies=remedies, suspects=None)


def _apply_all(guest: Visitor) -> None:
    guest.last = mended(guest.analysis())
    guest.settings = guest.last.settings


def _finding(guest: Visitor, analysis: Analysis, outcome: Outcome, first: bool) -> None:
    show.notice("warning check", outcome.text)
    # One group's remedy would not suit the others.
    grouped, found = guest.settings.by is not None, diagnose(analysis)
    with st.container(horizontal=True, gap="xsmall"):
        if outcome.remedy and not grouped:
            st.button(
                outcome.button,
                key=f"remedy_{outcome.name}",
                on_click=action(_apply, guest, outcome.remedy),
            )
        if first and found.remedies and (grouped or found.waiting or len(found.remedies) > 1):
            st.button(
                "Apply each group's remedies" if grouped else "Apply all remedies",
                type="primary",
                on_click=action(_apply_all, guest),
            )
    show.notices("quiet preview", [_preview(analysis, outcome) if outcome.remedy else ""])
    show.chart(residuals.check_picture(analysis, outcome), f"check_{outcome.name}")


def _preview(analysis: Analysis, outcome: Outcome) -> str:
    """The answer as it would be, at the automatic σ, so that moving σ need not work it out
    again.
    """

    def compute() -> str:
        assert outcome.remedy
        settings = replace(analysis.settings, remedies=outcome.remedy, suspects=None, sigma=None)
        with suppress(InputError):
            return f"With this remedy: {equation(analyse(analysis.table, settings, analysis))}"
        return ""

    small = analysis.model.X.size <= _MOST_PREVIEWED_CELLS and not isinstance(
        analysis.sample, SharedSample
    )
    return (
        analysis.sample.memo.get(f"preview {outcome.name}", outcome.remedy, compute)
        if small
        else ""
    )
