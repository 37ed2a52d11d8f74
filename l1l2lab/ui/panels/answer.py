"""The top of the Fit page: the equation, its intervals, the verdict and the remedies."""

import streamlit as st

from ...analysis.analysis import Analysis
from ...analysis.checks.diagnosis import diagnose, verdict
from ...analysis.groups import fitted_groups, mended
from ...analysis.settings import Remedies
from ...presentation.figures import residuals
from ...presentation.sentences.analysis import applied_sentence, cautions, headline, shape_sentence
from ...presentation.tables import estimates
from ...presentation.tables.groups import differences, groups_table
from .. import show
from ..page import action
from ..state import Visitor
from .upload import guesses_panel


def answer_panel(guest: Visitor, analysis: Analysis) -> bool:
    """Returns whether it is short."""
    show.notice("headline equation", headline(analysis))
    show.table(estimates.intervals(analysis, "l1l2", full=False), "answer")
    show.notices("quiet", [shape_sentence(analysis)])
    with st.container(key="verdict", gap="xsmall"):
        _findings(guest, analysis)
    guesses_panel(guest, analysis)
    show.notices("warning", found := cautions(analysis))
    return not (found or diagnose(analysis).failures) and len(analysis.model.names) <= 3


def groups_panel(guest: Visitor, whole: Analysis) -> Analysis:
    """The table of groups, if there are any. Returns the analysis to show in detail."""
    if whole.settings.by is None:
        st.empty()
        return whole
    with st.container():
        fitted = fitted_groups(whole)
        show.table(groups_table(whole), "groups")
        show.notices("info", differences(whole))
        level = st.selectbox("Details for", list(fitted), key="group", width=260)
    return fitted.get(level or "", whole)


def _findings(guest: Visitor, analysis: Analysis) -> None:
    failed = diagnose(analysis).failures

    def apply(remedies: Remedies) -> None:
        guest.try_change(remedies=remedies, suspects=None)

    def apply_all() -> None:
        guest.settings = (result := mended(guest.analysis())).settings
        guest.last = result

    if applied := applied_sentence(analysis):
        show.notice("info", applied)
        st.button("Undo the remedies", on_click=action(apply, Remedies()))
    if not failed:
        show.notice("good", verdict(analysis))
    # One group's remedy would not suit the others.
    grouped, count = guest.settings.by is not None, sum(bool(check.remedy) for check in failed)
    if count > 1 or (grouped and count):
        label = "Apply each group's remedies" if grouped else "Apply all remedies"
        st.button(label, type="primary", on_click=action(apply_all))
    offered = []
    for check in failed:
        show.notice("warning check", check.text)
        if check.remedy in offered:
            continue
        if check.remedy and not grouped:
            offered.append(check.remedy)
            st.button(
                check.button, key=f"remedy_{check.name}", on_click=action(apply, check.remedy)
            )
        show.chart(residuals.check_picture(analysis, check), f"check_{check.name}")
